//! The gradient from filtered random vectors, for networks whose sparse factor fills.
//!
//! Since f′ < 0, −g_e = ‖h(L) b_e‖² for h = √(−f′). For vectors Z of random signs and Y = h(L) Z,
//! that is the mean of (Yᵤ − Yᵥ)² over the columns. A Chebyshev polynomial gives h(L) in about
//! √(λₙt) sparse products, with no backward pass.

use std::f64::consts::PI;

use anyhow::Result;
use tch::Tensor;

use super::Training;
use super::descent::Estimate;
use crate::backend::{Backend, to_host};
use crate::dynamics::noise::normals;
use crate::error::refuse;
use crate::graph::Graph;
use crate::graph::laplacian::Pattern;
use crate::observer::{Observer, stop_if_cancelled};
use crate::random::{Purpose, Stream};
use crate::theory::Model;
use crate::vector::{mean, scaled};

const DEGREE_LIMIT: usize = 5000;
/// The edges whose differences are formed at once.
const CHUNK: i64 = 1 << 13;

/// The degree that gives h to about 1e-5, for eigenvalues up to `top`.
pub(super) fn degree(model: Model, top: f64) -> Result<usize> {
    match (12.0 * top * model.time()).sqrt() as usize + 8 {
        degree @ ..=DEGREE_LIMIT => Ok(degree),
        _ => refuse!("time × weights is too large for probes; lower --time or the weights"),
    }
}

/// The Chebyshev coefficients of `function` on [0, `top`].
fn coefficients(function: impl Fn(f64) -> f64, top: f64, count: usize) -> Vec<f64> {
    let angles = (0..count).map(|j| PI * (j as f64 + 0.5) / count as f64);
    let samples: Vec<_> =
        angles.map(|angle| (angle, function(top * (1.0 + angle.cos()) / 2.0))).collect();
    let coefficient = |k: usize| {
        let sum: f64 = samples.iter().map(|(angle, value)| value * (k as f64 * angle).cos()).sum();
        sum * if k == 0 { 1.0 } else { 2.0 } / count as f64
    };
    (0..count).map(coefficient).collect()
}

pub(super) struct Probes<'a> {
    graph: Graph,
    pattern: Pattern,
    ends: [Tensor; 2],
    model: Model,
    settings: &'a Training,
    backend: Backend,
}

impl<'a> Probes<'a> {
    pub(super) fn new(
        graph: &Graph,
        model: Model,
        settings: &'a Training,
        backend: Backend,
    ) -> Result<Self> {
        backend.tune_threads(100.0 * (graph.edge_count() * settings.batch) as f64);
        let (graph, backend) = (graph.localized(), backend.single_precision());
        Ok(Self {
            pattern: Pattern::new(&graph, backend)?,
            ends: graph.end_tensors(backend)?,
            graph,
            model,
            settings,
            backend,
        })
    }

    /// For each edge, the sum over the columns of (Yᵤ − Yᵥ)².
    fn spreads(&self, filtered: &Tensor) -> Result<Vec<f64>> {
        let [first, second] = [self.ends[0].f_split(CHUNK, 0)?, self.ends[1].f_split(CHUNK, 0)?];
        let spread = |(u, v)| {
            filtered
                .f_index_select(0, u)?
                .f_sub_(&filtered.f_index_select(0, v)?)?
                .f_square_()?
                .f_sum_dim_intlist(1, false, None)
        };
        to_host(&Tensor::f_cat(
            &first.iter().zip(&second).map(spread).collect::<Result<Vec<_>, _>>()?,
            0,
        )?)
    }
}

impl Estimate for Probes<'_> {
    fn at(
        &self,
        weights: &[f64],
        iteration: usize,
        observer: &dyn Observer,
    ) -> Result<(f64, Vec<f64>)> {
        let (model, top) = (self.model, self.graph.eigenvalue_bound(weights));
        let count = degree(model, top)?;
        let filter = coefficients(
            |value| (model.mode_derivatives(value)[1] / model.mode_derivatives(0.0)[1]).sqrt(),
            top,
            count,
        );
        let error = coefficients(|value| model.mode_error(value), top, 2 * count);

        let stream = Stream::new(self.settings.seed, Purpose::Training).child(iteration);
        let signs = normals(
            stream,
            &[self.graph.node_count() as i64, self.settings.batch as i64],
            1.0,
            self.backend,
        )?
        .f_sign()?;
        let doubled = self.pattern.matrix(-2.0, 4.0 / top, weights)?;
        let mut current = signs.f_sub(&signs.f_mean_dim(0, true, None)?)?;
        let mut next = doubled.f_mm(&current)?.f_mul_scalar_(0.5)?;
        let (mut filtered, factors) = (current.f_zeros_like()?, self.backend.vector(&filter)?);
        let mut products = Vec::new();
        for factor in factors.f_unbind(0)? {
            stop_if_cancelled(observer)?;
            let _ = filtered.f_addcmul_(&current, &factor)?;
            let flat = current.f_view([-1])?;
            products.extend([flat.f_dot(&flat)?, flat.f_dot(&next.f_view([-1])?)?]);
            let _ = current.f_neg_()?.f_addmm_(&doubled, &next)?;
            std::mem::swap(&mut current, &mut next);
        }
        // T₂ₖ = 2Tₖ² − T₀ and T₂ₖ₊₁ = 2TₖTₖ₊₁ − T₁ give zᵀf(L)z from the same products.
        let products = to_host(&Tensor::f_stack(&products, 0)?)?;
        let trace: f64 = error
            .iter()
            .enumerate()
            .map(|(k, factor)| factor * (2.0 * products[k] - products[k % 2]))
            .sum();
        let spreads = self.spreads(&filtered)?;
        Ok((
            model.drift() + trace / self.settings.batch as f64,
            scaled(&spreads, -mean(&spreads).max(1e-300).recip() / mean(weights)),
        ))
    }

    fn is_exact(&self) -> bool {
        false
    }
}
