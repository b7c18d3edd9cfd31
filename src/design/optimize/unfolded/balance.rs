//! Scales weights onto their budget, on tensors.

use anyhow::Result;
use tch::Tensor;

use crate::base::backend::{Backend, to_host};
use crate::design::problem::Budget;
use crate::design::problem::rows::{RowBudget, Sums};
use crate::network::graph::Graph;

/// On a GPU: the conjugate-gradient steps in a solve, and the Newton steps in a balancing.
const CG_STEPS: usize = 16;
const NEWTON_STEPS: usize = 2;

/// For positive weights on all edges of `graph`.
pub(super) fn of_edges<'a>(
    graph: &'a Graph,
    budget: &'a Budget,
    backend: Backend,
) -> Result<Box<dyn Balance + 'a>> {
    Ok(match backend.is_gpu() {
        true => Box::new(OnDevice::new(graph, budget, backend)?),
        false => Box::new(OnHost { graph, budget, backend }),
    })
}

/// For one piece's row of weights.
pub(super) fn of_row<'a>(
    budget: &RowBudget<'a>,
    backend: Backend,
) -> Result<Box<dyn Balance + 'a>> {
    Ok(match &budget.sums {
        Sums::None => Box::new(Unbounded),
        Sums::Separate { groups, targets } => Box::new(InGroups {
            groups: backend.indices(&Vec::from_iter(groups.iter().map(|&group| group as i64)))?,
            targets: backend.vector(targets)?,
        }),
        Sums::Coupled => of_edges(budget.problem.graph(), budget.problem.budget(), backend)?,
    })
}

/// [`Budget::log_gradient`] and [`Budget::balanced`], on tensors.
pub(super) trait Balance {
    fn log_gradient(&self, weights: &Tensor, gradient: &Tensor) -> Result<Tensor>;

    /// `None` if the budget cannot be met.
    fn balanced(&self, weights: &Tensor) -> Result<Option<Tensor>>;
}

/// Iterates until the budget is met to rounding.
struct OnHost<'a> {
    graph: &'a Graph,
    budget: &'a Budget,
    backend: Backend,
}

impl Balance for OnHost<'_> {
    fn log_gradient(&self, weights: &Tensor, gradient: &Tensor) -> Result<Tensor> {
        self.backend.vector(&self.budget.log_gradient(
            self.graph,
            &to_host(weights)?,
            &to_host(gradient)?,
        ))
    }

    fn balanced(&self, weights: &Tensor) -> Result<Option<Tensor>> {
        let (balanced, is_feasible) = self.budget.balanced(self.graph, to_host(weights)?);
        is_feasible.then(|| self.backend.vector(&balanced)).transpose()
    }
}

/// Takes a fixed number of steps, since a test of convergence would be a wait. Each iteration
/// takes up what the one before has left, and the last weights are balanced on the host.
struct OnDevice {
    degree_sum: f64,
    /// `None` if only the degrees' sum is fixed.
    degrees: Option<Tensor>,
    ends: [Tensor; 2],
}

impl OnDevice {
    fn new(graph: &Graph, budget: &Budget, backend: Backend) -> Result<Self> {
        let degrees = match budget {
            Budget::Degrees(degrees) => Some(backend.vector(degrees)?),
            _ => None,
        };
        Ok(Self { degree_sum: budget.degree_sum(), degrees, ends: graph.end_tensors(backend)? })
    }

    fn node_sums(&self, like: &Tensor, values: &Tensor) -> Result<Tensor> {
        let sums = like.f_zeros_like()?.f_scatter_add_(0, &self.ends[0], values)?;
        Ok(sums.f_scatter_add(0, &self.ends[1], values)?)
    }

    fn end_sums(&self, values: &Tensor) -> Result<Tensor> {
        let first = values.f_index_select(0, &self.ends[0])?;
        Ok(first.f_add(&values.f_index_select(0, &self.ends[1])?)?)
    }

