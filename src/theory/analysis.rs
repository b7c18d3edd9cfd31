//! The MSE of a network of any size: exact up to the dense limit, estimated past it.

use anyhow::Result;

use super::quadrature::Quadrature;
use super::{DENSE_LIMIT, Model, Modes, Spectrum};
use crate::backend::{Backend, to_host};
use crate::graph::Graph;
use crate::random::{Purpose, Stream};
use crate::vector::{add_scaled, dot, largest, mean, norm, scaled};

const PROBES: usize = 32;

#[derive(Clone, Debug)]
pub(crate) enum Analysis {
    Exact(Spectrum),
    /// Hutchinson's estimator: for a vector z of random signs, zᵀf(L)z has the mean tr f(L).
    Estimated(Quadrature),
}

impl Analysis {
    /// Valid for times up to `horizon`. One `seed` gives all weightings the same probes, which
    /// makes their differences far more precise than their values.
    pub(crate) fn of(graph: &Graph, horizon: f64, seed: u64, backend: Backend) -> Result<Self> {
        if graph.node_count() <= DENSE_LIMIT {
            Spectrum::of(graph, backend).map(Self::Exact)
        } else {
            Self::estimate(graph, horizon, seed, backend)
        }
    }

    pub(super) fn estimate(
        graph: &Graph,
        horizon: f64,
        seed: u64,
        backend: Backend,
    ) -> Result<Self> {
        let signs = |probe| {
            let normals =
                Stream::new(seed, Purpose::Probes).child(probe).normals(graph.node_count());
            normals.into_iter().map(f64::signum).collect()
        };
        let probes: Vec<Vec<f64>> = (0..PROBES).map(signs).collect();
        Quadrature::chebyshev(&graph.localized(), &probes, horizon, backend).map(Self::Estimated)
    }

    pub(crate) fn spectrum(&self) -> Option<&Spectrum> {
        match self {
            Self::Exact(spectrum) => Some(spectrum),
            Self::Estimated(_) => None,
        }
    }

    /// Σ_{i≥2} f(λᵢ): the one exact value, or an independent estimate from each probe.
    fn traces(&self, function: impl Fn(f64) -> f64) -> Vec<f64> {
        match self {
            Self::Exact(spectrum) => {
                vec![spectrum.eigenvalues().iter().map(|&x| function(x)).sum()]
            }
            Self::Estimated(quadrature) => quadrature.forms(function),
        }
    }

    pub(crate) fn mse_samples(&self, model: Model) -> Vec<f64> {
        self.traces(|value| model.mode_error(value)).iter().map(|x| x + model.drift()).collect()
    }

    pub(crate) fn mse(&self, model: Model) -> f64 {
        mean(&self.mse_samples(model))
    }

    /// ln MSE, which in rounds stays finite where the MSE underflows.
    pub(crate) fn log_mse(&self, model: Model) -> f64 {
        match (self.spectrum(), model.rounds()) {
            (Some(spectrum), Some(_)) => spectrum.log_mse(model),
            _ => self.mse(model).ln(),
        }
    }

    /// The fewest rounds that bring ln MSE down to `goal`, if that is known.
    pub(crate) fn rounds_to_reach(&self, model: Model, goal: f64) -> Option<usize> {
        self.spectrum()?.rounds_to_reach(model, goal)
    }

    /// The MSE as a function of the model when the initial values are given, not random:
    /// tr Σ(t) + ‖μ(t)‖².
    pub(crate) fn mse_from(
        &self,
        graph: &Graph,
        initial: &[f64],
        horizon: f64,
        backend: Backend,
    ) -> Result<impl Fn(Model) -> f64 + use<'_>> {
        let start = match self {
            Self::Exact(spectrum) => {
                let parts = Modes::of(graph, backend)?.coordinates(initial)?;
                let masses = vec![parts.iter().map(|part| part * part).collect()];
                Quadrature { points: spectrum.eigenvalues().to_vec(), masses }
            }
            Self::Estimated(_) => {
                Quadrature::chebyshev(graph, &[initial.to_vec()], horizon, backend)?
            }
        };
        Ok(move |model: Model| {
            let noise = model.drift() + mean(&self.traces(|value| model.variance(value)));
            noise + start.forms(|value| model.transient(value))[0]
        })
    }
}

/// λₙ by the Lanczos method, whose largest Ritz value converges within a few dozen sparse products.
pub(crate) fn largest_eigenvalue(graph: &Graph) -> Result<f64> {
    const STEPS: usize = 80;
    let mut residual = Stream::new(0, Purpose::Probes).normals(graph.node_count());
    let mut previous = vec![0.0; residual.len()];
    let mut tridiagonal = [[0.0; STEPS]; STEPS];
    for step in 0..STEPS {
        let coupling = norm(&residual);
        if step > 0 {
            if coupling <= 1e-12 * f64::abs(tridiagonal[0][0]) {
                break;
            }
            tridiagonal[step][step - 1] = coupling;
        }
        let current = scaled(&residual, coupling.recip());
        residual = graph.laplacian_times(&current);
        tridiagonal[step][step] = dot(&residual, &current);
        add_scaled(&mut residual, -tridiagonal[step][step], &current);
        add_scaled(&mut residual, -coupling, &previous);
        previous = current;
    }
    let tridiagonal = Backend::cpu().matrix(tridiagonal.as_flattened(), STEPS)?;
    Ok(largest(to_host(&tridiagonal.f_linalg_eigvalsh("L")?)?))
}
