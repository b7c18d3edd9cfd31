//! `reproduce`

use anyhow::Result;

use super::flags::Common;
use super::{Status, console, run};
use crate::app::config::keys::ALL_PENALTIES;
use crate::app::config::{Settings, catalog};
use crate::app::job::Job;
use crate::app::record::{self, Destination};
use crate::design::problem::Problem;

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

        // All are checked before the first one runs.
        let prepare = |name: &String| {
            let mut settings = catalog::settings(name)?;
            common.apply(&mut settings)?;

            let mut destination = common.destination(name);
            if let Destination::Given { path, force } = &mut destination {
                path.push(name);
                record::Folder::ensure_vacant(path, *force)?;
            }
            let job = match given.has(ALL_PENALTIES) {
                true => Job::prepare(&settings)?,
                false => with_suited_penalties(name, &settings)?,
            };
            Ok((job, destination))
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

/// The job of `settings`. The experiment's penalties were tuned for its own problem, so any other
/// gets automatic ones.
fn with_suited_penalties(name: &str, settings: &Settings) -> Result<Job> {
    let mut shipped = catalog::settings(name)?;
    if !shipped.has(ALL_PENALTIES) || shipped == *settings {
        return Job::prepare(settings);
    }
    shipped.set("device", "cpu")?;
    let shipped = Job::prepare(&shipped)?;
    let is_shipped = |problem: &Problem| {
        shipped.trainings().any(|(_, own, _)| {
            let has_same_numbers = own.graph() == problem.graph()
                && own.model() == problem.model()
                && own.budget() == problem.budget();
            has_same_numbers && problem.has_closed_forms()
        })
    };
    let mut automatic = settings.clone();
    automatic.set(ALL_PENALTIES, "auto")?;
    let mut job = Job::prepare(&automatic)?;
    if job.trainings().all(|(_, problem, it)| is_shipped(problem) || !it.has_automatic_penalties) {
        return Job::prepare_with(
            settings,
            job.inputs.into_iter().map(|(_, input)| input).collect(),
        );
    }
    job.notices.push(format!(
        "the penalties of {name} were tuned for the paper's settings, so this run takes \
         {ALL_PENALTIES} = \"auto\" (set that key to keep fixed ones)"
    ));
    Ok(job)
}
