//! A sweep's own copies of its input files. All runs read these, so that no edit can mix two inputs.

use std::path::{Path, PathBuf};

use anyhow::Result;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::app::record::Folder;
use crate::base::error::{bad_input, refuse};
use crate::base::text::Input;
use crate::base::wording::file_stem;

const FOLDER: &str = "inputs";

/// By each file's absolute path: the name of its copy in the sweep's folder.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Copies(IndexMap<String, String>);

/// What a sweep does about a file that differs from its copy.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum OnChange {
    Refuse,
    /// A part of a sweep may start long after the sweep itself, and must not fail for an edit since.
    KeepCopy,
}

impl Copies {
    pub(super) fn has(&self, file: &str) -> bool {
        self.0.contains_key(file)
    }

    /// The bytes that the sweep in `folder` runs from. A file that is gone lives on in its copy.
    pub(super) fn bytes(
        &self,
        folder: &Path,
        file: &str,
        on_change: OnChange,
        notices: &mut Vec<String>,
    ) -> Result<Vec<u8>> {
        let Some(copy) = self.0.get(file) else { return Ok(Input::read(Path::new(file))?.bytes) };
        let kept = read_copy(&folder.join(copy))?;
        if Input::read(Path::new(file)).is_ok_and(|now| now.bytes != kept) {
            match on_change {
                OnChange::Refuse => return Err(changed(file, folder)),
                OnChange::KeepCopy => notices
                    .push(format!("{file} has changed, but the sweep runs from its copy {copy}")),
            }
        }
        Ok(kept)
    }

    /// Takes the copy of `file`, unless there is one.
    pub(super) fn keep(&mut self, folder: &Folder, file: &str, bytes: &[u8]) -> Result<()> {
        if !self.has(file) {
            let name = Path::new(file).file_name().unwrap_or_default().to_string_lossy();
            let copy = format!("{FOLDER}/{:08x}-{}", crc32fast::hash(bytes), file_stem(&name));
            folder.write(&copy, bytes)?;
            self.0.insert(file.into(), copy);
        }
        Ok(())
    }

    pub(super) fn remove(&self, folder: &Folder) -> Result<()> {
        // The names come from a file, which may have been edited.
        let is_own = |copy: &&String| Path::new(copy).parent() == Some(Path::new(FOLDER));
        self.0.values().filter(is_own).try_for_each(|copy| folder.remove(copy))
    }

    /// Those of the `files`.
    pub(super) fn of(&self, files: &[String]) -> Self {
        Self(
            files
                .iter()
                .filter_map(|file| Some((file.clone(), self.0.get(file)?.clone())))
                .collect(),
        )
    }

    /// Where the copy of `file` lies.
    pub(super) fn path(&self, folder: &Path, file: &str) -> Option<PathBuf> {
        self.0.get(file).map(|copy| folder.join(copy))
    }
}

/// Refuses a copy that no longer has the checksum in its name.
pub(super) fn read_copy(path: &Path) -> Result<Vec<u8>> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    match std::fs::read(path) {
        Ok(bytes) if name.starts_with(&format!("{:08x}-", crc32fast::hash(&bytes))) => Ok(bytes),
        _ => refuse!(
            "the sweep's copy {} is missing or was edited; restore it, or start again with --force",
            path.display()
        ),
    }
}

pub(super) fn changed(file: &str, folder: &Path) -> anyhow::Error {
    bad_input!(
        "{file} has changed since the runs in {} read it; restore it, replace those runs with --force, \
         or choose another --out",
        folder.display()
    )
}
