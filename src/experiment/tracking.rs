//! The figures that only the tracker has.

use anyhow::Result;

use super::on_links::evaluator_on;
use super::summary::WeightingSummary;
use super::trials::{RecoverySummary, Tracking};
use crate::dynamics::Weights;
use crate::dynamics::protocols::tracker::packet_bytes;
use crate::evaluate::recovery::{Mishap, Recovery};
use crate::evaluate::{Care, Curve, Evaluator};
use crate::job::Job;
use crate::observer::Observer;

/// The lag as it gathers over the rounds. It goes into `summary`, with what the nodes need.
pub(super) fn judge(
    job: &Job,
    weights: &Weights,
    summary: &mut WeightingSummary,
    observer: &dyn Observer,
) -> Result<Curve> {
    let curve = evaluator_on(job, job.channel()?, Care::FULL).evaluate(weights, observer)?;
    let judged = curve.result().filter(|sample| sample.mse.is_finite());
    summary.estimated = curve.tail.is_some();
    summary.tracking = Some(Tracking {
        lag: judged.map(|sample| sample.mse),
        lag_standard_error: curve.tail.and(judged).map(|sample| sample.standard_error),
        horizon: curve.last_round,
        is_lower_bound: curve.is_lower_bound,
        packet_bytes: packet_bytes(weights.most_neighbours(), job.config.quantities()),
        quantities: job.config.quantities(),
        links_used: weights.used_edges().len(),
        longest_patience: weights.longest_patience(),
        ..Tracking::default()
    });
    Ok(curve)
}

pub(super) fn add_recoveries(
    job: &Job,
    weights: &Weights,
    tracking: &mut Tracking,
    observer: &dyn Observer,
) -> Result<()> {
    let judge = evaluator_on(job, job.channel()?, Care::BRIEF);
    let channel = judge.with_ample_rounds(weights, observer)?;
    let judge = Evaluator { channel: &channel, ..judge };
    let named = |Recovery { node, rounds }| RecoverySummary {
        node: job.graph.names()[node].clone(),
        rounds,
    };
    tracking.after_reboot = judge.recovery(weights, Mishap::Reboot, observer)?.map(named);
    tracking.after_death = judge.recovery(weights, Mishap::Death, observer)?.map(named);
    Ok(())
}
