//! Solving with the signless Laplacian A D Aᵀ, to high relative accuracy.
//!
//! Its weights D span the square of the range of the edge weights, and on a bipartite graph it is
//! singular, so a Cholesky factorization loses the light edges to cancellation. But the matrix is
//! diagonally dominant. Carrying each row's excess of the diagonal over the rest, instead of the
//! diagonal itself, eliminates without that cancellation, and makes a dependent row exactly zero.

use crate::graph::Graph;

/// An eliminated node.
struct Pivot {
    node: usize,
    value: f64,
    /// The later nodes of its column, each with its entry over the pivot.
    column: Vec<(usize, f64)>,
}

pub(super) struct Elimination(Vec<Pivot>);

impl Elimination {
    /// Factors the matrix with `weights` on the edges and any `more` on the diagonal, taking the node
    /// of least degree first.
    pub(super) fn new(graph: &Graph, weights: &[f64], more: &[f64]) -> Self {
        let n = graph.node_count();
        let mut entries = vec![0.0; n * n];
        for ((u, v, _), &weight) in graph.edges().zip(weights) {
            (entries[u * n + v], entries[v * n + u]) = (weight, weight);
        }
        let (mut degrees, mut excess) = (graph.edge_counts(), vec![0.0; n]);
        excess[..more.len()].copy_from_slice(more);
        let mut remaining: Vec<usize> = (0..n).collect();
        let mut pivots = Vec::with_capacity(n);
        while let Some(node) =
            remaining.iter().copied().min_by(|&a, &b| degrees[a].total_cmp(&degrees[b]))
        {
            remaining.retain(|&other| other != node);
            let row = remaining.iter().map(|&other| (other, entries[node * n + other]));
            let row: Vec<(usize, f64)> = row.filter(|&(_, entry)| entry != 0.0).collect();
            let value = excess[node] + row.iter().map(|(_, entry)| entry.abs()).sum::<f64>();
            for &(i, left) in &row {
                let (mut gained, mut filled) = (left.abs() * (excess[node] / value), 0);
                for &(j, right) in row.iter().filter(|&&(j, _)| j != i) {
                    let (entry, update) = (&mut entries[i * n + j], left * (right / value));
                    // What cancels off the diagonal becomes excess.
                    if entry.signum() == update.signum() {
                        gained += 2.0 * entry.abs().min(update.abs());
                    }
                    filled += i32::from(*entry == 0.0);
                    *entry -= update;
                }
                excess[i] += gained;
                degrees[i] += f64::from(filled - 1);
            }
            let column = row.into_iter().map(|(other, entry)| (other, entry / value)).collect();
            pivots.push(Pivot { node, value, column });
        }
        Self(pivots)
    }

    /// A solution for the right-hand side `values`. A dependent row gets zero.
    pub(super) fn solve(&self, mut values: Vec<f64>) -> Vec<f64> {
        for Pivot { node, column, .. } in &self.0 {
            let known = values[*node];
            column.iter().for_each(|&(other, ratio)| values[other] -= ratio * known);
        }
        for Pivot { node, value, column } in self.0.iter().rev() {
            let later: f64 = column.iter().map(|&(other, ratio)| ratio * values[other]).sum();
            values[*node] = if *value > 0.0 { values[*node] / value - later } else { 0.0 };
        }
        values
    }
}
