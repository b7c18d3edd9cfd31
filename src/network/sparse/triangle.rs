//! A lower triangle, packed column by column.

/// Where `column` starts in a triangle with `size` rows.
#[inline(always)]
pub(super) fn start(size: usize, column: usize) -> usize {
    column * (2 * size + 1 - column) / 2
}

/// The entries of a triangle with `size` rows.
#[inline(always)]
pub(super) fn area(size: usize) -> usize {
    size * (size + 1) / 2
}
