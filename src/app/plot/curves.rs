//! Figures of curves: the MSE, trajectories, and the progress of an optimization.

use anyhow::Result;
use plotters::style::RGBColor;

use super::canvas::{GREY, INK, Pen, page};
use super::legend::Legend;
use super::lettering::further_lines;
use super::panel::{Axis, BELOW, Panel};
use super::series::Series;
use super::{Look, number, points, visible};
use crate::base::text::{Group, Sheet};
use crate::base::vector::{largest, mean, smallest};

/// Behind a stretch of time that stands out.
const SHADE: RGBColor = RGBColor(255, 243, 205);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Clock {
    Time,
    Rounds,
}

impl Clock {
    fn axis(self, values: impl IntoIterator<Item = f64>) -> Axis {
        match self {
            Self::Time => Axis::linear("time t", values, 0.0),
            Self::Rounds => Axis::linear("round", values, 0.0).whole_ticks(),
        }
    }
}

/// A curve that lies further above the reference leaves the panel of differences.
const LARGEST_PERCENT: f64 = 500.0;

/// The error at which the axis ends at the latest. Unstable weights must not flatten the curves of
/// stable ones, so it is far above their start. If all curves pass that, there is no limit.
fn largest_sound_error(series: &[Group]) -> f64 {
    let starts = series.iter().map(|(_, rows)| number(&rows[0][2]));
    let limit = 100.0 * largest(starts);
    let stays_below = |(_, rows): &Group| rows.iter().all(|row| number(&row[2]) <= limit);
    if series.iter().any(stays_below) { limit } else { f64::INFINITY }
}

/// Whether two curves of the MSE differ by less than a figure could show.
fn coincide((_, first): &Group, (_, second): &Group) -> bool {
    let are_close =
        |(a, b): (&[f64; 2], &[f64; 2])| a[0] == b[0] && (a[1] - b[1]).abs() <= 1e-6 * a[1].abs();
    let [first, second] = [first, second].map(|rows| points(rows, 1, 2));
    first.len() == second.len() && first.iter().zip(&second).all(are_close)
}

/// The places of the series that coincide in each curve, with the boldest of their `pens`.
fn distinct_curves(series: &[Group], pens: &[Pen]) -> Vec<(Vec<usize>, Pen)> {
    let mut curves: Vec<(Vec<usize>, Pen)> = Vec::new();
    for (place, (own, &pen)) in series.iter().zip(pens).enumerate() {
        match curves.iter_mut().find(|(places, _)| coincide(own, &series[places[0]])) {
            Some((places, boldest)) => {
                places.push(place);
                if pen.width > boldest.width {
                    *boldest = pen;
                }
            }
            None => curves.push((vec![place], pen)),
        }
    }
    curves
}

/// The MSE above, and below it each curve's distance from the reference, which is often too small
/// to see otherwise.
pub(super) fn mse(
    look: &Look,
    sheet: &Sheet,
    clock: Clock,
    reference: &str,
    target_time: Option<f64>,
    result: Option<&str>,
) -> Result<String> {
    let series = sheet.groups(5)?;
    let named = Series::new(series.iter().map(|(name, _)| *name));
    let curves = distinct_curves(&series, &named.pens(look, result));
    // A thin curve stays visible on top of a bold one.
    let mut drawn = Vec::from_iter(curves.iter().map(|(places, pen)| (&series[places[0]].1, *pen)));
    drawn.sort_by_key(|(_, pen)| std::cmp::Reverse(pen.width));
    // Each is the time with the two edges of the confidence band.
    let bands = |rows: &[&[String]], in_percent: bool| -> Vec<[f64; 3]> {
        let band = |row: &&[String]| {
            let [time, mse, margin, difference] = [1, 2, 3, 4].map(|column| number(&row[column]));
            match in_percent {
                false => [time, mse - margin, mse + margin],
                true => [
                    time,
                    difference - (100.0 + difference) * margin / mse,
                    difference + (100.0 + difference) * margin / mse,
                ],
            }
        };
        // Estimates of several weightings share their probes, so their difference has no such band.
        rows.iter().filter(|_| !in_percent || target_time.is_none()).map(band).collect()
    };
    let values = |column: usize, in_percent: bool| -> Vec<f64> {
        let edges = series
            .iter()
            .flat_map(|(_, rows)| bands(rows, in_percent))
            .filter(|&[time, ..]| look.shows(time))
            .flat_map(|[_, low, high]| [low, high]);
        let limit = if in_percent { LARGEST_PERCENT } else { largest_sound_error(&series) };
        let all = visible(look, sheet, 1, column).chain(edges);
        all.map(|value| if value > limit { limit } else { value }).collect()
    };
    let compares = !look.is_for_paper() && sheet.rows.iter().any(|row| !row[4].is_empty());
    let target = Pen::dashed(GREY, 3);
    let entries = named.entries(look, curves).into_iter();
    let target_name = if clock == Clock::Time { "target time" } else { "round K" };
    let marked = target_time.filter(|&time| look.shows(time));
    let marked = marked.map(|_| (look.series_label(target_name, series.len()), target));
    let legend = Legend::of_marks(look, entries.chain(marked));

    let time = look.x_axis(clock.axis(sheet.rows.iter().map(|row| number(&row[1]))));
    let (top, height) = (legend.bottom(), look.height(if compares { 720.0 } else { 850.0 }));
    let error = look.y_axis(match clock {
        Clock::Time => Axis::logarithmic("MSE", values(2, false)),
        Clock::Rounds => Axis::decades("MSE", values(2, false)),
    });
    let upper_time = if compares { time.clone().mute() } else { time.clone() };
    let mut panels = vec![Panel::across(look, top, height, upper_time, error)];
    if compares {
        let difference = Axis::linear(&format!("% above {reference}"), values(4, true), 0.08);
        panels.push(Panel::across(look, top + height + 40.0, 400.0, time, difference));
    }
    Panel::align(&mut panels);
    page(look, panels[panels.len() - 1].corners[1][1] + BELOW, |canvas| {
        legend.draw(canvas)?;
        for (panel, column) in panels.iter().zip([2, 4]) {
            panel.draw(canvas, "")?;
            target_time.map(|time| panel.mark_x(canvas, time, target)).transpose()?;
            for (rows, pen) in &drawn {
                panel.shade(canvas, &bands(rows, column == 4), pen.colour)?;
            }
            for (rows, pen) in &drawn {
                panel.trace(canvas, &points(rows, 1, column), *pen)?;
            }
        }
        Ok(())
    })
}

