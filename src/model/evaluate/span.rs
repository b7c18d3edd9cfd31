//! What a span of time does to the error, for any weights without a delay. The error's second moment
//! follows P′ = −AP − PAᵀ + Q, where A is the drift.
//!
//! Van Loan's exponential solves that over a short step. Over a long one it would overflow, so the
//! step is doubled instead. Autograd can differentiate all of it.

use anyhow::{Context, Result};
use tch::Tensor;

use crate::base::backend::Backend;
use crate::model::recursion::moments::Passage;
use crate::model::system::{LeadersOnDevice, NoiseOnDevice, System, drift};

/// The step times the bound on the spectrum. With so many terms the series is then exact in f64.
const SHORT: f64 = 0.125;
const TERMS: usize = 11;
/// More doublings than this would take a product of time and weights above 1e120.
const MOST_DOUBLINGS: u32 = 400;
/// A mode that is 2 to this power slower than the fastest counts as one that never settles.
const DOUBLINGS_TO_SETTLE: usize = 56;

pub(super) struct Span {
    pub passage: Passage,
    /// `[n, 1]`: 1 − Φ1, what a constant state loses to the leaders. `None` without them.
    leak: Option<Tensor>,
    /// `None` unless it was asked for.
    integral: Option<Integral>,
}

/// ∫ tr P ds over a span is tr(G P(0)) + c.
struct Integral {
    /// G = ∫ ΦᵀΦ ds
    of_start: Tensor,
    /// c
    of_noise: Tensor,
}

/// Σₖ 𝓛ᵏ `source` · j!/(k + j)! for 𝓛X = BX + XBᵀ, with B = `pull` and j = `order`, by Horner's rule.
fn series(pull: &Tensor, source: &Tensor, order: usize) -> Result<Tensor> {
    let mut sum = source.shallow_clone();
    for term in (1..=TERMS).rev() {
        let half = pull.f_mm(&sum)?;
        sum = half.f_add(&half.f_tr()?)?.f_div_scalar((term + order) as f64)?.f_add(source)?;
    }
    Ok(sum)
}

impl Span {
    /// So much `time` under the `[n, n]` `laplacian`. No eigenvalue of the drift is above `bound`.
    pub(super) fn of(
        system: &System,
        laplacian: &Tensor,
        time: f64,
        bound: f64,
        has_integral: bool,
    ) -> Result<Self> {
        let doublings = ((time * bound / SHORT).log2().ceil().max(0.0) as u32).min(MOST_DOUBLINGS);
        let mut span =
            Self::short(system, laplacian, time / 2f64.powi(doublings as i32), has_integral)?;
        for _ in 0..doublings {
            span = span.then(&span)?;
        }
        Ok(span)
    }

    fn short(system: &System, laplacian: &Tensor, step: f64, has_integral: bool) -> Result<Self> {
        let backend = Backend::of(laplacian)?;
        let leaders = LeadersOnDevice::of(system, backend)?;
        let pull = drift(laplacian, leaders.as_ref())?.f_mul_scalar(-step)?;
        let variances = NoiseOnDevice::for_matrices(&[system], backend)?.variances(laplacian)?;
        let source = variances.f_mul_scalar(step)?.f_diag(0)?;
        let identity = Tensor::f_eye(system.graph.node_count() as i64, backend.options())?;

        // (Φ − I) over the pull, by Horner's rule.
        let mut quotient = identity.shallow_clone();
        for term in (2..=TERMS).rev() {
            quotient = pull.f_mm(&quotient)?.f_div_scalar(term as f64)?.f_add(&identity)?;
        }
        let leak = |leaders: LeadersOnDevice| {
            anyhow::Ok(quotient.f_mm(&leaders.leaks(laplacian)?)?.f_mul_scalar(step)?)
        };
        let integral = || {
            anyhow::Ok(Integral {
                of_start: series(&pull.f_tr()?, &identity.f_mul_scalar(step)?, 1)?,
                of_noise: series(&pull, &source, 2)?.f_trace()?.f_mul_scalar(step / 2.0)?,
            })
        };
        Ok(Self {
            passage: Passage {
                transition: identity.f_addmm(&pull, &quotient)?,
                covariance: series(&pull, &source, 1)?,
            },
            leak: leaders.map(leak).transpose()?,
            integral: has_integral.then(integral).transpose()?,
        })
    }

