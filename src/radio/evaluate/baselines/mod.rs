//! What an engineer would write in place of consensus, on the same links: flooding, and sums over a
//! tree. In both, a node takes the mean of the b readings that have reached it. Its squared error is
//! then 1/b − 1/n, so only the spreading of the readings is simulated.
//!
//! If the readings change, each one that is k rounds old adds k/n² to a node's error. So the lag is
//! the sum of (n − b)/n² over all nodes and rounds.

mod gossip;
mod spreading;
#[cfg(test)]
mod tests;
mod tree;

use anyhow::Result;

use super::Evaluator;
use crate::base::error::refuse;
use crate::base::evaluation::Evaluation;
use crate::radio::Regime;

use crate::base::observer::Observer;
use crate::base::vector::largest;
use spreading::Spreading;

/// The state of flooding grows as n².
const MOST_NODES: usize = 2000;

/// Ways to get the average without consensus.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Yardsticks {
    /// Each node broadcasts every reading that it knows. No protocol that treats all offsets alike
    /// does better.
    pub flooding: Yardstick,
    /// Each node sends each neighbour in a spanning tree the sum and the count of the readings on
    /// its own side. `None` if the two-way links do not connect the network.
    pub tree: Option<Yardstick>,
    /// Each node keeps every node's latest reading, and sends those that have changed most since it
    /// last sent them, in packets as large as the tracker's. `None` beside other protocols, and on a
    /// network of more than some hundred nodes.
    pub gossip: Option<Yardstick>,
}

/// The error of one of the [`Yardsticks`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Yardstick {
    /// The MSE after the rounds. Beside the tracker it is the lag.
    pub mse: f64,
    /// 0 where nothing is random.
    pub standard_error: f64,
    /// The paths that were sampled; 1 where nothing is random.
    pub paths: usize,
    /// In a round, by the busiest node.
    pub numbers_sent: usize,
    /// Whether it is a lag that was still growing, so that the true one is larger.
    pub is_lower_bound: bool,
    pub(crate) evaluation: Evaluation,
}

impl Evaluator<'_> {
    /// Refuses, with the cause, links on which the baselines cannot be evaluated.
    /// `packet` gives a tracker's bytes and quantities.
    pub(crate) fn baselines(
        &self,
        regime: Regime,
        packet: Option<(usize, usize)>,
        observer: &dyn Observer,
    ) -> Result<Yardsticks> {
        if self.channel.graph.node_count() > MOST_NODES {
            refuse!("they are evaluated on at most {MOST_NODES} nodes");
        }
        if self.channel.has_noise() {
            refuse!("they pass readings on unchanged, which noise on the values rules out");
        }
        let channel = self.channel.among_counted();
        // The spreading is counted in bits, on the host.
        let evaluator =
            Evaluator { backend: self.backend.on_cpu(), subject: "the baselines", ..*self };
        let spreading = Spreading { regime, evaluator };
        let flooding = spreading.evaluate(&channel, channel.graph.node_count(), observer)?;
        let on_tree = |edges: Vec<usize>| {
            let tree = channel.of_edges(&edges);
            // One broadcast serves all neighbours: a sum and a count for the parent, and the total
            // of both, from which each child takes off its own part.
            let numbers = 2 * largest(tree.graph.edge_counts()).min(2.0) as usize;
            spreading.evaluate(&tree, numbers, observer)
        };
        let gossip = packet.map(|packet| gossip::evaluate(evaluator, &channel, packet, observer));
        Ok(Yardsticks {
            flooding,
            gossip: gossip.transpose()?.flatten(),
            tree: tree::best(&channel, regime).map(on_tree).transpose()?,
        })
    }
}
