//! Training the links' weights under a variant of the paper's model, by deep unfolding.
//!
//! The optimizer moves free variables, which stand for weights that are always on the budget.
//! Weights ≥ 0 are the variables' squares, scaled onto it. Signed weights are the start, plus the
//! part of the variables that keeps it.

use anyhow::Result;
use tch::Tensor;

use super::descent::{Estimate, Slope, descend};
use super::edges::STEP_LIMIT;
use super::{Descent, Estimator, Trained, Training, Verdict};
use crate::base::backend::{Backend, to_host};
use crate::base::error::refuse;
use crate::base::observer::Observer;
use crate::base::random::{Purpose, Stream};
use crate::base::vector::{largest, scaled, zip_with};
use crate::base::wording::brief;
use crate::design::problem::rows::RowBudget;
use crate::design::problem::{Budget, Problem, positive};
use crate::model::recursion::backward;
use crate::model::recursion::linkwise::{Batch, Linkwise};
use crate::model::recursion::{EulerMaruyama, safe_steps};
use crate::model::system::System;

/// The steps in the time 1/λₙ. Doubling makes the exact moments so cheap that they get many.
const DOUBLED_STEPS: f64 = 256.0;
const SINGLE_STEPS: f64 = 2.0;
/// The steps in one delay, as long as that makes no more in all than the second number.
const STEPS_A_DELAY: (f64, f64) = (8.0, 512.0);

/// Weights that need more than so many times the usual steps get no more.
const MOST_REFINEMENT: usize = 64;

pub(super) fn train(
    problem: &Problem,
    settings: &Training,
    backend: Backend,
    observer: &mut dyn Observer,
) -> Result<Trained> {
    let mut loss = VariantLoss::new(problem, settings, backend)?;
    loss.begin_at_best(observer)?;
    // The variables are few, and the budget is met on the host.
    let host = backend.on_cpu();
    let start = host.vector(&loss.first_variables())?;
    let descent = Descent {
        decays: true,
        ..Descent::new(settings.optimizer, settings.iterations, settings.learning_rate)
    };
    let mut stepper = descent.stepper(&start)?;
    let descended = descend(&mut loss, &mut *stepper, start, settings.limits(), host, observer)?;
    let variables = descended.variables.as_ref().map(to_host).transpose()?;
    let Some(rows) = variables.and_then(|variables| loss.rows(&variables)) else {
        return Ok(Trained::diverged(descended.losses));
    };
    Trained::of(
        problem.weights_of(&rows)?,
        descended.losses,
        Verdict::Feasible,
        descended.termination,
    )
}

impl Training {
    /// The steps of the recursion under a variant, while no eigenvalue is above `bound`.
    pub(super) fn variant_steps(&self, system: &System, bound: f64) -> Result<usize> {
        let (model, pieces) = (system.model, system.pieces);
        if self.estimator == Estimator::Moments && system.delay == 0.0 {
            let steps = safe_steps(model, DOUBLED_STEPS * bound, self.steps).min(1 << 40);
            return Ok(steps.div_ceil(pieces).next_power_of_two() * pieces);
        }
        let for_delay =
            if system.delay > 0.0 { STEPS_A_DELAY.0 * model.time() / system.delay } else { 0.0 };
        let steps = safe_steps(model, SINGLE_STEPS * bound, self.steps)
            .max(for_delay.min(STEPS_A_DELAY.1) as usize);
        if steps > STEP_LIMIT {
            refuse!(
                "a stable recursion would take {} steps; lower --time or the weights",
                brief(steps as f64)
            );
        }
        Ok(steps.next_multiple_of(pieces))
    }
}

enum Source {
    Moments(Box<EulerMaruyama>),
    Paths(Box<Linkwise>),
}

struct VariantLoss<'a> {
    problem: &'a Problem,
    settings: &'a Training,
    budget: RowBudget<'a>,
    /// Each piece's weights at the start.
    start: Vec<Vec<f64>>,
    /// The recursion, with its steps.
    source: Option<(usize, Source)>,
    backend: Backend,
}

