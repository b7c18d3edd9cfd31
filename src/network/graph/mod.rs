//! Connected, undirected, weighted networks: the type, its builder, generators and the Laplacian.

pub(crate) mod arcs;
pub(crate) mod builder;
mod components;
mod cuts;
pub(crate) mod directed;
pub(crate) mod fronts;
pub(crate) mod generate;
mod ground;
pub(crate) mod laplacian;
pub(crate) mod layout;
pub(crate) mod listed;
pub(crate) mod named;
pub(crate) mod names;
mod ordering;
pub(crate) mod reading;
mod thinning;
mod traversal;

use std::sync::Arc;

use anyhow::Result;

use crate::base::error::refuse;
pub(crate) use builder::Builder;
pub(crate) use ground::Ground;
pub(crate) use reading::Reading;

pub(crate) const NODE_LIMIT: usize = 10_000_000;
pub(crate) const EDGE_LIMIT: usize = 50_000_000;

/// The two nodes of an edge, as indices.
pub(crate) type Ends = [u32; 2];
/// A place in the plane.
pub(crate) type Point = [f64; 2];

/// A connected undirected network without loops or parallel edges. Each edge has a finite weight,
/// its conductance; an edge of weight zero is a link that exists but is not used.
#[derive(Clone, Debug, PartialEq)]
pub struct Graph {
    topology: Arc<Topology>,
    weights: Vec<f64>,
    /// `None` in every graph that a user sees.
    ground: Option<Ground>,
}

#[derive(Debug, Default, PartialEq)]
struct Topology {
    names: Vec<String>,
    ends: Vec<Ends>,
    positions: Option<Vec<Point>>,
    structure: fronts::Structure,
}

/// A network that is not yet known to be connected.
#[derive(Debug, Default)]
pub(crate) struct Draft {
    topology: Topology,
    weights: Vec<f64>,
}

impl Draft {
    /// Unit weights on nodes named 1, 2, ….
    fn numbered(nodes: usize, ends: Vec<Ends>, positions: Option<Vec<Point>>) -> Self {
        let names = (1..=nodes).map(|node| node.to_string()).collect();
        Self {
            weights: vec![1.0; ends.len()],
            topology: Topology { names, ends, positions, ..Topology::default() },
        }
    }
}

impl Graph {
    /// The graph with these edges, each `(node, node, weight)`. Loops are dropped, and repeated
    /// edges become one with their mean weight.
    ///
    /// # Errors
    /// If a name is empty, a weight is not finite, or the network is not connected.
    pub fn from_edges<N: AsRef<str>>(edges: impl IntoIterator<Item = (N, N, f64)>) -> Result<Self> {
        let mut builder = Builder::default();
        for (source, target, weight) in edges {
            let ends = [builder.node(source.as_ref())?, builder.node(target.as_ref())?];
            builder.link(ends, Some(weight))?;
        }
        let (draft, mut reading) = builder.finish();
        draft.connected(false, &mut reading)
    }

    /// The same network with other weights, in the order of [`edges`](Self::edges).
    ///
    /// # Errors
    /// Unless there is one finite weight for each edge.
    pub fn with_weights(&self, weights: Vec<f64>) -> Result<Self> {
        if weights.len() != self.edge_count() || !weights.iter().all(|w| w.is_finite()) {
            refuse!("the graph needs {} finite weights, one for each edge", self.edge_count());
        }
        Ok(self.with_finite_weights(weights))
    }

