//! From the numbers on one sender's packets to their places in the order of sending.
//!
//! An *epoch* is a stretch in which the counter runs on, through its wraps. A jump or a restart
//! counts only when the next rows confirm it, as in RFC 3550, appendix A.1. So one row costs at most
//! one packet. Where there are times, they say how many packets a gap can hold.

use std::collections::BTreeMap;

use foldhash::HashMap;

use super::counter::{Counter, LATE, Reception};
use super::median;

/// Without times, a larger jump is taken for a restart from another number.
const LONGEST_JUMP: i64 = 10_000;
/// The rows that are looked at to confirm a jump.
const LOOKAHEAD: usize = 60;
/// A receiver's time tells of a gap only if it has heard one of so many latest packets.
const RECENT: i64 = 32;
/// The times cannot count more unseen wraps than this. A longer gap is a pause or a wrong clock.
const MOST_HIDDEN_WRAPS: f64 = 64.0;

/// An epoch, and a count in it that does not wrap.
type Packet = (usize, i64);

pub(super) struct Numbering {
    /// The rows that are used, each with the place of its packet from 0.
    pub placed: Vec<(Reception, usize)>,
    /// The rows whose number fits no packet.
    pub wild: Vec<usize>,
    /// The packets from the first that anybody heard to the last.
    pub sent: usize,
    pub first_number: i64,
    pub restarts: usize,
}

/// How quickly a sender sends.
#[derive(Clone, Copy)]
struct Pace {
    /// The usual time for one packet, and one that few stretches beat.
    usual: f64,
    quickest: f64,
    /// The least step of the times, by which each may be rounded.
    resolution: f64,
}

impl Pace {
    /// From stretches of each receiver's rows, which one clock has timed.
    fn of(streams: &[Vec<Reception>], counter: Counter) -> Option<Self> {
        let mut by_receiver: HashMap<usize, Vec<&Reception>> = HashMap::default();
        streams
            .iter()
            .flatten()
            .for_each(|row| by_receiver.entry(row.direction).or_default().push(row));
        let (mut periods, mut ticks) = (Vec::new(), Vec::new());
        for rows in by_receiver.values() {
            ticks.extend(
                rows.windows(2).map(|it| it[1].time - it[0].time).filter(|&tick| tick > 0.0),
            );
            for stretch in rows.windows((rows.len() / 8).clamp(2, 24)) {
                let (first, last) = (stretch[0], stretch[stretch.len() - 1]);
                let packets = counter.ahead(first.number, last.number);
                if (1..(counter.0 / 2).min(LONGEST_JUMP)).contains(&packets)
                    && last.time >= first.time
                {
                    periods.push((last.time - first.time) / packets as f64);
                }
            }
        }
        periods.sort_by(f64::total_cmp);
        let pace = Self {
            quickest: *periods.get(periods.len() / 5)?,
            usual: periods[periods.len() / 2],
            resolution: crate::vector::smallest(ticks),
        };
        (pace.quickest > 0.0 && periods.len() >= 4).then_some(pace)
    }
}

/// Follows one stream of rows.
struct Follower {
    counter: Counter,
    pace: Option<Pace>,
    /// A gap of up to so many numbers is nothing unusual for this stream.
    ordinary_gap: i64,
    /// The latest packet.
    head: Packet,
    /// For each receiver: its latest packet, and the time of that.
    latest: HashMap<usize, (Packet, f64)>,
    /// Most receivers have seen the counter run on to this count without a restart.
    unbroken_until: i64,
}

impl Follower {
    fn new(rows: &[Reception], counter: Counter, pace: Option<Pace>) -> Self {
        let gaps = rows.windows(2).map(|pair| counter.ahead(pair[0].number, pair[1].number));
        let gaps = gaps.filter(|&gap| gap > 0 && gap < counter.0 / 2).map(|gap| gap as f64);
        let gaps = Vec::from_iter(gaps);
        // The mean tells of a lossy link whose median gap is still 1. Jumps must not count in it.
        let mean = gaps.iter().map(|gap| gap.min(LATE as f64)).sum::<f64>() / gaps.len() as f64;
        let ordinary_gap = (LATE as f64 * median(gaps).unwrap_or(1.0).max(mean)) as i64;
        let (head, latest) = ((0, rows[0].number), HashMap::default());
        Self { counter, pace, ordinary_gap, head, latest, unbroken_until: i64::MIN }
    }

    /// By the times: how many packets after the head this row's would be, and the most that it can be.
    fn expected(&self, row: &Reception) -> Option<(f64, f64)> {
        let (pace, &((epoch, count), time)) = (self.pace?, self.latest.get(&row.direction)?);
        let (behind, elapsed) = (self.head.1 - count, (row.time - time).max(0.0));
        let most = 1.5 * (elapsed + pace.resolution) / pace.quickest + LATE as f64;
        (epoch == self.head.0 && behind <= RECENT)
            .then_some((elapsed / pace.usual - behind as f64, most))
    }