impl<'a> VariantLoss<'a> {
    fn new(problem: &'a Problem, settings: &'a Training, backend: Backend) -> Result<Self> {
        let start = vec![problem.feasible_row(); problem.pieces()];
        Ok(Self { problem, settings, budget: problem.row_budget(), start, source: None, backend })
    }

    /// Starts from the problem's own weights, from even ones or from Metropolis's, whichever have the
    /// lowest loss. The last spare the hubs, and so are far nearer to the best under a long delay.
    fn begin_at_best(&mut self, observer: &dyn Observer) -> Result<()> {
        let own = self.problem.start();
        let own = self.problem.weights_of(own.rows())?;
        let even = vec![vec![self.problem.mean_weight()]; self.problem.pieces()];
        let metropolis = self.problem.weights_of(&[self.problem.graph().metropolis_weights()])?;
        let mut lowest = f64::INFINITY;
        for rows in [own.rows(), &even, metropolis.rows()] {
            let Some(rows) =
                rows.iter().map(|row| self.made_feasible(row)).collect::<Option<Vec<_>>>()
            else {
                continue;
            };
            let loss = self.error_and_gradient(&rows, 0, observer)?.0;
            if loss < lowest {
                lowest = loss;
                self.start = rows;
            }
        }
        Ok(())
    }

    fn made_feasible(&self, row: &[f64]) -> Option<Vec<f64>> {
        // A variable of 0 would have no gradient, and would stay there.
        let row = self.budget.masked(&positive(row));
        // Without a budget, nothing is lost by starting where the delay leaves the network stable.
        let excess = self.problem.system().ok()?.delay * self.problem.graph().row_bound(&row);
        if *self.problem.budget() == Budget::Free && excess > 1.0 {
            return Some(scaled(&row, excess.recip()));
        }
        self.budget.scaled(row)
    }

    fn first_variables(&self) -> Vec<f64> {
        let unit = self.problem.mean_weight();
        let variable =
            |weight: &f64| if self.problem.is_signed() { 0.0 } else { (weight / unit).sqrt() };
        self.start.iter().flatten().map(variable).collect()
    }

    /// Each piece's weights; `None` if they cannot be brought onto the budget.
    fn rows(&self, variables: &[f64]) -> Option<Vec<Vec<f64>>> {
        let unit = self.problem.mean_weight();
        let row = |(variables, start): (&[f64], &Vec<f64>)| match self.problem.is_signed() {
            true => Some(zip_with(start, &self.budget.tangent(variables), |start, change| {
                start + unit * change
            })),
            false => {
                self.budget.scaled(
                    self.budget.masked(&zip_with(variables, variables, |v, _| unit * v * v)),
                )
            }
        };
        let rows: Vec<Vec<f64>> = variables
            .chunks(self.start[0].len())
            .zip(&self.start)
            .map(row)
            .collect::<Option<_>>()?;
        rows.iter().flatten().all(|weight| weight.is_finite()).then_some(rows)
    }

    /// The chain rule through [`rows`](Self::rows), for one piece.
    fn by_variable(&self, variables: &[f64], row: &[f64], by_weight: &[f64]) -> Vec<f64> {
        if self.problem.is_signed() {
            return scaled(&self.budget.tangent(by_weight), self.problem.mean_weight());
        }
        let by_logarithm = self.budget.log_gradient(row, by_weight);
        zip_with(&by_logarithm, variables, |slope, v| if v == 0.0 { 0.0 } else { 2.0 * slope / v })
    }

