//! The library's way to evaluate weights in continuous time.

use anyhow::Result;

use super::optimize::Objective;
use crate::base::backend::Backend;
use crate::base::error::refuse;
use crate::base::observer::Observer;
use crate::model::evaluate::InTime;
use crate::model::monte_carlo::{MseSample, Simulation, Walk};
use crate::model::recursion::Scheme;
use crate::model::system::{System, Variant};
use crate::model::theory::{Model, Scope};
use crate::radio::Weights;
use crate::radio::protocols::Protocol;

impl Variant {
    /// The MSE of `weights` at the model's time. It is exact where it has a formula and the network
    /// is small enough, with a standard error of 0. Otherwise it is sampled.
    ///
    /// # Errors
    /// If the variant does not fit the network, the model or the weights have rounds, or `observer`
    /// cancels.
    pub fn mse(
        &self,
        weights: &Weights,
        model: Model,
        backend: Backend,
        observer: &mut dyn Observer,
    ) -> Result<MseSample> {
        let (system, weights) = self.with_weights(weights, model)?;
        let scope = Scope::usual(weights.graph(), model, backend)?;
        let error = InTime::new(&system, weights.in_time(), scope)?.error(observer)?;
        Ok(error.as_sample(model.time()))
    }

    /// The value of `objective` for `weights`, and its standard error, which is 0 unless it is sampled.
    /// A steady error that does not exist is infinite.
    ///
    /// # Errors
    /// As [`mse`](Self::mse), and if the objective is not the MSE, `Steady`, `TimeAverage` or `WorstNode`.
    /// [`Spectrum`](crate::Spectrum) gives the others.
    pub fn evaluate(
        &self,
        objective: Objective,
        weights: &Weights,
        model: Model,
        backend: Backend,
        observer: &mut dyn Observer,
    ) -> Result<(f64, f64)> {
        let Some(measure) = objective.measure() else {
            refuse!("this objective is a function of the eigenvalues; take it from Spectrum");
        };
        let (system, weights) = self.with_weights(weights, model)?;
        let system = System { pieces: weights.pieces(), ..system }.measured_by(measure)?;
        let scope = Scope::usual(weights.graph(), model, backend)?;
        let found = InTime::new(&system, weights.in_time(), scope)?.measured(observer)?;
        Ok((found.value, found.standard_error().unwrap_or(0.0)))
    }

    /// As [`simulate`](crate::simulate), for any weights under this variant.
    ///
    /// # Errors
    /// As [`mse`](Self::mse), and if the steps are too few to be stable.
    pub fn simulate(
        &self,
        weights: &Weights,
        model: Model,
        settings: &Simulation,
        backend: Backend,
        observer: &mut dyn Observer,
    ) -> Result<Vec<MseSample>> {
        let (system, weights) = self.with_weights(weights, model)?;
        Scheme::new(model, settings.steps)
            .ensure_stable(weights.in_time().largest_eigenvalue(&system)?)?;
        let walk = Walk::link_by_link(&system, weights.in_time(), settings.steps.max(1), backend)?;
        Ok(walk.estimate(settings, observer)?.0)
    }

    /// The checked variant, and `weights` on the directions that it has.
    fn with_weights(&self, weights: &Weights, model: Model) -> Result<(System, Weights)> {
        if weights.is_schedule() || weights.protocol() != Protocol::PLAIN {
            refuse!("these weights are for rounds; evaluate them with Links::judge");
        }
        let system = System::new(weights.graph(), model, self)?;
        let weights = match &self.directions {
            Some(directions) => weights.on_directions(directions)?,
            None => weights.clone(),
        };
        Ok((system, weights))
    }
}
