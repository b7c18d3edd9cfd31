//! The provably best weights: a primal-dual interior-point method whose every iterate is feasible
//! and yields a bound on the optimum. docs/exact-method.md has the argument.

mod dense;
mod elimination;
mod evaluator;
mod feasible;
mod merit;
mod newton;
mod solver;
mod sparse;

#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

use anyhow::Result;
use serde::{Deserialize, Serialize};

use self::merit::Merit;
use crate::backend::Backend;
use crate::error::refuse;
use crate::graph::Graph;
use crate::observer::{Observer, Snapshot};
use crate::problem::{Budget, Problem};
use crate::sparse::{Algebra, Cost};
use crate::theory::DENSE_LIMIT;
use crate::wording::{gigabytes, listed};

/// Up to this many nodes, a dense solve takes less time than fitting the poles does.
const ALWAYS_DENSE: usize = 150;
const TRAIN_INSTEAD: &str = "train the MSE instead, with --method du-em";

/// What the weights should be best at.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Objective {
    /// The least MSE at the target time, or after the last round.
    Mse,
    /// The least Σ1/λ: the least AMSE, and the least total effective resistance. In rounds, the least
    /// steady deviation Σ 1/(1 − μ²).
    Amse,
    /// The greatest λ₂: the fastest consensus without noise.
    Connectivity,
    /// In rounds, the least ‖W − 11ᵀ/n‖₂: the fastest mixing.
    Rate,
}

/// The settings of [`solve`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Exact {
    /// What to optimize.
    pub objective: Objective,
    /// The relative gap between the value and its bound at which to stop.
    pub gap: f64,
    /// The most Newton steps.
    pub iterations: usize,
    /// The longest time to go on.
    pub time_limit: Duration,
    /// Sparse factors serve the MSE, unless the weights are signed, and Σ1/λ.
    pub algebra: Algebra,
}

/// Why the solver stopped.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Termination {
    /// The bound proves that the gap is as small as was asked.
    Converged,
    /// The iterations ran out.
    IterationLimit,
    /// The time ran out.
    TimeLimit,
    /// Rounding keeps the gap from closing further.
    Stalled,
}

/// Feasible weights, and the proof of how good they are.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Optimum {
    /// The network with the best weights found. They meet the budget to 1e-9, and are ≥ 0
    /// unless they may be signed.
    pub graph: Graph,
    /// Their value of the objective.
    pub value: f64,
    /// No feasible weights do better: a lower bound, or for λ₂ an upper one.
    pub bound: f64,
    /// |value − bound| / value; for the rate, |value − bound| / (1 − value).
    pub gap: f64,
    /// The gap at the start and after each iteration.
    pub gaps: Vec<f64>,
    /// Why the solver stopped.
    pub termination: Termination,
    /// What found these weights: dense or sparse.
    pub algebra: Algebra,
}

impl Exact {
    /// The defaults for `objective`.
    pub fn new(objective: Objective) -> Self {
        let gap = if matches!(objective, Objective::Connectivity | Objective::Rate) {
            1e-3
        } else {
            1e-5
        };
        Self {
            objective,
            gap,
            iterations: 500,
            time_limit: Duration::from_secs(3600),
            algebra: Algebra::Auto,
        }
    }

    /// The merit for the sparse evaluator, if that is the one to use.
    fn sparse_merit(&self, problem: &Problem, backend: Backend) -> Result<Option<Merit>> {
        let (graph, nodes) = (problem.graph(), problem.graph().node_count());
        // Signed weights have no bound on the spectrum, within which a fit could hold.
        let merit = Merit::from_traces(self.objective, problem.model())
            .filter(|_| *problem.budget() != Budget::Signed);
        let is_chosen = match self.algebra {
            Algebra::Sparse if merit.is_none() => refuse!(
                "sparse factors serve the MSE, unless it is --signed, and in continuous time Σ1/λ; leave exact.algebra out"
            ),
            Algebra::Auto if merit.is_none() || nodes <= ALWAYS_DENSE => false,
            Algebra::Auto => {
                nodes > DENSE_LIMIT
                    || Cost::of(graph, backend)?.seconds < dense::seconds(nodes, backend)
            }
            chosen => chosen == Algebra::Sparse,
        };
        Ok(merit.filter(|_| is_chosen))
    }

