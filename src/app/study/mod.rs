//! Sweeps: a grid of ordinary runs, on local cores or on Slurm, and their merged results.

mod collect;
mod copies;
mod describe;
mod devices;
mod figures;
mod grid;
pub(crate) mod launcher;
mod observation;
mod open;
mod order;
mod placing;
mod pool;
mod results;
mod run;
mod schedule;
mod slurm;
mod task;
mod worker;

use std::path::Path;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::app::record;
use crate::base::error::refuse;

use crate::base::wording::shell_word;
pub(crate) use collect::collect;
use copies::Copies;
pub(crate) use copies::OnChange;
pub(crate) use describe::describe;
use devices::DeviceKind;
pub(crate) use devices::Devices;
pub(crate) use grid::{Axis, Grid, Shard};
pub(crate) use pool::Pool;
use results::Collected;
pub(crate) use slurm::{JobArray, write_scripts};
pub(crate) use task::{Fault, OpenRuns, Task};
pub(crate) use worker::WORKER_COMMAND;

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
    /// The sweeps of earlier releases lack the next three.
    #[serde(default)]
    inputs: Copies,
    /// Where its first runs went.
    #[serde(default)]
    device: Option<DeviceKind>,
    /// Whether the penalties are automatic where its config gives none.
    #[serde(default)]
    automatic_penalties: bool,
    pub results: Option<Collected>,
}

impl Study {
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
