//! The lag is a sum over all rounds. This finds how many it takes, so that a long network does not
//! look better than it is.

use anyhow::Result;

use super::evaluator::{Care, Curve, Evaluator};
use crate::dynamics::Regime;
use crate::dynamics::Weights;
use crate::links::Channel;
use crate::observer::Observer;

/// The sum has settled if the later half of the rounds adds less than this share.
const SETTLED: f64 = 0.004;
/// The rounds that add this share at the end are not worth their work.
const NEGLECTED: f64 = 0.0005;
/// An error that keeps this share while the rounds double will not fall in any time worth waiting for.
const STEADY: f64 = 0.85;
/// The search is given up at so many times the rounds that it starts with.
const LONGEST: usize = 64;
/// The same, for so many times the messages of the verdict itself.
const DEAREST: usize = 16;

/// How many rounds a lag takes.
#[derive(Clone, Copy)]
struct Horizon {
    rounds: usize,
    /// Otherwise the sum still grows there.
    is_settled: bool,
}

impl Evaluator<'_> {
    /// The sum of the errors, up to the round from which the rest can be neglected.
    pub(super) fn lag(&self, weights: &Weights, observer: &dyn Observer) -> Result<Curve> {
        let Horizon { rounds, is_settled } = self.horizon(weights, observer)?;
        let channel = self.channel.with_rounds(rounds);
        let evaluator = Evaluator { channel: &channel, care: self.care.for_lag(), ..*self };
        Ok(Curve {
            is_lower_bound: !is_settled,
            ..evaluator.curve(weights, [rounds; 2], observer)?
        })
    }

    /// The channel with the rounds for a run of fixed length on links that may be worse than its own.
    pub(crate) fn with_ample_rounds(
        &self,
        weights: &Weights,
        observer: &dyn Observer,
    ) -> Result<Channel> {
        Ok(match weights.protocol().facts().regime {
            Regime::Continuous | Regime::Deadline => self.channel.clone(),
            Regime::Tracking => match self.horizon(weights, observer)? {
                Horizon { rounds, is_settled: true } => self.channel.with_rounds(2 * rounds),
                _ => self.channel.with_rounds(2 * self.channel.rounds),
            },
        })
    }

    fn horizon(&self, weights: &Weights, observer: &dyn Observer) -> Result<Horizon> {
        let (weights, used) = &weights.on_used_links(self.channel)?;
        let affordable =
            Evaluator { channel: used, ..*self }.affordable_paths(1) / Care::PILOT.fewest_paths;
        let longest = (LONGEST * used.rounds).min(DEAREST * affordable);
        let mut rounds = used.rounds.max(2);
        loop {
            let channel = used.with_rounds(rounds);
            let pilot = Evaluator { channel: &channel, care: Care::PILOT, ..*self };
            let sums = pilot.curve(weights, [rounds; 2], observer)?.samples;
            let Some(last) = sums.last() else { return Ok(Horizon { rounds, is_settled: false }) };
            let reaches = |share: f64| {
                let first = sums.iter().find(|sum| sum.mse >= (1.0 - share) * last.mse);
                first.map_or(rounds, |sum| sum.time as usize)
            };
            if reaches(SETTLED) <= rounds / 2 {
                // A pilot of few paths can miss a slow tail, so there is a margin.
                return Ok(Horizon { rounds: reaches(NEGLECTED) * 5 / 4 + 1, is_settled: true });
            }
            // False alarms, or a network in parts, add as much in every round.
            let at =
                |round: usize| sums.iter().find(|sum| sum.time >= round as f64).unwrap_or(last).mse;
            let has_stopped_falling =
                last.mse - at(rounds / 2) > STEADY * 2.0 * (at(rounds / 2) - at(rounds / 4));
            if 2 * rounds > longest || (has_stopped_falling && rounds >= 4 * used.rounds) {
                return Ok(Horizon { rounds, is_settled: false });
            }
            rounds *= 2;
        }
    }
}