    /// Refuses a network that is too large for dense matrices.
    fn check_dense(graph: &Graph, backend: Backend) -> Result<()> {
        let (n, m) = (graph.node_count() as f64, graph.edge_count() as f64);
        let bytes = 112.0 * n * n + (200.0 + 16.0 * newton::CG_LIMIT as f64) * m;

        if graph.node_count() > DENSE_LIMIT {
            refuse!(
                "here the exact method needs dense matrices, and so takes at most {DENSE_LIMIT} nodes; \
                 these {n} would need about {} of memory. You can {TRAIN_INSTEAD}",
                gigabytes(bytes)
            );
        }
        backend.ensure_memory(bytes, "the exact method", TRAIN_INSTEAD)
    }

    pub(crate) fn check(&self, problem: &Problem, backend: Backend) -> Result<()> {
        if !(self.gap > 0.0 && self.gap < 1.0) {
            refuse!("`gap` is {}; it must be between 0 and 1", self.gap);
        }
        if !problem.links().are_perfect() {
            refuse!("no optimum can be proven on lossy or noisy links; train the weights instead");
        }
        match (self.objective, problem.model().rounds()) {
            (Objective::Rate, None) => refuse!(
                "the objective `rate` is for rounds; add --rounds K, or use --objective connectivity"
            ),
            (Objective::Connectivity, Some(_)) => refuse!(
                "the objective `connectivity` is for continuous time; with rounds use --objective rate"
            ),
            _ => {}
        }
        match self.sparse_merit(problem, backend)? {
            Some(_) => Cost::of(problem.graph(), backend)?.ensure_memory(TRAIN_INSTEAD)?,
            None => Self::check_dense(problem.graph(), backend)?,
        }
        if self.objective != Objective::Mse && !problem.free_graph().conducts() {
            let forced = problem.interior().iter().enumerate().filter(|(_, w)| **w == 0.0);
            refuse!(
                "these degrees force {} to zero, which cuts the network: λ₂ is 0 and Σ1/λ infinite \
                 for all feasible weights. Change the degrees, or use --objective mse",
                listed(forced.map(|(edge, _)| problem.graph().end_names(edge).join("–")), 8)
            );
        }
        Ok(())
    }
}

/// Finds the best weights for `problem`, with a bound that proves it.
///
/// # Errors
/// If neither dense matrices nor a sparse factor fit, the objective is infinite for
/// all feasible weights, or `observer` cancels. A limit that is hit is no error: see
/// [`Optimum::termination`].
pub fn solve(
    problem: &Problem,
    settings: &Exact,
    backend: Backend,
    observer: &mut dyn Observer,
) -> Result<Optimum> {
    settings.check(problem, backend)?;
    let (graph, mut saved) = (problem.free_graph(), observer.restore());
    let (started, mut settings) = (Instant::now(), settings.clone());
    let was_dense =
        saved.as_ref().is_some_and(|state| state.number(solver::SPARSE).ok() != Some(1.0));
    if !was_dense && let Some(merit) = settings.sparse_merit(problem, backend)? {
        let evaluator = sparse::Sparse::new(&graph, merit, backend)?;
        let optimum =
            solver::run(problem, &graph, merit, &evaluator, &settings, saved.take(), observer)?;
        // Where the fit cannot reach the gap, eigenvalues still can.
        let may_retry =
            settings.algebra == Algebra::Auto && Exact::check_dense(&graph, backend).is_ok();
        if optimum.termination != Termination::Stalled || !may_retry {
            return Ok(optimum);
        }
        settings.time_limit = settings.time_limit.saturating_sub(started.elapsed());
    }
    let merit = Merit::new(settings.objective, problem.model());
    solver::run(
        problem,
        &graph,
        merit,
        &dense::Dense::new(&graph, backend)?,
        &settings,
        saved,
        observer,
    )
}

/// The best weights in the `state` of an unfinished [`solve`]; `None` for another stage's state.
pub(crate) fn best_so_far(problem: &Problem, state: &Snapshot) -> Option<Graph> {
    problem.graph().with_weights(problem.on_all_edges(state.series("best").ok()?)).ok()
}
