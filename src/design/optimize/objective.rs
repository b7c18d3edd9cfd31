//! What weights can be best at. Each objective knows its words, its sense and what it goes with.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::base::error::refuse;
use crate::model::theory::Model;

/// What the weights should be best at.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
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
}

impl Objective {
    pub(crate) const NAMES: &[&str] = &["mse", "amse", "connectivity", "rate"];

    /// As a sentence names it.
    pub(crate) fn label(self, in_rounds: bool) -> &'static str {
        match self {
            Self::Mse => "the MSE",
            Self::Amse if in_rounds => "Σ1/(1−μ²)",
            Self::Amse => "Σ1/λ",
            Self::Connectivity => "λ₂",
            Self::Rate => "the rate",
        }
    }

    pub(crate) fn is_maximized(self) -> bool {
        self == Self::Connectivity
    }

    /// Whether a training can lower it.
    pub(crate) fn is_trainable(self) -> bool {
        self == Self::Mse
    }

    pub(crate) fn default_gap(self) -> f64 {
        match self {
            Self::Mse | Self::Amse => 1e-5,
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
            _ => Ok(()),
        }
    }
}
