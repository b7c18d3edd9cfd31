//! A good spanning tree: the best of the shortest-path trees under the cost 1/pᵢⱼ² + 1/pⱼᵢ².

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::radio::Regime;
use crate::radio::links::Channel;

/// The steps that may be spent on comparing trees. On a large network, the most central roots get them.
const WORK: usize = 200_000_000;
/// The most rounds over which trees are compared.
const LONGEST: usize = 200;

/// A link, as one of its ends sees it.
#[derive(Clone, Copy)]
struct Hop {
    edge: usize,
    neighbour: usize,
    /// That a message gets to the neighbour.
    chance: f64,
    cost: f64,
}

/// The tree's edges, in rising order; `None` if the two-way links do not connect the network.
pub(super) fn best(channel: &Channel, regime: Regime) -> Option<Vec<usize>> {
    let nodes = channel.graph.node_count();
    let links = hops(channel, 0..channel.graph.edge_count());
    let roots = (0..nodes).step_by((20 * nodes * channel.graph.edge_count()).div_ceil(WORK));
    let mut trees: Vec<_> =
        roots.map(|root| shortest_paths(&links, root)).collect::<Option<_>>()?;
    trees.sort_by(|a, b| a.0.total_cmp(&b.0));
    let rounds = channel.rounds.clamp(1, LONGEST);
    trees.truncate((WORK / (4 * nodes * nodes * rounds)).max(1));

    let score = |(_, edges): (f64, Vec<usize>)| {
        let missing = missing_by_round(&hops(channel, edges.iter().copied()), rounds);
        let at_the_end = if regime == Regime::Deadline { missing[rounds] } else { 0.0 };
        ((at_the_end, missing.iter().sum::<f64>()), edges)
    };
    let by_score = |a: &(f64, f64), b: &(f64, f64)| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1));
    trees.into_iter().map(score).min_by(|a, b| by_score(&a.0, &b.0)).map(|(_, edges)| edges)
}

/// For each node, its two-way links among `edges`.
fn hops(channel: &Channel, edges: impl Iterator<Item = usize>) -> Vec<Vec<Hop>> {
    let mut hops = vec![Vec::new(); channel.graph.node_count()];
    for edge in edges.filter(|&edge| !channel.chances[edge].contains(&0.0)) {
        let [u, v] = channel.graph.ends()[edge].map(|end| end as usize);
        let [forth, back] = channel.chances[edge];
        let cost = forth.powi(-2) + back.powi(-2);
        hops[u].push(Hop { edge, neighbour: v, chance: forth, cost });
        hops[v].push(Hop { edge, neighbour: u, chance: back, cost });
    }
    hops
}

/// Dijkstra's tree from `root`, led by the sum of its distances.
fn shortest_paths(links: &[Vec<Hop>], root: usize) -> Option<(f64, Vec<usize>)> {
    let mut is_reached = vec![false; links.len()];
    let mut total = 0.0;
    let mut edges = Vec::new();
    // The bits of a float that is not negative are ordered as it is.
    let mut queue = BinaryHeap::from([Reverse((0_u64, root, None))]);
    while let Some(Reverse((bits, node, edge))) = queue.pop() {
        if std::mem::replace(&mut is_reached[node], true) {
            continue;
        }
        let distance = f64::from_bits(bits);
        total += distance;
        edges.extend(edge);
        for hop in links[node].iter().filter(|hop| !is_reached[hop.neighbour]) {
            queue.push(Reverse(((distance + hop.cost).to_bits(), hop.neighbour, Some(hop.edge))));
        }
    }
    edges.sort_unstable();
    (edges.len() + 1 == links.len()).then_some((total, edges))
}

/// After 0, 1, … `rounds`: how many readings are expected not to have reached a node, over all nodes.
fn missing_by_round(tree: &[Vec<Hop>], rounds: usize) -> Vec<f64> {
    let mut missing = vec![0.0; rounds + 1];
    for source in 0..tree.len() {
        // Each is a node, the one before it, and the chance that the reading has not come by each round.
        let mut stack = vec![(source, source, vec![0.0; rounds + 1])];
        while let Some((node, parent, absent)) = stack.pop() {
            for hop in tree[node].iter().filter(|hop| hop.neighbour != parent) {
                let mut next = vec![1.0; rounds + 1];
                for round in 0..rounds {
                    next[round + 1] = hop.chance * absent[round] + (1.0 - hop.chance) * next[round];
                }
                missing.iter_mut().zip(&next).for_each(|(sum, chance)| *sum += chance);
                stack.push((hop.neighbour, node, next));
            }
        }
    }
    missing
}
