//! The Newton step within the constraints, by projected conjugate gradients.

use anyhow::Result;

use super::feasible::{FeasibleSet, NormalMatrix};
use crate::base::vector::{add_scaled, dot, zip_with};

/// The most conjugate-gradient steps in one Newton step.
pub(super) const CG_LIMIT: usize = 400;
/// Residuals are kept orthogonal to so many numbers of earlier ones, at most.
pub(super) const KEPT_NUMBERS: usize = 5_000_000;

/// The constraint preconditioner: the Hessian's diagonal, on the null space of the constraints A.
pub(super) struct Preconditioner<'a> {
    pub set: &'a FeasibleSet<'a>,
    /// D, the inverse of that diagonal.
    pub inverse_diagonal: Vec<f64>,
    pub normal: NormalMatrix<'a>,
}

impl<'a> Preconditioner<'a> {
    pub(super) fn new(set: &'a FeasibleSet, inverse_diagonal: Vec<f64>) -> Self {
        Self { set, normal: set.normal_matrix(&inverse_diagonal), inverse_diagonal }
    }

    /// The prices ν with A D Aᵀ ν = A·`step`.
    fn prices_of(&self, step: &[f64]) -> Vec<f64> {
        self.normal.solve(self.set.sums(step))
    }

    /// D·`residual`
    fn apply(&self, residual: &[f64]) -> Vec<f64> {
        zip_with(&self.inverse_diagonal, residual, |inverse, entry| inverse * entry)
    }

    /// Takes from `residual` its part Aᵀν in the range of the constraints, and returns the prices ν.
    pub(super) fn project(&self, residual: &mut [f64]) -> Vec<f64> {
        // Heavy edges drown the light ones in the first pass, so one step of refinement follows.
        let mut pass = || {
            let prices = self.prices_of(&self.apply(residual));
            add_scaled(residual, -1.0, &self.set.charges(&prices));
            prices
        };
        zip_with(&pass(), &pass(), |first, correction| first + correction)
    }

    /// Solves H x = `residual` within the constraints, where `hessian` multiplies by H and `residual` has
    /// been projected, until that has fallen by the factor `forcing`.
    /// Every partial solution descends, so `hessian` may end it early with `None`.
    pub(super) fn conjugate_gradients(
        &self,
        mut residual: Vec<f64>,
        forcing: f64,
        mut hessian: impl FnMut(&[f64]) -> Result<Option<Vec<f64>>>,
    ) -> Result<Vec<f64>> {
        let mut solution = vec![0.0; residual.len()];
        let mut descent = self.apply(&residual);
        let (mut direction, mut size) = (descent.clone(), dot(&residual, &descent));
        let goal = forcing * forcing * size;
        let mut earlier: Vec<(Vec<f64>, Vec<f64>, f64)> = Vec::new();
        for _ in 0..CG_LIMIT {
            if size.is_nan() || size <= goal {
                break;
            }
            let Some(image) = hessian(&direction)? else { break };
            let curvature = dot(&direction, &image);
            if curvature.is_nan() || curvature <= 0.0 {
                break;
            }
            if (earlier.len() + 1) * residual.len() <= KEPT_NUMBERS {
                earlier.push((residual.clone(), descent, size));
            }
            add_scaled(&mut solution, size / curvature, &direction);
            add_scaled(&mut residual, -size / curvature, &image);
            self.project(&mut residual);
            // A sharp soft minimum has outlying curvatures, which undo orthogonality quickly.
            for (old_residual, old_descent, old_size) in &earlier {
                let overlap = dot(&residual, old_descent) / old_size;
                add_scaled(&mut residual, -overlap, old_residual);
            }
            descent = self.apply(&residual);
            let previous = std::mem::replace(&mut size, dot(&residual, &descent));
            direction = zip_with(&descent, &direction, |y, p| y + size / previous * p);
        }
        Ok(self.onto_constraints(solution))
    }

    /// `step`, less the little by which rounding has led it off the constraints.
    pub(super) fn onto_constraints(&self, mut step: Vec<f64>) -> Vec<f64> {
        let drift = self.set.charges(&self.prices_of(&step));
        add_scaled(&mut step, -1.0, &self.apply(&drift));
        step
    }
}
