//! The delay that weights can bear.

use anyhow::Result;
use tch::Tensor;

use crate::base::backend::{Backend, to_host};
use crate::base::vector::smallest;
use crate::model::rows::Rows;
use crate::model::system::{LeadersOnDevice, System, drift};
use crate::model::theory::delay::largest_stable_delay;
use crate::model::theory::extremes;
use crate::network::route::{DENSE_LIMIT, Way};

/// The most nodes for which the eigenvalues of a directed Laplacian are found.
pub(crate) const DIRECTED_LIMIT: usize = 1200;

/// For a symmetric drift with these extreme eigenvalues. A negative one grows under any delay.
pub(super) fn of_extremes([least, largest]: [f64; 2]) -> f64 {
    if least < -1e-12 * largest.abs() { 0.0 } else { largest_stable_delay(largest, 0.0) }
}

/// The delay from which on `rows` are unstable, in some piece if it went on for ever. `None` where
/// that is not known.
pub(super) fn largest_delay(system: &System, rows: Rows, backend: Backend) -> Result<Option<f64>> {
    let (graph, nodes) = (rows.graph, rows.graph.node_count());
    let mut delays = Vec::new();
    if !rows.are_directed() {
        delays.push(largest_stable_delay(rows.largest_eigenvalue(system)?, 0.0));
        // Only a negative weight can make an eigenvalue negative.
        for row in rows.pieces.iter().filter(|row| row.iter().any(|&weight| weight < 0.0)) {
            let piece = system.grounded(&graph.with_weights(row.clone())?);
            let way = if nodes <= DENSE_LIMIT { Way::Dense } else { Way::Estimated };
            delays.push(of_extremes(extremes(&piece, way, backend)?));
        }
        return Ok(Some(smallest(delays)));
    }
    if nodes > DIRECTED_LIMIT {
        return Ok(None);
    }
    let leaders = LeadersOnDevice::of(system, backend.on_cpu())?;
    for row in rows.pieces {
        let laplacian = backend.on_cpu().matrix(&graph.directed_laplacian_entries(row), nodes)?;
        let eigenvalues = Tensor::f_linalg_eigvals(&drift(&laplacian, leaders.as_ref())?)?;
        let rounding = 1e-9 * system.bound(row);
        for &[real, imaginary] in to_host(&eigenvalues.f_view_as_real()?)?.as_chunks().0 {
            if real.hypot(imaginary) > rounding {
                delays.push(largest_stable_delay(real, imaginary));
            }
        }
    }
    Ok(Some(smallest(delays)))
}
