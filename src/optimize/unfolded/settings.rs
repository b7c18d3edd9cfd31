//! The settings of a training, their defaults and their check.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::backend::Backend;
use crate::dynamics::links::EXACT_LIMIT;

use crate::dynamics::{Scheme, safe_steps, segments};
use crate::error::refuse;
use crate::problem::{Budget, Problem};
use crate::theory::largest_eigenvalue;
use crate::vector::{largest, mean};
use crate::wording::{brief, significant};

/// More steps than this would take days.
pub(super) const STEP_LIMIT: usize = 10_000_000;

/// What is trained.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Parameters {
    /// The paper's Algorithm 1: an n×n matrix, with penalties and a final rounding.
    Matrix,
    /// One weight for each edge, positive and on budget throughout. It suits large networks.
    Edges,
}

/// Where the training of a matrix begins.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Start {
    /// At the zero matrix, as in the paper.
    Zero,
    /// At the graph's own weights, scaled onto the budget. Adam then has no huge first gradients to
    /// remember, which would shrink its steps for thousands of iterations.
    Original,
}

/// How the loss estimates the MSE.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Estimator {
    /// From a mini-batch of sampled paths, as in the paper.
    Paths,
    /// From the recursion's exact mean and covariance.
    Moments,
    /// From filtered random vectors, without the recursion. For [`Parameters::Edges`] in continuous time.
    Probes,
}

/// How a trained matrix becomes weights.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Rounding {
    /// Algorithms 2 and 3, which may fail and may leave negative weights.
    Paper,
    /// The nearest weights that are ≥ 0 and meet the budget exactly.
    Project,
}

/// The strengths of the paper's four penalties.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Penalties {
    /// ρ₁, on ‖L − Lᵀ‖².
    pub symmetry: f64,
    /// ρ₂, on ‖L1‖².
    pub row_sum: f64,
    /// ρ₃, on ‖diag L − d‖² or (tr L − D)².
    pub budget: f64,
    /// ρ₄, on the squares of the entries that are no edge.
    pub mask: f64,
}

impl Penalties {
    fn suited_to(problem: &Problem, rounding: Rounding) -> Self {
        let fixes_degrees = matches!(problem.budget(), Budget::Degrees(_));
        let strengths = match rounding {
            Rounding::Paper => [25.0, 25.0, if fixes_degrees { 25.0 } else { 0.1 }, 25.0],
            // With no tolerance to meet, the penalties that couple entries can be as weak as the
            // error allows: Adam's progress is inverse to them. The mask couples none.
            Rounding::Project => {
                let degrees = problem.graph().node_sums(problem.interior());
                let errors: Vec<_> =
                    degrees.iter().map(|&d| problem.model().mode_error(d)).collect();
                let unit = mean(&errors).max(0.015);
                let budget = if fixes_degrees { 60.0 } else { 10.0 / degrees.len() as f64 };
                [60.0, 20.0, budget, 6000.0].map(|strength| strength * unit)
            }
        };
        let [symmetry, row_sum, budget, mask] =
            strengths.map(|strength| two_digits(strength / problem.mean_weight().powi(2)));
        Self { symmetry, row_sum, budget, mask }
    }
}

/// Defaults are recorded in the run's config, where they should read well.
fn two_digits(value: f64) -> f64 {
    significant(value, 2).parse().unwrap_or(value)
}

/// The settings of [`train`](super::train).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Training {
    /// What is trained.
    pub parameters: Parameters,
    /// For [`Parameters::Matrix`].
    pub start: Start,
    /// The steps N of the recursion. [`Parameters::Edges`] takes more when stability asks for it.
    pub steps: usize,
    /// The paths K in a mini-batch.
    pub batch: usize,
    /// The number of Adam steps.
    pub iterations: usize,
    /// Adam's step size. [`Parameters::Edges`] lowers it along a cosine.
    pub learning_rate: f64,
    /// For [`Parameters::Matrix`].
    pub penalties: Penalties,
    /// How the loss estimates the MSE.
    pub estimator: Estimator,
    /// For [`Parameters::Matrix`].
    pub rounding: Rounding,
    /// θ: the violation of the budget at which [`Rounding::Paper`] fails.
    pub tolerance: f64,
    /// Fixes the noise.
    pub seed: u64,
    /// In rounds: other weights for each round. Give the problem's graph the best fixed weights to start from.
    pub schedule: bool,
}

