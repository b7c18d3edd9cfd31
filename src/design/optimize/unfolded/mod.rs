//! Training by deep unfolding: gradients through the Euler–Maruyama recursion, from autograd.

mod automatic;
mod balance;
mod budgeted;
mod ceiling;
mod descent;
mod edges;
mod kinds;
mod lbfgs;
mod log_adam;
pub(crate) mod loss;
mod matrix;
mod matrix_by_lbfgs;
mod minimize;
mod penalty;
mod probes;
mod pruning;
mod rounds;
mod settings;
mod stages;
mod start;
mod tandem;
#[cfg(test)]
mod tests;
mod together;
mod tracking;
mod trained;
pub(crate) mod update;
mod variables;
mod variant;
mod variant_loss;

use anyhow::Result;

use crate::base::backend::Backend;
use crate::base::observer::Observer;
use crate::design::problem::Problem;
pub(crate) use matrix::Member;
pub use minimize::{Descent, Minimum, minimize};
pub use settings::{
    Decay, Estimator, Optimizer, Parameters, Penalties, Precision, Rounding, Start, Training,
};
pub(crate) use together::{Shape, train_together};
pub use trained::{Trained, Verdict};

/// Trains the weights of `problem` by deep unfolding, for the least MSE or for its
/// [objective](Problem::with_objective).
///
/// The result can be worse than the graph's own weights, above all if the loss is sampled. So
/// evaluate both. The commands do that, and keep the better ones unless they run Algorithm 1.
///
/// # Errors
/// If a setting is out of range, the steps are too few to be stable, the memory is too small, or
/// `observer` cancels. A training that fails is no error: see [`Trained::verdict`].
pub fn train(
    problem: &Problem,
    settings: &Training,
    backend: Backend,
    observer: &mut dyn Observer,
) -> Result<Trained> {
    settings.check(problem, backend)?;
    settings.training_loop(problem)(problem, settings, backend, observer)
}
