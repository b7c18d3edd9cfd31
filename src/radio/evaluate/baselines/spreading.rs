//! How many readings have reached each node, when every node passes on all that it knows.

use anyhow::Result;

use super::Yardstick;
use crate::base::backend::to_host;
use crate::base::evaluation::{Basis, Evaluation};
use crate::base::observer::{Observer, stop_if_cancelled};
use crate::base::random::{Purpose, Stream};
use crate::base::vector::{mean, standard_error};
use crate::radio::Regime;
use crate::radio::evaluate::Evaluator;
use crate::radio::links::{Channel, Dice};

/// The words that all paths may pass on, if none of them ends early.
const WORK: usize = 60_000_000;
const FEWEST_PATHS: usize = 16;
const MOST_PATHS: usize = 4096;
/// The most rounds over which a lag is summed.
const LONGEST_LAG: usize = 1_000_000;
/// So many of them are summed even past the deadline.
const SHORTEST_LAG: usize = 1000;
/// Once the groups of paths have taken so many rounds in all, no further group begins.
const MOST_ROUNDS: usize = 40_000;
/// The paths that advance together.
const GROUP: usize = 16;

pub(super) struct Spreading<'a> {
    pub regime: Regime,
    pub evaluator: Evaluator<'a>,
}

/// What a group of paths gives.
struct Spread {
    errors: Vec<f64>,
    rounds: usize,
    /// Whether a lag was broken off before every reading had reached every node.
    is_cut_short: bool,
}

/// For each node, a bit for each reading that has reached it.
#[derive(Clone)]
struct Knowledge {
    /// The words of one node.
    width: usize,
    words: Vec<u64>,
}

impl Knowledge {
    fn of_own_readings(nodes: usize) -> Self {
        let width = nodes.div_ceil(64);
        let mut words = vec![0; nodes * width];
        (0..nodes).for_each(|node| words[node * width + node / 64] = 1 << (node % 64));
        Self { width, words }
    }

    /// After a round in which these senders reach these receivers.
    fn after(&self, messages: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut next = self.clone();
        for (sender, receiver) in messages {
            let theirs = &self.words[sender * self.width..][..self.width];
            let own = &mut next.words[receiver * self.width..][..self.width];
            own.iter_mut().zip(theirs).for_each(|(own, theirs)| *own |= theirs);
        }
        next
    }

    /// b for each node.
    fn counts(&self) -> impl Iterator<Item = f64> {
        let count =
            |words: &[u64]| f64::from(words.iter().map(|word| word.count_ones()).sum::<u32>());
        self.words.chunks(self.width).map(count)
    }
}

impl Spreading<'_> {
    pub(super) fn evaluate(
        &self,
        channel: &Channel,
        numbers_sent: usize,
        observer: &dyn Observer,
    ) -> Result<Yardstick> {
        let graph = &channel.graph;
        let words_a_round = 2 * graph.edge_count() * graph.node_count().div_ceil(256);
        let affordable = WORK / (words_a_round * channel.rounds.clamp(1, 50));
        let (groups, size) = match channel.loses_at_random() {
            true => (affordable.clamp(FEWEST_PATHS, MOST_PATHS) / GROUP, GROUP),
            false => (1, 1),
        };
        let Evaluator { backend, seed, .. } = self.evaluator;
        backend.tune_threads(0.0);
        let dice = Dice::new(channel, backend)?;
        let mut errors = Vec::new();
        let mut rounds = 0;
        let mut is_lower_bound = false;
        for group in 0..groups {
            let stream = Stream::new(seed, Purpose::Yardsticks).child(group);
            let spread = self.errors(channel, &dice, size, stream, observer)?;
            // Whole groups say more without one that the deadline has cut short.
            if spread.is_cut_short && group > 0 && self.evaluator.is_late() {
                break;
            }
            errors.extend(spread.errors);
            is_lower_bound |= spread.is_cut_short;
            rounds += spread.rounds;
            if rounds > MOST_ROUNDS || !self.evaluator.goes_on(group, groups, observer)? {
                break;
            }
        }
        let basis = Basis::of(standard_error(&errors));
        let evaluation = Evaluation::new(self.regime.quantity(), mean(&errors), basis);
        Ok(Yardstick {
            mse: evaluation.value,
            standard_error: evaluation.standard_error().unwrap_or(0.0),
            paths: errors.len(),
            numbers_sent,
            is_lower_bound,
            evaluation: evaluation.lower_bound_if(is_lower_bound),
        })
    }

    /// The error of each of so many `paths`.
    fn errors(
        &self,
        channel: &Channel,
        dice: &Dice,
        paths: usize,
        stream: Stream,
        observer: &dyn Observer,
    ) -> Result<Spread> {
        let nodes = channel.graph.node_count() as f64;
        let directions = channel.by_direction(|way| (way.sender as usize, way.receiver as usize));
        let mut known = vec![Knowledge::of_own_readings(nodes as usize); paths];
        let mut before = None;
        let mut lags = vec![0.0; paths];
        let is_tracking = self.regime.is_tracking();
        let last = if is_tracking { LONGEST_LAG } else { channel.rounds };
        let is_done = |known: &[Knowledge]| {
            known.iter().all(|path| path.counts().all(|count| count == nodes))
        };
        let mut rounds = 0;
        for round in 0..last {
            stop_if_cancelled(observer)?;
            if is_done(&known) || (is_tracking && round > SHORTEST_LAG && self.evaluator.is_late())
            {
                break;
            }
            rounds += 1;
            before = dice.roll(stream.child(round), paths as i64, before.as_ref())?.arrived;
            let arrived = before.as_ref().map(to_host).transpose()?;
            for (path, own) in known.iter_mut().enumerate() {
                let arrives =
                    |at: &usize| arrived.as_ref().is_none_or(|it| it[at * paths + path] > 0.0);
                lags[path] +=
                    own.counts().map(|count| (nodes - count) / (nodes * nodes)).sum::<f64>();
                *own = own.after((0..directions.len()).filter(arrives).map(|at| directions[at]));
            }
        }
        let error = |path: &Knowledge| path.counts().map(|count| 1.0 / count - 1.0 / nodes).sum();
        let errors = if is_tracking { lags } else { known.iter().map(error).collect() };
        Ok(Spread { errors, rounds, is_cut_short: is_tracking && !is_done(&known) })
    }
}
