//! Where the solver's iterations are expensive, it starts from a quick training and stops sooner.

use anyhow::Result;

use crate::app::job::{Context, Recipe, Stage};
use crate::design::optimize::Objective;
use crate::design::optimize::unfolded::{Estimator, Parameters, Training};
use crate::design::problem::Budget;
use crate::network::route::Way;

/// A solve is expensive if it is estimated to take so long on two cores, at the usual gap.
const EXPENSIVE_SECONDS: f64 = 120.0;
/// The default gap of an expensive solve.
const LOOSE_GAP: f64 = 1e-2;

pub(super) fn give(job: Context, stage: &mut Stage, notices: &mut Vec<String>) -> Result<()> {
    let Recipe::Solver(exact, problem) = &mut stage.method else { return Ok(()) };
    if exact.objective != Objective::Mse
        || !problem.is_papers()
        || !matches!(problem.budget(), Budget::DegreeSum(_))
    {
        return Ok(());
    }
    // Predicted for two cores, so that a config gives the same result on every machine.
    let usual_gap = exact.objective.default_gap();
    let seconds = job.router().solver_seconds(exact.way.unwrap_or(Way::Dense), usual_gap)?;
    if seconds * job.backend.cpu_speed() < EXPENSIVE_SECONDS {
        return Ok(());
    }
    let defaults = Training::suited_to(problem, Parameters::Edges);
    let training = Training {
        seed: job.seed,
        time_limit: Some(exact.time_limit),
        ..defaults.with_estimator(Estimator::Probes, problem)
    };
    let repays = training.estimated_seconds(problem, job.backend) < seconds / 10.0;
    if !repays || training.check(problem, job.backend).is_err() {
        return Ok(());
    }
    stage.head_start = Some(training);
    if job.config.exact.gap.is_none() {
        exact.gap = LOOSE_GAP;
        let notice = format!(
            "the solver's iterations are expensive on this network, so it starts from a training and \
             proves the weights to a gap of {LOOSE_GAP}; --gap {usual_gap:e} goes on"
        );
        if !notices.contains(&notice) {
            notices.push(notice);
        }
    }
    Ok(())
}
