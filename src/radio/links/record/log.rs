//! A log of numbered packets: which of each sender's packets each receiver heard.

use std::ops::Range;

use anyhow::Result;
use fixedbitset::FixedBitSet;

use super::account::Account;
use super::counter::{Counter, Reception};
use super::numbering::Numbering;
use super::senders::{Sender, add_unheard_ends, count_from_one_start};
use super::{Observation, Part, Sample, clock, part};
use crate::base::backend::memory;
use crate::base::error::refuse;
use crate::base::text::Timescale;
use crate::base::vector::{largest, smallest};
use crate::base::wording::{brief, counted, quoted};
use crate::network::graph::Ends;
use crate::network::graph::reading::{Column, Listing};
use crate::radio::links::{Absent, Rules};

/// A run of losses that is so many times the link's usual one is a silence, and no burst. At the
/// start or the end of the log, half of that is.
const SILENCE: f64 = 14.0;
/// For the search for silences, a sender's packets are cut into about so many stretches.
const STRETCHES: usize = 50;
const SHORTEST_STRETCH: usize = 8;

#[derive(Debug, PartialEq)]
pub(in crate::radio::links) struct Log {
    pub part: Part,
    /// Without them, a packet's time is its number.
    pub has_times: bool,
    /// For each node: the times of the packets that it sent.
    sent: Vec<Vec<f64>>,
    directions: Vec<Ends>,
    /// For each direction: which of its sender's packets arrived.
    heard: Vec<FixedBitSet>,
}

impl Log {
    pub(super) fn new(
        listing: &Listing,
        numbers: &Column,
        directions: Vec<Ends>,
        observations: impl Iterator<Item = Observation>,
        rules: &Rules,
        notices: &mut Vec<String>,
    ) -> Result<Self> {
        if rules.absent == Some(Absent::Unknown) {
            refuse!("in a log of packets, a packet without a row was lost; leave --absent out");
        }
        part::channels(listing, rules)?;
        let settled = listing.times.as_ref().map(|times| times.settled()).transpose()?;
        let links = Vec::from_iter(listing.rows.iter().map(|row| row.0));
        let clocks = settled.as_ref().map(|(times, _)| clock::repaired(times, &links));
        let times = clocks.as_ref().map(|clocks| clocks.times.as_slice());
        let by_sender = by_sender(listing, numbers, &directions, observations, times)?;
        let counter = Counter::holding(&by_sender);
        let streams_of =
            |rows: Vec<_>| if rows.is_empty() { Vec::new() } else { counter.streams(rows) };
        let streams = Vec::from_iter(by_sender.into_iter().map(streams_of));
        counter.ensure_counts_broadcasts(&numbers.name, &streams)?;

        let mut account = Account::default();
        let mut senders = Vec::new();
        for (name, streams) in listing.names.iter().zip(streams) {
            if streams.is_empty() {
                senders.push(Sender::default());
                continue;
            }
            let numbering = Numbering::of(&streams, counter);
            account.add(name, &numbers.name, &numbering)?;
            senders.push(Sender::of(name, &numbering, listing, rules.channel)?);
        }
        add_unheard_ends(&mut senders, times.is_some());
        if times.is_none() {
            count_from_one_start(&mut senders);
        }
        let all_times = || senders.iter().flat_map(|sender| sender.times.iter().copied());
        let scale = settled.as_ref().map_or(Timescale::Count, |(_, scale)| *scale);
        let part = Part::new(rules, scale, [smallest(all_times()), largest(all_times())])?;
        let is_inside = |sender: &Sender| {
            sender.receptions.iter().any(|&(_, place)| part.holds(sender.times[place]))
        };
        part.ensure_filled(senders.iter().any(is_inside))?;

        let length = |&[sender, _]: &Ends| senders[sender as usize].times.len();
        let bits: usize = directions.iter().map(length).sum();
        memory::ensure_on_host(bits as f64 / 8.0, "this log", "give a part of it")?;
        let mut heard =
            Vec::from_iter(directions.iter().map(length).map(FixedBitSet::with_capacity));
        for &(direction, place) in senders.iter().flat_map(|sender| &sender.receptions) {
            heard[direction].insert(place);
        }
        let lost = heard.iter().map(|heard| heard.count_zeroes(..)).sum();
        notices.extend(account.notices(listing, clocks.as_ref(), lost));
        for (name, sender) in listing.names.iter().zip(&senders) {
            // A longer silence is found with those of the receivers, and named with its time.
            if (1..3 * stretch_length(sender.times.len())).contains(&sender.silent_tail) {
                let packets = counted(sender.silent_tail, "packet");
                notices.push(format!(
                    "{} stops sending {packets} before the end, and those count as lost",
                    quoted(name)
                ));
            }
        }
        let sent = senders.into_iter().map(|sender| sender.times).collect();
        Ok(Self { part, has_times: times.is_some(), sent, directions, heard })
    }

    fn times_of(&self, direction: usize) -> &[f64] {
        &self.sent[self.directions[direction][0] as usize]
    }

