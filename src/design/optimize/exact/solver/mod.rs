//! The primal-dual interior-point iteration, for any merit, feasible set and evaluator.

mod step;

use std::time::{Duration, Instant};

use anyhow::Result;

use super::evaluator::{Derivatives, Evaluator, Factors};
use super::feasible::FeasibleSet;
use super::merit::Merit;
use super::newton::Preconditioner;
use super::{Exact, Optimum, Termination, seconds_left};
use crate::base::error::bad_input;
use crate::base::observer::{Observer, Progress, Snapshot, stop_if_cancelled};
use crate::base::vector::{dot, scaled, zip_with};
use crate::design::problem::Problem;
use crate::network::graph::Graph;
use crate::network::sparse::Algebra;

/// The factor by which the continuation sharpens a merit once it is nearly minimized.
const SHARPENING: f64 = 3.0;
/// A given start moves so far towards the usual one, since the iterates must be > 0.
const INWARD: f64 = 0.003;
/// So many iterations that neither narrow the gap nor lower the merit are a stall.
const PATIENCE: usize = 25;

/// The name in a saved state that says whether it came from the sparse evaluator.
pub(super) const SPARSE: &str = "sparse";

type Point<'a> = Box<dyn Factors + 'a>;

/// `graph` is the problem's network on the edges that can carry weight.
pub(super) fn run(
    problem: &Problem,
    graph: &Graph,
    merit: Merit,
    evaluator: &dyn Evaluator,
    settings: &Exact,
    saved: Option<Snapshot>,
    observer: &mut dyn Observer,
) -> Result<Optimum> {
    let set = FeasibleSet::new(problem, graph)?;
    let (mut solver, mut point) =
        Solver::start(problem, graph, &set, merit, evaluator, settings, saved)?;
    if merit.is_perfect(point.spectral()) {
        solver.bound = solver.best_cost;
        return solver.into_optimum(problem, Termination::Converged);
    }
    let (termination, diagonal) = loop {
        let derivatives = point.derivatives(solver.merit)?;
        let (preconditioner, fall) = solver.certify(&*point, &derivatives);
        solver.report(observer)?;
        if let Some(termination) = solver.termination() {
            break (termination, derivatives.diagonal);
        }
        if solver.is_inaccurate(&*point, fall) {
            break (Termination::Stalled, derivatives.diagonal);
        }
        if solver.sharpen(fall) {
            continue;
        }
        let Some(next) = solver.step(&*point, &derivatives, &preconditioner, fall, observer)?
        else {
            break (Termination::Stalled, derivatives.diagonal);
        };
        drop(derivatives);
        point = next;
    };
    // After a head start, a loose gap tells too little of the idle edges to repay another factor.
    if settings.start.is_none() || settings.gap < 1e-3 {
        solver.switch_off_idle_edges(&diagonal)?;
    }
    solver.into_optimum(problem, termination)
}

struct Solver<'a> {
    set: &'a FeasibleSet<'a>,
    evaluator: &'a dyn Evaluator,
    settings: &'a Exact,
    merit: Merit,
    /// The iterate x > 0, and the multipliers z > 0 of x ≥ 0 (none at first).
    variables: Vec<f64>,
    multipliers: Vec<f64>,
    /// The best feasible weights so far, their cost, and the best bound on any cost.
    best: Vec<f64>,
    best_cost: f64,
    bound: f64,
    gaps: Vec<f64>,
    /// The last iteration whose step lowered the merit by more than rounding can.
    last_descent: usize,
    started: Instant,
    /// The time taken before an interruption.
    spent_before: Duration,
}

/// The iterate with which a `given` start begins.
pub(super) fn moved_inward(given: &[f64], centre: &[f64]) -> Vec<f64> {
    zip_with(given, centre, |given, centre| given + INWARD * (centre - given))
}

/// The factors at `weights`, unless the objective is infinite there as far as rounding can tell.
fn factor<'a>(
    evaluator: &'a dyn Evaluator,
    merit: Merit,
    weights: &[f64],
) -> Result<Option<Point<'a>>> {
    Ok(evaluator
        .factor(merit, weights)?
        .filter(|point| merit.cost(point.spectral()) < f64::INFINITY))
}

