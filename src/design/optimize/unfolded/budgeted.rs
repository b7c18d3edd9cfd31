//! The step of edge training under a budget. The optimizer moves the weights' logarithms, and each
//! step is scaled back onto the budget, so that the weights stay positive and feasible.

use anyhow::Result;
use tch::Tensor;

use super::Training;
use super::balance::Balance;
use super::descent::{Slope, Stepper};
use super::update::Update;

pub(super) struct OnBudget<'a> {
    update: Update,
    balance: Box<dyn Balance + 'a>,
}

impl<'a> OnBudget<'a> {
    pub(super) fn new(
        balance: Box<dyn Balance + 'a>,
        start: &Tensor,
        settings: &Training,
    ) -> Result<Self> {
        // An edge's gradient can be tiny in absolute terms, and must still move it.
        Ok(Self { update: Update::new(settings.update_rule(), start, 1e-12)?, balance })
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
        let change = self.update.change(&gradient, iteration)?;
        self.balance.balanced(&weights.f_mul(&change.f_exp()?)?)
    }

    fn state(&mut self) -> Vec<(&'static str, &mut Tensor)> {
        self.update.state()
    }
}
