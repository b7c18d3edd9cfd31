//! The step of edge training under a budget. Adam moves the weights' logarithms, and each step is
//! scaled back onto the budget, so that the weights stay positive and feasible.

use anyhow::Result;
use tch::Tensor;

use super::Training;
use super::adam::Adam;
use super::descent::{Slope, Stepper, cosine};
use crate::base::backend::{Backend, to_host};
use crate::design::problem::Budget;
use crate::network::graph::Graph;

/// On a GPU: the conjugate-gradient steps in a solve, and the Newton steps in a balancing.
const CG_STEPS: usize = 16;
const NEWTON_STEPS: usize = 2;

pub(super) struct OnBudget<'a> {
    adam: Adam,
    balance: Box<dyn Balance + 'a>,
    settings: &'a Training,
}

impl<'a> OnBudget<'a> {
    pub(super) fn new(
        graph: &'a Graph,
        budget: &'a Budget,
        start: &Tensor,
        settings: &'a Training,
        backend: Backend,
    ) -> Result<Self> {
        let balance: Box<dyn Balance> = match backend.is_gpu() {
            true => Box::new(OnDevice::new(graph, budget, backend)?),
            false => Box::new(OnHost { graph, budget, backend }),
        };
        // An edge's gradient can be tiny in absolute terms, and must still move it.
        Ok(Self { adam: Adam::new(start, 1e-12)?, balance, settings })
    }
}

impl Stepper for OnBudget<'_> {
    fn step(
        &mut self,
        weights: &Tensor,
        slope: &Slope,
        iteration: usize,
    ) -> Result<Option<Tensor>> {
        let gradient = self.balance.log_gradient(weights, &slope.gradient)?;
        let rate = self.settings.learning_rate * cosine(iteration, self.settings.iterations);
        let change = self.adam.change(&gradient, rate, iteration)?;
        self.balance.balanced(&weights.f_mul(&change.f_exp()?)?)
    }

    fn state(&mut self) -> Vec<(&'static str, &mut Tensor)> {
        self.adam.state()
    }
}

/// [`Budget::log_gradient`] and [`Budget::balanced`], on tensors.
trait Balance {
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
