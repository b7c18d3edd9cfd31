//! Training the links' weights in any system, by deep unfolding. They stay on the budget throughout.
//!
//! Under a variant the problem is not convex. A start with the network's symmetry would keep it, so
//! the seed disturbs each start, and further starts look for other minima.

use std::time::Instant;

use anyhow::Result;
use tch::Tensor;

use super::descent::{Descended, Estimate, Slope, descend};
use super::settings::{Estimator, Limits, Optimizer, Training};
use super::stages::in_stages;
use super::start::{RANDOM_SPREAD, chosen_rows};
use super::trained::{Trained, Verdict};
use super::variables::Variables;
use super::variant_loss::{SHARPNESSES, VariantLoss};
use crate::base::backend::{Backend, to_host};
use crate::base::observer::Observer;
use crate::base::random::{Purpose, Stream};
use crate::base::vector::{mean, scaled, smallest, zip_with};
use crate::design::optimize::Termination;
use crate::design::optimize::exact::stable_start;
use crate::design::problem::rows::Sums;
use crate::design::problem::{Budget, Problem, positive};
use crate::model::system::{Measure, System};

/// The share by which the first start's weights are disturbed.
const DISTURBANCE: f64 = 0.02;

pub(super) fn train(
    problem: &Problem,
    settings: &Training,
    backend: Backend,
    observer: &mut dyn Observer,
) -> Result<Trained> {
    // A line search needs Problem A to be met to rounding, which only the host does.
    let needs_host = settings.optimizer == Optimizer::Lbfgs
        && matches!(problem.row_budget().sums, Sums::Coupled);
    let home = if needs_host { backend.on_cpu() } else { backend };
    let mut loss = VariantLoss::new(problem, settings, backend)?;
    let began = Instant::now();
    let is_late = || settings.time_limit.is_some_and(|limit| began.elapsed() > limit);
    let start = match chosen_rows(problem, settings)? {
        Some(rows) => rows,
        None => best_start(problem, &mut loss, is_late, backend, observer)?,
    };
    let is_exact = settings.estimator == Estimator::Moments;
    let mut estimate =
        OfVariables { variables: Variables::new(problem, &start, home)?, loss, is_exact };
    let system = problem.system()?;
    let starts = 1 + settings.restarts;
    let sharpenings =
        if system.measure == Measure::WorstNode && is_exact { SHARPNESSES.len() - 1 } else { 0 };

    let descended =
        in_stages(starts + sharpenings, home, observer, |number, earlier, observer| {
            // After all starts, the best of them is sharpened.
            let sharpening = (number + 1).saturating_sub(starts);
            estimate.loss.sharpness = SHARPNESSES[sharpening];
            let first = match &earlier.variables {
                _ if sharpening == 0 => home.vector(&disturbed(
                    &estimate.variables,
                    &start,
                    system,
                    settings.seed,
                    number,
                ))?,
                Some(variables) => variables.shallow_clone(),
                None => return Ok(earlier),
            };
            let time = settings.time_limit.map(|limit| limit.saturating_sub(began.elapsed()));
            let limits = Limits { time, ..settings.limits() };
            let mut stepper = settings.update_rule().stepper(&first)?;
            let found = descend(&mut estimate, &mut *stepper, first, limits, home, observer)?;
            if sharpening == 0 {
                return Ok(better_of(earlier, found, is_exact));
            }
            Ok(Descended { losses: [earlier.losses, found.losses].concat(), ..found })
        })?;

    let mut on_host = Variables::new(problem, &start, home.on_cpu())?;
    let rows = descended.variables.map(|variables| on_host.rows(&home.on_cpu().adopt(&variables)?));
    let numbers = rows.transpose()?.flatten().as_ref().map(to_host).transpose()?;
    let Some(numbers) = numbers.filter(|all| all.iter().all(|weight| weight.is_finite())) else {
        return Ok(Trained::diverged(descended.losses));
    };
    let rows = Vec::from_iter(numbers.chunks(start[0].len()).map(<[f64]>::to_vec));
    Trained::of(
        problem.weights_of(&rows)?,
        descended.losses,
        Verdict::Feasible,
        descended.termination,
    )
}

