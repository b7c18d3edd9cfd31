//! What a training needs, found before any work: stable steps and memory.

use anyhow::Result;

use super::{Estimator, Optimizer, Parameters, Penalties, Training};
use crate::backend::Backend;
use crate::dynamics::rounds::ExactWay;
use crate::dynamics::{Scheme, safe_steps, segments};
use crate::error::refuse;
use crate::problem::Problem;
use crate::theory::largest_eigenvalue;
use crate::wording::brief;

/// More steps than this would take days.
const STEP_LIMIT: usize = 10_000_000;

impl Training {
    /// Refuses, before any work, settings that cannot succeed on `problem`.
    pub(crate) fn check(&self, problem: &Problem, backend: Backend) -> Result<()> {
        let Penalties { symmetry, row_sum, budget, mask } = self.penalties;
        let positive =
            [self.learning_rate, self.tolerance].iter().all(|x| x.is_finite() && *x > 0.0);
        if !positive || [self.steps, self.batch, self.iterations].contains(&0) {
            refuse!("steps, batch, iterations, learning_rate and tolerance must be finite and > 0");
        }
        if ![symmetry, row_sum, budget, mask].iter().all(|x| x.is_finite() && *x >= 0.0) {
            refuse!("the penalties must be finite and ≥ 0");
        }
        let graph = problem.graph();
        let (n, m, batch) =
            (graph.node_count() as f64, graph.edge_count() as f64, self.batch as f64);
        let history = 32.0 * self.iterations as f64;
        let suits_lbfgs =
            self.estimator == Estimator::Moments && problem.model().rounds().is_some();
        if self.optimizer == Optimizer::Lbfgs && !suits_lbfgs {
            refuse!("L-BFGS needs the exact moments of rounds; set training.optimizer = \"adam\"");
        }
        if self.estimator == Estimator::Probes {
            if self.parameters == Parameters::Matrix || problem.model().rounds().is_some() {
                refuse!(
                    "probes train one weight for each edge, in continuous time; use training.estimator = \"paths\" or \"moments\""
                );
            }
            super::probes::degree(problem.model(), graph.eigenvalue_bound(problem.interior()))?;
            return backend.ensure_memory(
                32.0 * n * batch + 400.0 * m + history,
                "this training",
                "lower training.batch",
            );
        }
        if let Some(rounds) = problem.model().rounds() {
            let state = self.bytes_of_state(problem)?;
            let weights = 700.0 * m * if self.schedule { rounds as f64 } else { 1.0 };
            let bytes = state * (4.0 * (rounds as f64).sqrt() + 8.0) + weights + history;
            return backend.ensure_memory(
                bytes,
                "this training",
                "lower --rounds, or set training.estimator = \"paths\"",
            );
        }
        if self.schedule {
            refuse!("a schedule needs a model in rounds; add --rounds K");
        }
        if self.parameters == Parameters::Edges {
            let steps = self.edge_steps(problem, graph.eigenvalue_bound(problem.interior()))?;
            if self.estimator == Estimator::Moments {
                let bytes = (16.0 * f64::from(steps.ilog2()) + 80.0) * n * n + history;
                return backend.ensure_memory(
                    bytes,
                    "this training",
                    "set training.estimator = \"paths\"",
                );
            }
            let held = segments::segment_length(steps) as f64;
            let bytes = 4.0 * n * batch * (2.0 * held + 10.0) + (40.0 * held + 400.0) * m + history;
            return backend.ensure_memory(bytes, "this training", "lower training.batch");
        }
        let squarings = f64::from(self.steps.ilog2());
        let noise = match self.estimator {
            Estimator::Paths => 13.0 * batch * (self.steps as f64 + 16.0) * n,
            _ => 0.0,
        };
        let remedy =
            "lower training.batch or dynamics.steps, or set training.parameters = \"edges\"";
        backend.ensure_memory(
            noise + (40.0 * squarings + 500.0) * n * n + history,
            "this training",
            remedy,
        )?;
        let reference = graph.with_weights(problem.interior().to_vec())?;
        Scheme::new(problem.model(), self.steps).ensure_stable(largest_eigenvalue(&reference)?)
    }

    /// What one round of a training holds. Refuses what the protocol cannot be trained with.
    fn bytes_of_state(&self, problem: &Problem) -> Result<f64> {
        let (graph, protocol) = (problem.graph(), problem.protocol());
        if self.schedule {
            protocol.ensure_takes_schedule()?;
        }
        if self.estimator != Estimator::Moments {
            return Ok(32.0 * graph.edge_count() as f64 * self.batch as f64);
        }
        let channel = problem.channel()?;
        let side = if channel.has_bursts() { None } else { protocol.node().moment_size(graph) };
        let entries = ExactWay::of(protocol, channel).map(|(_, entries)| entries);
        match entries.or(side.map(|side| side * side)) {
            Some(entries) => Ok(8.0 * entries as f64),
            None => refuse!(
                "{} has no exact moments on these links; set training.estimator = \"paths\"",
                protocol.name()
            ),
        }
    }

    /// The steps that edge training takes while no eigenvalue is above `bound`.
    pub(super) fn edge_steps(&self, problem: &Problem, bound: f64) -> Result<usize> {
        match safe_steps(problem.model(), bound, self.steps) {
            // A doubling costs so little that the steps can be accurate, not just stable.
            steps if self.estimator == Estimator::Moments && steps < 1 << 40 => {
                Ok(safe_steps(problem.model(), 2.0 * bound, self.steps).next_power_of_two())
            }
            steps @ ..=STEP_LIMIT => Ok(steps),
            steps => refuse!(
                "a stable recursion would take {} steps; lower --time or the weights, or use the \
                 exact method",
                brief(steps as f64)
            ),
        }
    }
}
