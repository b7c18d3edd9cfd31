//! Closed forms for dx = −Lx dt + α db and for its clocked twin x ← (I − L)x + αz, in f64.

mod analysis;
pub(crate) mod delay;
mod factored;
mod fit;
mod lanczos;
mod mode_sum;
mod modes;
mod quadrature;
pub(crate) mod rounds;
mod scope;
mod spectrum;
#[cfg(test)]
mod tests;

use anyhow::Result;

use crate::base::error::refuse;
use crate::network::sparse::poles::Poles;
pub(crate) use analysis::{Analysis, extremes};
pub(crate) use fit::MseFit;
pub(crate) use lanczos::largest_eigenvalue;
pub(crate) use mode_sum::ModeSum;
pub use modes::Modes;
pub(crate) use scope::Scope;
pub(crate) use spectrum::Spectral;
pub use spectrum::Spectrum;

/// The noise intensity α, and the time t or the round K at which the error is evaluated.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Model {
    alpha: f64,
    time: f64,
    is_clocked: bool,
}

impl Model {
    /// # Errors
    /// Unless both numbers are finite and not negative.
    pub fn new(alpha: f64, time: f64) -> Result<Self> {
        for (name, value) in [("alpha", alpha), ("time", time)] {
            if !(value.is_finite() && value >= 0.0) {
                refuse!("`{name}` is {value}; it must be a finite number ≥ 0");
            }
        }
        Ok(Self { alpha, time, is_clocked: false })
    }

    /// Consensus in rounds, x ← Wx + αz, evaluated after `rounds` of them. An edge's weight is then its
    /// entry of W, and the diagonal makes the rows sum to 1: W = I − L.
    ///
    /// # Errors
    /// Unless α is finite and not negative.
    pub fn in_rounds(alpha: f64, rounds: usize) -> Result<Self> {
        Ok(Self { is_clocked: true, ..Self::new(alpha, rounds as f64)? })
    }

    /// The number of rounds K; `None` in continuous time.
    pub fn rounds(self) -> Option<usize> {
        self.is_clocked.then_some(self.time as usize)
    }

    /// The noise intensity α.
    pub fn alpha(self) -> f64 {
        self.alpha
    }

    /// The time t, or the number of rounds.
    pub fn time(self) -> f64 {
        self.time
    }

    pub(crate) fn at(self, time: f64) -> Self {
        Self { time, ..self }
    }

    /// The poles that fit its functions of λ ≤ `top`, for these `scales` of time.
    /// In rounds a mode near λ = 2 is as slow as one near 0, so they are mirrored there.
    pub(crate) fn poles(self, scales: &[f64], top: f64) -> Poles {
        Poles::new(scales, top, self.is_clocked)
    }

    /// Fewer poles, for its own time and any λ.
    pub(crate) fn rough_poles(self) -> Poles {
        Poles::rough(&[2.0 * self.time], f64::INFINITY, self.is_clocked)
    }

    /// α²t: the error of the average itself, which no weights can reduce.
    pub(crate) fn drift(self) -> f64 {
        self.alpha * self.alpha * self.time
    }

    /// The same if the network `has_free_average`. With leaders there is no such error.
    pub(crate) fn drift_if(self, has_free_average: bool) -> f64 {
        if has_free_average { self.drift() } else { 0.0 }
    }

    /// θ(λ) = α² ∫₀ᵗ e^{−2λs} ds, or α² Σ_{j<K} μ^{2j}: the noise that a mode has gathered.
    pub(crate) fn variance(self, eigenvalue: f64) -> f64 {
        match self.rounds() {
            Some(count) => self.noise_of(rounds::sums(eigenvalue, count).1[0]),
            None => self.drift() * decay_moments(2.0 * eigenvalue * self.time)[0],
        }
    }

    /// e^{−2λt}: the share of a mode's initial error that is left.
    pub(crate) fn transient(self, eigenvalue: f64) -> f64 {
        if self.is_clocked {
            self.decay(eigenvalue).powi(2)
        } else {
            (-2.0 * eigenvalue * self.time).exp()
        }
    }

    /// e^{−λt}, or μᴷ for μ = 1 − λ: the factor on a mode's initial value.
    pub(crate) fn decay(self, eigenvalue: f64) -> f64 {
        if self.is_clocked {
            rounds::multiplier(eigenvalue).powf(self.time)
        } else {
            (-eigenvalue * self.time).exp()
        }
    }

    /// What the modes' errors approach, from Σ1/λ or in rounds from the steady deviation.
    fn settled(self, inverse_sum: Option<f64>, steady_deviation: Option<f64>) -> Option<f64> {
        let steady = if self.is_clocked { steady_deviation? } else { inverse_sum? / 2.0 };
        Some(self.alpha.powi(2) * steady)
    }

    /// α²·`sum`, which is 0 without noise even where the sum has overflowed.
    fn noise_of(self, sum: f64) -> f64 {
        if self.alpha > 0.0 { self.alpha * self.alpha * sum } else { 0.0 }
    }

    /// f(λ) = θ(λ) + e^{−2λt}, so that MSE(t) = α²t + Σ_{i≥2} f(λᵢ).
    pub(crate) fn mode_error(self, eigenvalue: f64) -> f64 {
        self.variance(eigenvalue) + self.transient(eigenvalue)
    }

    /// f, f′ and f″ at `eigenvalue`.
    pub(crate) fn mode_derivatives(self, eigenvalue: f64) -> [f64; 3] {
        if let Some(count) = self.rounds() {
            let (power, sum) = rounds::sums(eigenvalue, count);
            return [0, 1, 2].map(|k| power[k] + self.noise_of(sum[k]));
        }
        let moments = decay_moments(2.0 * eigenvalue * self.time);
        let transient = self.transient(eigenvalue);
        [0, 1, 2]
            .map(|k| (-2.0 * self.time).powi(k as i32) * (self.drift() * moments[k] + transient))
    }
}

/// ∫₀¹ sᵏ e^{−xs} ds for k from 0 to 3. The closed forms cancel near x = 0, where the series
/// Σⱼ (−x)ʲ / (j!·(j + k + 1)) takes over.
fn decay_moments(x: f64) -> [f64; 4] {
    if x.abs() < 0.5 {
        let (mut sums, mut term) = ([0.0; 4], 1.0);
        for j in 0..16 {
            sums = [0, 1, 2, 3].map(|k| sums[k] + term / (j + k + 1) as f64);
            term *= -x / (j + 1) as f64;
        }
        return sums;
    }
    let (zeroth, end) = (-(-x).exp_m1() / x, (-x).exp());
    let first = (zeroth - end) / x;
    let second = (2.0 * first - end) / x;
    [zeroth, first, second, (3.0 * second - end) / x]
}
