//! Weights that no closed form can judge: those on imperfect links, schedules, and protocols with memory.

use std::time::{Duration, Instant};

use anyhow::Result;
use tch::Tensor;

use super::summary::{Mixing, NodeCost, SharedParameter, WeightingSummary};
use crate::dynamics::Weights;
use crate::dynamics::rounds::EXACT_LIMIT;
use crate::evaluate::long_run::ends_at_average;
use crate::evaluate::{Care, Curve, Evaluator};
use crate::graph::Graph;
use crate::job::Job;
use crate::links::Channel;
use crate::observer::Observer;
use crate::theory::Spectrum;
use crate::vector::smallest;

/// However short the time limit is, weights get this long to be judged.
const LEAST_TIME: Duration = Duration::from_secs(2);

/// A judge on `channel`, whose time begins now.
pub(super) fn evaluator_on<'a>(job: &Job, channel: &'a Channel, care: Care) -> Evaluator<'a> {
    let deadline = Instant::now().checked_add(job.time_limit.max(LEAST_TIME));
    Evaluator { channel, care, seed: job.seed, deadline, backend: job.backend }
}

/// The MSE round by round. What it says replaces the figures for perfect links in `summary`.
pub(super) fn judge(
    job: &Job,
    weights: &Weights,
    summary: &mut WeightingSummary,
    observer: &dyn Observer,
) -> Result<Curve> {
    let channel = job.channel()?;
    let rounds = channel.rounds;
    let last = if weights.is_schedule() { rounds } else { job.horizon() as usize };
    let curve = evaluator_on(job, channel, Care::FULL).curve(weights, [last, rounds], observer)?;

    let judged = curve.at(rounds).filter(|sample| sample.mse.is_finite());
    summary.mse = judged.map(|sample| sample.mse);
    summary.mse_below =
        summary.mse.is_some_and(|mse| mse < curve.resolution).then_some(curve.resolution);
    summary.estimated = curve.tail.is_some();
    summary.mse_standard_error = curve.tail.and(judged).map(|sample| sample.standard_error);
    summary.tail = judged.and(curve.tail).map(Into::into);
    summary.amse = None;
    // A least error at the end of the curve may not be the least of all.
    let least = smallest(curve.samples.iter().map(|sample| sample.mse));
    let before_last = &curve.samples[..curve.samples.len().saturating_sub(1)];
    let best = before_last.iter().find(|sample| sample.mse == least);
    summary.least_mse = best.map(|sample| sample.mse);
    if let Some(mixing) = &mut summary.mixing {
        mixing.best_round = best.map(|sample| sample.time as usize);
    }
    Ok(curve)
}

/// What can be said of weights without the closed forms, before they are run.
pub(super) fn describe(job: &Job, weights: &Weights) -> Result<WeightingSummary> {
    let (protocol, graphs) = (weights.protocol(), weights.graphs()?);
    let facts = protocol.facts();
    let rate = if job.graph.node_count() > EXACT_LIMIT || !facts.is_mixing_matrix {
        None
    } else if !weights.is_schedule() {
        let extremes = Spectrum::of(weights.graph(), job.backend)?.extremes();
        protocol.node().rate(extremes, weights.parameter(0).unwrap_or_default())
    } else if facts.has_closed_forms {
        Some(rate_of_schedule(job, &graphs)?)
    } else {
        None
    };
    let negative_diagonal =
        if facts.has_closed_forms { graphs.iter().map(Graph::negative_diagonal).sum() } else { 0 };
    Ok(WeightingSummary {
        negative_weights: graphs.iter().map(Graph::negative_weights).sum(),
        mixing: Some(Mixing {
            converges: rate.is_none_or(|rate| rate < 1.0),
            rate,
            negative_diagonal,
            schedule: weights.is_schedule(),
            ..Mixing::default()
        }),
        ..WeightingSummary::default()
    })
}

/// ‖W_K ⋯ W₁ − 11ᵀ/n‖^{1/K}
fn rate_of_schedule(job: &Job, schedule: &[Graph]) -> Result<f64> {
    let nodes = job.graph.node_count();
    let mut product =
        Tensor::f_eye(nodes as i64, job.backend.options())?.f_sub_scalar(1.0 / nodes as f64)?;
    for round in schedule {
        let matrix = job.backend.matrix(&round.mixing_entries(round.weights()), nodes)?;
        product = matrix.f_mm(&product)?;
    }
    let square = product.f_tr()?.f_mm(&product)?.f_nan_to_num(1e300, 1e300, -1e300)?;
    let largest = square.f_linalg_eigvalsh("L")?.f_max()?.f_double_value(&[])?;
    Ok(largest.max(0.0).powf(0.5 / schedule.len() as f64))
}

/// In rounds: what the protocol asks of a node, and whether it ends at the exact average.
pub(super) fn describe_nodes(
    job: &Job,
    weights: &Weights,
    summary: &mut WeightingSummary,
    observer: &dyn Observer,
) -> Result<()> {
    let facts = weights.protocol().facts();
    summary.protocol = weights.protocol();
    let Some(mixing) = &mut summary.mixing else { return Ok(()) };
    let channel = job.channel()?;
    // So far the verdict is that for perfect links.
    let loses = channel.chances.as_flattened().iter().any(|&chance| chance < 1.0);
    if loses && facts.is_mixing_matrix {
        mixing.converges = match weights.is_schedule() {
            true => summary.mse.is_some_and(|mse| mse < job.graph.node_count() as f64),
            false => evaluator_on(job, channel, Care::SLIGHT).converges(weights, observer)?,
        };
    }
    mixing.exact_average = Some(mixing.converges && ends_at_average(weights, channel));
    let neighbours = weights.most_neighbours();
    summary.node_cost = Some(NodeCost {
        numbers_sent: facts.sent.with(neighbours) * job.config.quantities(),
        numbers_stored: facts.stored.with(neighbours),
    });
    summary.parameter = facts.parameter.map(|parameter| SharedParameter {
        name: parameter.column.into(),
        values: (0..weights.rows().len()).filter_map(|round| weights.parameter(round)).collect(),
    });
    Ok(())
}
