//! How quickly a sender sends. That tells how many packets a gap in its rows can hold.

use foldhash::HashMap;

use super::counter::{Counter, LATE, LONGEST_JUMP, Reception};
use crate::base::vector::smallest;

/// A period is measured over a stretch of an eighth of a receiver's rows, within these limits.
const STRETCH: (usize, usize) = (2, 24);
const FEWEST_STRETCHES: usize = 4;
/// A sender may be so many times as quick for a while as in its quick stretches.
const SPURT: f64 = 1.5;

#[derive(Clone, Copy)]
pub(super) struct Pace {
    /// The usual time for one packet.
    usual: f64,
    /// A time that only a fifth of the stretches beat.
    quickest: f64,
    /// The least step of the times, by which each may be rounded.
    resolution: f64,
}

impl Pace {
    /// From stretches of each receiver's rows, which one clock has timed. `None` without times.
    pub(super) fn of(streams: &[Vec<Reception>], counter: Counter) -> Option<Self> {
        let mut by_receiver: HashMap<usize, Vec<&Reception>> = HashMap::default();
        for row in streams.iter().flatten() {
            by_receiver.entry(row.direction).or_default().push(row);
        }
        let mut periods = Vec::new();
        let mut intervals = Vec::new();
        for rows in by_receiver.values() {
            intervals.extend(rows.windows(2).map(|pair| pair[1].time - pair[0].time));
            let length = (rows.len() / 8).clamp(STRETCH.0, STRETCH.1);
            let stretches = rows.windows(length);
            periods.extend(stretches.filter_map(|rows| period(rows[0], rows[length - 1], counter)));
        }
        if periods.len() < FEWEST_STRETCHES {
            return None;
        }
        periods.sort_by(f64::total_cmp);
        let pace = Self {
            usual: periods[periods.len() / 2],
            quickest: periods[periods.len() / 5],
            resolution: smallest(intervals.into_iter().filter(|&interval| interval > 0.0)),
        };
        (pace.quickest > 0.0).then_some(pace)
    }

    /// The packets that are usually sent in this `time`.
    pub(super) fn usual_packets(self, time: f64) -> f64 {
        time / self.usual
    }

    /// The most packets that can be sent in this `time`.
    pub(super) fn most_packets(self, time: f64) -> f64 {
        SPURT * (time + self.resolution) / self.quickest + LATE as f64
    }
}

/// The time for each packet between two rows; `None` unless both number and time go forward.
fn period(first: &Reception, last: &Reception, counter: Counter) -> Option<f64> {
    let packets = counter.ahead(first.number, last.number);
    let is_sound = (1..(counter.0 / 2).min(LONGEST_JUMP)).contains(&packets);
    (is_sound && last.time >= first.time).then(|| (last.time - first.time) / packets as f64)
}
