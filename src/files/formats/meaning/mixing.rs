//! Whether a file holds a mixing matrix W. Only the entries off the diagonal are kept, as weights,
//! so what that would change is found first.

use crate::base::wording::{brief, quoted, significant};
use crate::network::graph::listed::ROUND;
use crate::network::graph::reading::Direction;
use crate::network::graph::reading::Listing;
use crate::network::graph::{Ends, Reading};

/// Up to this, an error is the rounding of the file's numbers.
const ROUNDED: f64 = 2e-3;

/// Why a file is no symmetric matrix whose rows sum to 1.
#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub words: String,
    pub is_asymmetric: bool,
    /// Whether the rows sum to 1, and whether the columns do. Both hold if no diagonal is given.
    pub sums_to_one: [bool; 2],
}

/// What the entries of a matrix show.
struct Survey {
    /// The link whose two directions differ most, with their weights.
    least_symmetric: (Ends, [f64; 2]),
    /// The row whose sum is furthest from 1, with that sum; and the same for the columns.
    worst_sums: [(u32, f64); 2],
}

impl Survey {
    /// With `is_one_way`, a direction that is not listed has the weight 0.
    fn of(listing: &Listing, is_one_way: bool) -> Self {
        let mut entries = listing.rows.clone();
        entries.sort_by_key(|&([u, v], _)| (u.min(v), u.max(v)));
        let mut sums = vec![[0.0; 2]; listing.names.len()];
        let mut least_symmetric = ([0, 0], [0.0_f64; 2]);
        for pair in entries.chunk_by(|&([u, v], _), other| other.0 == [u, v] || other.0 == [v, u]) {
            let ([u, v], forth) = pair[0];
            let mirrored = pair.iter().find(|entry| entry.0 == [v, u]).map(|entry| entry.1);
            let back = mirrored.unwrap_or(if is_one_way { 0.0 } else { forth });
            for (row, column, weight) in [(u, v, forth), (v, u, back)] {
                sums[row as usize][0] += weight;
                sums[column as usize][1] += weight;
            }
            if (forth - back).abs() > (least_symmetric.1[0] - least_symmetric.1[1]).abs() {
                least_symmetric = ([u, v], [forth, back]);
            }
        }
        for &(node, entry) in &listing.diagonal {
            sums[node as usize] = sums[node as usize].map(|sum| sum + entry);
        }
        // A list of edges leaves the diagonal to follow from the rest, and so does a Laplacian.
        if listing.diagonal.is_empty() && listing.direction != Direction::FullMatrix {
            sums.clear();
        }
        let worst = |side: usize| {
            let each = (0..).zip(sums.iter().map(|both| both[side]));
            each.max_by(|a, b| (a.1 - 1.0).abs().total_cmp(&(b.1 - 1.0).abs())).unwrap_or((0, 1.0))
        };
        Self { least_symmetric, worst_sums: [worst(0), worst(1)] }
    }

    fn asymmetry(&self) -> f64 {
        let [forth, back] = self.least_symmetric.1;
        (forth - back).abs()
    }

    /// How far the sums are from 1: those of the rows or those of the columns, whichever are nearer.
    fn sum_error(&self) -> f64 {
        let [rows, columns] = self.worst_sums.map(|(_, sum)| (sum - 1.0).abs());
        rows.min(columns)
    }
}

/// Reads a direction that is not listed as 0 where the file says or shows that it is directed.
fn survey(listing: &Listing, reading: &Reading) -> Survey {
    let is_declared = matches!(
        listing.direction,
        Direction::Directed | Direction::FullMatrix | Direction::Laplacian
    );
    let lists_some_both_ways = reading.changes.reverse_arcs_merged > 0;
    if is_declared || lists_some_both_ways {
        return Survey::of(listing, true);
    }
    let two_way = Survey::of(listing, false);
    if two_way.sum_error() >= ROUNDED && listing.direction == Direction::Unstated {
        let one_way = Survey::of(listing, true);
        if one_way.sum_error() < ROUNDED {
            return one_way;
        }
    }
    two_way
}

/// Why the entries in `listing` are no mixing matrix. One that is so only nearly gets a notice.
pub(crate) fn fault(listing: &Listing, reading: &mut Reading) -> Option<Fault> {
    let has_weights =
        reading.weight_column.is_some() && listing.rows.iter().any(|row| row.1 != 1.0);
    if !has_weights || listing.column(ROUND).is_some() {
        return None;
    }
    let survey = survey(listing, reading);
    let name = |node: u32| quoted(&listing.names[node as usize]);
    let is_asymmetric = survey.asymmetry() >= ROUNDED;
    let mut faults = Vec::new();
    if is_asymmetric {
        let [source, target] = survey.least_symmetric.0.map(name);
        let [forth, back] = survey.least_symmetric.1.map(brief);
        faults.push(format!(
            "it is not symmetric ({source} gives {target} the weight {forth}, and gets {back})"
        ));
    }
    if survey.sum_error() >= ROUNDED {
        let (row, sum) = survey.worst_sums[0];
        faults.push(format!(
            "its rows do not sum to 1 (that of {} sums to {})",
            name(row),
            brief(sum)
        ));
    }
    if !faults.is_empty() {
        let sums_to_one = survey.worst_sums.map(|(_, sum)| (sum - 1.0).abs() < ROUNDED);
        return Some(Fault { words: faults.join(", and "), is_asymmetric, sums_to_one });
    }
    let error = survey.asymmetry().max(survey.sum_error());
    if error > 1e-9 {
        reading.notices.push(format!(
            "W is symmetric, and its rows sum to 1, only within {}; it is evaluated with its diagonal \
             set to make them exact",
            significant(error, 1)
        ));
    }
    None
}
