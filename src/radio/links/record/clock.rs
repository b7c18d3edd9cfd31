//! The times of a log's rows, as each receiver would have them if its clock never went wrong.

use foldhash::HashMap;

use super::median;

/// A clock has stepped if it falls back by more than so many of its usual intervals. Less is disorder.
const STEP: f64 = 4.0;

pub(super) struct Repaired {
    /// For each row.
    pub times: Vec<f64>,
    /// The rows whose time lay far from both its neighbours'. They now have a neighbour's.
    pub wild_rows: Vec<usize>,
    /// How often a clock stepped back, after which its rows go on in the file's order.
    pub steps: usize,
}

/// `rows` gives each row's sender and receiver, in the order of the file.
pub(super) fn repaired(times: &[f64], rows: &[[u32; 2]]) -> Repaired {
    let mut by_link: HashMap<[u32; 2], Vec<usize>> = HashMap::default();
    rows.iter().enumerate().for_each(|(row, &link)| by_link.entry(link).or_default().push(row));
    let mut repaired = Repaired { times: times.to_vec(), wild_rows: Vec::new(), steps: 0 };

    // A file that is sorted by something else says nothing of the clocks.
    let pairs =
        || by_link.values().flat_map(|rows| rows.windows(2)).map(|it| times[it[1]] - times[it[0]]);
    let rising = Vec::from_iter(pairs().filter(|&interval| interval > 0.0));
    let falls = pairs().filter(|&interval| interval < 0.0).count();
    let are_rare = 20 * falls < rising.len() || falls <= 2 * by_link.len();
    let is_in_order = are_rare && 4 * falls < rising.len();
    let Some(interval) = median(rising).filter(|_| is_in_order) else { return repaired };
    let tolerance = STEP * interval;

    for rows in by_link.values() {
        repaired.mend_wild(rows, tolerance);
    }
    let mut by_receiver: HashMap<u32, Vec<usize>> = HashMap::default();
    rows.iter()
        .enumerate()
        .for_each(|(row, link)| by_receiver.entry(link[1]).or_default().push(row));
    for own in by_receiver.values() {
        // Where a receiver's rows stand sender by sender, its clock starts anew with each.
        let changes = own.windows(2).filter(|pair| rows[pair[0]] != rows[pair[1]]).count();
        let senders = own.iter().map(|&row| rows[row][0]).collect::<foldhash::HashSet<_>>().len();
        if changes >= senders {
            repaired.mend_steps(own, tolerance, interval / senders as f64);
        } else {
            for of_link in own.chunk_by(|&a, &b| rows[a] == rows[b]) {
                repaired.mend_steps(of_link, tolerance, interval);
            }
        }
    }
    repaired.wild_rows.sort_unstable();
    repaired.wild_rows.dedup();
    repaired
}

impl Repaired {
    /// `rows` are those of one link.
    fn mend_wild(&mut self, rows: &[usize], tolerance: f64) {
        let time = |times: &[f64], place: usize| times[rows[place]];
        for place in 1..rows.len().saturating_sub(1) {
            let [before, own, after] =
                [place - 1, place, place + 1].map(|it| time(&self.times, it));
            let is_outside =
                own < before.min(after) - tolerance || own > before.max(after) + tolerance;
            // After a step back, the next row follows this one and not the one before.
            if is_outside
                && after + tolerance >= before
                && !self.is_wild_end(rows, place - 1, tolerance)
            {
                self.times[rows[place]] = f64::midpoint(before, after);
                self.wild_rows.push(rows[place]);
            }
        }
        for (end, neighbour) in [(0, 1), (rows.len() - 1, rows.len().wrapping_sub(2))] {
            if self.is_wild_end(rows, end, tolerance) {
                self.times[rows[end]] = self.times[rows[neighbour]];
                self.wild_rows.push(rows[end]);
            }
        }
    }

    /// The first or the last row has no two neighbours. It is wild if it is out of order, or further
    /// from the others than they last in all.
    fn is_wild_end(&self, rows: &[usize], place: usize, tolerance: f64) -> bool {
        let time = |place: usize| self.times[rows[place]];
        let last = rows.len() - 1;
        let interval = match place {
            _ if rows.len() < 5 => return false,
            0 => time(1) - time(0),
            _ if place == last => time(last) - time(last - 1),
            _ => return false,
        };
        interval < -tolerance || interval > tolerance + 10.0 * (time(last - 1) - time(1)).abs()
    }

    /// After a step back, the clock goes on from where it was, one usual `interval` later.
    fn mend_steps(&mut self, rows: &[usize], tolerance: f64, interval: f64) {
        let (mut offset, mut latest) = (0.0, f64::NEG_INFINITY);
        for (place, &row) in rows.iter().enumerate() {
            let is_behind = |row: &usize| self.times[*row] + offset < latest - tolerance;
            let next = &rows[place..rows.len().min(place + 6)];
            if is_behind(&row) && 2 * next.iter().filter(|row| is_behind(row)).count() > next.len()
            {
                offset = latest + interval - self.times[row];
                self.steps += 1;
            }
            self.times[row] += offset;
            // A step in the last few rows cannot be confirmed, and must not reach back in time either.
            if self.times[row] < latest - tolerance {
                self.times[row] = latest;
                self.wild_rows.push(row);
            }
            latest = self.times[row].max(latest);
        }
    }
}

/// The few times that lie further from all others than those last, many times over.
pub(super) fn far_out(times: &[f64]) -> impl Fn(f64) -> bool + use<> {
    const FAR: f64 = 10.0;
    let mut sorted = times.to_vec();
    sorted.sort_by(f64::total_cmp);
    let few = if sorted.len() < 10 { 0 } else { 1 + sorted.len() / 100 };
    let (low, high) = (sorted[few], sorted[sorted.len() - 1 - few]);
    let reach = if high > low { FAR * (high - low) } else { f64::INFINITY };
    move |time| time < low - reach || time > high + reach
}
