//! The search: try all choices if they are few. Otherwise start from the best of several rules, and
//! exchange links for as long as the effort allows.

use std::time::Instant;

use anyhow::{Context, Result};
use foldhash::HashSet;

use super::by_modes::ByModes;
use super::by_resolvent::ByResolvent;
use super::dense::{Dense, is_better};
use super::factors::Factors;
use super::goal::Goal;
use super::pool::{Choice, Pool, places};
use super::relaxation::Relaxation;
use super::selection::{Candidates, Selection, unordered};
use super::strategy::{Position, Strategy};
use super::{Search, Selected, degrees, exhaustive, shortlist, trees};
use crate::backend::Backend;
use crate::observer::{Observer, Progress, Snapshot, stop_if_cancelled};
use crate::optimize::Termination;
use crate::random::{Purpose, Stream};
use crate::sparse::Workers;

/// Up to so many nodes, swaps are exact however many links there are to choose.
pub(super) const ALWAYS_DENSE: usize = 100;
/// Beyond, they are if one exchange is predicted to take no longer than this.
const DENSE_SECONDS: f64 = 0.5;
/// So many exchanges start from the same choice, side by side. That is fixed, so that the result
/// does not depend on the threads.
const SIDE_BY_SIDE: usize = 2;
const MOST_USUAL_EXCHANGES: f64 = 600.0;
/// A gap that rounding alone can leave.
const NO_GAP: f64 = 1e-9;

/// All that one search reads.
struct Searcher<'a> {
    selection: &'a Selection,
    pool: &'a Pool,
    goal: &'a Goal,
    settings: &'a Search,
    strategy: &'a dyn Strategy,
    /// `None` where the strategy is dense.
    factors: Option<&'a Factors<'a>>,
    workers: Workers,
    started: Instant,
    /// The seconds taken before an interruption.
    spent_before: f64,
    deadline: Instant,
}

/// How far a search has come. A checkpoint holds all of it.
struct State {
    best: Position,
    /// No choice costs less.
    bound: f64,
    exchanges: usize,
}

pub(super) fn run(
    selection: &Selection,
    goal: &Goal,
    settings: &Search,
    backend: Backend,
    observer: &mut dyn Observer,
) -> Result<Selected> {
    let (started, saved) = (Instant::now(), observer.restore());
    let spent_before =
        saved.as_ref().map(|state| state.number("seconds")).transpose()?.unwrap_or(0.0);
    let (deadline, workers) = (settings.deadline(spent_before), Workers::of(backend));
    let pool = match (selection.pool(), &selection.candidates) {
        (None, &Candidates::AbsentPairs(weight)) => match &saved {
            Some(state) => saved_shortlist(selection, weight, state)?,
            None => shortlist::of(selection, weight, goal.shift(), workers, deadline, observer)?,
        },
        (pool, _) => pool.context("there are no candidates")?,
    };

    let dense = Dense { pool: &pool, goal };
    let is_dense =
        pool.nodes() <= ALWAYS_DENSE || dense.seconds() <= DENSE_SECONDS && pool.count > 0;
    let factors = (!is_dense)
        .then(|| Factors::new(&pool, &pool.first_of(&pool.by_weight()), workers))
        .transpose()?;
    let strategy = strategy_for(&pool, goal, factors.as_ref());
    let (strategy, factors) = (&*strategy, factors.as_ref());
    let searcher = Searcher {
        selection,
        pool: &pool,
        goal,
        settings,
        strategy,
        factors,
        workers,
        started,
        spent_before,
        deadline,
    };

    let mut state = match saved {
        Some(saved) => State::restored(&saved, pool.len())?,
        None => searcher.first_state(observer)?,
    };
    searcher.exchange(&mut state, observer)?;
    searcher.finish(state, observer)
}

fn saved_shortlist(selection: &Selection, weight: f64, saved: &Snapshot) -> Result<Pool> {
    let ends = saved.series("shortlist")?.as_chunks::<2>().0;
    let links = ends.iter().map(|ends| (ends.map(|node| node as u32), weight));
    let nodes = selection.fixed.node_count() as f64;
    anyhow::ensure!(
        ends.as_flattened().iter().all(|&node| node < nodes),
        "the saved state belongs to another network"
    );
    Ok(Pool::new(&selection.fixed, links.collect(), selection.count))
}