    /// The packets up to this row's, if its time shows that the counter has gone round unseen.
    fn across_silence(&self, row: &Reception) -> Option<i64> {
        let (expected, size) = (self.expected(row)?.0, self.counter.0 as f64);
        let step = self.counter.ahead(self.head.1, row.number);
        let whole = step as f64 + size * ((expected - step as f64) / size).round();
        // Numbers that just go on speak for a pause, or for a clock that was put forward.
        let tolerance = if step <= self.ordinary_gap || self.counter.0 - step <= LATE {
            2.0
        } else {
            3.0 + 0.03 * expected
        };
        let is_countable = (size / 2.0..=MOST_HIDDEN_WRAPS * size).contains(&whole);
        (is_countable && (whole - expected).abs() <= tolerance).then_some(whole as i64)
    }

    /// Whether the `later` rows go on from `number`, and do not come back to the head.
    fn is_confirmed(&self, number: i64, later: &[Reception]) -> bool {
        let ahead = |from, to| self.counter.ahead(from, to);
        let (mut front, mut supports, mut returns) = (number, 0, 0);
        for (seen, row) in
            (0..).zip(later.iter().take(LOOKAHEAD).filter(|row| row.number != number))
        {
            let (from_head, from_front) =
                (ahead(self.head.1, row.number), ahead(front, row.number));
            let is_short_of_it = from_head < ahead(self.head.1, number);
            if from_head <= 2 * self.ordinary_gap + seen
                && from_head + LATE < from_front
                && is_short_of_it
            {
                returns += 1;
            } else if from_front <= (self.counter.0 / 2).min(LONGEST_JUMP)
                && from_front < from_head + LATE
            {
                supports += usize::from(from_front > 0);
                front = if from_front <= 4 * self.ordinary_gap { row.number } else { front };
            } else if from_head < from_front {
                returns += usize::from(supports == 0);
            }
            if supports > LOOKAHEAD / 3 {
                break;
            }
        }
        returns < 2 && (supports > returns || supports + returns == 0)
    }

    /// The packet of `row`, which may turn out to lie outside its epoch; `None` if its number is wild.
    fn place(&mut self, row: &Reception, later: &[Reception]) -> Option<Packet> {
        let (epoch, count) = self.head;
        let (forth, back) =
            (self.counter.ahead(count, row.number), self.counter.ahead(row.number, count));
        if row.number >= self.counter.0 {
            return None;
        }
        let silence = self.across_silence(row);
        self.head = match silence {
            None if back <= LATE => return Some(self.heard(row, (epoch, count - back))),
            None if forth == 1 => (epoch, count + 1),
            Some(packets) if back <= LATE || forth <= LATE => (epoch, count + packets),
            _ if !self.is_confirmed(row.number, later) => {
                // It has come early or late, or is wild. At worst it marks one packet wrongly.
                let is_early = forth <= 2 * LATE;
                return (is_early || back < forth)
                    .then_some((epoch, if is_early { count + forth } else { count - back }));
            }
            Some(packets) => (epoch, count + packets),
            None if self.can_be_lost(row, forth) => (epoch, count + forth),
            None if epoch == 0 && count + forth <= self.unbroken_until => (epoch, count + forth),
            None if epoch == 0 && count <= self.unbroken_until => (epoch, count - back),
            None => (epoch + 1, row.number),
        };
        Some(self.heard(row, self.head))
    }

    fn heard(&mut self, row: &Reception, packet: Packet) -> Packet {
        self.latest.insert(row.direction, (packet, row.time));
        packet
    }

    /// Whether a `gap` in the numbers is one of lost packets, and no restart.
    fn can_be_lost(&self, row: &Reception, gap: i64) -> bool {
        let wraps = row.number < self.head.1.rem_euclid(self.counter.0);
        match self.expected(row) {
            _ if gap <= self.ordinary_gap => true,

            // A restart looks like a wrap, so that must take just the time that has passed.
            Some((expected, _)) if wraps => (gap as f64 - expected).abs() <= 3.0 + 0.1 * expected,
            Some((_, most)) => gap as f64 <= most,
            None => !wraps && gap <= LONGEST_JUMP,
        }
    }
}

/// What a [`Follower`] has made of one stream.
struct Followed {
    /// Each row with its packet, unless its number is wild.
    packets: Vec<(Reception, Option<Packet>)>,
    /// The latest packet after each row.
    heads: Vec<Packet>,
}

