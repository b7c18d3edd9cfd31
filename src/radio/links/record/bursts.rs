//! The rows that a trace leaves out. A sender's burst gives a row only for the receivers that heard
//! it, so the bursts are found first, and every other receiver then gets a 0.

use foldhash::HashMap;

use super::{Part, Sample, median};
use crate::network::graph::Ends;

/// The rows of one burst are at most so many seconds apart.
const LONGEST_BURST: f64 = 300.0;
/// How much of a period a burst may be late, before it counts as unheard.
const SLACK: f64 = 0.25;

struct Burst {
    time: f64,
    /// The delivery of each direction that has a row.
    heard: HashMap<usize, f64>,
}

/// `series` has the samples of each channel and direction. Afterwards each direction has one for
/// every burst of its sender.
pub(super) fn fill_in_losses(
    series: &mut [Vec<Vec<Sample>>],
    directions: &[Ends],
    part: &Part,
    are_dates: bool,
) {
    let mut by_sender: HashMap<u32, Vec<usize>> = HashMap::default();
    for (direction, &[sender, _]) in directions.iter().enumerate() {
        by_sender.entry(sender).or_default().push(direction);
    }
    let senders: Vec<Vec<usize>> = by_sender.into_values().collect();
    let longest = longest_burst(series, are_dates);
    for of_channel in series {
        let heard: Vec<Vec<Burst>> =
            senders.iter().map(|own| bursts_of(own, of_channel, longest)).collect();
        let rhythm = Rhythm::of(&heard);
        for (own, mut bursts) in senders.iter().zip(heard) {
            if let Some(rhythm) = &rhythm {
                let unheard = rhythm.unheard(&bursts, part.span);
                bursts.extend(unheard.map(|time| Burst { time, heard: HashMap::default() }));
                bursts.sort_by(|a, b| a.time.total_cmp(&b.time));
            }
            for direction in own {
                let sample = |burst: &Burst| Sample {
                    time: burst.time,
                    chance: burst.heard.get(direction).copied().unwrap_or(0.0),
                };
                of_channel[*direction] = bursts.iter().map(sample).collect();
            }
        }
    }
}

/// Sets a direction to 0 on every channel, from each of the times at which it is `missing`. That
/// says nothing of its sender's other links.
pub(super) fn add_missing_links(series: &mut [Vec<Vec<Sample>>], missing: Vec<(usize, Sample)>) {
    for (direction, sample) in missing {
        for samples in series.iter_mut().map(|of_channel| &mut of_channel[direction]) {
            let place = samples.partition_point(|other| other.time <= sample.time);
            // A burst that it has missed says the same already.
            if samples[..place].last().is_none_or(|last| last.chance > 0.0) {
                samples.insert(place, sample);
            }
        }
    }
}

/// Half the usual time between two rows of one link. Only dates are sure to be in seconds.
fn longest_burst(series: &[Vec<Vec<Sample>>], are_dates: bool) -> f64 {
    let pairs = series.iter().flatten().flat_map(|samples| samples.windows(2));
    let gaps = pairs.map(|pair| pair[1].time - pair[0].time).filter(|&gap| gap > 0.0);
    let half = median(gaps.collect()).map_or(f64::INFINITY, |gap| gap / 2.0);
    if are_dates { half.min(LONGEST_BURST) } else { half }
}

/// The bursts that somebody heard, of the sender whose directions are `own`.
fn bursts_of(own: &[usize], of_channel: &[Vec<Sample>], longest: f64) -> Vec<Burst> {
    let mut rows: Vec<(usize, Sample)> = Vec::new();
    for &direction in own {
        // Rows of one link at one time are one measurement.
        for same in of_channel[direction].chunk_by(|a, b| a.time == b.time) {
            let chance = same.iter().map(|sample| sample.chance).sum::<f64>() / same.len() as f64;
            rows.push((direction, Sample { time: same[0].time, chance }));
        }
    }
    rows.sort_by(|a, b| a.1.time.total_cmp(&b.1.time));

    let mut bursts: Vec<Burst> = Vec::new();
    for together in rows.chunk_by(|a, b| a.1.time == b.1.time) {
        let time = together[0].1.time;
        let heard = together.iter().map(|(direction, sample)| (*direction, sample.chance));
        let repeats = |burst: &Burst| together.iter().any(|row| burst.heard.contains_key(&row.0));
        match bursts.last_mut() {
            Some(last) if time - last.time <= longest && !repeats(last) => last.heard.extend(heard),
            _ => bursts.push(Burst { time, heard: heard.collect() }),
        }
    }
    bursts
}

/// How the senders take their turns on one channel. It shows the bursts that nobody heard.
struct Rhythm {
    period: f64,
    /// The times of all bursts that were heard, in their order.
    heard: Vec<f64>,
    senders: usize,
}

impl Rhythm {
    /// `None` unless most bursts come one period after their sender's last.
    fn of(senders: &[Vec<Burst>]) -> Option<Self> {
        let pairs = senders.iter().flat_map(|bursts| bursts.windows(2));
        let gaps: Vec<f64> = pairs.map(|pair| pair[1].time - pair[0].time).collect();
        let period = median(gaps.clone())?;
        let punctual = gaps.iter().filter(|&gap| (gap / period - 1.0).abs() <= SLACK).count();
        let mut heard = Vec::from_iter(senders.iter().flatten().map(|burst| burst.time));
        heard.sort_by(f64::total_cmp);
        (2 * punctual > gaps.len()).then_some(Self { period, heard, senders: senders.len() })
    }

    /// Whether other senders show that the campaign went on at `time`.
    fn is_running(&self, time: f64) -> bool {
        let place = self.heard.partition_point(|&other| other < time);
        let before = place.checked_sub(1).map_or(f64::INFINITY, |last| time - self.heard[last]);
        let after = self.heard.get(place).map_or(f64::INFINITY, |next| next - time);
        // If all miss a turn, the silence is longer than a period by at least one sender's share.
        let longest = 1.0 + 0.5 / self.senders as f64;
        before.min(after) <= 0.05 * self.period || before + after <= longest * self.period
    }

    /// When a sender's turn came, and nobody heard it. A pause of all senders is no loss.
    fn unheard(&self, bursts: &[Burst], [start, end]: [f64; 2]) -> std::vec::IntoIter<f64> {
        let period = self.period;
        let mut times = Vec::new();
        let mut add_turns = |from: f64, room: f64, step: f64| {
            let count = ((room / period) as usize).min(2 * self.heard.len());
            times.extend((1..=count).map(|turn| from + turn as f64 * step));
        };
        for pair in bursts.windows(2) {
            add_turns(pair[0].time, pair[1].time - pair[0].time - (1.0 - SLACK) * period, period);
        }
        if let (Some(first), Some(last)) = (bursts.first(), bursts.last()) {
            add_turns(first.time, first.time - start - SLACK * period, -period);
            add_turns(last.time, end - last.time - SLACK * period, period);
        }
        times.retain(|&time| self.is_running(time));
        times.into_iter()
    }
}
