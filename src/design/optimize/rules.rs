//! Weights that need no optimization.

use anyhow::Result;

use crate::base::backend::Backend;
use crate::base::vector::largest;
use crate::model::theory::extremes;
use crate::network::graph::Graph;
use crate::network::route::{Router, Way};
use crate::network::sparse::Algebra;

/// The usual rules for the weights of x ← Wx.
///
/// ```
/// use noisy_consensus::{Backend, Graph, Rule};
///
/// let ring = Rule::Metropolis.apply(&Graph::load("cycle:5")?, Backend::cpu())?;
/// assert_eq!(ring.weights(), [1.0 / 3.0; 5]);
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Rule {
    /// w = 1/(1 + the larger number of neighbours).
    Metropolis,
    /// w = 1/(the largest number of neighbours).
    MaxDegree,
    /// w = 2/(λ₂ + λₙ), with these two eigenvalues of the unweighted Laplacian.
    BestConstant,
}

impl Rule {
    /// `graph` with this rule's weights.
    ///
    /// # Errors
    /// If the eigenvalues that the rule needs do not fit in memory.
    pub fn apply(self, graph: &Graph, backend: Backend) -> Result<Graph> {
        let router = Router { graph, algebra: Algebra::Auto, backend };
        let way =
            if self == Self::BestConstant { router.analysis(None, None)?.way } else { Way::Dense };
        self.apply_by(graph, way, backend)
    }

    /// The same, with any eigenvalues found in this `way`.
    pub(crate) fn apply_by(self, graph: &Graph, way: Way, backend: Backend) -> Result<Graph> {
        let constant = |weight: f64| graph.with_weights(vec![weight; graph.edge_count()]);
        match self {
            Self::Metropolis => graph.with_weights(graph.metropolis_weights()),
            Self::MaxDegree => constant(largest(graph.edge_counts()).recip()),
            Self::BestConstant => {
                let [least, most] = extremes(&constant(1.0)?, way, backend)?;
                constant(2.0 / (least + most))
            }
        }
    }
}
