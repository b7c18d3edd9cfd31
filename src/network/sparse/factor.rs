//! The multifrontal LDLᵀ factorization of the complex symmetric L − zI, for several z at once.
//!
//! What finished fronts leave over for their parents lies on a stack. The independent runs of
//! fronts go side by side, each with a stack of its own. The threads then share each other front.

use multiversion::multiversion;

use super::front::eliminate;
use super::lanes::Lanes;
use super::triangle::{area, start};
use super::workers::Workers;
use crate::base::vector::largest;
use crate::network::graph::fronts::{Front, Fronts, Run};
use crate::network::graph::{Graph, Ground};

pub(crate) struct Factor<'a, const N: usize> {
    pub(super) fronts: &'a Fronts,
    /// For each run, column after column: 1/d, then the entries of the unit triangle below the diagonal.
    pub(super) entries: Vec<Vec<Lanes<N>>>,
    pub(super) workers: Workers,
}

/// L(`scale`·`weights`) − zI, for each of the `shifts` z.
#[derive(Clone, Copy)]
pub(super) struct Shifted<'a, const N: usize> {
    pub weights: &'a [f64],
    pub scale: f64,
    pub shifts: Lanes<N>,
    /// Each node's gain to the ground, which is scaled too; empty without leaders.
    gains: &'a [f64],
    /// What stands in for an infinite gain, after scaling.
    holding: f64,
}

impl<'a, const N: usize> Shifted<'a, N> {
    pub(super) fn new(graph: &'a Graph, weights: &'a [f64], scale: f64, shifts: Lanes<N>) -> Self {
        // No pivot cancels, so a gain that dwarfs all weights is infinite to rounding.
        let holding = 1e30 * (1.0 + scale * largest(weights.iter().copied()));
        Self { weights, scale, shifts, gains: graph.ground().map_or(&[], Ground::gains), holding }
    }

    /// The sum of this node's row.
    #[inline(always)]
    fn row_sum(self, node: u32) -> Lanes<N> {
        let gain = self.gains.get(node as usize).map_or(0.0, |gain| self.scale * gain);
        Lanes::real(gain.min(self.holding)) - self.shifts
    }
}

/// The entries of the factor that `front` holds.
#[inline(always)]
pub(super) fn kept(fronts: &Fronts, front: &Front) -> usize {
    start(fronts.rows(front).len(), front.pivots)
}

impl<'a, const N: usize> Factor<'a, N> {
    pub(super) fn new(fronts: &'a Fronts, matrix: Shifted<N>, workers: Workers) -> Self {
        let on_its_own = |run: &Run| {
            let mut leftovers = Vec::new();
            let entries =
                run.is_independent.then(|| factorize(fronts, run, matrix, &mut leftovers, workers));
            (entries, leftovers)
        };
        let mut stack = Vec::new();
        let mut all = Vec::new();
        let done = workers.map(fronts.runs.iter().collect(), on_its_own);
        for (run, (entries, leftovers)) in fronts.runs.iter().zip(done) {
            stack.extend(leftovers);
            all.push(
                entries.unwrap_or_else(|| factorize(fronts, run, matrix, &mut stack, workers)),
            );
        }
        Self { fronts, entries: all, workers }
    }

    /// Ties the last node to zero, which makes a connected Laplacian invertible.
    pub(crate) fn ground(&mut self) {
        if let Some(last) = self.entries.last_mut().and_then(|entries| entries.last_mut()) {
            *last = Lanes::ZERO;
        }
    }

    /// Calls `visit` with each place in the order, its later rows and its column of entries.
    fn for_each_column(&self, mut visit: impl FnMut(usize, &[u32], &[Lanes<N>])) {
        let mut runs = self.entries.iter();
        let mut rest: &[Lanes<N>] = &[];
        self.fronts.columns().for_each(|(place, rows)| {
            if rest.is_empty() {
                rest = runs.next().map_or(&[], Vec::as_slice);
            }
            visit(place, rows, rest.split_off(..=rows.len()).unwrap_or_default());
        });
    }

    /// The same from the last column to the first.
    fn for_each_column_backwards(&self, mut visit: impl FnMut(usize, &[u32], &[Lanes<N>])) {
        let mut runs = self.entries.iter();
        let mut rest: &[Lanes<N>] = &[];
        self.fronts.columns().rev().for_each(|(place, rows)| {
            if rest.is_empty() {
                rest = runs.next_back().map_or(&[], Vec::as_slice);
            }
            let first = rest.len() - rows.len() - 1;
            visit(place, rows, rest.split_off(first..).unwrap_or_default());
        });
    }