impl Training {
    /// Defaults that work unattended on `problem`: they start from its own weights, and project.
    pub fn suited_to(problem: &Problem, parameters: Parameters) -> Self {
        Self::defaults(problem, parameters, Start::Original, Rounding::Project)
    }

    /// The defaults that go with these three choices. They follow the scale of the weights.
    pub(crate) fn defaults(
        problem: &Problem,
        parameters: Parameters,
        start: Start,
        rounding: Rounding,
    ) -> Self {
        let graph = problem.graph();
        // Adam moves an entry by one step size at most, and must get the diagonal up from zero.
        let climb = match (start, problem.budget()) {
            (Start::Zero, Budget::Degrees(degrees)) => largest(degrees.iter().copied()) / 2000.0,
            _ => 0.0,
        };
        let matrix = Self {
            parameters,
            start,
            steps: safe_steps(problem.model(), graph.eigenvalue_bound(problem.interior()), 250),
            batch: 50,
            iterations: 5000,
            learning_rate: two_digits(climb.max(0.01 * problem.mean_weight())),
            penalties: Penalties::suited_to(problem, rounding),
            estimator: Estimator::Paths,
            rounding,
            tolerance: 0.1,
            seed: 1,
            schedule: false,
        };
        match parameters {
            _ if problem.model().rounds().is_some() => matrix.for_rounds(problem),
            Parameters::Matrix => matrix,
            Parameters::Edges if graph.edge_count() <= 50_000 => {
                Self { steps: 64, batch: 32, iterations: 300, learning_rate: 0.1, ..matrix }
            }
            Parameters::Edges => {
                Self { steps: 32, batch: 32, iterations: 60, learning_rate: 0.2, ..matrix }
            }
        }
    }

    fn for_rounds(self, problem: &Problem) -> Self {
        let (estimator, iterations) = match problem.graph().node_count() {
            ..=EXACT_LIMIT => (Estimator::Moments, 200),
            _ => (Estimator::Paths, 100),
        };
        let learning_rate = two_digits(0.25 * problem.mean_weight());
        Self {
            parameters: Parameters::Edges,
            estimator,
            iterations,
            learning_rate,
            batch: 8,
            ..self
        }
    }

    /// These settings for a [schedule](Self::schedule), with the iterations that its many weights need.
    #[must_use]
    pub fn for_schedule(self) -> Self {
        Self { schedule: true, iterations: 8 * self.iterations, ..self }
    }

    /// These settings with `estimator`, and for edges with the defaults that go with it.
    #[must_use]
    pub fn with_estimator(self, estimator: Estimator, problem: &Problem) -> Self {
        let edges = problem.graph().edge_count();
        match (self.parameters, estimator) {
            _ if problem.model().rounds().is_some() => Self { estimator, ..self },
            (Parameters::Edges, Estimator::Probes) => {
                let iterations = if edges <= 50_000 { 80 } else { 40 };
                Self {
                    estimator,
                    batch: (1_000_000 / edges).clamp(32, 512),
                    iterations,
                    learning_rate: 0.3,
                    ..self
                }
            }
            (Parameters::Edges, Estimator::Moments) => {
                Self { estimator, steps: 256, iterations: 70, learning_rate: 0.3, ..self }
            }
            _ => Self { estimator, ..self },
        }
    }

