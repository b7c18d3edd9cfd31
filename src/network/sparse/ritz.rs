//! Bounds on the lowest eigenvalues of a large Laplacian.
//!
//! Within any subspace, L's eigenvalues are at least its true ones of the same rank (Courant and
//! Fischer). A few solves with L's factor turn a random subspace towards the lowest modes.

use anyhow::Result;
use tch::Tensor;

use super::Workers;
use super::grounded::{Grounded, eigenvalues_below};
use super::modes::MODES;
use crate::base::backend::{Backend, to_host};
use crate::base::random::{Purpose, Stream};
use crate::network::graph::Graph;
use crate::network::graph::laplacian::Pattern;

/// Lower bounds rest on residuals, which fall only as the root of the values' errors.
const ITERATIONS_FOR_CEILINGS: usize = 4;
const ITERATIONS_FOR_FLOORS: usize = 10;
/// The last vectors of a subspace converge slowly, so it has at least so many more than are wanted.
const SPARE_VECTORS: usize = 12;
/// The error of a computed eigenvalue, as a share of the largest of all.
const ROUNDING: f64 = 1e-14;

/// Approximate eigenvalues in rising order, each with the norm of its residual Lv − θv.
struct RitzPairs {
    values: Vec<f64>,
    residuals: Vec<f64>,
}

impl RitzPairs {
    /// At least `count` of them, which must be well below the number of nodes.
    fn of(graph: &Graph, factor: &Grounded, count: usize, iterations: usize) -> Result<Self> {
        let (cpu, nodes) = (Backend::cpu(), graph.node_count());
        let width = (count + SPARE_VECTORS).next_multiple_of(MODES);
        let normals = Stream::new(0, Purpose::Probes).normals(nodes * width);
        let mut basis = orthonormal(graph, &cpu.matrix(&normals, nodes)?)?;
        for _ in 0..iterations {
            basis = orthonormal(graph, &solved(factor, &basis)?)?;
        }
        let images = Pattern::new(graph, cpu)?.matrix_of_graph(0.0, 1.0, graph)?.f_mm(&basis)?;
        let (values, turns) = basis.f_tr()?.f_mm(&images)?.f_linalg_eigh("L")?;
        let residuals = images.f_mm(&turns)?.f_sub(&basis.f_mm(&turns.f_mul(&values)?)?)?;
        let residuals = residuals.f_square()?.f_sum_dim_intlist(0, false, None)?.f_sqrt()?;
        Ok(Self { values: to_host(&values)?, residuals: to_host(&residuals)? })
    }

    fn rounding(&self, graph: &Graph) -> f64 {
        ROUNDING * graph.eigenvalue_bound(graph.weights())
    }
}

/// No true one of the lowest `count` eigenvalues is above these.
pub(crate) fn ceilings(graph: &Graph, factor: &Grounded, count: usize) -> Result<Vec<f64>> {
    let pairs = RitzPairs::of(graph, factor, count, ITERATIONS_FOR_CEILINGS)?;
    let rounding = pairs.rounding(graph);
    Ok(pairs.values[..count].iter().map(|value| value + rounding).collect())
}

/// No true one of the lowest `count` eigenvalues is below these. `None` if that cannot be shown.
///
/// Suppose that just p eigenvalues lie below a level, as a count of pivots shows. Each of the p lowest
/// Ritz values then errs by at most ‖residuals‖² over their distance from that level (Mathias, 1998).
pub(crate) fn floors(
    graph: &Graph,
    factor: &Grounded,
    count: usize,
    workers: Workers,
) -> Result<Option<Vec<f64>>> {
    let pairs = RitzPairs::of(graph, factor, count, ITERATIONS_FOR_FLOORS)?;
    let RitzPairs { values, residuals } = &pairs;
    let level_after = |kept: usize| f64::midpoint(values[kept - 1], values[kept]);
    let error_of = |kept: usize| {
        let squares: f64 = residuals[..kept].iter().map(|residual| residual * residual).sum();
        let room = level_after(kept) - values[kept - 1];
        if 4.0 * squares < room * room { 2.0 * squares / room } else { f64::INFINITY }
    };
    let best = (count.max(1)..values.len()).min_by(|&a, &b| error_of(a).total_cmp(&error_of(b)));
    let Some(kept) = best.filter(|&kept| error_of(kept).is_finite()) else { return Ok(None) };
    if eigenvalues_below(graph, level_after(kept), workers)? != kept {
        return Ok(None);
    }
    let error = error_of(kept) + pairs.rounding(graph);
    let floors = Vec::from_iter(values[..count].iter().map(|value| value - error));
    Ok(floors.iter().all(|&floor| floor > 0.0).then_some(floors))
}

/// Orthonormal columns in the modes that count, which span the same there as `columns`.
fn orthonormal(graph: &Graph, columns: &Tensor) -> Result<Tensor> {
    if let Some(ground) = graph.ground() {
        let movers = Backend::cpu().matrix(&ground.movers(), graph.node_count())?;
        return Ok(Tensor::f_linalg_qr(&columns.f_mul(&movers)?, "reduced")?.0.f_contiguous()?);
    }
    let constant = columns.f_narrow(1, 0, 1)?.f_ones_like()?;
    let (all, _) = Tensor::f_linalg_qr(&Tensor::f_cat(&[&constant, columns], 1)?, "reduced")?;
    Ok(all.f_slice(1, 1, None, 1)?.f_contiguous()?)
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
