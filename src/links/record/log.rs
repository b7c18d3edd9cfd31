//! A log of numbered packets: which of each sender's packets each receiver heard.

use std::ops::Range;

use anyhow::Result;
use fixedbitset::FixedBitSet;

use super::numbering::{Numbering, Reception};
use super::{Observation, Part, Sample, median, part};
use crate::backend::memory;
use crate::error::refuse;
use crate::graph::Ends;
use crate::graph::reading::{Column, Listing};
use crate::links::{Absent, Rules};
use crate::text::Timescale;
use crate::vector::{largest, smallest};
use crate::wording::{brief, counted, listed, quoted};

/// A sender that is heard for less than this share of the usual time has gone unheard for the rest.
const SHORT: f64 = 0.75;
/// For the search for silences, a sender's packets are cut into about so many stretches.
const STRETCHES: usize = 50;
const SHORTEST_STRETCH: usize = 8;

#[derive(Debug, PartialEq)]
pub(in crate::links) struct Log {
    pub part: Part,
    /// Without them, a packet's time is its number.
    pub has_times: bool,
    /// For each node: the times of the packets that it sent.
    sent: Vec<Vec<f64>>,
    directions: Vec<Ends>,
    /// For each direction: which of its sender's packets arrived.
    heard: Vec<FixedBitSet>,
}

/// One sender's packets, while the log is read.
#[derive(Default)]
struct Sender {
    times: Vec<f64>,
    /// For each reception: its direction, and its packet's place in `times`.
    receptions: Vec<(usize, usize)>,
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
        let times = settled.as_ref().map(|(times, _)| times.as_slice());

        let mut by_sender = vec![Vec::new(); listing.names.len()];
        for Observation { row, direction, .. } in observations {
            let number = numbers.values[row];
            if number < 0.0 || number.fract() != 0.0 {
                let fault = if number.is_nan() { "missing".into() } else { brief(number) };
                refuse!(
                    "{}the packet's number is {fault}; give a whole one ≥ 0",
                    listing.place(row)
                );
            }
            let reception =
                Reception { row: row as u32, direction: direction as u32, number: number as u64 };
            by_sender[directions[direction][0] as usize].push(reception);
        }
        let mut restarted = Vec::new();
        let mut senders = Vec::new();
        for (name, receptions) in listing.names.iter().zip(by_sender) {
            let (sender, restarts) = Sender::of(receptions, times, listing, rules)?;
            if restarts > 0 {
                restarted.push(format!("{} ({})", quoted(name), counted(restarts, "time")));
            }
            senders.push(sender);
        }
        if !restarted.is_empty() {
            notices
                .push(format!("the numbers of the packets restart for {}", listed(restarted, 8)));
        }
        lengthen_short(&mut senders);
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
    /// explain is 0.
    pub(super) fn burstiness(&self) -> f64 {
        let mut covariance = 0.0;
        let mut variance = 0.0;
        let mut sampling_variance = 0.0;
        for (direction, heard) in self.heard.iter().enumerate() {
            let chosen = self.chosen(direction);
            let chance = self.mean_of(direction);
            let deviation = |place: usize| f64::from(heard[place]) - chance;
            let products =
                chosen.clone().skip(1).map(|place| deviation(place - 1) * deviation(place));
            covariance += products.sum::<f64>();
            variance += chosen.len() as f64 * chance * (1.0 - chance);
            sampling_variance += chosen.len() as f64 * (chance * (1.0 - chance)).powi(2);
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
        let length = (times.len() / STRETCHES).max(SHORTEST_STRETCH);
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

impl Sender {
    /// The sender's packets on the chosen channel, and how often its numbers restart.
    fn of(
        mut receptions: Vec<Reception>,
        row_times: Option<&[f64]>,
        listing: &Listing,
        rules: &Rules,
    ) -> Result<(Self, usize)> {
        if receptions.is_empty() {
            return Ok((Self::default(), 0));
        }
        if let Some(times) = row_times {
            receptions.sort_by(|a, b| times[a.row as usize].total_cmp(&times[b.row as usize]));
        }
        let numbering = Numbering::of(&receptions);
        let bytes = 32.0 * numbering.sent as f64;
        memory::ensure_on_host(bytes, "this log", "check that --sequence-column counts packets")?;

        // A packet that nobody heard takes the time and the channel of the one before it.
        let mut rows = vec![u32::MAX; numbering.sent];
        for (reception, &place) in receptions.iter().zip(&numbering.places).rev() {
            rows[place] = reception.row;
        }
        let mut sender = Self::default();
        let mut new_places = Vec::with_capacity(rows.len());
        let mut row = 0;
        for &own_row in &rows {
            if own_row != u32::MAX {
                row = own_row as usize;
            }
            let channel = listing.channels.as_ref().map(|column| column.values[row]);
            let is_chosen = rules.channel.is_none_or(|wanted| channel == Some(wanted.into()));
            new_places.push(is_chosen.then_some(sender.times.len()));
            if is_chosen {
                let number = numbering.first_number as f64 + sender.times.len() as f64;
                let time = row_times.map_or(number, |times| times[row]);
                sender.times.push(sender.times.last().map_or(time, |last| last.max(time)));
            }
        }
        let placed = |(reception, &place): (&Reception, &usize)| {
            Some((reception.direction as usize, new_places[place]?))
        };
        sender.receptions = receptions.iter().zip(&numbering.places).filter_map(placed).collect();
        Ok((sender, numbering.restarts))
    }

    fn duration(&self) -> f64 {
        self.times[self.times.len() - 1] - self.times[0]
    }
}

/// Adds the packets that nobody heard at the start or at the end, to senders that are heard far
/// more briefly than most. Otherwise a sender that was heard once would have perfect links.
fn lengthen_short(senders: &mut [Sender]) {
    let usual = |measure: fn(&Sender) -> f64| {
        let heard = senders.iter().filter(|sender| !sender.times.is_empty());
        median(heard.map(measure).collect()).unwrap_or_default()
    };
    let count = usual(|sender| sender.times.len() as f64);
    let duration = usual(Sender::duration);
    let start = usual(|sender| sender.times[0]);
    let interval = duration / (count - 1.0);
    for sender in senders.iter_mut().filter(|sender| !sender.times.is_empty()) {
        let own_count = sender.times.len() as f64;
        if sender.duration() >= SHORT * duration || own_count >= SHORT * count {
            continue;
        }
        let (first, last) = (sender.times[0], sender.times[0] + sender.duration());
        let missing = (count - own_count).min((duration - sender.duration()) / interval).round();
        let before = ((first - start) / interval).round().clamp(0.0, missing) as usize;
        let after = missing as usize - before;
        sender.times.splice(..0, (1..=before).rev().map(|step| first - step as f64 * interval));
        sender.times.extend((1..=after).map(|step| last + step as f64 * interval));
        sender.receptions.iter_mut().for_each(|(_, place)| *place += before);
    }
}

/// Without times, the senders are taken to have begun together, whatever their first numbers.
fn count_from_one_start(senders: &mut [Sender]) {
    let start =
        smallest(senders.iter().filter_map(|sender| sender.times.first().copied())).max(0.0);
    for sender in senders {
        sender.times = (0..sender.times.len()).map(|place| start + place as f64).collect();
    }
}
