//! One run of a sweep, as a worker is told of it.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::copies::{Copies, read_copy};
use crate::app::config::keys::ALL_PENALTIES;
use crate::app::config::{Config, Settings};
use crate::app::job::Job;
use crate::app::launch::Run;
use crate::app::record::{self, CONFIG, Destination, Folder};
use crate::base::text::Input;

/// The workers of a sweep that was killed get so long to save their runs and let go of them.
const PATIENCE: Duration = Duration::from_secs(30);

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Order {
    pub label: String,
    /// Both are absolute.
    pub folder: PathBuf,
    pub sweep: PathBuf,
    /// `KEY=VALUE` for the seed and each varied key.
    pub assignments: Vec<String>,
    /// Those that this run needs.
    pub(super) copies: Copies,
    /// Whether penalties that the config leaves open are fixed ones, as in earlier releases.
    pub(super) keeps_fixed_penalties: bool,
}

impl Order {
    fn has_begun(&self) -> bool {
        self.folder.join(CONFIG).exists()
    }

    fn with_own_values(&self) -> Result<Settings> {
        let mut settings = Settings::from_file(&self.sweep.join(CONFIG))?;
        self.assignments.iter().try_for_each(|assignment| settings.assign(assignment))?;
        Ok(settings)
    }

    pub(super) fn config(&self) -> Result<Config> {
        self.with_own_values()?.to_config()
    }

    /// The sweep's config with this run's values, and the files that it names.
    pub(super) fn settings(&self, device: &str) -> Result<(Settings, Vec<Input>)> {
        let mut settings = self.with_own_values()?;
        settings.set("device", device)?;
        let mut inputs = Vec::new();
        for (_, file) in settings.to_config()?.files_mut() {
            if let Some(copy) = self.copies.path(&self.sweep, file) {
                inputs.push(Input { name: file.clone(), bytes: read_copy(&copy)? });
            }
        }
        Ok((settings, inputs))
    }

    /// The job as it is before the run has begun.
    pub(super) fn new_job(&self, device: &str) -> Result<Job> {
        let (settings, inputs) = self.settings(device)?;
        let job = Job::prepare_with(&settings, inputs)?;
        let is_automatic = job.trainings().any(|(.., training)| training.has_automatic_penalties);
        if !(self.keeps_fixed_penalties && is_automatic) || settings.has(ALL_PENALTIES) {
            return Ok(job);
        }
        let (mut settings, inputs) = self.settings(device)?;
        settings.set(ALL_PENALTIES, "fixed")?;
        Job::prepare_with(&settings, inputs)
    }

    /// Waits for another process to let go of the run's folder.
    pub(super) fn wait_for_folder(&self) {
        let began = Instant::now();
        while Folder::is_in_use(&self.folder) && began.elapsed() < PATIENCE {
            std::thread::sleep(Duration::from_millis(50));
        }
    }

    /// Begins the run in its folder, or takes it up there.
    pub(super) fn open(&self, device: &str) -> Result<(Job, Arc<Run>)> {
        let (job, folder) = if self.has_begun() {
            let mut settings = Settings::from_file(&self.folder.join(CONFIG))?;
            settings.set("device", device)?;
            (Job::prepare(&settings)?, Folder::lock(&self.folder, false)?)
        } else {
            let job = self.new_job(device)?;
            let folder = record::begin(
                &job,
                &Destination::Given { path: self.folder.clone(), force: false },
            )?;
            (job, folder)
        };
        let run = Run::open(&job, folder)?;
        Ok((job, run))
    }
}
