//! The same recursion on the same noise, regrouped into a few large matrix products.
//!
//! x_N = A^N c + Σₖ A^{N−1−k} wₖ is a polynomial in A whose coefficients are the initial state and
//! the noise increments. With A¹⁵ … A⁰ side by side, one product sums sixteen neighbouring coefficients for
//! every block and sample at once. What is left is a polynomial in A¹⁶, sixteen times shorter.
//! It is folded in half until one term remains: the late half plus a power of A times the early one.

use anyhow::Result;
use tch::Tensor;

use super::Scheme;
use crate::base::backend::Backend;
use crate::base::noise::{from_libtorch_each, normals};
use crate::base::random::Stream;

const BLOCK: i64 = 16;

/// The initial states of K samples and all their noise.
pub(crate) struct Paths {
    /// The coefficients 0, …, 0, c, w₀, …, w_{N−1} as `[place in the block, n, block, K]`. In this
    /// order the long side of every product is its last, which BLAS does up to five times faster.
    pub blocks: Tensor,
    /// The zeros that fill the first block.
    zeros: i64,
}

/// How many coefficients a block has, and how many zeros fill the first one.
fn layout(steps: usize) -> (i64, i64) {
    let terms = steps as i64 + 1;
    let width = terms.min(BLOCK);
    (width, (-terms).rem_euclid(width))
}

impl Paths {
    /// Noise increments of the deviation `scheme.kick`. The place of c holds zeros.
    pub(crate) fn draw(
        stream: Stream,
        scheme: Scheme,
        [nodes, batch]: [i64; 2],
        backend: Backend,
    ) -> Result<Self> {
        let (width, zeros) = layout(scheme.steps);
        let count = (scheme.steps as i64 + 1 + zeros) / width;
        let blocks = normals(stream, &[width, nodes, count, batch], scheme.kick, backend)?;
        let _ = blocks.f_select(2, 0)?.f_narrow(0, 0, zeros + 1)?.f_zero_()?;
        Ok(Self { blocks, zeros })
    }

    /// One draw for each of the `streams`, which gives its standard normal starts too. Several streams
    /// get a leading dimension. Unlike [`draw`](Self::draw), this starts only one kernel for each.
    pub(crate) fn draw_with_starts(
        streams: &[Stream],
        scheme: Scheme,
        [nodes, batch]: [i64; 2],
        backend: Backend,
    ) -> Result<(Self, Tensor)> {
        let (width, zeros) = layout(scheme.steps);
        let count = (scheme.steps as i64 + 1 + zeros) / width;
        let blocks = from_libtorch_each(streams, &[width, nodes, count, batch], backend)?
            .f_squeeze_dim(0)?;
        let first_block = blocks.f_select(-2, 0)?;
        let starts = first_block.f_select(-3, zeros)?.f_mul_scalar(1.0)?;
        let _ = first_block.f_narrow(-3, 0, zeros + 1)?.f_zero_()?;
        let blocks = if scheme.kick == 1.0 { blocks } else { blocks.f_mul_scalar(scheme.kick)? };
        Ok((Self { blocks, zeros }, starts))
    }

    /// Puts the `[n, K]` `initial` states in the place of c.
    pub(crate) fn set_start(&self, initial: &Tensor) -> Result<()> {
        Ok(self.blocks.f_select(2, 0)?.f_select(0, self.zeros)?.f_copy_(initial)?)
    }

    /// The samples of both, side by side.
    pub(crate) fn joined(self, other: Self) -> Result<Self> {
        Ok(Self { blocks: Tensor::f_cat(&[self.blocks, other.blocks], 3)?, ..self })
    }

    /// `[…, n, blocks·K]`: the sum within each block, from the `row` of [`Powers`].
    pub(crate) fn block_sums(&self, row: &Tensor) -> Result<Tensor> {
        Ok(row.f_matmul(&self.as_matrix()?)?)
    }

    /// `[…, 16n, blocks·K]`: what the row multiplies.
    pub(crate) fn as_matrix(&self) -> Result<Tensor> {
        Ok(self.blocks.f_flatten(-2, -1)?.f_flatten(-3, -2)?)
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

/// All that a mini-batch needs of the transition A. Leading dimensions of A are kept.
pub(crate) struct Powers {
    /// `[…, n, 16n]`: A¹⁵ … A⁰ side by side, or fewer if there are fewer steps.
    pub row: Tensor,
    /// A¹⁶, if there is more than one block.
    pub leap: Option<Tensor>,
}

impl Powers {
    pub(crate) fn of(steps: usize, transition: &Tensor, identity: &Tensor) -> Result<Self> {
        let mut power = transition.shallow_clone();
        let identity = match transition.dim() {
            2 => identity.shallow_clone(),
            _ => identity.f_expand_as(transition)?,
        };
        let mut row = Tensor::f_cat(&[transition, &identity], -1)?;
        for _ in 1..BLOCK.ilog2() {
            power = power.f_matmul(&power)?;
            row = Tensor::f_cat(&[&power.f_matmul(&row)?, &row], -1)?;
        }
        if steps as i64 >= BLOCK {
            return Ok(Self { row, leap: Some(power.f_matmul(&power)?) });
        }
        let (nodes, width) = (identity.size()[identity.dim() - 1], layout(steps).0);
        Ok(Self { row: row.f_narrow(-1, (BLOCK - width) * nodes, width * nodes)?, leap: None })
    }

    /// `[…, n, n]`: the power in the row that multiplies c.
    pub(crate) fn of_start(&self, steps: usize) -> Result<Tensor> {
        let nodes = self.row.size()[self.row.dim() - 2];
        Ok(self.row.f_narrow(-1, layout(steps).1 * nodes, nodes)?)
    }
}

/// The block `sums`, with the `[…, n, K]` share of a start that is not in the blocks.
pub(crate) fn with_start(sums: &Tensor, share: &Tensor) -> Result<Tensor> {
    let later = sums.size()[sums.dim() - 1] - share.size()[share.dim() - 1];
    Ok(sums.f_add(&share.f_constant_pad_nd([0, later])?)?)
}

/// x_N of shape `[…, n, K]`, from the block `sums` of `batch` samples.
pub(crate) fn folded(mut sums: Tensor, leap: Option<&Tensor>, batch: i64) -> Result<Tensor> {
    let Some(leap) = leap else { return Ok(sums) };
    let count = sums.size()[sums.dim() - 1] / batch;
    let folds = (count as u64).next_power_of_two().ilog2() as usize;
    if count < 1 << folds {
        sums = sums.f_constant_pad_nd([((1 << folds) - count) * batch, 0])?;
    }
    let mut leaps = vec![leap.shallow_clone()];
    for last in 0..folds - 1 {
        leaps.push(leaps[last].f_matmul(&leaps[last])?);
    }
    leaps.iter().rev().try_fold(sums, |sums, leap| {
        let halves = sums.f_chunk(2, -1)?;
        Ok(match sums.dim() {
            2 => halves[1].f_addmm(leap, &halves[0])?,
            _ => halves[1].f_baddbmm(leap, &halves[0], 1.0, 1.0)?,
        })
    })
}
