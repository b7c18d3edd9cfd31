//! Extreme eigenvalues from products alone.

use anyhow::Result;

use crate::base::backend::{Backend, to_host};
use crate::base::random::{Purpose, Stream};
use crate::base::vector::{add_scaled, dot, largest, norm, scaled, zip_with};
use crate::network::graph::Graph;

/// λₙ by the Lanczos method, whose largest Ritz value converges within a few dozen sparse products.
pub(crate) fn largest_eigenvalue(graph: &Graph) -> Result<f64> {
    largest_of(graph.node_count(), 80, |vector| graph.laplacian_times(vector))
}

/// λ₂ and λₙ of a network without a factor. Such a network is close to an expander, so λ₂ stands out.
pub(super) fn extremes(graph: &Graph) -> Result<[f64; 2]> {
    let most = largest_eigenvalue(graph)?;
    let turned = |vector: &[f64]| {
        graph.counted_part(&zip_with(vector, &graph.laplacian_times(vector), |x, image| {
            most * x - image
        }))
    };
    Ok([most - largest_of(graph.node_count(), 300, turned)?, most])
}

/// The largest eigenvalue of the symmetric `operator`. If its Ritz value is still moving after so
/// many `steps`, as beside a close neighbour, more are taken.
pub(super) fn settled_largest(
    size: usize,
    steps: usize,
    operator: impl Fn(&[f64]) -> Vec<f64>,
) -> Result<f64> {
    let first = tridiagonal(size, steps, &operator);
    let (before, latest) = (largest_ritz(&first, steps * 3 / 4)?, largest_ritz(&first, steps)?);
    if latest - before <= 1e-10 * latest {
        Ok(latest)
    } else {
        largest_of(size, 5 * steps, operator)
    }
}

/// The largest Ritz value of the symmetric `operator` after `steps`.
pub(super) fn largest_of(
    size: usize,
    steps: usize,
    operator: impl Fn(&[f64]) -> Vec<f64>,
) -> Result<f64> {
    largest_ritz(&tridiagonal(size, steps, operator), steps)
}

fn tridiagonal(size: usize, steps: usize, operator: impl Fn(&[f64]) -> Vec<f64>) -> Vec<Vec<f64>> {
    let mut residual = Stream::new(0, Purpose::Probes).normals(size);
    let mut previous = vec![0.0; size];
    let mut tridiagonal = vec![vec![0.0; steps]; steps];
    for step in 0..steps {
        let coupling = norm(&residual);
        if step > 0 {
            if coupling <= 1e-12 * f64::abs(tridiagonal[0][0]) {
                break;
            }
            tridiagonal[step][step - 1] = coupling;
        }
        let current = scaled(&residual, coupling.recip());
        residual = operator(&current);
        tridiagonal[step][step] = dot(&residual, &current);
        add_scaled(&mut residual, -tridiagonal[step][step], &current);
        add_scaled(&mut residual, -coupling, &previous);
        previous = current;
    }
    tridiagonal
}

/// That of the first so many `steps`.
fn largest_ritz(tridiagonal: &[Vec<f64>], steps: usize) -> Result<f64> {
    let entries = tridiagonal[..steps].iter().flat_map(|row| &row[..steps]);
    let tridiagonal = Backend::cpu().matrix(&Vec::from_iter(entries.copied()), steps)?;
    Ok(largest(to_host(&tridiagonal.f_linalg_eigvalsh("L")?)?))
}
