//! What weights can be best at. Each objective knows its words, its sense and what it goes with.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::base::error::refuse;
use crate::base::evaluation::Quantity;
use crate::design::problem::Problem;
use crate::model::system::Measure;
use crate::model::theory::Model;
use crate::radio::Regime;

/// What the weights should be best at.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Objective {
    /// The least MSE at the target time, or after the last round.
    Mse,
    /// The least Σ1/λ: the least AMSE, and the least total effective resistance. In rounds, the least
    /// steady deviation Σ 1/(1 − μ²).
    Amse,
    /// The greatest λ₂: the fastest consensus without noise.
    Connectivity,
    /// In rounds, the least ‖W − 11ᵀ/n‖₂: the fastest mixing.
    Rate,
    /// The least error in the steady state, without that of the average: the network coherence, or the
    /// squared H₂ norm.
    Steady,
    /// The least mean of the MSE from time 0 to the target time.
    TimeAverage,
    /// The least error at the target time of the node whose error is largest.
    WorstNode,
}

impl Objective {
    pub(crate) const NAMES: &[&str] =
        &["mse", "amse", "connectivity", "rate", "steady", "time-average", "worst-node"];

    /// What it measures in this `regime`.
    pub(crate) fn quantity(self, regime: Regime) -> Quantity {
        match self {
            Self::Mse => regime.quantity(),
            Self::Amse if regime.has_rounds() => Quantity::SteadyDeviation,
            Self::Amse => Quantity::InverseSum,
            Self::Connectivity => Quantity::Connectivity,
            Self::Rate => Quantity::Rate,
            Self::Steady => Quantity::Steady,
            Self::TimeAverage => Quantity::TimeAverage,
            Self::WorstNode => Quantity::WorstNode,
        }
    }

    pub(crate) fn is_maximized(self) -> bool {
        self.quantity(Regime::Continuous).is_maximized()
    }

    /// What it makes of the error; `None` if it is a function of the eigenvalues alone.
    pub(crate) fn measure(self) -> Option<Measure> {
        match self {
            Self::Mse => Some(Measure::Mse),
            Self::Steady => Some(Measure::Steady),
            Self::TimeAverage => Some(Measure::TimeAverage),
            Self::WorstNode => Some(Measure::WorstNode),
            Self::Amse | Self::Connectivity | Self::Rate => None,
        }
    }

    /// Whether a training can lower it.
    pub(crate) fn is_trainable(self) -> bool {
        self.measure().is_some()
    }

    pub(crate) fn default_gap(self) -> f64 {
        match self {
            Self::Mse | Self::Amse | Self::Steady | Self::TimeAverage | Self::WorstNode => 1e-5,
            Self::Connectivity | Self::Rate => 1e-3,
        }
    }

    /// `value`, so arranged that less is better.
    pub(crate) fn cost(self, value: f64) -> f64 {
        if self.is_maximized() { -value } else { value }
    }

    /// The relative distance from `value` to its `bound`.
    pub(crate) fn gap(self, value: f64, bound: f64) -> f64 {
        let scale = if self == Self::Rate { 1.0 - value } else { value };
        (self.cost(value - bound) / scale).max(0.0)
    }

    pub(crate) fn ensure_fits(self, model: Model) -> Result<()> {
        match (self, model.rounds()) {
            (Self::Rate, None) => refuse!(
                "the objective `rate` is for rounds; add --rounds K, or use --objective connectivity"
            ),
            (Self::Connectivity, Some(_)) => refuse!(
                "the objective `connectivity` is for continuous time; with rounds use --objective rate"
            ),
            (Self::Steady | Self::TimeAverage | Self::WorstNode, Some(_)) => refuse!(
                "{} is an objective in continuous time; with rounds use --objective mse, amse or rate",
                self.quantity(Regime::Continuous).phrase()
            ),
            (Self::Mse | Self::Amse, _)
            | (Self::Rate, Some(_))
            | (Self::Connectivity | Self::Steady | Self::TimeAverage | Self::WorstNode, None) => {
                Ok(())
            }
        }
    }
}

impl Problem {
    /// The same problem, in which a [training](crate::train) lowers `objective` and not the MSE.
    ///
    /// # Errors
    /// If the model has rounds, no training lowers the objective, or it has no meaning for the variant.
    pub fn with_objective(self, objective: Objective) -> anyhow::Result<Self> {
        let Some(measure) = objective.measure() else {
            refuse!("no training lowers this objective; give it to `solve`");
        };
        self.measured_by(measure)
    }
}
