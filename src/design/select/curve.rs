//! The objective as the chosen links are put in, the most useful first.

use anyhow::Result;

use super::factors::Factors;
use super::greedy::batch_sizes;
use super::pool::{Pool, places};
use super::search::Searcher;
use super::suited;
use crate::base::observer::{Observer, stop_if_cancelled};

const DENSE_POINTS: usize = 30;
/// With sparse factors there are as many points as take about a second, within these limits.
const SPARSE_POINTS: (f64, f64) = (3.0, 12.0);

impl Searcher<'_> {
    /// The number of links and the objective, for some parts of `choice` but not for the whole.
    pub(super) fn with_fewer_links(
        &self,
        choice: &[bool],
        observer: &dyn Observer,
    ) -> Result<Vec<(usize, f64)>> {
        // A pool of these links alone makes each step cheap.
        let links = places(choice, true).into_iter().map(|candidate| self.pool.link(candidate));
        let pool = Pool::new(&self.selection.fixed, links.collect(), self.pool.count);
        let all = vec![true; pool.len()];
        let factors = match self.factors {
            Some(_) => Some(Factors::new(&pool, &all, self.workers)?),
            None => None,
        };
        let strategy = suited::strategy(&pool, self.goal, factors.as_ref());
        let points = match factors {
            Some(_) => strategy.seconds().recip().clamp(SPARSE_POINTS.0, SPARSE_POINTS.1) as usize,
            None => DENSE_POINTS,
        };

        let connectors = pool.connectors(&pool.by_weight());
        let mut count = connectors.len();
        let mut position = strategy.position(pool.choice_of(connectors))?;
        let mut curve = Vec::new();
        for batch in batch_sizes(pool.count - count, points) {
            if !self.has_time() {
                break;
            }
            stop_if_cancelled(observer)?;
            observer.evaluating("fewer links", count, pool.count);
            curve.push((count, self.goal.value(position.cost)));
            count += batch;
            if count < pool.count {
                position = strategy.grown(&position, batch, &all)?;
            }
        }
        Ok(curve)
    }
}
