//! The samples of one training iteration, and how the runs of a sweep share them.

use anyhow::Result;
use tch::Tensor;

use super::blocked::Paths;
use crate::base::backend::Backend;
use crate::base::backend::product::large_product;

/// The initial states of K samples, and all their noise.
pub(crate) struct MiniBatch {
    /// `[n, K]`, or `[R, n, K]` for a batch of runs.
    pub initial: Tensor,
    /// One for each piece, or in a batch of runs one for each seed, unless one holds those of all.
    pub noise: Vec<Paths>,
}

impl MiniBatch {
    /// K
    pub(super) fn paths(&self) -> i64 {
        self.initial.size()[self.initial.dim() - 1]
    }

    /// The samples of both, side by side.
    pub(crate) fn joined(self, other: Self) -> Result<Self> {
        let noise = self.noise.into_iter().zip(other.noise).map(|(own, other)| own.joined(other));
        Ok(Self {
            initial: Tensor::f_cat(&[self.initial, other.initial], -1)?,
            noise: noise.collect::<Result<_>>()?,
        })
    }
}

/// The runs of one seed stand next to each other, and have the same noise.
pub(super) struct SharedNoise {
    /// For each seed: n times its runs, which are its rows in the stack of all runs' matrices.
    rows: Vec<i64>,
    /// `[R]`: the place of each run's seed.
    seed_of_run: Tensor,
}

impl SharedNoise {
    pub(super) fn new(runs_per_seed: &[usize], nodes: usize, backend: Backend) -> Result<Self> {
        let places = (0_i64..).zip(runs_per_seed).flat_map(|(place, &runs)| vec![place; runs]);
        Ok(Self {
            rows: runs_per_seed.iter().map(|runs| (runs * nodes) as i64).collect(),
            seed_of_run: backend.indices(&Vec::from_iter(places))?,
        })
    }

    /// `[R, …]`: each run's matrix, from the matrices of the seeds.
    pub(super) fn for_each_run(&self, by_seed: &Tensor) -> Result<Tensor> {
        let by_seed = if by_seed.dim() == 2 { &by_seed.f_unsqueeze(0)? } else { by_seed };
        Ok(by_seed.f_index_select(0, &self.seed_of_run)?)
    }

    /// The mini-batch of all runs, from that of each seed.
    pub(super) fn spread(&self, by_seed: Vec<MiniBatch>) -> Result<MiniBatch> {
        let initial = Vec::from_iter(by_seed.iter().map(|batch| &batch.initial));
        Ok(MiniBatch {
            initial: self.for_each_run(&Tensor::f_stack(&initial, 0)?)?,
            noise: by_seed.into_iter().flat_map(|batch| batch.noise).collect(),
        })
    }

    /// `[R, n, blocks·K]`, in one product for each seed.
    pub(super) fn block_sums(&self, row: &Tensor, noise: &[Paths]) -> Result<Tensor> {
        let (runs, nodes, _) = row.size3()?;
        let rows = row.f_flatten(0, 1)?;
        let sums_of = |rows: &Tensor, noise: &Paths| large_product(rows, &noise.as_matrix()?);
        let sums = match noise {
            [only] if self.rows.len() == 1 => sums_of(&rows, only)?,
            [stacked] if self.rows.iter().all(|&count| count == self.rows[0]) => {
                let by_seed = rows.f_view([self.rows.len() as i64, self.rows[0], -1])?;
                by_seed.f_bmm(&stacked.as_matrix()?)?
            }
            [stacked] => row.f_bmm(&self.for_each_run(&stacked.as_matrix()?)?)?,
            _ => {
                let by_seed = rows.f_split_with_sizes(&self.rows, 0)?;
                let sums = by_seed.iter().zip(noise).map(|(rows, noise)| sums_of(rows, noise));
                Tensor::f_cat(&sums.collect::<Result<Vec<_>>>()?, 0)?
            }
        };
        Ok(sums.f_view([runs, nodes, -1])?)
    }
}
