//! A user's pose graph, written back with only the links that were kept.

use anyhow::Result;
use foldhash::HashSet;

use crate::base::text::Input;
use crate::files::formats::g2o;
use crate::network::graph::Graph;

/// Every row of the network's file but the measurements that are no link of `graph`. The
/// measurements of added links follow, from the candidates' file.
pub(super) fn rows_of(graph: &Graph, inputs: &[(String, Input)]) -> Result<String> {
    let links: HashSet<[&str; 2]> =
        (0..graph.edge_count()).map(|edge| graph.end_names(edge)).collect();
    let is_kept = |[first, second]: [&str; 2]| {
        first == second || links.contains(&[first, second]) || links.contains(&[second, first])
    };
    let mut rows = String::new();
    for (place, (name, input)) in inputs.iter().enumerate() {
        if place > 0 && !name.starts_with("input-candidates") {
            continue;
        }
        for line in input.text(&mut Vec::new())?.lines() {
            if g2o::ends_of(line).map_or(place == 0, is_kept) {
                rows.extend([line, "\n"]);
            }
        }
    }
    Ok(rows)
}
