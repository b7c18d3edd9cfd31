//! Training by deep unfolding: gradients through the Euler–Maruyama recursion, from autograd.

pub(crate) mod adam;
mod budgeted;
mod ceiling;
mod check;
mod cost;
mod descent;
mod edges;
mod lbfgs;
mod log_adam;
pub(crate) mod loss;
mod matrix;
mod penalty;
mod probes;
mod pruning;
mod rounds;
mod settings;
mod tandem;
#[cfg(test)]
mod tests;
mod tracking;

use anyhow::Result;

use super::Termination;
use crate::backend::Backend;
use crate::dynamics::Weights;
use crate::graph::Graph;
use crate::observer::Observer;
use crate::problem::Problem;
pub use settings::{Estimator, Optimizer, Parameters, Penalties, Rounding, Start, Training};

/// What [`train`] reached.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trained {
    /// The protocol with all its trained numbers; `None` if the training diverged.
    pub weights: Option<Weights>,
    /// The network with the trained weights; `None` if the training diverged, or was of a schedule.
    pub graph: Option<Graph>,
    /// With [`Training::schedule`], the weights of each round.
    pub schedule: Vec<Graph>,
    /// The loss of every iteration, up to the last finite one.
    pub losses: Vec<f64>,
    /// Whether the weights can be used.
    pub verdict: Verdict,
    /// Why the training stopped.
    pub termination: Termination,
}

/// How a training ended.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Verdict {
    /// The weights meet the budget within the tolerance.
    Feasible,
    /// The paper's "optimization failed": after rounding, the violation is not below the tolerance.
    OffBudget,
    /// The loss stopped being finite.
    Diverged,
}

/// Trains the weights of `problem` for the least MSE. In rounds it starts from the graph's own
/// weights or a usual rule, whichever is best, and never ends worse than that.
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
    match settings.parameters {
        _ if problem.protocol() == crate::dynamics::protocols::Protocol::TRACKER => {
            tracking::train(problem, settings, backend, observer)
        }
        _ if problem.model().rounds().is_some() => {
            rounds::train(problem, settings, backend, observer)
        }
        Parameters::Matrix => {
            matrix::train(problem, settings, backend.single_precision(), observer)
        }
        Parameters::Edges => edges::train(problem, settings, backend, observer),
    }
}

impl Trained {
    fn diverged(mut losses: Vec<f64>) -> Self {
        losses.truncate(losses.iter().take_while(|loss| loss.is_finite()).count());
        Self {
            weights: None,
            graph: None,
            schedule: Vec::new(),
            losses,
            verdict: Verdict::Diverged,
            termination: Termination::Overflow,
        }
    }

    fn of(
        weights: Weights,
        losses: Vec<f64>,
        verdict: Verdict,
        termination: Termination,
    ) -> Result<Self> {
        let mut schedule = weights.graphs()?;
        let graph = if weights.is_schedule() { None } else { schedule.pop() };
        Ok(Self { weights: Some(weights), graph, schedule, losses, verdict, termination })
    }
}
