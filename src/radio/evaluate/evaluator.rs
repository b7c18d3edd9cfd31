//! The MSE of any weights on any links, round by round: exact where that can be had, else sampled.

use std::cell::Cell;
use std::time::Instant;

use anyhow::Result;
use tch::Tensor;

use crate::base::backend::{Backend, to_host};
use crate::base::error::Interrupted;
use crate::base::observer::{Observer, stop_if_cancelled};
use crate::base::wording::duration;
use crate::model::curve::Curve;
use crate::model::curve::{resolution_of_moments, resolution_of_values};
use crate::model::monte_carlo::{MseSample, Simulation};
use crate::model::recursion::unrolled::by_row;
use crate::radio::Regime;
use crate::radio::Weights;
use crate::radio::links::Channel;
use crate::radio::rounds::{ExactWay, paths};

/// The most paths from which an MSE is estimated.
const MOST_PATHS: usize = 10_000;
/// The errors that are brought from the device at once.
const READ_AT_ONCE: usize = 512;

/// On two cores: what a round takes however small it is, and what each of its messages adds.
const ROUND_SECONDS: f64 = 4e-5;
const MESSAGE_SECONDS: f64 = 1e-8;
/// Work that is expected to take longer is announced.
const SHORT_SECONDS: f64 = 15.0;

/// How much work an evaluation is worth.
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

#[derive(Clone, Copy)]
pub(crate) struct Evaluator<'a> {
    pub channel: &'a Channel,
    pub care: Care,
    /// What the progress says is being evaluated.
    pub subject: &'static str,
    /// Fixes the sampled paths. They are never those of a training.
    pub seed: u64,
    /// When to give up.
    pub deadline: Option<Instant>,
    pub backend: Backend,
}

/// Lets the simulator keep an evaluator's deadline and show its progress. It keeps no state, so
/// that a stage's own stays the one that is saved.
struct Timekeeper<'a> {
    evaluator: &'a Evaluator<'a>,
    observer: &'a dyn Observer,
    /// The simulator asks once in each step whether to go on.
    steps: Cell<usize>,
    total: usize,
}

impl Observer for Timekeeper<'_> {
    fn cancelled(&self) -> bool {
        let done = self.steps.replace(self.steps.get() + 1);
        !self.evaluator.goes_on(done, self.total, self.observer).unwrap_or(false)
    }
}

impl<'a> Evaluator<'a> {
    /// With full care, and all the time that it needs.
    pub(crate) fn new(channel: &'a Channel, seed: u64, backend: Backend) -> Self {
        Self { channel, care: Care::FULL, subject: "the error", seed, deadline: None, backend }
    }

    /// The same evaluator, with the same deadline, for another `subject`.
    pub(crate) fn of(self, subject: &'static str, care: Care) -> Self {
        Self { subject, care, ..self }
    }

    /// The curve up to the round at which the error counts.
    pub(crate) fn evaluate(&self, weights: &Weights, observer: &dyn Observer) -> Result<Curve> {
        match weights.protocol().facts().regime {
            Regime::Tracking => self.lag(weights, observer),
            _ => self.curve(weights, [self.channel.rounds; 2], observer),
        }
    }

    pub(crate) fn is_late(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() > deadline)
    }

    /// Shows that `done` of `total` rounds are over, and says whether there is time for another.
    pub(super) fn goes_on(
        &self,
        done: usize,
        total: usize,
        observer: &dyn Observer,
    ) -> Result<bool> {
        stop_if_cancelled(observer)?;
        if done.is_multiple_of(8) {
            observer.evaluating(self.subject, done, total);
        }
        Ok(!self.is_late())
    }

    /// Announces a long wait, if so many `rounds` one after the other will be one.
    pub(crate) fn expect(&self, rounds: usize, observer: &dyn Observer) {
        let messages = 2 * self.channel.graph.edge_count() * self.care.fewest_paths;
        let round = ROUND_SECONDS + MESSAGE_SECONDS * messages as f64 / self.backend.speed();
        let left = self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
        let seconds =
            (rounds as f64 * round).min(left.map_or(f64::INFINITY, |left| left.as_secs_f64()));
        if seconds > SHORT_SECONDS {
            observer.announce(&format!(
                "evaluating {} is estimated to take about {}, since that needs {rounds} rounds; \
                 --time-limit ends it sooner",
                self.subject,
                duration(seconds)
            ));
        }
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
        evaluator.expect(last_sampled, observer);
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
        Ok(Curve { samples, resolution, ..self.empty_curve(weights) })
    }

    fn empty_curve(&self, weights: &Weights) -> Curve {
        Curve::empty(weights.protocol().facts().regime.quantity(), self.channel.rounds as f64)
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
            if !self.goes_on(round, last, observer)? {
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
        let most = if graph.node_count() > crate::radio::rounds::EXACT_LIMIT {
            fewest
        } else {
            MOST_PATHS
        };
        let samples = self.affordable_paths(last).clamp(fewest, most);
        // Nor are they the paths of a simulation with the same seed, which this may stand beside.
        let settings = Simulation { samples, seed: !self.seed, ..Simulation::default() };
        let walk = paths::walk(self.channel, weights, last, self.backend)?;
        let total = walk.total_steps(samples)?;
        let mut timekeeper = Timekeeper { evaluator: self, observer, steps: Cell::new(0), total };
        match walk.estimate(&settings, &mut timekeeper) {
            Ok((samples, tail)) => Ok(Curve {
                samples,
                tail: Some(tail),
                resolution: resolution_of_values(graph.node_count()),
                ..self.empty_curve(weights)
            }),
            Err(error) if error.is::<Interrupted>() && !observer.cancelled() => {
                Ok(self.empty_curve(weights))
            }
            Err(error) => Err(error),
        }
    }
}
