//! Weights that no closed form can judge: those on imperfect links, and schedules.

use anyhow::Result;
use tch::Tensor;

use super::summary::{Mixing, WeightingSummary};
use crate::dynamics::links::{Channel, EXACT_LIMIT, moments};
use crate::dynamics::{MseSample, Simulation};
use crate::graph::Graph;
use crate::job::Job;
use crate::theory::Model;
use crate::vector::smallest;

/// The paths from which the MSE of a large network is estimated.
const SAMPLES: usize = 64;

/// The exact MSE at the start and after each of `rounds`; `None` if the network is too large.
pub(super) fn exact(
    job: &Job,
    weights: &[Graph],
    model: Model,
    initial: Option<&[f64]>,
    rounds: usize,
) -> Result<Option<Vec<f64>>> {
    let curve = || {
        moments::curve(
            &Channel::new(&job.graph, model, &job.links)?,
            weights,
            initial,
            rounds,
            job.backend,
        )
    };
    (job.graph.node_count() <= EXACT_LIMIT).then(curve).transpose()
}

/// The MSE round by round, past round K where the weights go on.
pub(super) fn curve(job: &Job, weights: &[Graph]) -> Result<Vec<MseSample>> {
    let last = if weights.len() > 1 { weights.len() } else { job.horizon() as usize };
    let Some(errors) = exact(job, weights, job.model, None, last)? else {
        // Not the paths of a simulation with the same seed, which this may stand beside.
        let settings = Simulation { samples: SAMPLES, seed: !job.seed, ..Simulation::default() };
        return job.links.simulate(weights, job.model, &settings, job.backend, &mut ());
    };
    let sample = |(round, mse)| MseSample { time: f64::from(round), mse, standard_error: 0.0 };
    Ok((0..).zip(errors).map(sample).collect())
}

/// Puts what `curve` says in place of the figures for perfect links.
pub(super) fn judge(summary: &mut WeightingSummary, job: &Job, curve: &[MseSample]) {
    let last = curve.iter().find(|sample| sample.time == job.model.time());
    summary.mse = last.map(|sample| sample.mse).filter(|mse| mse.is_finite());
    summary.estimated = job.graph.node_count() > EXACT_LIMIT;
    summary.mse_standard_error =
        last.map(|sample| sample.standard_error).filter(|_| summary.estimated);
    summary.amse = None;
    // A least error at the end of the curve may not be the least of all.
    let least = smallest(curve.iter().map(|sample| sample.mse));
    let best = curve[..curve.len() - 1].iter().find(|sample| sample.mse == least);
    summary.least_mse = best.map(|sample| sample.mse);
    if let Some(mixing) = &mut summary.mixing {
        mixing.best_round = best.map(|sample| sample.time as usize);
    }
}

/// What can be said of a schedule's matrices. Its rate is ‖W_K ⋯ W₁ − 11ᵀ/n‖^{1/K}.
pub(super) fn summarize_schedule(job: &Job, schedule: &[Graph]) -> Result<WeightingSummary> {
    let rate = || {
        let nodes = job.graph.node_count();
        let mut product =
            Tensor::f_eye(nodes as i64, job.backend.options())?.f_sub_scalar(1.0 / nodes as f64)?;
        for round in schedule {
            product = job
                .backend
                .matrix(&round.mixing_entries(round.weights()), nodes)?
                .f_mm(&product)?;
        }
        let square = product.f_tr()?.f_mm(&product)?.f_nan_to_num(1e300, 1e300, -1e300)?;
        let largest = square.f_linalg_eigvalsh("L")?.f_max()?.f_double_value(&[])?;
        anyhow::Ok(largest.max(0.0).powf(0.5 / schedule.len() as f64))
    };
    let rate = (job.graph.node_count() <= EXACT_LIMIT).then(rate).transpose()?;
    Ok(WeightingSummary {
        negative_weights: schedule.iter().map(Graph::negative_weights).sum(),
        mixing: Some(Mixing {
            converges: rate.is_none_or(|rate| rate < 1.0),
            rate,
            negative_diagonal: schedule.iter().map(Graph::negative_diagonal).sum(),
            best_round: None,
            rounds_to_match: None,
            schedule: true,
        }),
        ..WeightingSummary::default()
    })
}
