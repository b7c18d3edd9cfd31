//! Follows the counter through one stream of a sender's rows.
//!
//! An *epoch* is a stretch in which the counter runs on, through its wraps. The *head* is the latest
//! packet. A jump or a restart moves the head only when the next rows confirm it, as in RFC 3550,
//! appendix A.1. So one row costs at most one packet.

use foldhash::HashMap;

use super::counter::{Counter, LATE, LONGEST_JUMP, Reception};
use super::median;
use super::pace::Pace;

/// A receiver's time tells of a gap only if it has heard one of so many latest packets.
pub(super) const RECENT: i64 = 32;
/// The rows that are looked at to confirm a jump. A third of them in its favour settle it.
const LOOKAHEAD: usize = 60;
/// So many packets that count on from each other are no accident.
const RUN: usize = 3;
/// The times cannot count more unseen wraps than this. A longer gap is a pause or a wrong clock.
const MOST_HIDDEN_WRAPS: f64 = 64.0;

#[derive(Clone, Copy)]
pub(super) struct Packet {
    pub epoch: usize,
    /// Its number, with the wraps counted in.
    pub count: i64,
}

impl Packet {
    fn moved(self, packets: i64) -> Self {
        Self { count: self.count + packets, ..self }
    }
}

/// What a row's time says of how many packets after the head it was sent.
struct Expected {
    usual: f64,
    most: f64,
}

/// What a later row says of a jump in the numbers.
enum Witness {
    /// It goes on from the jump.
    Follows,
    /// It goes on from the head, as if there had been no jump.
    Returns,
    /// It fits neither, but lies before the jump.
    Precedes,
    Stray,
}

pub(super) struct Follower {
    counter: Counter,
    pace: Option<Pace>,
    /// A gap of up to so many numbers is nothing unusual for this stream.
    ordinary_gap: i64,
    pub head: Packet,
    /// For each receiver: its latest packet, and the time of that.
    latest: HashMap<usize, (Packet, f64)>,
    /// Most receivers have seen the counter run on to this count without a restart.
    pub unbroken_until: i64,
}

impl Follower {
    /// It begins at the first of the `rows`.
    pub(super) fn new(rows: &[Reception], counter: Counter, pace: Option<Pace>) -> Self {
        let steps = rows.windows(2).map(|pair| counter.ahead(pair[0].number, pair[1].number));
        let forward = steps.filter(|&step| step > 0 && step < counter.0 / 2);
        let gaps = Vec::from_iter(forward.map(|gap| gap as f64));
        // The mean tells of a lossy link whose median gap is still 1. Jumps must not count in it.
        let mean = gaps.iter().map(|gap| gap.min(LATE as f64)).sum::<f64>() / gaps.len() as f64;
        let usual_gap = median(gaps).unwrap_or(1.0).max(mean);
        Self {
            counter,
            pace,
            ordinary_gap: (LATE as f64 * usual_gap) as i64,
            head: Packet { epoch: 0, count: rows[0].number },
            latest: HashMap::default(),
            unbroken_until: i64::MIN,
        }
    }

    /// The packet of `row`, which may turn out to lie outside its epoch; `None` if its number is wild.
    pub(super) fn place(&mut self, row: &Reception, later: &[Reception]) -> Option<Packet> {
        if row.number >= self.counter.0 {
            return None;
        }
        let head = self.head;
        let forth = self.counter.ahead(head.count, row.number);
        let back = self.counter.ahead(row.number, head.count);
        self.head = match self.across_silence(row) {
            // It is the head again, or has come late.
            None if back <= LATE => return Some(self.heard(row, head.moved(-back))),
            None if forth == 1 => head.moved(1),
            // Only its time shows that the counter has gone round.
            Some(packets) if back <= LATE || forth <= LATE => head.moved(packets),
            _ if !self.is_confirmed(row, later) => return self.out_of_turn(forth, back),
            Some(packets) => head.moved(packets),
            None => self.after_jump(row, forth, back),
        };
        Some(self.heard(row, self.head))
    }

