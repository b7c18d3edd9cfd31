//! The multifrontal LDLᵀ factorization of the complex symmetric L − zI, for several z at once, and
//! the selected inverse: the entries of (L − zI)⁻¹ on the diagonal and the edges.
//!
//! A front is a lower triangle, stored column after column. While it is eliminated, its diagonal
//! holds the rows' sums, from which each pivot follows without cancellation (as in Grassmann,
//! Taksar and Heyman, 1985). Heavy edges then cannot drown the shift z.

use multiversion::multiversion;

use super::lanes::{Lanes, keep_lanes};
use crate::graph::fronts::{Front, Fronts};

/// The pivots that are applied in one pass over the rest of a front.
const BLOCK: usize = 16;

pub(crate) struct Factor<'a, const N: usize> {
    fronts: &'a Fronts,
    /// Column after column: 1/d, then the entries of the unit triangle below the diagonal.
    entries: Vec<Lanes<N>>,
}

/// Of an inverse Z: Zᵢᵢ for each node, and b_eᵀ Z b_e for each edge.
pub(crate) struct Selected<const N: usize> {
    pub diagonal: Vec<Lanes<N>>,
    pub forms: Vec<Lanes<N>>,
}

/// Where `column` starts in a triangle with `size` rows.
#[inline(always)]
fn start(size: usize, column: usize) -> usize {
    column * (2 * size + 1 - column) / 2
}

/// The entries of a triangle with `size` rows.
#[inline(always)]
fn area(size: usize) -> usize {
    size * (size + 1) / 2
}

impl<'a, const N: usize> Factor<'a, N> {
    /// Factors L(`scale`·`weights`) − zI for each of the `shifts` z.
    pub(crate) fn new(fronts: &'a Fronts, weights: &[f64], scale: f64, shifts: Lanes<N>) -> Self {
        Self { fronts, entries: factorize(fronts, weights, scale, shifts) }
    }

    /// Ties the last node to zero, which makes a connected Laplacian invertible.
    pub(crate) fn ground(&mut self) {
        self.entries.last_mut().into_iter().for_each(|last| *last = Lanes::ZERO);
    }

    /// Each place in the order, with its later rows and its column of `entries`.
    fn columns(&self) -> impl Iterator<Item = (usize, &[u32], &[Lanes<N>])> {
        let mut rest = self.entries.as_slice();
        self.fronts.columns().map(move |(place, rows)| {
            (place, rows, rest.split_off(..=rows.len()).unwrap_or_default())
        })
    }

    /// 1/d for each pivot d.
    pub(crate) fn inverse_pivots(&self) -> impl Iterator<Item = Lanes<N>> {
        self.columns().map(|(_, _, column)| column[0])
    }

    pub(crate) fn selected_inverse(&self, edges: usize) -> Selected<N> {
        invert(self.fronts, &self.entries, edges)
    }
}

impl Factor<'_, 1> {
    /// Solves with the real part of the factor.
    pub(crate) fn solve(&self, right: &[f64]) -> Vec<f64> {
        let mut values: Vec<f64> =
            self.fronts.nodes.iter().map(|&node| right[node as usize]).collect();
        self.columns().for_each(|(place, rows, column)| {
            let known = values[place];
            rows.iter()
                .zip(&column[1..])
                .for_each(|(&row, entry)| values[row as usize] -= entry.re[0] * known);
        });
        let (mut solution, mut end) = (vec![0.0; values.len()], self.entries.len());
        self.fronts.columns().rev().for_each(|(place, rows)| {
            end -= rows.len() + 1;
            let later: f64 = rows
                .iter()
                .zip(&self.entries[end + 1..])
                .map(|(&row, entry)| entry.re[0] * values[row as usize])
                .sum();
            values[place] = values[place] * self.entries[end].re[0] - later;
            solution[self.fronts.nodes[place] as usize] = values[place];
        });
        solution
    }
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn factorize<const N: usize>(
    fronts: &Fronts,
    weights: &[f64],
    scale: f64,
    shifts: Lanes<N>,
) -> Vec<Lanes<N>> {
    let kept = |front: &Front| start(fronts.rows(front).len(), front.pivots);
    let mut entries = Vec::with_capacity(fronts.all.iter().map(kept).sum());
    // What finished fronts leave over for their parents lies on a stack.
    let (mut block, mut stack): (Vec<Lanes<N>>, Vec<Lanes<N>>) = (Vec::new(), Vec::new());
    for front in &fronts.all {
        let size = fronts.rows(front).len();
        block.clear();
        block.resize(area(size), Lanes::ZERO);
        for pivot in 0..front.pivots {
            block[start(size, pivot)] -= shifts;
        }
        for link in fronts.links(front) {
            let at = start(size, link.column as usize) + (link.row - link.column) as usize;
            block[at] = Lanes::real(-scale * weights[link.edge as usize]);
        }
        for child in fronts.children(front).rev() {
            let rows = fronts.rows_in_parent(child);
            let bottom = stack.len() - area(rows.len());
            for (index, &column) in rows.iter().enumerate() {
                let target = &mut block[start(size, column as usize) - column as usize..];
                for (&row, &update) in
                    rows[index..].iter().zip(&stack[bottom + start(rows.len(), index)..])
                {
                    target[row as usize] += update;
                }
            }
            stack.truncate(bottom);
        }
        eliminate(&mut block, size, front.pivots);
        entries.extend_from_slice(&block[..kept(front)]);
        stack.extend_from_slice(&block[kept(front)..]);
    }
    entries
}

