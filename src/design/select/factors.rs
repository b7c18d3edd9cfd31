//! Which sparse matrix is factored for a choice, and what that costs.

use anyhow::Result;

use super::dense::{ALWAYS_DENSE, Dense};
use super::goal::Goal;
use super::pool::Pool;
use super::strategy::Strategy;
use crate::network::graph::Graph;
use crate::network::sparse::{Cost, Workers};

/// Dense algebra serves as long as one exchange is predicted to take no longer than this.
const DENSE_SECONDS: f64 = 0.5;

pub(super) struct Factors<'a> {
    pub pool: &'a Pool,
    /// Whether one pattern holds all candidates. The selected inverse then gives all their resistances.
    pub holds_all: bool,
    /// The entries of a factor.
    pub entries: f64,
    pub workers: Workers,
    cost: Cost,
    /// That of a factor with all candidates; `None` if the memory cannot hold one.
    cost_of_all: Option<Cost>,
}

impl<'a> Factors<'a> {
    /// `None` if the network is small enough for dense algebra.
    pub(super) fn unless_dense(
        pool: &'a Pool,
        goal: &Goal,
        workers: Workers,
    ) -> Result<Option<Self>> {
        let is_quick = pool.count > 0 && Dense { pool, goal }.seconds() <= DENSE_SECONDS;
        if pool.nodes() <= ALWAYS_DENSE || is_quick {
            return Ok(None);
        }
        Self::new(pool, &pool.first_of(&pool.by_weight()), workers).map(Some)
    }

    /// `typical` is a choice whose factor stands for all.
    pub(super) fn new(pool: &'a Pool, typical: &[bool], workers: Workers) -> Result<Self> {
        let chosen = pool.network(typical);
        let (whole, part) = (Cost::of(&pool.all)?, Cost::of(&chosen)?);
        part.ensure_memory("choose fewer links, or use a part of the network")?;
        let cost_of_all = whole.ensure_memory("").is_ok().then_some(whole);
        let holds_all = cost_of_all.is_some() && whole.seconds <= 0.3 + 4.0 * part.seconds;
        let (graph, cost) = if holds_all { (&pool.all, whole) } else { (&chosen, part) };
        Ok(Self { pool, holds_all, entries: graph.ordering()?.entries, workers, cost, cost_of_all })
    }

    /// The graph to factor, and its weights.
    pub(super) fn pattern(&self, choice: &[bool]) -> (Graph, Vec<f64>) {
        if self.holds_all {
            return (self.pool.all.clone(), self.pool.weights_at(choice.iter().copied()));
        }
        let graph = self.pool.network(choice);
        let weights = graph.weights().to_vec();
        (graph, weights)
    }

    /// Of one real factor with its selected inverse, on one core.
    pub(super) fn seconds(&self) -> f64 {
        let ordering = if self.holds_all { 0.0 } else { 4e-6 * self.pool.nodes() as f64 };
        0.5 * self.cost.seconds + ordering
    }

    /// Of the cost and its slopes with all candidates; `None` if the memory cannot hold their factor.
    pub(super) fn seconds_for_all(&self, goal: &Goal) -> Option<f64> {
        let factors = if matches!(goal, Goal::Mse(_)) { 2.0 } else { 0.5 };
        Some(factors * self.cost_of_all?.seconds)
    }

    /// Of the factors for all poles of the MSE.
    pub(super) fn seconds_for_poles(&self) -> f64 {
        2.0 * self.cost.seconds + self.seconds()
    }
}
