//! Figures of a sweep: the means along one varied key, and a heat map over two.

use anyhow::Result;
use indexmap::IndexSet;
use plotters::style::RGBColor;

use super::canvas::{CROSS, Canvas, GREY, INK, Pen, RING, VERMILION, page};
use super::legend::Legend;
use super::lettering::{SMALL_LETTERS, further_lines, text_width};
use super::network::{BAR, Scale};
use super::panel::{Axis, BELOW, Panel};
use super::series::Series;
use super::{Look, number};
use crate::app::config::symbols;
use crate::app::experiment::chart::{
    DIVERGED, INFEASIBLE, NODES_LABEL, REFERENCE, VIOLATION_LABEL,
};
use crate::base::text::Sheet;
use crate::base::vector::{largest, mean, smallest};
use crate::base::wording::significant;

const UNCOLOURED: RGBColor = RGBColor(238, 238, 238);

fn distinct(sheet: &Sheet, column: usize) -> IndexSet<&str> {
    sheet.rows.iter().map(|row| row[column].as_str()).collect()
}

fn marker_of(state: &str) -> Option<usize> {
    [(INFEASIBLE, RING), (DIVERGED, CROSS)]
        .iter()
        .find(|(name, _)| *name == state)
        .map(|(_, it)| *it)
}

/// The legend's entries for those of the marks that occur among the `states`.
fn marks<'a>(
    states: impl Iterator<Item = &'a str> + Clone,
) -> impl Iterator<Item = (&'a str, Pen)> {
    let occurring = [INFEASIBLE, DIVERGED]
        .into_iter()
        .filter(move |state| states.clone().any(|it| it == *state));
    occurring.map(|state| (state, Pen { marker: marker_of(state), ..Pen::solid(INK, 0) }))
}

/// One row of the data of [`error_bars`].
struct Mean<'a> {
    series: &'a str,
    place: f64,
    mean: f64,
    /// One standard deviation below and above.
    bar: [f64; 2],
    state: &'a str,
}

/// Covers the sound results. Others set the scale only if there is no sound one.
fn axis_for(label: &str, means: &[Mean], x: &Axis, tolerance: Option<f64>) -> Axis {
    let of_states = |states: &[&str]| -> Vec<f64> {
        let kept = means.iter().filter(|mean| {
            states.contains(&mean.state) && (0.0..=1.0).contains(&x.share(mean.place))
        });
        kept.flat_map(|it| [it.mean, it.bar[0], it.bar[1]]).filter(|it| it.is_finite()).collect()
    };
    let mut values = of_states(&[""]);
    if values.is_empty() {
        values = of_states(&[INFEASIBLE]);
    }
    if let Some(tolerance) = tolerance {
        // How far a setting misses the tolerance is what this panel is for.
        values.extend(of_states(&[INFEASIBLE]).into_iter().filter(|&miss| miss < 10.0 * tolerance));
        values.extend([0.0, tolerance]);
    }
    // The paper's optimum may be unstable under a delay, and must not set the scale then either.
    let limit = largest(values.iter().map(|value| 10.0 * value.abs()));
    let references = of_states(&[REFERENCE]).into_iter();
    let near = Vec::from_iter(references.filter(|&value| values.is_empty() || value <= limit));
    Axis::linear(label, values.into_iter().chain(near), 0.1)
}

fn draw_series(canvas: &Canvas, panel: &Panel, means: &[&Mean], pen: Pen) -> Result<()> {
    let sound = |mean: &&Mean| {
        [mean.place, if marker_of(mean.state).is_none() { mean.mean } else { f64::NAN }]
    };
    panel.trace(canvas, &Vec::from_iter(means.iter().map(sound)), pen)?;
    let stroke = Pen::solid(pen.colour, 4);
    // The user's x_range may leave some out.
    let is_shown = |mean: &&&Mean| (0.0..=1.0).contains(&panel.x.share(mean.place));
    for mean in means.iter().filter(is_shown) {
        panel.trace(canvas, &mean.bar.map(|end| [mean.place, end]), stroke)?;
        for [x, y] in mean.bar.map(|end| panel.at([mean.place, end])) {
            if panel.holds([x, y]) {
                canvas.line(&[[x - 14.0, y], [x + 14.0, y]], stroke)?;
            }
        }
        let [x, y] = panel.at([mean.place, mean.mean]);
        let y = if mean.state == DIVERGED || y.is_nan() { f64::NEG_INFINITY } else { y };
        canvas.line(&[panel.clamped([x, y])], Pen { marker: marker_of(mean.state), ..pen })?;
    }
    Ok(())
}

