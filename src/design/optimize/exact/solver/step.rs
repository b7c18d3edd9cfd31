//! One Newton step, and the search along it.

use anyhow::Result;

use super::{Point, Solver, factor};
use crate::base::observer::{Observer, stop_if_cancelled};
use crate::base::vector::{add_scaled, dot, largest, zip_with};
use crate::design::optimize::exact::evaluator::{Curvature, Derivatives, Factors};
use crate::design::optimize::exact::newton::Preconditioner;
use crate::design::optimize::exact::newton_on_gpu::NewtonEquations;

/// The share of the complementarity x·z that a step aims to leave.
const CENTRING: f64 = 0.2;
/// The share of the way to the boundary that a step may go.
const BOUNDARY: f64 = 0.99;

impl<'a> Solver<'a> {
    /// One damped Newton step on φ − μ Σ ln x. Returns the new point, or `None` if no step descends.
    pub(super) fn step(
        &mut self,
        point: &dyn Factors,
        derivatives: &Derivatives,
        preconditioner: &Preconditioner,
        fall: f64,
        observer: &dyn Observer,
    ) -> Result<Option<Point<'a>>> {
        // The barrier must not fade while the point is still far from the central path.
        let complementarity = dot(&self.variables, &self.multipliers);
        let usual_forcing = if self.evaluator.has_cheap_products() { 0.03 } else { 0.1 };
        let (forcing, lag) = if self.set.is_wide() { (0.01, 1.0) } else { (usual_forcing, 0.02) };
        let aim = (CENTRING * complementarity).max(complementarity.min(lag * fall));
        let barrier = aim / self.variables.len() as f64;

        let (set, barrier_hessian) = (self.set, self.barrier_hessian());
        let mut residual =
            zip_with(&self.variables, &set.padded(&derivatives.gradient), |x, g| barrier / x - g);
        preconditioner.project(&mut residual);
        let goes_on = || {
            stop_if_cancelled(observer)?;
            Ok(self.spent() < self.settings.time_limit)
        };
        let direction = match &derivatives.curvature {
            Curvature::OnTensors(backend, curvature) if backend.is_gpu() => {
                let system = NewtonEquations::new(
                    preconditioner,
                    derivatives,
                    curvature,
                    &barrier_hessian,
                    *backend,
                )?;
                system.solve(&residual, forcing, goes_on)?
            }
            _ => preconditioner.conjugate_gradients(residual.clone(), forcing, |vector| {
                if !goes_on()? {
                    return Ok(None);
                }
                let mut image = set.padded(&derivatives.hessian_times(set.on_edges(vector))?);
                add_scaled(&mut image, 1.0, &zip_with(&barrier_hessian, vector, |s, x| s * x));
                Ok(Some(image))
            })?,
        };
        let mut dual_direction =
            zip_with(&self.variables, &self.multipliers, |x, z| barrier / x - z);
        add_scaled(
            &mut dual_direction,
            -1.0,
            &zip_with(&barrier_hessian, &direction, |s, x| s * x),
        );

        let next =
            self.search_line(point, &direction, dot(&residual, &direction), barrier, observer)?;
        if next.is_some() {
            let length = longest_step(&self.multipliers, &dual_direction);
            add_scaled(&mut self.multipliers, length, &dual_direction);
            let near_centre = |z: f64, x: f64| z.max(1e-3 * barrier / x).min(1e3 * barrier / x);
            self.multipliers = zip_with(&self.multipliers, &self.variables, near_centre);
        }
        Ok(next)
    }

    /// Backtracks along `direction` until the barrier function falls by a share of the `decrement`.
    fn search_line(
        &mut self,
        point: &dyn Factors,
        direction: &[f64],
        decrement: f64,
        barrier: f64,
        observer: &dyn Observer,
    ) -> Result<Option<Point<'a>>> {
        let value = self.merit.value(point.spectral());
        let mut length = longest_step(&self.variables, direction);
        for _ in 0..30 {
            stop_if_cancelled(observer)?;
            let mut trial = self.variables.clone();
            add_scaled(&mut trial, length, direction);
            let weights = self.set.weights(&trial);
            if self.set.contains(&weights)
                && let Some(next) = factor(self.evaluator, self.merit, &weights)?
            {
                let room: f64 =
                    trial.iter().zip(&self.variables).map(|(new, old)| (new / old).ln()).sum();
                let rise = self.merit.value(next.spectral()) - value - barrier * room;
                // Close to the optimum the gradient is still informative where the merit is not.
                if rise <= 1e-11 * (1.0 + value.abs()) - 1e-4 * length * decrement {
                    let cost = self.merit.cost(next.spectral());
                    if cost <= self.best_cost {
                        (self.best, self.best_cost) = (weights, cost);
                    }
                    self.variables = trial;
                    if rise < -1e-8 {
                        self.last_descent = self.gaps.len();
                    }
                    return Ok(Some(next));
                }
            }
            length /= 2.0;
        }
        Ok(None)
    }
}

/// The longest step, up to 1, that keeps `values` safely positive.
fn longest_step(values: &[f64], direction: &[f64]) -> f64 {
    BOUNDARY
        / largest(values.iter().zip(direction).map(|(value, change)| -change / value)).max(BOUNDARY)
}
