//! What needs the eigenvectors too: the state's mean and covariance (Theorem 1 of the paper).

use anyhow::Result;
use tch::Tensor;

use super::spectrum::deflated;
use super::{Model, Spectrum};
use crate::base::backend::{Backend, to_host};
use crate::base::error::refuse;
use crate::base::vector::{mean, zip_with};
use crate::network::graph::Graph;

/// The decomposition L = U Λ Uᵀ, without the constant vector.
#[derive(Debug)]
pub struct Modes {
    spectrum: Spectrum,
    /// U, of shape `[n, n − 1]`.
    vectors: Tensor,
    backend: Backend,
}

impl Modes {
    /// Decomposes the Laplacian of `graph`, in time n³.
    ///
    /// # Errors
    /// If n×n matrices do not fit in memory.
    pub fn of(graph: &Graph, backend: Backend) -> Result<Self> {
        Self::weighted(graph, graph.weights(), backend)
    }

    pub(crate) fn weighted(graph: &Graph, weights: &[f64], backend: Backend) -> Result<Self> {
        let (values, vectors) = deflated(graph, weights, backend)?.f_linalg_eigh("L")?;
        let vectors = vectors
            .f_narrow(1, 0, (graph.node_count() - graph.uncounted()) as i64)?
            .f_contiguous()?;
        Ok(Self { spectrum: Spectrum::from_deflated(graph, &values)?, vectors, backend })
    }

    /// The eigenvalues.
    pub fn spectrum(&self) -> &Spectrum {
        &self.spectrum
    }

    pub(crate) fn vectors(&self) -> &Tensor {
        &self.vectors
    }

    /// x(t) = e^{−Lt} c from the `initial` values c: the state without noise, and its mean with it.
    ///
    /// # Errors
    /// Unless there is one value for each node.
    pub fn noiseless_state(&self, initial: &[f64], model: Model) -> Result<Vec<f64>> {
        let average = mean(initial);
        Ok(self.mean_error(initial, model)?.iter().map(|error| average + error).collect())
    }

    /// μ(t) = e^{−Lt}(c − γ1), where γ is the average of the `initial` values c.
    ///
    /// # Errors
    /// Unless there is one value for each node.
    pub fn mean_error(&self, initial: &[f64], model: Model) -> Result<Vec<f64>> {
        let decay = |part: f64, value: f64| part * model.decay(value);
        let parts = zip_with(&self.coordinates(initial)?, self.spectrum.eigenvalues(), decay);
        to_host(&self.vectors.f_mv(&self.backend.vector(&parts)?)?)
    }

    /// Σ(t) = α²t·11ᵀ/n + U diag(θ₂, …, θₙ) Uᵀ with θᵢ = α²(1 − e^{−2λᵢt})/(2λᵢ), row by row.
    ///
    /// # Errors
    /// If libtorch fails.
    pub fn covariance(&self, model: Model) -> Result<Vec<Vec<f64>>> {
        let entries = to_host(&self.second_moment(model, false)?)?;
        Ok(entries.chunks(self.node_count()).map(<[f64]>::to_vec).collect())
    }

    /// Σ(t), to which `has_random_start` adds what is left of initial values from N(0, I).
    pub(crate) fn second_moment(&self, model: Model, has_random_start: bool) -> Result<Tensor> {
        let of_mode =
            |value| if has_random_start { model.mode_error(value) } else { model.variance(value) };
        let weighted = self.vectors.f_mul(&self.map(of_mode)?)?;
        Ok(weighted.f_mm(&self.vectors.f_tr()?)?.f_add_scalar(self.drift_at_each_node(model))?)
    }

    /// Each node's share E[(xᵢ(t) − γ)²] of the MSE.
    ///
    /// # Errors
    /// If libtorch fails.
    pub fn node_errors(&self, model: Model) -> Result<Vec<f64>> {
        let shares = self.vectors.f_square()?.f_mv(&self.map(|value| model.mode_error(value))?)?;
        to_host(&shares.f_add_scalar(self.drift_at_each_node(model))?)
    }

    /// Uᵀc.
    pub(super) fn coordinates(&self, values: &[f64]) -> Result<Vec<f64>> {
        if values.len() != self.node_count() {
            refuse!("{} initial values were given for {} nodes", values.len(), self.node_count());
        }
        to_host(
            &self
                .vectors
                .f_tr()?
                .f_mv(&self.backend.vector(&crate::base::vector::centred(values))?)?,
        )
    }

    fn node_count(&self) -> usize {
        self.vectors.size()[0] as usize
    }

    fn drift_at_each_node(&self, model: Model) -> f64 {
        model.drift_if(self.spectrum.has_free_average) / self.node_count() as f64
    }

    fn map(&self, function: impl Fn(f64) -> f64) -> Result<Tensor> {
        let values = self.spectrum.eigenvalues().iter().map(|&value| function(value));
        self.backend.vector(&values.collect::<Vec<_>>())
    }
}
