//! Fixed symmetric weights. With L = UΛUᵀ, each mode k adds
//!
//! (UᵀCU)ₖₖ hₖ(t)² + (UᵀQU)ₖₖ ∫₀ᵗ hₖ(s − τ)² ds
//!
//! to the MSE. Without a delay, hₖ(t) = e^{−λₖt}.

use anyhow::Result;
use tch::Tensor;

use crate::base::backend::{Backend, to_host};
use crate::model::recursion::modal::Function;

use crate::model::system::{Starts, System};
use crate::model::theory::delay::{Response, mean_responses, responses, steady_variance};
use crate::model::theory::{Modes, Spectrum};
use crate::network::graph::Graph;

/// The intervals of Simpson's rule for the covariance between two modes under a delay.
const INTERVALS: usize = 4000;

/// A mode that nothing excites adds nothing, even if it is unstable.
fn share(mass: f64, factor: f64) -> f64 {
    if mass > 0.0 { mass * factor } else { 0.0 }
}

pub(super) struct ByModes {
    /// Of the modes that the weights pull back.
    pub spectrum: Spectrum,
    /// The same, followed by a 0 for each mode that wanders.
    eigenvalues: Vec<f64>,
    /// U, with a column for each of those.
    vectors: Tensor,
    delay: f64,
    /// The diagonal of Q.
    noise: Tensor,
    /// UᵀF, for an initial error with the covariance FFᵀ.
    start_factor: Tensor,
    /// For each mode, the diagonal entries of UᵀFFᵀU and of UᵀQU.
    start_masses: Vec<f64>,
    noise_masses: Vec<f64>,
    backend: Backend,
}

impl ByModes {
    pub(super) fn new(system: &System, graph: &Graph, backend: Backend) -> Result<Self> {
        let nodes = graph.node_count();
        let modes = Modes::of(&system.grounded(graph), backend)?;
        let counted = modes.vectors().f_tr()?;
        let start_factor = match &system.starts {
            Starts::Unit => counted,
            Starts::Deviations(deviations) => counted.f_mul(&backend.vector(deviations)?)?,
            starts => counted.f_mm(&starts.factor(nodes, backend)?)?,
        };
        let wandering = system.target().wandering_modes(nodes, backend)?;
        let start_factor = start_factor.f_constant_pad_nd([0, 0, 0, wandering.size2()?.1])?;
        let vectors = Tensor::f_cat(&[modes.vectors(), &wandering], 1)?;
        let mut eigenvalues = modes.spectrum().eigenvalues().to_vec();
        eigenvalues.resize(vectors.size2()?.1 as usize, 0.0);
        let noise = backend.vector(&system.noise_variances(graph.weights()))?;
        Ok(Self {
            start_masses: to_host(&start_factor.f_square()?.f_sum_dim_intlist(1, false, None)?)?,
            noise_masses: to_host(&vectors.f_square()?.f_tr()?.f_mv(&noise)?)?,
            spectrum: modes.spectrum().clone(),
            eigenvalues,
            vectors,
            delay: system.delay,
            noise,
            start_factor,
            backend,
        })
    }

    /// At these rising `times`.
    pub(super) fn mse(&self, times: &[f64]) -> Vec<f64> {
        let mut errors = vec![0.0; times.len()];

        for (mode, &eigenvalue) in self.eigenvalues.iter().enumerate() {
            for (error, response) in errors.iter_mut().zip(responses(eigenvalue, self.delay, times))
            {
                *error += share(self.start_masses[mode], response.decay.powi(2));
                *error += share(self.noise_masses[mode], response.variance);
            }
        }
        errors
    }

    /// The mean of the MSE from time 0 to `time`.
    pub(super) fn time_average(&self, time: f64) -> f64 {
        let of_mode = |(mode, &eigenvalue): (usize, &f64)| {
            let [of_start, of_noise] = mean_responses(eigenvalue, self.delay, time);
            share(self.start_masses[mode], of_start) + share(self.noise_masses[mode], of_noise)
        };
        self.eigenvalues.iter().enumerate().map(of_mode).sum()
    }

    /// It is infinite if some mode does not settle.
    pub(super) fn steady(&self) -> f64 {
        let variances =
            self.spectrum.eigenvalues().iter().map(|&it| steady_variance(it, self.delay)[0]);
        variances.zip(&self.noise_masses).map(|(variance, mass)| variance * mass).sum()
    }

    fn responses_at(&self, eigenvalue: f64, time: f64) -> Response {
        responses(eigenvalue, self.delay, &[time])[0]
    }

