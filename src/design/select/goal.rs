//! The objective as a cost, which is lower for a better network.

use anyhow::Result;

use crate::base::error::refuse;
use crate::base::evaluation::Quantity;
use crate::design::optimize::Objective;
use crate::model::theory::{Model, MseFit};

pub(super) enum Goal {
    /// The cost is the MSE less α²t.
    Mse(Box<MseFit>),
    /// Σ1/λ
    Amse,
    /// The cost is −λ₂.
    Connectivity,
}

impl Goal {
    pub(super) fn new(objective: Objective, model: Model) -> Result<Self> {
        if model.rounds().is_some() || model.time() == 0.0 {
            refuse!("links are chosen in continuous time, for a time above 0; leave --rounds out");
        }
        objective.ensure_fits(model)?;
        Ok(match objective {
            Objective::Mse => Self::Mse(Box::new(MseFit::new(model)?)),
            Objective::Amse => Self::Amse,
            Objective::Connectivity => Self::Connectivity,
            Objective::Rate | Objective::Steady | Objective::TimeAverage | Objective::WorstNode => {
                refuse!(
                    "links and leaders are chosen for the objectives mse, amse and connectivity; use one of those"
                )
            }
        })
    }

    pub(super) fn quantity(&self) -> Quantity {
        match self {
            Self::Mse(_) => Quantity::Mse,
            Self::Amse => Quantity::InverseSum,
            Self::Connectivity => Quantity::Connectivity,
        }
    }

    /// The objective at this `cost`.
    pub(super) fn value(&self, cost: f64) -> f64 {
        match self {
            Self::Mse(fit) => cost + fit.model.drift(),
            Self::Amse => cost,
            Self::Connectivity => -cost,
        }
    }

    /// For λ₂, λ₃, … in rising order.
    pub(super) fn cost(&self, eigenvalues: &[f64]) -> f64 {
        match self {
            Self::Mse(fit) => eigenvalues.iter().map(|&value| fit.model.mode_error(value)).sum(),
            Self::Amse => eigenvalues.iter().map(|value| value.max(0.0).recip()).sum(),
            Self::Connectivity => -eigenvalues[0],
        }
    }

    /// The s for which tr (L + s)⁻¹ ranks links much as the objective does. Modes that are slower
    /// than 1/t all keep their initial error, so the MSE does not tell them apart.
    pub(super) fn shift(&self) -> f64 {
        if let Self::Mse(fit) = self { 0.6 / fit.model.time() } else { 0.0 }
    }
}
