//! The search: try all choices if they are few. Otherwise start from the best of several rules, and
//! exchange links for as long as the effort allows.

use std::time::Instant;

use anyhow::{Context, Result};

use super::dense::is_better;
use super::factors::Factors;
use super::goal::Goal;
use super::pool::{Pool, places};
use super::selection::{Candidates, Selection};
use super::state::{self, State};
use super::strategy::{Position, Strategy};
use super::{Search, Selected, shortlist, suited};
use crate::base::backend::Backend;
use crate::base::observer::{Observer, Progress, Snapshot, stop_if_cancelled};
use crate::base::random::{Purpose, Stream};
use crate::design::optimize::Termination;
use crate::network::sparse::Workers;

/// So many exchanges start from the same choice, side by side. That is fixed, so that the result
/// does not depend on the threads.
const SIDE_BY_SIDE: usize = 2;
const FEWEST_USUAL_EXCHANGES: f64 = 4.0;
const MOST_USUAL_EXCHANGES: f64 = 600.0;
/// Factors with more entries follow each other, so that the memory holds only one.
const LARGE_FACTOR: f64 = 1e6;
/// A gap that rounding alone can leave.
pub(super) const NO_GAP: f64 = 1e-9;

/// All that one search reads.
pub(super) struct Searcher<'a> {
    pub selection: &'a Selection,
    pub pool: &'a Pool,
    pub goal: &'a Goal,
    pub settings: &'a Search,
    pub strategy: &'a dyn Strategy,
    /// `None` where the strategy is dense.
    pub factors: Option<&'a Factors<'a>>,
    pub workers: Workers,
    pub deadline: Instant,
    started: Instant,
    /// The seconds taken before an interruption.
    spent_before: f64,
}

/// Each use of random numbers has its own stream.
#[derive(Clone, Copy)]
pub(super) enum Draw {
    Rounding = 0,
    Annealing = 1,
    Exchange = 2,
}

pub(super) fn run(
    selection: &Selection,
    goal: &Goal,
    settings: &Search,
    backend: Backend,
    observer: &mut dyn Observer,
) -> Result<Selected> {
    let started = Instant::now();
    let saved = observer.restore();
    let spent_before = saved.as_ref().map_or(Ok(0.0), state::seconds_spent)?;
    let deadline = settings.deadline(spent_before);
    let workers = Workers::of(backend);

    let pool = match (selection.pool(), &selection.candidates, &saved) {
        (None, &Candidates::AbsentPairs(weight), Some(saved)) => {
            state::saved_shortlist(selection, weight, saved)?
        }
        (None, &Candidates::AbsentPairs(weight), None) => {
            let pool = shortlist::of(selection, weight, goal.shift(), workers, deadline, observer)?;
            pool.with_links_of(settings.greedy.as_ref())
        }
        (listed, ..) => listed.context("there are no candidates")?,
    };
    let factors = Factors::unless_dense(&pool, goal, workers)?;
    let strategy = suited::strategy(&pool, goal, factors.as_ref());
    let searcher = Searcher {
        selection,
        pool: &pool,
        goal,
        settings,
        strategy: &*strategy,
        factors: factors.as_ref(),
        workers,
        deadline,
        started,
        spent_before,
    };

    let mut state = match saved {
        Some(saved) => State::restored(&saved, pool.len())?,
        None => searcher.first_state(observer)?,
    };
    searcher.exchange(&mut state, observer)?;
    searcher.finish(state, observer)
}

