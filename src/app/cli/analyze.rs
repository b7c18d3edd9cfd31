//! `analyze`

use anyhow::Result;

use super::flags::{Common, Network};
use super::{Status, run};
use crate::app::config::{Settings, Task};
use crate::app::experiment;
use crate::app::job::Job;
use crate::base::error::refuse;

/// Evaluate a network's own weights: exactly where there is a formula, and else by sampling
#[derive(clap::Args)]
#[command(after_help = "Examples:
  noisy-consensus analyze karate --alpha 0.1 --time 5
  noisy-consensus analyze sensors.csv --radius 6")]
pub(super) struct Arguments {
    #[command(flatten)]
    network: Network,
    #[command(flatten)]
    common: Common,
}

impl Arguments {
    pub(super) fn execute(self) -> Result<Status> {
        let mut settings = Settings::for_command(Task::Analyze, &self.network.graph, |settings| {
            self.common.apply(settings)
        })?;
        if self.common.out.is_some() {
            return run::start(&settings, &self.common);
        }
        if settings.has("output.export") {
            refuse!("--export needs a folder to write to; add --out DIR");
        }
        settings.set("output.figures", "[]")?;
        let (job, verbosity) = (Job::prepare(&settings)?, self.common.verbosity);
        verbosity.note(&job.notices);
        let outcome = experiment::run(&job, &mut verbosity.watcher())?;
        verbosity.show_run(&outcome.summary, None, job.notices.len())
    }
}
