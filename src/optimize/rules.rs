//! Weights that need no optimization.

use crate::graph::Graph;
use crate::vector::{largest, scaled};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Rule {
    Uniform,
    /// w_uv = 1/(1 + the larger number of neighbours).
    Metropolis,
    /// w = 1/(the largest number of neighbours).
    MaxDegree,
    /// w = 2/(λ₂ + λₙ), with these two eigenvalues of the unweighted Laplacian.
    BestConstant([f64; 2]),
}

impl Rule {
    pub(crate) fn weights(self, graph: &Graph) -> Vec<f64> {
        let constant = match self {
            Self::Metropolis => return graph.metropolis_weights(),
            Self::Uniform => 1.0,
            Self::MaxDegree => largest(graph.edge_counts()).recip(),
            Self::BestConstant([least, most]) => 2.0 / (least + most),
        };
        vec![constant; graph.edge_count()]
    }

    pub(crate) fn scaled_to(self, graph: &Graph, degree_sum: f64) -> Vec<f64> {
        let weights = self.weights(graph);
        scaled(&weights, degree_sum / (2.0 * weights.iter().sum::<f64>()))
    }
}
