//! The search: start from greedy, and try all choices if they are few. Otherwise swap one leader at
//! a time, and start again from a few random changes for as long as the effort allows.

use std::time::Instant;

use anyhow::{Context, Result};
use rand::seq::{IndexedRandom, SliceRandom};

use super::look::{Look, Looker};
use super::{SelectedLeaders, bound};
use crate::base::observer::{Observer, stop_if_cancelled};
use crate::base::random::{Purpose, Stream};
use crate::design::optimize::Termination;
use crate::design::select::Search;
use crate::design::select::dense::is_better;
use crate::design::select::exhaustive::{for_each_subset, ways};
use crate::design::select::search::NO_GAP;

/// All choices are tried if that is predicted to take no longer.
const EXHAUSTIVE_SECONDS: f64 = 2.0;
/// The usual effort is this much predicted time, or on a large network up to the second number.
const USUAL_SECONDS: (f64, f64) = (1.0, 7.0);
/// A set of leaders seldom gains from more exchanges than so many for each leader.
const MOST_EXCHANGES_A_LEADER: usize = 200;

#[derive(Clone)]
struct Choice {
    leaders: Vec<usize>,
    cost: f64,
}

struct Searcher<'a> {
    looker: &'a Looker<'a>,
    observer: &'a dyn Observer,
    deadline: Instant,
    /// No choice costs less.
    bound: f64,
    /// An exchange is one look for a better node in the place of a leader.
    exchanges: usize,
    most_exchanges: usize,
}

pub(super) fn run(
    looker: &Looker,
    settings: &Search,
    observer: &dyn Observer,
) -> Result<SelectedLeaders> {
    let selection = looker.selection;
    let seconds =
        (3.0 * selection.count as f64 * looker.seconds).clamp(USUAL_SECONDS.0, USUAL_SECONDS.1);
    let usual =
        ((seconds / looker.seconds) as usize).min(MOST_EXCHANGES_A_LEADER * selection.count);
    let mut searcher = Searcher {
        looker,
        observer,
        deadline: settings.deadline(0.0),
        bound: bound::by_degrees(looker),
        exchanges: 0,
        most_exchanges: settings.exchanges.unwrap_or(usual),
    };

    let greedy = searcher.grown(Vec::new(), selection.count)?;
    let mut best = match searcher.best_of_all()? {
        Some(best) => best,
        None => searcher.improved(greedy.clone(), settings.seed)?,
    };
    let value = looker.cost(&best.leaders)?;
    if value - searcher.bound > NO_GAP * value.abs() {
        searcher.tighten(&best)?;
    }

    let termination = match value - searcher.bound <= NO_GAP * value.abs() {
        true => Termination::Converged,
        false if searcher.has_time() => Termination::Finished,
        false => Termination::TimeLimit,
    };
    let bound = if termination == Termination::Converged { value } else { searcher.bound };
    let [value, bound] =
        [value, bound].map(|cost| if settings.objective.is_maximized() { -cost } else { cost });
    best.leaders.sort_unstable();
    Ok(SelectedLeaders {
        chosen: best.leaders,
        value,
        bound,
        gap: settings.objective.gap(value, bound),
        termination,
        greedy,
        exchanges: searcher.exchanges,
        is_dense: looker.is_dense(),
    })
}