    /// Refuses, before any work, settings that cannot succeed on `problem`.
    pub(crate) fn check(&self, problem: &Problem, backend: Backend) -> Result<()> {
        let Penalties { symmetry, row_sum, budget, mask } = self.penalties;
        let positive =
            [self.learning_rate, self.tolerance].iter().all(|x| x.is_finite() && *x > 0.0);
        if !positive || [self.steps, self.batch, self.iterations].contains(&0) {
            refuse!("steps, batch, iterations, learning_rate and tolerance must be finite and > 0");
        }
        if ![symmetry, row_sum, budget, mask].iter().all(|x| x.is_finite() && *x >= 0.0) {
            refuse!("the penalties must be finite and ≥ 0");
        }
        let graph = problem.graph();
        let (n, m, batch) =
            (graph.node_count() as f64, graph.edge_count() as f64, self.batch as f64);
        let history = 32.0 * self.iterations as f64;
        if self.estimator == Estimator::Probes {
            if self.parameters == Parameters::Matrix || problem.model().rounds().is_some() {
                refuse!(
                    "probes train one weight for each edge, in continuous time; use training.estimator = \"paths\" or \"moments\""
                );
            }
            super::probes::degree(problem.model(), graph.eigenvalue_bound(problem.interior()))?;
            return backend.ensure_memory(
                32.0 * n * batch + 400.0 * m + history,
                "this training",
                "lower training.batch",
            );
        }
        if let Some(rounds) = problem.model().rounds() {
            let state =
                if self.estimator == Estimator::Moments { 8.0 * n * n } else { 16.0 * m * batch };
            let weights = 200.0 * m * if self.schedule { rounds as f64 } else { 1.0 };
            let bytes = state * (4.0 * (rounds as f64).sqrt() + 8.0) + weights + history;
            return backend.ensure_memory(
                bytes,
                "this training",
                "lower --rounds, or set training.estimator = \"paths\"",
            );
        }
        if self.schedule {
            refuse!("a schedule needs a model in rounds; add --rounds K");
        }
        if self.parameters == Parameters::Edges {
            let steps = self.edge_steps(problem, graph.eigenvalue_bound(problem.interior()))?;
            if self.estimator == Estimator::Moments {
                let bytes = (16.0 * f64::from(steps.ilog2()) + 80.0) * n * n + history;
                return backend.ensure_memory(
                    bytes,
                    "this training",
                    "set training.estimator = \"paths\"",
                );
            }
            let held = segments::segment_length(steps) as f64;
            let bytes = 4.0 * n * batch * (2.0 * held + 10.0) + (40.0 * held + 400.0) * m + history;
            return backend.ensure_memory(bytes, "this training", "lower training.batch");
        }
        let squarings = f64::from(self.steps.ilog2());
        let noise = match self.estimator {
            Estimator::Paths => 13.0 * batch * (self.steps as f64 + 16.0) * n,
            _ => 0.0,
        };
        let remedy =
            "lower training.batch or dynamics.steps, or set training.parameters = \"edges\"";
        backend.ensure_memory(
            noise + (40.0 * squarings + 500.0) * n * n + history,
            "this training",
            remedy,
        )?;
        let reference = graph.with_weights(problem.interior().to_vec())?;
        Scheme::new(problem.model(), self.steps).ensure_stable(largest_eigenvalue(&reference)?)
    }

    /// The steps that edge training takes while no eigenvalue is above `bound`.
    pub(super) fn edge_steps(&self, problem: &Problem, bound: f64) -> Result<usize> {
        match safe_steps(problem.model(), bound, self.steps) {
            // A doubling costs so little that the steps can be accurate, not just stable.
            steps if self.estimator == Estimator::Moments && steps < 1 << 40 => {
                Ok(safe_steps(problem.model(), 2.0 * bound, self.steps).next_power_of_two())
            }
            steps @ ..=STEP_LIMIT => Ok(steps),
            steps => refuse!(
                "a stable recursion would take {} steps; lower --time or the weights, or use the \
                 exact method",
                brief(steps as f64)
            ),
        }
    }
}