/// The variables of the start with this `number`, near the weights of `rows`.
fn disturbed(
    variables: &Variables,
    rows: &[Vec<f64>],
    system: &System,
    seed: u64,
    number: usize,
) -> Vec<f64> {
    let spread = match number {
        // An unstable start has no steady error to descend.
        0 if system.is_convex() || system.measure == Measure::Steady && system.delay > 0.0 => 0.0,
        0 => DISTURBANCE,
        _ => RANDOM_SPREAD,
    };
    let weights = rows.concat();
    let normals = Stream::new(seed, Purpose::Start).child(number).normals(weights.len());
    zip_with(&weights, &normals, |w, z| variables.of_weight(w, spread * z))
}

/// The descent with the lower loss. If the time ran out in the `later` one, the result says so.
fn better_of(earlier: Descended, later: Descended, is_exact: bool) -> Descended {
    let reached = |descent: &Descended| match descent.variables {
        None => f64::INFINITY,
        Some(_) if is_exact => smallest(descent.losses.iter().copied()),
        Some(_) => mean(&descent.losses[descent.losses.len() * 9 / 10..]),
    };
    if earlier.variables.is_none() || reached(&later) < reached(&earlier) {
        return later;
    }
    match later.termination {
        Termination::TimeLimit => Descended { termination: later.termination, ..earlier },
        _ => earlier,
    }
}

/// The problem's own weights, even ones or Metropolis's, whichever have the lowest loss. The last
/// spare the hubs, and so are far nearer to the best under a long delay.
fn best_start(
    problem: &Problem,
    loss: &mut VariantLoss,
    is_late: impl Fn() -> bool,
    backend: Backend,
    observer: &dyn Observer,
) -> Result<Vec<Vec<f64>>> {
    let own = problem.weights_of(problem.start().rows())?;
    let even = vec![vec![problem.mean_weight()]; problem.pieces()];
    let metropolis = problem.weights_of(&[problem.graph().metropolis_weights()])?;
    let mut best = vec![problem.feasible_row(); problem.pieces()];
    let mut lowest = f64::INFINITY;
    for rows in [own.rows(), &even, metropolis.rows()] {
        if lowest.is_finite() && is_late() {
            break;
        }
        let feasible = rows.iter().map(|row| made_feasible(problem, row));
        let Some(rows) = feasible.collect::<Option<Vec<_>>>() else { continue };
        let weights = Backend::cpu().matrix(&rows.concat(), rows.len())?;
        let error = loss.error_and_gradient(&weights, 0, observer)?.0.f_double_value(&[])?;
        if error < lowest {
            lowest = error;
            best = rows;
        }
    }
    let system = problem.system()?;
    if lowest.is_infinite()
        && system.measure == Measure::Steady
        && system.delay > 0.0
        && *problem.budget() != Budget::Free
    {
        let stable =
            stable_start(problem, backend, observer)?.unwrap_or(problem.on_free_edges(&best[0]));
        return Ok(vec![problem.on_all_edges(&stable)]);
    }
    Ok(best)
}

fn made_feasible(problem: &Problem, row: &[f64]) -> Option<Vec<f64>> {
    let budget = problem.row_budget();
    // A variable of 0 would have no gradient, and would stay there.
    let row = budget.masked(&positive(row));
    // Without a budget, nothing is lost by starting where the delay leaves the network stable.
    let system = problem.system().ok()?;
    let excess = system.delay * system.bound(&row);
    if *problem.budget() == Budget::Free && excess > 1.0 {
        return Some(scaled(&row, excess.recip()));
    }
    budget.scaled(row)
}

/// The loss as a function of the free variables.
struct OfVariables<'a> {
    variables: Variables<'a>,
    loss: VariantLoss<'a>,
    is_exact: bool,
}

impl Estimate for OfVariables<'_> {
    fn at(
        &mut self,
        variables: &Tensor,
        iteration: usize,
        observer: &dyn Observer,
    ) -> Result<Slope> {
        let Some(rows) = self.variables.rows(variables)? else {
            let loss = variables.f_sum(None)?.f_fill_(f64::INFINITY)?;
            return Ok(Slope { loss, gradient: variables.f_zeros_like()? });
        };
        let (loss, by_weight) = self.loss.error_and_gradient(&rows, iteration, observer)?;
        let gradient = self.variables.gradient(variables, &rows, &by_weight)?;
        // The gradient of the logarithm keeps its size as the error falls.
        Ok(Slope { gradient: gradient.f_div(&loss.f_clamp_min(f64::MIN_POSITIVE)?)?, loss })
    }

    fn is_exact(&self) -> bool {
        self.is_exact
    }
}
