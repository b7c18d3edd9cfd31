//! The least rate as a semidefinite program, for networks with few enough edges:
//!
//! minimize s, such that Z₁ = sI − A(w) ⪰ 0 and Z₂ = sI + A(w) ⪰ 0 for A(w) = I − 11ᵀ/n − L(w).
//!
//! It is a primal-dual interior-point method, with the direction of Helmberg, Kojima and Monteiro
//! and Mehrotra's predictor and corrector. It takes a dozen steps whatever the gap is, where a
//! smooth stand-in for the rate takes ever more. Each step factors an m×m matrix, on the CPU.

mod newton;

use std::time::Instant;

use anyhow::Result;
use tch::Tensor;

use super::feasible::FeasibleSet;
use super::{Exact, Optimum, Termination, seconds_left};
use crate::base::backend::{Backend, to_host};
use crate::base::observer::{Observer, Progress, Snapshot, stop_if_cancelled};
use crate::base::vector::{dot, scaled, zip_with};
use crate::design::problem::{Budget, Problem};
use crate::model::theory::Spectrum;
use crate::network::graph::Graph;
use crate::network::graph::laplacian::Pattern;
use crate::network::sparse::Algebra;

/// So many steps that do not narrow the gap are a stall.
const PATIENCE: usize = 4;

struct Program<'a> {
    graph: &'a Graph,
    pattern: Pattern,
    /// Whether W ≥ 0.
    is_bounded: bool,
    /// `[n, n]`: I.
    identity: Tensor,
    /// `[2, 1, 1]`: 1 and −1, the signs of L(w) in Z₁ and Z₂.
    signs: Tensor,
    /// `[2, n, n]`: Z₁ and Z₂ at w = 0 and s = 0.
    offset: Tensor,
    backend: Backend,
}

/// An iterate, or a direction to move one in.
struct Point {
    weights: Vec<f64>,
    /// s
    level: f64,
    /// `[2, n, n]`: the dual variables X₁ and X₂.
    duals: Tensor,
    /// For W ≥ 0: the dual variables of its entries on the edges, and then on the diagonal.
    multipliers: Vec<f64>,
}

impl<'a> Program<'a> {
    fn new(problem: &'a Problem, backend: Backend) -> Result<Self> {
        let graph = problem.graph();
        let nodes = graph.node_count();
        let backend = backend.on_cpu();
        backend.tune_threads((nodes.max(graph.edge_count() / 3) as f64).powi(3));
        let identity = Tensor::f_eye(nodes as i64, backend.options())?;
        let signs = backend.vector(&[1.0, -1.0])?.f_view([2, 1, 1])?;
        Ok(Self {
            graph,
            pattern: Pattern::dense(graph, backend)?,
            is_bounded: *problem.budget() == Budget::Mixing,
            offset: identity.f_sub_scalar(1.0 / nodes as f64)?.f_neg()?.f_mul(&signs)?,
            identity,
            signs,
            backend,
        })
    }

    /// `[2, n, n]`: the part of Z₁ and Z₂ that is linear in w and s.
    fn matrices(&self, point: &Point) -> Result<Tensor> {
        let laplacian = self.pattern.matrix(0.0, 1.0, &point.weights)?;
        Ok(self.identity.f_mul_scalar(point.level)?.f_addcmul(&self.signs, &laplacian)?)
    }

    /// The entries of W that must not be negative, where its rows sum to `row_sum`.
    fn entries(&self, weights: &[f64], row_sum: f64) -> Vec<f64> {
        if !self.is_bounded {
            return Vec::new();
        }
        let diagonal = self.graph.node_sums(weights).into_iter().map(|degree| row_sum - degree);
        weights.iter().copied().chain(diagonal).collect()
    }

    /// A point that is strictly feasible, as are its dual variables.
    fn start(&self, problem: &Problem) -> Result<Point> {
        let (nodes, edges) = (self.graph.node_count(), self.graph.edge_count());
        let weights = scaled(problem.interior(), 0.8);
        let share = 0.5 / nodes as f64;
        let mut multipliers = Vec::new();
        if self.is_bounded {
            let of_nodes = vec![2.0 * share; nodes];
            multipliers = [vec![4.0 * share; edges], of_nodes].concat();
        }
        let duals = self.identity.f_mul_scalar(share)?.f_repeat([2, 1, 1])?;
        Ok(Point { weights, level: 1.2, duals, multipliers })
    }

