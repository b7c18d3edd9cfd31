//! Any protocol through its rounds: on sampled paths, or by exact second moments.

mod fates;
pub(crate) mod judge;
pub(crate) mod moments;
pub(crate) mod paths;
pub(crate) mod replay;
#[cfg(test)]
mod tests;
mod wiring;

use anyhow::Result;
use tch::Tensor;

use super::State;
use super::links::Channel;
use super::protocols::Protocol;
use crate::backend::Backend;
use crate::vector::centred;
pub(crate) use fates::Fates;
pub(crate) use wiring::Wiring;

/// The largest side of a second moment, and the most nodes, for which an MSE is computed exactly.
pub(crate) const EXACT_LIMIT: usize = 2000;
/// The most entries of a state that has one path for each node.
const IMPULSE_LIMIT: usize = 12_000_000;

/// A way to follow the error through the rounds, which autograd can differentiate.
pub(crate) trait Recursion {
    /// From these readings, or else from independent ones of variance 1.
    fn start(&self, initial: Option<&[f64]>) -> Result<State>;

    /// What a round needs of its row. Each tensor has one slice for each of the `[R, width]` rows.
    fn coefficients(&self, rows: &Tensor) -> Result<Vec<Tensor>>;

    /// The state after `round`, from that round's slices.
    fn step(&self, coefficients: &[Tensor], round: usize, state: &State) -> Result<State>;

    /// The MSE of `state`, a scalar.
    fn error(&self, state: &State) -> Result<Tensor>;

    /// The bytes that autograd holds for one round.
    fn bytes_per_round(&self) -> f64;
}

/// The coefficients of each row, from tensors with a slice for each.
pub(crate) fn by_row(coefficients: &[Tensor]) -> Result<Vec<Vec<Tensor>>> {
    let mut rows: Vec<Vec<Tensor>> = Vec::new();
    for tensor in coefficients {
        let slices = tensor.f_unbind(0)?;
        rows.resize_with(slices.len(), Vec::new);
        rows.iter_mut().zip(slices).for_each(|(row, slice)| row.push(slice));
    }
    Ok(rows)
}

/// E[e eᵀ] for the errors e of the `initial` readings, or I − 11ᵀ/n for random ones.
pub(crate) fn second_moment(
    nodes: i64,
    initial: Option<&[f64]>,
    backend: Backend,
) -> Result<Tensor> {
    match initial {
        Some(values) => {
            let errors = backend.vector(&centred(values))?;
            Ok(errors.f_outer(&errors)?)
        }
        None => Ok(Tensor::f_eye(nodes, backend.options())?.f_sub_scalar(1.0 / nodes as f64)?),
    }
}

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
