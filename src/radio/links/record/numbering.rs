//! From the numbers on one sender's packets to their places in the order of sending.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::counter::{Counter, LATE, Reception};
use super::follower::{Follower, Packet, RECENT};
use super::pace::Pace;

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

/// What a [`Follower`] has made of one stream.
struct Followed {
    /// Each row with its packet, unless its number is wild.
    packets: Vec<(Reception, Option<Packet>)>,
    /// The latest packet after each row.
    heads: Vec<Packet>,
}

/// A stretch in which the counter runs on.
struct Epoch {
    counts: RangeInclusive<i64>,
    /// The place of its first packet among all of the sender's.
    first_place: usize,
}

impl Numbering {
    /// There is one of the `streams`, or one for each receiver, and none is empty. Each counts its
    /// epochs from the start of the log.
    pub(super) fn of(streams: &[Vec<Reception>], counter: Counter) -> Self {
        let pace = Pace::of(streams, counter);
        let mut followed = follow_all(streams, counter, pace, i64::MIN);
        if let Some(count) = disputed_until(&followed) {
            followed = follow_all(streams, counter, pace, count + RECENT);
        }
        let epochs = epochs(&followed, pace.is_some());
        let place_of = |packet: Packet| epochs.get(&packet.epoch)?.place_of(packet.count);

        let mut numbering = Self {
            placed: Vec::new(),
            wild: Vec::new(),
            sent: epochs.values().map(Epoch::len).sum(),
            first_number: epochs.values().next().map_or(0, |first| *first.counts.start()),
            restarts: epochs.len() - 1,
        };
        for (row, packet) in followed.into_iter().flat_map(|stream| stream.packets) {
            match packet.and_then(place_of) {
                Some(place) => numbering.placed.push((row, place)),
                None => numbering.wild.push(row.row),
            }
        }
        numbering
    }
}

impl Epoch {
    fn len(&self) -> usize {
        (self.counts.end() - self.counts.start() + 1) as usize
    }

    fn place_of(&self, count: i64) -> Option<usize> {
        let offset = count - self.counts.start();
        self.counts.contains(&count).then(|| self.first_place + offset as usize)
    }
}

/// No stream is taken to restart before the count `unbroken_until`.
fn follow_all(
    streams: &[Vec<Reception>],
    counter: Counter,
    pace: Option<Pace>,
    unbroken_until: i64,
) -> Vec<Followed> {
    let first_number = |rows: &Vec<Reception>| rows[first_sound(rows, counter)].number;
    let highest_start = streams.iter().map(first_number).max().unwrap_or(0);
    let follow = |rows: &Vec<Reception>| {
        let (doubtful, sound) = rows.split_at(first_sound(rows, counter));
        let mut follower = Follower::new(sound, counter, pace);
        follower.unbroken_until = unbroken_until;
        // The counter may wrap before this receiver hears its first packet.
        if follower.head.count + counter.0 - highest_start <= RECENT {
            follower.head.count += counter.0;
        }

        let as_numbered = |row: &Reception| (*row, Some(Packet { epoch: 0, count: row.number }));
        let mut packets = Vec::from_iter(doubtful.iter().map(as_numbered));
        let mut heads = Vec::new();
        for (place, row) in sound.iter().enumerate() {
            packets.push((*row, follower.place(row, &sound[place + 1..])));
            heads.push(follower.head);
        }
        Followed { packets, heads }
    };
    streams.iter().map(follow).collect()
}

/// Damage, or losses across a wrap, can look like a restart. But a true one shows at every receiver.
/// If at least half of them saw none, and the others did, this is the count that the former reached.
fn disputed_until(followed: &[Followed]) -> Option<i64> {
    let ends = followed.iter().filter_map(|stream| stream.heads.last());
    let unbroken = Vec::from_iter(ends.filter(|end| end.epoch == 0).map(|end| end.count));
    let is_disputed = unbroken.len() < followed.len() && 2 * unbroken.len() >= followed.len();
    unbroken.into_iter().max().filter(|_| is_disputed)
}

/// Each epoch that has more than a lone packet, or all of them if none has.
fn epochs(followed: &[Followed], is_timed: bool) -> BTreeMap<usize, Epoch> {
    let mut heard = BTreeMap::<usize, Vec<i64>>::new();
    for head in followed.iter().flat_map(|stream| &stream.heads) {
        heard.entry(head.epoch).or_default().push(head.count);
    }
    for counts in heard.values_mut() {
        counts.sort_unstable();
        counts.dedup();
    }
    if heard.values().any(|counts| counts.len() > 1) {
        heard.retain(|_, counts| counts.len() > 1);
    }

    let mut epochs = BTreeMap::new();
    let mut first_place = 0;
    for (number, counts) in heard {
        let epoch = Epoch { counts: extent(&counts, is_timed), first_place };
        first_place += epoch.len();
        epochs.insert(number, epoch);
    }
    epochs
}

/// From the first to the last of these rising `counts`. One that lies alone, far before or after the
/// others, is left out. If the log `is_timed`, the times have checked that gap, and it may be wider.
fn extent(counts: &[i64], is_timed: bool) -> RangeInclusive<i64> {
    let gaps = Vec::from_iter(counts.windows(2).map(|pair| pair[1] - pair[0]));
    let (mut first, mut last) = (0, counts.len() - 1);
    if let [first_gap, inner @ .., last_gap] = gaps.as_slice()
        && let Some(widest) = inner.iter().max()
    {
        let widest_allowed = widest * if is_timed { 8 } else { 3 };
        first += usize::from(*first_gap > widest_allowed);
        last -= usize::from(*last_gap > widest_allowed);
    }
    counts[first]..=counts[last]
}

/// The first row that the following ones count on from. Those before it are wild, or have come early.
fn first_sound(rows: &[Reception], counter: Counter) -> usize {
    const WITNESSES: usize = 5;
    let leads = |&place: &usize| {
        let own = rows[place].number;
        let others = rows[place + 1..].iter().map(|row| row.number).filter(|&number| number != own);
        let witnesses = others.take(WITNESSES);
        let is_behind = |&number: &i64| number < own && counter.ahead(own, number) > 4 * LATE;
        own < counter.0 && 2 * witnesses.clone().filter(is_behind).count() <= witnesses.count()
    };
    (0..rows.len()).find(leads).unwrap_or(0)
}
