//! Leaves out edges until no node has more than a given number, and the network stays connected.
//!
//! Whether that can be done is NP-complete, so a spanning tree with such degrees is searched for
//! by exchanging edges.

use std::collections::VecDeque;

use foldhash::HashMap;
use rand::RngExt;

use super::Graph;
use crate::base::random::{Purpose, Stream};

/// The exchanges that are tried for each edge, and the steps that all may take together.
const TRIES: usize = 300;
const WORK: usize = 100_000_000;

/// Some of a graph's edges.
struct Subgraph<'a> {
    graph: &'a Graph,
    /// For each node: its edges.
    edges_at: Vec<Vec<usize>>,
}

impl<'a> Subgraph<'a> {
    fn of(graph: &'a Graph, edges: &[usize]) -> Self {
        let mut part = Self { graph, edges_at: vec![Vec::new(); graph.node_count()] };
        edges.iter().for_each(|&edge| part.add(edge));
        part
    }

    fn ends(&self, edge: usize) -> [usize; 2] {
        self.graph.ends()[edge].map(|end| end as usize)
    }

    fn has(&self, edge: usize) -> bool {
        self.edges_at[self.ends(edge)[0]].contains(&edge)
    }

    fn add(&mut self, edge: usize) {
        if !self.has(edge) {
            self.ends(edge).into_iter().for_each(|end| self.edges_at[end].push(edge));
        }
    }

    fn remove(&mut self, edge: usize) {
        self.ends(edge)
            .into_iter()
            .for_each(|end| self.edges_at[end].retain(|&other| other != edge));
    }

    /// How many of the edge's ends have more than `limit` edges.
    fn crowded_ends(&self, edge: usize, limit: usize) -> usize {
        self.ends(edge).iter().filter(|&&end| self.edges_at[end].len() > limit).count()
    }

    fn excess(&self, limit: usize) -> usize {
        self.edges_at.iter().map(|edges| edges.len().saturating_sub(limit)).sum()
    }

    fn edges(&self) -> Vec<usize> {
        (0..self.graph.edge_count()).filter(|&edge| self.has(edge)).collect()
    }

    /// A shortest path between the ends of `edge`, without the steps that are `barred`. A step is
    /// an edge with the node that it leaves.
    fn detour(&self, edge: usize, barred: &[(usize, usize)]) -> Option<Vec<(usize, usize)>> {
        let [start, goal] = self.ends(edge);
        let mut came_by: HashMap<usize, (usize, usize)> = HashMap::default();
        let mut queue = VecDeque::from([start]);
        while let Some(node) = queue.pop_front().filter(|_| !came_by.contains_key(&goal)) {
            for &step in &self.edges_at[node] {
                let next = self.ends(step).iter().sum::<usize>() - node;
                let is_new = next != start && !came_by.contains_key(&next);
                if is_new && step != edge && !barred.contains(&(step, node)) {
                    came_by.insert(next, (step, node));
                    queue.push_back(next);
                }
            }
        }
        let last = came_by.get(&goal).copied()?;
        Some(std::iter::successors(Some(last), |(_, node)| came_by.get(node).copied()).collect())
    }

    /// How many edge-disjoint paths, up to two, join the ends of `edge` without it. The second may
    /// undo steps of the first, as in a maximum flow.
    fn other_paths(&self, edge: usize) -> usize {
        self.detour(edge, &[])
            .map_or(0, |first| 1 + usize::from(self.detour(edge, &first).is_some()))
    }

    /// This tree after exchanges with `edges`, if those leave no node with more than `limit`.
    fn relieved(mut self, edges: &[usize], limit: usize) -> Option<Self> {
        let mut dice = Stream::new(1, Purpose::Layout).generator();
        for _ in 0..(TRIES * edges.len()).min(WORK / 10 / self.graph.node_count()) {
            if self.excess(limit) == 0 {
                break;
            }
            self.exchange(edges[dice.random_range(0..edges.len())], |tree, cycle| {
                let relief =
                    |&edge: &usize| (tree.crowded_ends(edge, limit), dice.random::<u32>(), edge);
                cycle.iter().map(relief).max().map_or(0, |(_, _, edge)| edge)
            });
        }
        (self.excess(limit) == 0).then_some(self)
    }

