//! The matrix products of large fronts. As in BLAS, operands are copied into panels that stay in
//! the cache, and a small tile of the result stays in registers.

use multiversion::multiversion;

use super::lanes::Lanes;
use super::triangle::start;
use super::workers::Workers;

/// The columns, or rows, of the result that make one task.
const BAND: usize = 32;
/// The length of the panel that a band takes in one pass.
const DEPTH: usize = 96;
/// With fewer rows than this, a product is over before another thread has begun.
const SHARED_ROWS: usize = 96;

/// Two rows side by side: `[k][row]`.
type Pairs<const N: usize> = [[Lanes<N>; 2]];

/// −Σₖ `left`[k][i]·`right`[k][j], for both i and both j.
#[inline(always)]
fn tile<const N: usize>(left: &Pairs<N>, right: &Pairs<N>) -> [[Lanes<N>; 2]; 2] {
    let [mut a, mut b, mut c, mut d] = [Lanes::ZERO; 4];
    for (x, y) in left.iter().zip(right) {
        a = a.less(x[0], y[0]);
        b = b.less(x[0], y[1]);
        c = c.less(x[1], y[0]);
        d = d.less(x[1], y[1]);
    }
    [[a, b], [c, d]]
}

/// The entries `index` and `index + 1`, with zero past the end.
#[inline(always)]
fn pair<const N: usize>(values: &[Lanes<N>], index: usize) -> [Lanes<N>; 2] {
    [values[index], values.get(index + 1).copied().unwrap_or(Lanes::ZERO)]
}

fn sharing(rows: usize, workers: Workers) -> Workers {
    if rows >= SHARED_ROWS { workers } else { Workers::ALONE }
}

/// `triangle` −= L D Lᵀ below the diagonal, for the `columns` of L and the `diagonals` of D.
pub(super) fn subtract_outer<const N: usize>(
    mut triangle: &mut [Lanes<N>],
    columns: &[&[Lanes<N>]],
    diagonals: &[Lanes<N>],
    workers: Workers,
) {
    let size = columns[0].len();
    let mut panel = Vec::with_capacity(size.div_ceil(2) * columns.len());
    for row in (0..size).step_by(2) {
        panel.extend(columns.iter().map(|column| pair(column, row)));
    }
    let mut bands = Vec::new();
    for first in (0..size).step_by(BAND) {
        let length = start(size, size.min(first + BAND)) - start(size, first);
        bands.extend(triangle.split_off_mut(..length).map(|band| (first, band)));
    }
    let diagonals = &diagonals[..columns.len()];
    sharing(size, workers)
        .map(bands, |(first, band)| subtract_in_band(band, first, size, &panel, diagonals));
}

/// The same for the `band` of columns from `first` on.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx2+fma", "x86_64+avx2+fma"))]
fn subtract_in_band<const N: usize>(
    band: &mut [Lanes<N>],
    first: usize,
    size: usize,
    panel: &Pairs<N>,
    diagonals: &[Lanes<N>],
) {
    let (depth, end) = (diagonals.len(), size.min(first + BAND));
    let rows_at = |row: usize| &panel[row / 2 * depth..][..depth];
    let mut scaled = vec![[Lanes::ZERO; 2]; depth];
    for top in (first..size).step_by(DEPTH) {
        for column in (first..end).step_by(2) {
            for ((entry, rows), &diagonal) in scaled.iter_mut().zip(rows_at(column)).zip(diagonals)
            {
                *entry = *rows;
                entry[0] *= diagonal;
                entry[1] *= diagonal;
            }
            // Where each of the two columns would have its row 0.
            let origins = [column, column + 1]
                .map(|at| (start(size, at) - start(size, first)).wrapping_sub(at));
            for row in (top.max(column)..size.min(top + DEPTH)).step_by(2) {
                let changes = tile(rows_at(row), &scaled);
                for (i, j) in [(0, 0), (1, 0), (0, 1), (1, 1)] {
                    if row + i > column + j && row + i < size {
                        band[origins[j].wrapping_add(row + i)] += changes[i][j];
                    }
                }
            }
        }
    }
}

/// −S L for the symmetric S whose lower `triangle` is given, and the `columns` of L. The result
/// comes in bands, each row by row.
pub(super) fn negated_product<const N: usize>(
    triangle: &[Lanes<N>],
    columns: &[&[Lanes<N>]],
    workers: Workers,
) -> Vec<Vec<Lanes<N>>> {
    let size = columns[0].len();
    let mut panel = Vec::with_capacity(size * columns.len().div_ceil(2));
    for two in columns.chunks(2) {
        panel.extend(
            (0..size)
                .map(|row| [two[0][row], two.get(1).map_or(Lanes::ZERO, |column| column[row])]),
        );
    }
    let firsts = (0..size).step_by(BAND).collect();
    sharing(size, workers)
        .map(firsts, |first| product_in_band(triangle, first, size, &panel, columns.len()))
}

/// The same for the band of rows from `first` on.
#[multiversion(targets("x86_64+avx512f+avx512vl+avx2+fma", "x86_64+avx2+fma"))]
fn product_in_band<const N: usize>(
    triangle: &[Lanes<N>],
    first: usize,
    size: usize,
    panel: &Pairs<N>,
    width: usize,
) -> Vec<Lanes<N>> {
    let height = BAND.min(size - first);
    let mut product = vec![Lanes::ZERO; height * width];
    let mut packed = vec![[Lanes::ZERO; 2]; height.div_ceil(2) * DEPTH];
    for left in (0..size).step_by(DEPTH) {
        let right = size.min(left + DEPTH);
        // Both loops read along the columns of the triangle.
        for k in left..right.min(first) {
            let part = &triangle[start(size, k) + first - k..][..height];
            for (row, &entry) in part.iter().enumerate() {
                packed[row / 2 * DEPTH + k - left][row % 2] = entry;
            }
        }
        for row in 0..height {
            for k in left.max(first)..right {
                let (early, late) = (k.min(first + row), k.max(first + row));
                packed[row / 2 * DEPTH + k - left][row % 2] =
                    triangle[start(size, early) + late - early];
            }
        }
        for column in (0..width).step_by(2) {
            let columns = &panel[column / 2 * size..][left..right];
            for row in (0..height).step_by(2) {
                let sums = tile(&packed[row / 2 * DEPTH..][..DEPTH], columns);
                for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                    if row + i < height && column + j < width {
                        product[(row + i) * width + column + j] += sums[i][j];
                    }
                }
            }
        }
    }
    product
}
