//! What a column of packet numbers must be like: a counter of broadcasts.

use anyhow::Result;
use foldhash::{HashMap, HashSet};

use super::median;
use crate::base::error::refuse;
use crate::base::wording::quoted;

/// A number at most this far behind the latest is a repeat, or has come late.
pub(super) const LATE: i64 = 8;
/// Without times, a larger jump is taken for a restart from another number.
pub(super) const LONGEST_JUMP: i64 = 10_000;
const SIZES: [i64; 4] = [1 << 8, 1 << 12, 1 << 16, 1 << 32];
/// Fewer steps than this show nothing of a column's nature.
const ENOUGH: usize = 8;

/// One row of a log.
#[derive(Clone, Copy)]
pub(super) struct Reception {
    pub row: usize,
    pub direction: usize,
    pub number: i64,
    /// NaN in a log without times.
    pub time: f64,
}

/// A counter that wraps to 0 at this size.
#[derive(Clone, Copy)]
pub(super) struct Counter(pub i64);

impl Counter {
    /// The smallest usual one that holds all numbers which a neighbouring row bears out.
    pub(super) fn holding(senders: &[Vec<Reception>]) -> Self {
        let mut highest = 0;
        for rows in senders {
            let numbers: HashSet<i64> = rows.iter().map(|row| row.number).collect();
            let has_neighbours = |number: &i64| {
                (1..=4 * LATE).filter(|it| numbers.contains(&(number - it))).count() >= 2
            };
            let borne_out = numbers.iter().copied().filter(has_neighbours).max();
            highest = borne_out.or(numbers.iter().copied().min()).unwrap_or(0).max(highest);
        }
        let all = senders.iter().flatten();
        let holds = |size: i64| {
            highest < size
                && 10 * all.clone().filter(|it| it.number >= size).count() <= all.clone().count()
        };
        Self(SIZES.into_iter().find(|&size| holds(size)).unwrap_or(1 << 62))
    }

    /// How far it must count from `from` to reach `to`.
    pub(super) fn ahead(self, from: i64, to: i64) -> i64 {
        (to - from).rem_euclid(self.0)
    }

    /// Whether going from one number to the other is what a counter does.
    fn is_ordinary(self, from: i64, to: i64) -> bool {
        self.ahead(from, to) <= (self.0 / 4).min(1000)
    }

    fn disorder(self, rows: &[Reception]) -> usize {
        rows.windows(2).filter(|pair| !self.is_ordinary(pair[0].number, pair[1].number)).count()
    }

    /// One sender's rows in the order of sending: that of the file, of the times, or of the file read
    /// backwards. If no order mixes the receivers' rows soundly, each receiver has a stream of its own.
    pub(super) fn streams(self, rows: Vec<Reception>) -> Vec<Vec<Reception>> {
        let receivers = rows.iter().map(|row| row.direction).collect::<HashSet<_>>().len();
        let changes = rows.windows(2).filter(|pair| pair[0].direction != pair[1].direction).count();
        let merged = self.in_order(&rows, changes >= receivers || receivers == 1);
        let mut by_receiver = rows;
        by_receiver.sort_by_key(|row| row.direction);
        let apart = by_receiver.chunk_by(|a, b| a.direction == b.direction);
        let apart = Vec::from_iter(apart.filter_map(|own| self.in_order(own, true)));
        let is_sound = |merged: &Vec<Reception>| {
            let disorder_apart: usize = apart.iter().map(|own| self.disorder(own)).sum();
            let leaps_apart: usize = apart.iter().map(|own| self.leaps(own)).sum();
            self.disorder(merged) <= disorder_apart + merged.len() / 10
                && self.leaps(merged) <= leaps_apart
                && mixes(merged, receivers)
                && self.keeps_pace(merged, receivers)
        };
        let is_mixed = changes >= receivers;
        match merged.filter(|merged| is_mixed || is_sound(merged)) {
            Some(merged) => vec![merged],
            None => apart,
        }
    }

    /// How often the numbers move far, in either direction. Clocks that differ add such leaps to a
    /// merged stream.
    fn leaps(self, rows: &[Reception]) -> usize {
        let distance = |from, to| self.ahead(from, to).min(self.ahead(to, from));
        rows.windows(2).filter(|pair| distance(pair[0].number, pair[1].number) > 4 * LATE).count()
    }

    /// Whether no more rows stand between two of one receiver than their numbers leave room for.
    /// Otherwise that receiver's clock has jumped, and the `merged` order is wrong.
    fn keeps_pace(self, merged: &[Reception], receivers: usize) -> bool {
        let mut latest = HashMap::default();
        merged.iter().enumerate().all(|(place, row)| {
            let Some((before, number)) = latest.insert(row.direction, (place, row.number)) else {
                return true;
            };
            let packets = self.ahead(number, row.number) as usize + 1;
            place - before <= packets.saturating_mul(receivers - 1).saturating_add(LATE as usize)
        })
    }

