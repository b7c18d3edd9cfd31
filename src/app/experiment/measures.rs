//! The figures that the closed forms give for one set of weights.

use anyhow::Result;

use super::summary::{Mixing, NodeError, WeightingSummary};
use crate::app::config::Task;
use crate::app::job::{Job, Role};
use crate::base::evaluation::{Basis, Evaluation, Quantity};
use crate::base::vector::{mean, standard_error};
use crate::model::curve::resolution_of_values;
use crate::model::theory::{Analysis, Modes, largest_eigenvalue, rounds};
use crate::network::graph::Graph;
use crate::network::route::Way;

const WORST_NODES: usize = 5;

/// `known` is the analysis of the same weights, if one was made before.
pub(super) fn by_closed_forms(
    job: &Job,
    role: Role,
    graph: &Graph,
    known: Option<Analysis>,
) -> Result<(Analysis, WeightingSummary)> {
    let wants_nodes =
        job.task == Task::Analyze && role == Role::Original && job.links.are_perfect();
    let (analysis, node_errors) = match known {
        Some(analysis) => (analysis, Vec::new()),
        None if wants_nodes => with_node_errors(job, graph)?,
        None => (Analysis::of(graph, job.scope())?, Vec::new()),
    };
    let mut summary = summarize(job, graph, &analysis)?;
    if summary.mse.is_some() {
        let mut errors: Vec<_> = graph.names().iter().zip(node_errors).collect();
        // Rounded, so that nodes that are alike keep their order.
        errors.sort_by(|a, b| (b.1 as f32).total_cmp(&(a.1 as f32)));
        let worst = errors.into_iter().take(WORST_NODES);
        summary.worst_nodes =
            worst.map(|(node, mse)| NodeError { node: node.clone(), mse }).collect();
    }
    Ok((analysis, summary))
}

/// The analysis, and each node's share of the MSE unless that is only estimated.
fn with_node_errors(job: &Job, graph: &Graph) -> Result<(Analysis, Vec<f64>)> {
    if job.route.analysis != Way::Dense {
        match Analysis::of(graph, job.scope())? {
            Analysis::Factored(mut factored) => {
                let errors = std::mem::take(&mut factored.node_errors);
                return Ok((Analysis::Factored(factored), errors));
            }
            estimate @ Analysis::Estimated(..) => return Ok((estimate, Vec::new())),
            Analysis::Exact(_) => {}
        }
    }
    let modes = Modes::of(graph, job.backend)?;
    Ok((Analysis::Exact(modes.spectrum().clone()), modes.node_errors(job.model)?))
}

fn summarize(job: &Job, graph: &Graph, analysis: &Analysis) -> Result<WeightingSummary> {
    let (model, extremes, best_time) =
        (job.model, analysis.extremes(), analysis.best_time(job.model));
    let samples = analysis.mse_samples(model);
    let largest = match extremes {
        Some([_, largest]) => largest,
        None => largest_eigenvalue(graph)?,
    };
    let mut common = WeightingSummary {
        algebraic_connectivity: extremes.map(|[least, _]| least),
        least_mse: best_time.map(|time| analysis.mse(model.at(time))),
        largest_eigenvalue: Some(largest),
        degree_sum: Some(graph.degree_sum()),
        negative_weights: graph.negative_weights(),
        ..WeightingSummary::default()
    };
    let error = Evaluation::new(Quantity::Mse, mean(&samples), Basis::of(standard_error(&samples)));
    common.set_error(Some(error));
    if job.regime.has_rounds() {
        let rate = extremes.map(rounds::rate);
        common.set_error(Some(error.resolved_to(resolution_of_values(graph.node_count()))));
        return Ok(WeightingSummary {
            amse: analysis.steady_deviation(),
            mixing: Some(Mixing {
                converges: rate.map_or(largest < 2.0, |rate| rate < 1.0),
                rate,
                negative_diagonal: graph.negative_diagonal(),
                best_round: best_time.map(|round| round as usize),
                ..Mixing::default()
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
