//! Adam (Kingma and Ba) with its state in the open, because `tch` cannot save its own.

use anyhow::Result;
use tch::Tensor;

use crate::base::backend::Backend;
use crate::base::observer::Snapshot;
use crate::model::recursion::per_run::PerRun;

const MEAN_DECAY: f64 = 0.9;
const SQUARE_DECAY: f64 = 0.999;

pub(crate) struct Adam {
    /// The running mean of the gradient.
    mean: Tensor,
    /// The running mean of its square.
    square: Tensor,
    /// Added to the root of that, against division by zero.
    epsilon: f64,
}

impl Adam {
    pub(crate) fn new(parameters: &Tensor, epsilon: f64) -> Result<Self> {
        Ok(Self { mean: parameters.f_zeros_like()?, square: parameters.f_zeros_like()?, epsilon })
    }

    /// θ ← θ − rate·m̂/(√v̂ + ε) in place, for the step numbered `iteration` from 0.
    pub(crate) fn step(
        &mut self,
        parameters: &mut Tensor,
        gradient: &Tensor,
        rate: f64,
        iteration: usize,
    ) -> Result<()> {
        self.step_with(parameters, gradient, iteration, |divisor, scale| {
            Ok(divisor.f_mul_scalar_(scale(rate))?)
        })
    }

    /// The same for a batch of runs, each with its own rate.
    pub(super) fn step_each(
        &mut self,
        parameters: &mut Tensor,
        gradient: &Tensor,
        inverse_rates: &PerRun,
        iteration: usize,
    ) -> Result<()> {
        self.step_with(parameters, gradient, iteration, |divisor, scale| {
            inverse_rates.times(scale(1.0), divisor)
        })
    }

    /// `scaled` multiplies the divisor by the scale that goes with a rate.
    fn step_with(
        &mut self,
        parameters: &mut Tensor,
        gradient: &Tensor,
        iteration: usize,
        scaled: impl FnOnce(&mut Tensor, &dyn Fn(f64) -> f64) -> Result<Tensor>,
    ) -> Result<()> {
        let filled = |decay: f64| 1.0 - decay.powf(iteration as f64 + 1.0);
        let root_filled = filled(SQUARE_DECAY).sqrt();
        let _ = self.mean.f_lerp_(gradient, 1.0 - MEAN_DECAY)?;
        let _ = self.square.f_lerp_(&gradient.f_mul(gradient)?, 1.0 - SQUARE_DECAY)?;
        // Both bias corrections and the rate are folded into the divisor.
        let mut divisor = self.square.f_sqrt()?.f_add_scalar_(self.epsilon * root_filled)?;
        let divisor = scaled(&mut divisor, &|rate| -filled(MEAN_DECAY) / (rate * root_filled))?;
        let _ = parameters.f_addcdiv_(&self.mean, &divisor)?;
        Ok(())
    }

    /// What [`step`](Self::step) would add to the parameters.
    pub(super) fn change(
        &mut self,
        gradient: &Tensor,
        rate: f64,
        iteration: usize,
    ) -> Result<Tensor> {
        let mut change = gradient.f_zeros_like()?;
        self.step(&mut change, gradient, rate, iteration)?;
        Ok(change)
    }

    /// Its two moments, by their names in a checkpoint.
    pub(super) fn state(&mut self) -> Vec<(&'static str, &mut Tensor)> {
        vec![("adam-mean", &mut self.mean), ("adam-square", &mut self.square)]
    }
}

/// Replaces `tensor` by the array `name`.
pub(super) fn restore(
    tensor: &mut Tensor,
    state: &Snapshot,
    name: &str,
    backend: Backend,
) -> Result<()> {
    let values = backend.vector(state.array(name, tensor.numel())?)?;
    *tensor = values.f_view_as(tensor)?;
    Ok(())
}
