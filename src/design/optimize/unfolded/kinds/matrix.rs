//! The paper's training, of an n×n matrix in continuous time.

use anyhow::Result;

use super::{
    Cost, Kind, Loop, Memory, PROBES_NEED, cost_of_doubling, ensure_suits_time, product_seconds,
    sizes,
};
use crate::base::error::refuse;
use crate::base::vector::{largest, mean};
use crate::design::optimize::unfolded::settings::{
    Estimator, Optimizer, Parameters, Penalties, Rounding, Start, Training, USUAL_BETAS, two_digits,
};
use crate::design::optimize::unfolded::{matrix, matrix_by_lbfgs};
use crate::design::problem::{Budget, Problem};
use crate::model::recursion::{Scheme, safe_steps};
use crate::model::system::Measure;
use crate::model::theory::largest_eigenvalue;

pub(super) struct Matrix;

pub(super) fn defaults(problem: &Problem, start: Start, rounding: Rounding) -> Training {
    // Adam moves an entry by one step size at most, and must get the diagonal up from zero.
    let climb = match (start, problem.budget()) {
        (Start::Zero, Budget::Degrees(degrees)) => largest(degrees.iter().copied()) / 2000.0,
        _ => 0.0,
    };
    let bound = problem.graph().eigenvalue_bound(problem.interior());
    Training {
        parameters: Parameters::Matrix,
        start,
        start_weights: None,
        restarts: 0,
        steps: safe_steps(problem.model(), bound, 250),
        batch: 50,
        iterations: 5000,
        learning_rate: two_digits(climb.max(0.01 * problem.mean_weight())),
        optimizer: Optimizer::Adam,
        decay: None,
        betas: USUAL_BETAS,
        momentum: 0.0,
        clip: None,
        precision: None,
        has_automatic_penalties: false,
        penalties: Penalties::suited_to(problem, rounding),
        estimator: Estimator::Paths,
        rounding,
        tolerance: 0.1,
        seed: 1,
        schedule: false,
        time_limit: None,
    }
}

impl Penalties {
    fn suited_to(problem: &Problem, rounding: Rounding) -> Self {
        let fixes_degrees = matches!(problem.budget(), Budget::Degrees(_));
        let strengths = match rounding {
            Rounding::Paper => [25.0, 25.0, if fixes_degrees { 25.0 } else { 0.1 }, 25.0],
            // With no tolerance to meet, the penalties that couple entries can be as weak as the
            // error allows: Adam's progress is inverse to them. The mask couples none.
            Rounding::Project => {
                let degrees = problem.graph().node_sums(problem.interior());
                let errors: Vec<_> =
                    degrees.iter().map(|&d| problem.model().mode_error(d)).collect();
                let unit = mean(&errors).max(0.015);
                let budget = if fixes_degrees { 60.0 } else { 10.0 / degrees.len() as f64 };
                [60.0, 20.0, budget, 6000.0].map(|strength| strength * unit)
            }
        };
        let [symmetry, row_sum, budget, mask] =
            strengths.map(|strength| two_digits(strength / problem.mean_weight().powi(2)));
        Self { symmetry, row_sum, budget, mask }
    }
}

impl Kind for Matrix {
    fn defaults(&self, papers: Training, _: &Problem) -> Training {
        papers
    }

    fn suit_estimator(&self, settings: Training, _: &Problem) -> Training {
        settings
    }

    fn check(&self, settings: &Training, problem: &Problem) -> Result<Memory> {
        ensure_suits_time(settings)?;
        let system = problem.system()?;
        if system.measure != Measure::Mse {
            refuse!(
                "Algorithm 1 lowers the MSE alone; for another objective, set training.parameters = \"edges\""
            );
        }
        let [n, _, batch] = sizes(settings, problem);
        let noise = match settings.estimator {
            Estimator::Probes => refuse!("{PROBES_NEED}"),
            Estimator::Paths => 13.0 * batch * (settings.steps as f64 + 16.0) * n,
            Estimator::Moments => 0.0,
        };
        let reference =
            system.grounded(&problem.graph().with_weights(problem.interior().to_vec())?);
        Scheme::new(problem.model(), settings.steps)
            .ensure_stable(largest_eigenvalue(&reference)?)?;
        let squarings = f64::from(settings.steps.ilog2());
        let with_delay = if system.delay > 0.0 {
            3.0 * noise + 40.0 * settings.steps as f64 * n * n * f64::from(noise == 0.0)
        } else {
            0.0
        };
        Ok(Memory {
            bytes: noise
                + with_delay
                + (40.0 * squarings + 500.0) * n * n * problem.pieces() as f64,
            remedy: "lower training.batch or dynamics.steps, or set training.parameters = \"edges\"",
        })
    }

    fn cost(&self, settings: &Training, problem: &Problem) -> Cost {
        let ([n, _, batch], steps) = (sizes(settings, problem), settings.steps as f64);
        if settings.estimator == Estimator::Moments {
            return cost_of_doubling(steps, n);
        }
        let products = 40.0 + batch * steps / n;
        Cost { fixed: 1e-3, parallel: products * product_seconds(n) + 2e-9 * n * batch * steps }
    }

    fn training_loop(&self) -> Loop {
        |problem, settings, backend, observer| match settings.optimizer {
            Optimizer::Lbfgs => matrix_by_lbfgs::train(problem, settings, backend, observer),
            Optimizer::Adam | Optimizer::Sgd => {
                matrix::train(problem, settings, settings.working(backend), observer)
            }
        }
    }
}