    /// `[n, n]`: E[e eᵀ] at `time`.
    pub(super) fn second_moment(&self, time: f64) -> Result<Tensor> {
        let vectors = &self.vectors;
        let decays = self.eigenvalues.iter().map(|&value| self.responses_at(value, time).decay);
        let decays = self.backend.vector(&Vec::from_iter(decays))?;
        let left = vectors.f_mul(&decays)?.f_mm(&self.start_factor)?;
        let noise = vectors.f_tr()?.f_mul(&self.noise)?.f_mm(vectors)?;
        let gathered = noise.f_mul(&self.cross_integrals(&self.eigenvalues, time)?)?;
        Ok(vectors.f_mm(&gathered)?.f_mm(&vectors.f_tr()?)?.f_addmm(&left, &left.f_tr()?)?)
    }

    /// ∫₀ᵗ hₖ(s − τ) hₗ(s − τ) ds for every pair of these `eigenvalues`.
    fn cross_integrals(&self, eigenvalues: &[f64], time: f64) -> Result<Tensor> {
        if self.delay == 0.0 {
            let with_each = |&first: &f64| {
                eigenvalues.iter().map(move |&second| {
                    self.responses_at(f64::midpoint(first, second), time).variance
                })
            };
            return self.backend.matrix(
                &Vec::from_iter(eigenvalues.iter().flat_map(with_each)),
                eigenvalues.len(),
            );
        }
        // h is 1 for the first delay, and Simpson's rule takes the rest.
        let step = (time - self.delay).max(0.0) / INTERVALS as f64;
        let times = Vec::from_iter((0..=INTERVALS).map(|index| index as f64 * step));
        let factor = |index: usize| {
            if index.is_multiple_of(INTERVALS) { 1.0 } else { [2.0, 4.0][index % 2] }
        };
        let rule = Vec::from_iter((0..=INTERVALS).map(|index| factor(index) * step / 3.0));
        let decays =
            eigenvalues.iter().flat_map(|&it| responses(it, self.delay, &times)).map(|it| it.decay);
        let decays = self.backend.matrix(&Vec::from_iter(decays), eigenvalues.len())?;
        let later = decays.f_mul(&self.backend.vector(&rule)?)?.f_mm(&decays.f_tr()?)?;
        Ok(later.f_add_scalar(time.min(self.delay))?)
    }
}

/// What a mode adds to the MSE, or to its mean over the time if that `is_averaged`: from a start of
/// variance 1, and from a noise of intensity 1. Both come with their derivatives at the `eigenvalues`.
pub(super) fn functions(
    system: &System,
    is_averaged: bool,
    eigenvalues: &Tensor,
) -> Result<[Function; 2]> {
    let (backend, time) = (Backend::of(eigenvalues)?, system.model.time());
    let both = |eigenvalue: f64| {
        if is_averaged {
            return mean_responses(eigenvalue, system.delay, time);
        }
        let response = responses(eigenvalue, system.delay, &[time])[0];
        [response.decay.powi(2), response.variance]
    };
    // They change noticeably over 1/t, so a central difference over this errs by about 1e-10.
    let step = 1e-5 / time.max(f64::MIN_POSITIVE);
    let eigenvalues = to_host(eigenvalues)?;
    let [below, at, above] = [-step, 0.0, step]
        .map(|shift| Vec::from_iter(eigenvalues.iter().map(|value| both(value + shift))));
    let function = |part: usize| {
        let slopes = above.iter().zip(&below).map(|(a, b)| (a[part] - b[part]) / (2.0 * step));
        Function::on(backend, at.iter().map(|values| values[part]).zip(slopes))
    };
    Ok([function(0)?, function(1)?])
}

/// The same for the steady error. The last so many `eigenvalues` are of modes that do not count.
pub(super) fn steady_functions(
    delay: f64,
    uncounted: usize,
    eigenvalues: &Tensor,
) -> Result<[Function; 2]> {
    let (backend, eigenvalues) = (Backend::of(eigenvalues)?, to_host(eigenvalues)?);
    let counted = eigenvalues[..eigenvalues.len() - uncounted].iter();
    let of_noise =
        counted.map(|&it| steady_variance(it, delay)).map(|[value, slope, _]| (value, slope));
    let zeros = |count: usize| std::iter::repeat_n((0.0, 0.0), count);
    Ok([
        Function::on(backend, zeros(eigenvalues.len()))?,
        Function::on(backend, of_noise.chain(zeros(uncounted)))?,
    ])
}
