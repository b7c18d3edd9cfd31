//! Whether a file holds a mixing matrix W. Only the entries off the diagonal are kept, as weights,
//! so what that would change is found first.

use super::Builder;
use crate::graph::builder::Direction;
use crate::wording::{brief, quoted};

/// Up to this, an error is the rounding of the file's numbers.
const ROUNDED: f64 = 2e-3;

/// Records in `builder` why its entries are no symmetric matrix whose rows sum to 1.
pub(super) fn check(builder: &mut Builder) {
    if builder.reading.weight_column.is_none() || builder.links().iter().all(|link| link.1 == 1.0) {
        return;
    }
    let is_full = builder.direction == Direction::FullMatrix;
    let mut entries = builder.links().to_vec();
    entries.sort_by_key(|&([u, v], _)| (u.min(v), u.max(v)));
    let mut sums = vec![0.0; builder.node_count()];
    let mut asymmetry = (0.0, [0, 0], [0.0; 2]);
    for pair in entries.chunk_by(|&([u, v], _), &(other, _)| other == [u, v] || other == [v, u]) {
        let (ends @ [u, v], forth) = pair[0];
        let mirrored = pair.iter().find(|entry| entry.0 == [v, u]).map(|entry| entry.1);
        let back = mirrored.unwrap_or(if is_full { 0.0 } else { forth });
        sums[u as usize] += forth;
        sums[v as usize] += back;
        if (forth - back).abs() > asymmetry.0 {
            asymmetry = ((forth - back).abs(), ends, [forth, back]);
        }
    }
    builder.diagonal().iter().for_each(|&(node, entry)| sums[node as usize] += entry);
    // A list of edges leaves the diagonal to follow from the rest, and so does a Laplacian.
    let has_diagonal =
        builder.reading.changes.loops_dropped > 0 || (is_full && builder.diagonal().is_empty());
    let rows = (0..).zip(sums).filter(|_| has_diagonal);
    let (row, sum) =
        rows.max_by(|a, b| (a.1 - 1.0).abs().total_cmp(&(b.1 - 1.0).abs())).unwrap_or((0, 1.0));

    let mut faults = Vec::new();
    if let (ROUNDED.., ends, entries) = asymmetry {
        let ([u, v], [forth, back]) =
            (ends.map(|node| quoted(builder.id(node))), entries.map(brief));
        faults.push(format!(
            "it is not symmetric ({u} gives {v} the weight {forth}, and gets {back})"
        ));
    }
    if (sum - 1.0).abs() >= ROUNDED {
        faults.push(format!(
            "its rows do not sum to 1 (that of {} sums to {})",
            quoted(builder.id(row)),
            brief(sum)
        ));
    }
    let error = asymmetry.0.max((sum - 1.0).abs());
    if faults.is_empty() && error > 1e-9 {
        builder.notice(format!(
            "W is symmetric, and its rows sum to 1, only within {}; it is judged with its diagonal set to make them exact",
            crate::wording::significant(error, 1)
        ));
    }
    builder.reading.changes.loops_dropped = 0;
    builder.reading.mixing_fault = (!faults.is_empty()).then(|| faults.join(", and "));
}
