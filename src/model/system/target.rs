//! What counts as error: the distance from the value that all nodes should reach.

use anyhow::Result;
use tch::Tensor;

use crate::base::backend::Backend;

/// The value that all nodes should reach.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Target {
    /// γ, the average of the initial values.
    Average,
}

impl Target {
    /// `[…, 1, K]`: that value for each of K paths, from their `[…, n, K]` `initial` values.
    pub(crate) fn value(self, initial: &Tensor) -> Result<Tensor> {
        Ok(match self {
            Self::Average => initial.f_mean_dim(-2, true, None)?,
        })
    }

    /// The errors at time 0. No drift moves the target, so they follow the values' own equation.
    pub(crate) fn errors(self, initial: &Tensor) -> Result<Tensor> {
        Ok(initial.f_sub(&self.value(initial)?)?)
    }

    /// `[n, k]`: the modes that no weights pull back. They start without error, and gather noise.
    pub(crate) fn wandering_modes(self, nodes: usize, backend: Backend) -> Result<Tensor> {
        match self {
            Self::Average => backend.matrix(&vec![(nodes as f64).sqrt().recip(); nodes], nodes),
        }
    }
}
