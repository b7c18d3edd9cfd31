//! A user's pose graph, written back without what the user chose to drop.

use anyhow::{Context, Result};
use foldhash::HashSet;

use crate::base::text::Input;
use crate::files::formats::g2o;
use crate::network::graph::Graph;

/// The links of a graph, by the ids of their poses.
struct Links<'a>(HashSet<[&'a str; 2]>);

impl<'a> Links<'a> {
    /// A link of weight 0 is never a candidate.
    fn in_use(graph: &'a Graph) -> Self {
        let used = (0..graph.edge_count()).filter(|&edge| graph.weights()[edge] > 0.0);
        Self(used.map(|edge| graph.end_names(edge)).collect())
    }

    fn has(&self, [first, second]: [&str; 2]) -> bool {
        self.0.contains(&[first, second]) || self.0.contains(&[second, first])
    }
}

/// Every row of the file of `network`, but for the candidates that `chosen` lacks and for the
/// components that were left out. The measurements of added links follow, from the candidates' file.
pub(super) fn rows_of(
    chosen: &Graph,
    network: &Graph,
    inputs: &[(String, Input)],
) -> Result<String> {
    let (kept, offered) = (Links::in_use(chosen), Links::in_use(network));
    let text = inputs.first().context("the network has no file")?.1.text(&mut Vec::new())?;
    let left_out = LeftOut::of(&text, network);
    let is_dropped =
        |line: &str| g2o::ends_of(line).is_some_and(|ends| offered.has(ends) && !kept.has(ends));

    let mut rows = String::new();
    for line in text.lines().filter(|line| !is_dropped(line) && !left_out.has_row(line)) {
        rows.extend([line, "\n"]);
    }
    for (_, input) in inputs.iter().filter(|(name, _)| name.starts_with("input-candidates")) {
        let text = input.text(&mut Vec::new())?;
        for line in
            text.lines().filter(|line| g2o::ends_of(line).is_some_and(|ends| kept.has(ends)))
        {
            rows.extend([line, "\n"]);
        }
    }
    Ok(rows)
}

/// The poses outside the network's component, and the landmarks that only they have seen.
struct LeftOut<'a>(HashSet<&'a str>);

impl<'a> LeftOut<'a> {
    fn of(text: &'a str, network: &Graph) -> Self {
        let inside = network.places();
        let declared = text
            .lines()
            .filter_map(g2o::vertex_of)
            .filter(|(_, is_pose)| *is_pose)
            .map(|(id, _)| id);
        let poses = declared.chain(text.lines().filter_map(g2o::ends_of).flatten());
        let mut left_out = Self(poses.filter(|id| !inside.contains_key(id)).collect());

        let (lost, staying): (Vec<_>, Vec<_>) = text
            .lines()
            .filter(|line| g2o::vertex_of(line).is_none())
            .partition(|line| left_out.has_row(line));
        let still_seen: HashSet<&str> = staying.into_iter().flat_map(ids_of).collect();
        let unseen = lost
            .into_iter()
            .flat_map(ids_of)
            .filter(|id| !still_seen.contains(id) && !inside.contains_key(id));
        left_out.0.extend(unseen);
        left_out
    }

    fn has_row(&self, line: &str) -> bool {
        ids_of(line).iter().any(|id| self.0.contains(id))
    }
}

/// The vertices that `line` is about. A vertex and a prior have one, and an edge has two.
fn ids_of(line: &str) -> Vec<&str> {
    let fields = g2o::fields_of(line);
    let count = match fields.first() {
        None => return fields,
        Some(tag) if tag.contains("PARAMS") => 0,
        Some(tag) if tag.contains("VERTEX") || tag.contains("PRIOR") => 1,
        Some(_) => 2,
    };
    fields.into_iter().skip(1).take(count).collect()
}