impl Searcher<'_> {
    /// The default is the number that is predicted to take some seconds, and more on a large network.
    pub(super) fn exchanges(&self) -> usize {
        let nodes = self.pool.nodes() as f64;
        let seconds = match self.factors {
            None => (1.5e-3 * nodes * nodes).clamp(0.15, 3.0),
            Some(_) => (4e-4 * nodes).clamp(6.0, 30.0),
        };
        let affordable = seconds / self.strategy.seconds();
        let usual = affordable.clamp(FEWEST_USUAL_EXCHANGES, MOST_USUAL_EXCHANGES);
        self.settings.exchanges.unwrap_or(usual as usize)
    }

    pub(super) fn has_time(&self) -> bool {
        Instant::now() <= self.deadline
    }

    pub(super) fn stream(&self, draw: Draw) -> Stream {
        Stream::new(self.settings.seed, Purpose::Selection).child(draw as usize)
    }

    /// Does `work` on each of the `tasks`, with a thread for each as far as there are any.
    pub(super) fn side_by_side<T: Send, R: Send>(
        &self,
        tasks: Vec<T>,
        work: impl Fn(T) -> Result<R> + Send + Sync,
    ) -> Result<Vec<R>> {
        let is_large = self.factors.is_some_and(|factors| factors.entries > LARGE_FACTOR);
        let workers = if is_large { Workers::ALONE } else { self.workers };
        let outcomes = workers.map(tasks, |task| {
            Backend::cpu().tune_threads(0.0);
            work(task)
        });
        outcomes.into_iter().collect()
    }

    fn is_proven(&self, state: &State) -> bool {
        state.best.cost - state.bound <= NO_GAP * self.goal.value(state.best.cost).abs()
    }

    fn exchange(&self, state: &mut State, observer: &mut dyn Observer) -> Result<()> {
        let total = self.exchanges();
        while state.exchanges < total && !self.is_proven(state) && self.has_time() {
            self.report(state, observer)?;
            stop_if_cancelled(observer)?;

            let end = total.min(state.exchanges + SIDE_BY_SIDE);
            let exchanged = |number: usize| {
                let random = &mut self.stream(Draw::Exchange).child(number).generator();
                let progress = number as f64 / total as f64;
                self.strategy.exchanged(&state.best, progress, random, self.deadline)
            };
            for position in self.side_by_side(Vec::from_iter(state.exchanges..end), exchanged)? {
                if self.improves_on(&position, &state.best) {
                    state.best = position;
                }
            }
            state.exchanges = end;
        }
        Ok(())
    }

    fn improves_on(&self, position: &Position, best: &Position) -> bool {
        let is_whole = places(&position.choice, true).len() == self.pool.count;
        // The same choice can seem better, where its cost has been refined.
        is_whole && position.choice != best.choice && is_better(position.cost, best.cost)
    }

    fn snapshot(&self, state: &State) -> Snapshot {
        let seconds = self.spent_before + self.started.elapsed().as_secs_f64();
        let shortlist = (!self.selection.is_listed()).then_some(self.pool);
        state.saved(seconds, shortlist)
    }

    fn report(&self, state: &State, observer: &mut dyn Observer) -> Result<()> {
        let measure = self.goal.quantity().label();
        let value = self.goal.value(state.best.cost);
        let progress = Progress::of(state.exchanges, self.exchanges(), measure, value);
        observer.advanced(progress, self.snapshot(state))
    }

    fn finish(&self, state: State, observer: &dyn Observer) -> Result<Selected> {
        let choice = &state.best.choice;
        let value = self.goal.value(self.strategy.cost(choice.clone())?);
        let (termination, bound) = match self.is_proven(&state) {
            true => (Termination::Converged, value),
            false if self.has_time() => (Termination::Finished, self.goal.value(state.bound)),
            false => (Termination::TimeLimit, self.goal.value(state.bound)),
        };

        let mut curve = Vec::new();
        if self.settings.has_curve && self.has_time() {
            curve = self.with_fewer_links(choice, observer)?;
        }
        curve.push((self.pool.count, value));

        let graph = self.pool.network(choice);
        Ok(Selected {
            chosen: graph.edges().skip(self.pool.fixed).collect(),
            graph,
            value,
            bound,
            gap: self.settings.objective.gap(value, bound).max(0.0),
            termination,
            candidates_tried: self.pool.len(),
            exchanges: state.exchanges,
            is_dense: self.factors.is_none(),
            curve,
        })
    }
}
