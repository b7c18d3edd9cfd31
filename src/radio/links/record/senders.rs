//! The packets that each sender of a log has sent, whether or not anybody heard them.

use anyhow::Result;

use super::median;
use super::numbering::Numbering;
use crate::base::backend::memory;
use crate::base::error::refuse;
use crate::base::vector::largest;
use crate::base::wording::{counted, quoted};
use crate::network::graph::reading::Listing;

/// A sender with less than this share of the usual packets has gone unheard for the rest.
const SHORT: f64 = 0.75;
/// So few packets of an unknown channel, as a share of all, cannot change a delivery by much.
const NEGLIGIBLE: f64 = 0.005;

/// An interval of more than so many usual ones is a pause, or a clock that was put forward.
const PAUSE: f64 = 8.0;

#[derive(Default)]
pub(super) struct Sender {
    /// Of each packet. Without times in the log, its number stands in.
    pub times: Vec<f64>,
    /// For each reception: its direction, and its packet's place in `times`.
    pub receptions: Vec<(usize, usize)>,
    /// The packets that were added after the last one that anybody heard.
    pub silent_tail: usize,
}

impl Sender {
    /// The packets of the sender `name`, or those on the `wanted` channel.
    pub(super) fn of(
        name: &str,
        numbering: &Numbering,
        listing: &Listing,
        wanted: Option<u32>,
    ) -> Result<Self> {
        let remedy = "check that --sequence-column counts packets";
        memory::ensure_on_host(32.0 * numbering.sent as f64, "this log", remedy)?;
        let mut times = vec![f64::NAN; numbering.sent];
        let mut channels = vec![None; numbering.sent];
        for (reception, place) in numbering.placed.iter().rev() {
            // The earliest time, since a row may have come late, or its receiver's clock may be ahead.
            times[*place] = reception.time.min(times[*place]);
            channels[*place] =
                Some(listing.channels.as_ref().map_or(f64::NAN, |it| it.values[reception.row]));
        }
        match listing.times {
            Some(_) => fill_in(&mut times),
            None => (numbering.first_number..)
                .zip(&mut times)
                .for_each(|(number, time)| *time = number as f64),
        }
        let whole = Self {
            times,
            receptions: numbering
                .placed
                .iter()
                .map(|(row, place)| (row.direction, *place))
                .collect(),
            silent_tail: 0,
        };
        let Some(wanted) = wanted.map(f64::from) else { return Ok(whole) };
        if channels.iter().flatten().all(|&channel| channel == wanted) {
            return Ok(whole);
        }
        let unheard = channels.iter().filter(|channel| channel.is_none()).count();
        if unheard as f64 > NEGLIGIBLE * channels.len() as f64 && channels.contains(&Some(wanted)) {
            refuse!(
                "nobody heard {} of {}, so the log does not tell on which channel they were lost; leave --channel out",
                counted(unheard, "packet"),
                quoted(name)
            );
        }
        Ok(whole.only(|place| channels[place] == Some(wanted)))
    }

    fn only(self, is_kept: impl Fn(usize) -> bool) -> Self {
        let kept = Vec::from_iter((0..self.times.len()).filter(|&place| is_kept(place)));
        let moved = |(direction, place): (usize, usize)| {
            Some((direction, kept.binary_search(&place).ok()?))
        };
        Self {
            times: kept.iter().map(|&place| self.times[place]).collect(),
            receptions: self.receptions.into_iter().filter_map(moved).collect(),
            silent_tail: 0,
        }
    }

