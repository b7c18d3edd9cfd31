//! How weights do where they were not meant for: after more rounds, and on better or worse links.

use anyhow::Result;

use super::on_links::judge_on;
use super::summary::{Robustness, Trial};
use super::weighting::Weighting;
use crate::dynamics::rounds::judge::{Care, Curve};
use crate::job::Job;
use crate::links::Channel;
use crate::observer::Observer;

/// The longer run has so many times the rounds.
const LONGER: usize = 5;
/// By how much each delivery falls.
const WEAKER: f64 = 0.1;
/// Noise at most doubles the error in twice the rounds. More than this is divergence.
const GROWTH: f64 = 3.0;

pub(super) fn test(
    job: &Job,
    weighting: &Weighting,
    observer: &dyn Observer,
) -> Result<Option<Robustness>> {
    let Some(weights) = &weighting.weights else { return Ok(None) };
    let channel = job.channel()?;
    let rounds = channel.rounds;
    // A schedule has no weights past its last round.
    let longer = if weights.is_schedule() { rounds } else { LONGER * rounds };
    let may_diverge = !weights.protocol().facts().survives_loss;
    let trial = |channel: &Channel, judged: usize| {
        let last = if may_diverge { longer } else { judged };
        let curve = judge_on(job, channel, Care::BRIEF).curve(weights, [last; 2], observer)?;
        anyhow::Ok(curve.at(judged).map(|sample| Trial {
            mse: Some(sample.mse).filter(|mse| mse.is_finite()),
            standard_error:
                curve.tail.map(|_| sample.standard_error).filter(|error| error.is_finite()),
            diverges: may_diverge && diverges(&curve, weights.is_schedule()),
        }))
    };
    Ok(Some(Robustness {
        after_5k_rounds: if longer > rounds { trial(channel, longer)? } else { None },
        on_perfect_links: trial(&channel.made_perfect(), rounds)?,
        on_weaker_links: trial(&channel.weakened(WEAKER), rounds)?,
    }))
}

/// Whether the error grows faster than noise explains. A schedule diverges if it ends above its start.
fn diverges(curve: &Curve, is_schedule: bool) -> bool {
    let [first, .., last] = curve.samples.as_slice() else { return false };
    let earlier = if is_schedule { first } else { &curve.samples[curve.samples.len() / 2] };
    // Growth among errors that are only rounding means nothing.
    !last.mse.is_finite() || last.mse > GROWTH * earlier.mse.max(1e-12 * first.mse)
}
