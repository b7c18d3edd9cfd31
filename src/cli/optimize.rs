//! `optimize`

use anyhow::Result;

use super::flags::{self, Common, Network};
use super::{Status, run};

/// Find the best weights for a network, with a bound that proves it
#[derive(clap::Args)]
#[command(after_help = "Examples:
  noisy-consensus optimize karate --problem a
  noisy-consensus optimize grid.mtx --objective connectivity --export graphml")]
pub(super) struct Arguments {
    #[command(flatten)]
    network: Network,
    /// a: every node keeps its degree; b: only their sum is kept [default: b]
    #[arg(long, value_name = "a|b")]
    problem: Option<String>,
    /// The budget of Problem B [default: that of the graph's own weights]
    #[arg(long, value_name = "D", allow_hyphen_values = true)]
    degree_sum: Option<String>,
    /// A table of node names and degrees, for Problem A [default: the graph's own]
    #[arg(long, value_name = "FILE")]
    degrees: Option<String>,
    /// mse, amse (Σ1/λ) or connectivity (λ₂) [default: mse]
    #[arg(long)]
    objective: Option<String>,
    /// exact, or du-em for the paper's training [default: exact up to 6000 nodes]
    #[arg(long)]
    method: Option<String>,
    /// The relative gap at which the exact method stops [default: 1e-5; 1e-3 for connectivity]
    #[arg(long, allow_hyphen_values = true)]
    gap: Option<String>,
    /// The time after which the exact method gives its best weights so far [default: 3600]
    #[arg(long, value_name = "SECONDS", allow_hyphen_values = true)]
    time_limit: Option<String>,
    #[command(flatten)]
    common: Common,
}

impl Arguments {
    pub(super) fn execute(self) -> Result<Status> {
        let mut settings = self.network.settings("optimize")?;
        settings.set("problem.compare", "uniform,metropolis")?;
        settings.set("training.unattended", "true")?;
        flags::apply(
            &mut settings,
            [
                ("problem.kind", &self.problem),
                ("problem.degree_sum", &self.degree_sum),
                ("problem.degrees", &self.degrees),
                ("problem.objective", &self.objective),
                ("problem.method", &self.method),
                ("exact.gap", &self.gap),
                ("exact.time_limit", &self.time_limit),
            ],
        )?;
        self.common.apply(&mut settings)?;

        run::start(&settings, &self.common)
    }
}
