//! The arithmetic within one front: a lower triangle, stored column after column.
//!
//! While a front is eliminated, its diagonal holds the rows' sums, from which each pivot follows
//! without cancellation (as in Grassmann, Taksar and Heyman, 1985). Heavy edges then cannot drown
//! the shift z. Large fronts do most of their work in the matrix products of `tiles`.

use super::lanes::{Lanes, keep_lanes};
use super::tiles;
use super::triangle::start;
use super::workers::Workers;

/// The pivots that are applied in one pass over the rest of a front.
const BLOCK: usize = 32;

/// Whether products repay their copying, for so many pivots and so many later rows.
#[inline(always)]
fn suits_tiles(pivots: usize, later: usize) -> bool {
    pivots >= 6 && later >= 24
}

/// Eliminates the first `pivots` of a front with `size` rows.
#[inline(always)]
pub(super) fn eliminate<const N: usize>(
    block: &mut [Lanes<N>],
    size: usize,
    pivots: usize,
    workers: Workers,
) {
    let mut diagonals = [Lanes::ZERO; BLOCK];
    let mut row_sums = [Lanes::ZERO; BLOCK];
    for first in (0..pivots).step_by(BLOCK) {
        let end = pivots.min(first + BLOCK);
        let by_tiles = suits_tiles(end - first, size - end);
        for index in first..size {
            let (done, rest) = block.split_at_mut(start(size, index));
            let (row_sum, column) = rest[..size - index].split_at_mut(1);
            // The part of a finished column from this column's row down.
            let part = |pivot: usize| &done[start(size, pivot) + index - pivot..][..size - index];
            let last = end.min(index);
            for pivot in first..last {
                row_sum[0].take(part(pivot)[0], row_sums[pivot - first]);
            }
            if by_tiles && index >= end {
                continue;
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
                diagonals[index - first] = diagonal;
                row_sums[index - first] = row_sum[0];
                row_sum[0] = diagonal.recip();
                let inverse = row_sum[0];
                for entry in column {
                    *entry *= inverse;
                }
            }
        }
        if by_tiles {
            let (done, rest) = block.split_at_mut(start(size, end));
            tiles::subtract_outer(rest, &below(done, size, first, end), &diagonals, workers);
        }
    }
}

/// The columns `first` to `end` of a triangle with `size` rows, from row `end` down.
#[inline(always)]
fn below<T>(triangle: &[T], size: usize, first: usize, end: usize) -> Vec<&[T]> {
    (first..end)
        .map(|column| &triangle[start(size, column) + end - column..][..size - end])
        .collect()
}

/// Takahashi's recurrence: for a pivot's column l of `factor`, the inverse has the column z = −Z l
/// below the diagonal, and 1/d − lᵀz on it. `block` has the inverse on the rows after the pivots,
/// and zeros in the pivots' columns.
#[inline(always)]
pub(super) fn invert<const N: usize>(
    block: &mut [Lanes<N>],
    factor: &[Lanes<N>],
    size: usize,
    pivots: usize,
    workers: Workers,
) {
    for first in (0..pivots).step_by(BLOCK).rev() {
        let end = pivots.min(first + BLOCK);
        let by_tiles = suits_tiles(end - first, size - end);
        if by_tiles {
            let (own, known) = block.split_at_mut(start(size, end));
            let rows = tiles::negated_product(known, &below(factor, size, first, end), workers);
            for (row, entries) in
                (end..size).zip(rows.iter().flat_map(|band| band.chunks(end - first)))
            {
                for (pivot, &entry) in (first..end).zip(entries) {
                    own[start(size, pivot) + row - pivot] = entry;
                }
            }
        }
        for pivot in (first..end).rev() {
            let (column, known) = block[start(size, pivot)..].split_at_mut(size - pivot);
            let ratios = &factor[start(size, pivot)..][..size - pivot];
            let columns_left = if by_tiles { end } else { size } - pivot - 1;
            subtract_product(&mut column[1..], known, &ratios[1..], columns_left);
            let mut own = ratios[0];
            for (&l, &z) in ratios[1..].iter().zip(&column[1..]) {
                own.take(l, z);
            }
            column[0] = own;
        }
    }
}

/// target −= S·`vector`, for the part of the symmetric S that lies in its first `count` columns
/// and rows. S's lower `triangle` is given.
#[inline(always)]
fn subtract_product<const N: usize>(
    target: &mut [Lanes<N>],
    triangle: &[Lanes<N>],
    vector: &[Lanes<N>],
    count: usize,
) {
    let size = vector.len();
    let column = |index: usize| &triangle[start(size, index)..][..size - index];
    // Two columns at a time, for half the passes over `target`.
    for index in (0..count.saturating_sub(1)).step_by(2) {
        let (left, right) = (column(index), column(index + 1));
        let (a, b) = (vector[index], vector[index + 1]);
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
    if count % 2 == 1 {
        let (last, a) = (column(count - 1), vector[count - 1]);
        let mut own = target[count - 1].less(last[0], a);
        for (entry, (&s, &x)) in
            target[count..].iter_mut().zip(last[1..].iter().zip(&vector[count..]))
        {
            *entry = entry.less(s, a);
            own.take(s, x);
        }
        target[count - 1] = own;
    }
}
