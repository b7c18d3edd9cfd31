//! The objective as a function of the spectrum: the smooth merit that the solver descends, and how
//! its tangent bounds the true objective.
//!
//! The merit is φ(w) = ln Σ_{i≥2} f(λᵢ) for a convex f. The logarithm makes the method blind to the
//! scale of the weights and of the error.

use super::Objective;
use crate::base::vector::scaled;
use crate::model::theory::Model;
use crate::model::theory::rounds::{multiplier, rate};

/// Below e to this power, an MSE is 0 in f64.
const UNDERFLOW: f64 = -746.0;
/// Where it is, the solver goes on until the logarithms of value and bound agree to this share.
const UNDERFLOW_GAP: f64 = 1e-3;

#[derive(Clone, Copy, Debug)]
pub(super) enum Merit {
    /// f is the error of one mode.
    Mse(Model),
    /// f = 1/λ.
    InverseSum,
    /// f = 1/(1 − μ²), for μ = 1 − λ.
    SteadyDeviation,
    /// f = e^{−βλ}. As the sharpness β grows, −φ/β tends to λ₂. The MSE without noise is the case
    /// β = 2t, which is its `limit`; it too is approached by continuation from a small β.
    SoftMinimum { sharpness: f64, limit: Option<f64> },
    /// f = |μ|ᵖ, so that e^{φ/p} is a Schatten norm. As the sharpness p grows, that tends to the
    /// rate. The MSE of rounds without noise is the `limit` p = 2K.
    Norm { sharpness: f64, limit: Option<f64> },
}

/// What an evaluator knows of the spectrum at one point.
#[derive(Clone, Copy)]
pub(super) enum Spectral<'a> {
    Eigenvalues(&'a [f64]),
    /// Σ f(λᵢ) alone.
    Sum(f64),
}

impl<'a> Spectral<'a> {
    fn eigenvalues(self) -> &'a [f64] {
        if let Self::Eigenvalues(values) = self { values } else { &[] }
    }

    fn least(self) -> f64 {
        self.eigenvalues().first().copied().unwrap_or(f64::NAN)
    }

    fn rate(self) -> f64 {
        rate([self.least(), self.eigenvalues().last().copied().unwrap_or(f64::NAN)])
    }
}

impl Merit {
    pub(super) fn new(objective: Objective, model: Model) -> Self {
        let (is_clocked, limit) = (model.rounds().is_some(), Some(2.0 * model.time()));
        match objective {
            Objective::Amse if is_clocked => Self::SteadyDeviation,
            Objective::Amse => Self::InverseSum,
            Objective::Connectivity => Self::SoftMinimum { sharpness: 0.0, limit: None },
            Objective::Rate => Self::Norm { sharpness: 2.0, limit: None },
            Objective::Mse if model.drift() > 0.0 => Self::Mse(model),
            Objective::Mse if is_clocked => Self::Norm { sharpness: 2.0, limit },
            Objective::Mse => Self::SoftMinimum { sharpness: 0.0, limit },
        }
    }

    /// The merit that traces alone can give, without the extreme eigenvalues.
    pub(super) fn from_traces(objective: Objective, model: Model) -> Option<Self> {
        match (objective, Self::new(objective, model)) {
            (Objective::Mse, _) => Some(Self::Mse(model)),
            (Objective::Amse, Self::InverseSum) => Some(Self::InverseSum),
            (Objective::Amse | Objective::Connectivity | Objective::Rate, _) => None,
        }
    }

    pub(super) fn sharpness(self) -> f64 {
        match self {
            Self::SoftMinimum { sharpness, .. } | Self::Norm { sharpness, .. } => sharpness,
            _ => 0.0,
        }
    }

    /// The merit with the sharpness `wanted`, as far as it has one and its limit allows.
    pub(super) fn sharpened(mut self, wanted: f64) -> Self {
        if let Self::SoftMinimum { sharpness, limit } | Self::Norm { sharpness, limit } = &mut self
        {
            *sharpness = limit.map_or(wanted, |limit| wanted.min(limit));
        }
        self
    }

