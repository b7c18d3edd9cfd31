//! The error of weights in continuous time, under any variant of the paper's model.
//!
//! | weights and model | method |
//! |---|---|
//! | fixed and symmetric | `by_modes`: a sum over the Laplacian's modes |
//! | any other, without a delay | `by_exponentials`: Van Loan's exponential, doubled |
//! | any other, or a network that is too large | sampled paths |

mod by_exponentials;
mod by_modes;
mod gradient;
#[cfg(test)]
mod tests;

use anyhow::{Context, Result};
use tch::Tensor;

use super::curve::Curve;
use crate::base::backend::{Backend, to_host};
use crate::base::error::refuse;
use crate::base::evaluation::Quantity;
use crate::base::observer::{Observer, Progress, Snapshot};
use crate::base::vector::smallest;
use crate::model::monte_carlo::{MseSample, Simulation};
use crate::model::recursion::{Scheme, linkwise, safe_steps};
use crate::model::system::{System, Variant};
use crate::model::theory::delay::largest_stable_delay;
use crate::model::theory::{Model, largest_eigenvalue};
use crate::network::route::DENSE_LIMIT;
use crate::radio::Weights;
use by_modes::ByModes;

pub(crate) use gradient::value_and_gradient;

/// The most nodes for which exponentials of the Laplacian are taken, times the cube root of the pieces.
const EXPONENTIAL_LIMIT: f64 = 1200.0;
/// The messages that the sampled paths of one evaluation send in all, unless the fewest need more.
const SAMPLED_MESSAGES: f64 = 4e8;
const SAMPLES: (usize, usize) = (16, 20_000);
/// A curve has about so many times after 0 up to the target.
const CURVE_TIMES: usize = 50;

/// Weights in a system, ready to be evaluated.
pub(crate) struct InTime<'a> {
    system: &'a System,
    weights: &'a Weights,
    method: Method,
    backend: Backend,
}

enum Method {
    Modes(ByModes),
    Exponentials,
    Paths,
}

impl<'a> InTime<'a> {
    pub(crate) fn new(system: &'a System, weights: &'a Weights, backend: Backend) -> Result<Self> {
        let nodes = system.graph.node_count();
        let is_small = nodes as f64 * (weights.pieces() as f64).cbrt() <= EXPONENTIAL_LIMIT;
        let method = if weights.is_fixed_and_symmetric() && nodes <= DENSE_LIMIT {
            Method::Modes(ByModes::new(system, weights.graph(), backend)?)
        } else if system.delay == 0.0 && is_small {
            Method::Exponentials
        } else {
            Method::Paths
        };
        Ok(Self { system, weights, method, backend })
    }

    /// The MSE at these rising `times`; `None` if it has no formula. After the model's time, the
    /// last piece goes on.
    pub(crate) fn exact(&self, times: &[f64], observer: &dyn Observer) -> Result<Option<Vec<f64>>> {
        Ok(match &self.method {
            Method::Modes(modes) => Some(modes.mse(times)),
            Method::Exponentials => Some(by_exponentials::mse(
                self.system,
                self.weights,
                times,
                self.backend,
                observer,
            )?),
            Method::Paths => None,
        })
    }

    /// The MSE from time 0 to the model's. An exact curve of fixed weights goes on for as long again.
    pub(crate) fn curve(&self, seed: u64, observer: &dyn Observer) -> Result<Curve> {
        let (target, pieces) = (self.system.model.time(), self.weights.pieces());
        // Fixed weights get the times of the system's pieces too, so that the curves can be compared.
        let count = CURVE_TIMES.next_multiple_of(pieces.max(self.system.pieces));
        let last = if pieces == 1 { 2 * count } else { count };
        let times = Vec::from_iter((0..=last).map(|index| target * (index as f64 / count as f64)));
        let mut curve = Curve::empty(Quantity::Mse, target);
        if let Some(errors) = self.exact(&times, observer)? {
            let sample = |(time, mse)| MseSample { time, mse, standard_error: 0.0 };
            curve.samples = times.into_iter().zip(errors).map(sample).collect();
            return Ok(curve);
        }
        let settings = self.sampling(seed)?;
        let walk = linkwise::walk(
            self.system,
            self.weights,
            settings.steps,
            self.backend.single_precision(),
        )?;
        let (samples, tail) = walk.estimate(&settings, &mut Unsaved(observer))?;
        Ok(Curve { samples, tail: Some(tail), ..curve })
    }

    /// `[n, n]`: E[e eᵀ] for the error e = x − γ1 at `time`; `None` if it has no formula.
    pub(crate) fn second_moment(&self, time: f64) -> Result<Option<Tensor>> {
        Ok(match &self.method {
            Method::Modes(modes) => Some(modes.second_moment(time)?),
            Method::Exponentials => {
                Some(by_exponentials::second_moment(self.system, self.weights, time, self.backend)?)
            }
            Method::Paths => None,
        })
    }