pub(super) fn trajectories(look: &Look, sheet: &Sheet, clock: Clock) -> Result<String> {
    let height = look.height(720.0);
    let panels = sheet.groups(5)?;
    let average = Pen { width: 6, ..Pen::dashed(INK, 0) };
    let label =
        format!("average γ = {}", crate::base::wording::significant(number(&sheet.rows[0][4]), 4));
    let legend = Legend::of_marks(
        look,
        [("one line for each node", Pen::solid(GREY, 3)), (label.as_str(), average)],
    );
    let column = |column: usize| sheet.rows.iter().map(move |row| number(&row[column]));
    let time = look.x_axis(clock.axis(column(2)));
    let value = look.y_axis(Axis::linear("value x(t)", visible(look, sheet, 2, 3), 0.05));
    let across = panels.len().min(if look.is_narrow() { 1 } else { 2 });
    let (margin, titles) = (value.room(look, height), look.panel_titles(&panels));
    let width = (look.right() - margin + 70.0) / across as f64;
    let heading = 60.0 + further_lines(&titles, width - 40.0);
    let pitch = [width, height + BELOW + heading];
    page(look, legend.bottom() + pitch[1] * panels.len().div_ceil(across) as f64, |canvas| {
        legend.draw(canvas)?;
        for (index, (_, rows)) in panels.iter().enumerate() {
            let left = margin + pitch[0] * (index % across) as f64;
            let top = legend.bottom() + heading + pitch[1] * (index / across) as f64;
            let y = if index % across == 0 { value.clone() } else { value.clone().mute() };
            let panel = Panel {
                corners: [[left, top], [left + pitch[0] - 70.0, top + height]],
                x: time.clone(),
                y,
            };
            panel.draw(canvas, &titles[index])?;
            for (node, path) in rows.chunk_by(|a, b| a[1] == b[1]).enumerate() {
                panel.trace(
                    canvas,
                    &points(path, 2, 3),
                    Pen::solid(Pen::of_series(node % 6).colour, 3),
                )?;
            }
            panel.mark_y(canvas, number(&rows[0][4]), average)?;
        }
        Ok(())
    })
}

/// The values that set the scale. Beside others, a series that rises far above its start does not.
fn undiverged(look: &Look, series: &[Group]) -> Vec<f64> {
    let values = |(_, rows): &Group| {
        Vec::from_iter(
            points(rows, 1, 2).into_iter().filter(|[x, _]| look.shows(*x)).map(|[_, y]| y),
        )
    };
    let all = Vec::from_iter(series.iter().map(values));
    let is_sound = |values: &&Vec<f64>| values.iter().all(|&value| value <= 1e3 * values[0]);
    let sound = Vec::from_iter(all.iter().filter(is_sound).flatten().copied());
    if sound.is_empty() { all.concat() } else { sound }
}

