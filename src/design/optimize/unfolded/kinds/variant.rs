//! The training of the links' weights under a variant of the paper's model.

use anyhow::Result;

use super::{
    Cost, Kind, Loop, Memory, SPARSE_SECONDS, STEP_SECONDS, ensure_suits_time, product_seconds,
    sizes,
};
use crate::base::error::refuse;
use crate::design::optimize::unfolded::settings::{Estimator, Optimizer, Training};
use crate::design::optimize::unfolded::variant;
use crate::design::problem::Problem;
use crate::model::evaluate::Differentiable;
use crate::model::system::{Form, Measure};

/// The exact moments are the default if they are estimated to take no longer than this, or than paths.
const BEARABLE_SECONDS: f64 = 60.0;
/// Nor may they hold more than so many bytes.
const MOST_BYTES: f64 = 1.5e9;
/// L-BFGS usually settles after about so many iterations, and sooner on one weight for each edge.
const USUAL_ITERATIONS: f64 = 150.0;
const USUAL_ITERATIONS_BY_MODES: f64 = 30.0;
/// An eigendecomposition and the products after it take as long as so many products.
const PRODUCTS_BY_MODES: f64 = 12.0;

/// By default there are as many further starts as take so long, up to the second number.
const RESTART_SECONDS: f64 = 1.0;
const MOST_RESTARTS: usize = 5;

pub(super) struct Variant;

fn steps(settings: &Training, problem: &Problem) -> Result<f64> {
    let system = problem.system()?;
    Ok(settings.variant_steps(system, system.bound(&problem.feasible_row()))? as f64)
}

fn has_delay(problem: &Problem) -> bool {
    problem.system().is_ok_and(|system| system.delay > 0.0)
}

fn has_modes(problem: &Problem) -> bool {
    problem
        .system()
        .is_ok_and(|system| system.form() != Form::General && system.measure != Measure::WorstNode)
}

/// The n×n matrices that a gradient of the exact moments holds.
fn matrices(problem: &Problem, steps: f64) -> f64 {
    if has_modes(problem) {
        20.0
    } else if has_delay(problem) {
        10.0 * steps
    } else {
        problem.pieces() as f64 * (5.0 * steps.log2() + 20.0)
    }
}

/// The time of that gradient.
fn seconds_of_moments(problem: &Problem, steps: f64) -> f64 {
    let nodes = problem.graph().node_count() as f64;
    if has_modes(problem) {
        PRODUCTS_BY_MODES * product_seconds(nodes)
    } else if has_delay(problem) {
        steps * (3.0 * product_seconds(nodes) + 3e-8 * nodes * nodes)
    } else {
        9.0 * problem.pieces() as f64 * steps.log2() * product_seconds(nodes)
    }
}

impl Variant {
    /// By the predicted time on two cores, so that a config gives the same result on every machine.
    fn cheap_restarts(&self, settings: &Training, problem: &Problem) -> usize {
        if problem
            .system()
            .is_ok_and(|system| system.is_convex() || system.measure == Measure::WorstNode)
        {
            return 0;
        }
        let Cost { fixed, parallel } = self.cost(settings, problem);
        let seconds = settings.iterations as f64 * (fixed + parallel);
        ((RESTART_SECONDS / seconds) as usize).min(MOST_RESTARTS)
    }
}

impl Kind for Variant {
    fn defaults(&self, papers: Training, problem: &Problem) -> Training {
        let with =
            |estimator| self.suit_estimator(Training { estimator, ..papers.clone() }, problem);
        let (moments, paths) = (with(Estimator::Moments), with(Estimator::Paths));
        let seconds = |settings: &Training| {
            let Cost { fixed, parallel } = self.cost(settings, problem);
            settings.iterations as f64 * (fixed + parallel)
        };
        let fits = self.check(&moments, problem).is_ok_and(|memory| memory.bytes <= MOST_BYTES);
        let has_choice = self.check(&paths, problem).is_ok();
        if !has_choice || (fits && seconds(&moments) <= seconds(&paths).max(BEARABLE_SECONDS)) {
            moments
        } else {
            paths
        }
    }

    fn suit_estimator(&self, settings: Training, problem: &Problem) -> Training {
        match settings.estimator {
            Estimator::Moments => {
                let once = Training {
                    optimizer: Optimizer::Lbfgs,
                    steps: 256,
                    iterations: 400,
                    learning_rate: 0.1,
                    ..settings
                };
                Training { restarts: self.cheap_restarts(&once, problem), ..once }
            }
            _ => Training {
                optimizer: Optimizer::Adam,
                restarts: 0,
                steps: 64,
                batch: (48_000 / problem.graph().edge_count()).clamp(8, 128),
                iterations: 200,
                learning_rate: 0.05,
                ..settings
            },
        }
    }

    fn check(&self, settings: &Training, problem: &Problem) -> Result<Memory> {
        ensure_suits_time(settings)?;
        let ([n, m, batch], steps) = (sizes(settings, problem), steps(settings, problem)?);
        let (pieces, system) = (problem.pieces() as f64, problem.system()?);
        match settings.estimator {
            Estimator::Probes => refuse!(
                "probes hold only for the paper's model with weights ≥ 0; use training.estimator = \"moments\" or \"paths\""
            ),
            Estimator::Paths if system.measure == Measure::Steady => refuse!(
                "sampled paths do not reach the steady state; use training.estimator = \"moments\", or --objective mse with a long --time"
            ),
            Estimator::Moments if system.measure != Measure::Mse => {
                let bound = system.bound(&problem.feasible_row());
                let function =
                    Differentiable { system, form: system.form(), bound, sharpness: f64::INFINITY };
                function.ensure_exists()?;
                let bytes = 8.0 * function.matrices(system.pieces) as f64 * n * n;
                Ok(Memory { bytes, remedy: "use --objective mse" })
            }
            Estimator::Moments => Ok(Memory {
                bytes: 8.0 * matrices(problem, steps) * n * n,
                remedy: "set training.estimator = \"paths\"",
            }),
            Estimator::Paths => {
                let history = if has_delay(problem) { steps * n } else { 0.0 };
                let bytes = 4.0 * batch * steps.sqrt() * (12.0 * m + history) + 400.0 * pieces * m;
                Ok(Memory { bytes, remedy: "lower training.batch" })
            }
        }
    }

    fn cost(&self, settings: &Training, problem: &Problem) -> Cost {
        let ([n, m, batch], steps) =
            (sizes(settings, problem), steps(settings, problem).unwrap_or(f64::MAX));
        if settings.estimator != Estimator::Moments {
            return Cost {
                fixed: steps * STEP_SECONDS,
                parallel: 3.0 * steps * (n + 2.0 * m) * batch * SPARSE_SECONDS,
            };
        }
        let usual = if has_modes(problem) { USUAL_ITERATIONS_BY_MODES } else { USUAL_ITERATIONS };
        let share = match settings.optimizer {
            Optimizer::Lbfgs => (usual / settings.iterations as f64).min(1.0),
            Optimizer::Adam | Optimizer::Sgd => 1.0,
        };
        // Under a delay, the recursion takes a few operators for each delay.
        let fixed = if has_delay(problem) { 1.2e-2 } else { 3e-3 };
        Cost { fixed: share * fixed, parallel: share * seconds_of_moments(problem, steps) }
    }

    fn training_loop(&self) -> Loop {
        variant::train
    }
}
