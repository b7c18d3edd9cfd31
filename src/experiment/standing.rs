//! One weighting beside another.

use super::summary::Standing;
use super::weighting::Weighting;
use crate::graph::Graph;
use crate::optimize::exact::Objective;
use crate::problem::Problem;
use crate::vector::{dot, mean, standard_error, zip_with};

impl Weighting {
    /// How this weighting stands to the budget of `problem` and to the `original` weights, which in
    /// rounds are Metropolis's.
    pub(super) fn standing(
        &self,
        original: &Self,
        problem: &Problem,
        objective: Objective,
        feasible: bool,
    ) -> Standing {
        let ratio = self.summary.objective(objective).zip(original.summary.objective(objective));
        let logarithm = |weighting: &Self| weighting.log_mse(problem.model());
        let ratio = match ratio {
            // The MSE has underflowed, or is 0.
            Some((_, 0.0)) if objective == Objective::Mse => {
                logarithm(self).zip(logarithm(original)).map(|(new, old)| (new - old).exp())
            }
            _ => ratio.map(|(new, old)| new / old),
        };
        let ratio = ratio.filter(|ratio| ratio.is_finite());
        let gain =
            ratio.map(|r| if objective == Objective::Connectivity { r - 1.0 } else { 1.0 - r });
        // The probes are shared, so the error of the ratio comes from paired residuals.
        let paired = self.analysis.as_ref().zip(original.analysis.as_ref()).zip(ratio);
        let gain_standard_error = paired.and_then(|((new, old), ratio)| {
            let [new, old] = [new, old].map(|analysis| analysis.mse_samples(problem.model()));
            (new.len() == old.len()).then_some(())?;
            Some(standard_error(&zip_with(&new, &old, |new, old| new - ratio * old))? / mean(&old))
        });
        let weights = self.graph.as_ref().map(Graph::weights);
        let distance_from_original =
            weights.zip(original.graph.as_ref()).map(|(weights, original)| {
                let changes = zip_with(weights, original.weights(), |new, old| new - old);
                let degree_changes = problem.graph().node_sums(&changes);
                (2.0 * dot(&changes, &changes) + dot(&degree_changes, &degree_changes)).sqrt()
            });
        let constraint_violation = weights.map(|weights| problem.violation(weights));
        Standing {
            feasible,
            constraint_violation,
            gain,
            gain_standard_error,
            distance_from_original,
        }
    }
}
