//! The pseudoinverse L⁺, from one factor of the Laplacian with a node tied to zero.
//!
//! For that matrix's inverse G, L⁺ = (I − J) G (I − J) with J = 11ᵀ/n. A tiny imaginary shift gives
//! G² too: (L + iε)⁻¹ = G − iεG², to rounding.

use anyhow::Result;
use faer::c64;

use super::Workers;
use super::factor::{Factor, Shifted};
use super::lanes::Lanes;
use crate::graph::Graph;
use crate::vector::{centred, largest, mean, scaled};

const STEP: f64 = 1e-60;

pub(crate) struct Grounded<'a> {
    graph: &'a Graph,
    factor: Factor<'a, 1>,
    /// The factor is that of `scale`·L, whose mean weight is 1.
    scale: f64,
}

/// What L⁺ says of the edges.
pub(crate) struct Resistances {
    /// Σ_{i≥2} 1/λᵢ
    pub inverse_sum: f64,
    /// b_eᵀ L⁺ b_e: the effective resistances.
    pub forms: Vec<f64>,
    /// b_eᵀ L⁺² b_e
    pub squares: Vec<f64>,
    /// Allowances for the rounding in `inverse_sum`, and in each of `squares`.
    pub errors: [f64; 2],
}

impl<'a> Grounded<'a> {
    /// `None` if the `weights` do not hold the network together.
    pub(crate) fn new(graph: &'a Graph, weights: &[f64], workers: Workers) -> Result<Option<Self>> {
        let scale = mean(weights).recip();
        let shifts = Lanes::of([c64::new(0.0, -STEP)]);
        let mut factor = Factor::new(graph.fronts()?, Shifted { weights, scale, shifts }, workers);
        factor.ground();
        let is_real = |inverse: Lanes<1>| inverse.im[0].abs() < 1e-10 * inverse.re[0];
        let conducts =
            factor.inverse_pivots().into_iter().take(graph.node_count() - 1).all(is_real);
        Ok(conducts.then_some(Self { graph, factor, scale }))
    }

    /// L⁺·`values`
    pub(crate) fn solve(&self, values: &[f64]) -> Vec<f64> {
        scaled(&centred(&self.factor.solve(&centred(values))), self.scale)
    }

    pub(crate) fn resistances(&self) -> Resistances {
        let (n, scale) = (self.graph.node_count() as f64, self.scale);
        let inverse = self.factor.selected_inverse();
        let row_sums = self.factor.solve(&vec![1.0; self.graph.node_count()]);
        let square = |entry: Lanes<1>| -entry.im[0] / STEP;
        let edge_square = |((u, v, _), square): ((usize, usize, f64), f64)| {
            scale * scale * (square - (row_sums[u] - row_sums[v]).powi(2) / n)
        };
        let trace = inverse.trace().re[0];
        let rounding = 64.0 * f64::EPSILON;
        Resistances {
            inverse_sum: scale * (trace - mean(&row_sums)),
            forms: inverse.forms(|form| scale * form.re[0]),
            squares: self.graph.edges().zip(inverse.forms(square)).map(edge_square).collect(),
            errors: [
                rounding * n.sqrt() * scale * trace,
                rounding * scale * scale * largest(inverse.diagonal(square)),
            ],
        }
    }
}

/// The factor of L − `shift`·I, for a real shift above the spectrum.
pub(crate) fn shifted(graph: &Graph, shift: f64, workers: Workers) -> Result<Factor<'_, 1>> {
    let matrix = Shifted { weights: graph.weights(), scale: 1.0, shifts: Lanes::real(shift) };
    Ok(Factor::new(graph.fronts()?, matrix, workers))
}
