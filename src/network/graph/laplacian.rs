//! The Laplacian L = Σ w_e b_e b_eᵀ as a dense tensor, a sparse tensor and a plain product.

use anyhow::Result;
use tch::Tensor;

use super::{Graph, Ground};
use crate::base::backend::Backend;
use crate::base::vector::{largest, scaled, zip_with};

impl Graph {
    /// L for `weights`, row by row. The modes that [do not count](Self::uncounted) get the eigenvalue `shift`.
    pub(crate) fn laplacian_entries(&self, weights: &[f64], shift: f64) -> Vec<f64> {
        let n = self.node_count();
        let mut entries = vec![if self.has_free_average() { shift / n as f64 } else { 0.0 }; n * n];
        let (weights, mut diagonal) = self.grounded_parts(weights);
        self.ground().into_iter().flat_map(Ground::holders).for_each(|node| diagonal[node] = shift);
        entries.iter_mut().step_by(n + 1).zip(diagonal).for_each(|(entry, own)| *entry += own);
        for ((u, v, _), weight) in self.edges().zip(weights.iter()) {
            entries[u * n + u] += weight;
            entries[v * n + v] += weight;
            entries[u * n + v] -= weight;
            entries[v * n + u] -= weight;
        }
        entries
    }

    /// The mixing matrix W = I − L for `weights`, row by row.
    pub(crate) fn mixing_entries(&self, weights: &[f64]) -> Vec<f64> {
        let mut entries: Vec<f64> =
            self.laplacian_entries(weights, 0.0).iter().map(|entry| 0.0 - entry).collect();
        entries.iter_mut().step_by(self.node_count() + 1).for_each(|entry| *entry += 1.0);
        entries
    }

    /// The W that the nodes run with the graph's own weights, if the directions whose `delivery` is 0
    /// are never heard. Row i holds the weights that node i gives to what it hears.
    pub(crate) fn heard_mixing_entries(&self, delivery: Option<&[[f64; 2]]>) -> Vec<f64> {
        let n = self.node_count();
        let mut entries = self.mixing_entries(self.weights());
        for ((u, v, weight), chances) in self.edges().zip(delivery.unwrap_or_default()) {
            for (receiver, sender, chance) in [(v, u, chances[0]), (u, v, chances[1])] {
                if chance == 0.0 {
                    entries[receiver * n + sender] = 0.0;
                    entries[receiver * n + receiver] += weight;
                }
            }
        }
        entries
    }

    /// [`laplacian_entries`](Self::laplacian_entries) as an `[n, n]` tensor.
    pub(crate) fn laplacian(&self, weights: &[f64], shift: f64, on: Backend) -> Result<Tensor> {
        on.matrix(&self.laplacian_entries(weights, shift), self.node_count())
    }

    /// The edges' first nodes and their second ones, each `[m]`.
    pub(crate) fn end_tensors(&self, on: Backend) -> Result<[Tensor; 2]> {
        let side = |side: usize| {
            on.indices(&Vec::from_iter(self.ends().iter().map(|ends| i64::from(ends[side]))))
        };
        Ok([side(0)?, side(1)?])
    }

    /// L·`values` for the graph's own weights.
    pub(crate) fn laplacian_times(&self, values: &[f64]) -> Vec<f64> {
        let (weights, diagonal) = self.grounded_parts(self.weights());
        let mut product = zip_with(&diagonal, values, |entry, value| entry * value);
        for ((u, v, _), weight) in self.edges().zip(weights.iter()) {
            let flow = weight * (values[u] - values[v]);
            product[u] += flow;
            product[v] -= flow;
        }
        product
    }

    /// An upper bound on every |λ| for `weights`: the Collatz–Wielandt bound on the signless
    /// Laplacian of |w|, tightened by a few power iterations.
    pub(crate) fn eigenvalue_bound(&self, weights: &[f64]) -> f64 {
        let magnitudes: Vec<f64> = weights.iter().map(|w| w.abs()).collect();
        let mut vector = vec![1.0; self.node_count()];
        let mut bound = f64::INFINITY;
        for _ in 0..5 {
            let flows = zip_with(&magnitudes, &self.end_sums(&vector), |w, x| w * x);
            let image = self.node_sums(&flows);
            bound = bound.min(largest(image.iter().zip(&vector).map(|(y, x)| y / x)));
            vector = image.iter().map(|y| (y / bound).max(1e-30)).collect();
        }
        bound + self.ground().map_or(0.0, Ground::largest_finite_gain)
    }
}

/// Where a Laplacian's entries stand, in a dense matrix or in compressed sparse rows. It turns
/// weights into a matrix and back without leaving the device.
pub(crate) struct Pattern {
    backend: Backend,
    nodes: i64,
    entries: i64,
    /// For a sparse matrix: the start of each row, and the column of each entry.
    sparse: Option<(Tensor, Tensor)>,
    /// `[4m]`: for each edge uv, the places of the entries uu, vv, uv and vu.
    places: Tensor,
    /// `[4]`: with which sign a weight enters them.
    signs: Tensor,
    /// `[n]`: the places of the diagonal.
    diagonal: Tensor,
}