    /// Steps that are short enough to leave less bias than the samples leave error, as far as the
    /// work allows.
    pub(crate) fn sampling(&self, seed: u64) -> Result<Simulation> {
        let (model, bound) = (self.system.model, self.weights.eigenvalue_bound());
        let messages_a_step = 2.0 * self.system.graph.edge_count() as f64;
        let for_delay =
            if self.system.delay > 0.0 { 64.0 * model.time() / self.system.delay } else { 0.0 };
        let wanted = safe_steps(model, 32.0 * bound, 250).max(for_delay.min(8192.0) as usize);
        let affordable =
            (4.0 * SAMPLED_MESSAGES / (messages_a_step * SAMPLES.0 as f64)).min(1e5) as usize;
        let steps = wanted.min(affordable).max(safe_steps(model, 2.0 * bound, 250));
        if steps > 100_000_000 {
            refuse!("sampling these weights would take {steps} steps; lower --time or the weights");
        }
        let samples = (SAMPLED_MESSAGES / (messages_a_step * steps as f64)) as usize;
        // They are not the paths of a simulation with the same seed, which this may stand beside.
        Ok(Simulation {
            steps,
            samples: samples.clamp(SAMPLES.0, SAMPLES.1),
            seed: !seed,
            initial: None,
        })
    }

    /// The delay from which on the weights are unstable, in some piece if it went on for ever.
    /// `None` where that is not known.
    pub(crate) fn largest_stable_delay(&self) -> Result<Option<f64>> {
        let graph = self.weights.graph();
        if let Method::Modes(modes) = &self.method {
            return Ok(Some(largest_stable_delay(modes.largest_eigenvalue(), 0.0)));
        }
        let mut delays = Vec::new();
        for (row, piece) in self.weights.rows().iter().zip(self.weights.graphs()?) {
            if !self.weights.is_directed() {
                delays.push(largest_stable_delay(largest_eigenvalue(&piece)?, 0.0));
            } else if graph.node_count() as f64 <= EXPONENTIAL_LIMIT {
                let laplacian = self
                    .backend
                    .on_cpu()
                    .matrix(&graph.directed_laplacian_entries(row), graph.node_count())?;
                let eigenvalues =
                    to_host(&Tensor::f_linalg_eigvals(&laplacian)?.f_view_as_real()?)?;
                let rounding = 1e-9 * graph.row_bound(row);
                let moving = eigenvalues
                    .as_chunks()
                    .0
                    .iter()
                    .filter(|[real, imaginary]| real.hypot(*imaginary) > rounding);
                delays
                    .extend(moving.map(|&[real, imaginary]| largest_stable_delay(real, imaginary)));
            }
        }
        Ok(Some(smallest(delays)).filter(|delay| delay.is_finite()))
    }
}

/// Shows a simulation's progress as that of an evaluation, and saves none of its state.
struct Unsaved<'a>(&'a dyn Observer);

impl Observer for Unsaved<'_> {
    fn advanced(&mut self, progress: Progress, _: Snapshot) -> Result<()> {
        self.0.evaluating("the MSE", progress.iteration, progress.total.unwrap_or(0));
        Ok(())
    }

    fn cancelled(&self) -> bool {
        self.0.cancelled()
    }
}

impl Variant {
    /// The MSE of `weights` at the model's time. It is exact where it has a formula and the network
    /// is small enough, with a standard error of 0. Otherwise it is sampled.
    ///
    /// # Errors
    /// If the variant does not fit the network, the model or the weights have rounds, or `observer`
    /// cancels.
    pub fn mse(
        &self,
        weights: &Weights,
        model: Model,
        backend: Backend,
        observer: &mut dyn Observer,
    ) -> Result<MseSample> {
        let (system, weights) = self.with_weights(weights, model)?;
        let evaluator = InTime::new(&system, &weights, backend)?;
        let time = model.time();
        if let Some(errors) = evaluator.exact(&[time], observer)? {
            return Ok(MseSample { time, mse: errors[0], standard_error: 0.0 });
        }
        evaluator.curve(1, observer)?.samples.pop().context("no path was sampled")
    }

    /// As [`simulate`](crate::simulate), for any weights under this variant.
    ///
    /// # Errors
    /// As [`mse`](Self::mse), and if the steps are too few to be stable.
    pub fn simulate(
        &self,
        weights: &Weights,
        model: Model,
        settings: &Simulation,
        backend: Backend,
        observer: &mut dyn Observer,
    ) -> Result<Vec<MseSample>> {
        let (system, weights) = self.with_weights(weights, model)?;
        Scheme::new(model, settings.steps).ensure_stable(weights.largest_eigenvalue()?)?;
        let walk = linkwise::walk(&system, &weights, settings.steps.max(1), backend)?;
        Ok(walk.estimate(settings, observer)?.0)
    }

    /// The checked variant, and `weights` on the directions that it has.
    fn with_weights(&self, weights: &Weights, model: Model) -> Result<(System, Weights)> {
        if weights.is_schedule() || weights.protocol() != crate::Protocol::PLAIN {
            refuse!("these weights are for rounds; evaluate them with Links::judge");
        }
        let system = System::new(weights.graph(), model, self)?;
        let weights = match &self.directions {
            Some(directions) => weights.on_directions(directions)?,
            None => weights.clone(),
        };
        Ok((system, weights))
    }
}
