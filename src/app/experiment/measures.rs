//! What the eigenvalues and the closed forms say of one set of weights.

use anyhow::Result;

use super::summary::{NodeError, WeightingSummary};
use crate::app::config::Task;
use crate::app::job::{Job, Role};
use crate::base::evaluation::Evaluation;
use crate::model::curve::Curve;
use crate::model::theory::{Analysis, Spectral};
use crate::network::graph::Graph;

const WORST_NODES: usize = 5;

/// The closed forms for `graph`, unless they are `known`. For the weights that a run analyses, it
/// also names the `worst_nodes`.
pub(super) fn analyze(
    job: &Job,
    role: Role,
    graph: &Graph,
    known: Option<Analysis>,
    worst_nodes: &mut Vec<NodeError>,
) -> Result<Analysis> {
    if let Some(analysis) = known {
        return Ok(analysis);
    }
    if !(job.task == Task::Analyze && role == Role::Original && job.links.are_perfect()) {
        return Analysis::of(graph, job.scope());
    }
    let (analysis, errors) = Analysis::with_node_errors(graph, job.scope())?;
    *worst_nodes = worst_of(graph, errors);
    Ok(analysis)
}

/// The nodes with the largest of these `errors`.
fn worst_of(graph: &Graph, errors: Vec<f64>) -> Vec<NodeError> {
    if !errors.iter().all(|error| error.is_finite()) {
        return Vec::new();
    }
    let mut errors: Vec<_> = graph.names().iter().zip(errors).collect();
    // Rounded, so that nodes that are alike keep their order.
    errors.sort_by(|a, b| (b.1 as f32).total_cmp(&(a.1 as f32)));
    let worst = errors.into_iter().take(WORST_NODES);
    worst.map(|(node, mse)| NodeError { node: node.clone(), mse }).collect()
}

impl WeightingSummary {
    /// Takes the error from `curve`. It stays unknown if the time ran out first.
    pub(super) fn add_curve(&mut self, curve: &Curve) {
        self.error = curve.result().unwrap_or(Evaluation::unknown(curve.quantity));
        self.tail = self.error.finite().and(curve.tail).map(Into::into);
    }

    /// Adds what the eigenvalues say in continuous time.
    pub(super) fn add_spectral(&mut self, spectral: Spectral, job: &Job) {
        let Spectral { least, largest, inverse_sum } = spectral;
        self.algebraic_connectivity = least;
        self.largest_eigenvalue = Some(largest);
        self.inverse_eigenvalue_sum = inverse_sum;
        self.kirchhoff_index = inverse_sum.map(|sum| sum * job.graph.node_count() as f64);
        self.positive_semidefinite = Some(least.is_none_or(|least| least >= 0.0));
    }
}