    /// The start of the continuation: a sharpness at which many modes still count.
    pub(super) fn at_start(self, point: Spectral) -> Self {
        match self {
            Self::Norm { .. } => self.sharpened((-2.0 / point.rate().ln()).max(2.0)),
            _ => self.sharpened(2.0 / point.least()),
        }
    }

    /// Whether one round leaves no disagreement, which no weights can better.
    pub(super) fn is_perfect(self, point: Spectral) -> bool {
        self.is_clocked() && point.rate() == 0.0
    }

    fn is_clocked(self) -> bool {
        match self {
            Self::Mse(model) => model.rounds().is_some(),
            other => matches!(other, Self::SteadyDeviation | Self::Norm { .. }),
        }
    }

    /// f, f′ and f″ at each eigenvalue, in a unit whose logarithm is returned with them.
    pub(super) fn terms(self, eigenvalues: &[f64]) -> (Vec<[f64; 3]>, f64) {
        let point = Spectral::Eigenvalues(eigenvalues);
        let (least, rate, sharpness) = (point.least(), point.rate(), self.sharpness());
        let term = |&value: &f64| match self {
            Self::Mse(model) => model.mode_derivatives(value),
            Self::InverseSum => [1.0 / value, -1.0 / value.powi(2), 2.0 / value.powi(3)],
            // 1/(1 − μ²) = (1/λ + 1/(2 − λ))/2
            Self::SteadyDeviation => {
                let (near, far) = (value.recip(), (2.0 - value).recip());
                [(near + far) / 2.0, (far * far - near * near) / 2.0, near.powi(3) + far.powi(3)]
            }
            Self::SoftMinimum { .. } => {
                let share = (sharpness * (least - value)).exp();
                [share, -sharpness * share, sharpness * sharpness * share]
            }
            Self::Norm { .. } => {
                let ratio = multiplier(value) / rate;
                let base = ratio.abs().powf(sharpness - 2.0);
                [
                    base * ratio * ratio,
                    -sharpness * base * ratio / rate,
                    sharpness * (sharpness - 1.0) * base / (rate * rate),
                ]
            }
        };
        let log_unit = match self {
            Self::SoftMinimum { .. } => -sharpness * least,
            Self::Norm { .. } => sharpness * rate.ln(),
            _ => 0.0,
        };
        (eigenvalues.iter().map(term).collect(), log_unit)
    }

    /// The largest c for which ∇²F/F − c·∇φ∇φᵀ is sure to be positive semidefinite, where F = e^φ.
    /// Newton's method takes that for the Hessian of φ, which it is for c = 1.
    ///
    /// In continuous time f is a mixture of exponentials, so φ itself is convex. In rounds it is
    /// not, and by Cauchy–Schwarz c = Σf / Σ(f′²/f″) will do.
    pub(super) fn convexity(self, terms: &[[f64; 3]]) -> f64 {
        let ratios =
            terms.iter().filter(|term| term[2] > 0.0).map(|term| term[1] * (term[1] / term[2]));
        let most = terms.iter().map(|term| term[0]).sum::<f64>() / ratios.sum::<f64>();
        match self.is_clocked() {
            true if terms.is_empty() => 0.0,
            true => most.min(1.0),
            false => 1.0,
        }
    }

    /// φ
    pub(super) fn value(self, point: Spectral) -> f64 {
        match point {
            Spectral::Sum(sum) => sum.ln(),
            Spectral::Eigenvalues(values) => {
                let (terms, log_unit) = self.terms(values);
                log_unit + terms.iter().map(|term| term[0]).sum::<f64>().ln()
            }
        }
    }

    /// The logarithm of the true objective, so arranged that less is better: ln MSE, −ln λ₂,
    /// −ln(1 − rate). It is infinite or NaN where the objective is not defined.
    pub(super) fn cost(self, point: Spectral) -> f64 {
        match self {
            Self::Mse(model) => (model.drift() + self.value(point).exp()).ln(),
            Self::SteadyDeviation if point.rate() >= 1.0 => f64::INFINITY,
            Self::InverseSum | Self::SteadyDeviation => self.value(point),
            Self::SoftMinimum { limit: None, .. } => -point.least().ln(),
            Self::Norm { limit: None, .. } => -(-point.rate()).ln_1p(),
            Self::Norm { .. } if point.rate() == 0.0 => f64::NEG_INFINITY,
            Self::SoftMinimum { limit: Some(limit), .. }
            | Self::Norm { limit: Some(limit), .. } => self.sharpened(limit).value(point),
        }
    }

