//! What counts as error: the distance from the value that all nodes should reach, and how that
//! becomes one number.

use anyhow::Result;
use tch::Tensor;

use crate::base::backend::Backend;
use crate::base::evaluation::Quantity;
use crate::base::vector::mean;

/// The value that all nodes should reach.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Target {
    /// γ, the average of the initial values.
    Average,
    /// The leaders' value, which is 0.
    Leaders,
}

impl Target {
    /// `[…, 1, K]`: that value for each of K paths, from their `[…, n, K]` `initial` values.
    pub(crate) fn value(self, initial: &Tensor) -> Result<Tensor> {
        Ok(match self {
            Self::Average => initial.f_mean_dim(-2, true, None)?,
            Self::Leaders => initial.f_narrow(-2, 0, 1)?.f_zeros_like()?,
        })
    }

    /// The same for one path, on the host.
    pub(crate) fn value_for(self, initial: &[f64]) -> f64 {
        match self {
            Self::Average => mean(initial),
            Self::Leaders => 0.0,
        }
    }

    /// The errors at time 0. No drift moves the target, so they follow the values' own equation.
    pub(crate) fn errors(self, initial: &Tensor) -> Result<Tensor> {
        Ok(initial.f_sub(&self.value(initial)?)?)
    }

    /// `[n, k]`: the modes that no weights pull back. They start without error, and gather noise.
    pub(crate) fn wandering_modes(self, nodes: usize, backend: Backend) -> Result<Tensor> {
        match self {
            Self::Average => backend.matrix(&vec![(nodes as f64).sqrt().recip(); nodes], nodes),
            Self::Leaders => Ok(Tensor::f_zeros([nodes as i64, 0], backend.options())?),
        }
    }
}

/// The number that is made of the error's second moment P(t).
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Measure {
    /// tr P at the target time.
    Mse,
    /// The mean of tr P from time 0 to the target time.
    TimeAverage,
    /// The largest Pᵢᵢ at the target time.
    WorstNode,
    /// The limit of tr P, without the modes that wander.
    Steady,
}

impl Measure {
    pub(crate) fn quantity(self) -> Quantity {
        match self {
            Self::Mse => Quantity::Mse,
            Self::TimeAverage => Quantity::TimeAverage,
            Self::WorstNode => Quantity::WorstNode,
            Self::Steady => Quantity::Steady,
        }
    }
}

/// The p-norm of the nodes' `errors`, for p = `sharpness`. It falls to their maximum as p grows.
pub(crate) fn soft_maximum(errors: &Tensor, sharpness: f64) -> Result<Tensor> {
    if sharpness.is_infinite() {
        return Ok(errors.f_max()?);
    }
    let logarithms = errors.f_clamp_min(1e-30)?.f_log()?.f_mul_scalar(sharpness)?;
    Ok(logarithms.f_logsumexp(0, false)?.f_div_scalar(sharpness)?.f_exp()?)
}