    /// A row that no other confirms has come early or late, or is wild. It leaves the head where it
    /// is, so at worst it marks one packet wrongly.
    fn out_of_turn(&self, forth: i64, back: i64) -> Option<Packet> {
        if forth <= 2 * LATE {
            return Some(self.head.moved(forth));
        }
        (back < forth).then(|| self.head.moved(-back))
    }

    /// The head after a confirmed jump, which is one over lost packets or else a restart.
    fn after_jump(&self, row: &Reception, forth: i64, back: i64) -> Packet {
        let head = self.head;
        let others_saw_no_restart = |count: i64| head.epoch == 0 && count <= self.unbroken_until;
        if self.can_be_lost(row, forth) || others_saw_no_restart(head.count + forth) {
            head.moved(forth)
        } else if others_saw_no_restart(head.count) {
            head.moved(-back)
        } else {
            Packet { epoch: head.epoch + 1, count: row.number }
        }
    }

    fn heard(&mut self, row: &Reception, packet: Packet) -> Packet {
        self.latest.insert(row.direction, (packet, row.time));
        packet
    }

    /// `None` without times, or if the row's receiver has heard nothing of late.
    fn expected(&self, row: &Reception) -> Option<Expected> {
        let pace = self.pace?;
        let &(last_heard, time) = self.latest.get(&row.direction)?;
        let behind = self.head.count - last_heard.count;
        if last_heard.epoch != self.head.epoch || behind > RECENT {
            return None;
        }
        let elapsed = (row.time - time).max(0.0);
        let usual = pace.usual_packets(elapsed) - behind as f64;
        Some(Expected { usual, most: pace.most_packets(elapsed) })
    }

    /// The packets up to this row's, if its time shows that the counter has gone round unseen.
    fn across_silence(&self, row: &Reception) -> Option<i64> {
        let expected = self.expected(row)?.usual;
        let size = self.counter.0 as f64;
        let step = self.counter.ahead(self.head.count, row.number);
        let wraps = ((expected - step as f64) / size).round();
        let packets = step as f64 + size * wraps;

        // Numbers that just go on speak for a pause, or for a clock that was put forward.
        let just_goes_on = step <= self.ordinary_gap || self.counter.0 - step <= LATE;
        let tolerance = if just_goes_on { 2.0 } else { 3.0 + 0.03 * expected };
        let is_countable = (size / 2.0..=MOST_HIDDEN_WRAPS * size).contains(&packets);
        (is_countable && (packets - expected).abs() <= tolerance).then_some(packets as i64)
    }

    /// Whether a `gap` in the numbers is one of lost packets, and no restart.
    fn can_be_lost(&self, row: &Reception, gap: i64) -> bool {
        if gap <= self.ordinary_gap {
            return true;
        }
        let wraps = row.number < self.head.count.rem_euclid(self.counter.0);
        match self.expected(row) {
            // A restart looks like a wrap, so that must take just the time that has passed.
            Some(Expected { usual, .. }) if wraps => agrees(gap, usual),
            Some(Expected { most, .. }) => gap as f64 <= most,
            None => !wraps && gap <= LONGEST_JUMP,
        }
    }