/// Adds links to `start` in about so many `batches`, until the choice is whole.
pub(super) fn grow(
    pool: &Pool,
    strategy: &dyn Strategy,
    start: Position,
    batches: usize,
    deadline: Instant,
    observer: &dyn Observer,
) -> Result<Choice> {
    let mut position = start;
    let first = places(&position.choice, true).len();
    let all = vec![true; pool.len()];
    for count in batch_sizes(pool.count - first, batches)
        .into_iter()
        .take_while(|_| Instant::now() <= deadline)
    {
        stop_if_cancelled(observer)?;
        observer.evaluating("the greedy choice", places(&position.choice, true).len(), pool.count);
        position = strategy.grown(&position, count, &all)?;
    }
    Ok(pool.completed(position.choice, &pool.by_weight()))
}

/// They sum to `total`. The first are the smallest, since the first links change the most.
fn batch_sizes(total: usize, batches: usize) -> Vec<usize> {
    if batches >= total {
        return vec![1; total];
    }
    let end_of = |batch: usize| batch + (total - batches) * batch * batch / (batches * batches);
    (0..batches).map(|batch| end_of(batch + 1) - end_of(batch)).collect()
}

impl Searcher<'_> {
    /// The default is the number that is predicted to take some seconds, and more on a large network.
    fn exchanges(&self) -> usize {
        let seconds = match self.factors {
            None => (1.5e-3 * self.pool.nodes().pow(2) as f64).clamp(0.15, 3.0),
            Some(_) => (4e-4 * self.pool.nodes() as f64).clamp(6.0, 30.0),
        };
        let usual = (seconds / self.strategy.seconds()).clamp(4.0, MOST_USUAL_EXCHANGES);
        self.settings.exchanges.unwrap_or(usual as usize)
    }

    fn has_time(&self) -> bool {
        Instant::now() <= self.deadline
    }

    fn stream(&self, part: usize) -> Stream {
        Stream::new(self.settings.seed, Purpose::Selection).child(part)
    }

    fn is_proven(&self, state: &State) -> bool {
        state.best.cost - state.bound <= NO_GAP * self.goal.value(state.best.cost).abs()
    }

    fn first_state(&self, observer: &dyn Observer) -> Result<State> {
        if let Some(choice) = self.best_of_all()? {
            let best = Position {
                cost: self.strategy.cost(choice.clone())?,
                choice,
                ..Position::default()
            };
            return Ok(State { bound: best.cost, best, exchanges: 0 });
        }
        let mut bound = degrees::bound(self.selection, self.goal);
        let mut starts = self.starts_by_rule(observer)?;
        if let Some(relaxation) = self.relaxed(observer)? {
            bound = bound.max(relaxation.bound);
            starts.push(relaxation.nearest());
            let random = &mut self.stream(0).generator();
            starts.extend(
                (0..(3 + self.exchanges() / 20).min(10)).map(|_| relaxation.sampled(random)),
            );
        }
        let mut best = (starts[0].clone(), f64::INFINITY);
        if starts.len() > 1 {
            for (choice, cost) in self
                .side_by_side(starts, |choice| Ok((choice.clone(), self.strategy.cost(choice)?)))?
            {
                if is_better(cost, best.1) {
                    best = (choice, cost);
                }
            }
        }
        Ok(State { best: self.strategy.position(best.0)?, bound, exchanges: 0 })
    }

    fn side_by_side<T: Send, R: Send>(
        &self,
        tasks: Vec<T>,
        work: impl Fn(T) -> Result<R> + Send + Sync,
    ) -> Result<Vec<R>> {
        // Large factors follow each other, so that the memory holds only one. They share the threads.
        let is_large = self.factors.is_some_and(|factors| factors.entries > 1e6);
        let workers = if is_large { Workers::ALONE } else { self.workers };
        let outcomes = workers.map(tasks, |task| {
            Backend::cpu().tune_threads(0.0);
            work(task)
        });
        outcomes.into_iter().collect()
    }

    fn best_of_all(&self) -> Result<Option<Choice>> {
        let (pool, nodes) = (self.pool, self.pool.nodes());
        if !self.selection.is_listed() && pool.count > 0 {
            return Ok(None);
        }
        let dense = Dense { pool, goal: self.goal };
        // On average a step looks at this share of the candidates.
        let step = Dense::step_seconds(
            nodes,
            pool.len() / pool.count.max(1),
            matches!(self.goal, Goal::Mse(_)),
        );
        let cost_seconds = match self.factors {
            None => Dense::decomposition_seconds(nodes) / 2.0,
            Some(_) => self.strategy.seconds() / 2.0,
        };
        exhaustive::best_choice(
            pool,
            self.strategy,
            cost_seconds,
            Some((&dense, step)),
            self.deadline,
        )
    }

    /// The strongest links, a greedy choice, and for a spanning tree an annealed one.
    fn starts_by_rule(&self, observer: &dyn Observer) -> Result<Vec<Choice>> {
        let (pool, order) = (self.pool, self.pool.by_weight());
        // On a shortlist, the first candidates are a greedy choice already.
        let mut starts = vec![pool.first_of(&order)];
        let is_exact = self.selection.affords_greedy(self.settings.objective);
        let dense = Dense { pool, goal: self.goal };
        if let Some(graph) = &self.settings.greedy {
            let chosen: HashSet<_> =
                graph.ends()[pool.fixed..].iter().copied().map(unordered).collect();
            starts.push(
                (0..pool.len()).map(|it| chosen.contains(&unordered(pool.link(it).0))).collect(),
            );
        } else if self.has_time()
            && (self.selection.is_listed() || matches!(self.goal, Goal::Connectivity))
        {
            let (strategy, batches) = match is_exact {
                true => (&dense as &dyn Strategy, pool.count),
                false => (self.strategy, (6 + self.exchanges() / 4).min(30)),
            };
            let start = strategy.position(pool.choice_of(pool.connectors(&order)))?;
            starts.push(grow(pool, strategy, start, batches, self.deadline, observer)?);
        }
        if let Goal::Connectivity = self.goal {
            let effort = self.settings.exchanges.map_or(1.0, |exchanges| exchanges as f64 / 100.0);
            starts.extend(trees::annealed(
                pool,
                effort,
                self.stream(1),
                self.workers,
                self.deadline,
            ));
        }
        Ok(starts)
    }

    /// `None` where no matrix can hold all candidates.
    fn relaxed(&self, observer: &dyn Observer) -> Result<Option<Relaxation<'_>>> {
        let (pool, sparse) = (self.pool, self.factors.filter(|factors| factors.holds_all));
        let is_small = Dense::step_seconds(pool.nodes(), pool.len(), false) <= 0.3;
        if !self.selection.is_listed() || (sparse.is_none() && self.factors.is_some() && !is_small)
        {
            return Ok(None);
        }
        let mut relaxation =
            Relaxation::new(pool, self.goal, sparse.map(|factors| factors.workers))?;
        let steps = match self.factors {
            None => 90,
            Some(_) => (15 + self.exchanges() / 2).min(60),
        };
        for step in (0..steps).take_while(|_| self.has_time()) {
            stop_if_cancelled(observer)?;
            observer.evaluating("the bound", step, steps);
            relaxation.step(step as f64 / steps as f64)?;
        }
        Ok(Some(relaxation))
    }

    fn exchange(&self, state: &mut State, observer: &mut dyn Observer) -> Result<()> {
        let total = self.exchanges();
        while state.exchanges < total && !self.is_proven(state) && self.has_time() {
            self.report(state, observer)?;
            stop_if_cancelled(observer)?;
            let numbers =
                Vec::from_iter(state.exchanges..total.min(state.exchanges + SIDE_BY_SIDE));
            state.exchanges += numbers.len();
            let exchanged = |number: usize| {
                let random = &mut self.stream(2).child(number).generator();
                self.strategy.exchanged(
                    &state.best,
                    number as f64 / total as f64,
                    random,
                    self.deadline,
                )
            };
            for position in self.side_by_side(numbers, exchanged)? {
                let is_whole = places(&position.choice, true).len() == self.pool.count;
                if is_whole
                    && position.choice != state.best.choice
                    && is_better(position.cost, state.best.cost)
                {
                    state.best = position;
                }
            }
        }
        Ok(())
    }

    fn report(&self, state: &State, observer: &mut dyn Observer) -> Result<()> {
        let seconds = self.spent_before + self.started.elapsed().as_secs_f64();
        let mut snapshot = state.saved().with("seconds", [seconds]);
        if !self.selection.is_listed() {
            let ends = self.pool.all.ends()[self.pool.fixed..].as_flattened();
            snapshot = snapshot
                .with("shortlist", Vec::from_iter(ends.iter().map(|&node| f64::from(node))));
        }
        let measure = self.settings.objective.label(false).trim_start_matches("the ");
        let value = self.goal.value(state.best.cost);
        observer.advanced(Progress::of(state.exchanges, self.exchanges(), measure, value), snapshot)
    }

    fn finish(&self, state: State, observer: &dyn Observer) -> Result<Selected> {
        let termination = match self.is_proven(&state) {
            true => Termination::Converged,
            false if self.has_time() => Termination::Finished,
            false => Termination::TimeLimit,
        };
        let choice = &state.best.choice;
        let value = self.goal.value(self.strategy.cost(choice.clone())?);
        let bound = if termination == Termination::Converged {
            value
        } else {
            self.goal.value(state.bound)
        };
        let graph = self.pool.network(choice);
        let wants_curve = self.settings.has_curve && self.has_time();
        let mut curve = if wants_curve { self.curve(choice, observer)? } else { Vec::new() };
        curve.push((self.pool.count, value));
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

    /// The objective with some of the links of `choice`, up to but without all of them.
    fn curve(&self, choice: &[bool], observer: &dyn Observer) -> Result<Vec<(usize, f64)>> {
        // A pool of these links alone makes each step cheap.
        let links = places(choice, true).into_iter().map(|candidate| self.pool.link(candidate));
        let pool = Pool::new(&self.selection.fixed, links.collect(), self.pool.count);
        let all = vec![true; pool.len()];
        let factors = self.factors.map(|_| Factors::new(&pool, &all, self.workers)).transpose()?;
        let strategy = strategy_for(&pool, self.goal, factors.as_ref());

        let connectors = pool.connectors(&pool.by_weight());
        let mut count = connectors.len();
        let points = if factors.is_some() {
            (1.0 / strategy.seconds()).clamp(3.0, 12.0) as usize
        } else {
            30
        };
        let mut position = strategy.position(pool.choice_of(connectors))?;
        let mut curve = Vec::new();
        for batch in
            batch_sizes(pool.count - count, points).into_iter().take_while(|_| self.has_time())
        {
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

pub(super) fn strategy_for<'a>(
    pool: &'a Pool,
    goal: &'a Goal,
    factors: Option<&'a Factors<'a>>,
) -> Box<dyn Strategy + 'a> {
    match (factors, goal) {
        (None, _) => Box::new(Dense { pool, goal }),
        (Some(factors), Goal::Connectivity) => Box::new(ByModes(factors)),
        (Some(factors), _) => Box::new(ByResolvent { factors, goal }),
    }
}

impl State {
    fn saved(&self) -> Snapshot {
        let best = &self.best;
        Snapshot::default()
            .with("choice", Vec::from_iter(best.choice.iter().map(|&it| f64::from(it))))
            .with("cost", [best.cost])
            .with("resistances", &*best.resistances)
            .with("squares", &*best.squares)
            .with("modes", &*best.modes)
            .with("bound", [self.bound])
            .with("exchanges", [self.exchanges as f64])
    }

    fn restored(saved: &Snapshot, candidates: usize) -> Result<Self> {
        let best = Position {
            choice: saved.array("choice", candidates)?.iter().map(|&it| it == 1.0).collect(),
            cost: saved.number("cost")?,
            resistances: saved.series("resistances")?.to_vec(),
            squares: saved.series("squares")?.to_vec(),
            modes: saved.series("modes")?.to_vec(),
        };
        Ok(Self {
            best,
            bound: saved.number("bound")?,
            exchanges: saved.number("exchanges")? as usize,
        })
    }
}
