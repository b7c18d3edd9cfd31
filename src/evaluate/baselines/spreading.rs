//! How many readings have reached each node, when every node passes on all that it knows.

use anyhow::Result;

use super::Yardstick;
use crate::backend::{Backend, to_host};
use crate::dynamics::Regime;
use crate::links::{Channel, Dice};
use crate::observer::{Observer, stop_if_cancelled};
use crate::random::{Purpose, Stream};
use crate::vector::{mean, standard_error};

/// The words that all paths may pass on, if none of them ends early.
const WORK: usize = 60_000_000;
const FEWEST_PATHS: usize = 16;
const MOST_PATHS: usize = 4096;
/// The most rounds over which a lag is summed.
const LONGEST_LAG: usize = 1_000_000;
/// The paths that advance together.
const GROUP: usize = 16;

pub(super) struct Spreading {
    pub regime: Regime,
    pub seed: u64,
    pub backend: Backend,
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

impl Spreading {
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
        self.backend.tune_threads(0.0);
        let dice = Dice::new(channel, self.backend)?;
        let mut errors = Vec::new();
        for group in 0..groups {
            let stream = Stream::new(self.seed, Purpose::Yardsticks).child(group);
            errors.extend(self.errors(channel, &dice, size, stream, observer)?);
        }
        Ok(Yardstick {
            mse: mean(&errors),
            standard_error: standard_error(&errors).unwrap_or(0.0),
            paths: errors.len(),
            numbers_sent,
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
    ) -> Result<Vec<f64>> {
        let nodes = channel.graph.node_count() as f64;
        let directions = channel.by_direction(|way| (way.sender as usize, way.receiver as usize));
        let mut known = vec![Knowledge::of_own_readings(nodes as usize); paths];
        let mut before = None;
        let mut lags = vec![0.0; paths];
        let rounds = if self.regime == Regime::Tracking { LONGEST_LAG } else { channel.rounds };
        for round in 0..rounds {
            stop_if_cancelled(observer)?;
            if known.iter().all(|path| path.counts().all(|count| count == nodes)) {
                break;
            }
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
        Ok(if self.regime == Regime::Tracking { lags } else { known.iter().map(error).collect() })
    }
}
