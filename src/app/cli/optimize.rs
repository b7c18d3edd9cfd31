//! `optimize`

use anyhow::Result;

use super::flags::{Common, Network};
use super::key_flags::OptimizeFlags;
use super::{Status, run};
use crate::app::config::{Settings, Task};

/// Find the best weights for a network, with a proof wherever one exists
#[derive(clap::Args)]
#[command(after_help = "Examples:
  noisy-consensus optimize karate --problem a
  noisy-consensus optimize grid.mtx --objective connectivity --export graphml")]
pub(super) struct Arguments {
    #[command(flatten)]
    network: Network,
    #[command(flatten)]
    own: OptimizeFlags,
    #[command(flatten)]
    common: Common,
}

impl Arguments {
    pub(super) fn execute(self) -> Result<Status> {
        let given = |settings: &mut Settings| self.common.apply_after(&self.own.0, settings);
        let settings = Settings::for_command(Task::Optimize, &self.network.graph, given)?;
        run::start(&settings, &self.common)
    }
}
