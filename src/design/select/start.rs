//! Where a search begins: the best of several rules' choices, and the best of several bounds.

use anyhow::Result;
use foldhash::HashSet;

use super::dense::{Dense, is_better};
use super::goal::Goal;
use super::pool::Choice;
use super::relaxation::Relaxation;
use super::search::{Draw, Searcher};
use super::selection::unordered;
use super::state::State;
use super::strategy::Position;
use super::{degrees, exhaustive, greedy, interlacing, trees};
use crate::base::observer::{Observer, stop_if_cancelled};
use crate::network::graph::Graph;
use crate::network::sparse::Workers;

const DENSE_RELAXATION_STEPS: usize = 90;
const MOST_SPARSE_RELAXATION_STEPS: usize = 60;
/// Where a factor of all candidates is expensive, dense algebra serves if its step takes no longer.
const DENSE_STEP_SECONDS: f64 = 0.3;
/// Otherwise the relaxation takes as many steps as are predicted to fit into this.
const EXPENSIVE_RELAXATION_SECONDS: f64 = 10.0;
/// It is left out if not even one step fits into this.
const LONGEST_STEP_SECONDS: f64 = 30.0;

/// Up to so many links, the lowest modes that bound Σ1/λ are quick to find.
const FEW_LINKS: usize = 50;

/// How the relaxation is solved.
struct Effort {
    /// `None` for dense algebra.
    workers: Option<Workers>,
    steps: usize,
}

