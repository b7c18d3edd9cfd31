//! The figures that result.json gives for one set of weights.

use anyhow::Result;

use super::summary::{Mixing, WeightingSummary};
use crate::graph::Graph;
use crate::job::Job;
use crate::theory::{Analysis, largest_eigenvalue};
use crate::vector::{mean, standard_error};

pub(super) fn summarize(job: &Job, graph: &Graph, analysis: &Analysis) -> Result<WeightingSummary> {
    let (model, spectrum) = (job.model, analysis.spectrum());
    let samples = analysis.mse_samples(model);
    let largest = match spectrum {
        Some(spectrum) => spectrum.largest_eigenvalue(),
        None => largest_eigenvalue(graph)?,
    };
    let common = WeightingSummary {
        mse: Some(mean(&samples)).filter(|mse| mse.is_finite()),
        estimated: spectrum.is_none(),
        mse_standard_error: standard_error(&samples),
        algebraic_connectivity: spectrum.map(|spectrum| spectrum.algebraic_connectivity()),
        largest_eigenvalue: Some(largest),
        degree_sum: Some(graph.degree_sum()),
        negative_weights: graph.negative_weights(),
        ..WeightingSummary::default()
    };
    if model.rounds().is_some() {
        let rate = spectrum.map(|spectrum| spectrum.rate());
        let best_round = spectrum.and_then(|spectrum| spectrum.best_round(model.alpha()));
        return Ok(WeightingSummary {
            amse: spectrum.and_then(|spectrum| spectrum.steady_deviation()),
            least_mse: best_round.map(|round| analysis.mse(model.at(round as f64))),
            mixing: Some(Mixing {
                converges: rate.map_or(largest < 2.0, |rate| rate < 1.0),
                rate,
                negative_diagonal: graph.negative_diagonal(),
                schedule: false,
                best_round,
                rounds_to_match: None,
            }),
            ..common
        });
    }
    let inverse_eigenvalue_sum = spectrum.and_then(|spectrum| spectrum.inverse_eigenvalue_sum());
    let best_time = spectrum.and_then(|spectrum| spectrum.best_time(model.alpha()));
    Ok(WeightingSummary {
        amse: spectrum.and_then(|spectrum| spectrum.amse(model)),
        inverse_eigenvalue_sum,
        kirchhoff_index: inverse_eigenvalue_sum.map(|sum| sum * graph.node_count() as f64),
        largest_stable_step: (largest > 0.0).then(|| 2.0 / largest),
        best_time,
        least_mse: best_time.map(|time| analysis.mse(model.at(time))),
        positive_semidefinite: Some(
            spectrum.is_none_or(|spectrum| spectrum.is_positive_semidefinite()),
        ),
        ..common
    })
}
