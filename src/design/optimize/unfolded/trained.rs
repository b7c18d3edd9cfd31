//! The outcome of a training.

use anyhow::Result;

use crate::design::optimize::Termination;
use crate::network::graph::Graph;
use crate::radio::Weights;

/// What [`train`](super::train) reached.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trained {
    /// The protocol with all its trained numbers; `None` if the training diverged.
    pub weights: Option<Weights>,
    /// The network with the trained weights; `None` if the training diverged, or if one graph cannot
    /// hold them: for a schedule, for pieces, and for a weight in each direction.
    pub graph: Option<Graph>,
    /// With a [schedule](super::Training::schedule), the weights of each round; with pieces, of each piece.
    pub schedule: Vec<Graph>,
    /// The loss of every iteration, up to the last finite one.
    pub losses: Vec<f64>,
    /// For [`Parameters::Matrix`](super::Parameters::Matrix): the penalties' part of each loss. The
    /// rest is the error. It is empty for other trainings, whose loss is all error.
    pub penalties: Vec<f64>,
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

impl Trained {
    pub(super) fn diverged(mut losses: Vec<f64>) -> Self {
        losses.truncate(losses.iter().take_while(|loss| loss.is_finite()).count());
        Self {
            weights: None,
            graph: None,
            schedule: Vec::new(),
            losses,
            penalties: Vec::new(),
            verdict: Verdict::Diverged,
            termination: Termination::Overflow,
        }
    }

    pub(super) fn of(
        weights: Weights,
        losses: Vec<f64>,
        verdict: Verdict,
        termination: Termination,
    ) -> Result<Self> {
        let mut schedule = weights.graphs()?;
        let changes = weights.is_schedule() || weights.pieces() > 1;
        let graph =
            if changes { None } else { schedule.pop().filter(|_| weights.directions().is_none()) };
        Ok(Self {
            weights: Some(weights),
            graph,
            schedule,
            losses,
            penalties: Vec::new(),
            verdict,
            termination,
        })
    }
}