    fn in_order(self, rows: &[Reception], may_keep_order: bool) -> Option<Vec<Reception>> {
        let mut orders = Vec::new();
        if may_keep_order {
            orders.extend([rows.to_vec(), rows.iter().rev().copied().collect()]);
        }
        if !rows[0].time.is_nan() {
            let mut by_time = rows.to_vec();
            by_time.sort_by(|a, b| a.time.total_cmp(&b.time));
            // A table that is sorted by its numbers looks orderly, though it hides every wrap.
            if 4 * falls_of_one_clock(rows) > rows.len() {
                return Some(by_time);
            }
            orders.push(by_time);
        }
        orders.into_iter().min_by_key(|order| self.disorder(order))
    }

    /// Refuses a column that counts no broadcasts. `senders` holds each one's streams.
    pub(super) fn ensure_counts_broadcasts(
        self,
        column: &str,
        senders: &[Vec<Vec<Reception>>],
    ) -> Result<()> {
        const REMEDY: &str = "Name a column that counts each sender's packets with --sequence-column, or \
                              give the deliveries with --delivery-column";
        let column = quoted(column);
        let streams = || senders.iter().flatten();
        let mut steps = Vec::new();
        let mut is_text_order = true;
        for rows in streams() {
            let mut last = HashMap::default();
            for row in rows {
                let before =
                    last.insert(row.direction, row.number).filter(|&before| before != row.number);
                steps.extend(before.map(|before| (before, row.number)));
                is_text_order = is_text_order
                    && before.is_none_or(|it| it.to_string() < row.number.to_string());
            }
        }
        if is_text_order
            && steps.iter().any(|(before, after)| after < before && *after > 0)
            && steps.len() >= ENOUGH
        {
            refuse!(
                "the rows are sorted by {column} as text, so that 10 stands before 2; sort them by its value, or by time"
            );
        }
        let ordinary =
            steps.iter().filter(|&&(before, after)| self.is_ordinary(before, after)).count();
        if steps.len() >= ENOUGH && 10 * ordinary < 6 * steps.len() {
            refuse!(
                "the numbers in {column} jump about like random ids, and are no counter. {REMEDY}"
            );
        }
        ensure_broadcast(senders)?;
        let sizes =
            Vec::from_iter(steps.iter().map(|&(before, after)| self.ahead(before, after) as f64));
        let usual = median(sizes.clone()).unwrap_or(1.0);
        let strays = sizes.iter().filter(|&&size| size % usual != 0.0).count();
        if usual > 1.0 && steps.len() >= ENOUGH && 20 * strays < steps.len() {
            refuse!(
                "the numbers in {column} rise in steps of {usual}, so not each of them is a packet. Divide \
                 them by {usual} if that is the counter's step"
            );
        }
        Ok(())
    }
}

/// How often a row's time is earlier than that of the same receiver's row before it.
fn falls_of_one_clock(rows: &[Reception]) -> usize {
    let mut latest = HashMap::default();
    let falls = |row: &&Reception| latest.insert(row.direction, row.time) > Some(row.time);
    rows.iter().filter(falls).count()
}

/// Whether the receivers' rows alternate, as they do if their clocks agree.
fn mixes(rows: &[Reception], receivers: usize) -> bool {
    rows.windows(2).filter(|pair| pair[0].direction != pair[1].direction).count() >= receivers
}

/// Refuses a log in which next to no packet has two receivers, though its senders have several.
fn ensure_broadcast(senders: &[Vec<Vec<Reception>>]) -> Result<()> {
    /// The rows of one packet stand no further apart in a stream than this.
    const NEAR: usize = 64;
    let (mut shared, mut chances) = (0, 0);
    for streams in senders {
        let mut counts = HashMap::<usize, usize>::default();
        let mut latest = HashMap::<i64, (usize, usize)>::default();
        for (place, row) in streams.iter().flatten().enumerate() {
            *counts.entry(row.direction).or_default() += 1;
            let is_same_packet = |(before, direction)| {
                direction != row.direction && (streams.len() > 1 || place - before <= NEAR)
            };
            shared += usize::from(
                latest.insert(row.number, (place, row.direction)).is_some_and(is_same_packet),
            );
        }
        chances += counts.values().sum::<usize>() - counts.values().max().unwrap_or(&0);
    }
    if chances >= ENOUGH && 50 * shared < chances {
        refuse!(
            "next to no packet is heard by two receivers, though senders have several. So this is a log of \
             unicasts, and a packet that went to another node is not lost. Log broadcasts, or count each \
             link's packets and give them with --delivery-column and --sent-column"
        );
    }
    Ok(())
}
