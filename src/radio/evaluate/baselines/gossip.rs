//! Gossip of a table, in packets as large as the tracker's. Each node keeps every node's latest
//! reading, and sends those that have changed most since it last sent them.
//!
//! What is sent depends on the values, so the readings' random walks are simulated too.

use anyhow::Result;

use super::Yardstick;
use crate::base::backend::to_host;
use crate::base::evaluation::{Basis, Evaluation, Quantity};
use crate::base::observer::Observer;
use crate::base::random::{Purpose, Stream};
use crate::base::vector::{mean, standard_error};
use crate::radio::evaluate::Evaluator;
use crate::radio::links::{Channel, Dice};

/// A node's id, the age of its reading, and a float.
const ENTRY_BYTES: usize = 7;
/// It needs the tracker's tag, but not its sender's id.
const HEAD_BYTES: usize = 4;
/// A large network gets the fewest paths. Each then averages over many nodes.
const MOST_PATHS: usize = 16;
const FEWEST_PATHS: usize = 4;
/// The entries of tables that all paths may look at.
const WORK: usize = 300_000_000;
const USUAL_ROUNDS: usize = 1500;

#[derive(Clone, Copy, Default)]
struct Entry {
    value: f64,
    /// The round in which it was read.
    round: usize,
    last_sent: f64,
}

/// For each node, its entry for each node. All begin with the true readings.
#[derive(Clone)]
struct Tables(Vec<Vec<Entry>>);

impl Tables {
    /// Each reading takes its step. Returns the sum of the nodes' squared errors.
    fn read(&mut self, steps: &[f64], round: usize) -> f64 {
        let mut total = 0.0;
        for (node, (table, step)) in self.0.iter_mut().zip(steps).enumerate() {
            table[node].value += step;
            table[node].round = round;
            total += table[node].value;
        }
        let error = |table: &Vec<Entry>| {
            (table.iter().map(|it| it.value).sum::<f64>() - total) / steps.len() as f64
        };
        self.0.iter().map(|table| error(table).powi(2)).sum()
    }

    /// Each node's packet of so many entries, each with the node that it is about.
    fn packets(&mut self, entries: usize) -> Vec<Vec<(usize, Entry)>> {
        let packet_of = |table: &mut Vec<Entry>| {
            let mut changes = Vec::from_iter(
                table.iter().map(|it| (it.value - it.last_sent).abs()).zip(0_usize..),
            );
            changes.select_nth_unstable_by(entries - 1, |a, b| b.0.total_cmp(&a.0));
            let send = |&(_, node): &(f64, usize)| {
                table[node].last_sent = table[node].value;
                (node, table[node])
            };
            changes[..entries].iter().map(send).collect()
        };
        self.0.iter_mut().map(packet_of).collect()
    }

    fn hear(&mut self, receiver: usize, packet: &[(usize, Entry)]) {
        for &(node, heard) in packet {
            let own = &mut self.0[receiver][node];
            if heard.round > own.round {
                *own = Entry { last_sent: own.last_sent, ..heard };
            }
        }
    }
}

/// `None` if the network is too large, or the time runs out.
pub(super) fn evaluate(
    evaluator: Evaluator,
    channel: &Channel,
    (bytes, quantities): (usize, usize),
    observer: &dyn Observer,
) -> Result<Option<Yardstick>> {
    let nodes = channel.graph.node_count();
    let entries = ((bytes - HEAD_BYTES) / ENTRY_BYTES / quantities).clamp(1, nodes);
    let settling = channel.rounds.max(4 * nodes / entries);
    let affordable_paths = WORK / (2 * settling * nodes * nodes);
    let path_count = affordable_paths.clamp(FEWEST_PATHS, MOST_PATHS);
    let rounds = (WORK / (path_count * nodes * nodes)).min(USUAL_ROUNDS.max(4 * settling));
    if rounds < 2 * settling {
        return Ok(None);
    }
    let (dice, stream) = (
        Dice::new(channel, evaluator.backend)?,
        Stream::new(evaluator.seed, Purpose::Yardsticks).child(usize::MAX),
    );
    let directions = channel.by_direction(|way| (way.sender as usize, way.receiver as usize));
    let mut paths = vec![Tables(vec![vec![Entry::default(); nodes]; nodes]); path_count];
    let mut errors = vec![Vec::new(); path_count];
    let mut before = None;
    for round in 1..=rounds {
        if round % 64 == 0 && !evaluator.goes_on(round, rounds, observer)? {
            break;
        }
        before = dice.roll(stream.child(2 * round), path_count as i64, before.as_ref())?.arrived;
        let arrived = before.as_ref().map(to_host).transpose()?;
        let steps = stream.child(2 * round + 1).normals(path_count * nodes);
        for (path, tables) in paths.iter_mut().enumerate() {
            let error = tables.read(&steps[path * nodes..][..nodes], round);
            errors[path].extend((round > settling).then_some(error));
            let packets = tables.packets(entries);
            for (place, &(sender, receiver)) in directions.iter().enumerate() {
                if arrived.as_ref().is_none_or(|it| it[place * path_count + path] > 0.0) {
                    tables.hear(receiver, &packets[sender]);
                }
            }
        }
    }
    let half = errors[0].len() / 2;
    if half == 0 {
        return Ok(None);
    }
    let lags = Vec::from_iter(errors.iter().map(|errors| mean(errors)));
    let growth =
        Vec::from_iter(errors.iter().map(|errors| mean(&errors[half..]) - mean(&errors[..half])));
    let is_lower_bound = mean(&growth) > 3.5 * standard_error(&growth).unwrap_or(0.0);
    let evaluation = Evaluation::new(Quantity::Lag, mean(&lags), Basis::of(standard_error(&lags)));
    Ok(Some(Yardstick {
        mse: evaluation.value,
        standard_error: evaluation.standard_error().unwrap_or(0.0),
        paths: path_count,
        numbers_sent: entries,
        is_lower_bound,
        evaluation: evaluation.lower_bound_if(is_lower_bound),
    }))
}