    /// It goes to the neighbour with the fewest edges first, which has the fewest other ways in.
    fn depth_first_tree(&self) -> Self {
        let other_end = |edge: usize, node: usize| self.ends(edge).iter().sum::<usize>() - node;
        let mut untried = self.edges_at.clone();
        for (node, edges) in untried.iter_mut().enumerate() {
            edges
                .sort_by_key(|&edge| std::cmp::Reverse(self.edges_at[other_end(edge, node)].len()));
        }
        let (mut tree, mut path) = (Self::of(self.graph, &[]), vec![0]);
        while let Some(&node) = path.last() {
            match untried[node].pop() {
                Some(edge) if tree.edges_at[other_end(edge, node)].is_empty() => {
                    tree.add(edge);
                    path.push(other_end(edge, node));
                }
                Some(_) => {}
                None => drop(path.pop()),
            }
        }
        tree
    }

    /// In a tree: adds `edge`, and removes the one on the cycle that `choose` takes.
    fn exchange(&mut self, edge: usize, choose: impl FnOnce(&Self, Vec<usize>) -> usize) {
        let Some(path) = self.detour(edge, &[]).filter(|_| !self.has(edge)) else { return };
        self.add(edge);
        let cycle = path.into_iter().map(|(step, _)| step).chain([edge]).collect();
        self.remove(choose(self, cycle));
    }
}

impl Graph {
    /// A spanning tree among `edges`, which begin with the best, in which no node has more than
    /// `limit` edges. `None` if none was found.
    pub(crate) fn thin_tree(&self, edges: &[usize], limit: usize) -> Option<Vec<usize>> {
        let spanning = self.spanning_forest(edges.to_vec());
        if spanning.len() + 1 < self.node_count() {
            return None;
        }
        // Exchanges relieve a large hub too slowly, and a depth-first tree has few hubs to begin with.
        let mut tree = Subgraph::of(self, &spanning)
            .relieved(edges, limit)
            .or_else(|| Subgraph::of(self, edges).depth_first_tree().relieved(edges, limit))?;
        // The search has paid no heed to quality, so better edges now come back where they fit.
        let rank: HashMap<usize, usize> = edges.iter().copied().zip(0..).collect();
        for &edge in edges.iter().take(WORK / 10 / self.node_count()) {
            tree.exchange(edge, |tree, cycle| {
                let worst =
                    cycle.into_iter().max_by_key(|&it| (tree.crowded_ends(it, limit), rank[&it]));
                worst.unwrap_or(edge)
            });
        }
        Some(tree.edges())
    }

    /// Those of `edges` that stay when no node may have more than `limit`. `edges` begins with the
    /// best, and `tree` is a [`thin_tree`](Self::thin_tree) to fall back on.
    pub(crate) fn thinned(&self, edges: &[usize], tree: &[usize], limit: usize) -> Vec<usize> {
        let mut kept = Subgraph::of(self, edges);
        // First go the edges whose ends keep two other paths, so that no one death parts them.
        for paths in [2, 1] {
            for &edge in edges.iter().rev() {
                if kept.has(edge)
                    && kept.crowded_ends(edge, limit) > 0
                    && kept.other_paths(edge) >= paths
                {
                    kept.remove(edge);
                }
            }
        }
        if kept.excess(limit) > 0 {
            kept = Subgraph::of(self, tree);
        }
        for &edge in edges {
            if kept.crowded_ends(edge, limit - 1) == 0 {
                kept.add(edge);
            }
        }
        kept.edges()
    }
}

#[cfg(test)]
mod tests {
    use crate::base::vector::largest;
    use crate::testing::graph;

    #[test]
    fn large_hubs_are_relieved() {
        let network = graph("ba:3000,2");
        assert!(network.thin_tree(&Vec::from_iter(0..network.edge_count()), 11).is_some());
    }

    #[test]
    fn the_least_degree_is_found_and_thinning_keeps_to_it() {
        // Karate's least degree is from an integer program. Petersen's graph has a Hamiltonian path.
        for (source, least) in [("petersen", 2), ("grid:5,6", 2), ("star:7", 6), ("karate", 4)] {
            let network = graph(source);
            let edges = Vec::from_iter(0..network.edge_count());
            assert!(network.thin_tree(&edges, least - 1).is_none(), "{source}");
            let tree = network.thin_tree(&edges, least).expect(source);
            for limit in [least, least + 2] {
                let kept = network.thinned(&edges, &tree, limit);
                let marks = edges.iter().map(|edge| f64::from(kept.contains(edge))).collect();
                let part = network.with_weights(marks).unwrap();
                assert!(part.conducts() && largest(part.degrees()) <= limit as f64, "{source}");
            }
        }
    }
}
