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
use crate::model::monte_carlo::{Process, Walk};
use crate::model::system::System;
use crate::model::system::starts::StartsOnDevice;
use crate::model::theory::Model;
use crate::radio::Weights;
use crate::radio::links::{Channel, Links};
use crate::radio::rounds::wiring::Wiring;

/// The variants' recursion. A state holds the latest values, from the newest to the oldest.
pub(crate) struct Linkwise {
    wiring: Wiring,
    pub scheme: Scheme,
    pieces: usize,
    delay: Option<Delay>,
    link_noise: f64,
    /// `[n, 1]`: αᵢ².
    node_variances: Tensor,
    starts: StartsOnDevice,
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
        // Perfect links carry the values, and so give the wiring.
        let channel = Channel::new(&system.graph, Model::in_rounds(0.0, 1)?, &Links::default())?;
        Ok(Self {
            wiring: Wiring::new(&channel, backend)?,
            scheme,
            pieces,
            delay,
            link_noise: system.link_noise,
            node_variances: backend.matrix(&system.node_variances(), nodes)?,
            starts: system.starts.on_device(nodes, backend)?,
        })
    }

    /// From `[P, 2m]` weights: ηw with the sign of its direction as `[P, 2, m, 1]`, and the
    /// deviation of one step's noise as `[P, n, 1]`.
    fn coefficients(&self, weights: &Tensor) -> Result<[Tensor; 2]> {
        let by_direction = weights.f_view([self.pieces as i64, 2, -1, 1])?;
        let gains = by_direction.f_mul(&self.wiring.signs)?.f_mul_scalar(self.scheme.step)?;
        let squares = by_direction.f_squeeze_dim(3)?.f_permute([1, 2, 0])?.f_square()?;
        let own = self.node_variances.f_expand([-1, self.pieces as i64], false)?.f_contiguous()?;
        let variances =
            self.wiring.add_at_receivers(&own, &squares.f_mul_scalar(self.link_noise.powi(2))?)?;
        // The tiny term keeps the gradient of the root finite at a node without noise.
        let deviations = variances.f_mul_scalar(self.scheme.step)?.f_add_scalar(1e-30)?.f_sqrt()?;
        Ok([gains, deviations.f_tr()?.f_unsqueeze(2)?])
    }

    /// Before time 0 the nodes stand at their initial `values`.
    fn start(&self, values: &Tensor) -> State {
        let memory = self.delay.map_or(1, Delay::memory);
        State::of((0..memory).map(|_| values.shallow_clone()).collect())
    }

    fn step(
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
        let noise = normals(stream, &heard.size(), 1.0, self.wiring.backend)?;
        let pulls = self.wiring.differences(&heard)?.f_mul(&gains)?;
        let next =
            self.wiring.add_at_receivers(&latest[0].f_addcmul(&noise, &deviations)?, &pulls)?;
        let kept = latest[..latest.len() - 1].iter().map(Tensor::shallow_clone);
        Ok(State::of([next].into_iter().chain(kept).collect()))
    }

    fn bytes_per_path(&self) -> f64 {
        let numbers = 4 * self.wiring.senders.numel() + 4 * self.wiring.nodes as usize;
        self.wiring.backend.bytes_per_number() * numbers as f64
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
        let Linkwise { wiring, starts, .. } = self.recursion;
        let drawn =
            normals(self.stream.child(0), &[wiring.nodes, self.paths as i64], 1.0, wiring.backend)?;
        let values = starts.values_of(&drawn)?;
        // L1 = 0, so the error x − γ1 follows the same recursion as x.
        Ok(self.recursion.start(&values.f_sub(&wiring.average(&values)?)?))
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

/// The recursion with its weights, for the simulator.
struct Running {
    recursion: Linkwise,
    coefficients: [Tensor; 2],
}

impl Process for Running {
    fn random_values(&self, normals: &Tensor) -> Result<Tensor> {
        self.recursion.starts.values_of(normals)
    }

    fn start(&self, values: &Tensor) -> Result<State> {
        Ok(self.recursion.start(values))
    }

    fn step(&self, number: usize, state: &State, stream: Stream) -> Result<State> {
        self.recursion.step(&self.coefficients, number, state, stream)
    }

    fn values(&self, state: &State) -> Result<Tensor> {
        Ok(state.tensors[0].shallow_clone())
    }

    fn bytes_per_path(&self) -> f64 {
        self.recursion.bytes_per_path()
    }

    fn working_entries(&self) -> Option<usize> {
        // A step touches only three of the values that a delay keeps.
        Some(self.recursion.wiring.nodes as usize)
    }
}

/// The simulator of `weights` in `system`, with at least so many `steps`.
pub(crate) fn walk(
    system: &System,
    weights: &Weights,
    steps: usize,
    backend: Backend,
) -> Result<Walk> {
    let recursion = Linkwise::new(system, weights.pieces(), steps, backend)?;
    let scheme = recursion.scheme;
    let coefficients =
        recursion.coefficients(&backend.vector(&weights.directed_rows().concat())?)?;
    Ok(Walk::of(
        Box::new(Running { recursion, coefficients }),
        system.graph.node_count(),
        scheme,
        backend,
    ))
}
