//! Records: links whose deliveries were measured many times, in time or packet by packet.

mod account;
mod arrivals;
mod bursts;
mod clock;
mod counter;
#[cfg(test)]
mod damage_tests;
mod follower;
mod log;
mod numbering;
mod pace;
mod part;
mod senders;
mod silences;
#[cfg(test)]
mod tests;
mod trace;

use std::sync::Arc;

use anyhow::Result;

use super::Rules;
use crate::base::error::refuse;
use crate::base::text::Timescale;
use crate::network::graph::reading::Listing;
use crate::network::graph::{Ends, Graph};
pub(crate) use account::names_outcome;
use arrivals::Arrival;
use log::Log;
pub(crate) use part::Part;
pub(crate) use silences::Silence;
use trace::Trace;

/// What one row says of one direction of a link.
#[derive(Clone, Copy)]
pub(super) struct Observation {
    pub row: usize,
    pub direction: usize,
    /// NaN if the row states none.
    pub chance: f64,
}

/// What a direction delivered at some time.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Sample {
    time: f64,
    chance: f64,
}

/// How a file's directions fared.
#[derive(Debug, PartialEq)]
pub(super) enum History {
    Trace(Trace),
    Log(Log),
}

impl History {
    /// `None` for a table, which gives each direction one delivery.
    pub(super) fn of(
        listing: &Listing,
        directions: Vec<Ends>,
        observations: impl Iterator<Item = Observation>,
        rules: &Rules,
        notices: &mut Vec<String>,
    ) -> Result<Option<Self>> {
        if let Some(numbers) = &listing.sequence {
            let log = Log::new(listing, numbers, directions, observations, rules, notices)?;
            return Ok(Some(Self::Log(log)));
        }
        if let Some(times) = &listing.times {
            let trace = Trace::new(listing, times, directions, observations, rules, notices)?;
            return Ok(Some(Self::Trace(trace)));
        }
        for (flag, is_given) in [
            ("--from", rules.from.is_some()),
            ("--until", rules.until.is_some()),
            ("--channel", rules.channel.is_some()),
            ("--channel-column", listing.channels.is_some()),
            ("--absent", rules.absent.is_some()),
        ] {
            if is_given {
                refuse!("{flag} applies to a record; add --time-column C or --sequence-column C");
            }
        }
        Ok(None)
    }

    /// Each direction's mean delivery in the chosen part.
    pub(super) fn means(&self) -> Vec<f64> {
        match self {
            Self::Trace(trace) => trace.means(),
            Self::Log(log) => log.means(),
        }
    }
}

/// How the links of a network fared over time, or packet by packet. It comes with a
/// [`Network`](crate::Network), and [`Links::replay`](crate::Links::replay) plays it back.
#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    history: Arc<History>,
    /// For each edge, the history's directions from its first node to its second, and back.
    places: Vec<[Option<usize>; 2]>,
    silences: Vec<Silence>,
    arrivals: Vec<Arrival>,
}

impl Record {
    pub(super) fn new(history: History, places: Vec<[Option<usize>; 2]>, graph: &Graph) -> Self {
        let silences = silences::find(graph, &places, |direction| match &history {
            History::Trace(trace) => trace.series_of(direction),
            History::Log(log) => vec![log.stretches_of(direction)],
        });
        let arrivals = match &history {
            History::Trace(trace) if let Some(interval) = trace.interval => {
                let first_sweep = [trace.part.span[0], interval];
                arrivals::find(graph, &places, first_sweep, |direction| trace.first_time(direction))
            }
            _ => Vec::new(),
        };
        Self { history: Arc::new(history), places, silences, arrivals }
    }

    pub(crate) fn edge_count(&self) -> usize {
        self.places.len()
    }

    /// The record of these edges alone.
    pub(super) fn of_edges(&self, edges: &[usize]) -> Self {
        Self { places: edges.iter().map(|&edge| self.places[edge]).collect(), ..self.clone() }
    }

    pub(crate) fn is_log(&self) -> bool {
        matches!(*self.history, History::Log(_))
    }

    /// Where nodes stop hearing or sending.
    pub(crate) fn silences(&self) -> &[Silence] {
        &self.silences
    }

    /// A sentence for each of them, and for each node that joins late.
    pub(crate) fn warnings(&self) -> impl Iterator<Item = String> {
        let silences = self.silences.iter().map(|it| it.describe(|time| self.show(time)));
        silences.chain(self.arrivals.iter().map(|it| it.describe(|time| self.show(time))))
    }

    fn yet_to_arrive(&self, moment: Moment) -> impl Iterator<Item = &Arrival> {
        self.arrivals.iter().filter(move |arrival| arrival.time > self.time_at(moment.share))
    }

    /// The nodes that have had no row by `moment`.
    pub(super) fn absent_nodes(&self, moment: Moment) -> impl Iterator<Item = usize> {
        self.yet_to_arrive(moment).map(|arrival| arrival.node)
    }

    pub(crate) fn part(&self) -> &Part {
        match &*self.history {
            History::Trace(trace) => &trace.part,
            History::Log(log) => &log.part,
        }
    }

    /// The correlation of a link's successive fates, which only a log shows.
    pub(crate) fn burstiness(&self) -> Option<f64> {
        match &*self.history {
            History::Trace(_) => None,
            History::Log(log) => Some(log.burstiness()),
        }
    }

    /// The time when `share` of the record has passed.
    pub(crate) fn time_at(&self, share: f64) -> f64 {
        match &*self.history {
            History::Trace(trace) => trace.time_at(share),
            History::Log(log) => log.time_at(share),
        }
    }

    /// Whether its times are the numbers of packets.
    pub(crate) fn counts_packets(&self) -> bool {
        matches!(&*self.history, History::Log(log) if !log.has_times)
    }

    /// A time in words.
    pub(crate) fn show(&self, time: f64) -> String {
        match self.part().scale {
            _ if self.counts_packets() => format!("packet {time:.0}"),
            Timescale::Count => format!("time {}", Timescale::Count.show(time)),
            scale => scale.show(time),
        }
    }

    /// After how many rounds a replay's chances repeat, if they do.
    pub(crate) fn period(&self) -> Option<usize> {
        match &*self.history {
            History::Trace(trace) => Some(trace.hopped_channels()),
            History::Log(_) => None,
        }
    }

    /// Each edge's chances in `round` of a replay that begins at `moment`.
    pub(crate) fn chances(&self, moment: Moment, round: usize) -> Vec<[f64; 2]> {
        let unborn = self.yet_to_arrive(moment).flat_map(|arrival| &arrival.directions);
        let unborn = foldhash::HashSet::from_iter(unborn);
        let chance = |direction: usize| match &*self.history {
            _ if unborn.contains(&direction) => 0.0,
            History::Trace(trace) => trace.chance(direction, moment.share, moment.turn + round),
            History::Log(log) => log.fate(direction, moment.share, moment.rounds, round),
        };
        self.places.iter().map(|both| both.map(|place| place.map_or(0.0, chance))).collect()
    }
}

/// Where in a record a replay begins.
#[derive(Clone, Copy)]
pub(crate) struct Moment {
    /// How much of the record has passed, from 0 to 1.
    pub share: f64,
    /// Decides the channel of the first round.
    pub turn: usize,
    /// How long the replay is.
    pub rounds: usize,
}

/// The middle one of `values`, or the lower of two.
fn median(mut values: Vec<f64>) -> Option<f64> {
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}
