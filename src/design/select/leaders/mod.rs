//! Which nodes to make leaders. docs/select.md has the method.
//!
//! Making a node a leader is like adding a link from it to a ground. So a `look` at one set of leaders
//! gives the cost after any one more. `search` is made of such looks, and so is the best `bound`.

mod bound;
mod look;
mod search;
#[cfg(test)]
mod tests;

use anyhow::Result;

use super::Search;
use super::goal::Goal;
use super::selection::used_links;
use crate::base::backend::Backend;
use crate::base::error::refuse;
use crate::base::observer::Observer;
use crate::base::wording::counted;
use crate::design::optimize::Termination;
use crate::model::system::{Leader, ensure_gain, ground_of};
use crate::model::theory::Model;
use crate::network::graph::{Graph, Ground};
use crate::network::sparse::Workers;
use look::Looker;

/// A network, the leaders that it has, and how many to add.
#[derive(Clone, Debug)]
pub struct LeaderSelection {
    graph: Graph,
    /// Each node's gain before the choice.
    given: Vec<f64>,
    count: usize,
    /// That of each new leader.
    gain: f64,
}

/// What [`select_leaders`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SelectedLeaders {
    /// The indices of the new leaders, in rising order.
    pub chosen: Vec<usize>,
    /// The objective with them.
    pub value: f64,
    /// No choice of as many leaders is better than this.
    pub bound: f64,
    /// The relative distance between the two. It is 0 only for a proven optimum.
    pub gap: f64,
    /// [`Converged`](Termination::Converged) if the choice is proven optimal.
    pub termination: Termination,
    /// The choice of greedy, which takes each leader as the best in its turn.
    pub(crate) greedy: Vec<usize>,
    pub(crate) exchanges: usize,
    pub(crate) is_dense: bool,
}

impl LeaderSelection {
    /// Adds `count` leaders to the `given` ones of `graph`. Each new one has this `gain`, or with
    /// `None` holds the value exactly.
    ///
    /// # Errors
    /// If a weight is negative, the weights do not connect the network, a leader or the gain is not
    /// valid, or no node would be left to follow.
    pub fn new(graph: &Graph, given: &[Leader], count: usize, gain: Option<f64>) -> Result<Self> {
        let gain = gain.unwrap_or(f64::INFINITY);
        ensure_gain(gain, "the new leaders")?;
        used_links(graph)?;
        if !graph.conducts() {
            refuse!(
                "the links of weight 0 cut the network; give them a weight, or use --unweighted"
            );
        }
        let followers = graph.node_count() - given.len().min(graph.node_count());
        let ground = ground_of(given, graph)?;
        if !(1..followers).contains(&count) {
            refuse!(
                "{} cannot be added, since the network has {} and one must remain; ask for 1 to {}",
                counted(count, "leader"),
                counted(followers, "follower"),
                followers - 1
            );
        }
        let given = ground.map_or(vec![0.0; graph.node_count()], |ground| ground.gains().to_vec());
        Ok(Self { graph: graph.clone(), given, count, gain })
    }

    /// The given leaders together with these `added` ones; `None` if there are none.
    pub(crate) fn ground_with(&self, added: &[usize]) -> Option<Ground> {
        let mut gains = self.given.clone();
        added.iter().for_each(|&node| gains[node] = self.gain);
        Ground::new(&gains)
    }

    fn graph_with(&self, added: &[usize]) -> Graph {
        self.graph.with_ground(self.ground_with(added).as_ref())
    }

    /// The nodes that are no leaders yet.
    pub(crate) fn candidates(&self) -> Vec<usize> {
        (0..self.given.len()).filter(|&node| self.given[node] == 0.0).collect()
    }

    /// The usual rule of thumb: the candidates of the largest degrees.
    pub(crate) fn largest_degrees(&self) -> Vec<usize> {
        let (mut nodes, degrees) = (self.candidates(), self.graph.degrees());
        nodes.sort_by(|&a, &b| degrees[b].total_cmp(&degrees[a]));
        nodes.truncate(self.count);
        nodes
    }

    /// Whether the search can afford every node's exact gain, so that its greedy start is exact greedy.
    pub(crate) fn has_exact_greedy(&self, model: Model, settings: &Search) -> Result<bool> {
        let goal = Goal::new(settings.objective, model)?;
        Ok(Looker::new(self, &goal, Workers::ALONE)?.is_exact())
    }
}

/// Chooses the leaders that are best for the MSE, Σ1/λ or the least eigenvalue of the grounded
/// Laplacian, under the paper's model. It works on the CPU, with the threads of `backend`.
///
/// ```
/// use noisy_consensus::{Backend, Graph, LeaderSelection, Model, Objective, Search, select_leaders};
///
/// let selection = LeaderSelection::new(&Graph::load("karate")?, &[], 2, None)?;
/// let search = Search::new(Objective::Amse);
/// let best = select_leaders(&selection, Model::new(0.3, 2.0)?, &search, Backend::cpu(), &mut ())?;
/// assert_eq!((best.chosen, best.gap), (vec![0, 33], 0.0));
/// # anyhow::Ok(())
/// ```
///
/// # Errors
/// If the model has rounds, the objective is another, the memory is too small, or `observer` cancels.
pub fn select_leaders(
    selection: &LeaderSelection,
    model: Model,
    settings: &Search,
    backend: Backend,
    observer: &mut dyn Observer,
) -> Result<SelectedLeaders> {
    let goal = Goal::new(settings.objective, model)?;
    search::run(&Looker::new(selection, &goal, Workers::of(backend))?, settings, observer)
}