    /// This span, and then the `later` one.
    pub(super) fn then(&self, later: &Self) -> Result<Self> {
        let mut passage = self.passage.then(&later.passage)?;
        let both = self.leak.as_ref().zip(later.leak.as_ref());
        let leak = both
            .map(|(first, second)| second.f_addmm(&later.passage.transition, first))
            .transpose()?;

        // Each doubling would double the rounding in the rows' sums, and drown the slow modes. So the
        // diagonal is set from those sums, which are known.
        let mut sums = passage.transition.f_sum_dim_intlist(1, false, None)?;
        if let Some(leak) = &leak {
            sums = sums.f_add(&leak.f_view([-1])?)?;
        }
        passage.transition = passage.transition.f_add(&sums.f_rsub_scalar(1.0)?.f_diag(0)?)?;

        let Passage { transition, covariance } = &self.passage;
        let joined = |(first, second): (&Integral, &Integral)| {
            let carried = second.of_start.f_mul(covariance)?.f_sum(None)?;
            anyhow::Ok(Integral {
                of_start: first
                    .of_start
                    .f_addmm(&transition.f_tr()?, &second.of_start.f_mm(transition)?)?,
                of_noise: first.of_noise.f_add(&second.of_noise)?.f_add(&carried)?,
            })
        };
        let integral =
            self.integral.as_ref().zip(later.integral.as_ref()).map(joined).transpose()?;
        Ok(Self { passage, leak, integral })
    }

    /// From time 0 to the model's, under the `[P, n, n]` `laplacians` of its pieces.
    pub(super) fn whole(
        system: &System,
        laplacians: &Tensor,
        bound: f64,
        has_integral: bool,
    ) -> Result<Self> {
        let pieces = laplacians.f_unbind(0)?;
        let time = system.model.time() / pieces.len() as f64;
        let mut spans =
            pieces.iter().map(|piece| Self::of(system, piece, time, bound, has_integral));
        let first = spans.next().context("there is no piece")??;
        spans.try_fold(first, |whole, span| whole.then(&span?))
    }

    /// `[n]`: each node's error at the end, for an initial error with the covariance FFᵀ.
    pub(super) fn node_errors(&self, factor: &Tensor) -> Result<Tensor> {
        let left =
            self.passage.transition.f_mm(factor)?.f_square()?.f_sum_dim_intlist(1, false, None)?;
        Ok(left.f_add(&self.passage.covariance.f_diagonal(0, 0, 1)?)?)
    }

    /// ∫ tr P ds, for the same initial error.
    pub(super) fn integral(&self, factor: &Tensor) -> Result<Tensor> {
        let Integral { of_start, of_noise } =
            self.integral.as_ref().context("there is no integral")?;
        Ok(of_start.f_mm(factor)?.f_mul(factor)?.f_sum(None)?.f_add(of_noise)?)
    }
}

/// The steady error, which solves a Lyapunov equation. The span is doubled until the start is
/// forgotten (Smith's method). The error is infinite if that never happens.
pub(super) fn steady(system: &System, laplacian: &Tensor, bound: f64) -> Result<Tensor> {
    let uncounted = system.grounded(&system.graph).uncounted_projector(Backend::of(laplacian)?)?;
    let counted = |matrix: &Tensor| anyhow::Ok(matrix.f_sub(&uncounted.f_mm(matrix)?)?);

    let mut span = Span::short(system, laplacian, SHORT / bound.max(f64::MIN_POSITIVE), false)?;
    for _ in 0..DOUBLINGS_TO_SETTLE {
        span = span.then(&span)?;
        let Passage { transition, covariance } = &mut span.passage;
        *covariance = counted(&counted(covariance)?.f_tr()?)?;
        if counted(transition)?.f_square()?.f_sum(None)?.f_double_value(&[])? < 1e-16 {
            return Ok(covariance.f_trace()?);
        }
    }
    Ok(span.passage.covariance.f_trace()?.f_add_scalar(f64::INFINITY)?)
}
