//! How weights do where they were not meant for: after more rounds, on better or worse links, on the
//! whole of a record, and when a link or a node dies.

use anyhow::Result;

use super::on_links::evaluator_on;
use super::tracking;
use super::trials::{DeadLink, DeadNode, Robustness, Search, Trial};
use super::weighting::Weighting;
use crate::dynamics::Regime;
use crate::dynamics::{MseSample, Weights};
use crate::evaluate::deaths::Death;
use crate::evaluate::{Care, Curve, resolution_of_values};
use crate::job::Job;
use crate::links::Channel;
use crate::observer::Observer;

/// The longer run has so many times the rounds.
const LONGER: usize = 5;
/// By how much each delivery falls.
const WEAKER: f64 = 0.1;
/// Noise at most doubles the error in twice the rounds. More than this is divergence.
const GROWTH: f64 = 3.0;

pub(super) fn test(job: &Job, weighting: &mut Weighting, observer: &dyn Observer) -> Result<()> {
    let Some(weights) = &weighting.weights else { return Ok(()) };
    let channel = job.channel()?;
    let regime = job.regime;
    let mut robustness = match &mut weighting.summary.tracking {
        Some(tracking) => {
            tracking::add_recoveries(job, weights, tracking, observer)?;
            lag_on_other_links(job, weights, observer)?
        }
        None => on_other_links(job, weights, observer)?,
    };

    if channel.record.is_some() {
        weighting.replay = evaluator_on(job, channel, Care::REPLAY).replay(weights, observer)?;
        let resolution = resolution_of_values(job.graph.node_count());
        robustness.replayed = weighting
            .replay
            .as_ref()
            .map(|replay| Trial::of(regime, replay.mse, Some(replay.standard_error), resolution));
    }

    let deaths = evaluator_on(job, channel, Care::SLIGHT).deaths(weights, observer)?;
    let link_names = |edge: usize| job.graph.end_names(edge).map(String::from);
    let node_name = |node: usize| job.graph.names()[node].clone();
    robustness.one_link_dead = deaths
        .link
        .map(|death| DeadLink { link: link_names(death.index), search: search(regime, death) });
    robustness.one_node_dead = deaths
        .node
        .map(|death| DeadNode { node: node_name(death.index), search: search(regime, death) });
    robustness.splitting_links = deaths.splitting_links.into_iter().map(link_names).collect();
    robustness.splitting_nodes = deaths.splitting_nodes.into_iter().map(node_name).collect();

    let grows = robustness.after_5k_rounds.is_some_and(|trial| trial.diverges);
    if let (true, Some(mixing)) = (grows, &mut weighting.summary.mixing) {
        mixing.converges = false;
        mixing.exact_average = Some(false);
    }
    weighting.summary.robustness = Some(robustness);
    Ok(())
}

fn search(regime: Regime, death: Death) -> Search {
    let standard_error = Some(death.error.standard_error).filter(|&error| error > 0.0);
    let trial = Trial::of(regime, death.error.mse, standard_error, death.resolution);
    let trial = Trial { is_lower_bound: death.is_lower_bound, ..trial };
    Search { trial, tried: death.tried, possible: death.possible }
}

fn trial_at(curve: &Curve, sample: &MseSample, regime: Regime) -> Trial {
    let standard_error = curve.tail.map(|_| sample.standard_error);
    let trial = Trial::of(regime, sample.mse, standard_error, curve.resolution);
    Trial { is_lower_bound: curve.is_lower_bound, ..trial }
}

fn lag_on_other_links(job: &Job, weights: &Weights, observer: &dyn Observer) -> Result<Robustness> {
    let trial = |channel: Channel| {
        let curve = evaluator_on(job, &channel, Care::SLIGHT).evaluate(weights, observer)?;
        anyhow::Ok(curve.result().map(|sample| trial_at(&curve, sample, Regime::Tracking)))
    };
    Ok(Robustness {
        on_perfect_links: trial(job.channel()?.made_perfect())?,
        on_weaker_links: trial(job.channel()?.weakened(WEAKER))?,
        ..Robustness::default()
    })
}

fn on_other_links(job: &Job, weights: &Weights, observer: &dyn Observer) -> Result<Robustness> {
    let channel = job.channel()?;
    let rounds = channel.rounds;
    // A schedule has no weights past its last round.
    let longer = if weights.is_schedule() { rounds } else { LONGER * rounds };
    let may_diverge = !weights.protocol().facts().survives_loss;
    let trial = |channel: &Channel, judged: usize| {
        let last = if may_diverge { longer } else { judged };
        let curve = evaluator_on(job, channel, Care::BRIEF).curve(weights, [last; 2], observer)?;
        anyhow::Ok(curve.at(judged).map(|sample| Trial {
            diverges: may_diverge && diverges(&curve, weights.is_schedule()),
            ..trial_at(&curve, sample, Regime::Deadline)
        }))
    };
    Ok(Robustness {
        after_5k_rounds: if longer > rounds { trial(channel, longer)? } else { None },
        on_perfect_links: trial(&channel.made_perfect(), rounds)?,
        on_weaker_links: trial(&channel.weakened(WEAKER), rounds)?,
        ..Robustness::default()
    })
}

/// Whether the error grows faster than noise explains. A schedule diverges if it ends above its start.
fn diverges(curve: &Curve, is_schedule: bool) -> bool {
    let [first, .., last] = curve.samples.as_slice() else { return false };
    let earlier = if is_schedule { first } else { &curve.samples[curve.samples.len() / 2] };
    // Growth among errors that are only rounding means nothing.
    !last.mse.is_finite() || last.mse > GROWTH * earlier.mse.max(1e-12 * first.mse)
}
