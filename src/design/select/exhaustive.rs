//! Trying all choices, where that takes about a second. The best is then proven optimal.

use std::time::Instant;

use anyhow::Result;

use super::dense::{Dense, is_better};
use super::pool::{Choice, Pool};
use super::strategy::Strategy;

const SECONDS: f64 = 1.0;

/// The ways to take `count` of `total`.
pub(super) fn ways(total: usize, count: usize) -> f64 {
    (0..count.min(total - count).min(200))
        .map(|taken| (total - taken) as f64 / (taken + 1) as f64)
        .product()
}

/// Calls `visit` with each rising list of `count` numbers below `total`, while it returns true.
/// Returns whether all were visited.
pub(super) fn for_each_subset(
    total: usize,
    count: usize,
    mut visit: impl FnMut(&[usize]) -> Result<bool>,
) -> Result<bool> {
    let mut subset = Vec::from_iter(0..count);
    loop {
        let goes_on = visit(&subset)?;
        let Some(place) = (0..count).rfind(|&place| subset[place] < total - count + place) else {
            return Ok(true);
        };
        if !goes_on {
            return Ok(false);
        }
        subset[place] += 1;
        (place + 1..count).for_each(|later| subset[later] = subset[later - 1] + 1);
    }
}

/// The best choice; `None` if there are too many, or the time ran out. `cost_seconds` is the time of
/// one of the `strategy`'s costs. `dense` finds the last link of a choice in one step of
/// `step_seconds`.
pub(super) fn best_choice(
    pool: &Pool,
    strategy: &dyn Strategy,
    cost_seconds: f64,
    dense: &Dense,
    step_seconds: f64,
    deadline: Instant,
) -> Result<Option<Choice>> {
    let (total, count) = (pool.len(), pool.count);
    let mut best: Option<(Choice, f64)> = None;
    let mut consider = |choice: Choice, cost: f64| {
        if best.as_ref().is_none_or(|(_, least)| is_better(cost, *least)) {
            best = Some((choice, cost));
        }
    };
    let in_time = || Instant::now() <= deadline;
    let steps_are_few = count > 0 && ways(total - 1, count - 1) * step_seconds <= SECONDS;
    let choices_are_few =
        count == 0 || count == total || ways(total, count) * cost_seconds <= SECONDS;
    let is_complete = if steps_are_few {
        for_each_subset(total - 1, count - 1, |earlier| {
            let mut choice = pool.choice_of(earlier.iter().copied());
            let later = earlier.last().map_or(0, |last| last + 1)..total;
            if let Some((last, cost)) = dense.best_addition(&choice, later.collect())? {
                choice[last] = true;
                consider(choice, cost);
            }
            Ok(in_time())
        })?
    } else if choices_are_few {
        for_each_subset(total, count, |chosen| {
            if pool.parts_with(chosen.iter().copied()).count == 1 {
                let choice = pool.choice_of(chosen.iter().copied());
                consider(choice.clone(), strategy.cost(choice)?);
            }
            Ok(in_time())
        })?
    } else {
        false
    };
    Ok(best.filter(|_| is_complete).map(|(choice, _)| choice))
}
