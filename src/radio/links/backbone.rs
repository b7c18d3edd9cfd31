//! The links without which a network has no better way, however weak they are.

use std::collections::BinaryHeap;

use super::Channel;
use crate::base::vector::largest;

impl Channel {
    /// The edges of a spanning tree of the best two-way links, or of a forest.
    pub(crate) fn backbone(&self) -> Vec<usize> {
        let quality = |edge: usize| self.chances[edge][0] * self.chances[edge][1];
        let mut edges = Vec::from_iter((0..self.chances.len()).filter(|&edge| quality(edge) > 0.0));
        edges.sort_by(|&a, &b| quality(b).total_cmp(&quality(a)));
        self.graph.spanning_forest(edges)
    }

    /// For each edge, the chance that both directions deliver, over the best such chance. The
    /// backbone has 1.
    pub(crate) fn two_way_strengths(&self) -> Vec<f64> {
        let products = Vec::from_iter(self.chances.iter().map(|[forth, back]| forth * back));
        relative(products, self.backbone())
    }

    /// The same for each direction, in the order of [`by_direction`](Self::by_direction). Those
    /// have 1 that lie on the best ways from the first node to the others, or back.
    pub(crate) fn one_way_strengths(&self) -> Vec<f64> {
        let chances = self.by_direction(|way| way.chance);
        let outward = self.by_direction(|way| [way.sender as usize, way.receiver as usize]);
        let inward = self.by_direction(|way| [way.receiver as usize, way.sender as usize]);
        let needed = [outward, inward].map(|ends| self.widest_tree(&ends, &chances));
        relative(chances, needed.concat())
    }

    /// Prim's algorithm from the first node, on directions with these `ends`.
    fn widest_tree(&self, ends: &[[usize; 2]], chances: &[f64]) -> Vec<usize> {
        let mut leaving = vec![Vec::new(); self.graph.node_count()];
        for direction in (0..ends.len()).filter(|&direction| chances[direction] > 0.0) {
            // The bits of a positive float are ordered as it is.
            leaving[ends[direction][0]].push((chances[direction].to_bits(), direction));
        }
        let mut is_reached = vec![false; leaving.len()];
        is_reached[0] = true;
        let mut queue = BinaryHeap::from(leaving[0].clone());
        let mut tree = Vec::new();
        while let Some((_, direction)) = queue.pop() {
            let node = ends[direction][1];
            if !std::mem::replace(&mut is_reached[node], true) {
                tree.push(direction);
                queue.extend(&leaving[node]);
            }
        }
        tree
    }
}

/// `values` over the largest, and 1 at the `needed` places.
fn relative(mut values: Vec<f64>, needed: Vec<usize>) -> Vec<f64> {
    let best = largest(values.iter().copied());
    values.iter_mut().for_each(|value| *value /= best);
    needed.into_iter().for_each(|place| values[place] = 1.0);
    values
}
