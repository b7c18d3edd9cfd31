//! Paths on which a protocol really runs, and messages are really dropped.

use anyhow::Result;
use tch::Tensor;

use crate::base::backend::Backend;
use crate::base::noise::normals;
use crate::base::random::Stream;
use crate::base::vector::centred;
use crate::model::monte_carlo::{Process, Walk};
use crate::model::recursion::unrolled::{Recursion, by_row};
use crate::model::recursion::{Scheme, State};
use crate::network::graph::arcs::Arcs;
use crate::radio::Weights;
use crate::radio::links::Channel;
use crate::radio::links::{Dice, Fates};
use crate::radio::protocols::{Node, Protocol};
use crate::radio::wiring::Wiring;

/// A protocol on a channel.
pub(crate) struct Exchange {
    protocol: Protocol,
    node: &'static dyn Node,
    pub(crate) wiring: Wiring,
    pub(crate) dice: Dice,
}

impl Exchange {
    pub(crate) fn new(protocol: Protocol, channel: &Channel, backend: Backend) -> Result<Self> {
        Ok(Self {
            protocol,
            node: protocol.node(),
            wiring: Wiring::new(channel, backend)?,
            dice: Dice::new(channel, backend)?,
        })
    }

    pub(crate) fn for_training(
        protocol: Protocol,
        channel: &Channel,
        backend: Backend,
    ) -> Result<Self> {
        let node = protocol.node().in_training().unwrap_or(protocol.node());
        Ok(Self { node, ..Self::new(protocol, channel, backend)? })
    }

    pub(crate) fn drawn(&self, normals: &Tensor) -> Result<Tensor> {
        self.node.drawn(&self.wiring, normals)
    }

    pub(crate) fn start(&self, readings: &Tensor) -> Result<State> {
        Ok(State::of(self.node.start(&self.wiring, readings)?))
    }

    pub(crate) fn coefficients(&self, rows: &Tensor) -> Result<Vec<Tensor>> {
        self.node.coefficients(&self.wiring, rows)
    }

    fn step(&self, coefficients: &[Tensor], state: &State, stream: Stream) -> Result<State> {
        let paths = state.tensors[0].size().pop().unwrap_or(1);
        let fates = self.dice.roll(stream, paths, state.arrived.as_ref())?;
        self.advance(coefficients, state, fates)
    }

    pub(crate) fn advance(
        &self,
        coefficients: &[Tensor],
        state: &State,
        fates: Fates,
    ) -> Result<State> {
        let tensors = self.node.step(&self.wiring, coefficients, &state.tensors, &fates)?;
        Ok(State { tensors, arrived: fates.arrived })
    }

    /// `[S]`
    pub(crate) fn errors(&self, state: &State) -> Result<Tensor> {
        self.node.errors(&self.wiring, &state.tensors)
    }

    /// Their sum over all paths.
    fn squares(&self, state: &State) -> Result<Tensor> {
        Ok(self.errors(state)?.f_sum(None)?)
    }

    fn bytes_per_path(&self) -> f64 {
        let numbers_sent = self.protocol.facts().sent.with(1);
        3.0 * self.wiring.arcs.backend.bytes_per_number()
            * (numbers_sent * self.wiring.arcs.senders.numel()) as f64
    }
}

/// A mini-batch of paths, whose losses and noise are a function of the round.
pub(crate) struct Batch<'a> {
    pub exchange: &'a Exchange,
    pub stream: Stream,
    pub paths: usize,
}

impl Recursion for Batch<'_> {
    fn start(&self, _: Option<&[f64]>) -> Result<State> {
        let wiring = &self.exchange.wiring;
        let shape = [wiring.arcs.nodes, self.paths as i64];
        let readings = normals(self.stream.child(0), &shape, 1.0, wiring.arcs.backend)?;
        self.exchange.start(&self.exchange.drawn(&readings)?)
    }

    fn coefficients(&self, rows: &Tensor) -> Result<Vec<Tensor>> {
        self.exchange.coefficients(rows)
    }

    fn step(&self, coefficients: &[Tensor], round: usize, state: &State) -> Result<State> {
        self.exchange.step(coefficients, state, self.stream.child(round + 1))
    }

    fn error(&self, state: &State) -> Result<Tensor> {
        Ok(self.exchange.squares(state)?.f_div_scalar(self.paths as f64)?)
    }

    fn bytes_per_round(&self) -> f64 {
        self.exchange.bytes_per_path() * self.paths as f64
    }
}

/// On links where nothing is random, x is linear in the readings. The MSE is then the sum of the
/// squared errors of n paths, each of which starts with one reading of 1.
pub(super) struct Impulses(Exchange);

impl Impulses {
    pub(super) fn new(protocol: Protocol, channel: &Channel, backend: Backend) -> Result<Self> {
        let graph = &channel.graph;
        backend.tune_threads(100.0 * (graph.node_count() * graph.edge_count()) as f64);
        // Only a dead direction can take a link down here.
        match channel.chances.as_flattened().contains(&0.0) {
            true => Exchange::new(protocol, channel, backend).map(Self),
            false => Exchange::for_training(protocol, channel, backend).map(Self),
        }
    }
}

impl Recursion for Impulses {
    fn start(&self, initial: Option<&[f64]>) -> Result<State> {
        let Arcs { nodes, backend, .. } = self.0.wiring.arcs;
        let readings = match initial {
            Some(values) => backend.matrix(&centred(values), values.len())?,
            None => Tensor::f_eye(nodes, backend.options())?,
        };
        self.0.start(&self.0.node.centred(&self.0.wiring, &readings)?)
    }

    fn coefficients(&self, rows: &Tensor) -> Result<Vec<Tensor>> {
        self.0.coefficients(rows)
    }

    fn step(&self, coefficients: &[Tensor], _: usize, state: &State) -> Result<State> {
        self.0.step(coefficients, state, Stream::UNUSED)
    }

    fn error(&self, state: &State) -> Result<Tensor> {
        self.0.squares(state)
    }

    fn bytes_per_round(&self) -> f64 {
        self.0.bytes_per_path() * self.0.wiring.arcs.nodes as f64
    }
}

/// An exchange with its weights.
struct Running {
    exchange: Exchange,
    rows: Vec<Vec<Tensor>>,
}

impl Process for Running {
    fn centred(&self, values: &Tensor) -> Result<Tensor> {
        self.exchange.drawn(values)
    }

    fn errors(&self, state: &State) -> Result<Tensor> {
        self.exchange.errors(state)
    }

    fn start(&self, values: &Tensor) -> Result<State> {
        self.exchange.start(values)
    }

    fn step(&self, round: usize, state: &State, stream: Stream) -> Result<State> {
        self.exchange.step(&self.rows[round % self.rows.len()], state, stream)
    }

    fn values(&self, state: &State) -> Result<Tensor> {
        self.exchange.node.values(&state.tensors)
    }

    fn bytes_per_path(&self) -> f64 {
        self.exchange.bytes_per_path()
    }
}

/// The simulator of `weights` on `channel`, for so many `rounds`.
pub(crate) fn walk(
    channel: &Channel,
    weights: &Weights,
    rounds: usize,
    backend: Backend,
) -> Result<Walk> {
    let exchange = Exchange::new(weights.protocol(), channel, backend)?;
    let rows = by_row(&exchange.coefficients(&weights.to_tensor(backend)?)?)?;
    let scheme = Scheme { steps: rounds, step: 1.0, kick: 0.0 };
    let walk =
        Walk::of(Box::new(Running { exchange, rows }), channel.graph.node_count(), scheme, backend);
    Ok(walk.evaluated_at(channel.rounds.min(rounds)))
}
