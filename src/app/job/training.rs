//! The settings of a job's training: the user's, and for the rest defaults that suit the problem.

use anyhow::Result;

use super::Context;
use crate::app::config::{TrainingKeys, word};
use crate::base::error::refuse;
use crate::base::wording::{counted, duration};
use crate::design::optimize::unfolded::{
    Estimator, Optimizer, Parameters, Penalties, Rounding, Start, Training,
};
use crate::design::problem::Problem;
use crate::network::route::DENSE_LIMIT;

/// Past this many nodes, training a matrix is too slow to be the default.
const MATRIX_LIMIT: usize = 200;
/// Up to this many nodes the exact moments are taken even where paths would be quicker.
const MOMENTS_LIMIT: usize = 600;
/// Longer work is begun only if the user has set its iterations.
const PATIENCE_SECONDS: f64 = 3600.0;

pub(super) fn in_rounds(
    job: Context,
    problem: &Problem,
    notices: &mut Vec<String>,
) -> Result<Training> {
    let keys = &job.config.training;
    let mut defaults = Training::suited_to(problem, Parameters::Edges);
    if let Some(estimator) = keys.estimator {
        defaults = defaults.in_rounds_by(estimator, problem);
    }
    // A learning rate without an optimizer is Adam's, as in configs that name no other.
    if keys.learning_rate.is_some() {
        defaults.optimizer = Optimizer::Adam;
    }
    if job.config.problem.schedule == Some(true) {
        defaults = defaults.for_schedule();
    }
    let training = Training { time_limit: Some(job.time_limit()), ..overlaid(job, defaults) };
    ensure_bearable(job, problem, &training, "fewer --rounds are quicker", notices)?;
    Ok(training)
}

pub(super) fn in_time(
    job: Context,
    problem: &Problem,
    is_unattended: bool,
    notices: &mut Vec<String>,
) -> Result<Training> {
    let mut training = overlaid(job, defaults_in_time(job, problem, is_unattended, notices));
    // Probes and a variant's edges stand in for a proof, so the proof's time limit holds.
    let trains_variant = !problem.is_papers() && training.parameters == Parameters::Edges;
    if training.estimator == Estimator::Probes || trains_variant {
        training.time_limit = Some(job.time_limit());
    }
    let best = quickest(job, problem);
    let seconds = |training: &Training| training.estimated_seconds(problem, job.backend);
    let advice = match seconds(&best) < seconds(&training) / 2.0 {
        _ if !problem.has_closed_forms() => "a shorter --time is quicker".into(),
        true => format!(
            "--set training.parameters=edges --set training.estimator={} takes about {}, and \
             --method exact may be quicker still",
            word(best.estimator),
            duration(seconds(&best))
        ),
        false => "--method exact may be quicker, and so is a shorter --time".into(),
    };
    ensure_bearable(job, problem, &training, &advice, notices)?;
    Ok(training)
}

/// `defaults`, with the user's settings laid over them.
fn overlaid(job: Context, defaults: Training) -> Training {
    let (config, keys) = (job.config, &job.config.training);
    Training {
        seed: job.seed,
        steps: config.dynamics.steps.as_ref().map_or(defaults.steps, |steps| steps[0]),
        batch: keys.batch.unwrap_or(defaults.batch),
        iterations: keys.iterations.unwrap_or(defaults.iterations),
        learning_rate: keys.learning_rate.unwrap_or(defaults.learning_rate),
        optimizer: keys.optimizer.unwrap_or(defaults.optimizer),
        tolerance: config.problem.tolerance.unwrap_or(defaults.tolerance),
        penalties: Penalties {
            symmetry: keys.penalties.symmetry.unwrap_or(defaults.penalties.symmetry),
            row_sum: keys.penalties.row_sum.unwrap_or(defaults.penalties.row_sum),
            budget: keys.penalties.budget.unwrap_or(defaults.penalties.budget),
            mask: keys.penalties.mask.unwrap_or(defaults.penalties.mask),
        },
        ..defaults
    }
}

