//! Weights that belong to the directions of the links.
//!
//! A *row* of weights has either one number for each edge, or two. With two, the first m are what
//! each edge's second node gives to its first, and the other m are those of the way back.

use anyhow::Result;
use tch::Tensor;

use super::{Graph, Ground};
use crate::base::backend::Backend;
use crate::base::error::refuse;
use crate::base::wording::{brief, quoted};

impl Graph {
    /// The sender and the receiver of each of the 2m directions.
    pub(crate) fn arcs(&self) -> impl Iterator<Item = (usize, usize)> {
        let forth = self.edges().map(|(u, v, _)| (u, v));
        forth.chain(self.edges().map(|(u, v, _)| (v, u)))
    }

    /// For each node, the sum of the `row`'s numbers on the directions that it receives on.
    pub(crate) fn received_sums(&self, row: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.node_count()];
        for ((_, receiver), value) in self.arcs().zip(row.iter().cycle()) {
            sums[receiver] += value;
        }
        sums
    }

    /// The Laplacian of a `row`, line by line: Lᵢⱼ = −wᵢⱼ, and every line sums to zero.
    pub(crate) fn directed_laplacian_entries(&self, row: &[f64]) -> Vec<f64> {
        let n = self.node_count();
        let mut entries = vec![0.0; n * n];
        for ((sender, receiver), weight) in self.arcs().zip(row.iter().cycle()) {
            entries[receiver * n + receiver] += weight;
            entries[receiver * n + sender] -= weight;
        }
        entries
    }

    /// An upper bound on every |λ| of a `row`'s Laplacian.
    pub(crate) fn row_bound(&self, row: &[f64]) -> f64 {
        if row.len() == self.edge_count() {
            return self.eigenvalue_bound(row);
        }
        let magnitudes = Vec::from_iter(row.iter().map(|weight| weight.abs()));
        2.0 * crate::base::vector::largest(self.received_sums(&magnitudes))
            + self.ground().map_or(0.0, Ground::largest_finite_gain)
    }

    /// The Laplacian of `weights` as a tensor that autograd can differentiate.
    ///
    /// `weights` has the shape `[m]`, with a weight for each of the [`edges`](Self::edges). With
    /// the shape `[2m]` it has first the weight that each edge's second node gives to its first,
    /// and then those of the way back. Leading dimensions are kept: `[P, m]` gives `[P, n, n]`.
    ///
    /// # Errors
    /// If the last dimension has another length.
    pub fn laplacian_of(&self, weights: &Tensor) -> Result<Tensor> {
        Assembly::new(self, Backend::of(weights)?)?.laplacian(weights)
    }

    /// The groups of nodes that hear each other and nobody else, if only these `directions` exist.
    pub(crate) fn groups_that_hear_no_other(&self, directions: &[[bool; 2]]) -> Vec<Vec<u32>> {
        let chances = Vec::from_iter(directions.iter().map(|both| both.map(f64::from)));
        let groups = self.hearing_groups(&chances);
        let mut group_of = vec![0; self.node_count()];
        for (number, group) in groups.iter().enumerate() {
            group.iter().for_each(|&node| group_of[node as usize] = number);
        }
        let mut hears_another = vec![false; groups.len()];
        for ((sender, receiver), exists) in self.arcs().zip(in_row_order(directions)) {
            hears_another[group_of[receiver]] |= exists && group_of[sender] != group_of[receiver];
        }
        groups
            .into_iter()
            .zip(hears_another)
            .filter(|(_, hears)| !hears)
            .map(|(group, _)| group)
            .collect()
    }

    /// Refuses `values` unless there is one for each node, from 0 to 1e12. `name` says what they are.
    pub(crate) fn ensure_node_values(&self, name: &str, values: &[f64]) -> Result<()> {
        if values.len() != self.node_count() {
            refuse!(
                "the {name} has {} values; give one for each of the {} nodes",
                values.len(),
                self.node_count()
            );
        }
        match values.iter().position(|value| !(0.0..=1e12).contains(value)) {
            Some(node) => refuse!(
                "the {name} of {} is {}; give a number from 0 to 1e12",
                quoted(&self.names()[node]),
                brief(values[node])
            ),
            None => Ok(()),
        }
    }
}

/// Makes dense Laplacians of weights, without leaving the device.
pub(crate) struct Assembly {
    nodes: i64,
    /// `[2m]`: the entry of each direction, in a flat matrix.
    places: Tensor,
}

impl Assembly {
    pub(crate) fn new(graph: &Graph, backend: Backend) -> Result<Self> {
        let nodes = graph.node_count();
        let places = graph.arcs().map(|(sender, receiver)| (receiver * nodes + sender) as i64);
        Ok(Self { nodes: nodes as i64, places: backend.indices(&Vec::from_iter(places))? })
    }

    /// See [`Graph::laplacian_of`].
    pub(crate) fn laplacian(&self, weights: &Tensor) -> Result<Tensor> {
        let (n, m) = (self.nodes, self.places.size1()? / 2);
        let mut shape = weights.size();
        let by_direction = match shape.pop() {
            Some(width) if width == m => Tensor::f_cat(&[weights, weights], -1)?,
            Some(width) if width == 2 * m => weights.shallow_clone(),
            _ => refuse!(
                "the weights have the shape {:?}; give {m} of them, or {}",
                weights.size(),
                2 * m
            ),
        };
        shape.push(n * n);
        let flat = Tensor::f_zeros(shape, Backend::of(weights)?.options())?;
        let adjacency =
            flat.f_index_add(-1, &self.places, &by_direction)?.f_unflatten(-1, [n, n])?;
        let degrees = adjacency.f_sum_dim_intlist(-1, false, None)?;
        Ok(degrees.f_diag_embed(0, -2, -1)?.f_sub(&adjacency)?)
    }
}

/// A pair for each edge, as a row of 2m.
pub(crate) fn in_row_order<T: Copy>(pairs: &[[T; 2]]) -> impl Iterator<Item = T> {
    [0, 1].into_iter().flat_map(|side| pairs.iter().map(move |both| both[side]))
}
