//! The greedy choice: after the strongest links that connect the network, each is the best in its turn.

use std::time::Instant;

use anyhow::Result;

use super::dense::{ALWAYS_DENSE, Dense};
use super::goal::Goal;
use super::pool::{Choice, Pool};
use super::selection::Selection;
use super::strategy::Strategy;
use super::{Search, rank_one};
use crate::base::observer::{Observer, stop_if_cancelled};
use crate::design::optimize::Objective;
use crate::model::theory::Model;
use crate::network::graph::Graph;

/// Exact greedy is run if it is predicted to take no longer.
const GREEDY_SECONDS: f64 = 3.0;
/// The same with updates of rank one, whose start the search cannot match in that time.
const RANK_ONE_SECONDS: f64 = 15.0;

impl Selection {
    /// Whether [`greedy`] is quick enough, and has any link to choose beyond those that connect.
    pub(crate) fn affords_greedy(&self, objective: Objective) -> bool {
        self.affords_decompositions(objective) || self.affords_updates(objective)
    }

    fn affords_updates(&self, objective: Objective) -> bool {
        let (nodes, parts) = (self.fixed.node_count(), Pool::parts_of(&self.fixed).1);
        let steps = self.count + 1 - parts;
        let is_quick = rank_one::seconds(nodes, steps) <= RANK_ONE_SECONDS;
        objective == Objective::Amse && steps > 0 && is_quick && (parts == 1 || self.is_listed())
    }

    /// The same with an eigendecomposition for each link, which serves every objective.
    pub(super) fn affords_decompositions(&self, objective: Objective) -> bool {
        let nodes = self.fixed.node_count();
        let parts = Pool::parts_of(&self.fixed).1;
        let steps = self.count + 1 - parts;
        let step = Dense::step_seconds(nodes, self.candidate_count(), objective == Objective::Mse);
        let is_quick = nodes <= ALWAYS_DENSE || steps as f64 * step <= GREEDY_SECONDS;
        self.is_listed() && steps > 0 && is_quick
    }
}

/// Exact greedy; `None` if the candidates are too many to list.
pub(crate) fn greedy(
    selection: &Selection,
    model: Model,
    settings: &Search,
    observer: &dyn Observer,
) -> Result<Option<Graph>> {
    if !selection.affords_decompositions(settings.objective)
        && selection.affords_updates(settings.objective)
    {
        return rank_one::greedy(selection, settings.deadline(0.0), observer).map(Some);
    }
    let Some(pool) = selection.pool() else { return Ok(None) };
    let goal = Goal::new(settings.objective, model)?;
    let dense = Dense { pool: &pool, goal: &goal };
    let choice = in_batches(&pool, &dense, pool.count, settings.deadline(0.0), observer)?;
    Ok(Some(pool.network(&choice)))
}

/// The greedy choice of `strategy`, which looks at the network anew in each of so many `batches`.
/// When the time is over, the strongest of the other links fill it up.
pub(super) fn in_batches(
    pool: &Pool,
    strategy: &dyn Strategy,
    batches: usize,
    deadline: Instant,
    observer: &dyn Observer,
) -> Result<Choice> {
    let by_weight = pool.by_weight();
    let connectors = pool.connectors(&by_weight);
    let mut count = connectors.len();
    let mut position = strategy.position(pool.choice_of(connectors))?;
    let all = vec![true; pool.len()];
    for batch in batch_sizes(pool.count - count, batches) {
        if Instant::now() > deadline {
            break;
        }
        stop_if_cancelled(observer)?;
        observer.evaluating("the greedy choice", count, pool.count);
        position = strategy.grown(&position, batch, &all)?;
        count += batch;
    }
    Ok(pool.completed(position.choice, &by_weight))
}

/// They sum to `total`. The first are the smallest, since the first links change the most.
pub(super) fn batch_sizes(total: usize, batches: usize) -> Vec<usize> {
    if batches >= total {
        return vec![1; total];
    }
    let end_of = |batch: usize| batch + (total - batches) * batch * batch / (batches * batches);
    (0..batches).map(|batch| end_of(batch + 1) - end_of(batch)).collect()
}
