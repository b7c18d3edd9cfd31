//! A bound on the spectrum of weights that lie on the device. The host needs it, since it sets the
//! number of steps or products in an iteration.

use anyhow::Result;
use tch::Tensor;

use crate::base::backend::to_host;
use crate::network::graph::Graph;

/// On a GPU, the weights are read once in so many iterations.
const ITERATIONS_PER_READING: usize = 4;
/// Until the next reading, a weight counts for at most so many times what it was.
const HEADROOM: f64 = 2.0;

#[derive(Default)]
pub(super) struct Ceiling {
    /// The most that each weight counts for, and the bound that goes with that.
    known: Option<(Tensor, f64)>,
}

impl Ceiling {
    /// The weights to use in `iteration`, and a bound on their eigenvalues.
    pub(super) fn over(
        &mut self,
        graph: &Graph,
        weights: &Tensor,
        iteration: usize,
    ) -> Result<(Tensor, f64)> {
        if let Some((caps, bound)) = &self.known
            && !iteration.is_multiple_of(ITERATIONS_PER_READING)
        {
            return Ok((weights.f_minimum(caps)?, *bound));
        }
        let mut bound = graph.eigenvalue_bound(&to_host(weights)?);
        if weights.device().is_cuda() {
            bound *= HEADROOM;
            self.known = Some((weights.f_mul_scalar(HEADROOM)?, bound));
        }
        Ok((weights.shallow_clone(), bound))
    }
}
