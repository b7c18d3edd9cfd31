//! The process that trains several runs of a sweep together, and the orders that it is given.

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::app::config::Settings;
use crate::app::job::Job;
use crate::app::launch::Run;
use crate::app::record::{self, CONFIG, Destination, Folder, RESULT};

/// One run of a sweep.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Order {
    pub label: String,
    /// Both are absolute, so that no path can be taken for a flag.
    pub folder: PathBuf,
    pub base_config: PathBuf,
    /// `KEY=VALUE` for the seed and each varied key.
    pub assignments: Vec<String>,
}

impl Order {
    pub(super) fn has_begun(&self) -> bool {
        self.folder.join(CONFIG).exists()
    }

    pub(super) fn settings(&self, device: &str) -> Result<Settings> {
        let mut settings;
        if self.has_begun() {
            settings = Settings::from_file(&self.folder.join(CONFIG))?;
        } else {
            settings = Settings::from_file(&self.base_config)?;
            self.assignments.iter().try_for_each(|assignment| settings.assign(assignment))?;
        }
        settings.set("device", device)?;
        Ok(settings)
    }

    fn open(&self, device: &str) -> Result<(Job, Arc<Run>)> {
        let job = Job::prepare(&self.settings(device)?)?;
        let folder = match self.has_begun() {
            true => Folder::lock(&self.folder, false)?,
            false => record::begin(
                &job,
                &Destination::Given { path: self.folder.clone(), force: false },
            )?,
        };
        let run = Run::open(&job, folder)?;
        Ok((job, run))
    }
}

/// Takes up the runs of `orders` in their folders. One that cannot be taken up is passed over: the
/// pool then gives it a process of its own, which reports the cause.
pub(crate) fn open_all(orders: &[Order], device: &str) -> Vec<(Job, Arc<Run>)> {
    let unfinished = orders.iter().filter(|order| !order.folder.join(RESULT).exists());
    unfinished.filter_map(|order| order.open(device).ok()).collect()
}
