//! Closed forms for consensus in rounds, where a mode of L with eigenvalue λ is multiplied by
//! μ = 1 − λ in each round.

use super::{Model, Spectrum};
use crate::base::vector::largest;

/// How far rounding can move an eigenvalue of a mixing matrix.
const ROUNDING: f64 = 2e-14;

/// μ = 1 − λ. One that rounding cannot tell from 0 or −1 is that.
pub(crate) fn multiplier(eigenvalue: f64) -> f64 {
    let multiplier = 1.0 - eigenvalue;
    [0.0, -1.0]
        .into_iter()
        .find(|exact| (multiplier - exact).abs() < ROUNDING)
        .unwrap_or(multiplier)
}

/// The largest |μ| between the eigenvalues λ₂ and λₙ.
pub(crate) fn rate(extremes: [f64; 2]) -> f64 {
    largest(extremes.map(|eigenvalue| multiplier(eigenvalue).abs()))
}

/// A value with its first two derivatives in λ.
type Jet = [f64; 3];

fn product([a, a1, a2]: Jet, [b, b1, b2]: Jet) -> Jet {
    [a * b, a1 * b + a * b1, a2 * b + 2.0 * a1 * b1 + a * b2]
}

/// μ^{2K} and Σ_{j<K} μ^{2j}, by doubling along the binary digits of K. Unlike the geometric
/// series' closed form, this does not cancel near μ = ±1.
pub(super) fn sums(eigenvalue: f64, rounds: usize) -> (Jet, Jet) {
    let multiplier = multiplier(eigenvalue);
    let square = [multiplier * multiplier, -2.0 * multiplier, 2.0];
    let plus = |left: Jet, right: Jet| [0, 1, 2].map(|k| left[k] + right[k]);
    let (mut power, mut sum) = ([1.0, 0.0, 0.0], [0.0; 3]);
    for digit in (0..usize::BITS - rounds.leading_zeros()).rev() {
        sum = plus(sum, product(power, sum));
        power = product(power, power);
        if rounds >> digit & 1 == 1 {
            sum = plus(sum, power);
            power = product(power, square);
        }
    }
    (power, sum)
}

/// The first number from 0 to `last` for which `holds`, which holds for all later ones too.
pub(crate) fn first(last: usize, holds: impl Fn(usize) -> bool) -> Option<usize> {
    let (mut early, mut late) = (0, Some(last).filter(|&last| holds(last))?);
    while early < late {
        let middle = early.midpoint(late);
        if holds(middle) { late = middle } else { early = middle + 1 }
    }
    Some(late)
}

/// No search looks past this round.
pub(super) const LAST_ROUND: usize = 1 << 50;

/// The round of the least MSE, if that is not after `last`. `trace` gives Σ_{i≥2} f(λᵢ).
///
/// A round adds α² + Σ (α² − 1 + μ²) μ^{2k}. As in continuous time, that changes sign once at most.
pub(super) fn best_round(
    alpha: f64,
    trace: impl Fn(&dyn Fn(f64) -> f64) -> f64,
    last: usize,
) -> Option<usize> {
    let noise = alpha * alpha;
    let change = |value: f64, round: usize| {
        let square = multiplier(value).powi(2);
        (noise - 1.0 + square) * square.powf(round as f64)
    };
    first(last, |round| noise + trace(&|value| change(value, round)) > 0.0)
}

impl Spectrum {
    /// ‖W − 11ᵀ/n‖₂ for W = I − L: the factor by which a round shrinks the slowest disagreement.
    /// The rounds converge if it is below 1.
    pub fn rate(&self) -> f64 {
        rate(self.extremes())
    }

    /// Σ 1/(1 − μ²) for W = I − L: the steady deviation from the average for α = 1. `None` unless
    /// the rounds converge.
    pub fn steady_deviation(&self) -> Option<f64> {
        let term = |value: &f64| (value * (2.0 - value)).recip();
        (self.rate() < 1.0).then(|| self.eigenvalues().iter().map(term).sum())
    }

    /// The round after which the MSE is least; `None` if it falls for ever.
    pub fn best_round(&self, alpha: f64) -> Option<usize> {
        best_round(alpha, |function| self.trace(function), LAST_ROUND)
    }

    /// ln MSE, which stays finite where the MSE underflows.
    pub(crate) fn log_mse(&self, model: Model) -> f64 {
        let rate = self.rate();
        if model.alpha() > 0.0 || rate == 0.0 {
            return self.mse(model).ln();
        }
        let share = |&value: &f64| (multiplier(value).abs() / rate).powf(2.0 * model.time());
        2.0 * model.time() * rate.ln() + self.eigenvalues().iter().map(share).sum::<f64>().ln()
    }
}
