//! The paper's penalties P_A and P_B.

use anyhow::Result;
use tch::Tensor;

use super::Penalties;
use crate::base::backend::Backend;
use crate::design::problem::{Budget, Problem};
use crate::model::recursion::per_run::{PerRun, dot, product, squared_distance, stacked};
use crate::network::graph::directed::in_row_order;

/// ρ₁‖L − Lᵀ‖² + ρ₂‖L1‖² + ρ₃·(the budget's violation)² + ρ₄‖L ⊙ M‖², in few operations: the
/// strengths are folded into constants, and the degrees share a term with the mask.
/// In a batch of runs, each tensor has a leading dimension.
pub(super) struct Penalty {
    symmetry: PerRun,
    constants: Constants,
    has_trace: bool,
}

struct Constants {
    /// `[n]`: √ρ₂ everywhere.
    row_scale: Tensor,
    /// `[n, n]`: √ρ₄ off the edges and the diagonal, and for Problem A √ρ₃ on the diagonal.
    entry_scale: Tensor,
    /// `[n, n]`: for Problem A √ρ₃·d on the diagonal.
    entry_target: Tensor,
    /// `[n²]` and a scalar: for Problem B √ρ₃·I and √ρ₃·D, and else zeros.
    trace_scale: Tensor,
    trace_target: Tensor,
}

impl Constants {
    fn new(problem: &Problem, strengths: Penalties, backend: Backend) -> Result<Self> {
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
        let zeros = diagonal.f_zeros_like()?;
        let (entry_scale, entry_target) = match problem.budget() {
            Budget::Degrees(_) => (mask.f_add(&diagonal)?, targets.f_diag(0)?),
            _ => (mask, zeros.shallow_clone()),
        };
        let (trace_scale, trace_target) = match problem.budget() {
            Budget::DegreeSum(_) => (diagonal, targets.f_squeeze()?),
            _ => (zeros.shallow_clone(), zeros.f_sum(None)?),
        };
        Ok(Self {
            row_scale: backend.vector(&vec![strengths.row_sum.sqrt(); n])?,
            entry_scale,
            entry_target,
            trace_scale: trace_scale.f_view([-1])?,
            trace_target,
        })
    }
}

impl Penalty {
    pub(super) fn new(runs: &[(&Problem, Penalties)], backend: Backend) -> Result<Self> {
        let each =
            runs.iter().map(|&(problem, strengths)| Constants::new(problem, strengths, backend));
        let each = each.collect::<Result<Vec<_>>>()?;
        let stack = |part: fn(&Constants) -> &Tensor| {
            stacked(each.iter().map(|constants| part(constants).shallow_clone()).collect())
        };
        // Where each direction has its own weight, nothing asks for symmetry.
        let symmetry = runs.iter().map(|(problem, strengths)| match problem.directions() {
            Some(_) => 0.0,
            None => strengths.symmetry,
        });
        Ok(Self {
            symmetry: PerRun::new(symmetry, backend)?,
            constants: Constants {
                row_scale: stack(|it| &it.row_scale)?,
                entry_scale: stack(|it| &it.entry_scale)?,
                entry_target: stack(|it| &it.entry_target)?,
                trace_scale: stack(|it| &it.trace_scale)?,
                trace_target: stack(|it| &it.trace_target)?,
            },
            has_trace: runs
                .iter()
                .any(|(problem, _)| matches!(problem.budget(), Budget::DegreeSum(_))),
        })
    }

    /// Terms whose sum is the penalty on each of the `[…, n, n]` matrices of `laplacian`.
    pub(super) fn terms(&self, laplacian: &Tensor) -> Result<Vec<Tensor>> {
        let constants = &self.constants;
        let asymmetry = squared_distance(laplacian, &laplacian.f_transpose(-2, -1)?)?;
        let rows = product(laplacian, &constants.row_scale)?;
        let mut terms = vec![
            self.symmetry.times(1.0, &asymmetry)?,
            dot(&rows, &rows)?,
            squared_distance(&laplacian.f_mul(&constants.entry_scale)?, &constants.entry_target)?,
        ];
        if self.has_trace {
            let trace = dot(&laplacian.f_flatten(-2, -1)?, &constants.trace_scale)?;
            let target = constants.trace_target.f_expand_as(&trace)?;
            terms.push(trace.f_mse_loss(&target, tch::Reduction::None)?);
        }
        Ok(terms)
    }
}
