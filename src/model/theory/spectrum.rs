//! What the Laplacian's eigenvalues alone determine.

use anyhow::Result;
use tch::Tensor;

use super::Model;
use crate::base::backend::{Backend, to_host};
use crate::base::vector::largest;
use crate::network::graph::{Graph, Ground};

/// The eigenvalues λ₂ ≤ … ≤ λₙ of a Laplacian on the vectors that sum to zero.
///
/// The mean squared errors assume initial values drawn from N(0, I), as the paper does.
#[derive(Clone, Debug)]
pub struct Spectrum {
    eigenvalues: Vec<f64>,
    /// False for a grounded Laplacian, of which this holds all eigenvalues.
    pub(super) has_free_average: bool,
}

/// What a run reports of the eigenvalues, as far as it is known.
#[derive(Clone, Copy)]
pub(crate) struct Spectral {
    /// λ₂
    pub least: Option<f64>,
    /// λₙ
    pub largest: f64,
    /// Σ1/λ
    pub inverse_sum: Option<f64>,
}

/// L with the modes that do not count lifted above all others. They can then be dropped as
/// the last ones, even where λ₂ is zero or negative.
pub(super) fn deflated(graph: &Graph, weights: &[f64], backend: Backend) -> Result<Tensor> {
    let n = graph.node_count() as f64;
    Spectrum::ensure_memory(graph, backend)?;
    backend.tune_threads(4.0 * n.powi(3));
    let magnitudes: Vec<f64> = weights.iter().map(|weight| weight.abs()).collect();
    let largest_gain = graph.ground().map_or(0.0, Ground::largest_finite_gain);
    let above_all = 3.0 * (largest(graph.node_sums(&magnitudes)) + largest_gain);
    graph.laplacian(weights, if above_all > 0.0 { above_all } else { 1.0 }, backend)
}

impl Spectrum {
    /// Computes the spectrum of `graph`, in time n³.
    ///
    /// # Errors
    /// If an n×n matrix does not fit in memory.
    pub fn of(graph: &Graph, backend: Backend) -> Result<Self> {
        Self::from_deflated(
            graph,
            &deflated(graph, graph.weights(), backend)?.f_linalg_eigvalsh("L")?,
        )
    }

    pub(crate) fn ensure_memory(graph: &Graph, backend: Backend) -> Result<()> {
        let entries = (graph.node_count() as f64).powi(2);
        backend.ensure_memory(48.0 * entries, "this eigendecomposition", "use a smaller network")
    }

    pub(super) fn from_deflated(graph: &Graph, eigenvalues: &Tensor) -> Result<Self> {
        let mut eigenvalues = to_host(eigenvalues)?;
        let rounding = 16.0 * f64::EPSILON * eigenvalues.last().copied().unwrap_or_default();
        eigenvalues.truncate(graph.node_count() - graph.uncounted());
        eigenvalues
            .iter_mut()
            .filter(|value| value.abs() < rounding)
            .for_each(|value| *value = 0.0);
        Ok(Self { eigenvalues, has_free_average: graph.has_free_average() })
    }

    /// λ₂, …, λₙ in rising order. One that rounding cannot tell from zero is zero.
    pub fn eigenvalues(&self) -> &[f64] {
        &self.eigenvalues
    }

    /// λ₂, the rate at which the noiseless system agrees.
    pub fn algebraic_connectivity(&self) -> f64 {
        self.eigenvalues[0]
    }

    /// λₙ. The Euler–Maruyama recursion is stable for steps below 2/λₙ.
    pub fn largest_eigenvalue(&self) -> f64 {
        self.eigenvalues[self.eigenvalues.len() - 1]
    }

    pub(crate) fn spectral(&self) -> Spectral {
        Spectral {
            least: Some(self.algebraic_connectivity()),
            largest: self.largest_eigenvalue(),
            inverse_sum: self.inverse_eigenvalue_sum(),
        }
    }

    pub(crate) fn extremes(&self) -> [f64; 2] {
        [self.algebraic_connectivity(), self.largest_eigenvalue()]
    }

    /// Σ_{i≥2} f(λᵢ)
    pub(super) fn trace(&self, function: &dyn Fn(f64) -> f64) -> f64 {
        self.eigenvalues.iter().map(|&value| function(value)).sum()
    }

    /// False if negative weights make some disagreement grow without bound.
    pub fn is_positive_semidefinite(&self) -> bool {
        self.algebraic_connectivity() >= 0.0
    }

    /// Σ_{i≥2} 1/λᵢ, the Kirchhoff index over n. `None` unless λ₂ > 0.
    pub fn inverse_eigenvalue_sum(&self) -> Option<f64> {
        (self.algebraic_connectivity() > 0.0)
            .then(|| self.eigenvalues.iter().map(|x| x.recip()).sum())
    }

    /// MSE(t) = α²t + Σ_{i≥2} [α²(1 − e^{−2λᵢt})/(2λᵢ) + e^{−2λᵢt}]. In rounds it is
    /// α²K + Σ_{i≥2} [α² Σ_{j<K} μᵢ^{2j} + μᵢ^{2K}], with μ = 1 − λ.
    pub fn mse(&self, model: Model) -> f64 {
        model.drift_if(self.has_free_average) + self.trace(&|value| model.mode_error(value))
    }

    /// AMSE(t) = α²t + (α²/2) Σ_{i≥2} 1/λᵢ, which MSE(t) approaches. `None` unless λ₂ > 0.
    /// In rounds, the [steady deviation](Self::steady_deviation) takes the place of ½ Σ 1/λᵢ.
    pub fn amse(&self, model: Model) -> Option<f64> {
        let settled = model.settled(self.inverse_eigenvalue_sum(), self.steady_deviation())?;
        Some(model.drift_if(self.has_free_average) + settled)
    }

    /// The time at which the MSE is least. `None` without noise, when waiting never hurts.
    pub fn best_time(&self, alpha: f64) -> Option<f64> {
        self.is_positive_semidefinite().then(|| {
            best_time(alpha, |function| self.trace(function), self.largest_eigenvalue(), f64::MAX)
        })?
    }
}

/// The time of the least MSE, if that is not after `latest`. `trace` gives Σ_{i≥2} f(λᵢ).
///
/// MSE′(t) = α² + Σ (α² − 2λᵢ) e^{−2λᵢt}. In the order of the exponents its coefficients change
/// sign once, so by Descartes' rule it has one root at most, which bisection finds.
pub(super) fn best_time(
    alpha: f64,
    trace: impl Fn(&dyn Fn(f64) -> f64) -> f64,
    largest_eigenvalue: f64,
    latest: f64,
) -> Option<f64> {
    let noise = alpha * alpha;
    let falls = |time: f64| {
        noise + trace(&|value| (noise - 2.0 * value) * (-2.0 * value * time).exp()) < 0.0
    };
    if noise == 0.0 || falls(latest) {
        return None;
    }
    if !falls(0.0) {
        return Some(0.0);
    }
    let (mut early, mut late) = (0.0, largest_eigenvalue.recip().min(latest));
    while falls(late) {
        (early, late) = (late, latest.min(2.0 * late));
    }
    for _ in 0..64 {
        let middle = f64::midpoint(early, late);
        if falls(middle) { early = middle } else { late = middle }
    }
    Some(late)
}