impl Pattern {
    /// In compressed sparse rows.
    pub(crate) fn new(graph: &Graph, backend: Backend) -> Result<Self> {
        crate::base::backend::libtorch::spend_sparse_warning();
        let nodes = graph.node_count();
        let mut entries: Vec<[u32; 2]> = (0..nodes as u32).map(|node| [node, node]).collect();
        entries.extend(graph.ends().iter().flat_map(|&[u, v]| [[u, v], [v, u]]));
        entries.sort_unstable();
        let row_starts: Vec<i32> =
            (0..=nodes as u32).map(|row| entries.partition_point(|e| e[0] < row) as i32).collect();
        let columns: Vec<i32> = entries.iter().map(|entry| entry[1] as i32).collect();
        let place = |[row, column]: [u32; 2]| {
            let (start, end) = (row_starts[row as usize], row_starts[row as usize + 1]);
            let within =
                columns[start as usize..end as usize].partition_point(|&c| c < column as i32);
            i64::from(start) + within as i64
        };
        let sparse = Some((backend.indices(&row_starts)?, backend.indices(&columns)?));
        Ok(Self { sparse, ..Self::placed(graph, entries.len(), place, backend)? })
    }

    pub(crate) fn dense(graph: &Graph, backend: Backend) -> Result<Self> {
        let nodes = graph.node_count();
        let place = |[row, column]: [u32; 2]| i64::from(row) * nodes as i64 + i64::from(column);
        Self::placed(graph, nodes * nodes, place, backend)
    }

    fn placed(
        graph: &Graph,
        entries: usize,
        place: impl Fn([u32; 2]) -> i64,
        backend: Backend,
    ) -> Result<Self> {
        let corners = graph.ends().iter().flat_map(|&[u, v]| [[u, u], [v, v], [u, v], [v, u]]);
        let diagonal = (0..graph.node_count() as u32).map(|node| place([node, node]));
        Ok(Self {
            backend,
            nodes: graph.node_count() as i64,
            entries: entries as i64,
            sparse: None,
            places: backend.indices(&Vec::from_iter(corners.map(&place)))?,
            signs: backend.double_precision().vector(&[1.0, 1.0, -1.0, -1.0])?,
            diagonal: backend.indices(&Vec::from_iter(diagonal))?,
        })
    }

    /// The `[n, n]` tensor `identity`·I + `factor`·L for `weights`.
    pub(crate) fn matrix(&self, identity: f64, factor: f64, weights: &[f64]) -> Result<Tensor> {
        self.matrix_of(identity, &self.backend.double_precision().vector(&scaled(weights, factor))?)
    }

    /// The same for the `graph`'s own weights, and with its ground.
    pub(crate) fn matrix_of_graph(
        &self,
        identity: f64,
        factor: f64,
        graph: &Graph,
    ) -> Result<Tensor> {
        let (weights, diagonal) = graph.grounded_parts(graph.weights());
        let vector =
            |numbers: &[f64]| self.backend.double_precision().vector(&scaled(numbers, factor));
        let diagonal = vector(&diagonal)?.f_add_scalar(identity)?;
        self.assembled(self.zeros()?.f_index_add(0, &self.diagonal, &diagonal)?, &vector(&weights)?)
    }

    /// The `[n, n]` tensor `identity`·I + L for `[m]` weights in f64.
    pub(crate) fn matrix_of(&self, identity: f64, weights: &Tensor) -> Result<Tensor> {
        let mut values = self.zeros()?;
        if identity != 0.0 {
            values = values.f_index_fill_(0, &self.diagonal, identity)?;
        }
        self.assembled(values, weights)
    }

    fn zeros(&self) -> Result<Tensor> {
        Ok(Tensor::f_zeros(self.entries, self.backend.double_precision().options())?)
    }

    /// The matrix with these `values` on the pattern, plus L.
    fn assembled(&self, mut values: Tensor, weights: &Tensor) -> Result<Tensor> {
        let terms = weights.f_outer(&self.signs)?.f_view([-1])?;
        let values = self.backend.adopt(&values.f_scatter_add_(0, &self.places, &terms)?)?;
        let Some((row_starts, columns)) = &self.sparse else {
            return Ok(values.f_view([self.nodes; 2])?);
        };
        let (shape, options) = ([self.nodes; 2], self.backend.options());
        Ok(Tensor::f_internal_sparse_csr_tensor_unsafe(
            row_starts, columns, &values, shape, options,
        )?)
    }

    /// b_eᵀ M b_e in f64 for every edge, from the `values` that M has on this pattern. It is the
    /// transpose of the map from weights to L, so it turns ∂/∂L into ∂/∂w.
    pub(crate) fn edge_forms(&self, values: &Tensor) -> Result<Tensor> {
        let corners = values.f_reshape([-1])?.f_gather(0, &self.places, false)?;
        let corners = self.backend.double_precision().adopt(&corners)?.f_view([-1, 2, 2])?;
        // (uu − uv) + (vv − vu): numbers that nearly cancel do so first, which is exact.
        let halves = corners.f_select(1, 0)?.f_sub(&corners.f_select(1, 1)?)?;
        Ok(halves.f_select(1, 0)?.f_add(&halves.f_select(1, 1)?)?)
    }
}
