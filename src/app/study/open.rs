//! Takes a folder for a sweep. Finished runs are reused, so they must be of the same settings and files.

use std::fs;
use std::num::NonZeroUsize;
use std::path::Path;

use anyhow::Result;
use indexmap::IndexMap;

use super::copies::{self, Copies, OnChange};
use super::grid::{Grid, absolute};
use super::{FIGURE, RECORD, RUNS_TABLE, SUMMARY_TABLE, Study, slurm};
use crate::app::config::{Config, FORMAT};
use crate::app::record::{self, AS_RUN, CONFIG, Folder, REPORT, RESULT};
use crate::base::error::refuse;

impl Study {
    /// Records the `base` config, the `grid` and their files in `folder`. A folder that was made from
    /// other ones is refused, or with `force` emptied.
    pub(crate) fn open(
        folder: &Folder,
        mut base: Config,
        grid: Grid,
        force: bool,
        on_change: OnChange,
        notices: &mut Vec<String>,
    ) -> Result<Self> {
        let path = folder.path();
        let stored =
            path.join(RECORD).exists().then(|| record::read_json::<Self>(&path.join(RECORD)));
        let stored = stored.transpose()?;
        let earlier = stored.as_ref().filter(|_| !force);
        let inputs = earlier.map_or(Copies::default(), |earlier| earlier.inputs.clone());

        // Where a run is made is not part of what it is, and nor is how its figures look.
        (base.format, base.device) = (Some(FORMAT), None);
        base.threads = base.threads.or(Some(NonZeroUsize::MIN));
        let mut files = IndexMap::new();
        let mut checksum = crc32fast::Hasher::new();
        for (_, file) in base.files_mut() {
            *file = absolute(file)?;
            let bytes = inputs.bytes(path, file, on_change, notices)?;
            checksum.update(&bytes);
            files.insert(file.clone(), bytes);
        }
        let plain = base.without_appearance();
        checksum.update(plain.to_toml()?.as_bytes());
        let fingerprint = checksum.finalize();
        let differs =
            earlier.map_or(path.join(RESULT).exists(), |it| it.fingerprint != fingerprint);
        if differs && !force {
            refuse!(
                "{} holds results of other settings; replace them with --force, or choose another --out",
                path.display()
            );
        }
        for file in grid.files() {
            // A file that is missing fails only its own runs.
            if inputs.has(&file) || Path::new(&file).is_file() {
                let bytes = inputs.bytes(path, &file, on_change, notices)?;
                if earlier.is_some() && !inputs.has(&file) {
                    ensure_runs_read_the_same(path, &grid, &file, &bytes)?;
                }
                files.insert(file, bytes);
            }
        }

        if let (true, Some(stored)) = (force, &stored) {
            clear_runs(path)?;
            stored.inputs.remove(folder)?;
        }
        let has_same_grid = earlier.is_some_and(|earlier| earlier.grid == grid);
        if !has_same_grid {
            folder.claim(&own_files(), &folder.manifest())?;
            folder.write(AS_RUN, base.to_toml()?.as_bytes())?;
        }
        if !has_same_grid || plain != base {
            folder.write(CONFIG, base.to_toml()?.as_bytes())?;
        }
        let mut study = Self {
            format: FORMAT,
            title: base.title.or(base.name).unwrap_or_default(),
            fingerprint,
            grid,
            inputs,
            device: earlier.and_then(|earlier| earlier.device),
            automatic_penalties: earlier.is_none_or(|earlier| earlier.automatic_penalties),
            results: earlier.filter(|_| has_same_grid).and_then(|earlier| earlier.results.clone()),
        };
        files.iter().try_for_each(|(file, bytes)| study.inputs.keep(folder, file, bytes))?;
        if !has_same_grid || earlier.is_some_and(|earlier| earlier.inputs != study.inputs) {
            folder.write_json(RECORD, &study)?;
        }
        Ok(study)
    }
}

fn own_files() -> Vec<String> {
    let fixed = [CONFIG, AS_RUN, RECORD, RUNS_TABLE, SUMMARY_TABLE, REPORT]
        .into_iter()
        .chain(slurm::SCRIPTS);
    fixed.map(String::from).chain(record::figure_files(FIGURE)).collect()
}

fn clear_runs(sweep: &Path) -> Result<()> {
    for entry in fs::read_dir(sweep.join("runs")).into_iter().flatten() {
        let run = entry?.path();
        if run.join(CONFIG).exists() {
            Folder::lock(&run, false)?.clear()?;
        }
    }
    Ok(())
}

/// An earlier release took no copy of a varied `file`, but each of its runs has one.
fn ensure_runs_read_the_same(sweep: &Path, grid: &Grid, file: &str, bytes: &[u8]) -> Result<()> {
    for axis in &grid.axes {
        let value =
            axis.values.iter().find(|value| axis.file_of(value).is_some_and(|it| it == file));
        let Some(value) = value else { continue };
        for point in grid.points().iter().filter(|point| point.values.contains(&value.as_str())) {
            let run = point.folder(sweep);
            let mut config = record::read_config(&run)?;
            let copies = config.files_mut();
            let is_same =
                |(_, copy): &(_, &mut String)| fs::read(&**copy).is_ok_and(|own| own == bytes);
            if !copies.is_empty() && !copies.iter().any(is_same) {
                return Err(copies::changed(file, sweep));
            }
        }
    }
    Ok(())
}