    /// 1/d for each pivot d.
    pub(crate) fn inverse_pivots(&self) -> Vec<Lanes<N>> {
        let mut pivots = Vec::new();
        self.for_each_column(|_, _, column| pivots.push(column[0]));
        pivots
    }
}

impl Factor<'_, 1> {
    /// The same as [`solve`](Self::solve) for `B` right sides, which stand side by side.
    pub(super) fn solve_block<const B: usize>(&self, right: &[[f64; B]]) -> Vec<[f64; B]> {
        let mut values = Vec::from_iter(self.fronts.nodes.iter().map(|&node| right[node as usize]));
        self.for_each_column(|place, rows, column| spread(&mut values, place, rows, column));
        let mut solution = vec![[0.0; B]; values.len()];
        self.for_each_column_backwards(|place, rows, column| {
            gather(&mut values, place, rows, column);
            solution[self.fronts.nodes[place] as usize] = values[place];
        });
        solution
    }

    /// Solves with the real part of the factor.
    pub(crate) fn solve(&self, right: &[f64]) -> Vec<f64> {
        let mut values: Vec<f64> =
            self.fronts.nodes.iter().map(|&node| right[node as usize]).collect();
        self.for_each_column(|place, rows, column| {
            let known = values[place];
            for (&row, entry) in rows.iter().zip(&column[1..]) {
                values[row as usize] -= entry.re[0] * known;
            }
        });
        let mut solution = vec![0.0; values.len()];
        self.for_each_column_backwards(|place, rows, column| {
            let terms = rows
                .iter()
                .zip(&column[1..])
                .map(|(&row, entry)| entry.re[0] * values[row as usize]);
            values[place] = values[place] * column[0].re[0] - terms.sum::<f64>();
            solution[self.fronts.nodes[place] as usize] = values[place];
        });
        solution
    }
}

/// One column of the forward substitution.
#[multiversion(targets("x86_64+avx2+fma"))]
fn spread<const B: usize>(
    values: &mut [[f64; B]],
    place: usize,
    rows: &[u32],
    column: &[Lanes<1>],
) {
    let known = values[place];
    for (&row, entry) in rows.iter().zip(&column[1..]) {
        let target = &mut values[row as usize];
        *target = std::array::from_fn(|side| target[side] - entry.re[0] * known[side]);
    }
}

/// One column of the backward substitution.
#[multiversion(targets("x86_64+avx2+fma"))]
fn gather<const B: usize>(
    values: &mut [[f64; B]],
    place: usize,
    rows: &[u32],
    column: &[Lanes<1>],
) {
    let mut sum = values[place].map(|value| value * column[0].re[0]);
    for (&row, entry) in rows.iter().zip(&column[1..]) {
        let known = &values[row as usize];
        sum = std::array::from_fn(|side| sum[side] - entry.re[0] * known[side]);
    }
    values[place] = sum;
}

/// The entries of the factor in `run`.
#[multiversion(targets("x86_64+avx2+fma"))]
fn factorize<const N: usize>(
    fronts: &Fronts,
    run: &Run,
    matrix: Shifted<N>,
    stack: &mut Vec<Lanes<N>>,
    workers: Workers,
) -> Vec<Lanes<N>> {
    let mut entries =
        Vec::with_capacity(fronts.of_run(run).iter().map(|front| kept(fronts, front)).sum());
    let mut block: Vec<Lanes<N>> = Vec::new();
    for front in fronts.of_run(run) {
        let size = fronts.rows(front).len();
        block.clear();
        block.resize(area(size), Lanes::ZERO);
        for (pivot, &place) in fronts.rows(front)[..front.pivots].iter().enumerate() {
            block[start(size, pivot)] = matrix.row_sum(fronts.nodes[place as usize]);
        }
        for link in fronts.links(front) {
            let at = start(size, link.column as usize) + (link.row - link.column) as usize;
            block[at] = Lanes::real(-matrix.scale * matrix.weights[link.edge as usize]);
        }
        for child in fronts.children(front).rev() {
            let rows = fronts.rows_in_parent(child);
            let bottom = stack.len() - area(rows.len());
            for (index, &column) in rows.iter().enumerate() {
                let target = &mut block[start(size, column as usize) - column as usize..];
                let updates = &stack[bottom + start(rows.len(), index)..];
                for (&row, &update) in rows[index..].iter().zip(updates) {
                    target[row as usize] += update;
                }
            }
            stack.truncate(bottom);
        }
        eliminate(&mut block, size, front.pivots, workers);
        let (own, leftover) = block.split_at(kept(fronts, front));
        entries.extend_from_slice(own);
        stack.extend_from_slice(leftover);
    }
    entries
}
