//! A record in time: for each direction and channel, deliveries at the times when they were measured.

use anyhow::Result;

use super::account::with_lines;
use super::{Observation, Part, Sample, bursts, clock, median, part};
use crate::base::error::refuse;
use crate::base::text::Times;
use crate::base::vector::{largest, mean, smallest};
use crate::network::graph::Ends;
use crate::network::graph::reading::Listing;
use crate::radio::links::{Absent, Rules};

#[derive(Debug, PartialEq)]
pub(in crate::radio::links) struct Trace {
    pub part: Part,
    /// The usual time from one sample of a link to its next; `None` if no link has two.
    pub interval: Option<f64>,
    /// The time that a replay covers, from the first row on.
    duration: f64,
    absent: Absent,
    /// For each channel that is used, and each direction: its samples, in the order of time.
    series: Vec<Vec<Vec<Sample>>>,
}

impl Trace {
    pub(super) fn new(
        listing: &Listing,
        times: &Times,
        directions: Vec<Ends>,
        observations: impl Iterator<Item = Observation>,
        rules: &Rules,
        notices: &mut Vec<String>,
    ) -> Result<Self> {
        if listing.deliveries.is_empty() {
            refuse!(
                "a record in time needs its deliveries; name them with --delivery-column C, or for \
                 a log of packets name their numbers with --sequence-column C"
            );
        }
        let are_dates = times.are_dates();
        let (times, scale) = times.settled()?;
        let is_wild = clock::far_out(&times);
        let wild = Vec::from_iter((0..times.len()).filter(|&row| is_wild(times[row])));
        if !wild.is_empty() {
            notices.push(format!(
                "dropped {} whose time lies far from all others",
                with_lines(listing, &wild)
            ));
        }
        let sound = || times.iter().copied().filter(|&time| !is_wild(time));
        let span = [smallest(sound()), largest(sound())];
        let part = Part::new(rules, scale, span)?;
        let all_channels = part::channels(listing, rules)?;
        let channels = rules.channel.map_or(all_channels, |wanted| vec![wanted]);
        let absent = meaning_of_absence(listing, rules, notices)?;

        let mut series = vec![vec![Vec::new(); directions.len()]; channels.len().max(1)];
        let mut missing = Vec::new();
        for Observation { row, direction, chance } in
            observations.filter(|it| !is_wild(times[it.row]))
        {
            let chance = if chance.is_nan() { rules.missing_delivery } else { Some(chance) };
            let sample = Sample { time: times[row], chance: chance.unwrap_or_default() };
            let channel = listing.channels.as_ref().map_or(f64::NAN, |column| column.values[row]);
            if absent == Absent::Lost && !channels.is_empty() && marks_missing_link(listing, row) {
                missing.push((direction, sample));
            } else if channel.is_nan() {
                series.iter_mut().for_each(|of_channel| of_channel[direction].push(sample));
            } else if let Ok(place) = channels.binary_search(&(channel as u32)) {
                series[place][direction].push(sample);
            }
        }
        for samples in series.iter_mut().flatten() {
            samples.sort_by(|a, b| a.time.total_cmp(&b.time));
        }
        part.ensure_filled(series.iter().flatten().flatten().any(|it| part.holds(it.time)))?;
        if absent == Absent::Lost {
            bursts::fill_in_losses(&mut series, &directions, &part, are_dates);
            bursts::add_missing_links(&mut series, missing);
        }
        let interval = usual_interval(&series);
        let duration = replayed_duration(&series, interval).max(span[1] - span[0]);
        Ok(Self { part, interval, duration, absent, series })
    }

    /// The time of a direction's first row on any channel.
    pub(super) fn first_time(&self, direction: usize) -> Option<f64> {
        let firsts = self.series.iter().filter_map(|of_channel| of_channel[direction].first());
        firsts.map(|sample| sample.time).min_by(f64::total_cmp)
    }

    /// The mean over the channels, since a network that hops spends as long on each.
    pub(super) fn means(&self) -> Vec<f64> {
        // A short part may end before a sweep has come to the later channels.
        let is_swept = |of_channel: &&Vec<Vec<Sample>>| {
            let mut samples = of_channel.iter().flatten();
            let is_silent = samples.clone().next().is_none();
            self.absent == Absent::Unknown
                || is_silent
                || samples.any(|it| self.part.holds(it.time))
        };
        let swept = Vec::from_iter(self.series.iter().filter(is_swept));
        let of_direction = |direction: usize| {
            let each = swept.iter().filter_map(|of_channel| self.mean_of(&of_channel[direction]));
            mean_or_zero(&each.collect::<Vec<_>>())
        };
        (0..self.series[0].len()).map(of_direction).collect()
    }

