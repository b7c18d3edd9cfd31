//! The MSE of any weights on any links, round by round: exact where that can be had, else sampled.

use std::time::Instant;

use anyhow::Result;
use tch::Tensor;

use super::recursion::by_row;
use super::{ExactWay, paths};
use crate::backend::{Backend, to_host};
use crate::dynamics::monte_carlo::Tail;
use crate::dynamics::{MseSample, Simulation, Weights};
use crate::error::Interrupted;
use crate::links::Channel;
use crate::observer::{Observer, stop_if_cancelled};

/// The most paths from which an MSE is estimated.
const MOST_PATHS: usize = 10_000;
/// The errors that are brought from the device at once.
const READ_AT_ONCE: usize = 512;

/// How much work a verdict is worth.
#[derive(Clone, Copy)]
pub(crate) struct Care {
    /// The most entries of a state from which the MSE is computed exactly.
    exact_entries: usize,
    /// The messages that sampled paths may send in all.
    messages: f64,
    fewest_paths: usize,
}

impl Care {
    /// For the figure that a run is about.
    pub(crate) const FULL: Self =
        Self { exact_entries: usize::MAX, messages: 1.5e8, fewest_paths: 64 };
    /// For the figures beside it.
    pub(crate) const BRIEF: Self = Self { exact_entries: 100_000, messages: 3e7, fewest_paths: 8 };
}

/// The MSE at the start and after the rounds.
#[derive(Clone, Debug, Default)]
pub(crate) struct Curve {
    /// It ends early, or is empty, if the time ran out.
    pub samples: Vec<MseSample>,
    /// Of the paths' errors after round K; `None` where the MSE is exact.
    pub tail: Option<Tail>,
}

impl Curve {
    pub(crate) fn at(&self, round: usize) -> Option<&MseSample> {
        self.samples.iter().find(|sample| sample.time == round as f64)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Judge<'a> {
    pub channel: &'a Channel,
    pub care: Care,
    /// Fixes the sampled paths. They are never those of a training.
    pub seed: u64,
    /// When to give up.
    pub deadline: Option<Instant>,
    pub backend: Backend,
}

/// Also cancels at a deadline. It keeps no state, so that a stage's own stays the one that is saved.
struct Hurried<'a>(&'a dyn Observer, Option<Instant>);

impl Observer for Hurried<'_> {
    fn cancelled(&self) -> bool {
        self.0.cancelled() || self.1.is_some_and(|deadline| Instant::now() > deadline)
    }
}

impl Judge<'_> {
    /// The curve up to round `last` if it is exact, or to round `last_sampled` if it is sampled.
    pub(crate) fn curve(
        &self,
        weights: &Weights,
        [last, last_sampled]: [usize; 2],
        observer: &dyn Observer,
    ) -> Result<Curve> {
        let started = Instant::now();
        let Some(errors) = self.exact(weights, None, last, observer)? else {
            return self.sampled(weights, last_sampled, observer);
        };
        if errors.len() <= self.channel.rounds {
            // The time has run out. A few paths cost far less, and get as long again.
            let deadline = Some(Instant::now() + started.elapsed());
            let hasty = Self { care: Care::BRIEF, deadline, ..*self };
            return hasty.sampled(weights, last_sampled, observer);
        }
        let sample = |(round, mse)| MseSample { time: f64::from(round), mse, standard_error: 0.0 };
        Ok(Curve { samples: (0..).zip(errors).map(sample).collect(), tail: None })
    }

    /// The exact MSE at the start and after each round up to `last` or the deadline, from these
    /// readings or from random ones. `None` where it is out of reach.
    pub(crate) fn exact(
        &self,
        weights: &Weights,
        initial: Option<&[f64]>,
        last: usize,
        observer: &dyn Observer,
    ) -> Result<Option<Vec<f64>>> {
        match ExactWay::of(weights.protocol(), self.channel) {
            Some((way, entries)) if entries <= self.care.exact_entries => {
                self.exact_by(way, weights, initial, last, observer).map(Some)
            }
            _ => Ok(None),
        }
    }

    pub(crate) fn exact_by(
        &self,
        way: ExactWay,
        weights: &Weights,
        initial: Option<&[f64]>,
        last: usize,
        observer: &dyn Observer,
    ) -> Result<Vec<f64>> {
        let recursion = way.recursion(weights.protocol(), self.channel, self.backend)?;
        let rows = by_row(&recursion.coefficients(&weights.to_tensor(self.backend)?)?)?;
        let mut state = recursion.start(initial)?;
        let mut unread = vec![recursion.error(&state)?];
        let mut errors = Vec::new();
        for (round, coefficients) in rows.iter().cycle().take(last).enumerate() {
            stop_if_cancelled(observer)?;
            if Hurried(&(), self.deadline).cancelled() {
                break;
            }
            if unread.len() == READ_AT_ONCE {
                errors.extend(to_host(&Tensor::f_stack(&std::mem::take(&mut unread), 0)?)?);
            }
            state = recursion.step(coefficients, round, &state)?;
            unread.push(recursion.error(&state)?);
        }
        errors.extend(to_host(&Tensor::f_stack(&unread, 0)?)?);
        // Rounding can leave a trace just below zero.
        Ok(errors.into_iter().map(f64::abs).collect())
    }

    fn sampled(&self, weights: &Weights, last: usize, observer: &dyn Observer) -> Result<Curve> {
        let graph = &self.channel.graph;
        let affordable = self.care.messages / (2 * graph.edge_count() * last) as f64;
        // On a large network the nodes' errors average out within each path.
        let fewest = self.care.fewest_paths;
        let most = if graph.node_count() > super::EXACT_LIMIT { fewest } else { MOST_PATHS };
        let samples = (affordable as usize).clamp(fewest, most);
        // Nor are they the paths of a simulation with the same seed, which this may stand beside.
        let settings = Simulation { samples, seed: !self.seed, ..Simulation::default() };
        let walk = paths::walk(self.channel, weights, last, self.backend)?;
        match walk.estimate(&settings, &mut Hurried(observer, self.deadline)) {
            Ok((samples, tail)) => Ok(Curve { samples, tail: Some(tail) }),
            Err(error) if error.is::<Interrupted>() && !observer.cancelled() => {
                Ok(Curve::default())
            }
            Err(error) => Err(error),
        }
    }
}
