//! The paper's penalties P_A and P_B.

use anyhow::Result;
use tch::{Reduction, Tensor};

use super::Penalties;
use crate::backend::Backend;
use crate::graph::directed::in_row_order;
use crate::problem::{Budget, Problem};

/// ρ₁‖L − Lᵀ‖² + ρ₂‖L1‖² + ρ₃·(the budget's violation)² + ρ₄‖L ⊙ M‖², in few operations: the
/// strengths are folded into constants, and the degrees share a term with the mask.
pub(super) struct Penalty {
    /// 0 where each direction has its own weight.
    symmetry: f64,
    /// `[n]`: √ρ₂ everywhere.
    row_scale: Tensor,
    /// `[n, n]`: √ρ₄ off the edges and the diagonal, and for Problem A √ρ₃ on the diagonal.
    entry_scale: Tensor,
    /// `[n, n]`: for Problem A √ρ₃·d on the diagonal.
    entry_target: Tensor,
    /// For Problem B, √ρ₃·I flattened and the scalar √ρ₃·D.
    trace: Option<(Tensor, Tensor)>,
}

impl Penalty {
    pub(super) fn new(problem: &Problem, strengths: Penalties, backend: Backend) -> Result<Self> {
        let (n, budget_scale) = (problem.graph().node_count(), strengths.budget.sqrt());
        let mut mask = vec![strengths.mask.sqrt(); n * n];
        mask.iter_mut().step_by(n + 1).for_each(|diagonal| *diagonal = 0.0);
        let both_ways = vec![[true; 2]; problem.graph().edge_count()];
        let exist = in_row_order(problem.directions().unwrap_or(&both_ways));
        for ((sender, receiver), _) in
            problem.graph().arcs().zip(exist).filter(|(_, exists)| *exists)
        {
            mask[receiver * n + sender] = 0.0;
        }
        let mask = backend.matrix(&mask, n)?;
        let diagonal = Tensor::f_eye(n as i64, backend.options())?.f_mul_scalar(budget_scale)?;
        let targets = backend.vector(problem.budget().targets())?.f_mul_scalar(budget_scale)?;
        let (entry_scale, entry_target, trace) = match problem.budget() {
            Budget::Degrees(_) => (mask.f_add(&diagonal)?, targets.f_diag(0)?, None),
            Budget::Free => (mask, diagonal.f_zeros_like()?, None),
            _ => {
                let trace = (diagonal.f_view([-1])?, targets.f_squeeze()?);
                (mask, diagonal.f_zeros_like()?, Some(trace))
            }
        };
        let row_scale = backend.vector(&vec![strengths.row_sum.sqrt(); n])?;
        let symmetry = if problem.directions().is_some() { 0.0 } else { strengths.symmetry };
        Ok(Self { symmetry, row_scale, entry_scale, entry_target, trace })
    }

    /// Scalars whose sum is the penalty on the `[n, n]` matrix `laplacian`.
    pub(super) fn terms(&self, laplacian: &Tensor) -> Result<Vec<Tensor>> {
        let rows = laplacian.f_mv(&self.row_scale)?;
        let mut terms = vec![
            laplacian
                .f_mse_loss(&laplacian.f_tr()?, Reduction::Sum)?
                .f_mul_scalar(self.symmetry)?,
            rows.f_dot(&rows)?,
            laplacian.f_mul(&self.entry_scale)?.f_mse_loss(&self.entry_target, Reduction::Sum)?,
        ];
        if let Some((scale, target)) = &self.trace {
            terms.push(laplacian.f_view([-1])?.f_dot(scale)?.f_mse_loss(target, Reduction::Sum)?);
        }
        Ok(terms)
    }
}
