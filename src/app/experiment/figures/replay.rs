//! The replayed error over the record's time.

use super::Drawing;
use crate::app::experiment::chart::Chart;
use crate::app::experiment::weighting::Weighting;
use crate::app::job::Job;
use crate::base::text::{Sheet, Timescale};
use crate::base::vector::mean;
use crate::radio::links::Record;

/// The moments are pooled into about so many points.
const POINTS: usize = 100;
const UNITS: [(&str, f64); 4] =
    [("days", 86_400.0), ("hours", 3600.0), ("minutes", 60.0), ("seconds", 1.0)];

/// The label of the time axis, the time at its 0, and the length of its unit.
fn axis(record: &Record) -> (String, f64, f64) {
    let [first, last] = record.part().span;
    if record.counts_packets() {
        return ("packet".into(), 0.0, 1.0);
    }
    if record.part().scale == Timescale::Count {
        return ("time".into(), 0.0, 1.0);
    }
    let fits = |(_, seconds): &(&str, f64)| last - first >= 4.0 * seconds;
    let (name, seconds) = UNITS.into_iter().find(fits).unwrap_or(UNITS[3]);
    (format!("{name} since {}", record.show(first)), first, seconds)
}

pub(super) fn over_the_record(job: &Job, weightings: &[&Weighting]) -> Option<Drawing> {
    let record = job.links.record.as_ref()?;
    let (time_label, origin, unit) = axis(record);
    let on_axis = |time: f64| (time - origin) / unit;
    let mut sheet = Sheet::new(&["series"], &["time", "replayed", "predicted"]);
    for weighting in weightings {
        let Some(replay) = &weighting.replay else { continue };
        let predicted = weighting.summary.error.value;
        for moments in replay.moments.chunks(replay.moments.len().div_ceil(POINTS)) {
            let (times, errors): (Vec<f64>, Vec<f64>) = moments.iter().copied().unzip();
            sheet.push(&[&weighting.name], &[on_axis(mean(&times)), mean(&errors), predicted]);
        }
    }
    let part = record.part();
    let part_label = if job.plan.goal.is_some() { "trained on" } else { "predicted from" };
    let chart = Chart::Replay {
        time_label,
        error_label: job.regime.quantity().label().into(),
        part: [on_axis(part.from), on_axis(part.until)],
        part_label: part_label.into(),
    };
    let caption = "The error on the links as the record shows them, estimated from its moments. The \
                   dashed lines are the predictions from the shaded part.";
    Some((caption.into(), chart, sheet))
}
