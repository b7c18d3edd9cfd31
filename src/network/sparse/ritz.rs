//! Upper bounds on the lowest eigenvalues of a large Laplacian.
//!
//! Within any subspace, L's eigenvalues are at least its true ones of the same rank (Courant and
//! Fischer). A few solves with L's factor turn a random subspace towards the lowest modes.

use anyhow::Result;
use tch::Tensor;

use super::grounded::Grounded;
use super::modes::MODES;
use crate::base::backend::{Backend, to_host};
use crate::base::random::{Purpose, Stream};
use crate::network::graph::Graph;

const ITERATIONS: usize = 4;
/// The last vectors of a subspace converge slowly, so it has at least so many more than are wanted.
const SPARE_VECTORS: usize = 12;
/// The edges that are looked at together.
const EDGES: usize = 10_000;
/// The error of a computed eigenvalue, as a share of the subspace's largest.
const ROUNDING: f64 = 1e-10;

/// No true one of λ₂, λ₃, … is above these. There are `count` of them, which must be well below
/// the number of nodes.
pub(crate) fn ceilings(graph: &Graph, factor: &Grounded, count: usize) -> Result<Vec<f64>> {
    let nodes = graph.node_count();
    let width = (count + SPARE_VECTORS).next_multiple_of(MODES);
    let normals = Stream::new(0, Purpose::Probes).normals(nodes * width);
    let mut basis = orthonormal(&Backend::cpu().matrix(&normals, nodes)?)?;
    for _ in 0..ITERATIONS {
        basis = orthonormal(&solved(factor, &basis)?)?;
    }
    let values = to_host(&restricted(graph, &basis)?.f_linalg_eigvalsh("L")?)?;
    let rounding = ROUNDING * values[width - 1];
    Ok(values[..count].iter().map(|value| value + rounding).collect())
}

/// Orthonormal columns that sum to zero, and span the same as `columns` up to the constant vector.
fn orthonormal(columns: &Tensor) -> Result<Tensor> {
    let constant = columns.f_narrow(1, 0, 1)?.f_ones_like()?;
    let (all, _) = Tensor::f_linalg_qr(&Tensor::f_cat(&[&constant, columns], 1)?, "reduced")?;
    Ok(all.f_slice(1, 1, None, 1)?)
}

/// L⁺V
fn solved(factor: &Grounded, basis: &Tensor) -> Result<Tensor> {
    let mut images = Vec::new();
    for block in basis.f_split(MODES as i64, 1)? {
        let rows = to_host(&block.f_contiguous()?)?;
        let image = factor.solve_block(rows.as_chunks::<MODES>().0);
        images.push(Backend::cpu().matrix(image.as_flattened(), image.len())?);
    }
    Ok(Tensor::f_cat(&images, 1)?)
}

/// VᵀLV, as a sum over the edges. Nothing cancels in that.
fn restricted(graph: &Graph, basis: &Tensor) -> Result<Tensor> {
    let (cpu, basis) = (Backend::cpu(), basis.f_contiguous()?);
    let width = basis.size()[1];
    let mut sum = Tensor::f_zeros([width, width], cpu.options())?;
    for (ends, weights) in graph.ends().chunks(EDGES).zip(graph.weights().chunks(EDGES)) {
        let rows_at = |side: usize| {
            let nodes = Vec::from_iter(ends.iter().map(|ends| i64::from(ends[side])));
            anyhow::Ok(basis.f_index_select(0, &cpu.indices(&nodes)?)?)
        };
        let across = rows_at(0)?.f_sub(&rows_at(1)?)?;
        sum = sum.f_addmm(&across.f_tr()?.f_mul(&cpu.vector(weights)?)?, &across)?;
    }
    Ok(sum)
}
