//! The tracker's packet has a number for each neighbour, so its size limits a node's links.

use anyhow::Result;

use crate::base::error::refuse;
use crate::base::vector::largest;
use crate::radio::Weights;
use crate::radio::links::Channel;
use crate::radio::protocols::tracker::{most_neighbours, packet_bytes, usable};

/// A limit that some spanning tree is known to meet.
#[derive(Clone, Debug)]
pub(crate) struct PacketLimit {
    neighbours: usize,
    tree: Vec<usize>,
}

impl PacketLimit {
    pub(super) fn new(channel: &Channel, bytes: usize, quantities: usize) -> Result<Self> {
        let neighbours = most_neighbours(bytes, quantities);
        if let Some(tree) = tree_within(channel, neighbours) {
            return Ok(Self { neighbours, tree });
        }
        let mut too_few = neighbours;
        let mut enough = largest(channel.graph.edge_counts()) as usize;
        while too_few + 1 < enough {
            let middle = usize::midpoint(too_few, enough);
            match tree_within(channel, middle) {
                Some(_) => enough = middle,
                None => too_few = middle,
            }
        }
        let least = packet_bytes(enough, quantities);
        refuse!(
            "no connected network was found whose packets fit {bytes} bytes. The least size that \
             was found to work is --packet-bytes {least}, for {enough} neighbours{}",
            if quantities > 1 { "; or take fewer --quantities" } else { "" }
        )
    }

    pub(crate) fn admits(&self, weights: &Weights) -> bool {
        weights.most_neighbours() <= self.neighbours
    }

    /// The edges that stay, when the lightest of `weights` go first.
    pub(crate) fn kept_edges(&self, weights: &Weights, channel: &Channel) -> Vec<usize> {
        let worth = |edge: usize| {
            let [forth, back] = channel.chances[edge];
            weights.graph().weights()[edge] * forth.min(back)
        };
        let mut edges = weights.used_edges();
        edges.sort_by(|&a, &b| worth(b).total_cmp(&worth(a)));
        channel.graph.thinned(&edges, &self.tree, self.neighbours)
    }
}

/// Among the links that the tracker likes, or else among all two-way links.
fn tree_within(channel: &Channel, neighbours: usize) -> Option<Vec<usize>> {
    let quality = |edge: usize| channel.chances[edge][0] * channel.chances[edge][1];
    let mut two_way =
        Vec::from_iter((0..channel.chances.len()).filter(|&edge| quality(edge) > 0.0));
    two_way.sort_by(|&a, &b| quality(b).total_cmp(&quality(a)));
    let is_usable = usable(channel);
    let liked = Vec::from_iter(two_way.iter().copied().filter(|&edge| is_usable[edge]));
    let has_more = two_way.len() > liked.len();
    let found = channel.graph.thin_tree(&liked, neighbours);
    if found.is_none() && has_more { channel.graph.thin_tree(&two_way, neighbours) } else { found }
}
