//! Quadratic forms zᵀf(L)z from sparse products alone.

use std::f64::consts::PI;

use anyhow::Result;
use tch::Tensor;

use crate::base::backend::{Backend, to_host};
use crate::base::error::refuse;
use crate::base::vector::dot;
use crate::network::graph::Graph;
use crate::network::graph::laplacian::Pattern;

const DEGREE_LIMIT: f64 = 10_000.0;

/// Points λⱼ and, for each vector z, masses mⱼ with zᵀf(L)z = Σⱼ mⱼ f(λⱼ).
#[derive(Clone, Debug)]
pub(crate) struct Quadrature {
    pub(super) points: Vec<f64>,
    pub(super) masses: Vec<Vec<f64>>,
    /// False for a grounded Laplacian.
    pub(super) has_free_average: bool,
}

impl Quadrature {
    /// The rule for the centred `vectors`, exact to rounding for e^{−2λt} up to t = `horizon`.
    ///
    /// It interpolates f at the Chebyshev points of [0, Λ], where Λ bounds the spectrum. The masses
    /// are then the cosine transform of the moments zᵀTₖ(2L/Λ − I)z, and the degree grows as √(Λt).
    pub(super) fn chebyshev(
        graph: &Graph,
        vectors: &[Vec<f64>],
        horizon: f64,
        backend: Backend,
    ) -> Result<Self> {
        if graph.negative_weights() > 0 {
            refuse!("a network this large must have no negative weights; use --unweighted");
        }
        let top = graph.eigenvalue_bound(graph.weights()).max(1e-300);
        let degree = (60.0 * top * horizon).sqrt() + 20.0;
        if degree > DEGREE_LIMIT {
            refuse!("time × weights is too large to estimate the MSE; lower --time or the weights");
        }
        let entries = (graph.node_count() * vectors.len()) as f64;
        backend.ensure_memory(56.0 * entries, "estimating the MSE", "use a smaller network")?;
        backend.tune_threads(30.0 * entries);

        let doubled = Pattern::new(graph, backend)?.matrix_of_graph(-2.0, 4.0 / top, graph)?;
        let rows: Vec<f64> = vectors.iter().flat_map(|vector| graph.counted_part(vector)).collect();
        let mut current = backend.matrix(&rows, vectors.len())?.f_tr()?.f_contiguous()?;
        let mut next = doubled.f_mm(&current)?.f_mul_scalar_(0.5)?;
        let scratch = current.f_empty_like()?;
        let inner = |left: &Tensor, right: &Tensor| {
            left.f_mul_out(&scratch, right)?.f_sum_dim_intlist(0, false, None)
        };
        let first = [inner(&current, &current)?, inner(&current, &next)?];
        let mut moments = Vec::new();
        // T₂ₖ = 2Tₖ² − T₀ and T₂ₖ₊₁ = 2TₖTₖ₊₁ − T₁, so each product gives two moments.
        for _ in 0..degree as usize / 2 {
            for (other, first) in [&current, &next].into_iter().zip(&first) {
                moments.push(inner(&current, other)?.f_mul_scalar(2.0)?.f_sub(first)?);
            }
            let _ = current.f_neg_()?.f_addmm_(&doubled, &next)?;
            std::mem::swap(&mut current, &mut next);
        }
        let count = moments.len();
        let moments = to_host(&Tensor::f_stack(&moments, 1)?)?;

        let angles = (0..count).map(|j| PI * (j as f64 + 0.5) / count as f64);
        let mut masses = vec![Vec::new(); vectors.len()];
        for angle in angles.clone() {
            let cosines: Vec<f64> = (0..count).map(|k| (k as f64 * angle).cos()).collect();
            for (masses, moments) in masses.iter_mut().zip(moments.chunks(count)) {
                masses.push((2.0 * dot(&cosines, moments) - moments[0]) / count as f64);
            }
        }
        Ok(Self {
            points: angles.map(|angle| top * (1.0 + angle.cos()) / 2.0).collect(),
            masses,
            has_free_average: graph.has_free_average(),
        })
    }

    /// zᵀf(L)z for each vector.
    pub(crate) fn forms(&self, function: impl Fn(f64) -> f64) -> Vec<f64> {
        let values: Vec<f64> = self.points.iter().map(|&point| function(point)).collect();
        self.masses.iter().map(|masses| dot(masses, &values)).collect()
    }
}
