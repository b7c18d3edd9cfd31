//! The pseudoinverse L⁺, from one factor of the Laplacian with a node tied to zero.
//!
//! For that matrix's inverse G, L⁺ = (I − J) G (I − J) with J = 11ᵀ/n. A tiny imaginary shift gives
//! G² too: (L + iε)⁻¹ = G − iεG², to rounding.
//!
//! With leaders no node needs to be tied, and the inverse of the grounded Laplacian takes the place of L⁺.

use anyhow::Result;
use faer::c64;

use super::Workers;
use super::factor::{Factor, Shifted};
use super::lanes::Lanes;
use crate::base::vector::{centred, largest, mean, scaled};
use crate::network::graph::Graph;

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
        let grounded = Self::shifted(graph, weights, 0.0, workers)?;
        let is_real = |inverse: Lanes<1>| inverse.im[0].abs() < 1e-10 * inverse.re[0];
        let untied = graph.node_count() - usize::from(graph.has_free_average());
        let conducts = grounded.factor.inverse_pivots().into_iter().take(untied).all(is_real);
        Ok(conducts.then_some(grounded))
    }

    /// The same for (L + `shift`·I)⁻¹ on the vectors that sum to zero. A `shift` above 0 needs no
    /// node to be tied. With a `shift` of 0, the caller knows that the weights connect the network.
    pub(crate) fn shifted(
        graph: &'a Graph,
        weights: &[f64],
        shift: f64,
        workers: Workers,
    ) -> Result<Self> {
        let scale = mean(weights).recip();
        let shifts = Lanes::of([c64::new(-shift * scale, -STEP)]);
        let mut factor =
            Factor::new(graph.fronts()?, Shifted::new(graph, weights, scale, shifts), workers);
        if shift == 0.0 && graph.has_free_average() {
            factor.ground();
        }
        Ok(Self { graph, factor, scale })
    }

    /// L⁺ times `B` vectors, which stand side by side and each sum to zero.
    pub(crate) fn solve_block<const B: usize>(&self, values: &[[f64; B]]) -> Vec<[f64; B]> {
        let mut solution = self.factor.solve_block(values);
        let mut sums = [0.0; B];
        solution.iter().for_each(|row| sums = std::array::from_fn(|side| sums[side] + row[side]));
        let share = f64::from(self.graph.has_free_average());
        let means = sums.map(|sum| share * sum / values.len() as f64);
        for row in &mut solution {
            *row = std::array::from_fn(|side| self.scale * (row[side] - means[side]));
        }
        solution
    }

    /// The diagonals of L⁺ and of L⁺².
    pub(crate) fn diagonals(&self) -> [Vec<f64>; 2] {
        let (n, scale) = (self.graph.node_count() as f64, self.scale);
        let inverse = self.factor.selected_inverse();
        let once = self.row_sums();
        let twice = self.factor.solve(&centred(&once));
        // The entries of (I − J) G (I − J) G (I − J) follow from those of G², G·1 and G (I − J) G·1.
        let (mean_once, mean_twice) = (mean(&once), mean(&twice));
        let mut plain = inverse.diagonal(|entry| entry.re[0]);
        let mut squares = inverse.diagonal(|entry| -entry.im[0] / STEP);
        for node in 0..plain.len() {
            plain[node] = scale * (plain[node] + (mean_once - 2.0 * once[node]) / n);
            let correction = mean_twice - 2.0 * twice[node] - once[node].powi(2);
            squares[node] = scale * scale * (squares[node] + correction / n);
        }
        [plain, squares]
    }

    /// G·1, by which L⁺ differs from G. With leaders it does not differ.
    fn row_sums(&self) -> Vec<f64> {
        let nodes = self.graph.node_count();
        if self.graph.has_free_average() {
            self.factor.solve(&vec![1.0; nodes])
        } else {
            vec![0.0; nodes]
        }
    }

    /// L⁺·`values`
    pub(crate) fn solve(&self, values: &[f64]) -> Vec<f64> {
        let solution = self.factor.solve(&self.graph.counted_part(values));
        scaled(&self.graph.counted_part(&solution), self.scale)
    }

    pub(crate) fn resistances(&self) -> Resistances {
        let (n, scale) = (self.graph.node_count() as f64, self.scale);
        let inverse = self.factor.selected_inverse();
        let row_sums = self.row_sums();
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
    let matrix = Shifted::new(graph, graph.weights(), 1.0, Lanes::real(shift));
    Ok(Factor::new(graph.fronts()?, matrix, workers))
}

/// How many eigenvalues that count lie below `level`. By Sylvester's law, each makes a pivot negative.
pub(crate) fn eigenvalues_below(graph: &Graph, level: f64, workers: Workers) -> Result<usize> {
    let pivots = shifted(graph, level, workers)?.inverse_pivots();
    let negative = pivots.iter().filter(|pivot| pivot.re[0] < 0.0).count();
    Ok(negative.saturating_sub(usize::from(graph.has_free_average())))
}
