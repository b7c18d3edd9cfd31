//! The check that turns a draft into a connected graph.

use std::sync::Arc;

use anyhow::Result;
use petgraph::unionfind::UnionFind;

use super::{Draft, Ends, Graph, Reading, Topology};
use crate::error::refuse;
use crate::wording::{counted, listed, quoted};

/// The nodes of each component, largest component first.
pub(super) fn group<'a>(nodes: usize, edges: impl Iterator<Item = &'a Ends>) -> Vec<Vec<u32>> {
    let mut sets = UnionFind::<u32>::new(nodes);
    for &[u, v] in edges {
        sets.union(u, v);
    }
    let mut slots = vec![u32::MAX; nodes];
    let mut groups: Vec<Vec<u32>> = Vec::new();
    for (node, root) in (0..).zip(sets.into_labeling()) {
        let slot = &mut slots[root as usize];
        if *slot == u32::MAX {
            *slot = groups.len() as u32;
            groups.push(Vec::new());
        }
        groups[*slot as usize].push(node);
    }
    groups.sort_by_key(|group| std::cmp::Reverse(group.len()));
    groups
}

impl Draft {
    /// The graph, or with `keep_largest` its largest component.
    pub(crate) fn connected(self, keep_largest: bool, reading: &mut Reading) -> Result<Graph> {
        let Self { topology, weights } = self;
        if weights.is_empty() {
            refuse!(
                "the network has no edges; it needs at least two nodes and a link between them"
            );
        }
        let groups = group(topology.names.len(), topology.ends.iter());
        let whole = Graph { topology: Arc::new(topology), weights };
        let [largest, .., smallest] = groups.as_slice() else {
            return Ok(whole);
        };
        if !keep_largest {
            refuse!(
                "the network is not connected, so its nodes cannot agree: it has {} components, of {} \
             nodes (the smallest holds {}). Use --largest-component to keep only the largest",
                groups.len(),
                listed(groups.iter().map(Vec::len), 8),
                listed(smallest.iter().map(|&node| quoted(&whole.names()[node as usize])), 3)
            );
        }
        let part = restricted(&whole, largest);
        reading.changes.nodes_left_out = whole.node_count() - part.node_count();
        reading.changes.edges_left_out = whole.edge_count() - part.edge_count();
        reading.notices.push(format!(
            "kept the largest of {} components, leaving out {} and {}",
            groups.len(),
            counted(reading.changes.nodes_left_out, "node"),
            counted(reading.changes.edges_left_out, "edge")
        ));
        Ok(part)
    }
}

fn restricted(graph: &Graph, nodes: &[u32]) -> Graph {
    let mut new_index = vec![None; graph.node_count()];
    (0..).zip(nodes).for_each(|(index, &node)| new_index[node as usize] = Some(index));
    let (ends, weights) =
        graph.edges().filter_map(|(u, v, w)| Some(([new_index[u]?, new_index[v]?], w))).unzip();
    let names = nodes.iter().map(|&node| graph.names()[node as usize].clone()).collect();
    let positions = graph.positions().map(|all| nodes.iter().map(|&n| all[n as usize]).collect());
    Graph { topology: Arc::new(Topology { names, ends, positions }), weights }
}
