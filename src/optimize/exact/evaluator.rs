//! What the solver asks of the linear algebra: the merit's value, gradient and curvature.

use anyhow::Result;

use super::merit::{Merit, Spectral};

pub(super) trait Evaluator {
    /// Factors the Laplacian of `weights`; `None` where that fails because the objective is infinite.
    fn factor(&self, merit: Merit, weights: &[f64]) -> Result<Option<Box<dyn Factors + '_>>>;
}

/// The factors at one set of weights.
pub(super) trait Factors {
    fn spectral(&self) -> Spectral<'_>;

    /// `merit` may be sharper than the one for which these factors were made.
    fn derivatives(&self, merit: Merit) -> Result<Derivatives<'_>>;
}

/// A product with ∇²F/F, for F = e^φ.
pub(super) type Curvature<'a> = Box<dyn Fn(&[f64]) -> Result<Vec<f64>> + 'a>;

/// The second-order model of the merit φ at one point, in the edge weights.
pub(super) struct Derivatives<'a> {
    pub gradient: Vec<f64>,
    /// An estimate of the Hessian's diagonal, for the preconditioner.
    pub diagonal: Vec<f64>,
    pub curvature: Curvature<'a>,
    /// See [`Merit::convexity`].
    pub convexity: f64,
}

impl Derivatives<'_> {
    pub(super) fn hessian_times(&self, direction: &[f64]) -> Result<Vec<f64>> {
        let mut product = (self.curvature)(direction)?;
        let along_gradient = crate::vector::dot(&self.gradient, direction);
        crate::vector::add_scaled(&mut product, -self.convexity * along_gradient, &self.gradient);
        Ok(product)
    }
}