    /// Whether the `later` rows go on from the row that `jumps`, and do not come back to the head.
    fn is_confirmed(&self, jumps: &Reception, later: &[Reception]) -> bool {
        let gap = self.counter.ahead(self.head.count, jumps.number);
        let is_on_time = self.expected(jumps).is_some_and(|expected| agrees(gap, expected.usual));
        let is_ordinary = gap <= self.ordinary_gap || is_on_time;
        // So many packets that follow settle it, and rows that come after them are only late.
        let settling = if is_ordinary { LATE as usize } else { LOOKAHEAD / 3 };
        let others = later.iter().take(LOOKAHEAD).filter(|row| row.number != jumps.number);
        // The latest row that has followed the jump.
        let mut front = jumps;
        // The receiver of each row that has moved that on.
        let mut followers = Vec::new();
        let mut returns = 0;
        let mut strays = Vec::new();
        let mut others = (0..).zip(others).peekable();
        while let Some((seen, row)) = others.next() {
            let step = self.counter.ahead(front.number, row.number);
            let has_gone_on = || followers.iter().filter(|&&it| it == row.direction).count() >= RUN;
            let witness = match self.witness(row.number, jumps.number, front.number, seen) {
                // After a restart, losses can carry the counter past the head in one step.
                Witness::Returns if self.keeps_time(front, row) => Witness::Follows,
                Witness::Returns if step <= self.ordinary_gap && has_gone_on() => Witness::Follows,
                witness => witness,
            };
            match witness {
                Witness::Follows => {
                    followers.extend((step > 0).then_some(row.direction));
                    // A wild number must not carry the front away from the rows after it.
                    let overshoots = |(_, next): &(i64, &Reception)| {
                        (LATE + 1..=step).contains(&self.counter.ahead(next.number, row.number))
                    };
                    if step <= 4 * self.ordinary_gap && !others.peek().is_some_and(overshoots) {
                        front = row;
                    }
                    strays.clear();
                }
                Witness::Returns => returns += 1,
                Witness::Precedes if followers.is_empty() => returns += 1,
                Witness::Precedes | Witness::Stray => strays.push(row.number),
            }
            // After a restart the counter passes the same numbers again, and those say nothing.
            if followers.len() >= settling || self.is_other_epoch(&strays) {
                break;
            }
        }
        // Rows that come late can follow each other too, but not for long.
        let needed = if is_ordinary { 2 * returns } else { LATE as usize };
        returns < 2 && followers.len() >= needed
    }

    /// Whether one receiver's clock shows that the counter has run on from the `first` row to the
    /// `second`. A row that was timed before the head has only come late, and shows nothing.
    fn keeps_time(&self, first: &Reception, second: &Reception) -> bool {
        let Some(pace) = self.pace.filter(|_| first.direction == second.direction) else {
            return false;
        };
        let is_new = self.latest.get(&first.direction).is_some_and(|&(_, time)| time <= first.time);
        let step = self.counter.ahead(first.number, second.number);
        is_new && agrees(step, pace.usual_packets(second.time - first.time))
    }

    /// `number` is that of a row which comes after the `jump`, with so many `seen` between them.
    fn witness(&self, number: i64, jump: i64, front: i64, seen: i64) -> Witness {
        let from_head = self.counter.ahead(self.head.count, number);
        let from_front = self.counter.ahead(front, number);
        let is_near_head = from_head <= 2 * self.ordinary_gap + seen;
        let is_before_jump = from_head < self.counter.ahead(self.head.count, jump);
        let is_near_front = from_front <= (self.counter.0 / 2).min(LONGEST_JUMP);
        if is_near_head && is_before_jump && from_head + LATE < from_front {
            Witness::Returns
        } else if is_near_front && from_front < from_head + LATE {
            Witness::Follows
        } else if from_head < from_front {
            Witness::Precedes
        } else {
            Witness::Stray
        }
    }

    /// Whether these `numbers`, which fit neither the head nor the jump, count on by themselves.
    fn is_other_epoch(&self, numbers: &[i64]) -> bool {
        let steps = numbers.windows(2).map(|pair| self.counter.ahead(pair[0], pair[1]));
        let ordinary = steps.filter(|step| (1..=self.ordinary_gap).contains(step));
        ordinary.count() + 1 >= RUN
    }
}

/// Whether so many `packets` are about as many as the times make `expected`.
fn agrees(packets: i64, expected: f64) -> bool {
    (packets as f64 - expected).abs() <= 3.0 + 0.1 * expected
}
