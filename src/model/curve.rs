//! The error over the rounds or over time, of which one point is the result.

use crate::base::evaluation::{Basis, Evaluation, Quantity};
use crate::model::monte_carlo::MseSample;
use crate::model::monte_carlo::Tail;

#[derive(Clone, Debug)]
pub(crate) struct Curve {
    /// For the lag, each sample is the sum of the errors so far.
    pub quantity: Quantity,
    /// It ends early, or is empty, if the time ran out.
    pub samples: Vec<MseSample>,
    /// Of the paths' errors at the target; `None` where the curve is exact.
    pub tail: Option<Tail>,
    /// The round or the time at which the error counts.
    pub target: f64,
    /// Whether it is a sum that was still growing there.
    pub is_lower_bound: bool,
    /// An error below this is rounding.
    pub resolution: f64,
}

impl Curve {
    /// An exact curve without any samples yet.
    pub(crate) fn empty(quantity: Quantity, target: f64) -> Self {
        Self {
            quantity,
            samples: Vec::new(),
            tail: None,
            target,
            is_lower_bound: false,
            resolution: 0.0,
        }
    }

    /// `None` if the time ran out before the target.
    pub(crate) fn result(&self) -> Option<Evaluation> {
        self.at(self.target)
    }

    pub(crate) fn at(&self, time: f64) -> Option<Evaluation> {
        let sample =
            self.samples.iter().find(|sample| (sample.time - time).abs() <= 1e-12 * time)?;
        let basis = Basis::of(self.tail.map(|_| sample.standard_error));
        let evaluation = Evaluation::new(self.quantity, sample.mse, basis);
        Some(evaluation.lower_bound_if(self.is_lower_bound).resolved_to(self.resolution))
    }
}

impl Evaluation {
    /// As the library gives an error at this `time`.
    pub(crate) fn as_sample(self, time: f64) -> MseSample {
        MseSample { time, mse: self.value, standard_error: self.standard_error().unwrap_or(0.0) }
    }
}

/// The least MSE that values in f64 show on so many `nodes`, as a power of ten.
pub(crate) fn resolution_of_values(nodes: usize) -> f64 {
    power_of_ten_above(1e3 * nodes as f64 * f64::EPSILON.powi(2))
}

/// Second moments hold squares, so their rounding is not squared again.
pub(crate) fn resolution_of_moments(nodes: usize) -> f64 {
    power_of_ten_above(4.0 * nodes as f64 * f64::EPSILON)
}

fn power_of_ten_above(value: f64) -> f64 {
    format!("1e{}", value.log10().ceil()).parse().unwrap_or(value)
}
