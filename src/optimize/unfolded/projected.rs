//! Adam for the weights of a mixing matrix W ≥ 0. Each step is projected onto the feasible set.
//!
//! At the optimum most nodes' weights sum to exactly 1. A step moves each sum another way, and merely
//! scaling the weights back would waste that much.

use anyhow::Result;
use tch::Tensor;

use super::Training;
use super::adam::Adam;
use super::descent::{Slope, Stepper, cosine};
use crate::dynamics::rounds::Wiring;

/// The sweeps over the nodes in a projection.
const SWEEPS: usize = 16;
/// The share of its own correction that a node takes in a sweep, since its neighbours move too.
const DAMPING: f64 = 0.7;
/// A divisor is at least this share of its usual size.
const FLOOR: f64 = 1e-3;

pub(super) struct ProjectedAdam<'a> {
    pub adam: Adam,
    pub wiring: Wiring,
    pub settings: &'a Training,
}

impl Stepper for ProjectedAdam<'_> {
    fn step(
        &mut self,
        variables: &Tensor,
        slope: &Slope,
        iteration: usize,
    ) -> Result<Option<Tensor>> {
        let rate = self.settings.learning_rate * cosine(iteration, self.settings.iterations);
        let moved = variables.f_add(&self.adam.change(&slope.gradient, rate, iteration)?)?;

        // In Adam's own metric, so that the steps come to rest at the constrained optimum.
        let sizes = self.adam.gradient_sizes()?;
        let least = sizes.f_mean(None)?.f_mul_scalar(FLOOR)?.f_add_scalar(1e-100)?;
        let mobility = sizes.f_maximum(&least)?.f_reciprocal()?;
        let shape = [-1, self.wiring.ends[0].size1()?];
        let projected = project(&self.wiring, &moved.f_view(shape)?, &mobility.f_view(shape)?)?;
        Ok(Some(projected.f_view([-1])?))
    }

    fn state(&mut self) -> Vec<(&'static str, &mut Tensor)> {
        self.adam.state()
    }
}

/// Nearly the w ≥ 0 with sums ≤ 1 that minimizes Σ (w − `target`)²/`mobility`. All are `[1, m]`.
///
/// It is w = max(0, target − mobility·(νᵤ + νᵥ)) for dual variables ν ≥ 0, found by Jacobi's method.
pub(super) fn project(wiring: &Wiring, target: &Tensor, mobility: &Tensor) -> Result<Tensor> {
    let [first, second] = &wiring.ends;
    let least_response = wiring.link_sums(mobility)?.f_mul_scalar(FLOOR)?;
    let mut duals = least_response.f_zeros_like()?;
    let mut weights = target.f_clamp_min(0.0)?;
    for _ in 0..SWEEPS {
        let excess = wiring.link_sums(&weights)?.f_sub_scalar(1.0)?;
        // How fast a node's sum falls as its dual variable rises.
        let response =
            wiring.link_sums(&mobility.f_mul(&weights.f_sign()?)?)?.f_add(&least_response)?;
        duals = duals.f_addcdiv(&excess.f_mul_scalar(DAMPING)?, &response)?.f_clamp_min(0.0)?;
        let of_ends = duals.f_index_select(1, first)?.f_add(&duals.f_index_select(1, second)?)?;
        weights = target.f_sub(&mobility.f_mul(&of_ends)?)?.f_clamp_min(0.0)?;
    }
    Ok(weights)
}
