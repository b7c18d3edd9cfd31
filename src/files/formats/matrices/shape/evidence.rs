//! Whether the entries of a square block look like those of a matrix, and not like a list of edges.

use super::{DOUBTFUL_SIZE, Shape, truth};
use crate::base::text::{is_integer, is_number};

impl Shape<'_> {
    pub(super) fn entry(&self, i: usize, j: usize) -> f64 {
        let cell = self.body()[i].get(self.columns[j]);
        truth(cell)
            .or_else(|| self.table.numbers.parse(cell).ok().filter(|_| !cell.is_empty()))
            .unwrap_or(0.0)
    }

    /// Whether `test` holds throughout the top left corner that the sample covers.
    pub(super) fn all(&self, test: impl Fn(usize, usize) -> bool) -> bool {
        let known = self.size().min(self.body().len());
        (0..known).all(|i| (0..known).all(|j| test(i, j)))
    }

    pub(crate) fn is_symmetric(&self) -> bool {
        self.all(|i, j| self.entry(i, j) == self.entry(j, i))
    }

    pub(super) fn is_hollow(&self) -> bool {
        self.all(|i, j| i != j || self.entry(i, i) == 0.0)
    }

    /// Whether all rows sum to `total`, or all columns.
    fn sums_to(&self, total: f64) -> bool {
        let (rows, size) = (self.body().len(), self.size());
        let is_total = |sum: f64| (sum - total).abs() < 0.02;
        let by_rows = (0..rows).all(|i| is_total((0..size).map(|j| self.entry(i, j)).sum()));
        let by_columns = || (0..size).all(|j| is_total((0..rows).map(|i| self.entry(i, j)).sum()));
        by_rows || (rows == size && by_columns())
    }

    pub(super) fn is_stochastic(&self) -> bool {
        self.sums_to(1.0)
    }

    /// Whether it has the signs and the sums of a Laplacian, which need not be symmetric.
    fn is_directed_laplacian(&self) -> bool {
        let has_sign =
            |i, j| if i == j { self.entry(i, j) >= 0.0 } else { self.entry(i, j) <= 0.0 };
        self.all(has_sign) && !self.is_hollow() && self.sums_to(0.0)
    }

    /// Whether the entries have a form that the columns of an edge list hardly ever have.
    pub(super) fn is_evident(&self) -> bool {
        let is_binary = || self.all(|i, j| matches!(self.entry(i, j), 0.0 | 1.0));
        let has_mirrored_zeros = || {
            !self.all(|i, j| self.entry(i, j) != 0.0)
                && self.all(|i, j| (self.entry(i, j) == 0.0) == (self.entry(j, i) == 0.0))
        };
        let is_large = self.size() > DOUBTFUL_SIZE;
        self.size() > 2
            && (self.is_symmetric()
                || is_binary()
                || self.is_stochastic()
                || (is_large && (self.is_hollow() || has_mirrored_zeros())))
    }

    pub(super) fn is_plausible(&self) -> bool {
        // Some programs write −1 for no link, and so on the diagonal too.
        let marks_no_link = self.size() > 2 && self.all(|i, j| i != j || self.entry(i, i) == -1.0);
        if self.size() > DOUBTFUL_SIZE || marks_no_link {
            return true;
        }
        let (body, hollow) = (self.body(), self.is_hollow());
        let laplacian = self.all(|i, j| (i == j) == (self.entry(i, j) > 0.0))
            || self.all(|i, j| (i == j) == (self.entry(i, j) < 0.0));
        let binary = self.size() > 2 && self.all(|i, j| matches!(self.entry(i, j), 0.0 | 1.0));
        let fractional =
            body.iter().any(|row| self.entries(row).take(2).any(|cell| !is_integer(cell)));
        let has_numbered_rows = body.iter().any(|row| self.row_name(row).is_some_and(is_number));
        let looks_right = (self.is_symmetric() && (hollow || laplacian || fractional))
            || binary
            || self.is_directed_laplacian()
            || (fractional && (hollow || self.is_stochastic()));
        looks_right
            && (!has_numbered_rows
                || (self.is_evident() && hollow && (self.has_header || self.size() > 3)))
    }
}
