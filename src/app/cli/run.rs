//! `run`, and the path from a job to its printed result that the other commands share.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;

use super::Status;
use super::flags::{Common, Verbosity};
use super::signals::{self, Rescue};
use crate::app::config::{Settings, catalog};
use crate::app::job::Job;
use crate::app::launch::Run;
use crate::app::record::{self, Folder};
use crate::base::wording::shell_word;

/// Run a config file
#[derive(clap::Args)]
#[command(after_help = "Example:
  noisy-consensus config karate > mine.toml
  noisy-consensus run mine.toml --set training.learning_rate=0.02")]
pub(super) struct Arguments {
    /// A TOML file, such as the config.toml of an earlier run
    #[arg(value_name = "CONFIG.toml")]
    config: PathBuf,
    #[command(flatten)]
    common: Common,
}

impl Arguments {
    pub(super) fn execute(self) -> Result<Status> {
        let mut settings = catalog::file_or_experiment(&self.config)?;
        self.common.apply(&mut settings)?;
        start(&settings, &self.common)
    }
}

/// Runs `settings` in a new run folder.
pub(super) fn start(settings: &Settings, common: &Common) -> Result<Status> {
    let job = Job::prepare(settings)?;
    let folder = record::begin(&job, &common.destination(&job.name))?;
    carry_out(&job, folder, common.verbosity)
}

pub(super) fn carry_out(job: &Job, folder: Folder, verbosity: Verbosity) -> Result<Status> {
    verbosity.note(&job.notices);
    let run = Run::open(job, folder)?;
    let (shared, command) = (
        Arc::clone(&run),
        format!("{} resume {}", super::console::program(), shell_word(run.folder.path())),
    );
    let save = Box::new(move || shared.save().map(|()| command.clone()));
    let rescue = Rescue { patience: Duration::from_millis(600), save };
    let summary = signals::guarded(rescue, || run.execute(job, &mut verbosity.watcher()))?;
    verbosity.show_run(&summary, Some(run.folder.path()), job.notices.len())
}
