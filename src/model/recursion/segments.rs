//! The recursion on a sparse Laplacian, differentiated in memory that grows as √N.
//!
//! The forward pass keeps the state at the start of each segment of √N steps. The backward pass
//! replays one segment at a time under autograd, drawing its noise again from the same stream.

use anyhow::Result;
use tch::Tensor;

use super::{Scheme, stepwise};
use crate::base::backend::Backend;
use crate::base::noise::normals;
use crate::base::observer::{Observer, stop_if_cancelled};
use crate::base::random::Stream;
use crate::network::graph::laplacian::Pattern;

/// A mini-batch of K samples on a network, whose noise is drawn when it is needed.
pub(crate) struct Batch<'a> {
    pub pattern: &'a Pattern,
    pub scheme: Scheme,
    pub stream: Stream,
    /// `[n, K]`
    pub shape: [i64; 2],
    pub backend: Backend,
}

pub(crate) fn segment_length(steps: usize) -> usize {
    steps.isqrt().max(1)
}

impl Batch<'_> {
    /// The mean over the samples of ‖x_N − mean(x_N)‖², and its gradient in the edge weights.
    /// Leaving out the drift of the mean, which no weight affects, removes its variance too.
    pub(crate) fn loss_and_gradient(
        &self,
        weights: &Tensor,
        observer: &dyn Observer,
    ) -> Result<(Tensor, Tensor)> {
        let transition = self.pattern.matrix_of(1.0, &weights.f_mul_scalar(-self.scheme.step)?)?;
        let length = segment_length(self.scheme.steps);
        let segments = (0..self.scheme.steps).step_by(length);
        let segments = segments.map(|start| start..self.scheme.steps.min(start + length));

        let mut states = normals(self.stream.child(0), &self.shape, 1.0, self.backend)?;
        let mut starts = Vec::new();
        for segment in segments {
            stop_if_cancelled(observer)?;
            let end = stepwise::run(&transition, &states, segment.clone().map(|k| self.kicks(k)))?;
            starts.push((segment, std::mem::replace(&mut states, end)));
        }

        let last = states.f_set_requires_grad(true)?;
        let errors = last.f_sub(&last.f_mean_dim(0, true, None)?)?;
        let loss = errors.f_square()?.f_sum(None)?.f_div_scalar(self.shape[1])?;
        let mut adjoint = Tensor::f_run_backward(&[&loss], &[&last], false, false)?.remove(0);
        let mut by_entry = transition.f_values()?.f_zeros_like()?;
        for (segment, start) in starts.into_iter().rev() {
            stop_if_cancelled(observer)?;
            let (mut states, mut steps) = (start, Vec::new());
            for step in segment {
                // A leaf for each step spares autograd the slow sum of sparse gradients, and
                // `_sparse_addmm` keeps that gradient on the pattern where `addmm` makes it dense.
                let leaf = transition.f_detach()?.f_set_requires_grad(true)?;
                let next = self.kicks(step)?.f_internal_sparse_addmm(&leaf, &states)?;
                states = next.f_detach()?;
                steps.push((leaf, next));
            }
            for (leaf, next) in steps.into_iter().rev() {
                let pulled = next.f_view([-1])?.f_dot(&adjoint.f_view([-1])?)?;
                let gradient = Tensor::f_run_backward(&[pulled], &[leaf], false, false)?;
                let _ = by_entry.f_add_(&gradient[0].f_values()?)?;
                // A is symmetric. Autograd does not know that, and would transpose it for this product.
                adjoint = transition.f_mm(&adjoint)?;
            }
        }
        let gradient = self.pattern.edge_forms(&by_entry)?.f_mul_scalar(-self.scheme.step)?;
        Ok((loss.f_detach()?, gradient))
    }

    fn kicks(&self, step: usize) -> Result<Tensor> {
        normals(self.stream.child(step + 1), &self.shape, self.scheme.kick, self.backend)
    }
}