impl Searcher<'_> {
    pub(super) fn first_state(&self, observer: &dyn Observer) -> Result<State> {
        if let Some(choice) = self.best_of_all()? {
            let cost = self.strategy.cost(choice.clone())?;
            let best = Position { cost, choice, ..Position::default() };
            return Ok(State { best, bound: cost, exchanges: 0 });
        }

        let mut starts = self.starts_by_rule(observer)?;
        let mut bound = degrees::bound(self.selection, self.goal);
        let relaxation = self.relaxed(observer)?;
        if let Some(relaxation) = &relaxation {
            bound = bound.max(relaxation.bound);
            starts.extend(self.roundings(relaxation));
        }
        // Interlacing beats the relaxation only for few links. With sparse factors it is not cheap.
        let has_few_links = matches!(self.goal, Goal::Amse) && self.pool.count <= FEW_LINKS;
        let may_gain = relaxation.is_none() || self.factors.is_none() || has_few_links;
        if may_gain && self.has_time() {
            let by_interlacing = interlacing::bound(self.selection, self.goal, self.workers)?;
            bound = bound.max(by_interlacing.unwrap_or(bound));
        }
        let best = self.strategy.position(self.best_of(starts)?)?;
        Ok(State { best, bound, exchanges: 0 })
    }

    /// Of equally good `choices`, the first is taken.
    fn best_of(&self, mut choices: Vec<Choice>) -> Result<Choice> {
        let mut best = 0;
        if choices.len() > 1 {
            let costs = self.side_by_side(choices.clone(), |choice| self.strategy.cost(choice))?;
            let mut least = f64::INFINITY;
            for (place, cost) in costs.into_iter().enumerate() {
                if is_better(cost, least) {
                    (best, least) = (place, cost);
                }
            }
        }
        Ok(choices.swap_remove(best))
    }

    /// `None` unless all choices can be tried.
    fn best_of_all(&self) -> Result<Option<Choice>> {
        let pool = self.pool;
        if !self.selection.is_listed() && pool.count > 0 {
            return Ok(None);
        }
        // On average a step looks at so many of the candidates.
        let open = pool.len() / pool.count.max(1);
        let is_mse = matches!(self.goal, Goal::Mse(_));
        let step_seconds = Dense::step_seconds(pool.nodes(), open, is_mse);
        let cost_seconds = match self.factors {
            None => Dense::decomposition_seconds(pool.nodes()) / 2.0,
            Some(_) => self.strategy.seconds() / 2.0,
        };
        let dense = Dense { pool, goal: self.goal };
        exhaustive::best_choice(
            pool,
            self.strategy,
            cost_seconds,
            &dense,
            step_seconds,
            self.deadline,
        )
    }

    /// The strongest links, a greedy choice, and for a spanning tree an annealed one.
    fn starts_by_rule(&self, observer: &dyn Observer) -> Result<Vec<Choice>> {
        let strongest = self.pool.first_of(&self.pool.by_weight());
        let mut starts = vec![strongest];
        starts.extend(self.greedy_choice(observer)?);
        if let Goal::Connectivity = self.goal {
            let effort = self.settings.exchanges.map_or(1.0, |exchanges| exchanges as f64 / 100.0);
            let stream = self.stream(Draw::Annealing);
            starts.extend(trees::annealed(self.pool, effort, stream, self.workers, self.deadline));
        }
        Ok(starts)
    }

    fn greedy_choice(&self, observer: &dyn Observer) -> Result<Option<Choice>> {
        if let Some(known) = &self.settings.greedy {
            return Ok(Some(self.choice_in(known)));
        }
        // A shortlist's first candidates are a greedy choice already, though not one for λ₂.
        let is_new = self.selection.is_listed() || matches!(self.goal, Goal::Connectivity);
        if !is_new || !self.has_time() {
            return Ok(None);
        }
        let pool = self.pool;
        let batches = (6 + self.exchanges() / 4).min(30);
        greedy::in_batches(pool, self.strategy, batches, self.deadline, observer).map(Some)
    }

    /// The choice that gives `network`.
    fn choice_in(&self, network: &Graph) -> Choice {
        let added = network.ends()[self.pool.fixed..].iter().copied();
        let chosen: HashSet<_> = added.map(unordered).collect();
        let is_chosen = |candidate| chosen.contains(&unordered(self.pool.link(candidate).0));
        (0..self.pool.len()).map(is_chosen).collect()
    }

    /// `None` where no matrix can hold all candidates.
    fn relaxation_effort(&self) -> Option<Effort> {
        if !self.selection.is_listed() {
            return None;
        }
        let Some(factors) = self.factors else {
            return Some(Effort { workers: None, steps: DENSE_RELAXATION_STEPS });
        };
        let steps = (15 + self.exchanges() / 2).min(MOST_SPARSE_RELAXATION_STEPS);
        if factors.holds_all {
            return Some(Effort { workers: Some(self.workers), steps });
        }
        if Dense::step_seconds(self.pool.nodes(), self.pool.len(), false) <= DENSE_STEP_SECONDS {
            return Some(Effort { workers: None, steps });
        }
        let step_seconds = factors.seconds_for_all(self.goal)?;
        let affordable = (EXPENSIVE_RELAXATION_SECONDS / step_seconds) as usize;
        let effort = Effort { workers: Some(self.workers), steps: affordable.min(steps) };
        (step_seconds <= LONGEST_STEP_SECONDS).then_some(effort)
    }

    fn relaxed(&self, observer: &dyn Observer) -> Result<Option<Relaxation<'_>>> {
        let Some(Effort { workers, steps }) = self.relaxation_effort() else { return Ok(None) };
        let mut relaxation = Relaxation::new(self.pool, self.goal, workers)?;
        for step in (0..steps).take_while(|_| self.has_time()) {
            stop_if_cancelled(observer)?;
            observer.evaluating("the bound", step, steps);
            relaxation.step(step as f64 / steps as f64)?;
        }
        Ok(Some(relaxation))
    }

    /// The choice nearest to the `relaxation`, and some that are drawn from it.
    fn roundings(&self, relaxation: &Relaxation) -> Vec<Choice> {
        let random = &mut self.stream(Draw::Rounding).generator();
        let draws = (3 + self.exchanges() / 20).min(10);
        let drawn = (0..draws).map(|_| relaxation.sampled(random));
        [relaxation.nearest()].into_iter().chain(drawn).collect()
    }
}
