//! Whether a matrix holds the weights, or is a Laplacian L, or is the −L of dx = −Lx.

use crate::base::vector::zip_with;
use crate::base::wording::counted;
use crate::files::formats::Builder;
use crate::network::graph::reading::Direction;

/// The share of the diagonal that the rows of a rounded or slightly grounded Laplacian may leave.
const LEFT_OVER: f64 = 0.05;

/// Up to this share of its diagonal entry, what a row leaves is rounding.
const ROUNDED: f64 = 1e-3;

/// Why a matrix is a Laplacian.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Evidence {
    NothingPositive,
    RowsCancel,
}

/// Turns the entries in `builder` into weights. Returns the reason if it turned their signs.
pub(crate) fn settle(builder: &mut Builder) -> Option<Evidence> {
    // A node's degree sums what it hears. SciPy sums the columns for it, and most texts the rows.
    let [by_rows, by_columns, _] = sums(builder).map(|sums| total_size(&sums));
    let do_columns_hear =
        by_columns + ROUNDED * diagonal_mass(builder) < by_rows && diagonal_mass(builder) > 0.0;
    let evidence = turn_signs(builder);
    builder.listing.has_receivers_first =
        builder.direction == Direction::Laplacian && !do_columns_hear;
    evidence
}

fn turn_signs(builder: &mut Builder) -> Option<Evidence> {
    if builder.is_all_negative() {
        note_anchors(builder);
        builder.read_as_laplacian("no entry off the diagonal is positive");
        return Some(Evidence::NothingPositive);
    }
    if !rows_cancel(builder) {
        drop_placeholders(builder);
        return None;
    }
    if builder.diagonal().iter().map(|(_, entry)| entry).sum::<f64>() > 0.0 {
        note_anchors(builder);
        let [by_rows, by_columns, _] = sums(builder).map(|sums| total_size(&sums));
        builder.read_as_laplacian(
            if 2.0 * by_columns < by_rows && by_rows > ROUNDED * diagonal_mass(builder) {
                "every column sums to zero"
            } else {
                "every row sums to zero"
            },
        );
        return Some(Evidence::RowsCancel);
    }
    builder.forget_diagonal();
    builder.notice(
        "the rows sum to zero and the diagonal is negative, so it was read as −L: weight = entry",
    );
    None
}

/// Takes a number such as −1 for "no link", where it is the only negative one and no entry is 0.
fn drop_placeholders(builder: &mut Builder) {
    let nodes = builder.node_count();
    let mut negatives = builder.links().iter().map(|link| link.1).filter(|&entry| entry < 0.0);
    let Some(mark) = negatives.next() else { return };
    let is_full = builder.links().len() == nodes * (nodes - 1);
    if is_full && mark.fract() == 0.0 && negatives.all(|entry| entry == mark) {
        builder.drop_weight(mark);
        builder.reading.is_revised = true;
        builder.notice(format!(
            "took {mark} for \"no link\", since the matrix has no 0 and no other negative entry; \
             an edge list can hold it as a weight"
        ));
    }
}

fn diagonal_mass(builder: &Builder) -> f64 {
    builder.diagonal().iter().map(|(_, entry)| entry.abs()).sum()
}

fn rows_cancel(builder: &Builder) -> bool {
    let mass = diagonal_mass(builder);
    mass > 0.0 && total_size(&left_over(builder)) <= LEFT_OVER * mass
}

fn total_size(sums: &[f64]) -> f64 {
    sums.iter().map(|sum| sum.abs()).sum()
}

/// What each node's entries sum to, in the reading that leaves least.
fn left_over(builder: &Builder) -> Vec<f64> {
    sums(builder)
        .into_iter()
        .min_by(|a, b| total_size(a).total_cmp(&total_size(b)))
        .unwrap_or_default()
}

/// For each node, the sum of its row, of its column, and of both with the diagonal once.
fn sums(builder: &Builder) -> [Vec<f64>; 3] {
    let [mut rows, mut columns] = [(); 2].map(|()| vec![0.0; builder.node_count()]);
    for &([row, column], entry) in builder.links() {
        rows[row as usize] += entry;
        columns[column as usize] += entry;
    }
    // A directed Laplacian cancels one way only, and a file may hold one triangle only.
    let both = zip_with(&rows, &columns, |row, column| row + column);
    [rows, columns, both].map(|mut sums| {
        builder.diagonal().iter().for_each(|&(node, entry)| sums[node as usize] += entry);
        sums
    })
}

/// A diagonal that is too large ties its node to a fixed value, as a leader is.
fn note_anchors(builder: &mut Builder) {
    let excess = left_over(builder);
    let is_anchored =
        |&&(node, entry): &&(u32, f64)| entry > 0.0 && excess[node as usize] > ROUNDED * entry;
    let anchored = builder.diagonal().iter().filter(is_anchored).count();
    if anchored > 0 {
        builder.notice(format!(
            "at {} the diagonal is larger than the other entries add up to, as in a network that is \
             anchored to a fixed value; that excess is ignored. To keep it, name those nodes with --leaders, and give the excess with --leader-gain",
            counted(anchored, "node")
        ));
    }
}
