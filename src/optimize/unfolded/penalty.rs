//! The paper's penalties P_A and P_B.

use anyhow::Result;
use tch::Tensor;

use super::Penalties;
use super::loss::Evaluation;
use crate::backend::Backend;
use crate::problem::{Budget, Problem};

/// ρ₁‖L − Lᵀ‖² + ρ₂‖L1‖² + ρ₃·(the budget's violation)² + ρ₄‖L ⊙ M‖², in few operations: the
/// strengths are folded into constants, and the degrees share a term with the mask.
pub(super) struct Penalty {
    /// The scalar 2ρ₁.
    symmetry: Tensor,
    /// `[n]`: √ρ₂ everywhere.
    row_scale: Tensor,
    /// `[n, n]`: √ρ₄ off the edges and the diagonal, and for Problem A √ρ₃ on the diagonal.
    entry_scale: Tensor,
    /// `[n, n]`: for Problem A √ρ₃·d on the diagonal.
    entry_target: Tensor,
    /// For Problem B, √ρ₃·I and the scalar √ρ₃·D.
    trace: Option<(Tensor, Tensor)>,
}

impl Penalty {
    pub(super) fn new(problem: &Problem, strengths: Penalties, backend: Backend) -> Result<Self> {
        let (n, budget_scale) = (problem.graph().node_count(), strengths.budget.sqrt());
        let mut mask = vec![strengths.mask.sqrt(); n * n];
        for (u, v, _) in problem.graph().edges() {
            for place in [u * n + v, v * n + u, u * n + u, v * n + v] {
                mask[place] = 0.0;
            }
        }
        let mask = backend.matrix(&mask, n)?;
        let diagonal = Tensor::f_eye(n as i64, backend.options())?.f_mul_scalar(budget_scale)?;
        let targets = backend.vector(problem.budget().targets())?.f_mul_scalar(budget_scale)?;
        let (entry_scale, entry_target, trace) = match problem.budget() {
            Budget::Degrees(_) => (mask.f_add(&diagonal)?, targets.f_diag(0)?, None),
            _ => {
                let trace = (diagonal.shallow_clone(), targets.f_squeeze()?);
                (mask, diagonal.f_zeros_like()?, Some(trace))
            }
        };
        let row_scale = backend.vector(&vec![strengths.row_sum.sqrt(); n])?;
        Ok(Self {
            symmetry: backend.vector(&[2.0 * strengths.symmetry])?.f_squeeze()?,
            row_scale,
            entry_scale,
            entry_target,
            trace,
        })
    }

    /// The penalty on the `[n, n]` matrix `laplacian`. Each term is the square of an affine map, whose
    /// gradient takes fewer operations by hand than its place in autograd's graph would.
    pub(super) fn at(&self, laplacian: &Tensor) -> Result<Evaluation> {
        let matrix = laplacian.f_detach()?;
        let inner = |left: &Tensor, right: &Tensor| left.f_view([-1])?.f_dot(&right.f_view([-1])?);
        let asymmetry = matrix.f_sub(&matrix.f_tr()?)?.f_contiguous()?;
        let rows = matrix.f_mv(&self.row_scale)?;
        let entries = matrix.f_mul(&self.entry_scale)?.f_sub_(&self.entry_target)?;
        // Half of the gradient is summed up here.
        let mut half = asymmetry.f_mul(&self.symmetry)?;
        let mut terms = vec![
            inner(&asymmetry, &half)?.f_mul_scalar_(0.5)?,
            rows.f_dot(&rows)?,
            inner(&entries, &entries)?,
        ];
        let _ = half.f_addr_(&rows, &self.row_scale)?.f_addcmul_(&entries, &self.entry_scale)?;
        if let Some((scale, target)) = &self.trace {
            let excess = inner(&matrix, scale)?.f_sub_(target)?;
            let _ = half.f_addcmul_(scale, &excess)?;
            terms.push(excess.f_square()?);
        }
        Ok(Evaluation { terms, gradient: half.f_mul_scalar_(2.0)? })
    }
}
