//! The recursion's mean and covariance, which give its expected error without sampling.

use anyhow::Result;
use tch::{Reduction, Tensor};

use super::Scheme;
use crate::observer::{Observer, stop_if_cancelled};

/// A^N and Σ_N = α²η Σ_{k<N} Aᵏ(Aᵏ)ᵀ, both `[n, n]`, by doubling along the binary digits of N:
/// Σ_{2m} = Σ_m + A^m Σ_m (A^m)ᵀ and Σ_{m+1} = Σ_m + α²η A^m (A^m)ᵀ.
pub(crate) fn moments(
    scheme: Scheme,
    transition: &Tensor,
    identity: &Tensor,
) -> Result<(Tensor, Tensor)> {
    let (mut power, mut spread) = (transition.shallow_clone(), identity.shallow_clone());
    for digit in (0..scheme.steps.ilog2()).rev() {
        spread = spread.f_addmm(&power.f_mm(&spread)?, &power.f_tr()?)?;
        power = power.f_mm(&power)?;
        if scheme.steps >> digit & 1 == 1 {
            spread = spread.f_addmm(&power, &power.f_tr()?)?;
            power = power.f_mm(transition)?;
        }
    }
    Ok((power, spread.f_mul_scalar(scheme.kick * scheme.kick)?))
}

/// E‖x_N − γ1‖² = ‖A^N − 11ᵀ/n‖² + tr Σ_N, for initial values from N(0, I).
pub(crate) fn expected_error(
    scheme: Scheme,
    transition: &Tensor,
    identity: &Tensor,
) -> Result<Tensor> {
    let (power, covariance) = moments(scheme, transition, identity)?;
    let averaging = identity.f_full_like(1.0 / identity.size()[0] as f64)?;
    Ok(power.f_mse_loss(&averaging, Reduction::Sum)?.f_add(&covariance.f_trace()?)?)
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
