//! The expected error for a symmetric Laplacian, mode by mode.
//!
//! With L = UΛUᵀ, the equation falls apart into one for each eigenvalue. The error is
//!
//! tr(C f(L)) + tr(Q g(L)),
//!
//! where f(λ) is the square of what is left of a start, and g(λ) is what a noise of variance 1 has
//! left. So a gradient costs one eigendecomposition, however many steps there are.
//!
//! Autograd differentiates the recursion in each eigenvalue. It must not differentiate U, which has
//! no derivative where eigenvalues repeat. By Daleckii and Krein, tr(M f(L)) has the gradient
//! U[(UᵀMU) ∘ f⁽¹⁾]Uᵀ instead, where f⁽¹⁾ holds the divided differences of f.

use anyhow::Result;
use tch::Tensor;

use super::Scheme;
use super::delayed::Delay;
use super::moments::Passage;
use crate::base::backend::Backend;

/// Eigenvalues count as equal if their difference, times the whole time, is below this.
const EQUAL: f64 = 1e-4;

/// f or g at each eigenvalue, with its derivative there.
pub(crate) struct Function {
    pub values: Tensor,
    pub slopes: Tensor,
}

/// The error at `time` for the `[n, n]` `laplacian` and noise of the `[n]` `variances`. The initial
/// error has the covariance FFᵀ for the `start_factor` F. `functions` gives f and g at eigenvalues.
pub(crate) fn expected_error(
    laplacian: &Tensor,
    start_factor: &Tensor,
    variances: &Tensor,
    time: f64,
    functions: impl FnOnce(&Tensor) -> Result<[Function; 2]>,
) -> Result<Tensor> {
    let constant = laplacian.f_detach()?;
    let (eigenvalues, vectors) = constant.f_linalg_eigh("L")?;
    let [of_start, of_noise] = functions(&eigenvalues)?;
    let rows = vectors.f_tr()?;

    let start_in_modes = rows.f_mm(start_factor)?;
    let starts = start_in_modes.f_mm(&start_in_modes.f_tr()?)?;
    let from_start = starts.f_diagonal(0, 0, 1)?.f_dot(&of_start.values)?;
    // Under link noise the variances depend on the weights, and autograd follows that here.
    let from_noise = vectors.f_square()?.f_mv(&of_noise.values)?.f_dot(variances)?;

    let noise = rows.f_mul(&variances.f_detach()?)?.f_mm(&vectors)?;
    let resolution = EQUAL / time;
    let by_start = starts.f_mul(&of_start.divided_differences(&eigenvalues, resolution)?)?;
    let by_noise = noise.f_mul(&of_noise.divided_differences(&eigenvalues, resolution)?)?;
    let gradient = vectors.f_mm(&by_start.f_add(&by_noise)?)?.f_mm(&rows)?;
    // This term is 0, and hands that gradient to autograd.
    let through_laplacian = laplacian.f_sub(&constant)?.f_mul(&gradient)?.f_sum(None)?;
    Ok(from_start.f_add(&from_noise)?.f_add(&through_laplacian)?)
}

/// f and g of the Euler–Maruyama recursion, whose steps each add a noise of variance 1.
pub(super) fn of_recursion(
    eigenvalues: &Tensor,
    scheme: Scheme,
    delay: Option<Delay>,
) -> Result<[Function; 2]> {
    let eigenvalues = eigenvalues.f_detach()?.f_set_requires_grad(true)?;
    let pulls = eigenvalues.f_mul_scalar(scheme.step)?;
    let (left_of_start, gathered_noise) = match delay {
        Some(delay) => delay.response_of_modes(&pulls, scheme.steps)?,
        None => {
            // Each mode is a network of one node.
            let transition = pulls.f_rsub_scalar(1.0)?.f_view([-1, 1, 1])?;
            let covariance = transition.f_ones_like()?;
            let whole = Passage { transition, covariance }.repeated(scheme.steps)?;
            (whole.transition.f_view([-1])?, whole.covariance.f_view([-1])?)
        }
    };
    let with_slopes = |values: Tensor| {
        // The noise of a single step does not depend on the eigenvalues, but autograd needs a path.
        let root = values.f_add(&pulls.f_mul_scalar(0.0)?)?;
        let slopes = Tensor::f_run_backward(&[root], &[&eigenvalues], true, false)?.remove(0);
        anyhow::Ok(Function { values: values.f_detach()?, slopes })
    };
    Ok([with_slopes(left_of_start.f_square()?)?, with_slopes(gathered_noise)?])
}

impl Function {
    /// From each value with its slope.
    pub(crate) fn on(backend: Backend, points: impl Iterator<Item = (f64, f64)>) -> Result<Self> {
        let (values, slopes): (Vec<_>, Vec<_>) = points.unzip();
        Ok(Self { values: backend.vector(&values)?, slopes: backend.vector(&slopes)? })
    }

    /// (f(λₖ) − f(λₗ))/(λₖ − λₗ) for all pairs, and f′ where the two are closer than `resolution`.
    fn divided_differences(&self, eigenvalues: &Tensor, resolution: f64) -> Result<Tensor> {
        let differences = |of: &Tensor| of.f_unsqueeze(1)?.f_sub(of);
        let distances = differences(eigenvalues)?;
        let quotients = differences(&self.values)?.f_div(&distances)?;
        let mean_slopes = self.slopes.f_unsqueeze(1)?.f_lerp(&self.slopes, 0.5)?;
        Ok(quotients.f_where_self(&distances.f_abs()?.f_gt(resolution)?, &mean_slopes)?)
    }
}
