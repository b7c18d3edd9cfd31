//! The errors that are a constant plus Σ f(λ): the MSE, and its mean over the time.

use super::{Model, decay_moments};

#[derive(Clone, Copy, Debug)]
pub(crate) struct ModeSum {
    pub model: Model,
    /// Whether it is the mean from time 0 to the model's, which needs continuous time.
    pub is_averaged: bool,
    /// False with leaders.
    pub has_free_average: bool,
}

impl ModeSum {
    /// The error of the average itself, which no weights can reduce.
    pub(crate) fn constant(self) -> f64 {
        let share = if self.is_averaged { 0.5 } else { 1.0 };
        share * self.model.drift_if(self.has_free_average)
    }

    /// f
    pub(crate) fn term(self, eigenvalue: f64) -> f64 {
        if self.is_averaged {
            self.derivatives(eigenvalue)[0]
        } else {
            self.model.mode_error(eigenvalue)
        }
    }

    /// f, f′ and f″
    pub(crate) fn derivatives(self, eigenvalue: f64) -> [f64; 3] {
        if !self.is_averaged {
            return self.model.mode_derivatives(eigenvalue);
        }
        // f = ∫₀¹ [1 + α²t (1 − s)] e^{−2λts} ds
        let (time, noise) = (self.model.time(), self.model.drift());
        let moments = decay_moments(2.0 * eigenvalue * time);
        [0, 1, 2].map(|k| {
            (-2.0 * time).powi(k as i32) * (moments[k] + noise * (moments[k] - moments[k + 1]))
        })
    }
}