    fn last(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    /// How long it has sent. A pause counts as one usual interval.
    fn running_time(&self) -> f64 {
        let intervals = || self.times.windows(2).map(|pair| pair[1] - pair[0]);
        let usual = median(intervals().filter(|&it| it > 0.0).collect()).unwrap_or(0.0);
        intervals().map(|interval| if interval > PAUSE * usual { usual } else { interval }).sum()
    }

    /// So many packets in a row may go unheard, although it still sends.
    fn usual_silence(&self, period: f64) -> f64 {
        let mut heard = Vec::from_iter(self.receptions.iter().map(|&(_, place)| place));
        heard.sort_unstable();
        let gaps =
            heard.windows(2).map(|pair| (self.times[pair[1]] - self.times[pair[0]]) / period);
        (2.0 * largest(gaps)).clamp(3.0, 3.0 + (1.0 - SHORT) * self.times.len() as f64)
    }

    fn lengthen(&mut self, [before, after]: [f64; 2], period: f64) {
        let (first, last) = (self.times[0], self.last());
        let [before, after] = [before, after].map(|packets| packets.clamp(0.0, 1e7) as usize);
        self.times.splice(..0, (1..=before).rev().map(|step| first - step as f64 * period));
        self.times.extend((1..=after).map(|step| last + step as f64 * period));
        self.receptions.iter_mut().for_each(|(_, place)| *place += before);
        self.silent_tail = after;
    }
}

/// Spreads the packets that nobody heard evenly between their neighbours. No time falls.
fn fill_in(times: &mut [f64]) {
    let known = Vec::from_iter((0..times.len()).filter(|&place| !times[place].is_nan()));
    // A row that came late has a late time, which the packets after it must not inherit.
    for pair in known.windows(2).rev() {
        times[pair[0]] = times[pair[0]].min(times[pair[1]]);
    }
    for pair in known.windows(2) {
        let step = (times[pair[1]] - times[pair[0]]) / (pair[1] - pair[0]) as f64;
        (pair[0] + 1..pair[1]).for_each(|place| times[place] = times[place - 1] + step);
    }
}

/// The middle one of what `measure` gives, or the higher of two, and whether most lie within `slack` of it.
fn usual(senders: &[&mut Sender], measure: impl Fn(&Sender) -> f64, slack: f64) -> (f64, bool) {
    let mut values = Vec::from_iter(senders.iter().map(|sender| measure(sender)));
    values.sort_by(f64::total_cmp);
    let middle = values[values.len() / 2];
    (
        middle,
        2 * values.iter().filter(|&&value| (value - middle).abs() <= slack).count() >= values.len(),
    )
}

/// Adds the packets that nobody heard at the start or at the end of the log. Otherwise a sender that
/// has died would keep its good links.
pub(super) fn add_unheard_ends(senders: &mut [Sender], has_times: bool) {
    let mut senders = Vec::from_iter(senders.iter_mut().filter(|sender| !sender.times.is_empty()));
    if senders.is_empty() {
        return;
    }
    let count = usual(&senders, |it| it.times.len() as f64, 0.0).0;
    let duration = usual(&senders, Sender::running_time, 0.0).0;
    let (negated_start, start_together) = usual(&senders, |it| -it.times[0], 0.05 * duration);
    let (end, end_together) = usual(&senders, Sender::last, 0.05 * duration);
    let (start, interval) = (-negated_start, duration / (count - 1.0));
    for sender in senders.iter_mut().filter(|_| interval > 0.0) {
        let (packets, lasts) = (sender.times.len() as f64, sender.running_time());
        let period = if has_times && packets >= 8.0 && lasts > 0.0 {
            lasts / (packets - 1.0)
        } else {
            interval
        };
        let unheard = [sender.times[0] - start, end - sender.last()]
            .map(|time| (time / period + 0.01).floor());
        // Senders that take turns, or count from numbers of their own, are held against the usual count.
        let overlaps = sender.times[0] <= end
            && sender.last() >= start
            && (has_times || unheard[0] >= 0.0 && unheard[1] >= 0.0);
        if start_together && end_together && overlaps {
            // Receivers' clocks may differ or jump. So only what it lacks of the usual duration is unheard.
            let lacking = ((duration - lasts) / period).round();
            let silence = sender.usual_silence(period);
            let counted = |packets: f64| if packets > silence { packets } else { 0.0 };
            let after = counted(unheard[1].min(lacking));
            let before = counted(unheard[0].min(lacking - after));
            sender.lengthen([before, after], period);
        } else if lasts < SHORT * duration && packets < SHORT * count {
            let missing = (count - packets).min((duration - lasts) / interval).round();
            let before = unheard[0].clamp(0.0, missing);
            sender.lengthen([before, missing - before], interval);
        }
    }
}

/// Without times, the senders are taken to have begun together, whatever their first numbers.
pub(super) fn count_from_one_start(senders: &mut [Sender]) {
    let firsts = senders.iter().filter_map(|sender| sender.times.first().copied());
    let start = crate::base::vector::smallest(firsts).max(0.0);
    for sender in senders {
        sender.times = (0..sender.times.len()).map(|place| start + place as f64).collect();
    }
}
