//! The recursion's mean and covariance, which give its expected error without sampling.

use anyhow::{Context, Result};
use tch::Tensor;

use super::Scheme;
use crate::base::observer::{Observer, stop_if_cancelled};

/// What a span of time does to the state: x ↦ Φx + noise of covariance Σ. Both are `[…, n, n]`.
pub(crate) struct Passage {
    pub transition: Tensor,
    pub covariance: Tensor,
}

impl Passage {
    /// This span, and then the `later` one: Φ′Φ, and Φ′ΣΦ′ᵀ + Σ′.
    pub(crate) fn then(&self, later: &Self) -> Result<Self> {
        let carried = later.transition.f_matmul(&self.covariance)?;
        Ok(Self {
            transition: later.transition.f_matmul(&self.transition)?,
            covariance: carried
                .f_matmul(&later.transition.f_transpose(-1, -2)?)?
                .f_add(&later.covariance)?,
        })
    }

    /// This span so many `times` over, by doubling along the binary digits of that count.
    pub(crate) fn repeated(&self, times: usize) -> Result<Self> {
        let mut whole = Self {
            transition: self.transition.shallow_clone(),
            covariance: self.covariance.shallow_clone(),
        };
        for digit in (0..times.ilog2()).rev() {
            whole = whole.then(&whole)?;
            if times >> digit & 1 == 1 {
                whole = whole.then(self)?;
            }
        }
        Ok(whole)
    }

    /// The spans of a `[P, n, n]` passage, one after the other.
    pub(crate) fn chained(&self) -> Result<Self> {
        let both = self.transition.f_unbind(0)?.into_iter().zip(self.covariance.f_unbind(0)?);
        let mut spans = both.map(|(transition, covariance)| Self { transition, covariance });
        let first = spans.next().context("there is no piece")?;
        spans.try_fold(first, |whole, span| whole.then(&span))
    }
}

/// E‖x_N − mean(x_N)‖² for a symmetric `transition` A without the constant vector, and N a power of
/// two. All powers then commute, so with B = A² a doubling takes two products:
/// S_{2m} = S_m + B^m S_m for S_m = Σ_{k<m} Bᵏ, and the error is tr B^N + α²η (tr S_N − 1).
pub(crate) fn expected_deviation(
    scheme: Scheme,
    transition: &Tensor,
    identity: &Tensor,
    observer: &dyn Observer,
) -> Result<Tensor> {
    let noise = scheme.kick * scheme.kick;
    let (mut power, mut sum) = (transition.f_mm(transition)?, identity.shallow_clone());
    for _ in 0..scheme.steps.ilog2() {
        stop_if_cancelled(observer)?;
        if noise > 0.0 {
            sum = sum.f_addmm(&power, &sum)?;
        }
        power = power.f_mm(&power)?;
        // Once the start is forgotten, further doublings change nothing. A GPU would wait to see that.
        if !power.device().is_cuda()
            && power.f_trace()?.f_double_value(&[])? < f64::max(1e-9 * noise, 1e-100)
        {
            break;
        }
    }
    Ok(power.f_trace()?.f_add(&sum.f_trace()?.f_sub_scalar(1.0)?.f_mul_scalar(noise)?)?)
}
