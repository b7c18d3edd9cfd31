//! The lowest modes of a large Laplacian, by subspace iteration on its sparse factor.

use anyhow::Result;
use multiversion::multiversion;

use super::grounded::Grounded;
use crate::base::backend::{Backend, to_host};
use crate::base::random::{Purpose, Stream};

pub(crate) const MODES: usize = 24;
const MOST_ITERATIONS: usize = 60;

/// A number for each mode.
pub(crate) type ByMode = [f64; MODES];

/// Ritz pairs: the vectors are orthonormal and sum to zero, and no value is below the true one. The
/// first converges soonest.
#[derive(Clone)]
pub(crate) struct LowestModes {
    /// λ₂, λ₃, …
    pub values: ByMode,
    /// For each node, its entry in each mode.
    pub vectors: Vec<ByMode>,
}

impl LowestModes {
    /// A start that knows nothing. The network must have more nodes than there are modes.
    pub(crate) fn random(nodes: usize) -> Self {
        let mut vectors =
            Stream::new(0, Purpose::Probes).normals(nodes * MODES).as_chunks().0.to_vec();
        for mode in 0..MODES {
            let mean = vectors.iter().map(|row| row[mode]).sum::<f64>() / nodes as f64;
            vectors.iter_mut().for_each(|row| row[mode] -= mean);
        }
        Self { values: [f64::INFINITY; MODES], vectors }
    }

    /// The modes of `factor`, starting from these. It stops once λ₂ changes by less than this `share`.
    pub(crate) fn refined(&self, factor: &Grounded, share: f64) -> Result<Self> {
        let mut modes = self.iterated(factor)?;
        for _ in 1..MOST_ITERATIONS {
            let before = modes.values[0];
            modes = modes.iterated(factor)?;
            if before - modes.values[0] <= share * before {
                break;
            }
        }
        Ok(modes)
    }

    /// The best approximations within the span of Y = L⁺V.
    fn iterated(&self, factor: &Grounded) -> Result<Self> {
        let images = factor.solve_block(&self.vectors);
        let tensor = |matrix: [ByMode; MODES]| Backend::cpu().matrix(matrix.as_flattened(), MODES);
        // YᵀLY is YᵀV. Whitening by it is far better conditioned than whitening by YᵀY.
        let stiffness = tensor(gram(&images, &self.vectors))?;
        let mass = tensor(gram(&images, &images))?;
        let scales = stiffness.f_diagonal(0, 0, 1)?.f_abs()?.f_rsqrt()?;
        let (sizes, axes) = stiffness.f_mul(&scales.f_outer(&scales)?)?.f_linalg_eigh("L")?;
        let whitening =
            axes.f_mul(&sizes.f_clamp_min(1e-14)?.f_rsqrt()?)?.f_mul(&scales.f_unsqueeze(1)?)?;
        let (inverses, turns) =
            whitening.f_tr()?.f_mm(&mass)?.f_mm(&whitening)?.f_linalg_eigh("L")?;
        let inverses =
            inverses.f_clamp_min(1e-15 * inverses.f_double_value(&[-1])?)?.f_flip([0])?;
        let mixing = to_host(&whitening.f_mm(&turns.f_flip([1])?)?.f_mul(&inverses.f_rsqrt()?)?)?;
        let inverses = to_host(&inverses)?;
        Ok(Self {
            values: std::array::from_fn(|mode| inverses[mode].recip()),
            vectors: mixed(images, mixing.as_chunks().0),
        })
    }

    /// The vectors of `block`, less their parts in these modes.
    pub(crate) fn without_these(&self, mut block: Vec<ByMode>) -> Vec<ByMode> {
        let parts = mixed(self.vectors.clone(), &gram(&self.vectors, &block));
        crate::base::vector::add_scaled(block.as_flattened_mut(), -1.0, parts.as_flattened());
        block
    }

    /// Vᵀb for the link between these nodes.
    pub(crate) fn across(&self, [u, v]: [u32; 2]) -> ByMode {
        let (first, second) = (&self.vectors[u as usize], &self.vectors[v as usize]);
        std::array::from_fn(|mode| first[mode] - second[mode])
    }
}

/// Σᵢ `factors`ᵢ `rows`ᵢ
#[inline(always)]
pub(crate) fn combination(factors: &ByMode, rows: &[ByMode]) -> ByMode {
    let mut sum = [0.0; MODES];
    for (factor, row) in factors.iter().zip(rows) {
        sum = std::array::from_fn(|mode| sum[mode] + factor * row[mode]);
    }
    sum
}

/// AᵀB
#[multiversion(targets("x86_64+avx2+fma"))]
fn gram(left: &[ByMode], right: &[ByMode]) -> [ByMode; MODES] {
    // So many nodes at a time stay in the cache, while each row of the result stays in registers.
    const NODES: usize = 64;
    let mut product = [[0.0; MODES]; MODES];
    for (left, right) in left.chunks(NODES).zip(right.chunks(NODES)) {
        for (row, target) in product.iter_mut().enumerate() {
            let mut sum = *target;
            for (first, second) in left.iter().zip(right) {
                sum = std::array::from_fn(|mode| sum[mode] + first[row] * second[mode]);
            }
            *target = sum;
        }
    }
    product
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn mixed(mut vectors: Vec<ByMode>, mixing: &[ByMode]) -> Vec<ByMode> {
    for row in &mut vectors {
        *row = combination(row, mixing);
    }
    vectors
}
