//! Distances in a network, and the numbering of nodes that a breadth-first search gives.

use std::sync::Arc;

use petgraph::algo::dijkstra;
use petgraph::graph::{NodeIndex, UnGraph};

use super::{Graph, Topology};

/// Each node's neighbours.
pub(super) struct Neighbours(Vec<Vec<u32>>);

impl Neighbours {
    pub(super) fn of(graph: &Graph) -> Self {
        let mut lists: Vec<Vec<u32>> =
            graph.edge_counts().iter().map(|&count| Vec::with_capacity(count as usize)).collect();
        for &[u, v] in graph.ends() {
            lists[u as usize].push(v);
            lists[v as usize].push(u);
        }
        Self(lists)
    }

    /// The nodes in the order in which a search from `start` meets them, each with its hop count.
    pub(super) fn search(&self, start: usize) -> Vec<(usize, u32)> {
        let mut seen = vec![false; self.0.len()];
        seen[start] = true;
        let (mut met, mut visited) = (vec![(start, 0)], 0);
        while let Some(&(node, hops)) = met.get(visited) {
            let others = self.0[node].iter().map(|&other| other as usize);
            met.extend(
                others
                    .filter(|&other| !std::mem::replace(&mut seen[other], true))
                    .map(|other| (other, hops + 1)),
            );
            visited += 1;
        }
        met
    }
}

impl Graph {
    /// The distance from the node furthest from the first to the node furthest from that: at least
    /// half the diameter. An edge whose `length` is `None` is not used.
    pub(crate) fn rough_diameter(&self, length: impl Fn(usize) -> Option<f64>) -> f64 {
        let used = self
            .ends()
            .iter()
            .enumerate()
            .filter_map(|(edge, &[u, v])| Some((u, v, length(edge)?)));
        let network = UnGraph::<(), f64>::from_edges(used);
        let furthest = |start: NodeIndex| {
            let distances = dijkstra(&network, start, None, |edge| *edge.weight());
            distances.into_iter().max_by(|a, b| a.1.total_cmp(&b.1).then(a.0.cmp(&b.0)))
        };
        let first = network.edge_indices().next().and_then(|edge| network.edge_endpoints(edge));
        let far_end = first.and_then(|(node, _)| furthest(furthest(node)?.0));
        far_end.map_or(0.0, |(_, distance)| distance)
    }

    /// New numbers for the nodes, under which neighbours lie close in memory.
    pub(super) fn local_ranks(&self) -> Vec<u32> {
        let mut rank = vec![u32::MAX; self.node_count()];
        (0..).zip(Neighbours::of(self).search(0)).for_each(|(place, (node, _))| rank[node] = place);
        // A solver's graph may fall apart, and the search then misses some nodes.
        let unmet = rank.iter_mut().filter(|place| **place == u32::MAX);
        unmet.zip((0..self.node_count() as u32).rev()).for_each(|(place, last)| *place = last);
        rank
    }

    /// The same edges in the same order, on nodes renumbered so that neighbours lie close in memory.
    /// That makes a large sparse product several times faster. The nodes lose their names.
    pub(crate) fn localized(&self) -> Self {
        let rank = self.local_ranks();
        let ends = self.ends().iter().map(|ends| ends.map(|node| rank[node as usize])).collect();
        let topology = Topology {
            names: vec![String::new(); rank.len()],
            ends,
            positions: None,
            ..Topology::default()
        };
        Self { ground: None, topology: Arc::new(topology), weights: self.weights.clone() }
    }
}
