//! The recursion on a sparse Laplacian, differentiated in memory that grows as √N.
//!
//! It takes the checkpoints of `backward`. The way back is its own, since autograd would make the
//! gradient of a sparse matrix dense. A segment draws its noise again from the same stream.

use std::ops::Range;

use anyhow::Result;
use tch::Tensor;

use super::backward::{checkpoints, segment_length};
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

impl Batch<'_> {
    /// The mean over the samples of ‖x_N − mean(x_N)‖², and its gradient in the edge weights.
    /// Leaving out the drift of the mean, which no weight affects, removes its variance too.
    pub(crate) fn loss_and_gradient(
        &self,
        weights: &Tensor,
        observer: &dyn Observer,
    ) -> Result<(Tensor, Tensor)> {
        let transition = self.pattern.matrix_of(1.0, &weights.f_mul_scalar(-self.scheme.step)?)?;
        let steps = self.scheme.steps;
        let forward = |segment: Range<usize>, start: &Tensor| {
            stepwise::run(&transition, start, segment.map(|step| self.increments(step)))
        };
        let initial = normals(self.stream.child(0), &self.shape, 1.0, self.backend)?;
        let starts = checkpoints(initial, steps, segment_length(steps), observer, forward)?;
        let (last_segment, last_start) = &starts[starts.len() - 1];
        let last = forward(last_segment.clone(), last_start)?.f_set_requires_grad(true)?;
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
                let next = self.increments(step)?.f_internal_sparse_addmm(&leaf, &states)?;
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

    fn increments(&self, step: usize) -> Result<Tensor> {
        normals(self.stream.child(step + 1), &self.shape, self.scheme.kick, self.backend)
    }
}
