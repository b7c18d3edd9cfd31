//! Whether weights get a formula or sampled paths, and how long that takes.

use super::by_paths::SAMPLING_SECONDS;
use crate::model::system::{Form, Measure, System};
use crate::model::theory::Scope;
use crate::network::route::{DENSE_LIMIT, Way};

/// The most nodes for which exponentials of the Laplacian are taken, times the cube root of the pieces.
const EXPONENTIAL_LIMIT: f64 = 1200.0;

/// The seconds for each n³, on two cores: of the eigenvalues, of the modes, and of a curve by exponentials.
const EIGENVALUES: f64 = 1e-10;
const MODES: f64 = 3e-10;
const EXPONENTIALS: f64 = 8e-9;

#[derive(Clone, Copy)]
pub(crate) struct Cost {
    /// Predicted for two cores, so that a config gives the same result on every machine.
    pub seconds: f64,
    pub is_sampled: bool,
    /// Whether it is sampled only because the formula would pass the time limit.
    pub is_hurried: bool,
}

impl Cost {
    /// For weights of this `form`, in so many `pieces`.
    pub(crate) fn of(system: &System, form: Form, pieces: usize, scope: Scope) -> Self {
        let nodes = system.graph.node_count();
        let is_small = nodes as f64 * (pieces as f64).cbrt() <= EXPONENTIAL_LIMIT;
        let for_each_cube = match form {
            Form::Papers | Form::Grounded => {
                Some(if scope.way == Way::Dense { EIGENVALUES } else { 0.0 })
            }
            Form::Modal => (nodes <= DENSE_LIMIT).then_some(MODES),
            Form::General => (system.delay == 0.0 && is_small).then_some(EXPONENTIALS),
        };
        let by_formula = for_each_cube.map(|seconds| seconds * (nodes as f64).powi(3));
        // Paths do not reach the steady state, and a formula that takes a second beats any sample.
        let may_sample = !form.has_closed_forms() && system.measure != Measure::Steady;
        let is_hurried =
            may_sample && by_formula.is_some_and(|seconds| seconds > scope.most_seconds.max(1.0));
        match by_formula.filter(|_| !is_hurried) {
            Some(seconds) => Self { seconds, is_sampled: false, is_hurried },
            None => Self {
                seconds: SAMPLING_SECONDS.min(scope.most_seconds),
                is_sampled: true,
                is_hurried,
            },
        }
    }
}
