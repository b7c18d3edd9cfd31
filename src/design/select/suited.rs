//! Which strategy suits a network's size and a goal.

use super::by_modes::ByModes;
use super::by_resolvent::ByResolvent;
use super::dense::Dense;
use super::factors::Factors;
use super::goal::Goal;
use super::pool::Pool;
use super::strategy::Strategy;

/// The strategy for `goal`, which is dense unless there are `factors`.
pub(super) fn strategy<'a>(
    pool: &'a Pool,
    goal: &'a Goal,
    factors: Option<&'a Factors<'a>>,
) -> Box<dyn Strategy + 'a> {
    match (factors, goal) {
        (None, _) => Box::new(Dense { pool, goal }),
        (Some(factors), Goal::Connectivity) => Box::new(ByModes(factors)),
        (Some(factors), Goal::Mse(_) | Goal::Amse) => Box::new(ByResolvent { factors, goal }),
    }
}
