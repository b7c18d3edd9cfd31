//! `simulate`

use anyhow::Result;

use super::flags::{Common, Network};
use super::key_flags::SimulateFlags;
use super::{Status, run};
use crate::app::config::{Settings, Task};

/// Draw trajectories, and the Monte Carlo MSE beside the formula
#[derive(clap::Args)]
#[command(after_help = "Examples:
  noisy-consensus simulate cycle:10 --time 10 --samples 5000
  noisy-consensus simulate links.csv --initial readings.csv")]
pub(super) struct Arguments {
    #[command(flatten)]
    network: Network,
    #[command(flatten)]
    own: SimulateFlags,
    #[command(flatten)]
    common: Common,
}

impl Arguments {
    pub(super) fn execute(self) -> Result<Status> {
        let given = |settings: &mut Settings| self.common.apply_after(&self.own.0, settings);
        let settings = Settings::for_command(Task::Simulate, &self.network.graph, given)?;
        run::start(&settings, &self.common)
    }
}
