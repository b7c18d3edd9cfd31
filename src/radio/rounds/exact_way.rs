//! Whether an MSE can be had exactly, and how.

use anyhow::Result;

use super::paths;
use crate::base::backend::Backend;
use crate::model::recursion::unrolled::Recursion;
use crate::radio::links::Channel;
use crate::radio::protocols::Protocol;

/// The largest side of a second moment, and the most nodes, for which an MSE is computed exactly.
pub(crate) const EXACT_LIMIT: usize = 2000;
/// The most entries of a state that has one path for each node.
const IMPULSE_LIMIT: usize = 12_000_000;

/// How the exact MSE of a protocol can be had on a channel.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum ExactWay {
    /// Nothing is random but the readings, so one path for each node's reading is enough.
    Impulses,
    Moments,
}

impl ExactWay {
    /// The way, with the number of entries in its state; `None` where paths must be sampled.
    pub(crate) fn of(protocol: Protocol, channel: &Channel) -> Option<(Self, usize)> {
        let graph = &channel.graph;
        let impulse_entries = graph.node_count() * 2 * graph.edge_count();
        let is_small = graph.node_count() <= EXACT_LIMIT && impulse_entries <= IMPULSE_LIMIT;
        // One n×n moment is less work than a path for each node.
        let side = protocol.node().moment_size(graph).filter(|_| !channel.has_bursts());
        if channel.is_certain() && is_small && side != Some(graph.node_count()) {
            return Some((Self::Impulses, impulse_entries));
        }
        side.filter(|&side| side <= EXACT_LIMIT).map(|side| (Self::Moments, side * side))
    }

    pub(crate) fn recursion(
        self,
        protocol: Protocol,
        channel: &Channel,
        backend: Backend,
    ) -> Result<Box<dyn Recursion>> {
        if self == Self::Moments
            && let Some(moments) = protocol.node().moments(channel, backend)?
        {
            return Ok(moments);
        }
        Ok(Box::new(paths::Impulses::new(protocol, channel, backend)?))
    }
}
