//! The MSE of a network of any size: from its eigenvalues, from sparse factors, or else estimated.

use anyhow::Result;

use super::factored::{self, Factored};
use super::quadrature::Quadrature;
use super::{ModeSum, Model, Modes, Scope, Spectral, Spectrum};
use super::{lanczos, rounds, spectrum};
use crate::base::backend::Backend;
use crate::base::evaluation::{Basis, Evaluation, Quantity};
use crate::base::random::{Purpose, Stream};
use crate::base::vector::{mean, standard_error};
use crate::network::graph::Graph;
use crate::network::route::{DENSE_LIMIT, Way};
use crate::network::sparse::grounded::Grounded;
use crate::network::sparse::{Cost, Workers};

const PROBES: usize = 32;

/// λ₂ and λₙ
pub(crate) fn extremes(graph: &Graph, way: Way, backend: Backend) -> Result<[f64; 2]> {
    match way {
        Way::Dense => Ok(Spectrum::of(graph, backend)?.extremes()),
        Way::Sparse => {
            let workers = Workers::of(backend);
            factored::extremes(
                graph,
                Grounded::new(graph, graph.weights(), workers)?.as_ref(),
                workers,
            )
        }
        Way::Estimated => lanczos::extremes(graph),
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Analysis {
    Exact(Spectrum),
    Factored(Box<Factored>),
    /// Hutchinson's estimator: for a vector z of random signs, zᵀf(L)z has the mean tr f(L).
    Estimated(Quadrature, Option<ByFactor>),
}

/// What one sparse factor gives exactly, even where the MSE is only estimated.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ByFactor {
    extremes: [f64; 2],
    inverse_sum: Option<f64>,
}

fn of_samples(quantity: Quantity, samples: &[f64]) -> Evaluation {
    Evaluation::new(quantity, mean(samples), Basis::of(standard_error(samples)))
}

impl ByFactor {
    fn of(graph: &Graph, backend: Backend) -> Result<Self> {
        let workers = Workers::of(backend);
        let grounded = Grounded::new(graph, graph.weights(), workers)?.filter(|_| graph.conducts());
        Ok(Self {
            extremes: factored::extremes(graph, grounded.as_ref(), workers)?,
            inverse_sum: grounded.map(|factor| factor.resistances().inverse_sum),
        })
    }
}

impl Analysis {
    pub(crate) fn of(graph: &Graph, scope: Scope) -> Result<Self> {
        if scope.way == Way::Sparse
            && let Some(factored) = Factored::of(graph, scope)?
        {
            Ok(Self::Factored(Box::new(factored)))
        } else if graph.node_count() <= DENSE_LIMIT {
            Spectrum::of(graph, scope.backend).map(Self::Exact)
        } else {
            let mut estimate =
                Self::estimate(graph, 2.0 * scope.model.time(), scope.seed, scope.backend)?;
            let may_factor = scope.way == Way::Sparse
                || (scope.needs_eigenvalues && Cost::of(graph)?.ensure_memory("").is_ok());
            if let (Self::Estimated(_, exact), true, 0) =
                (&mut estimate, may_factor, graph.negative_weights())
            {
                *exact = Some(ByFactor::of(graph, scope.backend)?);
            }
            Ok(estimate)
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
        // Leaders tell their nodes from the others, so those keep their order.
        let ordered = if graph.has_free_average() { &graph.localized() } else { graph };
        Ok(Self::Estimated(Quadrature::chebyshev(ordered, &probes, horizon, backend)?, None))
    }

    /// The analysis, and each node's share of the MSE unless that is only estimated.
    pub(crate) fn with_node_errors(graph: &Graph, scope: Scope) -> Result<(Self, Vec<f64>)> {
        if scope.way != Way::Dense {
            match Self::of(graph, scope)? {
                Self::Factored(mut factored) => {
                    let errors = std::mem::take(&mut factored.node_errors);
                    return Ok((Self::Factored(factored), errors));
                }
                estimate @ Self::Estimated(..) => return Ok((estimate, Vec::new())),
                Self::Exact(_) => {}
            }
        }
        let modes = Modes::of(graph, scope.backend)?;
        Ok((Self::Exact(modes.spectrum().clone()), modes.node_errors(scope.model)?))
    }

    pub(crate) fn spectral(&self, graph: &Graph) -> Result<Spectral> {
        let (least, largest) = match self.extremes() {
            Some([least, largest]) => (Some(least), largest),
            None => (None, lanczos::largest_eigenvalue(graph)?),
        };
        Ok(Spectral { least, largest, inverse_sum: self.inverse_eigenvalue_sum() })
    }

    /// The MSE, which has a standard error if it comes from probes.
    pub(crate) fn error(&self, model: Model) -> Evaluation {
        of_samples(Quantity::Mse, &self.mse_samples(model))
    }

    /// The mean of the MSE from time 0 to the model's.
    pub(crate) fn time_average(&self, model: Model) -> Evaluation {
        of_samples(Quantity::TimeAverage, &self.samples(model, true))
    }

    /// The limit of the error without that of the average: α²/2 · Σ1/λ.
    pub(crate) fn steady(&self, model: Model) -> Option<f64> {
        model.settled(self.inverse_eigenvalue_sum(), self.steady_deviation())
    }

    fn has_free_average(&self) -> bool {
        match self {
            Self::Exact(spectrum) => spectrum.has_free_average,
            Self::Factored(factored) => factored.quadrature.has_free_average,
            Self::Estimated(quadrature, _) => quadrature.has_free_average,
        }
    }

    /// The MSE at these rising `times`, from the `initial` values or else from random ones.
    pub(crate) fn mse_at(
        &self,
        graph: &Graph,
        model: Model,
        initial: Option<&[f64]>,
        times: &[f64],
        backend: Backend,
    ) -> Result<Vec<f64>> {
        let models = times.iter().map(|&time| model.at(time));
        let Some(values) = initial else { return Ok(models.map(|at| self.mse(at)).collect()) };
        let horizon = times.last().copied().unwrap_or(0.0).max(2.0 * model.time());
        Ok(models.map(self.mse_from(graph, values, horizon, backend)?).collect())
    }

    /// λ₂ and λₙ; `None` for an estimate without a factor.
    pub(crate) fn extremes(&self) -> Option<[f64; 2]> {
        match self {
            Self::Exact(spectrum) => Some(spectrum.extremes()),
            Self::Factored(factored) => Some(factored.extremes),
            Self::Estimated(_, exact) => exact.map(|exact| exact.extremes),
        }
    }

    pub(crate) fn inverse_eigenvalue_sum(&self) -> Option<f64> {
        match self {
            Self::Exact(spectrum) => spectrum.inverse_eigenvalue_sum(),
            Self::Factored(factored) => factored.inverse_sum,
            Self::Estimated(_, exact) => exact.and_then(|exact| exact.inverse_sum),
        }
    }

    pub(crate) fn steady_deviation(&self) -> Option<f64> {
        match self {
            Self::Exact(spectrum) => spectrum.steady_deviation(),
            Self::Factored(factored) => factored.steady_deviation,
            Self::Estimated(..) => None,
        }
    }

    pub(crate) fn amse(&self, model: Model) -> Option<f64> {
        Some(model.drift_if(self.has_free_average()) + self.steady(model)?)
    }

    /// The time or the round at which the MSE is least, if there is one and it is known.
    pub(crate) fn best_time(&self, model: Model) -> Option<f64> {
        let (alpha, trace) =
            (model.alpha(), |function: &dyn Fn(f64) -> f64| self.traces(function)[0]);
        match (self, model.rounds()) {
            // With leaders no average drifts away, so the MSE settles.
            _ if !self.has_free_average() => None,
            (Self::Exact(spectrum), None) => spectrum.best_time(alpha),
            (Self::Exact(spectrum), Some(_)) => {
                spectrum.best_round(alpha).map(|round| round as f64)
            }
            (Self::Factored(factored), _) if !factored.seeks_best_time => None,
            (Self::Factored(factored), None) => {
                spectrum::best_time(alpha, trace, factored.extremes[1], factored.reach)
            }
            (Self::Factored(factored), Some(_)) if alpha > 0.0 => {
                rounds::best_round(alpha, trace, factored.reach as usize).map(|round| round as f64)
            }
            _ => None,
        }
    }

    /// Σ_{i≥2} f(λᵢ): the one exact value, or an independent estimate from each probe.
    fn traces(&self, function: impl Fn(f64) -> f64) -> Vec<f64> {
        match self {
            Self::Exact(spectrum) => {
                vec![spectrum.eigenvalues().iter().map(|&x| function(x)).sum()]
            }
            Self::Factored(factored) => factored.quadrature.forms(function),
            Self::Estimated(quadrature, _) => quadrature.forms(function),
        }
    }

    pub(crate) fn mse_samples(&self, model: Model) -> Vec<f64> {
        self.samples(model, false)
    }

    fn samples(&self, model: Model, is_averaged: bool) -> Vec<f64> {
        let sum = ModeSum { model, is_averaged, has_free_average: self.has_free_average() };
        self.traces(|value| sum.term(value)).iter().map(|trace| trace + sum.constant()).collect()
    }

    pub(crate) fn mse(&self, model: Model) -> f64 {
        mean(&self.mse_samples(model))
    }

    /// ln MSE, which in rounds stays finite where the MSE underflows.
    pub(crate) fn log_mse(&self, model: Model) -> f64 {
        match (self, model.rounds()) {
            (Self::Exact(spectrum), Some(_)) => spectrum.log_mse(model),
            _ => self.mse(model).ln(),
        }
    }

    /// The fewest rounds that bring ln MSE down to `goal`, if that is known.
    pub(crate) fn rounds_to_reach(&self, model: Model, goal: f64) -> Option<usize> {
        let known = match self {
            Self::Exact(_) => rounds::LAST_ROUND,
            Self::Factored(factored) => factored.reach as usize,
            Self::Estimated(..) => return None,
        };
        let last = self.best_time(model).map_or(known, |round| round as usize);
        rounds::first(last, |round| self.log_mse(model.at(round as f64)) <= goal + 1e-12)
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
        let by_modes = || {
            let modes = Modes::of(graph, backend)?;
            let masses = vec![modes.coordinates(initial)?.iter().map(|part| part * part).collect()];
            let points = modes.spectrum().eigenvalues().to_vec();
            anyhow::Ok(Quadrature { points, masses, has_free_average: true })
        };
        let start = match self {
            Self::Exact(_) => by_modes()?,
            _ => Quadrature::chebyshev(graph, &[initial.to_vec()], horizon, backend).or_else(
                |error| if graph.node_count() <= DENSE_LIMIT { by_modes() } else { Err(error) },
            )?,
        };
        Ok(move |model: Model| {
            let noise = model.drift() + mean(&self.traces(|value| model.variance(value)));
            noise + start.forms(|value| model.transient(value))[0]
        })
    }
}
