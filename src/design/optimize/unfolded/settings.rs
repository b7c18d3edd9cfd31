//! The settings of a training.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::base::backend::Backend;
use crate::base::wording::significant;
use crate::radio::Weights;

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

/// Where a training in continuous time begins.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Start {
    /// At the zero matrix, as in the paper. Edges take this for `Original`.
    Zero,
    /// At the graph's own weights, scaled onto the budget. Adam then has no huge first gradients to
    /// remember, which would shrink its steps for thousands of iterations.
    Original,
    /// At weights that the seed draws, scaled onto the budget.
    Random,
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
    /// L-BFGS, for a loss without noise: [`Estimator::Moments`]. It stops early once the loss has
    /// settled.
    Lbfgs,
    /// Stochastic gradient descent, with [`Training::momentum`]. It is for continuous time.
    Sgd,
}

/// How the learning rate falls over the iterations.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Decay {
    /// It stays, as in the paper.
    None,
    /// To 0, along half a period of a cosine.
    Cosine,
    /// To a hundredth, in equal ratios.
    Exponential,
}

/// The numbers in which the recursion is run and differentiated.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Precision {
    /// Single precision, which is enough for sampled gradients.
    F32,
    /// Double precision.
    F64,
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

/// When a descent ends at the latest.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub iterations: usize,
    pub time: Option<Duration>,
}

/// How Adam or SGD turns gradients into steps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct UpdateRule {
    pub optimizer: Optimizer,
    pub learning_rate: f64,
    pub decay: Decay,
    pub iterations: usize,
    pub betas: [f64; 2],
    pub momentum: f64,
    pub clip: Option<f64>,
}

/// PyTorch's.
pub(crate) const USUAL_BETAS: [f64; 2] = [0.9, 0.999];

/// Defaults are recorded in the run's config, where they should read well.
pub(super) fn two_digits(value: f64) -> f64 {
    significant(value, 2).parse().unwrap_or(value)
}

/// The settings of [`train`](super::train).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Training {
    /// What is trained.
    pub parameters: Parameters,
    /// Where it begins, unless there are `start_weights`.
    pub start: Start,
    /// In continuous time: weights on the problem's network to begin at. They are scaled onto the budget.
    pub start_weights: Option<Weights>,
    /// For [`Parameters::Edges`] under a [`Variant`](crate::Variant), which is not convex: further
    /// starts, of which the best result is kept.
    pub restarts: usize,
    /// The steps N of the recursion. [`Parameters::Edges`] takes more when stability asks for it.
    pub steps: usize,
    /// The paths K in a mini-batch.
    pub batch: usize,
    /// The most steps of the optimizer.
    pub iterations: usize,
    /// The step size. For L-BFGS, the first step.
    pub learning_rate: f64,
    /// How the gradient becomes a step.
    pub optimizer: Optimizer,
    /// `None` is a cosine, except for a matrix with fixed penalties.
    pub decay: Option<Decay>,
    /// Adam's β₁ and β₂.
    pub betas: [f64; 2],
    /// For [`Optimizer::Sgd`].
    pub momentum: f64,
    /// For Adam and SGD: a gradient with a greater norm is scaled down to this one.
    pub clip: Option<f64>,
    /// `None` is f64 for L-BFGS and for edges on exact moments, and else f32.
    pub precision: Option<Precision>,
    /// For [`Parameters::Matrix`].
    pub penalties: Penalties,
    /// Whether the penalties follow the problem and grow during the training, in place of
    /// `penalties`. The learning rate is then a share of an edge's mean weight.
    pub has_automatic_penalties: bool,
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
    /// These settings of Algorithm 1 with penalties that need no tuning, and the start and the
    /// learning rate that go with those.
    #[must_use]
    pub fn with_automatic_penalties(self) -> Self {
        Self { has_automatic_penalties: true, start: Start::Original, learning_rate: 0.01, ..self }
    }

    pub(crate) fn chosen_decay(&self) -> Decay {
        let is_papers = self.parameters == Parameters::Matrix && !self.has_automatic_penalties;
        self.decay.unwrap_or(if is_papers { Decay::None } else { Decay::Cosine })
    }

    pub(crate) fn chosen_precision(&self) -> Precision {
        let is_exact_on_edges =
            self.parameters == Parameters::Edges && self.estimator == Estimator::Moments;
        let needs_double = is_exact_on_edges || self.optimizer == Optimizer::Lbfgs;
        self.precision.unwrap_or(if needs_double { Precision::F64 } else { Precision::F32 })
    }

    /// `backend` in the precision of the recursion.
    pub(super) fn working(&self, backend: Backend) -> Backend {
        match self.chosen_precision() {
            Precision::F32 => backend.single_precision(),
            Precision::F64 => backend.double_precision(),
        }
    }

    pub(crate) fn update_rule(&self) -> UpdateRule {
        let Self { optimizer, learning_rate, betas, momentum, clip, iterations, .. } = *self;
        UpdateRule {
            optimizer,
            learning_rate,
            betas,
            momentum,
            clip,
            iterations,
            decay: self.chosen_decay(),
        }
    }

    pub(super) fn limits(&self) -> Limits {
        Limits { iterations: self.iterations, time: self.time_limit }
    }
}
