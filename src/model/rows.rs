//! Weights in continuous time, as plain numbers.

use anyhow::Result;
use tch::Tensor;

use super::system::System;
use super::theory::largest_eigenvalue;
use crate::base::backend::Backend;
use crate::base::vector::largest;
use crate::network::graph::Graph;

/// A [row of weights](crate::network::graph::directed) for each of several equal pieces of time.
#[derive(Clone, Copy)]
pub(crate) struct Rows<'a> {
    /// With each link's mean weight, over the pieces and its two directions.
    pub graph: &'a Graph,
    pub pieces: &'a [Vec<f64>],
}

impl Rows<'_> {
    /// Whether each direction of a link has a number of its own.
    pub(crate) fn are_directed(self) -> bool {
        self.pieces[0].len() > self.graph.edge_count()
    }

    /// Whether the graph holds all that there is to know of them.
    pub(crate) fn are_fixed_and_symmetric(self) -> bool {
        let edges = self.graph.edge_count();
        let first = &self.pieces[0][..edges];
        self.pieces.iter().flat_map(|row| row.chunks(edges)).all(|side| side == first)
    }

    /// Each piece's 2m weights.
    pub(crate) fn by_direction(self) -> Vec<Vec<f64>> {
        let copies = if self.are_directed() { 1 } else { 2 };
        self.pieces.iter().map(|row| row.repeat(copies)).collect()
    }

    /// A bound on every |λ| in every piece.
    pub(crate) fn eigenvalue_bound(self, system: &System) -> f64 {
        largest(self.pieces.iter().map(|row| system.bound(row)))
    }

    /// The largest eigenvalue in any piece, or for directed weights a bound on it.
    pub(crate) fn largest_eigenvalue(self, system: &System) -> Result<f64> {
        if self.are_directed() {
            return Ok(self.eigenvalue_bound(system));
        }
        let graph = system.grounded(self.graph);
        let of_piece = |row: &Vec<f64>| largest_eigenvalue(&graph.with_weights(row.clone())?);
        Ok(largest(self.pieces.iter().map(of_piece).collect::<Result<Vec<_>>>()?))
    }

    /// `[P, m]` or `[P, 2m]`
    pub(crate) fn to_tensor(self, backend: Backend) -> Result<Tensor> {
        backend.matrix(&self.pieces.concat(), self.pieces.len())
    }
}
