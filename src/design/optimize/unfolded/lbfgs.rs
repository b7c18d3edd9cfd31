//! L-BFGS on the logarithm of an exact loss. Each iteration tries one point. Whether that is kept
//! is decided by tensor operations, so that a GPU never waits for the line search.

use anyhow::Result;
use tch::Tensor;

use super::descent::{Slope, Stepper};

/// The pairs of a step s and its change y of the gradient that are remembered.
const MEMORY: i64 = 24;
/// A step moves no variable by more than so many times the first one does.
const LONGEST_STEP: f64 = 4.0;
/// The training has settled once so many iterations gain less than this share together.
const PATIENCE: usize = 12;
const LEAST_GAIN: f64 = 3e-4;
/// The same where an iteration is cheap, and the last per mille is wanted.
pub(super) const FINE_GAIN: f64 = 3e-5;
/// An error below this is rounding.
pub(super) const NEGLIGIBLE: f64 = 1e-14;

pub(super) struct Lbfgs {
    first_step: f64,
    pub least_gain: f64,
    /// The last point that was kept, with its loss and gradient.
    base: Tensor,
    loss: Tensor,
    gradient: Tensor,
    /// `[MEMORY, p]`, both, with the oldest pair first. Rows of zeros are not yet filled.
    steps: Tensor,
    changes: Tensor,
    /// The inverse Hessian starts as this multiple of the identity.
    scale: Tensor,
}

impl Lbfgs {
    pub(super) fn new(start: &Tensor, first_step: f64) -> Result<Self> {
        let options = (start.f_kind()?, start.device());
        let history = || Tensor::f_zeros([MEMORY, start.size1()?], options);
        let scalar = || Tensor::f_zeros([0; 0], options);
        Ok(Self {
            first_step,
            least_gain: LEAST_GAIN,
            base: start.shallow_clone(),
            loss: scalar()?,
            gradient: start.f_zeros_like()?,
            steps: history()?,
            changes: history()?,
            scale: scalar()?,
        })
    }

    /// Remembers the pair if it `is_kept` and shows a positive curvature.
    fn remember(&mut self, step: &Tensor, change: &Tensor, is_kept: &Tensor) -> Result<()> {
        let curvature = step.f_dot(change)?;
        let is_useful = is_kept.f_logical_and(&curvature.f_gt(0.0)?)?;
        for (history, newest) in [(&mut self.steps, step), (&mut self.changes, change)] {
            let later = history.f_narrow(0, 1, MEMORY - 1)?;
            *history = Tensor::f_cat(&[later, newest.f_unsqueeze(0)?], 0)?
                .f_where_self(&is_useful, history)?;
        }
        // Where the loss bends down, longer steps are safe.
        let bolder = self.scale.f_mul_scalar(2.0)?.f_where_self(is_kept, &self.scale)?;
        self.scale = curvature.f_div(&change.f_dot(change)?)?.f_where_self(&is_useful, &bolder)?;
        Ok(())
    }

    /// −H g by the two-loop recursion, each loop of which is a triangular system.
    fn direction(&self) -> Result<Tensor> {
        let products = self.steps.f_mm(&self.changes.f_tr()?)?;
        let curvatures = products.f_diag(0)?;
        let triangle = products.f_add(&curvatures.f_eq(0.0)?.f_diag(0)?)?;
        let solve = |matrix: &Tensor, right: Tensor, is_upper| {
            matrix
                .f_linalg_solve_triangular(&right.f_unsqueeze(1)?, is_upper, true, false)?
                .f_squeeze_dim(1)
        };
        let first = solve(&triangle, self.steps.f_mv(&self.gradient)?, true)?;
        let middle =
            self.gradient.f_sub(&self.changes.f_tr()?.f_mv(&first)?)?.f_mul(&self.scale)?;
        let right = curvatures.f_mul(&first)?.f_sub(&self.changes.f_mv(&middle)?)?;
        let second = solve(&triangle.f_tr()?, right, false)?;
        let direction = middle.f_addmv(&self.steps.f_tr()?, &second)?;
        let excess = direction.f_abs()?.f_max()?.f_div_scalar(LONGEST_STEP * self.first_step)?;
        Ok(direction.f_div(&excess.f_clamp_min(1.0)?)?.f_neg()?)
    }
}

impl Stepper for Lbfgs {
    fn step(&mut self, trial: &Tensor, slope: &Slope, iteration: usize) -> Result<Option<Tensor>> {
        if iteration == 0 {
            self.loss = slope.loss.shallow_clone();
            self.gradient = slope.gradient.shallow_clone();
            let steepest = self.gradient.f_abs()?.f_max()?.f_clamp_min(1e-30)?;
            self.scale = steepest.f_reciprocal()?.f_mul_scalar(self.first_step)?;
            return Ok(Some(self.base.f_add(&self.direction()?)?));
        }
        let step = trial.f_sub(&self.base)?;
        let promised = self.gradient.f_dot(&step)?;
        let rise = slope.loss.f_div(&self.loss)?.f_log()?;
        let is_kept = rise.f_le_tensor(&promised.f_mul_scalar(1e-4)?)?;

        self.remember(&step, &slope.gradient.f_sub(&self.gradient)?, &is_kept)?;
        self.base = trial.f_where_self(&is_kept, &self.base)?;
        self.loss = slope.loss.f_where_self(&is_kept, &self.loss)?;
        self.gradient = slope.gradient.f_where_self(&is_kept, &self.gradient)?;

        // A point that is not kept is followed by the least one of the parabola through both.
        let least = promised.f_div(&promised.f_sub(&rise)?)?.f_div_scalar(2.0)?;
        let shorter = step.f_mul(&least.f_nan_to_num(0.0, 0.0, 0.0)?.f_clamp(0.1, 0.5)?)?;
        Ok(Some(self.base.f_add(&self.direction()?.f_where_self(&is_kept, &shorter)?)?))
    }

    fn recorded(&self, _: &Slope) -> Result<Tensor> {
        Ok(self.loss.shallow_clone())
    }

    fn has_settled(&self, losses: &[f64]) -> bool {
        match losses.last_chunk::<PATIENCE>() {
            Some([before, .., latest]) => {
                *latest < NEGLIGIBLE || *latest > before * (1.0 - self.least_gain)
            }
            None => false,
        }
    }

    fn state(&mut self) -> Vec<(&'static str, &mut Tensor)> {
        vec![
            ("lbfgs-base", &mut self.base),
            ("lbfgs-loss", &mut self.loss),
            ("lbfgs-gradient", &mut self.gradient),
            ("lbfgs-steps", &mut self.steps),
            ("lbfgs-changes", &mut self.changes),
            ("lbfgs-scale", &mut self.scale),
        ]
    }
}