    /// The same for `weights` that are known to fit.
    pub(crate) fn with_finite_weights(&self, weights: Vec<f64>) -> Self {
        Self { topology: Arc::clone(&self.topology), weights, ground: self.ground.clone() }
    }

    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        self.topology.names.len()
    }

    /// The number of edges.
    pub fn edge_count(&self) -> usize {
        self.weights.len()
    }

    /// The nodes' names. Every vector with a value for each node has this order.
    pub fn names(&self) -> &[String] {
        &self.topology.names
    }

    /// The edges as `(node index, node index, weight)`.
    pub fn edges(&self) -> impl ExactSizeIterator<Item = (usize, usize, f64)> {
        self.ends().iter().zip(&self.weights).map(|(&[u, v], &w)| (u as usize, v as usize, w))
    }

    /// The edges' weights.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// Each node's sum of weights: the diagonal of the Laplacian.
    pub fn degrees(&self) -> Vec<f64> {
        self.node_sums(&self.weights)
    }

    /// The sum of the degrees: twice the sum of the weights.
    pub fn degree_sum(&self) -> f64 {
        2.0 * self.weights.iter().sum::<f64>()
    }

    pub(crate) fn ends(&self) -> &[Ends] {
        &self.topology.ends
    }

    pub(crate) fn positions(&self) -> Option<&[Point]> {
        self.topology.positions.as_deref()
    }

    /// For each node, the sum of `values` over its edges.
    pub(crate) fn node_sums(&self, values: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.node_count()];
        for (ends, value) in self.ends().iter().zip(values) {
            ends.iter().for_each(|&node| sums[node as usize] += value);
        }
        sums
    }

    /// For each edge, the sum of `values` at its two ends: the transpose of `node_sums`.
    pub(crate) fn end_sums(&self, values: &[f64]) -> Vec<f64> {
        self.ends().iter().map(|&[u, v]| values[u as usize] + values[v as usize]).collect()
    }

    /// Each node's number of edges.
    pub(crate) fn edge_counts(&self) -> Vec<f64> {
        self.node_sums(&vec![1.0; self.edge_count()])
    }

    /// w_uv = 1/(1 + the larger number of neighbours). As a mixing matrix, no entry is 0 or less.
    pub(crate) fn metropolis_weights(&self) -> Vec<f64> {
        let neighbours = self.edge_counts();
        self.edges().map(|(u, v, _)| 1.0 / (1.0 + neighbours[u].max(neighbours[v]))).collect()
    }

    pub(crate) fn negative_weights(&self) -> usize {
        self.weights.iter().filter(|&&weight| weight < 0.0).count()
    }

    /// The negative entries on the diagonal of W = I − L, beyond rounding.
    pub(crate) fn negative_diagonal(&self) -> usize {
        self.degrees().iter().filter(|&&degree| degree > 1.0 + 1e-14).count()
    }

    /// The names at the two ends of `edge`.
    pub(crate) fn end_names(&self, edge: usize) -> [&str; 2] {
        self.ends()[edge].map(|node| self.names()[node as usize].as_str())
    }

    /// The same nodes with only the edges of nonzero weight in `weights`. Unlike a user's graph, this
    /// one may fall apart, so it is for the inside of a solver.
    pub(crate) fn on_support(&self, weights: &[f64]) -> Self {
        if !weights.contains(&0.0) {
            return self.with_finite_weights(weights.to_vec());
        }
        let used = self.ends().iter().zip(weights).filter(|(_, w)| **w != 0.0);
        let (ends, weights) = used.map(|(ends, weight)| (*ends, *weight)).unzip();
        let topology =
            Topology { names: self.names().to_vec(), ends, positions: None, ..Topology::default() };
        Self { topology: Arc::new(topology), weights, ground: self.ground.clone() }
    }

    /// The same nodes, in their places, with these `links`. It too may fall apart.
    pub(crate) fn with_links(&self, links: impl IntoIterator<Item = (Ends, f64)>) -> Self {
        let (ends, weights) = links.into_iter().unzip();
        let (names, positions) = (self.names().to_vec(), self.topology.positions.clone());
        Self {
            topology: Arc::new(Topology { names, ends, positions, ..Topology::default() }),
            weights,
            ground: self.ground.clone(),
        }
    }

    pub(crate) fn links(&self) -> impl Iterator<Item = (Ends, f64)> {
        self.ends().iter().copied().zip(self.weights.iter().copied())
    }

    /// Each node's place, by its name.
    pub(crate) fn places(&self) -> foldhash::HashMap<&str, u32> {
        self.names().iter().map(String::as_str).zip(0..).collect()
    }

    /// The links of `other` on these nodes, which are matched by their names. Links at other nodes
    /// are left out.
    pub(crate) fn with_links_of(&self, other: &Self) -> Self {
        let places = self.places();
        self.with_links((0..other.edge_count()).filter_map(|edge| {
            let [u, v] = other.end_names(edge).map(|name| places.get(name).copied());
            Some(([u?, v?], other.weights[edge]))
        }))
    }

    /// Whether the edges of nonzero weight alone hold the network together, with the ground if it has one.
    pub(crate) fn conducts(&self) -> bool {
        let used = self.ends().iter().zip(&self.weights).filter(|(_, w)| **w != 0.0);
        let groups = components::group(self.node_count(), used.map(|(ends, _)| ends));
        let Some(ground) = self.ground() else { return groups.len() == 1 };
        groups.iter().all(|group| group.iter().any(|&node| ground.gains()[node as usize] > 0.0))
    }
}
