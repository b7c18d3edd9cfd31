//! Adam (Kingma and Ba) and SGD, by PyTorch's rules. Their state lies in the open, because `tch`
//! cannot save that of its own optimizers.

use std::f64::consts::PI;

use anyhow::Result;
use tch::Tensor;

use super::descent::{Slope, Stepper};
use super::lbfgs::{FINE_GAIN, Lbfgs};
use super::settings::{Decay, Optimizer, UpdateRule};
use crate::model::recursion::per_run::PerRun;

/// The share of the learning rate that an exponential decay leaves at the end.
const LAST_SHARE: f64 = 0.01;

/// PyTorch adds this to a norm that it divides by.
const LEAST_NORM: f64 = 1e-6;

impl Decay {
    /// The share of the learning rate that is left at `iteration` of `total`.
    pub(super) fn share(self, iteration: usize, total: usize) -> f64 {
        let progress = iteration as f64 / total as f64;
        match self {
            Self::None => 1.0,
            Self::Cosine => (1.0 + (PI * progress).cos()) / 2.0,
            Self::Exponential => LAST_SHARE.powf(progress),
        }
    }
}

pub(crate) struct Update {
    rule: UpdateRule,
    /// Adam's running mean of the gradient, or SGD's velocity.
    mean: Tensor,
    /// Adam's running mean of its square; `None` for SGD.
    square: Option<Tensor>,
    /// Added to the root of that, against division by zero.
    epsilon: f64,
}

impl Update {
    pub(crate) fn new(rule: UpdateRule, parameters: &Tensor, epsilon: f64) -> Result<Self> {
        let square = (rule.optimizer != Optimizer::Sgd).then(|| parameters.f_zeros_like());
        Ok(Self { rule, mean: parameters.f_zeros_like()?, square: square.transpose()?, epsilon })
    }

    /// Moves `parameters` in place, in the step numbered `iteration` from 0.
    pub(crate) fn step(
        &mut self,
        parameters: &mut Tensor,
        gradient: &Tensor,
        iteration: usize,
    ) -> Result<()> {
        let inverse_rate = PerRun::Shared(self.rule.learning_rate.recip());
        self.step_each(parameters, gradient, 1, &inverse_rate, iteration)
    }

    /// The same for a batch of so many `runs`, each with its own learning rate.
    pub(super) fn step_each(
        &mut self,
        parameters: &mut Tensor,
        gradient: &Tensor,
        runs: usize,
        inverse_rates: &PerRun,
        iteration: usize,
    ) -> Result<()> {
        let UpdateRule { betas, momentum, decay, iterations, .. } = self.rule;
        let gradient = &self.clipped(gradient, runs)?;
        let share = decay.share(iteration, iterations);
        // The step is the mean over a divisor, into which the rate and the bias corrections are folded.
        let divisor = match &mut self.square {
            Some(square) => {
                let filled = betas.map(|beta| 1.0 - beta.powf(iteration as f64 + 1.0));
                let root_filled = filled[1].sqrt();
                let _ = self.mean.f_lerp_(gradient, 1.0 - betas[0])?;
                let _ = square.f_lerp_(&gradient.f_mul(gradient)?, 1.0 - betas[1])?;
                let root = square.f_sqrt()?.f_add_scalar_(self.epsilon * root_filled)?;
                inverse_rates.times(-filled[0] / (share * root_filled), &root)?
            }
            None => {
                let _ = self.mean.f_mul_scalar_(momentum)?.f_add_(gradient)?;
                inverse_rates.times(-share.recip(), &gradient.f_ones_like()?)?
            }
        };
        let _ = parameters.f_addcdiv_(&self.mean, &divisor)?;
        Ok(())
    }

    /// Each run's gradient, scaled down to the greatest norm.
    fn clipped(&self, gradient: &Tensor, runs: usize) -> Result<Tensor> {
        let Some(most) = self.rule.clip else { return Ok(gradient.shallow_clone()) };
        let by_run = gradient.f_reshape([runs as i64, -1])?;
        let norms = by_run.f_square()?.f_sum_dim_intlist(1, true, None)?.f_sqrt()?;
        let excess = norms.f_add_scalar(LEAST_NORM)?.f_div_scalar(most)?.f_clamp_min(1.0)?;
        Ok(by_run.f_div(&excess)?.f_view_as(gradient)?)
    }

    /// What [`step`](Self::step) would add to the parameters.
    pub(super) fn change(&mut self, gradient: &Tensor, iteration: usize) -> Result<Tensor> {
        let mut change = gradient.f_zeros_like()?;
        self.step(&mut change, gradient, iteration)?;
        Ok(change)
    }
}

/// For variables that may take any value.
impl Stepper for Update {
    fn step(
        &mut self,
        variables: &Tensor,
        slope: &Slope,
        iteration: usize,
    ) -> Result<Option<Tensor>> {
        Ok(Some(variables.f_add(&self.change(&slope.gradient, iteration)?)?))
    }

    fn state(&mut self) -> Vec<(&'static str, &mut Tensor)> {
        match &mut self.square {
            Some(square) => vec![("adam-mean", &mut self.mean), ("adam-square", square)],
            None => vec![("sgd-velocity", &mut self.mean)],
        }
    }
}

impl UpdateRule {
    /// For variables that may take any value.
    pub(super) fn stepper(self, start: &Tensor) -> Result<Box<dyn Stepper>> {
        Ok(match self.optimizer {
            Optimizer::Adam | Optimizer::Sgd => Box::new(Update::new(self, start, 1e-8)?),
            Optimizer::Lbfgs => {
                let mut stepper = Lbfgs::new(start, self.learning_rate)?;
                stepper.least_gain = FINE_GAIN;
                Box::new(stepper)
            }
        })
    }
}
