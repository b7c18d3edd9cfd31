//! A rough estimate of how long a training takes, good to a factor of a few.

use super::{Estimator, Parameters, Training};
use crate::backend::Backend;
use crate::dynamics::rounds::ExactWay;
use crate::dynamics::safe_steps;
use crate::problem::Problem;

// On two cores; docs/performance.md has the machine.
const DENSE_FLOPS: f64 = 8e10;
/// For each entry of the sparse matrix, sample and step, forward and backward.
const SPARSE_SECONDS: f64 = 1.5e-9;
/// libtorch's fixed cost for one step of the sparse recursion.
const STEP_SECONDS: f64 = 2e-4;

impl Training {
    pub(crate) fn estimated_seconds(&self, problem: &Problem, backend: Backend) -> f64 {
        let graph = problem.graph();
        let (n, m, batch) =
            (graph.node_count() as f64, graph.edge_count() as f64, self.batch as f64);
        let steps = match self.parameters {
            _ if let Some(rounds) = problem.model().rounds() => rounds,
            Parameters::Matrix => self.steps,
            Parameters::Edges => {
                safe_steps(problem.model(), graph.eigenvalue_bound(problem.interior()), self.steps)
            }
        } as f64;
        let product = 2.0 * n.powi(3) / DENSE_FLOPS;
        let (fixed, parallel) = match (self.parameters, self.estimator) {
            (_, Estimator::Probes) => {
                let degree = super::probes::degree(
                    problem.model(),
                    graph.eigenvalue_bound(problem.interior()),
                )
                .unwrap_or(0) as f64;
                (degree * STEP_SECONDS / 4.0, degree * (n + 2.0 * m) * batch * SPARSE_SECONDS / 4.0)
            }
            (_, Estimator::Moments) if problem.model().rounds().is_some() => {
                let channel = problem.channel().ok();
                let exact = channel.and_then(|channel| ExactWay::of(problem.protocol(), channel));
                let entries = exact.map_or(n * n, |(_, entries)| entries as f64);
                (steps * STEP_SECONDS, steps * 3e-8 * entries)
            }
            _ if problem.model().rounds().is_some() => {
                let sent = problem.protocol().facts().sent.with(1) as f64;
                (steps * STEP_SECONDS, 10.0 * sent * steps * m * batch * SPARSE_SECONDS)
            }
            (_, Estimator::Moments) => (1e-3, 6.0 * (steps.log2() + 2.0) * product),
            (Parameters::Matrix, _) => {
                (1e-3, (40.0 + batch * steps / n) * product + 2e-9 * n * batch * steps)
            }
            (Parameters::Edges, _) => {
                (steps * STEP_SECONDS, steps * (n + 2.0 * m) * batch * SPARSE_SECONDS)
            }
        };

        self.iterations as f64 * (fixed + parallel / backend.speed())
    }
}
