//! Solving with the signless Laplacian A D Aᵀ, to high relative accuracy.
//!
//! Its weights D span the square of the range of the edge weights, and on a bipartite graph it is
//! singular, so a Cholesky factorization loses the light edges to cancellation. But the matrix is
//! diagonally dominant. Carrying each row's excess of the diagonal over the rest, instead of the
//! diagonal itself, eliminates without that cancellation, and makes a dependent row exactly zero.

use crate::network::graph::fronts::Fronts;

pub(super) struct Elimination<'a> {
    fronts: &'a Fronts,
    /// For each place in the order: the later rows of its column, and where its entries start.
    columns: Vec<(&'a [u32], usize)>,
    /// Each over its pivot.
    entries: Vec<f64>,
    pivots: Vec<f64>,
}

/// Uᵀ D U, for a unit upper triangle U on the nodes in this `order`.
pub(super) struct DenseFactors {
    pub order: Vec<i64>,
    /// Row by row, without its diagonal.
    pub upper: Vec<f64>,
    pub inverse_pivots: Vec<f64>,
}

impl<'a> Elimination<'a> {
    /// Factors the matrix with `weights` on the edges and any `more` on the diagonal.
    pub(super) fn new(fronts: &'a Fronts, weights: &[f64], more: &[f64]) -> Self {
        let mut length = 0;
        let next = |(_, rows): (usize, &'a [u32])| {
            length += rows.len();
            (rows, length - rows.len())
        };
        let columns: Vec<_> = fronts.columns().map(next).collect();
        let mut entries = vec![0.0; length];
        for front in &fronts.all {
            for link in fronts.links(front) {
                let (_, start) = columns[fronts.rows(front)[link.column as usize] as usize];
                entries[start + (link.row - link.column) as usize - 1] =
                    weights[link.edge as usize];
            }
        }
        let mut excess: Vec<f64> = fronts
            .nodes
            .iter()
            .map(|&node| more.get(node as usize).copied().unwrap_or(0.0))
            .collect();
        let mut pivots = Vec::with_capacity(excess.len());
        for (place, &(rows, start)) in columns.iter().enumerate() {
            let (done, later) = entries.split_at_mut(start + rows.len());
            let (column, offset) = (&mut done[start..], start + rows.len());
            let pivot = excess[place] + column.iter().map(|entry| entry.abs()).sum::<f64>();
            pivots.push(pivot);
            for (index, &i) in rows.iter().enumerate().filter(|(index, _)| column[*index] != 0.0) {
                let (ratio, (their_rows, their_start)) =
                    (column[index] / pivot, columns[i as usize]);
                let (mut gained, mut at) = (ratio.abs() * excess[place], 0);
                for (&j, right) in rows[index + 1..].iter().zip(&column[index + 1..]) {
                    while their_rows[at] < j {
                        at += 1;
                    }
                    let (entry, update) = (&mut later[their_start - offset + at], ratio * right);
                    // What cancels off the diagonal becomes excess, in both rows.
                    let is_alike = entry.is_sign_negative() == update.is_sign_negative();
                    let cancelled = f64::from(is_alike) * 2.0 * entry.abs().min(update.abs());
                    gained += cancelled;
                    excess[j as usize] += cancelled;
                    *entry -= update;
                }
                excess[i as usize] += gained;
            }
            column.iter_mut().filter(|entry| **entry != 0.0).for_each(|entry| *entry /= pivot);
        }
        Self { fronts, columns, entries, pivots }
    }

    /// The same factors as dense arrays, for another device.
    pub(super) fn to_dense(&self) -> DenseFactors {
        let size = self.pivots.len();
        let mut upper = vec![0.0; size * size];
        for (place, &(rows, start)) in self.columns.iter().enumerate() {
            for (&row, &ratio) in rows.iter().zip(&self.entries[start..]) {
                upper[place * size + row as usize] = ratio;
            }
        }
        let inverse = |&pivot: &f64| if pivot > 0.0 { pivot.recip() } else { 0.0 };
        DenseFactors {
            order: self.fronts.nodes.iter().copied().map(i64::from).collect(),
            upper,
            inverse_pivots: self.pivots.iter().map(inverse).collect(),
        }
    }

    /// A solution for the right-hand side `right`. A dependent row gets zero.
    pub(super) fn solve(&self, mut right: Vec<f64>) -> Vec<f64> {
        let mut values: Vec<f64> =
            self.fronts.nodes.iter().map(|&node| right[node as usize]).collect();
        let column = |place: usize| {
            let (rows, start) = self.columns[place];
            rows.iter().map(|&row| row as usize).zip(&self.entries[start..])
        };
        for place in 0..values.len() {
            let known = values[place];
            column(place).for_each(|(row, ratio)| values[row] -= ratio * known);
        }
        for (place, &pivot) in self.pivots.iter().enumerate().rev() {
            let later: f64 = column(place).map(|(row, ratio)| ratio * values[row]).sum();
            values[place] = if pivot > 0.0 { values[place] / pivot - later } else { 0.0 };
            right[self.fronts.nodes[place] as usize] = values[place];
        }
        right
    }
}