/// The axis of the varied key, and the place of each of its `values` on it.
///
/// Numbers get a linear or a logarithmic axis, whichever spreads them more evenly. Words are evenly
/// spaced, and so are numbers that would crowd on either axis, unless they `must_scale`.
pub(super) fn axis_of_values(label: &str, values: &[&str], must_scale: bool) -> (Axis, Vec<f64>) {
    /// Numbers crowd if their least gap is below this share of their mean gap.
    const CROWDED: f64 = 0.1;
    let numbers = Vec::from_iter(values.iter().map(|value| number(value)));
    let linear = evenness(numbers.clone());
    let logarithmic = evenness(numbers.iter().map(|number| number.log10()).collect());
    let spans_a_decade =
        largest(numbers.iter().copied()) >= 10.0 * smallest(numbers.iter().copied());
    let least = if must_scale { 0.0 } else { CROWDED };
    let axis = if spans_a_decade && logarithmic > linear.max(least) {
        Axis::decades(label, numbers.clone())
    } else if linear > least {
        Axis::linear(label, numbers.iter().copied(), 0.06)
    } else {
        let places = (0..values.len()).map(|place| place as f64);
        return (Axis::named(label, values), places.collect());
    };
    let are_whole = numbers.iter().all(|number| number.fract() == 0.0);
    (if are_whole { axis.whole_ticks() } else { axis }, numbers)
}

/// The least gap between these `places` over their mean gap; 0 unless there are several, all finite.
fn evenness(mut places: Vec<f64>) -> f64 {
    if places.len() < 2 || !places.iter().all(|place| place.is_finite()) {
        return 0.0;
    }
    places.sort_by(f64::total_cmp);
    let gaps = Vec::from_iter(places.windows(2).map(|pair| pair[1] - pair[0]));
    smallest(gaps.iter().copied()) / mean(&gaps).max(f64::MIN_POSITIVE)
}

/// One panel for each measure, with the varied values along it.
pub(super) fn error_bars(
    look: &Look,
    sheet: &Sheet,
    label: &str,
    tolerance: Option<f64>,
) -> Result<String> {
    let mut panels = sheet.groups(5)?;
    if look.is_for_paper() {
        panels.truncate(1);
    }
    let pitch = if panels.len() == 1 { look.height(890.0) } else { 560.0 };
    let (series, values) = (distinct(sheet, 1), distinct(sheet, 2));
    let must_scale = look.scales_x() || label == NODES_LABEL;
    let (x_axis, places) = axis_of_values(
        &symbols::on_axis(label),
        &Vec::from_iter(values.iter().copied()),
        must_scale,
    );
    fn state_of(row: &[String]) -> &str {
        row.get(5).map_or("", String::as_str)
    }
    let named = Series::new(series.iter().copied());
    let is_reference = |index: usize| {
        sheet.rows.iter().any(|row| row[1] == series[index] && state_of(row) == REFERENCE)
    };
    let pen = |index: usize| {
        let usual = Pen { width: 4, ..Pen::of_series(index) };
        let marker = Pen::of_marks(index).marker;
        match named.pen_of_baseline(index, Pen::of_series) {
            Some(pen) => pen,
            None if is_reference(index) => Pen { colour: [INK, GREY][index % 2], ..usual },
            // The dashes are then left to the baselines, and the markers tell the curves apart.
            None if named.has_baselines(index) => Pen { marker, dashes: &[], ..usual },
            None => Pen { marker, ..usual },
        }
    };
    let tolerance =
        tolerance.filter(|_| panels.iter().any(|(measure, _)| *measure == VIOLATION_LABEL));
    let limit = Pen::dashed(VERMILION, 4);
    let mut entries = named.entries(look, (0..series.len()).map(|index| (vec![index], pen(index))));
    let others = marks(sheet.rows.iter().map(|row| state_of(row)))
        .chain(tolerance.map(|_| ("tolerance", limit)));
    for (place, (name, pen)) in (series.len()..).zip(others) {
        entries.push((look.series_label(name, place), pen));
    }
    let legend = Legend::of_marks(look, entries);

    let (mut frames, mut contents) = (Vec::new(), Vec::new());
    for (level, (measure, rows)) in panels.iter().enumerate() {
        let mut means = Vec::from_iter(rows.iter().map(|row| Mean {
            series: &row[1],
            place: places[values.get_index_of(row[2].as_str()).unwrap_or(0)],
            mean: number(&row[3]),
            bar: [-1.0, 1.0].map(|side| number(&row[3]) + side * number(&row[4])),
            state: state_of(row),
        }));
        means.sort_by(|a, b| a.place.total_cmp(&b.place));
        let tolerance = tolerance.filter(|_| *measure == VIOLATION_LABEL);
        let top = legend.bottom() + pitch * level as f64;
        let x = look.x_axis(x_axis.clone());
        let y = axis_for(measure, &means, &x, tolerance);
        let x = if level + 1 == panels.len() { x } else { x.mute() };
        let y = if level == 0 { look.y_axis(y) } else { y };
        frames.push(Panel::across(look, top, pitch - 40.0, x, y));
        contents.push((means, tolerance));
    }
    Panel::align(&mut frames);
    page(look, legend.bottom() + pitch * panels.len() as f64 - 40.0 + BELOW, |canvas| {
        legend.draw(canvas)?;
        for (panel, (means, tolerance)) in frames.iter().zip(&contents) {
            panel.draw(canvas, "")?;
            tolerance.map(|tolerance| panel.mark_y(canvas, tolerance, limit)).transpose()?;
            for (index, name) in series.iter().enumerate() {
                let own = Vec::from_iter(means.iter().filter(|mean| mean.series == *name));
                draw_series(canvas, panel, &own, pen(index))?;
            }
        }
        Ok(())
    })
}