impl<'a> Solver<'a> {
    fn start(
        problem: &Problem,
        graph: &Graph,
        set: &'a FeasibleSet,
        merit: Merit,
        evaluator: &'a dyn Evaluator,
        settings: &'a Exact,
        saved: Option<Snapshot>,
    ) -> Result<(Self, Point<'a>)> {
        let (started, mut start) = (Instant::now(), set.start(problem));
        if let Some(given) = &settings.start {
            start = moved_inward(given, &start);
        }
        let variables = match &saved {
            Some(state) => state.array("weights", set.variables(&start).len())?.to_vec(),

            None => set.variables(&start),
        };
        let weights = set.weights(&variables);
        let point = factor(evaluator, merit, &weights)?.ok_or_else(|| {
            bad_input!("λ₂ is zero in double precision; narrow the range of the degrees")
        })?;
        let differs_from_own =
            graph.weights().iter().zip(&weights).any(|(own, w)| (own / w - 1.0).abs() > 1e-9);
        let mut solver = Self {
            set,
            evaluator,
            settings,
            merit: merit.at_start(point.spectral()),
            variables,
            multipliers: Vec::new(),
            best: weights,
            best_cost: merit.cost(point.spectral()),
            bound: f64::NEG_INFINITY,
            gaps: Vec::new(),
            last_descent: 0,
            started,
            spent_before: Duration::ZERO,
        };
        match saved {
            Some(state) => solver.restore(&state)?,
            // The answer must not be worse than the weights that the user already has.
            None if differs_from_own => drop(
                solver
                    .adopt_if(graph.weights().to_vec(), |solver, cost| cost < solver.best_cost)?,
            ),
            None => {}
        }
        Ok((solver, point))
    }

    fn restore(&mut self, state: &Snapshot) -> Result<()> {
        self.multipliers = state.array("multipliers", self.variables.len())?.to_vec();
        self.best = state.array("best", self.best.len())?.to_vec();
        (self.best_cost, self.bound) = (state.number("best-cost")?, state.number("bound")?);
        self.merit = self.merit.sharpened(state.number("sharpness")?);
        self.gaps = state.series("gaps")?.to_vec();
        self.last_descent = state.number("last-descent").unwrap_or(0.0) as usize;
        self.spent_before = Duration::try_from_secs_f64(state.number("seconds")?)?;
        Ok(())
    }

    fn report(&mut self, observer: &mut dyn Observer) -> Result<()> {
        let state = Snapshot::default()
            .with("weights", &*self.variables)
            .with("multipliers", &*self.multipliers)
            .with("best", &*self.best)
            .with("best-cost", [self.best_cost])
            .with("bound", [self.bound])
            .with("sharpness", [self.merit.sharpness()])
            .with("gaps", &*self.gaps)
            .with(SPARSE, [f64::from(self.evaluator.is_sparse())])
            .with("last-descent", [self.last_descent as f64])
            .with("seconds", [self.spent().as_secs_f64()]);
        let (iteration, value) = (self.gaps.len(), self.merit.gap(self.best_cost, self.bound));
        self.gaps.push(value);
        let seconds_left = seconds_left(&self.gaps, self.settings.gap, self.spent());
        observer.advanced(
            Progress { iteration, total: None, measure: "gap", value, seconds_left },
            state,
        )?;
        stop_if_cancelled(observer)
    }

    fn into_optimum(mut self, problem: &Problem, termination: Termination) -> Result<Optimum> {
        let gap = self.merit.gap(self.best_cost, self.bound);
        self.gaps.pop();
        self.gaps.push(gap);
        Ok(Optimum {
            graph: problem.graph().with_weights(problem.on_all_edges(&self.best))?,
            value: self.merit.objective(self.best_cost),
            bound: self.merit.objective(self.bound.min(self.best_cost)),
            termination: if gap <= self.settings.gap {
                Termination::Converged
            } else {
                termination
            },
            gap,
            gaps: self.gaps,
            algebra: if self.evaluator.is_sparse() { Algebra::Sparse } else { Algebra::Dense },
        })
    }

    fn spent(&self) -> Duration {
        self.spent_before + self.started.elapsed()
    }

    fn termination(&self) -> Option<Termination> {
        let iterations = self.gaps.len() - 1;
        let gap = self.gaps[iterations];
        // A gap of 1 hides progress: the bound is still orders of magnitude away.
        let stuck = iterations > self.last_descent + PATIENCE
            && gap < 0.5
            && gap > 0.999 * self.gaps[iterations - PATIENCE];
        [
            (gap <= self.settings.gap, Termination::Converged),
            (iterations >= self.settings.iterations, Termination::IterationLimit),
            (self.spent() >= self.settings.time_limit, Termination::TimeLimit),
            (stuck, Termination::Stalled),
        ]
        .into_iter()
        .find_map(|(holds, termination)| holds.then_some(termination))
    }

