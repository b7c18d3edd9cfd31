//! Which nodes and links of a network its deliveries leave in touch.

use anyhow::Result;

use crate::base::error::refuse;
use crate::base::wording::{counted, listed, quoted};
use crate::network::graph::{Graph, Reading};

/// The nodes that all hear each other, directly or through others. Of several groups, the largest.
fn largest_group(graph: &Graph, delivery: &[[f64; 2]]) -> Result<Vec<u32>> {
    let group = graph.hearing_groups(delivery).swap_remove(0);
    if group.len() < 2 {
        refuse!(
            "no two nodes hear each other, directly or through others; check the deliveries, or \
             add --missing-back same if the links work both ways"
        );
    }
    Ok(group)
}

/// The nodes outside the largest group that hear each other.
pub(crate) fn cut_off_nodes(graph: &Graph, delivery: &[[f64; 2]]) -> Result<Vec<usize>> {
    let group = largest_group(graph, delivery)?;
    let is_outside = |node: &usize| group.binary_search(&(*node as u32)).is_err();
    Ok((0..graph.node_count()).filter(is_outside).collect())
}

/// The part of `graph` on that group. A link that is never heard stays only if it `has_weight`.
pub(crate) fn heard_part(
    graph: &Graph,
    delivery: &[[f64; 2]],
    has_weight: bool,
    reading: &mut Reading,
) -> Result<Graph> {
    let group = largest_group(graph, delivery)?;
    let part = graph.restricted(&group, |edge| has_weight || delivery[edge] != [0.0; 2]);
    let nodes = graph.node_count() - part.node_count();
    let edges = graph.edge_count() - part.edge_count();
    if edges > 0 {
        let nodes = if nodes > 0 { format!(" and {}", counted(nodes, "node")) } else { "".into() };
        let links = counted(edges, "link");
        reading.notices.push(format!("left out {links}{nodes} for want of delivered messages"));
    }
    reading.changes.nodes_left_out += nodes;
    reading.changes.edges_left_out += edges;
    Ok(part)
}

/// Notices of the links on which nothing arrives, and of the nodes that are `cut_off`.
pub(crate) fn losses_in_words(
    graph: &Graph,
    delivery: &[[f64; 2]],
    cut_off: &[usize],
) -> Vec<String> {
    let mut notices = Vec::new();
    let dead = Vec::from_iter((0..delivery.len()).filter(|&edge| delivery[edge] == [0.0; 2]));
    if !dead.is_empty() {
        let names = listed(dead.iter().map(|&edge| graph.end_names(edge).join("–")), 8);
        let links = counted(dead.len(), "link");
        notices.push(format!("nothing arrives on {links}, whose weights stay: {names}"));
    }
    if !cut_off.is_empty() {
        notices.push(format!(
            "the links cut off {}, so the errors are those of the other {} against their own average",
            listed(cut_off.iter().map(|&node| quoted(&graph.names()[node])), 12),
            counted(graph.node_count() - cut_off.len(), "node")
        ));
    }
    notices
}