/// Refuses a very long training, unless the user has set its length.
fn ensure_bearable(
    job: Context,
    problem: &Problem,
    training: &Training,
    advice: &str,
    notices: &mut Vec<String>,
) -> Result<()> {
    let seconds = training.estimated_seconds(problem, job.backend);
    if seconds <= PATIENCE_SECONDS {
        return Ok(());
    }
    training.check(problem, job.backend)?;
    let estimate = format!("this training would take roughly {}; {advice}", duration(seconds));
    if job.config.training.iterations.is_none() {
        refuse!(
            "{estimate}. To run it anyway, add --set training.iterations={}",
            training.iterations
        );
    }
    notices.push(estimate);
    Ok(())
}

/// The edge training that suits the size and the stiffness of `problem`.
fn quickest(job: Context, problem: &Problem) -> Training {
    if !problem.is_papers() {
        return Training::suited_to(problem, Parameters::Edges);
    }
    let with = |estimator| {
        Training::suited_to(problem, Parameters::Edges).with_estimator(estimator, problem)
    };
    let seconds = |training: &Training| training.estimated_seconds(problem, job.backend);
    let (moments, paths) = (with(Estimator::Moments), with(Estimator::Paths));
    if job.graph.node_count() > DENSE_LIMIT {
        with(Estimator::Probes)
    } else if job.graph.node_count() <= MOMENTS_LIMIT || seconds(&moments) < seconds(&paths) {
        moments
    } else {
        paths
    }
}

fn defaults_in_time(
    job: Context,
    problem: &Problem,
    is_unattended: bool,
    notices: &mut Vec<String>,
) -> Training {
    let (config, keys) = (job.config, &job.config.training);
    // The meaning of any other setting depends on the way of training.
    let is_free = !TrainingKeys { iterations: None, ..keys.clone() }.has_settings()
        && config.dynamics.steps.is_none()
        && config.problem.tolerance.is_none();
    if is_unattended && is_free {
        let best = quickest(job, problem);
        let source = match best.estimator {
            Estimator::Moments => "the recursion's exact moments",
            Estimator::Paths => "the recursion's sampled paths",
            Estimator::Probes => "an estimate of the gradient from random probes",
        };
        notices.push(format!(
            "training the links' weights on {source}, for at most {} (training.parameters = \
             \"matrix\" is the paper's Algorithm 1)",
            counted(keys.iterations.unwrap_or(best.iterations), "iteration")
        ));
        return best;
    }
    // A variant gets the paper's matrix only if that, or the paper's method, is asked for.
    let is_open = keys.parameters.is_none() && config.problem.method.is_none();
    if !problem.is_papers() && (is_open || keys.parameters == Some(Parameters::Edges)) {
        let best = quickest(job, problem);
        let estimator = keys.estimator.unwrap_or(best.estimator);
        return best.with_estimator(estimator, problem);
    }
    let estimator = keys.estimator.unwrap_or(Estimator::Paths);
    let parameters = keys.parameters.unwrap_or_else(|| usual_parameters(job, estimator, notices));
    // The paper's start can end worse than the original weights, and its rounding can fail.
    let start = keys.start.unwrap_or(if is_unattended { Start::Original } else { Start::Zero });
    let rounding =
        keys.rounding.unwrap_or(if is_unattended { Rounding::Project } else { Rounding::Paper });
    Training::defaults(problem, parameters, start, rounding).with_estimator(estimator, problem)
}

fn usual_parameters(job: Context, estimator: Estimator, notices: &mut Vec<String>) -> Parameters {
    match estimator {
        Estimator::Probes => Parameters::Edges,
        Estimator::Paths if job.graph.node_count() > MATRIX_LIMIT => {
            notices.push(format!(
                "past {MATRIX_LIMIT} nodes one weight is trained for each edge (training.parameters = \
                 \"edges\"), not the paper's matrix"
            ));
            Parameters::Edges
        }
        _ => Parameters::Matrix,
    }
}