    /// Keeps the recursion stable for `rows`. Its steps are those for the problem's own weights, and
    /// only double where that is needed: every change of them makes the loss jump.
    fn prepare_recursion(&mut self, rows: &[Vec<f64>]) -> Result<()> {
        let (system, graph) = (self.problem.system()?, self.problem.graph());
        let usual =
            self.settings.variant_steps(system, graph.row_bound(&self.problem.feasible_row()))?;
        let bound = largest(rows.iter().map(|row| graph.row_bound(row)));
        let needed = safe_steps(system.model, bound, 1);
        let factor = needed.div_ceil(usual).next_power_of_two();
        let steps = usual * factor.min(MOST_REFINEMENT);
        if self.source.as_ref().is_some_and(|(known, _)| *known == steps) {
            return Ok(());
        }
        let source = match self.settings.estimator {
            Estimator::Moments => {
                Source::Moments(Box::new(EulerMaruyama::of(system, steps, self.backend)?))
            }
            _ => Source::Paths(Box::new(Linkwise::new(
                system,
                system.pieces,
                steps,
                self.backend.single_precision(),
            )?)),
        };
        self.source = Some((steps, source));
        Ok(())
    }

    /// The recursion's error, and its gradient in the flat `rows`.
    fn error_and_gradient(
        &mut self,
        rows: &[Vec<f64>],
        iteration: usize,
        observer: &dyn Observer,
    ) -> Result<(f64, Vec<f64>)> {
        self.prepare_recursion(rows)?;
        let graph = self.problem.graph();
        let weights = self.backend.matrix(&rows.concat(), rows.len())?.f_set_requires_grad(true)?;
        let (error, root) = match &self.source {
            Some((_, Source::Moments(recursion))) => {
                self.backend.tune_threads(2.0 * (graph.node_count() as f64).powi(3));
                let laplacian = graph.laplacian_of(&weights)?;
                let error = recursion.expected_error_of_weights(&laplacian)?;
                (error.f_detach()?, error)
            }
            Some((steps, Source::Paths(recursion))) => {
                self.backend
                    .tune_threads(100.0 * (graph.edge_count() * self.settings.batch) as f64);
                let stream = Stream::new(self.settings.seed, Purpose::Training).child(iteration);
                let batch = Batch { recursion, stream, paths: self.settings.batch };
                let copies = (2 * graph.edge_count() / rows[0].len()) as i64;
                let both_ways = self
                    .backend
                    .single_precision()
                    .adopt(&weights.f_repeat([1, copies])?.f_view([1, -1])?)?;
                let length = backward::length(&batch, *steps);
                let (error, by_direction) =
                    backward::error_and_gradient(&batch, &both_ways, *steps, length, observer)?;
                (error, both_ways.f_mul(&by_direction)?)
            }
            None => anyhow::bail!("the recursion was not prepared"),
        };
        let gradient = Tensor::f_run_backward(&[&root], &[&weights], false, false)?.remove(0);
        Ok((error.f_double_value(&[])?, to_host(&gradient)?))
    }
}

impl Estimate for VariantLoss<'_> {
    fn at(
        &mut self,
        variables: &Tensor,
        iteration: usize,
        observer: &dyn Observer,
    ) -> Result<Slope> {
        let variables = to_host(variables)?;
        let mut loss = f64::INFINITY;
        let mut gradient = vec![0.0; variables.len()];
        if let Some(rows) = self.rows(&variables) {
            let (error, by_weight) = self.error_and_gradient(&rows, iteration, observer)?;
            let width = rows[0].len();
            let pieces = variables.chunks(width).zip(&rows).zip(by_weight.chunks(width));
            let by_variable = pieces
                .flat_map(|((variables, row), slopes)| self.by_variable(variables, row, slopes));
            // The gradient of the logarithm keeps its size as the error falls.
            gradient = by_variable.map(|slope| slope / error.max(f64::MIN_POSITIVE)).collect();
            loss = error;
        }
        let host = self.backend.on_cpu();
        Ok(Slope { loss: host.vector(&[loss])?.f_squeeze()?, gradient: host.vector(&gradient)? })
    }

    fn is_exact(&self) -> bool {
        self.settings.estimator == Estimator::Moments
    }
}
