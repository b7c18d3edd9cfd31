//! The settings of a job's training: the user's, and for the rest defaults that suit the problem.

use anyhow::Result;

use super::Context;
use super::inputs::Inputs;
use crate::app::config::{StartAt, Strength, TrainingKeys, word};
use crate::base::error::refuse;
use crate::base::wording::{counted, duration};
use crate::design::optimize::Objective;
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
    inputs: &mut Inputs,
    notices: &mut Vec<String>,
) -> Result<Training> {
    let mut training = overlaid(job, defaults_in_time(job, problem, is_unattended, notices)?);
    match &job.config.training.start {
        Some(StartAt::File(path)) => {
            training.start_weights = Some(super::given_weights::read(path, job, inputs, notices)?);
        }
        Some(StartAt::Word(start)) => training.start = *start,
        None => {}
    }
    if has_local_minima(problem, &training) {
        training.restarts = job.config.training.restarts.unwrap_or(training.restarts);
    }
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

/// The training that `optimize` would choose by itself.
pub(super) fn unattended(job: Context, problem: &Problem) -> Training {
    Training { seed: job.seed, time_limit: Some(job.time_limit()), ..quickest(job, problem) }
}

/// Whether further starts may help `training`, and it can take them.
pub(super) fn has_local_minima(problem: &Problem, training: &Training) -> bool {
    let is_variant = problem.system().is_ok_and(|system| !system.is_convex());
    is_variant && training.parameters == Parameters::Edges
}

/// `defaults`, with the user's settings laid over them.
fn overlaid(job: Context, defaults: Training) -> Training {
    let (config, keys) = (job.config, &job.config.training);
    let strength =
        |given, default| if let Some(Strength::Number(number)) = given { number } else { default };
    Training {
        seed: job.seed,
        decay: keys.decay,
        betas: keys.betas.unwrap_or(defaults.betas),
        momentum: keys.momentum.unwrap_or(defaults.momentum),
        clip: keys.clip,
        precision: keys.precision,
        steps: config.dynamics.steps.as_ref().map_or(defaults.steps, |steps| steps[0]),
        batch: keys.batch.unwrap_or(defaults.batch),
        iterations: keys.iterations.unwrap_or(defaults.iterations),
        learning_rate: keys.learning_rate.unwrap_or(defaults.learning_rate),
        optimizer: keys.optimizer.unwrap_or(defaults.optimizer),
        tolerance: config.problem.tolerance.unwrap_or(defaults.tolerance),
        penalties: Penalties {
            symmetry: strength(keys.penalties.symmetry, defaults.penalties.symmetry),
            row_sum: strength(keys.penalties.row_sum, defaults.penalties.row_sum),
            budget: strength(keys.penalties.budget, defaults.penalties.budget),
            mask: strength(keys.penalties.mask, defaults.penalties.mask),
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
) -> Result<Training> {
    let (config, keys) = (job.config, &job.config.training);
    // The meaning of any other setting depends on the way of training.
    let is_free = !TrainingKeys { iterations: None, restarts: None, ..keys.clone() }.has_settings()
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
        return Ok(best);
    }
    // L-BFGS needs a loss without noise.
    let wanted =
        keys.estimator.or((keys.optimizer == Some(Optimizer::Lbfgs)).then_some(Estimator::Moments));
    // A variant gets the paper's matrix only if that, or the paper's method, is asked for.
    let is_open = keys.parameters.is_none()
        && (config.problem.method.is_none() || config.objective() != Objective::Mse);
    if !problem.is_papers() && (is_open || keys.parameters == Some(Parameters::Edges)) {
        let best = quickest(job, problem);
        let estimator = wanted.unwrap_or(best.estimator);
        return Ok(best.with_estimator(estimator, problem));
    }
    let estimator = wanted.unwrap_or(Estimator::Paths);
    let parameters = keys.parameters.unwrap_or_else(|| usual_parameters(job, estimator, notices));
    // The paper's start can end worse than the original weights, and its rounding can fail.
    let start = match &keys.start {
        Some(StartAt::Word(start)) => *start,
        None if !is_unattended => Start::Zero,
        Some(StartAt::File(_)) | None => Start::Original,
    };
    let rounding =
        keys.rounding.unwrap_or(if is_unattended { Rounding::Project } else { Rounding::Paper });
    let defaults =
        Training::defaults(problem, parameters, start, rounding).with_estimator(estimator, problem);
    let is_automatic = parameters == Parameters::Matrix && has_automatic_penalties(keys)?;
    Ok(if is_automatic { defaults.with_automatic_penalties() } else { defaults })
}

/// They are unless some penalty is given otherwise.
fn has_automatic_penalties(keys: &TrainingKeys) -> Result<bool> {
    let given = Vec::from_iter(keys.penalties.all().into_iter().flatten());
    let automatic = given.iter().filter(|&&strength| strength == Strength::Auto).count();
    if 0 < automatic && automatic < given.len() {
        refuse!(
            "the penalties can only be `auto` all together; set training.penalties to \"auto\", or \
             to a number before you set one of them"
        );
    }
    Ok(automatic == given.len())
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