/// Eliminates the first `pivots` of a front with `size` rows.
#[inline(always)]
fn eliminate<const N: usize>(block: &mut [Lanes<N>], size: usize, pivots: usize) {
    let (mut diagonals, mut row_sums) = ([Lanes::ZERO; BLOCK], [Lanes::ZERO; BLOCK]);
    for first in (0..pivots).step_by(BLOCK) {
        let end = pivots.min(first + BLOCK);
        for index in first..size {
            let (done, rest) = block.split_at_mut(start(size, index));
            let (row_sum, column) = rest[..size - index].split_at_mut(1);
            // The part of a finished column from this column's row down.
            let part = |pivot: usize| &done[start(size, pivot) + index - pivot..][..size - index];
            let last = end.min(index);
            for pivot in first..last {
                row_sum[0].take(part(pivot)[0], row_sums[pivot - first]);
            }
            for pivot in (first..last).step_by(2) {
                let (left, a) = (&part(pivot)[1..], part(pivot)[0] * diagonals[pivot - first]);
                if pivot + 1 < last {
                    let (right, b) =
                        (&part(pivot + 1)[1..], part(pivot + 1)[0] * diagonals[pivot + 1 - first]);
                    for ((entry, &x), &y) in column.iter_mut().zip(left).zip(right) {
                        *entry = entry.less(a, x).less(b, y);
                        keep_lanes();
                    }
                } else {
                    for (entry, &x) in column.iter_mut().zip(left) {
                        entry.take(a, x);
                    }
                }
            }
            if index < end {
                let mut diagonal = row_sum[0];
                for &entry in &*column {
                    diagonal -= entry;
                }
                (diagonals[index - first], row_sums[index - first]) = (diagonal, row_sum[0]);
                row_sum[0] = diagonal.recip();
                let inverse = row_sum[0];
                for entry in column {
                    *entry *= inverse;
                }
            }
        }
    }
}

/// Takahashi's recurrence, from the roots down: for a pivot's column l, the inverse has the column
/// z = −Z l below the diagonal, and 1/d − lᵀz on it.
#[multiversion(targets("x86_64+avx2+fma"))]
fn invert<const N: usize>(fronts: &Fronts, entries: &[Lanes<N>], edges: usize) -> Selected<N> {
    let (mut diagonal, mut forms) =
        (vec![Lanes::ZERO; fronts.nodes.len()], vec![Lanes::ZERO; edges]);
    let (mut block, mut stack, mut end) = (Vec::new(), Vec::new(), entries.len());
    for front in fronts.all.iter().rev() {
        let (rows, size) = (fronts.rows(front), fronts.rows(front).len());
        let (kept, bottom) = (start(size, front.pivots), stack.len() - area(size - front.pivots));
        end -= kept;
        block.clear();
        block.resize(kept, Lanes::ZERO);
        block.extend_from_slice(&stack[bottom..]);
        stack.truncate(bottom);
        for pivot in (0..front.pivots).rev() {
            let (column, known) = block[start(size, pivot)..].split_at_mut(size - pivot);
            let factor = &entries[end + start(size, pivot)..][..size - pivot];
            subtract_product(&mut column[1..], known, &factor[1..]);
            let mut own = factor[0];
            for (&l, &z) in factor[1..].iter().zip(&column[1..]) {
                own.take(l, z);
            }
            (column[0], diagonal[fronts.nodes[rows[pivot] as usize] as usize]) = (own, own);
        }
        for link in fronts.links(front) {
            let (row, column) = (link.row as usize, link.column as usize);
            let across = block[start(size, column) + row - column];
            forms[link.edge as usize] =
                (block[start(size, column)] - across) + (block[start(size, row)] - across);
        }
        for child in fronts.children(front) {
            let rows = fronts.rows_in_parent(child);
            for (index, &column) in rows.iter().enumerate() {
                let source = &block[start(size, column as usize) - column as usize..];
                stack.extend(rows[index..].iter().map(|&row| source[row as usize]));
            }
        }
    }
    Selected { diagonal, forms }
}

/// target −= S·`vector`, for the symmetric S whose lower `triangle` is given.
#[inline(always)]
fn subtract_product<const N: usize>(
    target: &mut [Lanes<N>],
    triangle: &[Lanes<N>],
    vector: &[Lanes<N>],
) {
    let size = vector.len();
    let column = |index: usize| &triangle[start(size, index)..][..size - index];
    // Two columns at a time, for half the passes over `target`.
    for index in (0..size.saturating_sub(1)).step_by(2) {
        let (left, right, a, b) =
            (column(index), column(index + 1), vector[index], vector[index + 1]);
        let mut first = target[index].less(left[0], a).less(left[1], b);
        let mut second = target[index + 1].less(left[1], a).less(right[0], b);
        let below = left[2..].iter().zip(&right[1..]).zip(&vector[index + 2..]);
        for (entry, ((&s, &t), &x)) in target[index + 2..].iter_mut().zip(below) {
            *entry = entry.less(s, a).less(t, b);
            first.take(s, x);
            second.take(t, x);
        }
        (target[index], target[index + 1]) = (first, second);
    }
    if size % 2 == 1 {
        target[size - 1].take(column(size - 1)[0], vector[size - 1]);
    }
}
