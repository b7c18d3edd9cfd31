//! Whether a degree sequence can be met, and which edges can then carry weight.
//!
//! Weights with degrees d are the symmetric part of a flow in which each node sends dᵢ to its
//! neighbours and receives dᵢ from them. So a maximum flow decides feasibility, its minimum cut
//! names the nodes at fault, and an edge can carry weight if it lies on a residual cycle.

use anyhow::Result;
use petgraph::algo::{dinics, kosaraju_scc};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::Dfs;

use super::Budget;
use crate::base::error::bad_input;
use crate::base::vector::zip_with;
use crate::base::wording::{brief, listed, quoted};
use crate::network::graph::Graph;

/// The flow runs in integers, of which the degree sum is this many.
const UNITS: f64 = (1u64 << 61) as f64;

/// Weights that meet `budget` and are positive wherever any feasible weights are.
pub(super) fn interior(graph: &Graph, budget: &Budget) -> Result<Vec<f64>> {
    let own = graph.weights();
    if budget.is_met(graph, own) && own.iter().all(|&weight| weight > 0.0) {
        return Ok(budget.balanced(graph, own.to_vec()).0);
    }
    let flow = Flow::new(graph, budget.targets());
    if flow.deficit <= 2e-10 * budget.degree_sum() {
        let (weights, free) = (flow.weights(), flow.free_edges());
        let shares =
            zip_with(budget.targets(), &graph.edge_counts(), |degree, edges| degree / edges);
        // A generous share on every free edge gives a central point. Should that be too far to
        // balance, a slight one still gives an interior point.
        for share in [1.0, 1e-6] {
            let lifted =
                graph.edges().zip(&weights).zip(&free).map(|(((u, v, _), weight), &free)| {
                    if free { weight + share * shares[u].min(shares[v]) } else { 0.0 }
                });
            if let (weights, true) = budget.balanced(graph, lifted.collect()) {
                return Ok(weights);
            }
        }
    }
    Err(flow.infeasibility(budget.targets()))
}

struct Flow<'a> {
    graph: &'a Graph,
    /// For each edge uv, the flows from u to v and from v to u.
    arcs: Vec<[f64; 2]>,
    /// What each node could not send.
    unsent: Vec<f64>,
    deficit: f64,
    /// Smaller flows are rounding in the degrees.
    negligible: f64,
}

impl<'a> Flow<'a> {
    fn new(graph: &'a Graph, degrees: &[f64]) -> Self {
        let (n, total) = (degrees.len() as u32, degrees.iter().sum::<f64>());
        let (source, sink) = (2 * n, 2 * n + 1);
        let units = |node: u32| (degrees[node as usize] / total * UNITS) as u64;
        let links =
            graph.ends().iter().flat_map(|&[u, v]| [(u, n + v, 1 << 62), (v, n + u, 1 << 62)]);
        let supplies = (0..n).map(|node| (source, node, units(node)));
        let demands = (0..n).map(|node| (n + node, sink, units(node)));
        let network = DiGraph::<(), u64>::from_edges(links.chain(supplies).chain(demands));
        let (_, flows) = dinics(&network, source.into(), sink.into());
        let (arcs, sent) = flows.split_at(2 * graph.edge_count());
        let amount = |units: u64| units as f64 / UNITS * total;
        let unsent: Vec<f64> =
            (0..n).map(|node| amount(units(node) - sent[node as usize])).collect();
        let deficit = unsent.iter().sum();
        let arcs = arcs.as_chunks().0.iter().map(|pair: &[u64; 2]| pair.map(amount)).collect();
        Self { graph, arcs, unsent, deficit, negligible: f64::max(1e-14 * total, 2.0 * deficit) }
    }

    fn weights(&self) -> Vec<f64> {
        self.arcs.iter().map(|&[forth, back]| f64::midpoint(forth, back)).collect()
    }

    /// Senders are 0 to n − 1 and receivers n to 2n − 1. Flow above `least` can be sent back.
    fn residual(&self, flows: &[[f64; 2]], least: f64) -> DiGraph<(), ()> {
        let n = self.graph.node_count() as u32;
        let mut arcs = Vec::new();
        for (&[u, v], &[forth, back]) in self.graph.ends().iter().zip(flows) {
            for (from, to, flow) in [(u, n + v, forth), (v, n + u, back)] {
                arcs.push((from, to));
                arcs.extend((flow > least).then_some((to, from)));
            }
        }
        DiGraph::from_edges(arcs)
    }

    fn free_edges(&self) -> Vec<bool> {
        let n = self.graph.node_count();
        let mut component = vec![0; 2 * n];
        for (label, nodes) in
            kosaraju_scc(&self.residual(&self.arcs, self.negligible)).iter().enumerate()
        {
            nodes.iter().for_each(|node| component[node.index()] = label);
        }
        let on_cycle = |from: usize, to: usize| component[from] == component[n + to];
        self.graph.edges().map(|(u, v, _)| on_cycle(u, v) || on_cycle(v, u)).collect()
    }

    /// Hall's condition fails on the nodes that the one with the most unsent flow can reach.
    fn infeasibility(&self, degrees: &[f64]) -> anyhow::Error {
        let n = degrees.len();
        let residual = self.residual(&self.arcs, 0.0);
        let start = (0..n).max_by(|&a, &b| self.unsent[a].total_cmp(&self.unsent[b])).unwrap_or(0);
        let mut search = Dfs::new(&residual, NodeIndex::new(start));
        let mut reached = vec![false; 2 * n];
        while let Some(node) = search.next(&residual) {
            reached[node.index()] = true;
        }
        let describe = |own: usize, other: usize| {
            let nodes = (0..n).filter(|node| reached[own + node] && !reached[other + node]);
            let names = listed(nodes.clone().map(|node| quoted(&self.graph.names()[node])), 8);
            (names, nodes.map(|node| degrees[node]).sum::<f64>())
        };
        let ((needy, need), (neighbours, offer)) = (describe(0, n), describe(n, 0));
        if need <= offer {
            return bad_input!(
                "these degrees are too close to infeasible to be met in double precision; round \
                 them less, or use --problem b"
            );
        }
        bad_input!(
            "no weights ≥ 0 have these degrees: the degrees of {needy} add up to {}, but all their \
             links go to {neighbours}, whose degrees add up to {}. Lower the former or raise the \
             latter by {}",
            brief(need),
            brief(offer),
            brief(need - offer)
        )
    }
}
