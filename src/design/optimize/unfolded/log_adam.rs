//! Adam on the logarithm of a loss, as the trainings in rounds take it.

use anyhow::Result;
use tch::Tensor;

use super::Training;
use super::descent::{Slope, Stepper};
use super::lbfgs::NEGLIGIBLE;
use super::update::Update;

/// How fast the usual loss follows the batches.
const FOLLOWING: f64 = 0.1;
/// No batch counts for more than so many usual ones.
const HEAVIEST: f64 = 30.0;

pub(super) struct LogAdam {
    adam: Update,
    /// Whether the variables are kept at 0 or above.
    has_floor: bool,
    /// If the batches have outliers: the running mean of ln loss, which is 0 before the first step.
    usual_log: Option<Tensor>,
}

impl LogAdam {
    pub(super) fn new(
        start: &Tensor,
        has_floor: bool,
        has_outliers: bool,
        settings: &Training,
    ) -> Result<Self> {
        let usual_log = has_outliers.then(|| start.f_sum(None)?.f_zero_()).transpose()?;
        Ok(Self { adam: Update::new(settings.update_rule(), start, 1e-12)?, has_floor, usual_log })
    }

    /// Each batch's gradient is that of its own logarithm. Their plain mean would lower the typical
    /// error, and neglect the rare outages that carry the mean. So a bad batch counts for more.
    fn weighted(&mut self, slope: &Slope) -> Result<Tensor> {
        let Some(usual) = &mut self.usual_log else { return Ok(slope.gradient.shallow_clone()) };
        let own = slope.loss.f_clamp_min(NEGLIGIBLE)?.f_log()?;
        let before = own.f_where_self(&usual.f_eq(0.0)?, usual)?;
        *usual = before.f_lerp(&own, FOLLOWING)?;
        let weight = own.f_sub(&before)?.f_exp()?.f_clamp_max(HEAVIEST)?;
        Ok(slope.gradient.f_mul(&weight)?)
    }
}

impl Stepper for LogAdam {
    fn step(
        &mut self,
        variables: &Tensor,
        slope: &Slope,
        iteration: usize,
    ) -> Result<Option<Tensor>> {
        let gradient = self.weighted(slope)?;
        let moved = variables.f_add(&self.adam.change(&gradient, iteration)?)?;
        Ok(Some(if self.has_floor { moved.f_clamp_min(0.0)? } else { moved }))
    }

    fn state(&mut self) -> Vec<(&'static str, &mut Tensor)> {
        let mut state = self.adam.state();
        state.extend(self.usual_log.as_mut().map(|usual| (super::descent::USUAL_LOG, usual)));
        state
    }
}
