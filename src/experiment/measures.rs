//! The figures that result.json gives for one set of weights.

use anyhow::Result;

use super::summary::{Mixing, WeightingSummary};
use crate::graph::Graph;
use crate::job::Job;
use crate::theory::{Analysis, largest_eigenvalue, rounds};
use crate::vector::{mean, standard_error};

pub(super) fn summarize(job: &Job, graph: &Graph, analysis: &Analysis) -> Result<WeightingSummary> {
    let (model, extremes, best_time) =
        (job.model, analysis.extremes(), analysis.best_time(job.model));
    let samples = analysis.mse_samples(model);
    let largest = match extremes {
        Some([_, largest]) => largest,
        None => largest_eigenvalue(graph)?,
    };
    let common = WeightingSummary {
        mse: Some(mean(&samples)).filter(|mse| mse.is_finite()),
        estimated: extremes.is_none(),
        mse_standard_error: standard_error(&samples),
        algebraic_connectivity: extremes.map(|[least, _]| least),
        least_mse: best_time.map(|time| analysis.mse(model.at(time))),
        largest_eigenvalue: Some(largest),
        degree_sum: Some(graph.degree_sum()),
        negative_weights: graph.negative_weights(),
        ..WeightingSummary::default()
    };
    if model.rounds().is_some() {
        let rate = extremes.map(rounds::rate);
        return Ok(WeightingSummary {
            amse: analysis.steady_deviation(),
            mixing: Some(Mixing {
                converges: rate.map_or(largest < 2.0, |rate| rate < 1.0),
                rate,
                negative_diagonal: graph.negative_diagonal(),
                schedule: false,
                best_round: best_time.map(|round| round as usize),
                rounds_to_match: None,
            }),
            ..common
        });
    }
    let inverse_eigenvalue_sum = analysis.inverse_eigenvalue_sum();
    Ok(WeightingSummary {
        amse: analysis.amse(model),
        inverse_eigenvalue_sum,
        kirchhoff_index: inverse_eigenvalue_sum.map(|sum| sum * graph.node_count() as f64),
        largest_stable_step: (largest > 0.0).then(|| 2.0 / largest),
        best_time,
        positive_semidefinite: Some(extremes.is_none_or(|[least, _]| least >= 0.0)),
        ..common
    })
}
