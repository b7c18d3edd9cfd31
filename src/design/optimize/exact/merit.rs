//! The objective as a function of the spectrum: the smooth merit that the solver descends, and how
//! its tangent bounds the true objective.
//!
//! The merit is φ(w) = ln Σ_{i≥2} f(λᵢ) for a convex f. The logarithm makes the method blind to the
//! scale of the weights and of the error.

use super::Objective;
use crate::base::vector::{dot, scaled};
use crate::design::problem::{Budget, Problem};
use crate::model::system::{Form, Measure, System};
use crate::model::theory::delay::steady_variance;
use crate::model::theory::rounds::{multiplier, rate};
use crate::model::theory::{ModeSum, Model};

/// Below e to this power, an MSE is 0 in f64.
const UNDERFLOW: f64 = -746.0;
/// Where it is, the solver goes on until the logarithms of value and bound agree to this share.
const UNDERFLOW_GAP: f64 = 1e-3;

#[derive(Clone, Copy, Debug)]
pub(super) enum Merit {
    /// f is the error of one mode.
    Mse(ModeSum),
    /// f = 1/λ. The objective is so many times the sum.
    InverseSum(f64),
    /// f is the steady variance of a mode under the `delay`. The objective is `noise` times the sum.
    Delayed { delay: f64, noise: f64 },
    /// The steady error ½ tr QL⁺. It is no function of the spectrum, so `coherence` evaluates it.
    Coherence,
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

fn mode_sum(objective: Objective, problem: &Problem) -> ModeSum {
    ModeSum {
        model: problem.model(),
        is_averaged: objective == Objective::TimeAverage,
        has_free_average: !problem.system().is_ok_and(|system| system.ground.is_some()),
    }
}

impl Merit {
    /// `None` unless `objective` is known to be convex on `problem`.
    pub(super) fn of(objective: Objective, problem: &Problem) -> Option<Self> {
        let model = problem.model();
        let Ok(system) = problem.system() else {
            return Self::in_rounds(objective, model).filter(|_| problem.has_closed_forms());
        };
        // The set of signed weights is bounded by an argument that holds for the paper's problems alone.
        let is_papers = system.form() == Form::Papers
            && objective.measure().is_none_or(|it| it == Measure::Mse);
        let measured =
            System { measure: objective.measure().unwrap_or(Measure::Mse), ..system.clone() };
        if !measured.is_convex()
            || *problem.budget() == Budget::Free
            || (system.is_signed && !is_papers)
        {
            return None;
        }
        let noise = model.alpha().powi(2);
        Some(match objective {
            Objective::Amse => Self::InverseSum(1.0),
            Objective::Connectivity => Self::SoftMinimum { sharpness: 0.0, limit: None },
            Objective::Mse if noise == 0.0 => {
                Self::SoftMinimum { sharpness: 0.0, limit: Some(2.0 * model.time()) }
            }
            Objective::Mse | Objective::TimeAverage => Self::Mse(mode_sum(objective, problem)),
            Objective::Steady if system.delay > 0.0 => Self::Delayed { delay: system.delay, noise },
            Objective::Steady if system.noise.is_papers() => Self::InverseSum(noise / 2.0),
            Objective::Steady => Self::Coherence,
            Objective::Rate | Objective::WorstNode => return None,
        })
    }

    fn in_rounds(objective: Objective, model: Model) -> Option<Self> {
        Some(match objective {
            Objective::Amse => Self::SteadyDeviation,
            Objective::Rate => Self::Norm { sharpness: 2.0, limit: None },
            Objective::Mse if model.drift() > 0.0 => {
                Self::Mse(ModeSum { model, is_averaged: false, has_free_average: true })
            }
            Objective::Mse => Self::Norm { sharpness: 2.0, limit: Some(2.0 * model.time()) },
            Objective::Connectivity
            | Objective::Steady
            | Objective::TimeAverage
            | Objective::WorstNode => return None,
        })
    }

    /// The merit that traces alone can give, without the extreme eigenvalues.
    pub(super) fn from_traces(objective: Objective, problem: &Problem) -> Option<Self> {
        match Self::of(objective, problem)? {
            _ if objective == Objective::Mse => Some(Self::Mse(mode_sum(objective, problem))),
            merit @ (Self::Mse(_) | Self::InverseSum(_)) => Some(merit),
            _ => None,
        }
    }

    /// Whether larger weights can be worse in continuous time.
    pub(super) fn may_rise_with_weights(self) -> bool {
        matches!(self, Self::Delayed { .. } | Self::Coherence)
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
            Self::Mse(sum) => sum.model.rounds().is_some(),
            other => matches!(other, Self::SteadyDeviation | Self::Norm { .. }),
        }
    }

    /// f, f′ and f″ at each eigenvalue, in a unit whose logarithm is returned with them.
    pub(super) fn terms(self, eigenvalues: &[f64]) -> (Vec<[f64; 3]>, f64) {
        let point = Spectral::Eigenvalues(eigenvalues);
        let (least, rate, sharpness) = (point.least(), point.rate(), self.sharpness());
        let term = |&value: &f64| match self {
            Self::Mse(sum) => sum.derivatives(value),
            Self::Delayed { delay, .. } => steady_variance(value, delay),
            Self::InverseSum(_) | Self::Coherence => {
                [1.0 / value, -1.0 / value.powi(2), 2.0 / value.powi(3)]
            }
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
    /// In continuous time ln f is convex, and so is φ itself. In rounds it is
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
            Self::Mse(sum) => (sum.constant() + self.value(point).exp()).ln(),
            Self::SteadyDeviation if point.rate() >= 1.0 => f64::INFINITY,
            Self::InverseSum(_)
            | Self::SteadyDeviation
            | Self::Delayed { .. }
            | Self::Coherence => self.value(point),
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
            Self::Mse(sum) if self.is_clocked() => 2.0 * sum.model.time(),
            Self::Norm { sharpness, .. } => sharpness,
            _ => 0.0,
        };
        let fall = fall + 1e-14 * (1.0 + slope.abs() + power);
        match self {
            // Here only F = e^φ is convex, and lies above its tangent.
            Self::Mse(sum) if self.is_clocked() => {
                (sum.constant() + self.value(point).exp() * (1.0 - fall).max(0.0)).ln()
            }
            Self::Coherence => self.value(point) + (-fall.min(1.0)).ln_1p(),
            Self::Mse(sum) => (sum.constant() + (self.value(point) - fall).exp()).ln(),
            Self::InverseSum(_) | Self::SteadyDeviation | Self::Delayed { .. } => {
                self.value(point) - fall
            }
            // ∇φ·(w′ − w) = −β tr(Y(L′ − L)) for the density matrix Y ∝ e^{−βL}, and λ₂(L′) ≤ tr(Y L′).
            Self::SoftMinimum { sharpness, limit: None } => {
                -(fall / sharpness + self.mean_eigenvalue(point)).ln()
            }
            // Gibbs: ln tr e^{−2tL′} ≥ −2t·tr(Y L′) + the entropy of Y.
            Self::SoftMinimum { sharpness, limit: Some(limit) } => {
                let entropy: f64 =
                    self.shares(point).iter().filter(|&&p| p > 0.0).map(|p| -p * p.ln()).sum();
                entropy - limit * (fall / sharpness + self.mean_eigenvalue(point))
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

    /// tr(Y L)
    fn mean_eigenvalue(self, point: Spectral) -> f64 {
        dot(&self.shares(point), point.eigenvalues())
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
            Self::InverseSum(unit) | Self::Delayed { noise: unit, .. } => unit * cost.exp(),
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