    /// A lower bound on the cost of all feasible weights w′, given that ∇φ·(w′ − w) ≥ −`fall` for
    /// each of them. `slope` is ∇φ·w.
    pub(super) fn cost_bound(self, point: Spectral, slope: f64, fall: f64) -> f64 {
        // The rounding in the cost and the slope is charged to the bound.
        let power = match self {
            Self::Mse(model) if self.is_clocked() => 2.0 * model.time(),
            Self::Norm { sharpness, .. } => sharpness,
            _ => 0.0,
        };
        let fall = fall + 1e-14 * (1.0 + slope.abs() + power);
        match self {
            // Here only F = e^φ is convex, and lies above its tangent.
            Self::Mse(model) if self.is_clocked() => {
                (model.drift() + self.value(point).exp() * (1.0 - fall).max(0.0)).ln()
            }
            Self::Mse(model) => (model.drift() + (self.value(point) - fall).exp()).ln(),
            Self::InverseSum | Self::SteadyDeviation => self.value(point) - fall,
            // ∇φ·w′ = −β tr(Y L′) for the density matrix Y ∝ e^{−βL}, and λ₂(L′) ≤ tr(Y L′).
            Self::SoftMinimum { sharpness, limit: None } => -((fall - slope) / sharpness).ln(),
            // Gibbs: ln tr e^{−2tL′} ≥ −2t·tr(Y L′) + the entropy of Y.
            Self::SoftMinimum { sharpness, limit: Some(limit) } => {
                let entropy: f64 =
                    self.shares(point).iter().filter(|&&p| p > 0.0).map(|p| -p * p.ln()).sum();
                limit / sharpness * (slope - fall) + entropy
            }
            // Hölder: ‖W′‖_P·‖Y‖_Q ≥ tr(Y W′) ≥ 1 − fall/p, for Y = sign(W)|W|^{p−1}/tr|W|ᵖ and 1/P + 1/Q = 1.
            Self::Norm { sharpness, limit } => {
                let dual_power = limit.map_or(1.0, |limit| limit / (limit - 1.0));
                let terms = self.terms(point.eigenvalues()).0;
                let total = sharpness * terms.iter().map(|term| term[0]).sum::<f64>();
                let powers: f64 =
                    terms.iter().map(|term| (term[1].abs() / total).powf(dual_power)).sum();
                let log_norm = (-(fall / sharpness).min(1.0)).ln_1p() - powers.ln() / dual_power;
                limit.map_or_else(|| -(-log_norm.exp_m1()).ln(), |limit| limit * log_norm)
            }
        }
    }

    fn shares(self, point: Spectral) -> Vec<f64> {
        let shares: Vec<f64> =
            self.terms(point.eigenvalues()).0.iter().map(|term| term[0]).collect();
        scaled(&shares, shares.iter().sum::<f64>().recip())
    }

    /// The objective that has this `cost`.
    pub(super) fn objective(self, cost: f64) -> f64 {
        match self {
            Self::SoftMinimum { limit: None, .. } => (-cost).exp(),
            Self::Norm { limit: None, .. } => 0.0 - (-cost).exp_m1(),
            _ => cost.exp(),
        }
    }

    /// |value − bound| / value, where for the rate the value is 1 − rate.
    pub(super) fn gap(self, cost: f64, bound: f64) -> f64 {
        let distance = (cost - bound).max(0.0);
        match self {
            Self::SoftMinimum { limit: None, .. } | Self::Norm { limit: None, .. } => {
                distance.exp_m1()
            }
            // Value and bound are both 0 in f64, long before the weights are good.
            Self::Norm { .. } if cost < UNDERFLOW => {
                Some((distance / -cost).min(1.0)).filter(|&gap| gap > UNDERFLOW_GAP).unwrap_or(0.0)
            }
            _ => -(-distance).exp_m1(),
        }
    }
}
