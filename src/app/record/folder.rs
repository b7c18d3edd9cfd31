//! A folder that one process at a time writes, and whose files appear whole or not at all.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::{Component, Path, PathBuf};

use anyhow::{Result, anyhow};

use super::{CONFIG, RESULT};
use crate::base::error::{bad_input, refuse};
use crate::base::wording::{listed, shell_word};

const LOCK: &str = ".lock";
/// The names of the files that are the program's own, one on each line.
const MANIFEST: &str = ".written";

pub(crate) enum Destination {
    /// The first of `PATH`, `PATH-2`, … that does not exist.
    Fresh(PathBuf),
    /// This folder. With `force`, a run in it is replaced.
    Given { path: PathBuf, force: bool },
}

pub(crate) struct Folder {
    path: PathBuf,
    /// The system releases the lock however the process ends.
    _lock: File,
}

fn unusable(path: &Path, error: &io::Error) -> anyhow::Error {
    match error.kind() {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => {
            anyhow!("cannot write to {}: {error}; free some space", path.display())
        }
        _ => bad_input!(
            "cannot write to {}: {error}; choose another folder with --out",
            path.display()
        ),
    }
}

impl Folder {
    /// Takes a folder in which `files` will be written, without touching any file of the user's.
    pub(crate) fn create(destination: &Destination, files: &[String]) -> Result<Self> {
        let (path, force) = match destination {
            Destination::Fresh(base) => {
                (first_free(base).map_err(|error| unusable(base, &error))?, false)
            }
            Destination::Given { path, force } => (path.clone(), *force),
        };
        let folder = Self::lock(&path, false)?;
        Self::ensure_vacant(&path, force)?;
        folder.claim(files, &folder.manifest())?;
        Ok(folder)
    }

    /// Refuses a folder that holds a run, unless that is to be replaced by `force`.
    pub(crate) fn ensure_vacant(path: &Path, force: bool) -> Result<()> {
        let has = |name| path.join(name).exists();
        if !force && (has(RESULT) || (has(MANIFEST) && has(CONFIG))) {
            let resume =
                format!(", or continue it with `noisy-consensus resume {}`", shell_word(path));
            refuse!(
                "{} already holds a run; choose another --out, or replace it with --force{}",
                path.display(),
                if has(RESULT) { "" } else { &resume }
            );
        }
        Ok(())
    }

    /// Locks `path`, which is made if need be. Unless told to `wait`, refuses one that is in use.
    pub(crate) fn lock(path: &Path, wait: bool) -> Result<Self> {
        let open = || {
            fs::create_dir_all(path)?;
            File::options().create(true).append(true).open(path.join(LOCK))
        };
        let lock = open().map_err(|error| unusable(path, &error))?;
        match if wait { lock.lock().map_err(TryLockError::Error) } else { lock.try_lock() } {
            Err(TryLockError::WouldBlock) => refuse!(
                "another process is writing to {}; wait for it, or choose another folder",
                path.display()
            ),
            // Some cluster file systems have no locks, which must not make them unusable.
            Ok(()) | Err(TryLockError::Error(_)) => Ok(Self { path: path.into(), _lock: lock }),
        }
    }

    /// Whether another process holds the folder at `path`.
    pub(crate) fn is_in_use(path: &Path) -> bool {
        let lock = File::options().append(true).open(path.join(LOCK));
        lock.is_ok_and(|lock| matches!(lock.try_lock(), Err(TryLockError::WouldBlock)))
    }

    /// The files of the earlier run.
    pub(crate) fn manifest(&self) -> Vec<String> {
        Self::manifest_at(&self.path)
    }

    pub(super) fn manifest_at(path: &Path) -> Vec<String> {
        let text = fs::read_to_string(path.join(MANIFEST)).unwrap_or_default();
        let is_inside = |name: &&str| {
            Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
        };
        text.lines().filter(is_inside).map(String::from).collect()
    }