impl Searcher<'_> {
    fn has_time(&self) -> bool {
        Instant::now() <= self.deadline
    }

    fn may_exchange(&self) -> bool {
        self.exchanges < self.most_exchanges && self.has_time()
    }

    /// Every look may raise the bound.
    fn look(&mut self, leaders: &[usize]) -> Result<Look> {
        stop_if_cancelled(self.observer)?;
        let look = self.looker.at(leaders)?;
        self.bound = self.bound.max(bound::by_gains(self.looker, &look).unwrap_or(self.bound));
        Ok(look)
    }

    fn choice(&self, leaders: Vec<usize>) -> Result<Choice> {
        Ok(Choice { cost: self.looker.cost(&leaders)?, leaders })
    }

    /// `leaders`, with the best node in its turn added until there are `count`. When the time is
    /// over, the largest degrees fill up.
    fn grown(&mut self, mut leaders: Vec<usize>, count: usize) -> Result<Vec<usize>> {
        while leaders.len() < count && self.has_time() {
            self.observer.evaluating("the greedy choice", leaders.len(), count);
            leaders.push(self.look(&leaders)?.best_from(0).context("no node is left to lead")?);
        }
        let mut hubs = self.looker.selection.largest_degrees();
        hubs.retain(|hub| !leaders.contains(hub));
        hubs.truncate(count - leaders.len());
        Ok([leaders, hubs].concat())
    }

    /// `None` unless all choices can be tried. A look finds the last leader of each.
    fn best_of_all(&mut self) -> Result<Option<Choice>> {
        let (looker, candidates) = (self.looker, self.looker.selection.candidates());
        let (total, earlier) = (candidates.len() - 1, looker.selection.count - 1);
        let are_few = earlier == 0 || ways(total, earlier) * looker.seconds <= EXHAUSTIVE_SECONDS;
        if !looker.is_exact() || !are_few {
            return Ok(None);
        }
        let (mut best, mut error) = (Choice { leaders: Vec::new(), cost: f64::INFINITY }, 0.0_f64);
        let is_complete = for_each_subset(total, earlier, |places| {
            stop_if_cancelled(self.observer)?;
            let leaders = Vec::from_iter(places.iter().map(|&place| candidates[place]));
            let look = looker.at(&leaders)?;
            error = error.max(look.exact.map_or(0.0, |exact| exact.error));
            let last = look.best_from(leaders.last().map_or(0, |last| last + 1));
            if let Some(last) = last.filter(|&last| is_better(look.after[last], best.cost)) {
                best = Choice { leaders: [leaders, vec![last]].concat(), cost: look.after[last] };
            }
            Ok(self.has_time())
        })?;
        if is_complete {
            self.bound = self.bound.max(best.cost - error);
        }
        Ok(is_complete.then_some(best))
    }

    fn improved(&mut self, greedy: Vec<usize>, seed: u64) -> Result<Choice> {
        let selection = self.looker.selection;
        let (greedy, hubs) = (self.choice(greedy)?, self.choice(selection.largest_degrees())?);
        let mut best =
            self.descended(if is_better(hubs.cost, greedy.cost) { hubs } else { greedy })?;

        let random = &mut Stream::new(seed, Purpose::Selection).generator();
        let candidates = selection.candidates();
        while self.may_exchange() {
            // One leader moves at random. A second is found anew, so that it answers that move.
            let mut leaders = best.leaders.clone();
            leaders.shuffle(random);
            leaders.truncate(selection.count.saturating_sub(2));
            leaders.extend(candidates.choose(random).filter(|node| !best.leaders.contains(node)));
            self.exchanges += 1;
            let leaders = self.grown(leaders, selection.count)?;
            let found = self.descended(self.choice(leaders)?)?;
            if is_better(found.cost, best.cost) {
                best = found;
            }
        }
        Ok(best)
    }

    /// Puts the best node in the place of each leader in turn, until none gains.
    fn descended(&mut self, mut choice: Choice) -> Result<Choice> {
        let mut failures = 0;
        while failures < choice.leaders.len() && self.may_exchange() {
            self.observer.evaluating("the exchanges", self.exchanges, self.most_exchanges);
            self.exchanges += 1;
            failures += 1;
            choice.leaders.rotate_left(1);
            let (&own, others) = choice.leaders.split_last().context("there is no leader")?;
            let look = self.look(others)?;
            let Some(node) =
                look.best_from(0).filter(|&node| is_better(look.after[node], look.after[own]))
            else {
                continue;
            };
            let leaders = [others, &[node]].concat();
            let cost =
                if look.exact.is_some() { look.after[node] } else { self.looker.cost(&leaders)? };
            if is_better(cost, choice.cost) {
                (choice, failures) = (Choice { leaders, cost }, 1);
            }
        }
        Ok(choice)
    }

    /// The gains beside more leaders than K are smaller, which often gives the best bound.
    fn tighten(&mut self, best: &Choice) -> Result<()> {
        let selection = self.looker.selection;
        if self.has_time() {
            self.bound = self.bound.max(bound::by_interlacing(self.looker)?.unwrap_or(self.bound));
        }
        let further = selection.count.min((USUAL_SECONDS.0 / self.looker.seconds) as usize + 1);
        let count = (selection.count + further).min(selection.candidates().len() - 1);
        if self.looker.is_exact() && self.has_time() {
            // Only the bounds that its looks give are of use.
            self.grown(best.leaders.clone(), count)?;
        }
        Ok(())
    }
}