    /// Raises the bound with what the current point proves. Returns the preconditioner of the next
    /// step, and the duality gap: the most by which the merit's tangent can still fall.
    fn certify(
        &mut self,
        point: &dyn Factors,
        derivatives: &Derivatives,
    ) -> (Preconditioner<'a>, f64) {
        let (set, weights) = (self.set, self.set.weights(&self.variables));
        let (gradient, slope) =
            (set.padded(&derivatives.gradient), dot(&derivatives.gradient, &weights));
        if self.multipliers.is_empty() {
            let affine_scaling =
                Preconditioner::new(set, self.variables.iter().map(|x| x * x).collect());
            let mut reduced = gradient.clone();
            let fall = set.duality_gap(
                &weights,
                &derivatives.gradient,
                affine_scaling.project(&mut reduced),
            );
            let plausible = if self.merit.may_rise_with_weights() {
                slope.abs().max(0.1)
            } else {
                set.plausible_fall(slope)
            };
            let barrier =
                |share: f64| share * fall.min(plausible).max(1e-15) / self.variables.len() as f64;
            self.multipliers = match self.settings.start {
                None => self.variables.iter().map(|x| barrier(0.3) / x).collect(),
                // Near the optimum, the reduced gradient already shows which edges are idle.
                Some(_) => zip_with(&self.variables, &reduced, |x, g| (barrier(0.02) / x).max(g)),
            };
        }
        let diagonal = set.padded(&derivatives.diagonal);
        let preconditioner = Preconditioner::new(
            set,
            zip_with(&diagonal, &self.barrier_hessian(), |h, s| (h + s).recip()),
        );
        let prices =
            preconditioner.project(&mut zip_with(&gradient, &self.multipliers, |g, z| g - z));
        let fall = set.duality_gap(&weights, &derivatives.gradient, prices);
        self.bound = self.bound.max(self.merit.cost_bound(
            point.spectral(),
            slope,
            point.accuracy().charged(fall, set.diameter()),
        ));
        (preconditioner, fall)
    }

    /// Whether the evaluator's error is nearly all of the gap, and too large for the one asked for.
    fn is_inaccurate(&self, point: &dyn Factors, fall: f64) -> bool {
        let error = point.accuracy().charged(0.0, self.set.diameter());
        let best_bound = self.merit.cost_bound(point.spectral(), 0.0, error);
        error > fall
            && self.merit.gap(self.merit.cost(point.spectral()), best_bound)
                > 0.9 * self.settings.gap
    }

    /// z/x, the barrier's share of the Hessian.
    fn barrier_hessian(&self) -> Vec<f64> {
        zip_with(&self.multipliers, &self.variables, |z, x| z / x)
    }

    /// Moves on to a sharper merit if this one is nearly minimized, and says whether it did.
    fn sharpen(&mut self, fall: f64) -> bool {
        let before = self.merit.sharpness();
        let sharper = self.merit.sharpened(SHARPENING * before);
        let is_due = fall < 1.0 && sharper.sharpness() > before;
        if is_due {
            self.multipliers = scaled(&self.multipliers, sharper.sharpness() / before);
            self.merit = sharper;
        }
        is_due
    }

    /// The barrier leaves a trace of weight on the edges that the optimum does not use. They are
    /// those whose multiplier outweighs their curvature, and get exact zeros if the gap allows.
    fn switch_off_idle_edges(&mut self, diagonal: &[f64]) -> Result<()> {
        let idleness = zip_with(self.set.on_edges(&self.barrier_hessian()), diagonal, |s, h| s / h);
        let weights = self.set.weights(&self.variables);
        for threshold in [1.0, 30.0, 1000.0] {
            if self.gaps.len() == 1 || !idleness.iter().any(|&idle| idle > threshold) {
                break;
            }
            let kept =
                zip_with(&weights, &idleness, |w, idle| if idle > threshold { 0.0 } else { w });
            let is_good = |solver: &Self, cost: f64| {
                cost <= solver.best_cost
                    || solver.merit.gap(cost, solver.bound) <= solver.settings.gap
            };
            if let Some(weights) = self.set.with_zeros_of(kept)
                && self.adopt_if(weights, is_good)?
            {
                break;
            }
        }
        Ok(())
    }

    /// Makes the feasible `weights` the best ones if `accept` takes their cost.
    fn adopt_if(&mut self, weights: Vec<f64>, accept: impl Fn(&Self, f64) -> bool) -> Result<bool> {
        let point = factor(self.evaluator, self.merit, &weights)?;
        let cost =
            point.map(|point| self.merit.cost(point.spectral())).filter(|&cost| accept(self, cost));
        if let Some(cost) = cost {
            (self.best, self.best_cost) = (weights, cost);
        }
        Ok(cost.is_some())
    }
}
