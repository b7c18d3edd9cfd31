//! The links and the nodes without which a network falls apart.

use petgraph::algo::articulation_points::articulation_points;
use petgraph::algo::bridges;
use petgraph::graph::UnGraph;

use super::Graph;

/// The most steps that are spent on trying each death. Past that, one-way links count as two-way.
const TESTING_WORK: usize = 200_000_000;

/// Edges and nodes, each in rising order.
#[derive(Default)]
pub(crate) struct Cuts {
    pub links: Vec<usize>,
    pub nodes: Vec<usize>,
}

impl Graph {
    /// What parts the largest group of nodes that hear each other under `delivery`, which holds each
    /// edge's chances from its first node to its second and back.
    pub(crate) fn cuts(&self, delivery: &[[f64; 2]]) -> Cuts {
        let group = self.hearing_groups(delivery).swap_remove(0);
        let is_member = |node: &u32| group.binary_search(node).is_ok();
        let is_inside =
            |edge: &usize| delivery[*edge] != [0.0; 2] && self.ends()[*edge].iter().all(is_member);
        let inside: Vec<usize> = (0..self.edge_count()).filter(is_inside).collect();
        let two_way =
            Vec::from_iter(inside.iter().copied().filter(|&it| !delivery[it].contains(&0.0)));
        if two_way.len() == inside.len() {
            return self.cuts_among(&two_way);
        }
        if (inside.len() + group.len()) * 20 * self.edge_count() > TESTING_WORK {
            return self.cuts_among(&inside);
        }

        // One-way links can part a network that stays connected, so each death is tried.
        let survivors = |dies: &dyn Fn(usize) -> bool| {
            let left = |edge: usize| if dies(edge) { [0.0; 2] } else { delivery[edge] };
            self.hearing_groups(&Vec::from_iter((0..self.edge_count()).map(left)))[0].len()
        };
        let splits =
            |node: &&u32| survivors(&|edge| self.ends()[edge].contains(node)) < group.len() - 1;
        Cuts {
            links: inside
                .into_iter()
                .filter(|&dead| survivors(&|it| it == dead) < group.len())
                .collect(),
            nodes: group.iter().filter(splits).map(|&node| node as usize).collect(),
        }
    }

    /// The bridges and the cut vertices of the undirected network of these `edges`.
    fn cuts_among(&self, edges: &[usize]) -> Cuts {
        let ends = edges.iter().map(|&edge| (self.ends()[edge][0], self.ends()[edge][1], edge));
        let network = UnGraph::<(), usize>::from_edges(ends);
        let mut links: Vec<usize> = bridges(&network).map(|link| *link.weight()).collect();
        let mut nodes =
            Vec::from_iter(articulation_points(&network).iter().map(|node| node.index()));
        links.sort_unstable();
        nodes.sort_unstable();
        Cuts { links, nodes }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use crate::testing::{graph, random_graph, seeded};

    proptest! {
        #![proptest_config(seeded(40))]

        #[test]
        fn cuts_are_what_trying_each_death_finds(network in random_graph(9, 4)) {
            let (nodes, edges) = (network.node_count(), network.edge_count());
            let largest = |dies: &dyn Fn(usize) -> bool| {
                let delivery = Vec::from_iter((0..edges).map(|edge| [f64::from(!dies(edge)); 2]));
                network.hearing_groups(&delivery)[0].len()
            };
            let cuts = network.cuts(&vec![[0.5; 2]; edges]);
            let links = (0..edges).filter(|&dead| largest(&|edge| edge == dead) < nodes);
            prop_assert_eq!(cuts.links, links.collect::<Vec<_>>());
            let splits = |&node: &usize| largest(&|edge| network.ends()[edge].contains(&(node as u32))) < nodes - 1;
            prop_assert_eq!(cuts.nodes, (0..nodes).filter(splits).collect::<Vec<_>>());
        }
    }

    #[test]
    fn every_death_splits_a_one_way_ring() {
        let ring = graph("cycle:4");
        let forward = |&[u, v]: &[u32; 2]| if (u + 1) % 4 == v { [1.0, 0.0] } else { [0.0, 1.0] };
        let cuts = ring.cuts(&Vec::from_iter(ring.ends().iter().map(forward)));
        assert_eq!([cuts.links, cuts.nodes], [[0, 1, 2, 3]; 2]);
    }
}
