//! The settings of a job's training: the user's, and for the rest defaults that suit the problem.

use anyhow::Result;

use super::preparation::Preparation;
use crate::config::{Config, TrainingKeys, word};
use crate::error::refuse;
use crate::optimize::unfolded::{Estimator, Parameters, Rounding, Start, Training};
use crate::problem::Problem;
use crate::theory::DENSE_LIMIT;
use crate::wording::{counted, duration};

/// Past this many nodes, training a matrix is too slow to be the default.
const MATRIX_LIMIT: usize = 200;
/// Up to this many nodes the exact moments are taken even where paths would be quicker.
const MOMENTS_LIMIT: usize = 600;
/// Longer work is begun only if the user has set its iterations.
const PATIENCE_SECONDS: f64 = 3600.0;

pub(super) fn settings(job: &mut Preparation, problem: &Problem) -> Result<Training> {
    let has_own_length = job.config.training.iterations.is_some();
    let in_rounds = problem.model().rounds().is_some();
    if job.config.training.unattended.take() == Some(true) && !in_rounds {
        choose_unattended(job, problem);
    }
    let training = if in_rounds { for_rounds(job, problem) } else { fill_in(job, problem) };
    let seconds = training.estimated_seconds(problem, job.backend);
    if seconds > PATIENCE_SECONDS {
        training.check(problem, job.backend)?;
        let best = quickest(job, problem);
        let own = Some(best.estimated_seconds(problem, job.backend))
            .filter(|&quicker| quicker < seconds / 2.0 && !in_rounds);
        let shorter = if in_rounds {
            "fewer --rounds are quicker"
        } else {
            "--method exact may be quicker, and so is a shorter --time"
        };
        let quicker = own.map_or(shorter.into(), |quicker| {
            format!(
                "--set training.parameters=edges --set training.estimator={} takes about {}, and --method exact may be quicker still",
                word(best.estimator),
                duration(quicker)
            )
        });
        let estimate = format!("this training would take roughly {}; {quicker}", duration(seconds));
        if !has_own_length {
            refuse!(
                "{estimate}. To run it anyway, add --set training.iterations={}",
                training.iterations
            );
        }
        job.notices.push(estimate);
    }
    Ok(training)
}

/// The edge training that suits the size and the stiffness of `problem`.
fn quickest(job: &Preparation, problem: &Problem) -> Training {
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

/// The paper's start can end worse than the original weights and its rounding can fail, so neither
/// is taken. Settings whose meaning depends on the way of training keep the way that they had.
fn choose_unattended(job: &mut Preparation, problem: &Problem) {
    let Config { training: keys, dynamics, problem: problem_keys, .. } = &job.config;
    let is_free = !TrainingKeys { iterations: None, ..keys.clone() }.has_settings()
        && dynamics.steps.is_none()
        && problem_keys.tolerance.is_none();
    if is_free {
        let best = quickest(job, problem);
        let source = match best.estimator {
            Estimator::Moments => "the recursion's exact moments",
            Estimator::Paths => "the recursion's sampled paths",
            Estimator::Probes => "an estimate of the gradient from random probes",
        };
        job.notices.push(format!(
            "training one weight for each edge on {source}, for {} (training.parameters \
             = \"matrix\" is the paper's Algorithm 1)",
            counted(keys.iterations.unwrap_or(best.iterations), "iteration")
        ));
        (job.config.training.parameters, job.config.training.estimator) =
            (Some(best.parameters), Some(best.estimator));
    } else {
        job.config.training.start.get_or_insert(Start::Original);
        job.config.training.rounding.get_or_insert(Rounding::Project);
    }
}

/// Whichever of the key and the setting is missing is filled from the other.
fn settle<T: Copy>(key: &mut Option<T>, setting: &mut T) {
    *setting = *key.get_or_insert(*setting);
}

fn for_rounds(job: &mut Preparation, problem: &Problem) -> Training {
    let mut training =
        Training { seed: job.seed, ..Training::suited_to(problem, Parameters::Edges) };
    if job.config.problem.schedule == Some(true) {
        training = training.for_schedule();
    }
    let keys = &mut job.config.training;
    settle(&mut keys.estimator, &mut training.estimator);
    settle(&mut keys.iterations, &mut training.iterations);
    settle(&mut keys.learning_rate, &mut training.learning_rate);
    if training.estimator == Estimator::Paths {
        settle(&mut keys.batch, &mut training.batch);
    }
    training
}

fn fill_in(job: &mut Preparation, problem: &Problem) -> Training {
    let Config { training: keys, dynamics, problem: problem_keys, .. } = &mut job.config;
    let estimator = *keys.estimator.get_or_insert(Estimator::Paths);
    let parameters = *keys.parameters.get_or_insert_with(|| {
        if estimator == Estimator::Probes {
            return Parameters::Edges;
        }
        if job.graph.node_count() <= MATRIX_LIMIT || estimator == Estimator::Moments {
            return Parameters::Matrix;
        }
        job.notices.push(format!(
            "past {MATRIX_LIMIT} nodes one weight is trained for each edge (training.parameters = \
             \"edges\"), not the paper's matrix"
        ));
        Parameters::Edges
    });
    let (start, rounding) =
        (keys.start.unwrap_or(Start::Zero), keys.rounding.unwrap_or(Rounding::Paper));
    let defaults =
        Training::defaults(problem, parameters, start, rounding).with_estimator(estimator, problem);
    let mut training = Training { seed: job.seed, ..defaults };
    training.steps = dynamics.steps.get_or_insert(vec![training.steps])[0];
    settle(&mut keys.batch, &mut training.batch);
    settle(&mut keys.iterations, &mut training.iterations);
    settle(&mut keys.learning_rate, &mut training.learning_rate);
    if parameters == Parameters::Matrix {
        settle(&mut problem_keys.tolerance, &mut training.tolerance);
        settle(&mut keys.start, &mut training.start);
        settle(&mut keys.rounding, &mut training.rounding);
        settle(&mut keys.penalties.symmetry, &mut training.penalties.symmetry);
        settle(&mut keys.penalties.row_sum, &mut training.penalties.row_sum);
        settle(&mut keys.penalties.budget, &mut training.penalties.budget);
        settle(&mut keys.penalties.mask, &mut training.penalties.mask);
    }
    training
}
