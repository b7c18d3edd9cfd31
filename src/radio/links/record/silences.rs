//! Nodes that stop hearing or sending during a record.

use foldhash::HashMap;

use super::Sample;
use crate::base::vector::largest;
use crate::network::graph::Graph;

/// −ln of the chance that ordinary losses explain a silence, beyond which it is reported. One that
/// lasts to the end needs less, since it cannot be the longest of many.
const SURPRISE_AT_THE_END: f64 = 3.0;
const SURPRISE_MEANWHILE: f64 = 14.0;
/// Rows have ceased if the last is so many of their longest gaps ago.
const GAPS_OF_ABSENCE: f64 = 3.0;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Silence {
    pub node: String,
    /// Whether it stops hearing, and not sending.
    pub is_deaf: bool,
    /// The last time before the silence; `None` if the record begins with it.
    pub after: Option<f64>,
    /// `None` if it lasts to the end.
    pub until: Option<f64>,
    /// Whether rows show the losses. Otherwise there are just no more rows.
    pub is_measured: bool,
}

impl Silence {
    /// `show` puts a time into words.
    pub(crate) fn describe(&self, show: impl Fn(f64) -> String) -> String {
        let node = crate::base::wording::quoted(&self.node);
        let verb = if self.is_deaf { "hearing" } else { "sending" };
        match (self.after.map(&show), self.until.map(&show)) {
            (Some(after), _) if !self.is_measured => {
                format!(
                    "no row shows {node} {verb} after {after}, so its links keep their last values"
                )
            }
            (Some(after), None) => format!("{node} stops {verb} after {after}"),
            (Some(after), Some(until)) => {
                format!("{node} stops {verb} after {after}, until {until}")
            }
            (None, until) => format!("{node} is not {verb} until {}", until.unwrap_or_default()),
        }
    }
}

/// A sample, and which of the node's series it is from.
type Event = (Sample, usize);

/// For each node, the longest silence in what it hears and in what it sends. `series_of` gives a
/// direction's samples on each channel.
pub(super) fn find(
    graph: &Graph,
    places: &[[Option<usize>; 2]],
    series_of: impl Fn(usize) -> Vec<Vec<Sample>>,
) -> Vec<Silence> {
    let mut events: Vec<[Vec<Event>; 2]> = vec![Default::default(); graph.node_count()];
    let mut series_count = 0;
    for (ends, both) in graph.ends().iter().zip(places) {
        for (side, place) in both.iter().enumerate() {
            for samples in place.map(&series_of).unwrap_or_default() {
                let own = samples.iter().map(|&sample| (sample, series_count));
                events[ends[side] as usize][0].extend(own.clone());
                events[ends[1 - side] as usize][1].extend(own);
                series_count += 1;
            }
        }
    }
    let end = largest(events.iter().flatten().flatten().map(|event| event.0.time));

    let mut silences = Vec::new();
    for (name, both) in graph.names().iter().zip(events) {
        for (is_deaf, mut events) in [false, true].into_iter().zip(both) {
            events.sort_by(|a, b| a.0.time.total_cmp(&b.0.time));
            let measured = longest_silence(&events);
            let Some([after, until]) = measured.or_else(|| end_of_rows(&events, end)) else {
                continue;
            };
            let is_measured = measured.is_some();
            silences.push(Silence { node: name.clone(), is_deaf, after, until, is_measured });
        }
    }
    silences
}

/// The times around the most surprising run of samples in which nothing arrived.
fn longest_silence(events: &[Event]) -> Option<[Option<f64>; 2]> {
    let is_heard = |event: &Event| event.0.chance > 0.0;
    // For each series: its samples, and those in which something arrived.
    let mut totals: HashMap<usize, (f64, f64)> = HashMap::default();
    for event in events {
        let (samples, heard) = totals.entry(event.1).or_default();
        *samples += 1.0;
        *heard += f64::from(is_heard(event));
    }

    let mut longest = None;
    let mut greatest_surprise = 0.0;
    let mut end = 0_usize;
    for run in events.chunk_by(|a, b| is_heard(a) == is_heard(b)) {
        let before = end.checked_sub(1).map(|last| events[last].0.time);
        end += run.len();
        if is_heard(&run[0]) || run.len() == events.len() {
            continue;
        }
        let after = events.get(end).map(|next| next.0.time);
        let needed = if after.is_none() { SURPRISE_AT_THE_END } else { SURPRISE_MEANWHILE };
        let surprise = surprise(run, &totals);
        if surprise >= needed && (surprise > greatest_surprise || after.is_none()) {
            greatest_surprise = surprise;
            longest = Some([before, after]);
        }
    }
    longest
}

/// −ln of the chance of this `run` of losses, if each series goes on as it does outside the run.
fn surprise(run: &[Event], totals: &HashMap<usize, (f64, f64)>) -> f64 {
    let mut missed: HashMap<usize, f64> = HashMap::default();
    run.iter().for_each(|event| *missed.entry(event.1).or_default() += 1.0);
    // One sweep over a jammed channel is no silence of the node.
    if missed.values().all(|&count| count < 2.0) {
        return 0.0;
    }
    let of_series = |(series, count): (&usize, &f64)| {
        let (samples, heard) = totals[series];
        -count * (1.0 - heard / (samples - count + 0.5)).ln()
    };
    missed.iter().map(of_series).sum()
}

/// The time of the last row, if the rows cease long before the record's `end`.
fn end_of_rows(events: &[Event], end: f64) -> Option<[Option<f64>; 2]> {
    let last = events.last()?.0.time;
    let longest_gap = largest(events.windows(2).map(|pair| pair[1].0.time - pair[0].0.time));
    // A few rows at the start of one sweep show no rhythm yet.
    let repeats =
        events[..events.len() - 1].iter().any(|event| event.1 == events[events.len() - 1].1);
    let has_ceased = repeats && longest_gap > 0.0 && end - last > GAPS_OF_ABSENCE * longest_gap;
    has_ceased.then_some([Some(last), None])
}