    /// The mean within the part, or else the last value before it. `None` if nothing is known.
    fn mean_of(&self, samples: &[Sample]) -> Option<f64> {
        let first = samples.partition_point(|sample| sample.time < self.part.from);
        let end = samples.partition_point(|sample| sample.time <= self.part.until);
        let known = &samples[first.min(end.saturating_sub(1))..end];
        match known {
            [] => (samples.is_empty() && self.absent == Absent::Lost).then_some(0.0),
            _ => Some(known.iter().map(|sample| sample.chance).sum::<f64>() / known.len() as f64),
        }
    }

    pub(super) fn time_at(&self, share: f64) -> f64 {
        self.part.span[0] + share * self.duration
    }

    pub(super) fn hopped_channels(&self) -> usize {
        self.series.len()
    }

    /// The delivery on the channel whose `turn` it is, when `share` of the time has passed.
    pub(super) fn chance(&self, direction: usize, share: f64, turn: usize) -> f64 {
        let time = self.time_at(share);
        // Before its first sample, a link is taken to be as it was then.
        let on = |of_channel: &Vec<Vec<Sample>>| {
            let samples = &of_channel[direction];
            let later = samples.partition_point(|sample| sample.time <= time);
            samples.get(later.saturating_sub(1)).map(|sample| sample.chance)
        };
        match (on(&self.series[turn % self.series.len()]), self.absent) {
            (Some(chance), _) => chance,
            (None, Absent::Lost) => 0.0,
            (None, Absent::Unknown) => {
                mean_or_zero(&Vec::from_iter(self.series.iter().filter_map(on)))
            }
        }
    }

    pub(super) fn series_of(&self, direction: usize) -> Vec<Vec<Sample>> {
        self.series.iter().map(|of_channel| of_channel[direction].clone()).collect()
    }
}

fn usual_interval(series: &[Vec<Vec<Sample>>]) -> Option<f64> {
    let pairs = series.iter().flatten().flat_map(|samples| samples.windows(2));
    median(pairs.map(|pair| pair[1].time - pair[0].time).filter(|&gap| gap > 0.0).collect())
}

/// The longest time from a link's first sample to its last, and one `interval` more: the last sweep holds
/// for as long as any other.
fn replayed_duration(series: &[Vec<Vec<Sample>>], interval: Option<f64>) -> f64 {
    let length = |samples: &Vec<Sample>| Some(samples.last()?.time - samples.first()?.time);
    largest(series.iter().flatten().filter_map(length)) + interval.unwrap_or(0.0)
}

fn mean_or_zero(values: &[f64]) -> f64 {
    if values.is_empty() { 0.0 } else { mean(values) }
}

/// In k7, a row without a channel and with no delivery says that its link is missing then.
fn marks_missing_link(listing: &Listing, row: usize) -> bool {
    let has_no_channel =
        listing.channels.as_ref().is_some_and(|column| column.values[row].is_nan());
    listing.declared_channels.is_some()
        && has_no_channel
        && listing.deliveries[0].values[row] == 0.0
}

/// What the user states, or else what the format does.
fn meaning_of_absence(
    listing: &Listing,
    rules: &Rules,
    notices: &mut Vec<String>,
) -> Result<Absent> {
    if let Some(absent) = rules.absent {
        return Ok(absent);
    }
    let channels = listing.channels.as_ref().map_or(&[][..], |column| &column.values);
    let with_channel = channels.iter().filter(|channel| !channel.is_nan()).count();
    if listing.declared_channels.is_none() || with_channel == 0 {
        notices.push(
            "a link keeps its last delivery until its next row (--absent lost takes an absent row \
             for lost packets)"
                .into(),
        );
        return Ok(Absent::Unknown);
    }
    let marks = (0..channels.len()).filter(|&row| marks_missing_link(listing, row)).count();
    if with_channel + marks < channels.len() {
        refuse!(
            "some rows have a channel and some have none, so the trace does not show what an absent \
             row means; add --absent lost or --absent unknown"
        );
    }
    notices.push(
        "a receiver that has no row in a sender's burst has lost it (--absent unknown leaves such \
         bursts out)"
            .into(),
    );
    Ok(Absent::Lost)
}
