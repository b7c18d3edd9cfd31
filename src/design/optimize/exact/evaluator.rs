//! What the solver asks of the linear algebra: the merit's value, gradient and curvature.

use anyhow::Result;
use tch::Tensor;

use super::merit::{Merit, Spectral};
use crate::base::backend::{Backend, to_host};

pub(super) trait Evaluator {
    /// Factors the Laplacian of `weights`; `None` where that fails because the objective is infinite.
    fn factor(&self, merit: Merit, weights: &[f64]) -> Result<Option<Box<dyn Factors + '_>>>;

    /// Whether a product with the Hessian costs far less than a step, so that more of them pay.
    fn has_cheap_products(&self) -> bool {
        false
    }

    fn is_sparse(&self) -> bool {
        false
    }
}

/// The factors at one set of weights.
pub(super) trait Factors {
    fn spectral(&self) -> Spectral<'_>;

    fn accuracy(&self) -> Accuracy {
        Accuracy::default()
    }

    /// `merit` may be sharper than the one for which these factors were made.
    fn derivatives(&self, merit: Merit) -> Result<Derivatives<'_>>;
}

/// How far an evaluator can be off, in proportion to F = Σ f(λᵢ).
#[derive(Clone, Copy, Default)]
pub(super) struct Accuracy {
    /// In F.
    pub value: f64,
    /// In each entry of ∇F.
    pub slope: f64,
}

impl Accuracy {
    /// The computed `fall` of the tangent, raised by all that these errors can hide. No two
    /// feasible weights are further than `diameter` apart in the 1-norm. The value's error counts
    /// twice: in the bound, and in the value that is set against it.
    pub(super) fn charged(self, fall: f64, diameter: f64) -> f64 {
        (fall + self.slope * diameter + 2.0 * self.value) / (1.0 - self.value).max(0.0)
    }
}

/// A product with ∇²F/F, for F = e^φ.
pub(super) enum Curvature<'a> {
    OnSlices(Product<'a, [f64], Vec<f64>>),
    OnTensors(Backend, Product<'a, Tensor, Tensor>),
}

pub(super) type Product<'a, Direction, Image> = Box<dyn Fn(&Direction) -> Result<Image> + 'a>;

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
        let mut product = match &self.curvature {
            Curvature::OnSlices(times) => times(direction)?,
            Curvature::OnTensors(backend, times) => to_host(&times(&backend.vector(direction)?)?)?,
        };
        let along_gradient = crate::base::vector::dot(&self.gradient, direction);
        crate::base::vector::add_scaled(
            &mut product,
            -self.convexity * along_gradient,
            &self.gradient,
        );
        Ok(product)
    }
}
