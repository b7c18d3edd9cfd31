//! The settings of a training.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::descent::Limits;
use crate::base::wording::significant;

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
    /// L-BFGS, for a loss without noise: [`Estimator::Moments`] in rounds or under a
    /// [`Variant`](crate::Variant). It stops early once the loss has settled.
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
    pub(super) fn limits(&self) -> Limits {
        Limits { iterations: self.iterations, time: self.time_limit }
    }
}
