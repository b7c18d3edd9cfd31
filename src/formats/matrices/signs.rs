//! Whether a matrix holds the weights, or is a Laplacian L, or is the −L of dx = −Lx.

use crate::formats::Builder;
use crate::vector::{smallest, zip_with};

/// The share of the diagonal that the rows of a rounded or slightly grounded Laplacian may leave.
const LEFT_OVER: f64 = 0.05;

/// Why a matrix is a Laplacian.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Evidence {
    NothingPositive,
    RowsCancel,
}

/// Turns the entries in `builder` into weights. Returns the reason if it turned their signs.
pub(crate) fn settle(builder: &mut Builder) -> Option<Evidence> {
    if builder.is_all_negative() {
        builder.read_as_laplacian("no entry off the diagonal is positive");
        return Some(Evidence::NothingPositive);
    }
    if !rows_cancel(builder) {
        drop_placeholders(builder);
        return None;
    }
    if builder.diagonal().iter().map(|(_, entry)| entry).sum::<f64>() > 0.0 {
        builder.read_as_laplacian("every row sums to zero");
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

fn rows_cancel(builder: &Builder) -> bool {
    let mass: f64 = builder.diagonal().iter().map(|(_, entry)| entry.abs()).sum();
    if mass == 0.0 {
        return false;
    }
    let [mut rows, mut columns] = [(); 2].map(|()| vec![0.0; builder.node_count()]);
    for &([row, column], entry) in builder.links() {
        rows[row as usize] += entry;
        columns[column as usize] += entry;
    }
    // A directed Laplacian cancels one way only, and a file may hold one triangle only.
    let both = zip_with(&rows, &columns, |row, column| row + column);
    let left_over = |mut sums: Vec<f64>| {
        builder.diagonal().iter().for_each(|&(node, entry)| sums[node as usize] += entry);
        sums.iter().map(|sum| sum.abs()).sum()
    };
    smallest([rows, columns, both].map(left_over)) <= LEFT_OVER * mass
}
