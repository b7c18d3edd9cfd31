//! The lag is a sum over all rounds. This finds how many it takes, its horizon, so that a long
//! network does not look better than it is.

use anyhow::Result;

use super::{Care, Evaluator};
use crate::base::observer::Observer;
use crate::model::curve::Curve;
use crate::model::monte_carlo::MseSample;
use crate::radio::{Regime, Weights};

/// The sum has settled if the later half of the rounds adds less than this share.
const SETTLED: f64 = 0.004;
/// The rounds that add this share at the end are not worth their work.
const NEGLECTED: f64 = 0.0005;
/// An error that keeps this share while the rounds double will not fall in any time worth waiting for.
const STEADY: f64 = 0.85;
/// The search is given up at so many times the rounds that it starts with.
const LONGEST: usize = 64;
/// The same, for so many times the messages of the evaluation itself.
const MOST_WORK: usize = 16;

/// How many rounds weights need. It is found once, and serves all their other evaluations.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Horizon {
    /// Enough for links that are somewhat worse than the weights' own.
    pub ample_rounds: usize,
    /// Otherwise the lag was still growing, and every lag of these weights is a lower bound.
    pub is_settled: bool,
}

impl Evaluator<'_> {
    /// The horizon that the `curve` of `weights` on this channel shows.
    pub(crate) fn horizon_of(&self, weights: &Weights, curve: &Curve) -> Horizon {
        let is_settled = !curve.is_lower_bound;
        let ample_rounds = match (weights.protocol().facts().regime, is_settled) {
            (Regime::Tracking, true) => 2 * needed_rounds(&curve.samples).max(1),
            (Regime::Tracking, false) => 2 * self.channel.rounds,
            _ => self.channel.rounds,
        };
        Horizon { ample_rounds, is_settled }
    }

    /// The horizon of weights that have not been evaluated yet.
    pub(super) fn horizon(&self, weights: &Weights, observer: &dyn Observer) -> Result<Horizon> {
        if !weights.protocol().facts().regime.is_tracking() {
            return Ok(Horizon { ample_rounds: self.channel.rounds, is_settled: true });
        }
        Ok(self.horizon_of(weights, &self.pilot(weights, observer)?))
    }

    /// The sum of the errors, up to the round from which the rest can be neglected.
    pub(super) fn lag(&self, weights: &Weights, observer: &dyn Observer) -> Result<Curve> {
        let pilot = self.pilot(weights, observer)?;
        let Some(last) = pilot.samples.last() else { return Ok(pilot) };
        let rounds = match pilot.is_lower_bound {
            true => last.time as usize,
            false => needed_rounds(&pilot.samples),
        };
        let curve = self.summed(weights, rounds, self.care.for_lag(), observer)?;
        // Where the time has run out, the pilot's few paths are the best that there is.
        let best = if curve.result().is_some() { curve } else { pilot.clone() };
        Ok(Curve { is_lower_bound: pilot.is_lower_bound, ..best })
    }

    /// As [`evaluate`](Self::evaluate), on links that are like those of the known `horizon`. That
    /// spares it a pilot.
    pub(crate) fn evaluate_near(
        &self,
        weights: &Weights,
        horizon: Horizon,
        observer: &dyn Observer,
    ) -> Result<Curve> {
        if !weights.protocol().facts().regime.is_tracking() {
            return self.evaluate(weights, observer);
        }
        let first = horizon.ample_rounds;
        let most = if horizon.is_settled { LONGEST * first } else { first };
        self.summed_until_settled(weights, [first, most], self.care.for_lag(), observer)
    }

    /// A first look at the sum, on a few paths.
    fn pilot(&self, weights: &Weights, observer: &dyn Observer) -> Result<Curve> {
        let first = self.channel.rounds.max(2);
        self.summed_until_settled(weights, [first, LONGEST * first], Care::PILOT, observer)
    }

    fn summed(
        &self,
        weights: &Weights,
        rounds: usize,
        care: Care,
        observer: &dyn Observer,
    ) -> Result<Curve> {
        let channel = self.channel.with_rounds(rounds);
        let mut curve =
            Evaluator { channel: &channel, care, ..*self }.curve(weights, [rounds; 2], observer)?;
        take_off_offset(&mut curve.samples);
        Ok(curve)
    }

    /// Doubles the rounds from `first` up to `most`. A sum that has not settled by then, or by the
    /// deadline, is a lower bound.
    fn summed_until_settled(
        &self,
        weights: &Weights,
        [first, most]: [usize; 2],
        care: Care,
        observer: &dyn Observer,
    ) -> Result<Curve> {
        let (weights, used) = &weights.on_used_links(self.channel)?;
        let evaluator = Evaluator { channel: used, ..*self };
        let affordable = evaluator.affordable_paths(1) / Care::PILOT.fewest_paths;
        let most = most.min(MOST_WORK * affordable);

        let mut rounds = first;
        let mut curve = evaluator.summed(weights, rounds, care, observer)?;
        while curve.result().is_some() {
            if round_that_leaves(&curve.samples, SETTLED) <= rounds / 2 {
                return Ok(curve);
            }
            let is_hopeless = rounds >= 4 * first && has_stopped_falling(&curve.samples);
            rounds *= 2;
            if rounds > most || is_hopeless {
                break;
            }
            let longer = evaluator.summed(weights, rounds, care, observer)?;
            if longer.result().is_none() {
                break;
            }
            curve = longer;
        }
        Ok(Curve { is_lower_bound: true, ..curve })
    }
}

/// The tracker's leak leaves a small error in every round for ever. That belongs to the spread of
/// the readings and not to their steps, and is reported apart. Where the `sums` show it, it is taken off.
fn take_off_offset(sums: &mut [MseSample]) {
    /// A larger steady error has another cause, such as links that are wrongly given up.
    const LARGEST_OFFSET: f64 = 0.01;
    let Some(&last) = sums.last() else { return };
    let at = |share: f64| *sums.iter().find(|sum| sum.time >= share * last.time).unwrap_or(&last);
    let error_between =
        |from: MseSample, to: MseSample| (to.mse - from.mse) / (to.time - from.time);
    let (earlier, latest) = (error_between(at(0.5), at(0.75)), error_between(at(0.75), last));
    if latest <= LARGEST_OFFSET && latest > STEADY * earlier {
        let mut highest = 0.0;
        for sum in sums {
            highest = f64::max(highest, sum.mse - latest * sum.time);
            sum.mse = highest;
        }
    }
}

/// The first round after which at most this `share` of the last of the `sums` is added.
fn round_that_leaves(sums: &[MseSample], share: f64) -> usize {
    let Some(last) = sums.last() else { return 0 };
    sums.iter().find(|sum| sum.mse >= (1.0 - share) * last.mse).unwrap_or(last).time as usize
}

/// A few paths can miss a slow tail, so there is a margin.
fn needed_rounds(sums: &[MseSample]) -> usize {
    round_that_leaves(sums, NEGLECTED) * 5 / 4 + 1
}

/// Links that are wrongly given up, or a network in parts, add as much in every round.
fn has_stopped_falling(sums: &[MseSample]) -> bool {
    let Some(last) = sums.last() else { return false };
    let at = |share: f64| sums.iter().find(|sum| sum.time >= share * last.time).unwrap_or(last).mse;
    let late_error = (last.mse - at(0.5)) / 0.5;
    let early_error = (at(0.5) - at(0.25)) / 0.25;
    late_error > STEADY * early_error
}
