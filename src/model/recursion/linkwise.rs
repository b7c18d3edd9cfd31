//! The recursion of `euler_maruyama`, link by link. It needs no n×n matrix, so it simulates and
//! trains the variants on networks of any size.

use anyhow::{Context, Result, bail};
use tch::Tensor;

use super::delayed::Delay;
use super::unrolled::Recursion;
use super::{Scheme, State};
use crate::base::backend::Backend;
use crate::base::noise::normals;
use crate::base::random::Stream;
use crate::model::system::StartsOnDevice;
use crate::model::system::System;
use crate::model::system::{LeadersOnDevice, Measure, NoiseOnDevice, Target, soft_maximum};
use crate::network::graph::arcs::Arcs;

/// The variants' recursion. A state holds the latest values, from the newest to the oldest.
pub(crate) struct Linkwise {
    pub arcs: Arcs,
    pub scheme: Scheme,
    pieces: usize,
    delay: Option<Delay>,
    noise: NoiseOnDevice,
    pub starts: StartsOnDevice,
    leaders: Option<LeadersOnDevice>,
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
            target: system.target(),
            starts: system.starts_on_device(backend)?,
            leaders: LeadersOnDevice::of(system, backend)?,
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

    /// `values`, with 0 at the leaders that hold.
    pub(crate) fn held(&self, values: &Tensor) -> Result<Tensor> {
        match &self.leaders {
            Some(leaders) => Ok(values.f_mul(&leaders.movers)?),
            None => Ok(values.shallow_clone()),
        }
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
        let mut next =
            self.arcs.add_at_receivers(&latest[0].f_addcmul(&noise, &deviations)?, &pulls)?;
        if let Some(leaders) = &self.leaders {
            next = self
                .held(&next.f_addcmul(&heard, &leaders.gains.f_mul_scalar(-self.scheme.step)?)?)?;
        }
        let kept = latest[..latest.len() - 1].iter().map(Tensor::shallow_clone);
        Ok(State::of([next].into_iter().chain(kept).collect()))
    }

    pub(crate) fn bytes_per_path(&self) -> f64 {
        let numbers = 4 * self.arcs.senders.numel() + 4 * self.arcs.nodes as usize;
        self.arcs.backend.bytes_per_number() * numbers as f64
    }
}

/// A mini-batch of paths, for backpropagation. Its one row holds the weights of all pieces. After the
/// values, its state holds the mean of the error over the time so far.
pub(crate) struct Batch<'a> {
    pub recursion: &'a Linkwise,
    pub stream: Stream,
    pub paths: usize,
    pub measure: Measure,
}

/// Samples cannot tell the worst nodes apart, so the maximum over them stays this soft.
const SHARPNESS: f64 = 12.0;

impl Batch<'_> {
    fn mse(&self, errors: &Tensor) -> Result<Tensor> {
        Ok(errors.f_square()?.f_sum(None)?.f_div_scalar(self.paths as f64)?)
    }
}

impl Recursion for Batch<'_> {
    fn start(&self, _: Option<&[f64]>) -> Result<State> {
        let Linkwise { arcs, starts, target, .. } = self.recursion;
        let drawn =
            normals(self.stream.child(0), &[arcs.nodes, self.paths as i64], 1.0, arcs.backend)?;
        let values = starts.values_of(&drawn)?;
        let mut state = self.recursion.start(&target.errors(&values)?);
        state.tensors.push(Tensor::f_zeros([1], arcs.backend.options())?);
        Ok(state)
    }

    fn coefficients(&self, rows: &Tensor) -> Result<Vec<Tensor>> {
        self.recursion.coefficients(rows)?.iter().map(|it| Ok(it.f_unsqueeze(0)?)).collect()
    }

    fn step(&self, coefficients: &[Tensor], number: usize, state: &State) -> Result<State> {
        let (so_far, values) = state.tensors.split_last().context("the state is empty")?;
        let values = State::of(values.iter().map(Tensor::shallow_clone).collect());
        let mut next =
            self.recursion.step(coefficients, number, &values, self.stream.child(number + 1))?;
        let mut so_far = so_far.shallow_clone();
        if self.measure == Measure::TimeAverage {
            // By the trapezoidal rule.
            let both = self.mse(&values.tensors[0])?.f_add(&self.mse(&next.tensors[0])?)?;
            so_far = so_far.f_add(&both.f_div_scalar(2.0 * self.recursion.scheme.steps as f64)?)?;
        }
        next.tensors.push(so_far);
        Ok(next)
    }

    fn error(&self, state: &State) -> Result<Tensor> {
        let values = &state.tensors[0];
        match self.measure {
            Measure::Mse => self.mse(values),
            Measure::TimeAverage => Ok(state.tensors[state.tensors.len() - 1].f_sum(None)?),
            Measure::WorstNode => {
                soft_maximum(&values.f_square()?.f_mean_dim(1, false, None)?, SHARPNESS)
            }
            Measure::Steady => bail!("paths do not reach the steady state"),
        }
    }

    fn bytes_per_round(&self) -> f64 {
        self.recursion.bytes_per_path() * self.paths as f64
    }
}
