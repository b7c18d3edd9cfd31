//! Sweeps: a grid of ordinary runs, on local cores or on Slurm, and their merged results.

mod batch;
mod collect;
mod describe;
mod figures;
mod grid;
pub(crate) mod launcher;
mod observation;
mod pool;
mod results;
mod schedule;
mod slurm;
mod worker;

use std::path::{Path, PathBuf};
use std::{fs, path};

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use crate::app::config::{Config, FORMAT};
use crate::app::record::{self, CONFIG, Folder, REPORT};
use crate::base::error::refuse;
use crate::base::text::Input;
use crate::base::wording::shell_word;
pub(crate) use batch::{Order, open_all};
pub(crate) use collect::collect;
pub(crate) use describe::describe;
pub(crate) use grid::{Axis, Grid, Shard};
pub(crate) use pool::Pool;
use results::Collected;
pub(crate) use slurm::{JobArray, write_scripts};
pub(crate) use worker::BATCH_COMMAND;

/// The grid, and once collected its results.
pub(crate) const RECORD: &str = "sweep.json";
/// One row for each run and weighting.
pub(crate) const RUNS_TABLE: &str = "runs.csv";
const SUMMARY_TABLE: &str = "summary.csv";
const FIGURE: &str = "sweep";

/// The content of sweep.json.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Study {
    pub format: u32,
    pub title: String,
    /// A checksum of the base config and the files that it names.
    fingerprint: u32,
    #[serde(flatten)]
    pub grid: Grid,
    pub results: Option<Collected>,
}

impl Study {
    /// Records the `base` config and the `grid` in `folder`. Finished runs are reused, so a folder
    /// that was made from other settings is refused, or with `force` emptied.
    pub(crate) fn open(folder: &Folder, mut base: Config, grid: Grid, force: bool) -> Result<Self> {
        // Where a run is made is not part of what it is.
        (base.format, base.device) = (Some(FORMAT), None);
        base.threads = base.threads.or(Some(std::num::NonZeroUsize::MIN));
        let mut checksum = crc32fast::Hasher::new();
        for (_, file) in base.files_mut() {
            if file == "-" {
                refuse!(
                    "a sweep cannot read standard input, since every run needs it; give a file"
                );
            }
            checksum.update(&Input::read(Path::new(file))?.bytes);
            *file = absolute(file)?;
        }
        let config = base.to_toml()?;
        // Nor is how its figures look.
        let plain = base.without_appearance();
        checksum.update(plain.to_toml()?.as_bytes());
        let has_appearance = plain != base;
        let title = base.title.or(base.name).unwrap_or_default();
        let study =
            Self { format: FORMAT, title, fingerprint: checksum.finalize(), grid, results: None };

        let path = folder.path();
        let earlier: Option<Self> = path
            .join(RECORD)
            .exists()
            .then(|| record::read_json(&path.join(RECORD)))
            .transpose()?;
        let differs = earlier
            .as_ref()
            .map_or(path.join(record::RESULT).exists(), |e| e.fingerprint != study.fingerprint);
        if differs && !force {
            refuse!(
                "{} holds results of other settings; replace them with --force, or choose another --out",
                path.display()
            );
        }
        if force && earlier.is_some() {
            for entry in fs::read_dir(path.join("runs")).into_iter().flatten() {
                let run = entry?.path();
                if run.join(CONFIG).exists() {
                    Folder::lock(&run, false)?.clear()?;
                }
            }
        }
        if force || earlier.is_none_or(|earlier| earlier.grid != study.grid) {
            let fixed = [CONFIG, record::AS_RUN, RECORD, RUNS_TABLE, SUMMARY_TABLE, REPORT]
                .into_iter()
                .chain(slurm::SCRIPTS);
            let files: Vec<String> =
                fixed.map(String::from).chain(record::figure_files(FIGURE)).collect();
            folder.claim(&files, &folder.manifest())?;
            folder.write(CONFIG, config.as_bytes())?;
            folder.write(record::AS_RUN, config.as_bytes())?;
            folder.write_json(RECORD, &study)?;
        } else if has_appearance {
            folder.write(CONFIG, config.as_bytes())?;
        }
        Ok(study)
    }

    /// The sweep in the folder at `path`, which must have been collected.
    pub(crate) fn read_finished(path: &Path) -> Result<Self> {
        let study: Self = record::read_json(&path.join(RECORD))?;
        if study.results.is_none() {
            refuse!("the sweep in {} has not finished; run its command again", path.display());
        }
        Ok(study)
    }

    /// The arguments, quoted for a shell, that run this study from `config` into `out`.
    fn arguments(&self, config: &Path, out: &Path) -> String {
        let varied =
            self.grid.axes.iter().map(|axis| format!(" --vary {}", shell_word(axis.to_argument())));
        let (config, out) = (shell_word(config), shell_word(out));
        format!(
            "sweep {config}{} --seeds {} --out {out}",
            varied.collect::<String>(),
            self.grid.seeds
        )
    }
}

/// Runs start from any folder, on any node.
fn absolute(file: &str) -> Result<String> {
    let path: PathBuf = path::absolute(file).with_context(|| format!("cannot locate {file}"))?;
    Ok(path.to_string_lossy().into())
}
