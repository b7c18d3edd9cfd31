//! The same recursion on the same noise, regrouped into a few large matrix products.
//!
//! x_N = A^N c + Σₖ A^{N−1−k} wₖ is a polynomial in A whose coefficients are the initial state and
//! the kicks. With A¹⁵ … A⁰ side by side, one product sums sixteen neighbouring coefficients for
//! every block and sample at once. What is left is a polynomial in A¹⁶, sixteen times shorter.
//! It is folded in half until one term remains: the late half plus a power of A times the early one.

use anyhow::Result;
use tch::Tensor;

use super::Scheme;
use crate::backend::Backend;
use crate::noise::normals;
use crate::random::Stream;

const BLOCK: i64 = 16;

/// A mini-batch: the initial states of K samples and all their noise.
pub(crate) struct Paths {
    /// The coefficients 0, …, 0, c, w₀, …, w_{N−1} as `[place in the block, n, block, K]`. In this
    /// order the long side of every product is its last, which BLAS does up to five times faster.
    pub blocks: Tensor,
    /// The zeros that fill the first block.
    zeros: i64,
    /// `[n, K]`: each sample's average γ of c, on every node.
    pub averages: Tensor,
}

impl Paths {
    pub(crate) fn draw(
        stream: Stream,
        scheme: Scheme,
        [nodes, batch]: [i64; 2],
        backend: Backend,
    ) -> Result<Self> {
        let terms = scheme.steps as i64 + 1;
        let width = terms.min(BLOCK);
        let zeros = (-terms).rem_euclid(width);
        let count = (terms + zeros) / width;
        let blocks = normals(stream.child(0), &[width, nodes, count, batch], scheme.kick, backend)?;
        let initial = normals(stream.child(1), &[nodes, batch], 1.0, backend)?;
        let first = blocks.f_select(2, 0)?;
        let _ = first.f_narrow(0, 0, zeros)?.f_zero_()?;
        first.f_select(0, zeros)?.f_copy_(&initial)?;
        let averages = initial.f_mean_dim(0, true, None)?.f_expand_as(&initial)?.f_contiguous()?;
        Ok(Self { blocks, zeros, averages })
    }

    /// The samples of both, side by side.
    pub(crate) fn joined(self, other: Self) -> Result<Self> {
        let blocks = Tensor::f_cat(&[self.blocks, other.blocks], 3)?;
        Ok(Self { blocks, averages: Tensor::f_cat(&[self.averages, other.averages], 1)?, ..self })
    }

    /// x_N of shape `[n, K]`, from the [`powers`] of the transition.
    pub(crate) fn final_states(&self, powers: &[Tensor]) -> Result<Tensor> {
        let (width, nodes, count, batch) = self.blocks.size4()?;
        let blocks = self.blocks.f_view([width * nodes, -1])?;
        let [row, leap] = powers else {
            return Ok(powers[0]
                .f_narrow(1, (BLOCK - width) * nodes, width * nodes)?
                .f_mm(&blocks)?);
        };
        let mut sums = row.f_mm(&blocks)?;
        let folds = (count as u64).next_power_of_two().ilog2() as usize;
        if count < 1 << folds {
            sums = sums.f_constant_pad_nd([((1 << folds) - count) * batch, 0])?;
        }
        let mut leaps = vec![leap.shallow_clone()];
        for last in 0..folds - 1 {
            leaps.push(leaps[last].f_mm(&leaps[last])?);
        }
        leaps.iter().rev().try_fold(sums, |sums, leap| {
            let halves = sums.f_chunk(2, 1)?;
            Ok(halves[1].f_addmm(leap, &halves[0])?)
        })
    }

    /// c, w₀, …, w_{N−1} as `[N + 1, n, K]`.
    pub(crate) fn in_order(&self) -> Result<Tensor> {
        Ok(self.blocks.f_permute([2, 0, 1, 3])?.f_flatten(0, 1)?.f_slice(0, self.zeros, None, 1)?)
    }

    /// The same x_N, one step at a time: the reference for tests and benchmarks.
    pub(crate) fn final_states_stepwise(&self, transition: &Tensor) -> Result<Tensor> {
        let mut terms = self.in_order()?.f_unbind(0)?;
        super::stepwise::run(transition, &terms.remove(0), terms.into_iter().map(Ok))
    }
}

/// All that a mini-batch needs of the `[n, n]` transition: the `[n, 16n]` row A¹⁵ … A⁰ and, if
/// there is more than one block, A¹⁶.
pub(crate) fn powers(
    scheme: Scheme,
    transition: &Tensor,
    identity: &Tensor,
) -> Result<Vec<Tensor>> {
    let mut power = transition.shallow_clone();
    let mut row = Tensor::f_cat(&[transition, identity], 1)?;
    for _ in 1..BLOCK.ilog2() {
        power = power.f_mm(&power)?;
        row = Tensor::f_cat(&[&power.f_mm(&row)?, &row], 1)?;
    }
    Ok(if (scheme.steps as i64) < BLOCK { vec![row] } else { vec![row, power.f_mm(&power)?] })
}
