//! The MSE of any weights on any links, round by round: exact where that can be had, else sampled.

use std::time::Instant;

use anyhow::Result;
use tch::Tensor;

use crate::backend::{Backend, to_host};
use crate::dynamics::Regime;
use crate::dynamics::monte_carlo::Tail;
use crate::dynamics::rounds::recursion::by_row;
use crate::dynamics::rounds::{ExactWay, paths};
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
    pub(super) fewest_paths: usize,
}

impl Care {
    /// For the figure that a run is about.
    pub(crate) const FULL: Self =
        Self { exact_entries: usize::MAX, messages: 1.5e8, fewest_paths: 64 };
    /// For the figures beside it.
    pub(crate) const BRIEF: Self = Self { exact_entries: 100_000, messages: 3e7, fewest_paths: 8 };
    /// For each of the many figures behind a search.
    pub(crate) const SLIGHT: Self =
        Self { exact_entries: 40_000, messages: 1.5e7, fewest_paths: 8 };
    /// For a first look at how long a lag takes.
    pub(super) const PILOT: Self = Self { exact_entries: 20_000, messages: 1e6, fewest_paths: 8 };
    /// For a replay.
    pub(crate) const REPLAY: Self = Self { messages: 6e7, ..Self::BRIEF };

    /// A sum over many rounds has no heavy tail, so fewer paths give it.
    pub(super) fn for_lag(self) -> Self {
        let exact_entries = self.exact_entries.min(400_000);
        Self {
            exact_entries,
            messages: self.messages / 3.0,
            fewest_paths: self.fewest_paths.min(24),
        }
    }
}

/// The MSE at the start and after the rounds.
#[derive(Clone, Debug, Default)]
pub(crate) struct Curve {
    /// It ends early, or is empty, if the time ran out.
    pub samples: Vec<MseSample>,
    /// Of the paths' errors after round K; `None` where the MSE is exact.
    pub tail: Option<Tail>,
    /// The round that the weights are judged by.
    pub last_round: usize,
    /// Whether it is a sum that was still growing there.
    pub is_lower_bound: bool,
    /// An MSE below this is rounding.
    pub resolution: f64,
}

/// The least MSE that values in f64 show on so many `nodes`, as a power of ten.
pub(crate) fn resolution_of_values(nodes: usize) -> f64 {
    power_of_ten_above(1e3 * nodes as f64 * f64::EPSILON.powi(2))
}

/// Second moments hold squares, so their rounding is not squared again.
fn resolution_of_moments(nodes: usize) -> f64 {
    power_of_ten_above(4.0 * nodes as f64 * f64::EPSILON)
}

fn power_of_ten_above(value: f64) -> f64 {
    format!("1e{}", value.log10().ceil()).parse().unwrap_or(value)
}

impl Curve {
    /// `None` if the time ran out before the judged round.
    pub(crate) fn result(&self) -> Option<&MseSample> {
        self.at(self.last_round)
    }

    pub(crate) fn at(&self, round: usize) -> Option<&MseSample> {
        self.samples.iter().find(|sample| sample.time == round as f64)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Evaluator<'a> {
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

impl Evaluator<'_> {
    /// The curve up to the round that the weights are judged by.
    pub(crate) fn evaluate(&self, weights: &Weights, observer: &dyn Observer) -> Result<Curve> {
        match weights.protocol().facts().regime {
            Regime::Continuous | Regime::Deadline => {
                self.curve(weights, [self.channel.rounds; 2], observer)
            }
            Regime::Tracking => self.lag(weights, observer),
        }
    }

    pub(super) fn is_late(&self) -> bool {
        Hurried(&(), self.deadline).cancelled()
    }

    /// How many paths of so many `rounds` the care pays for.
    pub(super) fn affordable_paths(&self, rounds: usize) -> usize {
        (self.care.messages / (2 * self.channel.graph.edge_count() * rounds) as f64) as usize
    }

    /// The curve up to round `last` if it is exact, or to round `last_sampled` if it is sampled.
    pub(crate) fn curve(
        &self,
        weights: &Weights,
        [last, last_sampled]: [usize; 2],
        observer: &dyn Observer,
    ) -> Result<Curve> {
        let started = Instant::now();
        let (weights, channel) = &weights.on_used_links(self.channel)?;
        let evaluator = Evaluator { channel, ..*self };
        let Some(way) = evaluator.exact_way(weights) else {
            return evaluator.sampled(weights, last_sampled, observer);
        };
        let errors = evaluator.exact_by(way, weights, None, last, observer)?;
        if errors.len() <= channel.rounds.min(last) {
            // The time has run out. A few paths cost far less, and get as long again.
            let deadline = Some(Instant::now() + started.elapsed());
            let hasty = Evaluator { care: Care::BRIEF, deadline, ..evaluator };
            return hasty.sampled(weights, last_sampled, observer);
        }
        let sample = |(round, mse)| MseSample { time: f64::from(round), mse, standard_error: 0.0 };
        let resolution = match way {
            ExactWay::Moments => resolution_of_moments(channel.graph.node_count()),
            ExactWay::Impulses => resolution_of_values(channel.graph.node_count()),
        };
        let samples = (0..).zip(errors).map(sample).collect();
        Ok(Curve { samples, last_round: channel.rounds, resolution, ..Curve::default() })
    }

    fn exact_way(&self, weights: &Weights) -> Option<ExactWay> {
        let (way, entries) = ExactWay::of(weights.protocol(), self.channel)?;
        (entries <= self.care.exact_entries).then_some(way)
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
        let (weights, channel) = &weights.on_used_links(self.channel)?;
        let evaluator = Evaluator { channel, ..*self };
        let exact_by = |way| evaluator.exact_by(way, weights, initial, last, observer);
        evaluator.exact_way(weights).map(exact_by).transpose()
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
            if self.is_late() {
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
        // On a large network the nodes' errors average out within each path.
        let fewest = self.care.fewest_paths;
        let most = if graph.node_count() > crate::dynamics::rounds::EXACT_LIMIT {
            fewest
        } else {
            MOST_PATHS
        };
        let samples = self.affordable_paths(last).clamp(fewest, most);
        // Nor are they the paths of a simulation with the same seed, which this may stand beside.
        let settings = Simulation { samples, seed: !self.seed, ..Simulation::default() };
        let walk = paths::walk(self.channel, weights, last, self.backend)?;
        match walk.estimate(&settings, &mut Hurried(observer, self.deadline)) {
            Ok((samples, tail)) => Ok(Curve {
                samples,
                tail: Some(tail),
                last_round: self.channel.rounds,
                is_lower_bound: false,
                resolution: resolution_of_values(graph.node_count()),
            }),
            Err(error) if error.is::<Interrupted>() && !observer.cancelled() => {
                Ok(Curve::default())
            }
            Err(error) => Err(error),
        }
    }
}
