//! The Laplacian L = Σ w_e b_e b_eᵀ as a dense tensor, a sparse tensor and a plain product.

use anyhow::Result;
use tch::Tensor;

use super::Graph;
use crate::backend::{Backend, to_host};
use crate::vector::largest;

impl Graph {
    /// L + `shift`·11ᵀ/n for `weights`, row by row. The shift moves the eigenvalue 0 alone.
    pub(crate) fn laplacian_entries(&self, weights: &[f64], shift: f64) -> Vec<f64> {
        let n = self.node_count();
        let mut entries = vec![shift / n as f64; n * n];
        for ((u, v, _), weight) in self.edges().zip(weights) {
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

    /// [`laplacian_entries`](Self::laplacian_entries) as an `[n, n]` tensor.
    pub(crate) fn laplacian(&self, weights: &[f64], shift: f64, on: Backend) -> Result<Tensor> {
        on.matrix(&self.laplacian_entries(weights, shift), self.node_count())
    }

    /// b_eᵀ M b_e for every edge, from the `entries` of an n×n matrix M, row by row.
    pub(crate) fn edge_forms(&self, entries: &[f64]) -> Vec<f64> {
        let at = |row: usize, column: usize| entries[row * self.node_count() + column];
        self.edges().map(|(u, v, _)| (at(u, u) - at(u, v)) + (at(v, v) - at(v, u))).collect()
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
        let mut product = vec![0.0; values.len()];
        for (u, v, weight) in self.edges() {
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
            let flows = crate::vector::zip_with(&magnitudes, &self.end_sums(&vector), |w, x| w * x);
            let image = self.node_sums(&flows);
            bound = bound.min(largest(image.iter().zip(&vector).map(|(y, x)| y / x)));
            vector = image.iter().map(|y| (y / bound).max(1e-30)).collect();
        }
        bound
    }
}

/// Where a Laplacian's entries stand in compressed sparse rows.
pub(crate) struct Pattern {
    backend: Backend,
    nodes: usize,
    row_starts: Tensor,
    columns: Tensor,
    /// For each edge uv, the places of the entries uu, vv, uv and vu.
    places: Vec<[u32; 4]>,
}

impl Pattern {
    pub(crate) fn new(graph: &Graph, backend: Backend) -> Result<Self> {
        crate::backend::libtorch::spend_sparse_warning();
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
            start as u32 + within as u32
        };
        let places = graph.ends().iter().map(|&[u, v]| [[u, u], [v, v], [u, v], [v, u]].map(place));
        Ok(Self {
            backend,
            nodes,
            places: places.collect(),
            row_starts: backend.indices(&row_starts)?,
            columns: backend.indices(&columns)?,
        })
    }

    /// The sparse `[n, n]` tensor `identity`·I + `factor`·L for `weights`.
    pub(crate) fn matrix(&self, identity: f64, factor: f64, weights: &[f64]) -> Result<Tensor> {
        let mut values = vec![identity; self.columns.numel()];
        for (places, weight) in self.places.iter().zip(weights) {
            let [uu, vv, uv, vu] = places.map(|place| place as usize);
            values[uu] += factor * weight;
            values[vv] += factor * weight;
            (values[uv], values[vu]) = (-factor * weight, -factor * weight);
        }
        Ok(Tensor::f_internal_sparse_csr_tensor_unsafe(
            &self.row_starts,
            &self.columns,
            &self.backend.vector(&values)?,
            [self.nodes as i64; 2],
            self.backend.options(),
        )?)
    }

    /// b_eᵀ M b_e for every edge, from the `values` that M has on this pattern. It is the
    /// transpose of the map from weights to L, so it turns ∂/∂L into ∂/∂w.
    pub(crate) fn edge_forms(&self, values: &Tensor) -> Result<Vec<f64>> {
        let values = to_host(values)?;
        let form = |places: &[u32; 4]| {
            let [uu, vv, uv, vu] = places.map(|place| values[place as usize]);
            (uu - uv) + (vv - vu)
        };
        Ok(self.places.iter().map(form).collect())
    }
}
