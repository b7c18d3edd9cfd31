//! Fixed symmetric weights. With L = UΛUᵀ, each mode k adds
//!
//! (UᵀCU)ₖₖ hₖ(t)² + (UᵀQU)ₖₖ ∫₀ᵗ hₖ(s − τ)² ds
//!
//! to the MSE, and the average itself drifts by t·tr Q/n. Without a delay, hₖ(t) = e^{−λₖt}.

use anyhow::Result;
use tch::Tensor;

use crate::base::backend::{Backend, to_host};
use crate::base::vector::mean;
use crate::model::system::{Starts, System};
use crate::model::theory::Modes;
use crate::model::theory::delay::{Response, responses};
use crate::network::graph::Graph;

/// The intervals of Simpson's rule for the covariance between two modes under a delay.
const INTERVALS: usize = 4000;

pub(super) struct ByModes {
    modes: Modes,
    delay: f64,
    /// The diagonal of Q.
    noise: Vec<f64>,
    /// `[n − 1, r]`: UᵀF, for C = FFᵀ.
    start_factor: Tensor,
    /// For each mode, the diagonal entries of UᵀCU and of UᵀQU.
    start_masses: Vec<f64>,
    noise_masses: Vec<f64>,
    backend: Backend,
}

impl ByModes {
    pub(super) fn new(system: &System, graph: &Graph, backend: Backend) -> Result<Self> {
        let modes = Modes::of(graph, backend)?;
        let rows = modes.vectors().f_tr()?;
        let noise = system.noise_variances(graph.weights());
        let start_factor = match &system.starts {
            Starts::Unit => rows.shallow_clone(),
            Starts::Deviations(deviations) => rows.f_mul(&backend.vector(deviations)?)?,
            starts => rows.f_mm(&starts.factor(graph.node_count(), backend)?)?,
        };
        Ok(Self {
            start_masses: to_host(&start_factor.f_square()?.f_sum_dim_intlist(1, false, None)?)?,
            noise_masses: to_host(&rows.f_square()?.f_mv(&backend.vector(&noise)?)?)?,
            modes,
            delay: system.delay,
            noise,
            start_factor,
            backend,
        })
    }

    fn eigenvalues(&self) -> &[f64] {
        self.modes.spectrum().eigenvalues()
    }

    pub(super) fn largest_eigenvalue(&self) -> f64 {
        self.modes.spectrum().largest_eigenvalue()
    }

    /// At these rising `times`.
    pub(super) fn mse(&self, times: &[f64]) -> Vec<f64> {
        let mut errors = Vec::from_iter(times.iter().map(|time| time * mean(&self.noise)));
        // A mode that nothing excites adds nothing, even if it is unstable.
        let share = |mass: f64, factor: f64| if mass > 0.0 { mass * factor } else { 0.0 };
        for (mode, &eigenvalue) in self.eigenvalues().iter().enumerate() {
            for (error, response) in errors.iter_mut().zip(responses(eigenvalue, self.delay, times))
            {
                *error += share(self.start_masses[mode], response.decay.powi(2));
                *error += share(self.noise_masses[mode], response.variance);
            }
        }
        errors
    }

    fn responses_at(&self, eigenvalue: f64, time: f64) -> Response {
        responses(eigenvalue, self.delay, &[time])[0]
    }

    /// `[n, n]`: E[e eᵀ] at `time`.
    pub(super) fn second_moment(&self, time: f64) -> Result<Tensor> {
        let (backend, vectors) = (self.backend, self.modes.vectors());
        let nodes = self.noise.len();
        let decays =
            Vec::from_iter(self.eigenvalues().iter().map(|&it| self.responses_at(it, time).decay));
        let left = vectors.f_mul(&backend.vector(&decays)?)?.f_mm(&self.start_factor)?;

        // The noise also drives the average, which is the mode with the eigenvalue 0.
        let constant = backend.matrix(&vec![(nodes as f64).sqrt().recip(); nodes], nodes)?;
        let all = Tensor::f_cat(&[vectors, &constant], 1)?;
        let noise = all.f_tr()?.f_mul(&backend.vector(&self.noise)?)?.f_mm(&all)?;
        let gathered =
            noise.f_mul(&self.cross_integrals(&[self.eigenvalues(), &[0.0]].concat(), time)?)?;
        Ok(all.f_mm(&gathered)?.f_mm(&all.f_tr()?)?.f_addmm(&left, &left.f_tr()?)?)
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

    /// The gradient of the MSE at `time` in the weights of `graph`.
    ///
    /// By Daleckii and Krein, tr(M f(L)) has the gradient U[(UᵀMU) ∘ f⁽¹⁾]Uᵀ, where f⁽¹⁾ holds the
    /// divided differences of f. No eigenvector is differentiated, so equal eigenvalues are harmless.
    pub(super) fn gradient(&self, graph: &Graph, link_noise: f64, time: f64) -> Result<Vec<f64>> {
        let (backend, vectors, nodes) = (self.backend, self.modes.vectors(), self.noise.len());
        let of_start = |eigenvalue| self.responses_at(eigenvalue, time).decay.powi(2);
        let of_noise = |eigenvalue| self.responses_at(eigenvalue, time).variance;
        let differences = |function: &dyn Fn(f64) -> f64| {
            backend.matrix(&divided_differences(self.eigenvalues(), function, time), nodes - 1)
        };
        let starts = self.start_factor.f_mm(&self.start_factor.f_tr()?)?;
        let noise = vectors.f_tr()?.f_mul(&backend.vector(&self.noise)?)?.f_mm(vectors)?;
        let inner =
            starts.f_mul(&differences(&of_start)?)?.f_addcmul(&noise, &differences(&of_noise)?)?;
        let by_entry = to_host(&vectors.f_mm(&inner)?.f_mm(&vectors.f_tr()?)?)?;

        // A weight also raises the noise at both its ends.
        let variances =
            Vec::from_iter(self.eigenvalues().iter().map(|&eigenvalue| of_noise(eigenvalue)));
        let by_noise = vectors
            .f_square()?
            .f_mv(&backend.vector(&variances)?)?
            .f_add_scalar(time / nodes as f64)?;
        let by_noise = to_host(&by_noise)?;
        let of_edge = |(u, v, weight): (usize, usize, f64)| {
            let entry = |row: usize, column: usize| by_entry[row * nodes + column];
            let through_laplacian = entry(u, u) + entry(v, v) - 2.0 * entry(u, v);
            through_laplacian + 2.0 * link_noise.powi(2) * weight * (by_noise[u] + by_noise[v])
        };
        Ok(graph.edges().map(of_edge).collect())
    }
}

/// (f(λₖ) − f(λₗ))/(λₖ − λₗ) for all pairs, and f′ where the two are too close for that.
fn divided_differences(eigenvalues: &[f64], function: &dyn Fn(f64) -> f64, time: f64) -> Vec<f64> {
    // f changes noticeably over 1/t, so a central difference over this errs by about 1e-10.
    let step = 1e-5 / time;
    let slope = |at: f64| (function(at + step) - function(at - step)) / (2.0 * step);
    let points = Vec::from_iter(eigenvalues.iter().map(|&at| (at, function(at), slope(at))));
    let mut differences = Vec::with_capacity(points.len() * points.len());
    for &(first, first_value, first_slope) in &points {
        for &(second, second_value, second_slope) in &points {
            differences.push(match (first - second).abs() > step {
                true => (first_value - second_value) / (first - second),
                false => f64::midpoint(first_slope, second_slope),
            });
        }
    }
    differences
}