    /// Removes the `earlier` files and reserves `files`, unless one of those is the user's.
    pub(crate) fn claim(&self, files: &[String], earlier: &[String]) -> Result<()> {
        let is_foreign = |name: &&String| {
            !earlier.contains(name) && self.path.join(name).symlink_metadata().is_ok()
        };
        let foreign = listed(files.iter().filter(is_foreign), 5);
        if !foreign.is_empty() {
            refuse!(
                "{} holds {foreign}, which this program did not write and would replace; move \
                 that away, or choose another --out",
                self.path.display()
            );
        }
        if files.iter().any(|name| name.starts_with("plots/")) {
            let plots = self.path.join("plots");
            fs::create_dir_all(&plots).map_err(|error| unusable(&plots, &error))?;
        }
        earlier.iter().try_for_each(|name| self.remove(name))?;
        self.replace(MANIFEST, files.join("\n").as_bytes())
            .map_err(|error| unusable(&self.path, &error))
    }

    /// Removes all that the program wrote, and the folder too if nothing else is in it.
    pub(crate) fn clear(self) -> Result<()> {
        self.manifest()
            .iter()
            .map(String::as_str)
            .chain([MANIFEST, LOCK])
            .try_for_each(|name| self.remove(name))?;
        let _ = [self.path.join("plots"), self.path.clone()].map(fs::remove_dir);
        Ok(())
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn write(&self, name: &str, bytes: &[u8]) -> Result<()> {
        self.replace(name, bytes).map_err(|error| {
            anyhow!(
                "cannot write {}: {error}. The files written before are whole; free some space \
                 or check the folder's permissions",
                self.path.join(name).display()
            )
        })
    }

    /// Writes a file that may not have been [claimed](Self::claim), unless that is the user's.
    pub(crate) fn add(&self, name: &str, bytes: &[u8]) -> Result<()> {
        let mut manifest = self.manifest();
        // A folder that was copied without its hidden files has no list to go by.
        if !manifest.is_empty() && !manifest.iter().any(|own| own == name) {
            if self.path.join(name).symlink_metadata().is_ok() {
                refuse!(
                    "{} holds {name}, which this program did not write and would replace; move that away",
                    self.path.display()
                );
            }
            manifest.push(name.into());
            self.write(MANIFEST, manifest.join("\n").as_bytes())?;
        }
        self.write(name, bytes)
    }

    pub(crate) fn write_json(&self, name: &str, value: &impl serde::Serialize) -> Result<()> {
        self.write(name, &super::to_json(value)?)
    }

    pub(crate) fn remove(&self, name: &str) -> Result<()> {
        match fs::remove_file(self.path.join(name)) {
            Err(error) if error.kind() != ErrorKind::NotFound => {
                Err(unusable(&self.path.join(name), &error))
            }
            _ => Ok(()),
        }
    }

    /// Writes under a temporary name, flushes to the disk, and renames.
    fn replace(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        let target = self.path.join(name);
        // The name is fixed, so that what a killed process left is reused and not left behind.
        let temporary = self.path.join(format!(".{}.partial", name.replace('/', "-")));
        let write = || {
            fs::create_dir_all(target.parent().unwrap_or(&self.path))?;
            let mut file = File::create(&temporary)?;
            file.write_all(bytes)?;
            file.sync_data()?;
            fs::rename(&temporary, &target)
        };
        write().inspect_err(|_| drop(fs::remove_file(&temporary)))
    }
}

/// Making a folder is atomic, so two processes never get the same one.
fn first_free(base: &Path) -> io::Result<PathBuf> {
    fs::create_dir_all(base.parent().unwrap_or(Path::new("")))?;
    let (mut path, mut number) = (base.to_owned(), 1);
    while let Err(error) = fs::create_dir(&path) {
        if error.kind() != ErrorKind::AlreadyExists {
            return Err(error);
        }
        number += 1;
        path = base.to_owned();
        path.as_mut_os_string().push(format!("-{number}"));
    }
    Ok(path)
}
