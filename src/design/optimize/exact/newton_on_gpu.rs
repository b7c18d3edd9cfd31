//! The conjugate gradients of `newton`, with every vector on the device. A GPU would otherwise
//! wait twice for each product with the Hessian.

use anyhow::Result;
use tch::Tensor;

use super::evaluator::{Derivatives, Product};
use super::feasible::NormalMatrix;
use super::newton::{CG_LIMIT, KEPT_NUMBERS, Preconditioner};
use crate::base::backend::{Backend, to_host};

/// The steps between two looks at the residual. Steps past the goal change nothing.
const STEPS_PER_LOOK: usize = 6;

/// A D Aᵀ, ready to solve with.
enum Normal {
    Diagonal(Tensor),
    Factored { order: Tensor, upper: Tensor, inverse_pivots: Tensor },
}

impl Normal {
    fn new(matrix: &NormalMatrix, backend: Backend) -> Result<Self> {
        let factors = match matrix {
            NormalMatrix::Diagonal(entries) => return Ok(Self::Diagonal(backend.vector(entries)?)),
            NormalMatrix::Signless(elimination) => elimination.to_dense(),
        };
        let size = factors.order.len();
        Ok(Self::Factored {
            order: backend.indices(&factors.order)?,
            upper: backend.matrix(&factors.upper, size)?,
            inverse_pivots: backend.matrix(&factors.inverse_pivots, size)?,
        })
    }

    fn zeros(&self) -> Result<Tensor> {
        match self {
            Self::Diagonal(entries) => Ok(entries.f_zeros_like()?),
            Self::Factored { inverse_pivots, .. } => {
                Ok(inverse_pivots.f_view([-1])?.f_zeros_like()?)
            }
        }
    }

    fn solve(&self, right: &Tensor) -> Result<Tensor> {
        let (order, upper, inverse_pivots) = match self {
            Self::Diagonal(entries) => return Ok(right.f_div(entries)?),
            Self::Factored { order, upper, inverse_pivots } => (order, upper, inverse_pivots),
        };
        let ordered = right.f_index_select(0, order)?.f_unsqueeze(1)?;
        let forward = upper.f_tr()?.f_linalg_solve_triangular(&ordered, false, true, true)?;
        let back =
            upper.f_linalg_solve_triangular(&forward.f_mul(inverse_pivots)?, true, true, true)?;
        Ok(right.f_scatter(0, order, &back.f_reshape([-1])?)?)
    }
}

/// The Newton system H x = r within the constraints A x = 0.
pub(super) struct NewtonEquations<'a> {
    preconditioner: &'a Preconditioner<'a>,
    curvature: &'a Product<'a, Tensor, Tensor>,
    gradient: Tensor,
    convexity: f64,
    barrier_hessian: Tensor,
    inverse_diagonal: Tensor,
    /// For each entry of A.
    constraints: Tensor,
    variables: Tensor,
    normal: Normal,
    backend: Backend,
}

impl<'a> NewtonEquations<'a> {
    pub(super) fn new(
        preconditioner: &'a Preconditioner<'a>,
        derivatives: &Derivatives,
        curvature: &'a Product<'a, Tensor, Tensor>,
        barrier_hessian: &[f64],
        backend: Backend,
    ) -> Result<Self> {
        let entries =
            backend.indices(preconditioner.set.entries().as_flattened())?.f_view([-1, 2])?;
        Ok(Self {
            preconditioner,
            curvature,
            gradient: backend.vector(&derivatives.gradient)?,
            convexity: derivatives.convexity,
            barrier_hessian: backend.vector(barrier_hessian)?,
            inverse_diagonal: backend.vector(&preconditioner.inverse_diagonal)?,
            constraints: entries.f_select(1, 0)?.f_contiguous()?,
            variables: entries.f_select(1, 1)?.f_contiguous()?,
            normal: Normal::new(&preconditioner.normal, backend)?,
            backend,
        })
    }

    fn hessian_times(&self, direction: &Tensor) -> Result<Tensor> {
        let edges = self.gradient.size1()?;
        let on_edges = direction.f_narrow(0, 0, edges)?;
        let along_gradient = self.gradient.f_dot(&on_edges)?.f_mul_scalar(-self.convexity)?;
        let curved = (self.curvature)(&on_edges)?.f_addcmul(&self.gradient, &along_gradient)?;
        let padded = curved.f_constant_pad_nd([0, direction.size1()? - edges])?;
        Ok(padded.f_addcmul(&self.barrier_hessian, direction)?)
    }

    /// `residual` without its part in the range of the constraints.
    fn project(&self, mut residual: Tensor) -> Result<Tensor> {
        for _ in 0..2 {
            let step =
                residual.f_mul(&self.inverse_diagonal)?.f_index_select(0, &self.variables)?;
            let sums = self.normal.zeros()?.f_scatter_add(0, &self.constraints, &step)?;
            let charges = self.normal.solve(&sums)?.f_index_select(0, &self.constraints)?;
            residual = residual.f_scatter_add(0, &self.variables, &charges.f_neg()?)?;
        }
        Ok(residual)
    }

    /// As [`Preconditioner::conjugate_gradients`]. `goes_on` may end it early.
    pub(super) fn solve(
        &self,
        residual: &[f64],
        forcing: f64,
        goes_on: impl Fn() -> Result<bool>,
    ) -> Result<Vec<f64>> {
        let most_kept = KEPT_NUMBERS / residual.len();
        let mut residual = self.backend.vector(residual)?;
        let mut solution = residual.f_zeros_like()?;
        let mut descent = residual.f_mul(&self.inverse_diagonal)?;
        let mut direction = descent.shallow_clone();
        let mut size = residual.f_dot(&descent)?;
        let goal = size.f_mul_scalar(forcing * forcing)?;
        let mut is_active = size.f_gt_tensor(&goal)?;
        let (mut old_residuals, mut old_descents) = (Vec::new(), Vec::new());
        for step in 0..CG_LIMIT {
            let is_look = step > 0 && step % STEPS_PER_LOOK == 0;
            if !goes_on()? || (is_look && is_active.f_int64_value(&[])? == 0) {
                break;
            }
            let image = self.hessian_times(&direction)?;
            let curvature = direction.f_dot(&image)?;
            is_active = is_active.f_logical_and(&curvature.f_gt(0.0)?)?;
            let length = size.f_div(&curvature)?;
            solution =
                solution.f_addcmul(&length, &direction)?.f_where_self(&is_active, &solution)?;
            if old_residuals.len() < most_kept.max(1) {
                old_residuals.push(residual.shallow_clone());
                old_descents.push(descent.f_div(&size)?);
            }
            residual = self.project(residual.f_sub(&image.f_mul(&length)?)?)?;
            let overlaps = Tensor::f_stack(&old_descents, 0)?.f_mv(&residual)?;
            residual = residual.f_sub(&Tensor::f_stack(&old_residuals, 1)?.f_mv(&overlaps)?)?;
            descent = residual.f_mul(&self.inverse_diagonal)?;
            let previous = std::mem::replace(&mut size, residual.f_dot(&descent)?);
            direction = descent.f_addcmul(&size.f_div(&previous)?, &direction)?;
            is_active = is_active.f_logical_and(&size.f_gt_tensor(&goal)?)?;
        }
        Ok(self.preconditioner.onto_constraints(to_host(&solution)?))
    }
}