pub(super) fn progress(
    look: &Look,
    sheet: &Sheet,
    label: &str,
    goal: Option<f64>,
) -> Result<String> {
    let series = sheet.groups(3)?;
    let longest = series.iter().map(|(_, rows)| rows.len()).max().unwrap_or(0);
    let pen = |index: usize| match longest {
        ..=60 => Pen { marker: Pen::of_marks(index).marker, ..Pen::of_series(index) },
        _ => Pen::of_series(index),
    };
    let wanted = Pen::dashed(GREY, 3);
    let entries = series.iter().enumerate().map(|(index, (name, _))| (*name, pen(index)));
    let legend = Legend::new(look, entries.chain(goal.map(|_| ("gap asked for", wanted))));
    let column = |column: usize| sheet.rows.iter().map(move |row| number(&row[column]));
    let panel = Panel::across(
        look,
        legend.bottom(),
        look.height(850.0),
        look.x_axis(Axis::linear("iteration", column(1).chain([0.0, 1.0]), 0.015)).whole_ticks(),
        look.y_axis(Axis::logarithmic(
            label,
            undiverged(look, &series).into_iter().chain(goal).collect(),
        )),
    );
    page(look, panel.corners[1][1] + BELOW, |canvas| {
        legend.draw(canvas)?;
        panel.draw(canvas, "")?;
        goal.map(|goal| panel.mark_y(canvas, goal, wanted)).transpose()?;
        for (index, (_, rows)) in series.iter().enumerate() {
            // A long series becomes the mean of each stretch, inside the range that it covers.
            let all = points(rows, 1, 2);
            let (mut line, mut band) = (Vec::new(), Vec::new());
            for stretch in all.chunks(all.len().div_ceil(400)) {
                let [x, y] =
                    [0, 1].map(|axis| stretch.iter().map(|point| point[axis]).collect::<Vec<_>>());
                line.push([mean(&x), mean(&y)]);
                band.push([mean(&x), smallest(y.clone()), largest(y)]);
            }
            if series.len() <= 3 {
                panel.shade(canvas, &band, Pen::of_series(index).colour)?;
            }
            panel.trace(canvas, &line, pen(index))?;
        }
        Ok(())
    })
}

/// The error over a record's time, with each prediction, and the `part` that gave those shaded.
pub(super) fn replay(
    look: &Look,
    sheet: &Sheet,
    [time_label, error_label, part_label]: [&str; 3],
    part: [f64; 2],
) -> Result<String> {
    let series = sheet.groups(4)?;
    let colour = |index: usize| Pen::of_series(index).colour;
    let entries =
        series.iter().enumerate().map(|(index, (name, _))| (*name, Pen::solid(colour(index), 6)));
    let others = [("predicted", Pen::dashed(GREY, 4)), (part_label, Pen::solid(SHADE, 36))];
    let legend = Legend::new(look, entries.chain(others));
    let column = |column: usize| sheet.rows.iter().map(move |row| number(&row[column]));
    let panel = Panel::across(
        look,
        legend.bottom(),
        look.height(850.0),
        look.x_axis(Axis::linear(time_label, column(1).chain(part), 0.0)),
        look.y_axis(Axis::decades(
            &format!("replayed {error_label}"),
            visible(look, sheet, 1, 2).chain(column(3)).collect(),
        )),
    );
    page(look, panel.corners[1][1] + BELOW, |canvas| {
        legend.draw(canvas)?;
        panel.shade_between(canvas, part, SHADE)?;
        panel.draw(canvas, "")?;
        for (index, (_, rows)) in series.iter().enumerate() {
            panel.mark_y(canvas, number(&rows[0][3]), Pen::dashed(colour(index), 4))?;
            panel.trace(canvas, &points(rows, 1, 2), Pen::solid(colour(index), 6))?;
        }
        Ok(())
    })
}

/// Seconds against nodes, both on logarithmic axes.
pub(super) fn scaling(look: &Look, sheet: &Sheet) -> Result<String> {
    let series = sheet.groups(3)?;
    let pen = |index| Pen { marker: Pen::of_marks(index).marker, ..Pen::of_series(index) };
    let legend =
        Legend::new(look, series.iter().enumerate().map(|(index, (name, _))| (*name, pen(index))));
    let axis = |label, column: usize| {
        Axis::decades(label, sheet.rows.iter().map(|row| number(&row[column])).collect())
    };
    let (x, y) = (axis("nodes", 1), axis("seconds to a proof", 2));
    let panel = Panel::across(look, legend.bottom(), look.height(850.0), x, y);
    page(look, panel.corners[1][1] + BELOW, |canvas| {
        legend.draw(canvas)?;
        panel.draw(canvas, "")?;
        (0..)
            .zip(&series)
            .try_for_each(|(index, (_, rows))| panel.trace(canvas, &points(rows, 1, 2), pen(index)))
    })
}
