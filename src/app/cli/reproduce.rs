//! `reproduce`

use anyhow::Result;

use super::flags::Common;
use super::{Status, console, run};
use crate::app::config::{Settings, catalog};
use crate::app::job::Job;
use crate::app::record::{self, Destination};

const ROUNDING: &str = "training.rounding";
/// Under these the paper's rounding can miss its tolerance, although it meets it in the paper's model.
const VARIANT_KEYS: [&str; 6] = [
    "dynamics.link_noise",
    "dynamics.node_noise",
    "dynamics.initial_covariance",
    "dynamics.delay",
    "problem.asymmetric",
    "problem.pieces",
];

/// Run the paper's experiments, each into OUT/NAME/
#[derive(clap::Args)]
#[command(after_help = "Examples:
  noisy-consensus reproduce
  noisy-consensus reproduce karate --set training.penalties=10")]
#[command(mut_arg("out", |out| out.help("The folder for the experiments' folders [default: runs]")))]
pub(super) struct Arguments {
    #[arg(value_name = "NAME", help = names_help("The experiments, all by default"))]
    names: Vec<String>,
    #[command(flatten)]
    common: Common,
}

pub(super) fn names_help(lead: &str) -> String {
    format!("{lead}: {}", catalog::names().collect::<Vec<_>>().join(", "))
}

impl Arguments {
    pub(super) fn execute(self) -> Result<Status> {
        let (common, verbosity) = (&self.common, self.common.verbosity);
        let mut names: indexmap::IndexSet<String> = self.names.iter().cloned().collect();
        if names.is_empty() {
            names.extend(catalog::names().map(String::from));
        }
        let mut given = Settings::default();
        common.apply(&mut given)?;
        let is_under_variant =
            VARIANT_KEYS.iter().any(|key| given.has(key)) && !given.has(ROUNDING);
        // All are checked before the first one runs.
        let prepare = |name: &String| {
            let mut settings = catalog::settings(name)?;
            common.apply(&mut settings)?;
            if is_under_variant && settings.has(ROUNDING) {
                settings.set(ROUNDING, "project")?;
                verbosity.note(&[format!(
                    "{name}: its penalties were chosen for the paper's model, so the trained weights are \
                     projected onto the budget (--set {ROUNDING}=paper keeps the paper's rounding)"
                )]);
            }
            let mut destination = common.destination(name);
            if let Destination::Given { path, force } = &mut destination {
                path.push(name);
                record::Folder::ensure_vacant(path, *force)?;
            }
            Ok((Job::prepare(&settings)?, destination))
        };
        let jobs = names.iter().map(prepare).collect::<Result<Vec<_>>>()?;
        let mut status = Status::Done;
        for (index, (job, destination)) in jobs.iter().enumerate() {
            if index > 0 && !verbosity.json && !verbosity.quiet {
                console::print("\n")?;
            }
            status = status.max(run::carry_out(job, record::begin(job, destination)?, verbosity)?);
        }
        Ok(status)
    }
}