/// One panel for each weighting.
pub(super) fn grid(
    look: &Look,
    sheet: &Sheet,
    [x_label, y_label, label]: [&str; 3],
) -> Result<String> {
    let panels = sheet.groups(5)?;
    let (across, down) = (distinct(sheet, 1), distinct(sheet, 2));
    let sound = || sheet.rows.iter().filter(|row| row[3].is_empty()).map(|row| number(&row[4]));
    let scale = Scale::between(smallest(sound()), largest(sound()));
    let legend = Legend::of_marks(look, marks(sheet.rows.iter().map(|row| row[3].as_str())));
    let axis = |label, names: &IndexSet<&str>| {
        Axis::cells(&symbols::on_axis(label), &Vec::from_iter(names.iter().copied()))
    };
    let height = look.height(850.0);
    let (x, y) = (look.x_axis(axis(x_label, &across)), look.y_axis(axis(y_label, &down)));
    let (left, right) = (y.room(look, height), look.width() - BAR);
    let titles = if panels.len() > 1 { look.panel_titles(&panels) } else { vec![String::new()] };
    let heading = 40.0 + further_lines(&titles, right - left + 30.0);
    let pitch = height + BELOW + 20.0 + heading;

    page(look, legend.bottom() + pitch * panels.len() as f64 - 20.0, |canvas| {
        legend.draw(canvas)?;
        for (index, (_, rows)) in panels.iter().enumerate() {
            let top = legend.bottom() + heading + pitch * index as f64;
            let panel =
                Panel { corners: [[left, top], [right, top + height]], x: x.clone(), y: y.clone() };
            panel.draw(canvas, &titles[index])?;
            for row in rows {
                let [x, y] = [(&across, 1), (&down, 2)].map(|(names, column)| {
                    names.get_index_of(row[column].as_str()).unwrap_or(0) as f64
                });
                let (mean, marker) = (number(&row[4]), marker_of(&row[3]));
                let has_colour = marker.is_none() && mean.is_finite();
                let colour = if has_colour { scale.colour(mean) } else { UNCOLOURED };
                canvas.rectangle(
                    panel.at([x - 0.5, y + 0.5]),
                    panel.at([x + 0.5, y - 0.5]),
                    colour,
                )?;
                canvas.line(&[panel.at([x, y])], Pen { marker, ..Pen::solid(INK, 0) })?;

                let text = significant(mean, 4);
                let fits = text_width(&text, look.letters(SMALL_LETTERS)) + 24.0
                    < (right - left) / across.len() as f64;
                if has_colour && fits && height / down.len() as f64 > 60.0 {
                    canvas.boxed_text(&text, panel.at([x, y]), SMALL_LETTERS)?;
                }
            }
            scale.draw_bar(canvas, [top, top + height], label)?;
        }
        Ok(())
    })
}
