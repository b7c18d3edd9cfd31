//! What leaders do to the drift: L becomes L + diag κ, and a leader that holds never moves.

use anyhow::Result;
use tch::Tensor;

use super::{Leader, System};
use crate::base::backend::Backend;
use crate::base::error::refuse;
use crate::base::wording::{brief, quoted};
use crate::network::graph::{Graph, Ground};

/// `None` without `leaders`.
pub(crate) fn ground_of(leaders: &[Leader], graph: &Graph) -> Result<Option<Ground>> {
    let mut gains = vec![0.0; graph.node_count()];
    for &Leader { node, gain } in leaders {
        let Some(name) = graph.names().get(node).map(|name| quoted(name)) else {
            refuse!("a leader has the index {node}; give one below {}", graph.node_count());
        };
        ensure_gain(gain, &format!("the leader {name}"))?;
        if std::mem::replace(&mut gains[node], gain) > 0.0 {
            refuse!("the leader {name} is given twice; keep one");
        }
    }
    if gains.iter().all(|&gain| gain > 0.0) {
        refuse!("every node is a leader, so none is left to follow; name fewer leaders");
    }
    Ok(Ground::new(&gains))
}

/// `whose` says whose gain it is.
pub(crate) fn ensure_gain(gain: f64, whose: &str) -> Result<()> {
    if !(gain == f64::INFINITY || (gain > 0.0 && gain <= 1e12)) {
        refuse!(
            "the gain of {whose} is {}; give a number above 0 and up to 1e12, or none for a leader that holds exactly",
            brief(gain)
        );
    }
    Ok(())
}

/// The leaders as tensors.
pub(crate) struct LeadersOnDevice {
    /// `[n, 1]`: 1 for a node that can move, and 0 for a leader that holds.
    pub movers: Tensor,
    /// `[n, 1]`: κ, with 0 for a leader that holds.
    pub gains: Tensor,
}

impl LeadersOnDevice {
    /// `None` without leaders.
    pub(crate) fn of(system: &System, backend: Backend) -> Result<Option<Self>> {
        let Some(ground) = &system.ground else { return Ok(None) };
        let column = |values: Vec<f64>| backend.matrix(&values, values.len());
        Ok(Some(Self { movers: column(ground.movers())?, gains: column(ground.finite_gains())? }))
    }

    /// `[…, n, 1]`: how quickly the drift of `laplacian` takes a constant state to 0, at each node.
    pub(crate) fn leaks(&self, laplacian: &Tensor) -> Result<Tensor> {
        let to_holders = laplacian.f_matmul(&self.movers.f_sub_scalar(1.0)?)?;
        Ok(to_holders.f_add(&self.gains)?.f_mul(&self.movers)?)
    }
}

/// The matrix A of dx = −Ax dt for `[…, n, n]` Laplacians. The rows and columns of the leaders that
/// hold are 0 in it.
pub(crate) fn drift(laplacian: &Tensor, leaders: Option<&LeadersOnDevice>) -> Result<Tensor> {
    let Some(LeadersOnDevice { movers, gains }) = leaders else {
        return Ok(laplacian.shallow_clone());
    };
    let kept = laplacian.f_mul(&movers.f_mul(&movers.f_tr()?)?)?;
    Ok(kept.f_add(&gains.f_view([-1])?.f_diag(0)?)?)
}
