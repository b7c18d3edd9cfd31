//! `select`

use anyhow::Result;

use super::flags::{Common, Network};
use super::key_flags::SelectFlags;
use super::{Status, run};
use crate::app::config::{Settings, Task};

/// Choose which links to add to a network or to keep, or which nodes to make leaders, with a bound on the best choice
#[derive(clap::Args)]
#[command(after_help = "Examples:
  noisy-consensus select karate --add 5
  noisy-consensus select karate --add-leaders 4 --objective amse
  noisy-consensus select poses.g2o --keep 10% --objective connectivity --export g2o")]
pub(super) struct Arguments {
    #[command(flatten)]
    network: Network,
    #[command(flatten)]
    own: SelectFlags,
    #[command(flatten)]
    common: Common,
}

impl Arguments {
    pub(super) fn execute(self) -> Result<Status> {
        let given = |settings: &mut Settings| self.common.apply_after(&self.own.0, settings);
        run::start(&Settings::for_command(Task::Select, &self.network.graph, given)?, &self.common)
    }
}
