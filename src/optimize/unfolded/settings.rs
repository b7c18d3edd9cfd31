//! The settings of a training, and their defaults.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::dynamics::rounds::ExactWay;
use crate::dynamics::safe_steps;
use crate::problem::{Budget, Problem};
use crate::vector::{largest, mean};
use crate::wording::significant;

/// In rounds, an exact loss is the default if its state has at most so many entries.
const EXACT_ENTRIES: usize = 90_000;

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

/// How the gradient becomes a step.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Optimizer {
    /// Adam, as in the paper.
    Adam,
    /// L-BFGS, for [`Estimator::Moments`] in rounds. It stops early once the loss has settled.
    Lbfgs,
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
    /// The most steps of the optimizer.
    pub iterations: usize,
    /// Adam's step size. [`Parameters::Edges`] lowers it along a cosine. For L-BFGS, the first step.
    pub learning_rate: f64,
    /// How the gradient becomes a step.
    pub optimizer: Optimizer,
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
    /// For [`Parameters::Edges`]: the time after which the weights so far are returned.
    pub time_limit: Option<Duration>,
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
            optimizer: Optimizer::Adam,
            penalties: Penalties::suited_to(problem, rounding),
            estimator: Estimator::Paths,
            rounding,
            tolerance: 0.1,
            seed: 1,
            schedule: false,
            time_limit: None,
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
        let exact =
            problem.channel().ok().and_then(|channel| ExactWay::of(problem.protocol(), channel));
        let is_cheap = exact.is_some_and(|(_, entries)| entries <= EXACT_ENTRIES);
        self.in_rounds_by(if is_cheap { Estimator::Moments } else { Estimator::Paths }, problem)
    }

    /// The defaults in rounds that go with `estimator`.
    pub(crate) fn in_rounds_by(self, estimator: Estimator, problem: &Problem) -> Self {
        let facts = problem.protocol().facts();
        let usual_rate = two_digits(0.25 * problem.mean_weight());
        let edges = problem.graph().edge_count();
        let is_exact = estimator == Estimator::Moments;
        // W ≥ 0 puts kinks into the loss, at which L-BFGS stops a little short of Adam.
        let is_smooth = is_exact && !facts.has_closed_forms;
        Self {
            parameters: Parameters::Edges,
            estimator,
            optimizer: if is_smooth { Optimizer::Lbfgs } else { Optimizer::Adam },
            iterations: if edges > facts.training.many_links {
                facts.training.iterations / 2
            } else {
                facts.training.iterations
            },
            learning_rate: facts.training.learning_rate.unwrap_or(usual_rate),
            batch: (facts.training.batch_links / edges).clamp(facts.training.fewest_paths, 48),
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
            _ if problem.model().rounds().is_some() => {
                let Self { optimizer, .. } = self.clone().in_rounds_by(estimator, problem);
                Self { estimator, optimizer, ..self }
            }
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
}
