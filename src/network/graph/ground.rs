//! Leaders, as links from some nodes to a *ground* that stays at 0.
//!
//! On a [grounded](Graph::with_ground) graph, every function of the Laplacian takes the *grounded
//! Laplacian* instead. That is L + diag κ, less the rows and columns of the leaders that hold the
//! value 0 exactly. So the closed forms, the sparse factors and the solver serve leaders as they are.

use std::borrow::Cow;
use std::sync::Arc;

use anyhow::Result;
use tch::Tensor;

use super::Graph;
use crate::base::backend::Backend;
use crate::base::vector::{centred, largest};

/// Each node's gain κ. It is 0 for a follower, and infinite for a leader that holds exactly.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Ground(Arc<[f64]>);

impl Ground {
    /// `None` if no node leads.
    pub(crate) fn new(gains: &[f64]) -> Option<Self> {
        gains.iter().any(|&gain| gain > 0.0).then(|| Self(gains.into()))
    }

    pub(crate) fn gains(&self) -> &[f64] {
        &self.0
    }

    /// Each leader with its gain.
    pub(crate) fn leaders(&self) -> impl Iterator<Item = (usize, f64)> {
        self.0.iter().copied().enumerate().filter(|&(_, gain)| gain > 0.0)
    }

    /// The leaders that hold exactly.
    pub(crate) fn holders(&self) -> impl Iterator<Item = usize> {
        self.leaders().filter(|(_, gain)| gain.is_infinite()).map(|(node, _)| node)
    }

    /// 1 for each node whose value can move, and 0 for each that holds.
    pub(crate) fn movers(&self) -> Vec<f64> {
        self.0.iter().map(|gain| f64::from(gain.is_finite())).collect()
    }

    /// The gains, with 0 for the nodes that hold.
    pub(crate) fn finite_gains(&self) -> Vec<f64> {
        self.0.iter().map(|&gain| if gain.is_finite() { gain } else { 0.0 }).collect()
    }

    /// The most by which the gains can raise an eigenvalue.
    pub(crate) fn largest_finite_gain(&self) -> f64 {
        largest(self.finite_gains())
    }
}

impl Graph {
    /// The same network, tied to `ground`. Such a graph is for the inside of a method.
    pub(crate) fn with_ground(&self, ground: Option<&Ground>) -> Self {
        Self { ground: ground.cloned(), ..self.clone() }
    }

    pub(crate) fn ground(&self) -> Option<&Ground> {
        self.ground.as_ref()
    }

    /// Whether the constant vector is a mode that no weights pull back. Leaders take it away.
    pub(crate) fn has_free_average(&self) -> bool {
        self.ground.is_none()
    }

    /// How many of the n modes have no eigenvalue that counts: the constant one, or one for each
    /// leader that holds.
    pub(crate) fn uncounted(&self) -> usize {
        self.ground().map_or(1, |ground| ground.holders().count())
    }

    /// `[n, n]`: the orthogonal projector onto those modes.
    pub(crate) fn uncounted_projector(&self, backend: Backend) -> Result<Tensor> {
        let nodes = self.node_count() as i64;
        Ok(match self.ground() {
            Some(ground) => backend.vector(&ground.movers())?.f_rsub_scalar(1.0)?.f_diag(0)?,
            None => Tensor::f_full([nodes, nodes], (nodes as f64).recip(), backend.options())?,
        })
    }

    /// `values`, less their part in those modes.
    pub(crate) fn counted_part(&self, values: &[f64]) -> Vec<f64> {
        match self.ground() {
            Some(ground) => {
                values.iter().zip(ground.movers()).map(|(x, moves)| x * moves).collect()
            }
            None => centred(values),
        }
    }

    /// The grounded Laplacian of `weights` is the Laplacian of the first numbers, plus a diagonal of
    /// the second. A link to a leader that holds is a link to the ground.
    pub(super) fn grounded_parts<'a>(&self, weights: &'a [f64]) -> (Cow<'a, [f64]>, Vec<f64>) {
        let Some(ground) = self.ground() else {
            return (weights.into(), vec![0.0; self.node_count()]);
        };
        let (movers, mut diagonal) = (ground.movers(), ground.finite_gains());
        let mut between_movers = Vec::with_capacity(weights.len());
        for ((u, v, _), weight) in self.edges().zip(weights) {
            between_movers.push(weight * movers[u] * movers[v]);
            diagonal[u] += weight * movers[u] * (1.0 - movers[v]);
            diagonal[v] += weight * movers[v] * (1.0 - movers[u]);
        }
        (between_movers.into(), diagonal)
    }
}