    /// Aᵀy for the y with A diag(w) Aᵀ y = `residual`, by conjugate gradients.
    fn correction(
        &self,
        degrees: &Tensor,
        weights: &Tensor,
        mut residual: Tensor,
    ) -> Result<Tensor> {
        let mut solution = residual.f_zeros_like()?;
        let mut direction = residual.f_div(degrees)?;
        let mut size = residual.f_dot(&direction)?;
        // Keeps the steps at 0 once only rounding is left.
        let floor = size.f_mul_scalar(1e-20)?.f_add_scalar(1e-26 * self.degree_sum)?;
        for _ in 0..CG_STEPS {
            let image = self.node_sums(degrees, &weights.f_mul(&self.end_sums(&direction)?)?)?;
            let length = size.f_div(&direction.f_dot(&image)?.f_add(&floor)?)?;
            solution = solution.f_addcmul(&length, &direction)?;
            residual = residual.f_sub(&image.f_mul(&length)?)?;
            let descent = residual.f_div(degrees)?;
            let previous = std::mem::replace(&mut size, residual.f_dot(&descent)?);
            direction = descent.f_addcmul(&size.f_div(&previous.f_add(&floor)?)?, &direction)?;
        }
        self.end_sums(&solution)
    }
}

impl Balance for OnDevice {
    fn log_gradient(&self, weights: &Tensor, gradient: &Tensor) -> Result<Tensor> {
        let weighted = weights.f_mul(gradient)?;
        let shared = match &self.degrees {
            Some(degrees) => {
                self.correction(degrees, weights, self.node_sums(degrees, &weighted)?)?
            }
            None => weighted.f_sum(None)?.f_div(&weights.f_sum(None)?)?,
        };
        Ok(weights.f_mul(&gradient.f_sub(&shared)?)?)
    }

    fn balanced(&self, weights: &Tensor) -> Result<Option<Tensor>> {
        let mut weights =
            weights.f_div(&weights.f_sum(None)?)?.f_mul_scalar(self.degree_sum / 2.0)?;
        let Some(degrees) = &self.degrees else { return Ok(Some(weights)) };
        for _ in 0..NEWTON_STEPS {
            let shortfall = degrees.f_sub(&self.node_sums(degrees, &weights)?)?;
            let steps = self.correction(degrees, &weights, shortfall)?;
            let longest = steps.f_abs()?.f_max()?.f_clamp_min(1.0)?;
            weights = weights.f_mul(&steps.f_div(&longest)?.f_exp()?)?;
        }
        Ok(Some(weights))
    }
}

/// There is no budget.
struct Unbounded;

impl Balance for Unbounded {
    fn log_gradient(&self, weights: &Tensor, gradient: &Tensor) -> Result<Tensor> {
        Ok(weights.f_mul(gradient)?)
    }

    fn balanced(&self, weights: &Tensor) -> Result<Option<Tensor>> {
        Ok(Some(weights.shallow_clone()))
    }
}

/// Each weight belongs to one group, and each group has its own sum.
struct InGroups {
    groups: Tensor,
    targets: Tensor,
}

impl InGroups {
    fn sums(&self, values: &Tensor) -> Result<Tensor> {
        Ok(self.targets.f_zeros_like()?.f_index_add_(0, &self.groups, values)?)
    }

    /// For each weight, its group's `total` over the sum of the group's `weights`. A node that hears
    /// nobody has the sum 0.
    fn ratios(&self, totals: &Tensor, weights: &Tensor) -> Result<Tensor> {
        let sums = self.sums(weights)?.f_clamp_min(f64::MIN_POSITIVE)?;
        Ok(totals.f_div(&sums)?.f_index_select(0, &self.groups)?)
    }
}

impl Balance for InGroups {
    fn log_gradient(&self, weights: &Tensor, gradient: &Tensor) -> Result<Tensor> {
        let shared = self.ratios(&self.sums(&weights.f_mul(gradient)?)?, weights)?;
        Ok(weights.f_mul(&gradient.f_sub(&shared)?)?)
    }

    fn balanced(&self, weights: &Tensor) -> Result<Option<Tensor>> {
        Ok(Some(weights.f_mul(&self.ratios(&self.targets, weights)?)?))
    }
}
