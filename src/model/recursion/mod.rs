//! The Euler–Maruyama recursion x ← (I − ηL)x + α√η z on tensors, in several arrangements.

pub(crate) mod backward;
pub(crate) mod blocked;
pub(crate) mod delayed;
mod euler_maruyama;
pub(crate) mod linkwise;
mod mini_batch;
pub(crate) mod modal;
pub(crate) mod moments;
pub(crate) mod per_run;
pub(crate) mod segments;
pub(crate) mod stepwise;
#[cfg(test)]
mod tests;
pub(crate) mod unrolled;

use anyhow::Result;
use tch::Tensor;

use crate::base::error::refuse;
use crate::base::wording::significant;
use crate::model::theory::Model;
pub use euler_maruyama::EulerMaruyama;

pub(crate) use mini_batch::MiniBatch;

/// All that a recursion carries from one step to the next.
pub(crate) struct State {
    pub tensors: Vec<Tensor>,
    /// Which messages arrived in the last round, for losses in bursts.
    pub arrived: Option<Tensor>,
}

impl State {
    pub(crate) fn of(tensors: Vec<Tensor>) -> Self {
        Self { tensors, arrived: None }
    }

    /// So many copies of all paths, one after the other.
    pub(crate) fn repeated(&self, copies: usize) -> Result<Self> {
        let repeat = |tensor: &Tensor| Tensor::f_cat(&vec![tensor; copies], -1);
        Ok(Self {
            tensors: self.tensors.iter().map(repeat).collect::<Result<_, _>>()?,
            arrived: self.arrived.as_ref().map(repeat).transpose()?,
        })
    }

    /// The first so many paths.
    pub(crate) fn first_paths(&self, count: usize) -> Result<Self> {
        let cut = |tensor: &Tensor| tensor.f_narrow(-1, 0, count as i64);
        Ok(Self {
            tensors: self.tensors.iter().map(cut).collect::<Result<_, _>>()?,
            arrived: self.arrived.as_ref().map(cut).transpose()?,
        })
    }

    /// Another handle on the same tensors.
    pub(crate) fn shared(&self) -> Self {
        Self {
            tensors: self.tensors.iter().map(Tensor::shallow_clone).collect(),
            arrived: self.arrived.as_ref().map(Tensor::shallow_clone),
        }
    }
}

/// A time span cut into N steps of length η.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scheme {
    pub steps: usize,
    /// η = T/N.
    pub step: f64,
    /// α√η, the deviation of the noise that one step adds.
    pub kick: f64,
}

impl Scheme {
    pub(crate) fn new(model: Model, steps: usize) -> Self {
        // A round is a step of length 1.
        let steps = model.rounds().unwrap_or(steps);
        let step = model.time() / steps.max(1) as f64;
        Self { steps, step, kick: model.alpha() * step.sqrt() }
    }

    /// At least so many `steps`, and equally many in each of the `pieces`.
    pub(crate) fn in_pieces(model: Model, steps: usize, pieces: usize) -> Self {
        Self::new(model, steps.next_multiple_of(pieces))
    }

    /// Refuses η·λₙ ≥ 2, where the recursion blows up.
    pub(crate) fn ensure_stable(self, largest_eigenvalue: f64) -> Result<()> {
        // The margin keeps rounding in λₙ from passing the marginal case.
        let product = self.step * largest_eigenvalue * (1.0 + 1e-9);
        if product >= 2.0 {
            refuse!(
                "{} steps are unstable: η·λₙ is {} and must be below 2. Set dynamics.steps to at \
                 least {:.0}, or to {:.0} for accuracy",
                self.steps,
                significant(product, 3),
                (self.steps as f64 * product / 2.0).floor() + 1.0,
                (self.steps as f64 * product * 2.0).round()
            );
        }
        Ok(())
    }
}

/// The fewest steps, no fewer than `least`, with η·λ ≤ 1 for every λ up to `bound`. No mode then
/// overshoots.
pub(crate) fn safe_steps(model: Model, bound: f64, least: usize) -> usize {
    least.max((model.time() * bound).ceil() as usize)
}
