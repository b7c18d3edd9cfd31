//! The data behind a sweep's figures.

use std::path::Path;

use super::grid::{Point, shown};
use super::placing::{Placing, setting};
use super::results::{Collected, Column, Group, VIOLATION};
use super::{FIGURE, Study};
use crate::app::experiment::chart::{
    Chart, DIVERGED, Figure, INFEASIBLE, REFERENCE, VIOLATION_LABEL,
};
use crate::app::record;
use crate::base::evaluation::Quantity;
use crate::base::text::Sheet;

/// More loss curves than this cannot be told apart.
const MOST_CURVES: usize = 8;

pub(super) fn all(folder: &Path, study: &Study, results: &Collected) -> Vec<(Figure, Sheet)> {
    let keys: Vec<&str> = study.grid.axes.iter().map(|axis| axis.key.as_str()).collect();
    let mut points = study.grid.points();
    points.retain(|point| point.seed == study.grid.first_seed);
    let main = means(&keys, &results.groups, tolerance(folder, &points));
    let mut figures = vec![(main, means_sheet(&keys, results))];
    figures.extend(heat_map(&keys, results));
    figures.push(losses(folder, &keys, &points, &results.groups));
    figures.retain(|(_, sheet)| !sheet.rows.is_empty());
    figures
}

/// The violation at which the paper's rounding fails, if all runs have the same one.
fn tolerance(folder: &Path, points: &[Point]) -> Option<f64> {
    let configs = points.iter().filter_map(|point| record::read_config(&point.folder(folder)).ok());
    let mut tolerances = Vec::from_iter(configs.filter_map(|config| config.problem.tolerance));
    tolerances.dedup();
    tolerances.first().copied().filter(|_| tolerances.len() == 1)
}

fn state_of(group: &Group) -> &'static str {
    match (group.diverged, group.feasible_share) {
        (1.., _) => DIVERGED,
        (_, ..1.0) => INFEASIBLE,
        _ => "",
    }
}

pub(super) fn means(keys: &[&str], groups: &[Group], tolerance: Option<f64>) -> Figure {
    let caption = "The mean over the seeds, with one standard deviation on each side. A setting is marked \
                   if any of its runs is infeasible or diverged; it then lies on the frame if it is out of range.";
    let chart =
        Chart::ErrorBars { label: Placing::new(keys, groups).axis_label().into(), tolerance };
    Figure { name: FIGURE.into(), caption: caption.into(), chart }
}

fn means_sheet(keys: &[&str], results: &Collected) -> Sheet {
    let groups = &results.groups;
    let mut sheet = Sheet::new(&["panel", "series", "value"], &["mean", "deviation", "state"]);
    let mut add = |texts: [&str; 3], numbers: [f64; 2], state: &str| {
        sheet.push(&texts, &numbers);
        sheet.append(state);
    };
    let placing = Placing::new(keys, groups);
    let has_one_curve = groups.iter().all(|it| placing.curve(it) == placing.curve(&groups[0]));
    let curve_of =
        |group| if has_one_curve && keys.len() < 2 { Vec::new() } else { placing.curve(group) };
    let mut violations = groups.iter().filter_map(|group| group.measures.get(VIOLATION));
    let is_violated = violations.any(|spread| spread.most > 1e-6);
    let labelled = |column: Column| (column.measure, column.quantity.label());
    let main = labelled(results.main_column());
    let error = labelled(Column::of(groups.first().map_or(Quantity::Mse, Group::error)));
    let second = match labelled(results.side_column()) {
        _ if is_violated => (VIOLATION, VIOLATION_LABEL),
        side if side == main => error,
        side => side,
    };
    let has_one_weighting = groups.iter().all(|group| group.weighting == groups[0].weighting);

    for (measure, label) in [main, second] {
        if groups.iter().all(|group| group.mean(measure).is_none()) && measure != main.0 {
            continue;
        }
        for group in groups {
            let mut series = curve_of(group);
            if !has_one_weighting || series.is_empty() {
                series.insert(0, group.weighting.clone());
            }
            let deviation = group.measures.get(measure).and_then(|spread| spread.scatter());
            let numbers = [group.mean(measure), deviation].map(|it| it.unwrap_or(f64::NAN));
            add([label, &series.join(", "), &placing.place(group)], numbers, state_of(group));
        }
    }
    // With more series, each would need its own.
    let shown = results.reference_column().map(labelled).filter(|it| [main, second].contains(it));
    if let (Some(error), 1, true) = (shown, keys.len(), has_one_weighting) {
        for (measure, name) in results.references() {
            for (group, spread) in
                groups.iter().filter_map(|it| Some((it, it.measures.get(measure)?)))
            {
                let series = [vec![name.into()], curve_of(group)].concat().join(", ");
                let numbers =
                    [spread.mean, spread.scatter().filter(|&it| it > 0.0).unwrap_or(f64::NAN)];
                add([error.1, &series, &placing.place(group)], numbers, REFERENCE);
            }
        }
    }
    sheet
}

fn heat_map(keys: &[&str], results: &Collected) -> Option<(Figure, Sheet)> {
    let &[x_label, y_label] = keys else { return None };
    let Column { quantity, measure } = results.main_column();
    let (label, groups) = (quantity.label(), &results.groups);
    let mut sheet = Sheet::new(&["panel", "x", "y", "state"], &["mean"]);
    for group in groups {
        let texts = [&*group.weighting, &group.values[0], &group.values[1], state_of(group)];
        sheet.push(&texts, &[group.mean(measure).unwrap_or(f64::NAN)]);
    }
    let figure = Figure {
        name: "heatmap".into(),
        caption: format!("The mean {label} of each setting. Only feasible settings have a colour."),
        chart: Chart::Grid {
            x_label: x_label.into(),
            y_label: y_label.into(),
            label: label.into(),
        },
    };
    Some((figure, sheet))
}

fn has_always_diverged(point: &Point, weighting: &str, groups: &[Group]) -> bool {
    let values = Vec::from_iter(point.values.iter().map(|value| shown(value)));
    let mut own =
        groups.iter().filter(|group| group.values == values && group.weighting == weighting);
    own.any(|group| group.diverged == group.runs)
}

/// The loss of the `points`, from the runs that drew theirs.
fn losses(folder: &Path, keys: &[&str], points: &[Point], groups: &[Group]) -> (Figure, Sheet) {
    let stride = points.len().div_ceil(MOST_CURVES).max(1);
    let which =
        if stride == 1 { "each setting".into() } else { format!("one setting in {stride}") };
    let figure = Figure {
        name: "loss".into(),
        caption: format!("The loss of {which}, for the first seed."),
        chart: Chart::Progress { label: "loss".into(), goal: None },
    };
    let mut sheet = Sheet::new(&["series"], &["iteration", "loss"]);
    for point in points.iter().step_by(stride) {
        let Ok(own) = record::read_sheet(&point.folder(folder), &figure) else { continue };
        let curves = own.groups(3).unwrap_or_default();
        for (weighting, rows) in &curves {
            let mut name = Vec::from_iter(
                (curves.len() > 1 || keys.is_empty()).then(|| weighting.to_string()),
            );
            name.extend(
                keys.iter().zip(&point.values).map(|(key, value)| setting(key, &shown(value))),
            );
            let mut name = name.join(", ");
            // Its curve leaves the frame at once, so only the legend can tell of it.
            if has_always_diverged(point, weighting, groups) {
                name += " (diverged)";
            }
            sheet
                .rows
                .extend(rows.iter().map(|row| vec![name.clone(), row[1].clone(), row[2].clone()]));
        }
    }
    (figure, sheet)
}
