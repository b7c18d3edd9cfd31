//! The provably best weights: a primal-dual interior-point method whose every iterate is feasible
//! and yields a bound on the optimum. docs/exact-method.md has the argument.

mod coherence;
mod dense;
mod elimination;
mod evaluator;
mod feasible;
mod merit;
mod newton;
mod newton_on_gpu;
mod semidefinite;
mod solver;
mod sparse;
mod stable;

#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use self::merit::Merit;
use super::{Objective, Termination};
use crate::base::backend::Backend;
use crate::base::error::refuse;
use crate::base::observer::{Observer, OnlyCancels, Snapshot};
use crate::base::wording::{gigabytes, listed};
use crate::design::problem::{Budget, Problem};
use crate::network::graph::Graph;
use crate::network::route::{DENSE_LIMIT, Router, Way, suits_semidefinite};
use crate::network::sparse::{Algebra, Cost};

pub(crate) use stable::stable_start;

const TRAIN_INSTEAD: &str = "train the MSE instead, with --method du-em";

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
    /// Under the paper's model, sparse factors serve Σ1/λ and all errors, unless the weights are signed.
    pub algebra: Algebra,
    /// The way that a job's route has chosen.
    pub(crate) way: Option<Way>,
    /// Weights ≥ 0 with the problem's degree sum, near which to start.
    pub(crate) start: Option<Vec<f64>>,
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
        Self {
            objective,
            gap: objective.default_gap(),
            iterations: 500,
            time_limit: Duration::from_secs(3600),
            algebra: Algebra::Auto,
            way: None,
            start: None,
        }
    }

    /// The merit that sparse factors can give for `problem`.
    fn merit_from_traces(&self, problem: &Problem) -> Option<Merit> {
        // Signed weights have no bound on the spectrum, within which a fit could hold.
        if problem.is_signed() {
            return None;
        }
        Merit::from_traces(self.objective, problem)
    }

    /// Whether the objective is known to be convex on `problem`, so that an optimum can be proven.
    pub(crate) fn has_proof(&self, problem: &Problem) -> bool {
        Merit::of(self.objective, problem).is_some()
    }

    /// Whether `problem` is solved as a semidefinite program.
    pub(crate) fn is_semidefinite(&self, problem: &Problem) -> bool {
        let is_hard = *problem.budget() == Budget::Signed || self.gap < 1e-4;
        self.objective == Objective::Rate && suits_semidefinite(problem.graph(), is_hard)
    }

    pub(crate) fn may_factor(&self, problem: &Problem) -> bool {
        self.merit_from_traces(problem).is_some()
    }

    /// The merit for the sparse evaluator, if that is the one to use.
    fn sparse_merit(&self, problem: &Problem, backend: Backend) -> Result<Option<Merit>> {
        let router = Router { graph: problem.graph(), algebra: self.algebra, backend };
        if router.solver(self.may_factor(problem), self.way)?.way != Way::Sparse {
            return Ok(None);
        }
        match self.merit_from_traces(problem) {
            None => refuse!(
                "sparse factors serve only the paper's model: the MSE, unless it is --signed, and in continuous time Σ1/λ, steady and time-average; leave exact.algebra out"
            ),
            merit => Ok(merit),
        }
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
        self.objective.ensure_fits(problem.model())?;
        if !self.has_proof(problem) {
            refuse!(
                "no optimum can be proven on lossy or noisy links, for a protocol with memory, or where a \
         variant's objective is not known to be convex; train the weights instead"
            );
        }
        if let (Ok(_), true) = (problem.system(), self.objective == Objective::Steady) {
            problem.clone().with_objective(self.objective)?;
        }
        match self.sparse_merit(problem, backend)? {
            Some(_) => Cost::of(problem.graph())?.ensure_memory(TRAIN_INSTEAD)?,
            None => Self::check_dense(problem.graph(), backend)?,
        }
        let is_always_finite = matches!(self.objective, Objective::Mse | Objective::TimeAverage);
        if !is_always_finite && !problem.is_signed() && !free_graph(problem).conducts() {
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

/// The network on the edges that can carry weight, tied to the ground by any leaders.
fn free_graph(problem: &Problem) -> Graph {
    let graph = problem.free_graph();
    problem.system().map_or(graph.clone(), |system| system.grounded(&graph))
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
    let graph = free_graph(problem);
    let saved = observer.restore();
    let has_iterate = saved.as_ref().is_some_and(|state| state.series("multipliers").is_ok());
    if settings.is_semidefinite(problem) && !has_iterate {
        return semidefinite::run(problem, settings, backend, observer);
    }
    let started = Instant::now();
    let by_eigenvalues = |settings: &Exact, saved, observer: &mut dyn Observer| {
        let merit = Merit::of(settings.objective, problem).context("there is no proof")?;
        let (dense, mut settings) = (dense::Dense::new(&graph, backend)?, settings.clone());
        if let Merit::Delayed { .. } = merit {
            settings.start = stable_start(problem, backend, observer)?;
        }
        let evaluator: Box<dyn evaluator::Evaluator> = match merit {
            Merit::Coherence => Box::new(coherence::Coherence::new(problem, dense)?),
            _ => Box::new(dense),
        };
        solver::run(problem, &graph, merit, &*evaluator, &settings, saved, observer)
    };
    let Some(merit) = settings.sparse_merit(problem, backend)? else {
        return by_eigenvalues(settings, saved, observer);
    };

    // A saved dense state is that of a retry. The sparse solve before it is quick to repeat.
    let was_dense = |state: &Snapshot| state.number(solver::SPARSE).ok() != Some(1.0);
    let evaluator = sparse::Sparse::new(&graph, merit, backend)?;
    let (first, saved_retry) = match saved {
        Some(state) if was_dense(&state) => {
            let watcher = &mut OnlyCancels(observer);
            (solver::run(problem, &graph, merit, &evaluator, settings, None, watcher)?, Some(state))
        }
        saved => {
            (solver::run(problem, &graph, merit, &evaluator, settings, saved, observer)?, None)
        }
    };
    // Where the fit cannot reach the gap, eigenvalues still can.
    let may_retry =
        settings.algebra == Algebra::Auto && Exact::check_dense(&graph, backend).is_ok();
    let wants_retry = first.termination == Termination::Stalled || saved_retry.is_some();
    if !(wants_retry && may_retry) {
        return Ok(first);
    }
    let time_limit = settings.time_limit.saturating_sub(started.elapsed());
    let retry = by_eigenvalues(&Exact { time_limit, ..settings.clone() }, saved_retry, observer)?;
    Ok(retry.joined(first, settings))
}

impl Optimum {
    /// The better weights and the better bound of two solves. Only the MSE and Σ1/λ have two.
    fn joined(mut self, earlier: Self, settings: &Exact) -> Self {
        if self.termination == Termination::Converged {
            return self;
        }
        self.bound = self.bound.max(earlier.bound);
        if earlier.value < self.value {
            self.graph = earlier.graph;
            self.value = earlier.value;
            self.algebra = earlier.algebra;
        }
        self.gap = self.gap.min(settings.objective.gap(self.value, self.bound));
        if self.gap <= settings.gap {
            self.termination = Termination::Converged;
        }
        self
    }
}

/// The best weights in the `state` of an unfinished [`solve`]; `None` for another stage's state.
pub(crate) fn best_so_far(problem: &Problem, state: &Snapshot) -> Option<Graph> {
    problem.graph().with_weights(problem.on_all_edges(state.series("best").ok()?)).ok()
}

/// The time to the gap `goal`, if the gaps go on falling as they did in the last few iterations.
fn seconds_left(gaps: &[f64], goal: f64, spent: Duration) -> Option<f64> {
    let [before, .., latest] = gaps.last_chunk::<4>()?;
    let fall_per_iteration = (before / latest).ln() / 3.0;
    let iterations_left = (latest / goal).ln() / fall_per_iteration;
    let seconds = iterations_left * spent.as_secs_f64() / gaps.len() as f64;
    (fall_per_iteration > 0.1 && seconds > 0.0).then_some(seconds)
}
