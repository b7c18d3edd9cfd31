//! The training loop, open for a loss that a user has written on tensors.

use std::time::Duration;

use anyhow::Result;
use tch::Tensor;

use super::Optimizer;
use super::descent::{Estimate, Slope, descend};
use super::lbfgs::NEGLIGIBLE;
use super::settings::{Decay, Limits, USUAL_BETAS, UpdateRule};
use crate::base::backend::Backend;
use crate::base::error::refuse;
use crate::base::observer::Observer;
use crate::base::wording::brief;
use crate::design::optimize::Termination;

/// The settings of [`minimize`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Descent {
    /// Adam suits a loss that is sampled. L-BFGS is far quicker, but needs one that is positive
    /// and the same in every iteration.
    pub optimizer: Optimizer,
    /// The most steps.
    pub iterations: usize,
    /// Adam's step size. For L-BFGS, the length of the first step.
    pub learning_rate: f64,
    /// Whether the step size of Adam or SGD falls to 0 along a cosine. The paper's stays as it is.
    pub decays: bool,
    /// The time after which the variables so far are returned.
    pub time_limit: Option<Duration>,
}

impl Descent {
    /// With a constant step size, and no time limit.
    pub fn new(optimizer: Optimizer, iterations: usize, learning_rate: f64) -> Self {
        Self { optimizer, iterations, learning_rate, decays: false, time_limit: None }
    }

    fn update_rule(&self) -> UpdateRule {
        let Self { optimizer, iterations, learning_rate, .. } = *self;
        let decay = if self.decays { Decay::Cosine } else { Decay::None };
        UpdateRule {
            optimizer,
            learning_rate,
            decay,
            iterations,
            betas: USUAL_BETAS,
            momentum: 0.0,
            clip: None,
        }
    }
}

/// What [`minimize`] reached.
#[derive(Debug)]
#[non_exhaustive]
pub struct Minimum {
    /// In the shape, precision and device of the start.
    pub variables: Tensor,
    /// The loss of every iteration.
    pub losses: Vec<f64>,
    /// Why the descent stopped.
    pub termination: Termination,
}

/// Lowers a `loss` of your own from the variables `start`, with gradients from autograd.
///
/// `loss` is given the variables and the number of the iteration, and returns a scalar. Draw its
/// noise from that number: a descent that `observer` resumes then goes on as if it had never stopped.
///
/// ```
/// use noisy_consensus::tch::Tensor;
/// use noisy_consensus::{Descent, Optimizer, minimize};
///
/// let descent = Descent::new(Optimizer::Adam, 500, 0.05);
/// let found = minimize(&Tensor::from(0.0), &descent, &mut (), |x, _| Ok((x - 3.0).square()))?;
/// assert!((found.variables.double_value(&[]) - 3.0).abs() < 1e-3);
/// # anyhow::Ok(())
/// ```
///
/// # Errors
/// If a setting is out of range, `loss` fails or stops being finite, or `observer` cancels.
pub fn minimize(
    start: &Tensor,
    settings: &Descent,
    observer: &mut dyn Observer,
    loss: impl FnMut(&Tensor, usize) -> Result<Tensor>,
) -> Result<Minimum> {
    if !(settings.learning_rate > 0.0 && settings.learning_rate.is_finite())
        || settings.iterations == 0
    {
        refuse!("the iterations and the learning rate must be finite and > 0");
    }
    if !start.f_is_floating_point()? {
        refuse!("the start holds no floats; give it the kind Float or Double");
    }
    let mut estimate = OwnLoss {
        loss,
        shape: start.size(),
        backend: Backend::of(start)?,
        optimizer: settings.optimizer,
    };
    let backend = estimate.backend.double_precision();
    let flat = backend.adopt(&start.f_detach()?)?.f_reshape([-1])?;
    let limits = Limits { iterations: settings.iterations, time: settings.time_limit };
    let descended = descend(
        &mut estimate,
        &mut *settings.update_rule().stepper(&flat)?,
        flat,
        limits,
        backend,
        observer,
    )?;
    let Some(variables) = descended.variables else {
        refuse!(
            "the loss stopped being finite after {} iterations; lower the learning rate",
            descended.losses.len()
        );
    };
    Ok(Minimum {
        variables: estimate.shaped(&variables)?,
        losses: descended.losses,
        termination: descended.termination,
    })
}

struct OwnLoss<F> {
    loss: F,
    shape: Vec<i64>,
    backend: Backend,
    optimizer: Optimizer,
}

impl<F> OwnLoss<F> {
    /// The loop's flat variables, as the user gave them.
    fn shaped(&self, variables: &Tensor) -> Result<Tensor> {
        Ok(self.backend.adopt(variables)?.f_reshape(&self.shape)?)
    }
}

impl<F: FnMut(&Tensor, usize) -> Result<Tensor>> Estimate for OwnLoss<F> {
    fn at(&mut self, variables: &Tensor, iteration: usize, _: &dyn Observer) -> Result<Slope> {
        let leaf = variables.f_detach()?.f_set_requires_grad(true)?;
        let shaped = self.shaped(&leaf)?;
        let loss = (self.loss)(&shaped, iteration)?;
        if loss.numel() != 1 || !loss.requires_grad() {
            refuse!(
                "the loss must be one number that is computed from the variables; it has the shape {:?}",
                loss.size()
            );
        }
        let gradient = Tensor::f_run_backward(&[&loss], &[&leaf], false, false)?.remove(0);
        let loss = self.backend.double_precision().adopt(&loss.f_detach()?)?.f_reshape([0; 0])?;
        if !self.is_exact() {
            return Ok(Slope { loss, gradient });
        }
        if iteration == 0
            && let first @ ..=0.0 = loss.f_double_value(&[])?
        {
            refuse!(
                "L-BFGS lowers the logarithm of the loss, which is {}; add a constant to it",
                brief(first)
            );
        }
        Ok(Slope { gradient: gradient.f_div(&loss.f_clamp_min(NEGLIGIBLE)?)?, loss })
    }

    fn is_exact(&self) -> bool {
        self.optimizer == Optimizer::Lbfgs
    }
}