    /// The places of the sender's packets that lie in the part.
    fn chosen(&self, direction: usize) -> Range<usize> {
        let times = self.times_of(direction);
        let first = times.partition_point(|&time| time < self.part.from);
        first..times.partition_point(|&time| time <= self.part.until).max(first)
    }

    fn mean_of(&self, direction: usize) -> f64 {
        let chosen = self.chosen(direction);
        self.heard[direction].count_ones(chosen.clone()) as f64 / chosen.len().max(1) as f64
    }

    pub(super) fn means(&self) -> Vec<f64> {
        (0..self.directions.len()).map(|direction| self.mean_of(direction)).collect()
    }

    /// The correlation of successive fates, pooled over the directions. One that chance could
    /// explain is 0. A node's silence is no burst of a link, and is left out.
    pub(super) fn burstiness(&self) -> f64 {
        let mut covariance = 0.0;
        let mut variance = 0.0;
        let mut sampling_variance = 0.0;
        for (direction, heard) in self.heard.iter().enumerate() {
            let fates =
                without_silences(self.chosen(direction).map(|place| heard[place]).collect());
            let count = fates.len() as f64;
            let chance = fates.iter().filter(|&&fate| fate).count() as f64 / count.max(1.0);
            let deviation = |fate: bool| f64::from(fate) - chance;
            covariance +=
                fates.windows(2).map(|pair| deviation(pair[0]) * deviation(pair[1])).sum::<f64>();
            variance += count * chance * (1.0 - chance);
            sampling_variance += count * (chance * (1.0 - chance)).powi(2);
        }
        let is_significant = covariance > 2.0 * f64::sqrt(sampling_variance);
        if is_significant { ((1e3 * covariance / variance).round() / 1e3).min(0.999) } else { 0.0 }
    }

    /// By the clock of the sender with the most packets.
    pub(super) fn time_at(&self, share: f64) -> f64 {
        let times = self.sent.iter().max_by_key(|times| times.len()).map_or(&[][..], |it| it);
        times.get((share * times.len() as f64) as usize).copied().unwrap_or(self.part.span[1])
    }

    /// 1 if the packet of `round` arrived, in a replay of `rounds` that begins at `share` of the log.
    pub(super) fn fate(&self, direction: usize, share: f64, rounds: usize, round: usize) -> f64 {
        let sent = self.heard[direction].len();
        // A replay stays within the log, unless that is too short for it.
        let starts = if sent > rounds { sent - rounds + 1 } else { sent };
        let place = (share * starts as f64) as usize + round;
        f64::from(sent > 0 && self.heard[direction][place % sent])
    }

    /// The delivery in each stretch of packets, at the time of the last one that arrived.
    pub(super) fn stretches_of(&self, direction: usize) -> Vec<Sample> {
        let (times, heard) = (self.times_of(direction), &self.heard[direction]);
        let length = stretch_length(times.len());
        let sample = |first: usize| {
            let places = first..times.len().min(first + length);
            let last_heard = places.clone().rfind(|&place| heard[place]);
            Sample {
                time: times[last_heard.unwrap_or(places.end - 1)],
                chance: heard.count_ones(places.clone()) as f64 / places.len() as f64,
            }
        };
        (0..times.len()).step_by(length).map(sample).collect()
    }
}

fn stretch_length(packets: usize) -> usize {
    (packets / STRETCHES).max(SHORTEST_STRETCH)
}

/// Each node's rows as a sender, in the order of the file.
fn by_sender(
    listing: &Listing,
    numbers: &Column,
    directions: &[Ends],
    observations: impl Iterator<Item = Observation>,
    times: Option<&[f64]>,
) -> Result<Vec<Vec<Reception>>> {
    let mut by_sender = vec![Vec::new(); listing.names.len()];
    for Observation { row, direction, .. } in observations {
        let number = numbers.values[row];
        if number < 0.0 || number.fract() != 0.0 {
            let fault = if number.is_nan() { "missing".into() } else { brief(number) };
            refuse!("{}the packet's number is {fault}; give a whole one ≥ 0", listing.place(row));
        }
        let (number, time) = (number.min(1e18) as i64, times.map_or(f64::NAN, |times| times[row]));
        by_sender[directions[direction][0] as usize].push(Reception {
            row,
            direction,
            number,
            time,
        });
    }
    Ok(by_sender)
}

/// A link's `fates`, less the runs of losses that are far longer than its others.
fn without_silences(fates: Vec<bool>) -> Vec<bool> {
    let runs = Vec::from_iter(fates.chunk_by(|a, b| a == b));
    let losses = || runs.iter().filter(|run| !run[0]);
    let (count, total) = (losses().count(), losses().map(|run| run.len()).sum::<usize>());
    let is_silence = |place: usize| {
        let others = (total - runs[place].len() + 1) as f64 / count as f64;
        let is_end = place == 0 || place + 1 == runs.len();
        runs[place].len() as f64 > others * if is_end { SILENCE / 2.0 } else { SILENCE }
    };
    (0..runs.len())
        .filter(|&place| runs[place][0] || !is_silence(place))
        .flat_map(|place| runs[place])
        .copied()
        .collect()
}
