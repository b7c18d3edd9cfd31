//! `resume`

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::flags::Verbosity;
use super::key_flags::MachineFlags;
use super::{Status, run};
use crate::app::config::Settings;
use crate::app::job::Job;
use crate::app::record::{self, CONFIG, Folder, RESULT};
use crate::app::{launch, study};
use crate::base::error::refuse;

/// Continue an interrupted run, or print the result of a finished one
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  noisy-consensus resume runs/karate",
    mut_arg("device", |device| device.help("auto, cpu, cuda or cuda:N [default: the run's]")),
    mut_arg("threads", |threads| threads.help("The most CPU threads [default: the run's]"))
)]
pub(super) struct Arguments {
    /// A run folder
    run: PathBuf,
    #[command(flatten)]
    verbosity: Verbosity,
    #[command(flatten)]
    machine: MachineFlags,
}

pub(super) fn ensure_run_folder(path: &Path) -> Result<()> {
    if path.join(study::RECORD).exists() {
        refuse!("{} holds a sweep; run its `sweep` command again to continue it", path.display());
    }
    if !path.join(CONFIG).exists() && !path.join(RESULT).exists() {
        refuse!(
            "{} is no run folder, as it has no {CONFIG}; give one such as runs/karate",
            path.display()
        );
    }
    Ok(())
}

impl Arguments {
    pub(super) fn execute(self) -> Result<Status> {
        let path = &self.run;
        ensure_run_folder(path)?;
        // A complete run is only read, so it may lie where nothing can be written.
        if !launch::is_complete(path) {
            let folder = Folder::lock(path, false)?;
            if !path.join(RESULT).exists() {
                return self.continue_in(folder);
            }
            launch::conclude(&folder, &record::read_summary(path)?)?;
        }
        self.verbosity.show_run(&record::read_summary(path)?, Some(path), 0)
    }

    fn continue_in(&self, folder: Folder) -> Result<Status> {
        let mut settings = Settings::from_file(&self.run.join(CONFIG))?;
        let recorded = settings.to_config()?;
        self.machine.apply(&mut settings)?;
        let job = Job::prepare(&settings)?;
        if (&job.config.device, job.config.threads) != (&recorded.device, recorded.threads) {
            self.verbosity.note(&[
                "on another device or thread count, the weights can differ from an unbroken run's"
                    .into(),
            ]);
        }
        run::carry_out(&job, folder, self.verbosity)
    }
}
