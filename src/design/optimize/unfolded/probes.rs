//! The gradient from filtered random vectors, for networks whose sparse factor fills.
//!
//! Since f′ < 0, −g_e = ‖h(L) b_e‖² for h = √(−f′). For vectors Z of random signs and Y = h(L) Z,
//! that is the mean of (Yᵤ − Yᵥ)² over the columns. A Chebyshev polynomial gives h(L) in about
//! √(λₙt) sparse products, with no backward pass.

use std::f64::consts::PI;

use anyhow::Result;
use tch::Tensor;

use super::Training;
use super::ceiling::Ceiling;
use super::descent::{Estimate, Slope};
use crate::base::backend::Backend;
use crate::base::error::refuse;
use crate::base::noise::normals;
use crate::base::observer::{Observer, stop_if_cancelled};
use crate::base::random::{Purpose, Stream};
use crate::model::theory::Model;
use crate::network::graph::Graph;
use crate::network::graph::laplacian::Pattern;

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
    ceiling: Ceiling,
    /// The bound for which [`series`](Self::series) was last found, and that series.
    series: Option<(f64, Tensor)>,
}

impl<'a> Probes<'a> {
    pub(super) fn new(
        graph: &Graph,
        model: Model,
        settings: &'a Training,
        backend: Backend,
    ) -> Result<Self> {
        backend.tune_threads(100.0 * (graph.edge_count() * settings.batch) as f64);
        let (graph, backend) = (graph.localized(), settings.working(backend));
        Ok(Self {
            pattern: Pattern::new(&graph, backend)?,
            ends: graph.end_tensors(backend)?,
            graph,
            model,
            settings,
            backend,
            ceiling: Ceiling::default(),
            series: None,
        })
    }

    /// For eigenvalues up to `top`: the `count` coefficients of h, and then the factors that turn
    /// the `2·count` products of the Chebyshev vectors into zᵀf(L)z.
    fn series(&mut self, top: f64, count: usize) -> Result<Tensor> {
        if let Some((_, series)) = self.series.as_ref().filter(|(known, _)| *known == top) {
            return Ok(series.shallow_clone());
        }
        let model = self.model;
        let slope = |value: f64| model.mode_derivatives(value)[1];
        let filter = coefficients(|value| (slope(value) / slope(0.0)).sqrt(), top, count);
        // T₂ₖ = 2Tₖ² − T₀ and T₂ₖ₊₁ = 2TₖTₖ₊₁ − T₁
        let mut factors = vec![0.0; 2 * count];
        for (k, coefficient) in
            coefficients(|value| model.mode_error(value), top, 2 * count).iter().enumerate()
        {
            factors[k] += 2.0 * coefficient;
            factors[k % 2] -= coefficient;
        }
        let series = self.backend.double_precision().vector(&[filter, factors].concat())?;
        self.series = Some((top, series.shallow_clone()));
        Ok(series)
    }

    /// For each edge, the sum over the columns of (Yᵤ − Yᵥ)².
    fn spreads(&self, filtered: &Tensor) -> Result<Tensor> {
        let [first, second] = [self.ends[0].f_split(CHUNK, 0)?, self.ends[1].f_split(CHUNK, 0)?];
        let spread = |(u, v)| {
            filtered
                .f_index_select(0, u)?
                .f_sub_(&filtered.f_index_select(0, v)?)?
                .f_square_()?
                .f_sum_dim_intlist(1, false, None)
        };
        self.backend.double_precision().adopt(&Tensor::f_cat(
            &first.iter().zip(&second).map(spread).collect::<Result<Vec<_>, _>>()?,
            0,
        )?)
    }
}

impl Estimate for Probes<'_> {
    fn at(&mut self, weights: &Tensor, iteration: usize, observer: &dyn Observer) -> Result<Slope> {
        let (weights, top) = self.ceiling.over(&self.graph, weights, iteration)?;
        let count = degree(self.model, top)? as i64;
        let series = self.series(top, count as usize)?;

        let stream = Stream::new(self.settings.seed, Purpose::Training).child(iteration);
        let signs = normals(
            stream,
            &[self.graph.node_count() as i64, self.settings.batch as i64],
            1.0,
            self.backend,
        )?
        .f_sign()?;
        let doubled = self.pattern.matrix_of(-2.0, &weights.f_mul_scalar(4.0 / top)?)?;
        let mut current = signs.f_sub(&signs.f_mean_dim(0, true, None)?)?;
        let mut next = doubled.f_mm(&current)?.f_mul_scalar_(0.5)?;
        let mut filtered = current.f_zeros_like()?;
        let factors = self.backend.adopt(&series.f_narrow(0, 0, count)?)?;
        let mut products = Vec::new();
        for factor in factors.f_unbind(0)? {
            stop_if_cancelled(observer)?;
            let _ = filtered.f_addcmul_(&current, &factor)?;
            let flat = current.f_view([-1])?;
            products.extend([flat.f_dot(&flat)?, flat.f_dot(&next.f_view([-1])?)?]);
            let _ = current.f_neg_()?.f_addmm_(&doubled, &next)?;
            std::mem::swap(&mut current, &mut next);
        }
        let products = self.backend.double_precision().adopt(&Tensor::f_stack(&products, 0)?)?;
        let trace = products.f_dot(&series.f_narrow(0, count, 2 * count)?)?;
        let spreads = self.spreads(&filtered)?;
        let unit = spreads.f_mean(None)?.f_clamp_min(1e-300)?.f_mul(&weights.f_mean(None)?)?;
        Ok(Slope {
            loss: trace
                .f_div_scalar(self.settings.batch as f64)?
                .f_add_scalar(self.model.drift())?,
            gradient: spreads.f_div(&unit)?.f_neg()?,
        })
    }

    fn is_exact(&self) -> bool {
        false
    }
}