    /// A lower bound on the rate of all feasible weights. For Y = (X₁ − X₂)/tr(X₁ + X₂), the rate is
    /// at least tr(Y A(w′)). That is linear in w′, so the feasible set bounds how far it can fall.
    fn bound(&self, point: &Point, set: &FeasibleSet) -> Result<f64> {
        let total = point.duals.f_diagonal(0, 1, 2)?.f_sum(None)?.f_double_value(&[])?;
        let difference = point.duals.f_select(0, 0)?.f_sub(&point.duals.f_select(0, 1)?)?;
        let gradient = scaled(&to_host(&self.pattern.edge_forms(&difference)?)?, -total.recip());
        let at_zero =
            difference.f_mul(&self.offset.f_select(0, 1)?)?.f_sum(None)?.f_double_value(&[])?;
        let value = at_zero / total + dot(&gradient, &point.weights);
        let of_nodes = point.multipliers.get(self.graph.edge_count()..).unwrap_or_default();
        let fall = set.duality_gap(&point.weights, &gradient, scaled(of_nodes, -total.recip()));
        Ok(value - fall - 1e-13)
    }

    fn rate(&self, weights: &[f64]) -> Result<f64> {
        Ok(Spectrum::of(&self.graph.with_weights(weights.to_vec())?, self.backend)?.rate())
    }
}

pub(super) fn run(
    problem: &Problem,
    settings: &Exact,
    backend: Backend,
    observer: &mut dyn Observer,
) -> Result<Optimum> {
    let started = Instant::now();
    let program = Program::new(problem, backend)?;
    let set = FeasibleSet::new(problem, problem.graph())?;
    // While s is 1 or more, the gap is on no scale yet.
    let gap_of = |rate: f64, bound: f64| {
        if rate < 1.0 { settings.objective.gap(rate, bound) } else { f64::INFINITY }
    };

    let mut best = problem.interior().to_vec();
    let mut best_rate = program.rate(&best)?;
    let mut bound = 0.0;
    let mut gaps = Vec::new();
    let mut point = program.start(problem)?;
    let mut last_gain = 0;
    let termination = loop {
        if point.level < best_rate && set.contains(&point.weights) {
            best.clone_from(&point.weights);
            best_rate = point.level;
        }
        bound = f64::max(bound, program.bound(&point, &set)?);
        let (iteration, gap) = (gaps.len(), gap_of(best_rate, bound));
        if gap > 0.5 || gaps.last().is_some_and(|&before| gap < 0.99 * before) {
            last_gain = iteration;
        }
        gaps.push(gap);
        let seconds_left = seconds_left(&gaps, settings.gap, started.elapsed());
        let progress =
            Progress { iteration, total: None, measure: "gap", value: gap, seconds_left };
        // A resumed solve starts afresh, so only the weights so far are saved.
        observer.advanced(progress, Snapshot::default().with("best", &*best))?;
        stop_if_cancelled(observer)?;
        if gap <= settings.gap {
            break Termination::Converged;
        } else if iteration >= settings.iterations {
            break Termination::IterationLimit;
        } else if started.elapsed() >= settings.time_limit {
            break Termination::TimeLimit;
        }
        match newton::step(&program, &point)? {
            Some(next) if iteration < last_gain + PATIENCE => point = next,
            _ => break Termination::Stalled,
        }
    };

    let mut value = program.rate(&best)?;
    // An interior point leaves a trace of weight on the edges whose multiplier outweighs them.
    let thresholds: &[f64] = if program.is_bounded && gaps.len() > 1 { &[1.0, 30.0] } else { &[] };
    for threshold in thresholds {
        let unit = threshold / program.graph.node_count() as f64;
        let sharp =
            zip_with(
                &best,
                &point.multipliers,
                |weight, z| if z > unit * weight { 0.0 } else { weight },
            );
        let rate = program.rate(&sharp)?;
        if rate <= value || gap_of(rate, bound) <= settings.gap {
            (best, value) = (sharp, rate);
            break;
        }
    }
    let gap = gap_of(value, bound);
    gaps.pop();
    gaps.push(gap);
    Ok(Optimum {
        graph: problem.graph().with_weights(best)?,
        value,
        bound: bound.min(value),
        gap,
        gaps,
        termination: if gap <= settings.gap { Termination::Converged } else { termination },
        algebra: Algebra::Dense,
    })
}
