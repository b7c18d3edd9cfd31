//! Which links to add or keep, and which nodes to make `leaders`. docs/select.md has the method.
//!
//! `search` is the loop, and `start` gives it a first choice and a bound. A `strategy` suits the
//! network's size: `dense`, `by_modes` or `by_resolvent`. The bound is the best of those from
//! `relaxation`, `interlacing` and `degrees`.

mod by_modes;
mod by_resolvent;
mod curve;
mod degrees;
mod dense;
mod exhaustive;
mod factors;
mod goal;
mod greedy;
mod interlacing;
mod leaders;
mod pool;
mod rank_one;
mod relaxation;
mod search;
mod selection;
mod shortlist;
mod start;
mod state;
mod strategy;
mod suited;
#[cfg(test)]
mod tests;
mod trees;

use std::time::{Duration, Instant};

use anyhow::Result;

use crate::base::backend::Backend;
use crate::base::observer::Observer;
use crate::design::optimize::{Objective, Termination};
use crate::model::theory::Model;
use crate::network::graph::Graph;
use goal::Goal;

pub(crate) use greedy::greedy;
pub use leaders::{LeaderSelection, SelectedLeaders, select_leaders};
pub use selection::Selection;
pub(crate) use selection::unordered;

/// The settings of [`select`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Search {
    /// The MSE, Σ1/λ or λ₂.
    pub objective: Objective,
    /// The effort: how often some links are exchanged for others. `None` suits the network's size.
    pub exchanges: Option<usize>,
    /// The time after which the best choice so far is returned.
    pub time_limit: Duration,
    /// The same seed gives the same choice, on any number of threads.
    pub seed: u64,
    /// The result of exact greedy, if that is known already.
    pub(crate) greedy: Option<Graph>,
    /// Whether [`Selected::curve`] is wanted.
    pub(crate) has_curve: bool,
}

impl Search {
    /// The defaults for this `objective`.
    pub fn new(objective: Objective) -> Self {
        Self {
            objective,
            exchanges: None,
            time_limit: Duration::from_secs(3600),
            seed: 1,
            greedy: None,
            has_curve: false,
        }
    }

    /// Refuses an objective or a `model` for which nothing is chosen.
    pub(crate) fn check(&self, model: Model) -> Result<()> {
        Goal::new(self.objective, model).map(drop)
    }

    fn deadline(&self, spent: f64) -> Instant {
        let left = self.time_limit.as_secs_f64().min(1e9) - spent;
        Instant::now() + Duration::from_secs_f64(left.max(0.0))
    }
}

/// What [`select`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Selected {
    /// The network. Its edges are the fixed links, and then the chosen ones.
    pub graph: Graph,
    /// The chosen links as `(node index, node index, weight)`.
    pub chosen: Vec<(usize, usize, f64)>,
    /// The objective of `graph`.
    pub value: f64,
    /// No choice of as many candidates is better than this.
    pub bound: f64,
    /// The relative distance between the two. It is often large, and 0 only for a proven optimum.
    pub gap: f64,
    /// [`Converged`](Termination::Converged) if the choice is proven optimal.
    pub termination: Termination,
    /// How many candidates were tried. Among all pairs of a large network, these are only the likeliest.
    pub candidates_tried: usize,
    /// The exchanges that were made.
    pub exchanges: usize,
    pub(crate) is_dense: bool,
    /// The objective with only so many of the chosen links, the most useful first.
    pub(crate) curve: Vec<(usize, f64)>,
}

/// Chooses the links that are best for the objective, under the paper's model. It works on the CPU,
/// with the threads of `backend`.
///
/// ```
/// use noisy_consensus::{Backend, Graph, Model, Objective, Search, Selection, select};
///
/// let selection = Selection::adding(&Graph::load("karate")?, 1, None)?;
/// let search = Search::new(Objective::Connectivity);
/// let best = select(&selection, Model::new(0.3, 2.0)?, &search, Backend::cpu(), &mut ())?;
/// assert_eq!(best.graph.names()[best.chosen[0].0], "17");
/// assert_eq!(best.gap, 0.0);
/// # anyhow::Ok(())
/// ```
///
/// # Errors
/// If the model has rounds, the objective is the rate, the memory is too small, or `observer` cancels.
pub fn select(
    selection: &Selection,
    model: Model,
    settings: &Search,
    backend: Backend,
    observer: &mut dyn Observer,
) -> Result<Selected> {
    // The matrices are small, and the threads are better used on whole exchanges.
    backend.tune_threads(0.0);
    let (goal, mut settings) = (Goal::new(settings.objective, model)?, settings.clone());
    if settings.greedy.is_none() && selection.affords_greedy(settings.objective) {
        settings.greedy = greedy(selection, model, &settings, observer)?;
    }
    search::run(selection, &goal, &settings, backend, observer)
}