impl Followed {
    /// `highest_start` is the highest number with which any receiver begins.
    fn of(
        rows: &[Reception],
        counter: Counter,
        pace: Option<Pace>,
        highest_start: i64,
        unbroken_until: i64,
    ) -> Self {
        let start = first_sound(rows, counter);
        let mut follower =
            Follower { unbroken_until, ..Follower::new(&rows[start..], counter, pace) };
        // The counter may wrap before this receiver hears its first packet.
        if follower.head.1 + counter.0 - highest_start <= RECENT {
            follower.head.1 += counter.0;
        }
        let before_start = rows[..start].iter().map(|&row| (row, Some((0, row.number))));
        let mut followed = Self { packets: before_start.collect(), heads: Vec::new() };
        for (place, row) in rows.iter().enumerate().skip(start) {
            followed.packets.push((*row, follower.place(row, &rows[place + 1..])));
            followed.heads.push(follower.head);
        }
        followed
    }
}

/// The first and the last count of each epoch that has more than a lone packet, or of the only one.
/// A lone packet far before or after the others is left out too, unless the `is_timed` gap bears it out.
fn extents(heads: Vec<Packet>, is_timed: bool) -> BTreeMap<usize, [i64; 2]> {
    let mut epochs = BTreeMap::<usize, Vec<i64>>::new();
    heads.into_iter().for_each(|(epoch, count)| epochs.entry(epoch).or_default().push(count));
    for counts in epochs.values_mut() {
        counts.sort_unstable();
        counts.dedup();
    }
    if epochs.values().any(|counts| counts.len() > 1) {
        epochs.retain(|_, counts| counts.len() > 1);
    }
    let extent = |counts: &[i64]| {
        let last = counts.len() - 1;
        let inner =
            counts.get(1..last).unwrap_or_default().windows(2).map(|pair| pair[1] - pair[0]);
        let widest =
            inner.max().map_or(i64::MAX, |gap| (if is_timed { 8 } else { 3 } * gap).max(3));
        let first = usize::from(last > 0 && counts[1] - counts[0] > widest);
        [
            counts[first],
            counts[last - usize::from(last > 0 && counts[last] - counts[last - 1] > widest)],
        ]
    };
    epochs.into_iter().map(|(epoch, counts)| (epoch, extent(&counts))).collect()
}

impl Numbering {
    /// There is one of the `streams`, or one for each receiver, and none is empty. Each counts its
    /// epochs from the start of the log.
    pub(super) fn of(streams: &[Vec<Reception>], counter: Counter) -> Self {
        let pace = Pace::of(streams, counter);
        let first_number = |rows: &Vec<Reception>| rows[first_sound(rows, counter)].number;
        let highest_start = streams.iter().map(first_number).max().unwrap_or(0);
        let follow_all = |unbroken_until: i64| {
            let follow =
                |rows: &Vec<_>| Followed::of(rows, counter, pace, highest_start, unbroken_until);
            Vec::from_iter(streams.iter().map(follow))
        };
        let mut followed = follow_all(i64::MIN);
        // Damage, or losses across a wrap, can look like a restart. But that shows at every receiver.
        let last_heads = || followed.iter().filter_map(|stream| stream.heads.last());
        let unbroken = Vec::from_iter(last_heads().filter(|head| head.0 == 0).map(|head| head.1));
        let is_disputed = unbroken.len() < streams.len() && 2 * unbroken.len() >= streams.len();
        if let Some(count) = unbroken.into_iter().max().filter(|_| is_disputed) {
            followed = follow_all(count + RECENT);
        }
        let heads = followed.iter().flat_map(|stream| &stream.heads).copied().collect();
        let packets = followed.into_iter().flat_map(|stream| stream.packets);
        let extents = extents(heads, pace.is_some());
        let mut starts = BTreeMap::new();
        let mut sent = 0;
        for (&epoch, [first, last]) in &extents {
            starts.insert(epoch, sent);
            sent += (last - first + 1) as usize;
        }
        let place_of = |(epoch, count): Packet| {
            let &[first, last] = extents.get(&epoch)?;
            (first..=last).contains(&count).then(|| starts[&epoch] + (count - first) as usize)
        };
        let first_number = extents.values().next().map_or(0, |[first, _]| *first);
        let mut numbering = Self {
            placed: Vec::new(),
            wild: Vec::new(),
            sent,
            first_number,
            restarts: extents.len() - 1,
        };
        for (row, packet) in packets {
            match packet.and_then(place_of) {
                Some(place) => numbering.placed.push((row, place)),
                None => numbering.wild.push(row.row),
            }
        }
        numbering
    }
}

/// The first row that the following ones count on from. Those before it are wild, or have come early.
fn first_sound(rows: &[Reception], counter: Counter) -> usize {
    let leads = |&place: &usize| {
        let own = rows[place].number;
        let later = rows[place + 1..].iter().filter(|row| row.number != own).take(5);
        let behind = later
            .clone()
            .filter(|row| row.number < own && counter.ahead(own, row.number) > 4 * LATE);
        own < counter.0 && 2 * behind.count() <= later.count()
    };
    (0..rows.len()).find(leads).unwrap_or(0)
}
