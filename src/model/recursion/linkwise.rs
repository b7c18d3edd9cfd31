//! The recursion of `euler_maruyama`, link by link. It needs no n×n matrix, so it simulates and
//! trains the variants on networks of any size.

use anyhow::Result;
use tch::Tensor;

use super::delayed::Delay;
use super::unrolled::Recursion;
use super::{Scheme, State};
use crate::base::backend::Backend;
use crate::base::noise::normals;
use crate::base::random::Stream;
use crate::model::system::StartsOnDevice;
use crate::model::system::System;
use crate::model::system::{NoiseOnDevice, Target};
use crate::network::graph::arcs::Arcs;

/// The variants' recursion. A state holds the latest values, from the newest to the oldest.
pub(crate) struct Linkwise {
    pub arcs: Arcs,
    pub scheme: Scheme,
    pieces: usize,
    delay: Option<Delay>,
    noise: NoiseOnDevice,
    pub starts: StartsOnDevice,
    pub target: Target,
}

impl Linkwise {
    pub(crate) fn new(
        system: &System,
        pieces: usize,
        steps: usize,
        backend: Backend,
    ) -> Result<Self> {
        let nodes = system.graph.node_count();
        let scheme = Scheme::in_pieces(system.model, steps, pieces);
        let delay = Delay::new(system.delay, scheme.step, scheme.steps);
        // Even one path at a time must hold the values of a whole delay.
        let history = 64.0 * (nodes * delay.map_or(1, Delay::memory)) as f64;
        backend.ensure_memory(history, "this delay", "lower dynamics.steps")?;
        let arcs = Arcs::new(&system.graph, backend)?;
        Ok(Self {
            noise: NoiseOnDevice::for_arcs(system, &arcs)?,
            arcs,
            scheme,
            pieces,
            delay,
            target: system.target,
            starts: system.starts.on_device(nodes, backend)?,
        })
    }

    /// From `[P, 2m]` weights: ηw with the sign of its direction as `[P, 2, m, 1]`, and the
    /// deviation of one step's noise as `[P, n, 1]`.
    pub(crate) fn coefficients(&self, weights: &Tensor) -> Result<[Tensor; 2]> {
        let by_direction = weights.f_view([self.pieces as i64, 2, -1, 1])?;
        let gains = by_direction.f_mul(&self.arcs.signs)?.f_mul_scalar(self.scheme.step)?;
        let variances = self.noise.variances(&by_direction.f_flatten(1, 3)?)?;
        let deviations = NoiseOnDevice::deviations(&variances.f_mul_scalar(self.scheme.step)?)?;
        Ok([gains, deviations.f_unsqueeze(2)?])
    }

    /// Before time 0 the nodes stand at their initial `values`.
    pub(crate) fn start(&self, values: &Tensor) -> State {
        let memory = self.delay.map_or(1, Delay::memory);
        State::of((0..memory).map(|_| values.shallow_clone()).collect())
    }

    pub(crate) fn step(
        &self,
        coefficients: &[Tensor],
        number: usize,
        state: &State,
        stream: Stream,
    ) -> Result<State> {
        let piece = (number * self.pieces / self.scheme.steps).min(self.pieces - 1) as i64;
        let (gains, deviations) =
            (coefficients[0].f_select(0, piece)?, coefficients[1].f_select(0, piece)?);
        let latest = &state.tensors;
        let heard = match self.delay {
            Some(Delay { whole, fraction }) => {
                latest[whole].f_lerp(&latest[whole + 1], fraction)?
            }
            None => latest[0].shallow_clone(),
        };
        let noise = normals(stream, &heard.size(), 1.0, self.arcs.backend)?;
        let pulls = self.arcs.differences(&heard)?.f_mul(&gains)?;
        let next =
            self.arcs.add_at_receivers(&latest[0].f_addcmul(&noise, &deviations)?, &pulls)?;
        let kept = latest[..latest.len() - 1].iter().map(Tensor::shallow_clone);
        Ok(State::of([next].into_iter().chain(kept).collect()))
    }

    pub(crate) fn bytes_per_path(&self) -> f64 {
        let numbers = 4 * self.arcs.senders.numel() + 4 * self.arcs.nodes as usize;
        self.arcs.backend.bytes_per_number() * numbers as f64
    }
}

/// A mini-batch of paths, for backpropagation. Its one row holds the weights of all pieces.
pub(crate) struct Batch<'a> {
    pub recursion: &'a Linkwise,
    pub stream: Stream,
    pub paths: usize,
}

impl Recursion for Batch<'_> {
    fn start(&self, _: Option<&[f64]>) -> Result<State> {
        let Linkwise { arcs, starts, target, .. } = self.recursion;
        let drawn =
            normals(self.stream.child(0), &[arcs.nodes, self.paths as i64], 1.0, arcs.backend)?;
        let values = starts.values_of(&drawn)?;
        Ok(self.recursion.start(&target.errors(&values)?))
    }

    fn coefficients(&self, rows: &Tensor) -> Result<Vec<Tensor>> {
        self.recursion.coefficients(rows)?.iter().map(|it| Ok(it.f_unsqueeze(0)?)).collect()
    }

    fn step(&self, coefficients: &[Tensor], number: usize, state: &State) -> Result<State> {
        self.recursion.step(coefficients, number, state, self.stream.child(number + 1))
    }

    fn error(&self, state: &State) -> Result<Tensor> {
        Ok(state.tensors[0].f_square()?.f_sum(None)?.f_div_scalar(self.paths as f64)?)
    }

    fn bytes_per_round(&self) -> f64 {
        self.recursion.bytes_per_path() * self.paths as f64
    }
}
