//! From the numbers on one sender's packets to their places in the order of sending. Numbers wrap,
//! restart and repeat.
//!
//! An *epoch* is a stretch in which the numbers rise. A new one begins when a receiver sees them fall.

use foldhash::HashMap;

/// A number at most this far below the last one is a repeat, or has come late.
const LATE: u64 = 8;
/// A larger jump is taken for a restart from another number, and not for lost packets.
const LONGEST_JUMP: u64 = 10_000;
const COUNTER_SIZES: [u64; 3] = [1 << 8, 1 << 16, 1 << 32];

/// One row of a log.
#[derive(Clone, Copy)]
pub(super) struct Reception {
    pub row: u32,
    pub direction: u32,
    pub number: u64,
}

/// An epoch, and a number in it.
type Packet = (usize, u64);

pub(super) struct Numbering {
    /// For each reception: which of the sender's packets it was, from 0.
    pub places: Vec<usize>,
    /// The packets from the first that anybody heard to the last.
    pub sent: usize,
    pub first_number: u64,
    pub restarts: usize,
}

impl Numbering {
    /// `receptions` is not empty, and each receiver's are in the order of their arrival.
    pub(super) fn of(receptions: &[Reception]) -> Self {
        let highest = receptions.iter().map(|it| it.number).max().unwrap_or(0);
        let size = COUNTER_SIZES.into_iter().find(|&size| highest < size).unwrap_or(u64::MAX);
        let packets = with_epochs(receptions, size);
        let mut heard = packets.clone();
        heard.sort();
        heard.dedup();

        let jump = |pair: &[Packet]| (pair[0].0 == pair[1].0).then(|| pair[1].1 - pair[0].1);
        let usual = heard.windows(2).filter_map(jump).filter(|&jump| jump <= LONGEST_JUMP).max();
        // Across a wrap, about as many packets may be missing as anywhere else.
        let longest_wrap = (2 * usual.unwrap_or(1)).max(LATE);
        let mut place_of_heard = vec![0];
        let mut restarts = 0;
        for pair in heard.windows(2) {
            let step = match jump(pair) {
                Some(jump) => Some(jump).filter(|&jump| jump <= LONGEST_JUMP),
                None => (size - pair[0].1).checked_add(pair[1].1).filter(|&it| it <= longest_wrap),
            };
            restarts += usize::from(step.is_none());
            place_of_heard
                .push(place_of_heard[place_of_heard.len() - 1] + step.unwrap_or(1) as usize);
        }

        let index: HashMap<Packet, usize> = heard.iter().copied().zip(place_of_heard).collect();
        let places: Vec<usize> = packets.iter().map(|packet| index[packet]).collect();
        Self {
            sent: index[&heard[heard.len() - 1]] + 1,
            places,
            first_number: heard[0].1,
            restarts,
        }
    }
}

/// Each reception's packet.
fn with_epochs(receptions: &[Reception], size: u64) -> Vec<Packet> {
    let mut latest_of: HashMap<u32, Packet> =
        receptions.iter().map(|it| (it.direction, (0, 0))).collect();
    // Where the receivers' rows are mixed, they show each other's epoch. Where each receiver's rows
    // stand together, each must count for itself.
    let changes = receptions.windows(2).filter(|pair| pair[0].direction != pair[1].direction);
    let is_mixed = changes.count() >= latest_of.len();

    let mut newest: Packet = (0, 0);
    let mut packets = Vec::with_capacity(receptions.len());
    for &Reception { direction, number, .. } in receptions {
        let latest = latest_of.entry(direction).or_default();
        let (mut epoch, last) = *latest;
        if epoch > 0 && number > last && size - number + last <= LATE {
            packets.push((epoch - 1, number));
            continue;
        }
        if number.saturating_add(LATE) < last {
            epoch += 1;
        }
        if is_mixed && epoch < newest.0 {
            // The receiver has missed a fall, unless this packet is from just before it.
            let is_from_before = number.saturating_sub(newest.1) > (size / 2).min(8 * LATE);
            epoch = newest.0 - usize::from(is_from_before);
        }
        *latest = (epoch, number).max(*latest);
        newest = newest.max(*latest);
        packets.push((epoch, number));
    }
    packets
}
