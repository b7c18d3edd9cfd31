//! The check that turns a draft into a connected graph.

use std::sync::Arc;

use anyhow::Result;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::NodeIndex;
use petgraph::unionfind::UnionFind;

use super::{Draft, Ends, Graph, Reading, Topology};
use crate::base::error::refuse;
use crate::base::wording::{counted, listed, quoted};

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
    pub(crate) fn has_edges(&self) -> bool {
        !self.weights.is_empty()
    }

    pub(crate) fn node_count(&self) -> usize {
        self.topology.names.len()
    }

    /// The number of its components.
    pub(crate) fn parts(&self) -> usize {
        group(self.topology.names.len(), self.topology.ends.iter()).len()
    }

    /// The graph, even if it falls apart: links that are yet to be chosen may connect it.
    pub(crate) fn in_parts(self) -> Graph {
        Graph { topology: Arc::new(self.topology), weights: self.weights, ground: None }
    }

    /// The graph, or with `keep_largest` its largest component.
    pub(crate) fn connected(self, keep_largest: bool, reading: &mut Reading) -> Result<Graph> {
        let Self { topology, weights } = self;
        if weights.is_empty() {
            refuse!(
                "the network has no edges; it needs at least two nodes and a link between them"
            );
        }
        let groups = group(topology.names.len(), topology.ends.iter());
        let whole = Graph { topology: Arc::new(topology), weights, ground: None };
        let [largest, .., smallest] = groups.as_slice() else {
            return Ok(whole);
        };
        // Columns of times or counts that pass for ends give many stars, or mere crumbs.
        let neighbours = whole.edge_counts();
        let are_stars = whole.edges().all(|(u, v, _)| neighbours[u].min(neighbours[v]) == 1.0);
        let is_list = reading.format.as_deref() == Some("edge-list") && reading.has_other_columns;
        let is_misread =
            is_list && groups.len() > 2 && (are_stars || 4 * largest.len() < whole.node_count());
        let doubt =
            "Parts like these suggest that other columns hold the ends; name them with --ends A,B";
        if keep_largest && is_misread {
            reading
                .notices
                .push(format!("the file falls into {} small parts. {doubt}", groups.len()));
        }
        if !keep_largest {
            let doubt = if is_misread { format!(". {doubt}") } else { String::new() };
            let or_redraw =
                if reading.format.is_none() { ", or --connected to draw it again" } else { "" };
            let advice =
                format!("Use --largest-component to keep only the largest{or_redraw}{doubt}");
            refuse!(
                "the network is not connected, so its nodes cannot agree: it has {} components, of {} \
                 nodes (the smallest holds {}). {advice}",
                groups.len(),
                listed(groups.iter().map(Vec::len), 8),
                listed(smallest.iter().map(|&node| quoted(&whole.names()[node as usize])), 3)
            );
        }
        let part = whole.restricted(largest, |_| true);
        reading.all_names = whole.names().to_vec();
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

impl Graph {
    /// The part on `nodes` with the edges that it `keeps`, which the caller knows to be connected.
    pub(crate) fn restricted(&self, nodes: &[u32], keeps: impl Fn(usize) -> bool) -> Self {
        let mut new_index = vec![None; self.node_count()];
        (0..).zip(nodes).for_each(|(index, &node)| new_index[node as usize] = Some(index));
        let (ends, weights) = self
            .edges()
            .enumerate()
            .filter(|(edge, _)| keeps(*edge))
            .filter_map(|(_, (u, v, w))| Some(([new_index[u]?, new_index[v]?], w)))
            .unzip();
        let names = nodes.iter().map(|&node| self.names()[node as usize].clone()).collect();
        let positions =
            self.positions().map(|all| nodes.iter().map(|&n| all[n as usize]).collect());
        Self {
            topology: Arc::new(Topology { names, ends, positions, ..Topology::default() }),
            ground: None,
            weights,
        }
    }

    /// Those of `edges` that join two nodes which the earlier ones have not (Kruskal).
    pub(crate) fn spanning_forest(&self, mut edges: Vec<usize>) -> Vec<usize> {
        let mut sets = UnionFind::<u32>::new(self.node_count());
        edges.retain(|&edge| sets.union(self.ends()[edge][0], self.ends()[edge][1]));
        edges
    }

    /// The groups of nodes that all hear each other through some chain of messages, largest first.
    /// `delivery` holds each edge's chances, from its first node to its second and back.
    pub(crate) fn hearing_groups(&self, delivery: &[[f64; 2]]) -> Vec<Vec<u32>> {
        let mut arcs =
            petgraph::Graph::<(), ()>::with_capacity(self.node_count(), 2 * self.edge_count());
        let nodes: Vec<_> = (0..self.node_count()).map(|_| arcs.add_node(())).collect();
        for ((u, v, _), &[forth, back]) in self.edges().zip(delivery) {
            for (from, to, _) in [(u, v, forth), (v, u, back)].into_iter().filter(|arc| arc.2 > 0.0)
            {
                arcs.add_edge(nodes[from], nodes[to], ());
            }
        }
        let indices =
            |group: Vec<NodeIndex>| group.iter().map(|node| node.index() as u32).collect();
        let mut groups: Vec<Vec<u32>> = kosaraju_scc(&arcs).into_iter().map(indices).collect();
        groups.iter_mut().for_each(|group| group.sort_unstable());
        groups.sort_by_key(|group| (std::cmp::Reverse(group.len()), group[0]));
        groups
    }

    /// Whether the nodes that `matter` all hear each other through some chain of messages.
    pub(crate) fn keeps_in_touch(&self, matter: &[bool], delivery: &[[f64; 2]]) -> bool {
        let has_some = |group: &&Vec<u32>| group.iter().any(|&node| matter[node as usize]);
        self.hearing_groups(delivery).iter().filter(has_some).count() <= 1
    }

    /// Refuses a network in which some node's value can never reach some other node.
    pub(crate) fn ensure_heard(&self, delivery: &[[f64; 2]]) -> Result<()> {
        let groups = self.hearing_groups(delivery);
        if groups.len() > 1 {
            refuse!(
                "the messages that are delivered do not connect the network: none gets from {} to the \
                 other nodes, or none gets back. Add the missing directions, use --missing-back same if they equal the \
                 listed ones, or use --largest-component",
                listed(
                    groups[1..].concat().iter().map(|&node| quoted(&self.names()[node as usize])),
                    12
                )
            );
        }
        Ok(())
    }
}
