//! Scaling positive weights onto a budget, without any n×n matrix.

use super::Budget;
use crate::base::vector::{add_scaled, dot, largest, scaled, zip_with};
use crate::network::graph::Graph;

impl Budget {
    /// The weights w_uv·e^{y_u + y_v} that meet the budget, and whether they were found. They are
    /// the nearest in relative entropy, so zeros stay zero and the rest stays positive.
    pub(crate) fn balanced(&self, graph: &Graph, mut weights: Vec<f64>) -> (Vec<f64>, bool) {
        weights = scaled(&weights, self.degree_sum() / (2.0 * weights.iter().sum::<f64>()));
        // Newton's method on the convex Σ w e^{y_u + y_v} − d·y. A step that changes no weight by
        // more than a factor e always descends.
        for _ in 0..200 {
            if self.relative_error(graph, &weights) < 1e-14 {
                break;
            }
            let prices = self.solve_prices(graph, &weights, self.shortfall(graph, &weights));
            let steps = self.charges(graph, &prices);
            let used = steps.iter().zip(&weights).filter(|(_, weight)| **weight > 0.0);
            let longest = largest(used.map(|(step, _)| step.abs()));
            let grow = |weight: f64, step: f64| weight * (step / longest.max(1.0)).min(1.0).exp();
            weights = zip_with(&weights, &steps, grow);
            if longest.is_nan() || longest < 1e-10 {
                break;
            }
        }
        let met = self.is_met(graph, &weights);
        (weights, met)
    }

    /// The gradient in ln w of a function of `balanced(w)`, from its `gradient` in the balanced
    /// `weights`. For Problem B this is the softmax's chain rule.
    pub(crate) fn log_gradient(
        &self,
        graph: &Graph,
        weights: &[f64],
        gradient: &[f64],
    ) -> Vec<f64> {
        let weighted = zip_with(weights, gradient, |w, g| w * g);
        let prices = self.solve_prices(graph, weights, self.sums(graph, &weighted));
        let charges = self.charges(graph, &prices);
        zip_with(weights, &zip_with(gradient, &charges, |g, c| g - c), |w, net| w * net)
    }

    /// Solves A diag(w) Aᵀ y = `residual` by conjugate gradients, where A is the budget's matrix.
    pub(super) fn solve_prices(
        &self,
        graph: &Graph,
        weights: &[f64],
        mut residual: Vec<f64>,
    ) -> Vec<f64> {
        // On a bipartite graph the constraints are dependent, and the ridge keeps y finite.
        const RIDGE: f64 = 1e-12;
        let diagonal = self.sums(graph, weights);
        let precondition =
            |r: &[f64]| zip_with(r, &diagonal, |r, d| if d > 0.0 { r / d } else { 0.0 });
        let mut prices = vec![0.0; residual.len()];
        let mut direction = precondition(&residual);
        let mut size = dot(&residual, &direction);
        let goal = 1e-12 * size;
        for _ in 0..(20 * residual.len()).min(20_000) {
            let flows = zip_with(weights, &self.charges(graph, &direction), |w, c| w * c);
            let mut image = self.sums(graph, &flows);
            add_scaled(&mut image, RIDGE, &zip_with(&diagonal, &direction, |d, p| d * p));
            let curvature = dot(&direction, &image);
            if !(size > goal && curvature > 0.0) {
                break;
            }
            add_scaled(&mut prices, size / curvature, &direction);
            add_scaled(&mut residual, -size / curvature, &image);
            let descent = precondition(&residual);
            let previous = std::mem::replace(&mut size, dot(&residual, &descent));
            direction = zip_with(&descent, &direction, |y, p| y + size / previous * p);
        }
        prices
    }
}
