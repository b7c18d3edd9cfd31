//! The training of one weight for each edge, in continuous time.

use anyhow::Result;

use super::{
    Cost, Kind, Loop, Memory, SPARSE_SECONDS, STEP_SECONDS, cost_of_doubling, ensure_suits_time,
    sizes,
};
use crate::design::optimize::unfolded::settings::{Estimator, Optimizer, Training};
use crate::design::optimize::unfolded::{edges, probes, variant};
use crate::design::problem::Problem;
use crate::model::recursion::{backward, safe_steps};

/// Past so many edges, the defaults take fewer and longer steps.
const MANY_EDGES: usize = 50_000;

pub(super) struct Edges;

fn eigenvalue_bound(problem: &Problem) -> f64 {
    problem.graph().eigenvalue_bound(problem.interior())
}

impl Kind for Edges {
    fn defaults(&self, papers: Training, problem: &Problem) -> Training {
        match problem.graph().edge_count() {
            ..=MANY_EDGES => {
                Training { steps: 64, batch: 32, iterations: 300, learning_rate: 0.1, ..papers }
            }
            _ => Training { steps: 32, batch: 32, iterations: 60, learning_rate: 0.2, ..papers },
        }
    }

    fn suit_estimator(&self, settings: Training, problem: &Problem) -> Training {
        let edges = problem.graph().edge_count();
        match settings.estimator {
            Estimator::Probes => Training {
                batch: (1_000_000 / edges).clamp(32, 512),
                iterations: if edges <= MANY_EDGES { 80 } else { 40 },
                learning_rate: 0.3,
                ..settings
            },
            Estimator::Moments => {
                Training { steps: 256, iterations: 70, learning_rate: 0.3, ..settings }
            }
            Estimator::Paths => settings,
        }
    }

    fn check(&self, settings: &Training, problem: &Problem) -> Result<Memory> {
        ensure_suits_time(settings)?;
        let ([n, m, batch], bound) = (sizes(settings, problem), eigenvalue_bound(problem));
        let remedy = "lower training.batch";
        Ok(match settings.estimator {
            Estimator::Probes => {
                probes::degree(problem.model(), bound)?;
                Memory { bytes: 32.0 * n * batch + 400.0 * m, remedy }
            }
            Estimator::Moments => {
                let doublings = f64::from(settings.edge_steps(problem, bound)?.ilog2());
                let bytes = (16.0 * doublings + 80.0) * n * n;
                Memory { bytes, remedy: "set training.estimator = \"paths\"" }
            }
            Estimator::Paths => {
                let held = backward::segment_length(settings.edge_steps(problem, bound)?) as f64;
                let bytes = 4.0 * n * batch * (2.0 * held + 10.0) + (40.0 * held + 400.0) * m;
                Memory { bytes, remedy }
            }
        })
    }

    fn cost(&self, settings: &Training, problem: &Problem) -> Cost {
        let ([n, m, batch], bound) = (sizes(settings, problem), eigenvalue_bound(problem));
        let steps = safe_steps(problem.model(), bound, settings.steps) as f64;
        let sparse_steps = |count: f64| Cost {
            fixed: count * STEP_SECONDS,
            parallel: count * (n + 2.0 * m) * batch * SPARSE_SECONDS,
        };
        match settings.estimator {
            // A term of the filter costs a quarter of a step with its gradient.
            Estimator::Probes => {
                sparse_steps(probes::degree(problem.model(), bound).unwrap_or(0) as f64 / 4.0)
            }
            Estimator::Moments => cost_of_doubling(steps, n),
            Estimator::Paths => sparse_steps(steps),
        }
    }

    fn training_loop(&self) -> Loop {
        |problem, settings, backend, observer| match settings.optimizer {
            // A line search needs free variables, which the training of the variants has.
            Optimizer::Lbfgs => variant::train(problem, settings, backend, observer),
            Optimizer::Adam | Optimizer::Sgd => edges::train(problem, settings, backend, observer),
        }
    }
}
