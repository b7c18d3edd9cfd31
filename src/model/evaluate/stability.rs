//! The delay that weights can bear.

use anyhow::Result;
use tch::Tensor;

use crate::base::backend::{Backend, to_host};
use crate::base::vector::smallest;
use crate::model::rows::Rows;
use crate::model::theory::delay::largest_stable_delay;

/// The most nodes for which the eigenvalues of a directed Laplacian are found.
const DIRECTED_LIMIT: usize = 1200;

/// The delay from which on `rows` are unstable, in some piece if it went on for ever. `None` where
/// that is not known.
pub(super) fn largest_delay(rows: Rows, backend: Backend) -> Result<Option<f64>> {
    if !rows.are_directed() {
        return Ok(Some(largest_stable_delay(rows.largest_eigenvalue()?, 0.0)));
    }
    let (graph, nodes) = (rows.graph, rows.graph.node_count());
    if nodes > DIRECTED_LIMIT {
        return Ok(None);
    }
    let mut delays = Vec::new();
    for row in rows.pieces {
        let laplacian = backend.on_cpu().matrix(&graph.directed_laplacian_entries(row), nodes)?;
        let eigenvalues = to_host(&Tensor::f_linalg_eigvals(&laplacian)?.f_view_as_real()?)?;
        let rounding = 1e-9 * graph.row_bound(row);
        for &[real, imaginary] in eigenvalues.as_chunks().0 {
            if real.hypot(imaginary) > rounding {
                delays.push(largest_stable_delay(real, imaginary));
            }
        }
    }
    Ok(Some(smallest(delays)))
}
