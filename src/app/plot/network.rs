//! Figures of edge weights: the heat maps, and the colour bar that they share with the drawing.

use anyhow::Result;
use foldhash::HashSet;
use plotters::style::RGBColor;
use plotters::style::colors::colormaps::ViridisRGB;

use super::canvas::{Anchor, Canvas, INK, Pen, Pixel, VERMILION, page};
use super::legend::Legend;
use super::lettering::{LETTERS, SMALL_LETTERS, further_lines, text_width};
use super::panel::{Axis, BELOW, Panel};
use super::{Look, number};
use crate::base::text::Sheet;
use crate::base::vector::{largest, smallest};
use crate::base::wording::shortened;

/// The room that the colour bar takes on the right.
pub(super) const BAR: f64 = 250.0;
/// The room that it takes below a drawing.
pub(super) const BAR_BELOW: f64 = 150.0;

/// Maps absolute values to colours.
pub(super) struct Scale {
    bottom: f64,
    pub top: f64,
    /// Whether heavy is dark, as lines on white need it.
    dark_is_heavy: bool,
}

impl Scale {
    pub(super) fn between(least: f64, most: f64) -> Self {
        let [bottom, top] = if least <= most { [least, most] } else { [0.0, 1.0] };
        Self { bottom, top: top.max(bottom * 1.001).max(1e-300), dark_is_heavy: false }
    }

    /// For the chances of delivery.
    pub(super) const CHANCES: Self = Self { bottom: 0.0, top: 1.0, dark_is_heavy: true };

    pub(super) fn of(sheet: &Sheet, dark_is_heavy: bool) -> Self {
        Self {
            bottom: 0.0,
            top: largest(sheet.rows.iter().map(|row| number(&row[3]).abs())).max(1e-300),
            dark_is_heavy,
        }
    }

    pub(super) fn share(&self, weight: f64) -> f64 {
        // `max` also turns the NaN of a damaged cell into zero.
        f64::max((weight.abs() - self.bottom) / (self.top - self.bottom), 0.0)
    }

    pub(super) fn colour(&self, weight: f64) -> RGBColor {
        let share = self.share(weight);
        ViridisRGB::get_color(if self.dark_is_heavy { 0.9 * (1.0 - share) } else { share })
    }

    /// One cell of a heat map, with a dot of radius `dot` if its weight is negative.
    fn draw_cell(
        &self,
        canvas: &Canvas,
        panel: &Panel,
        [x, y]: [f64; 2],
        weight: f64,
        dot: f64,
    ) -> Result<()> {
        if !panel.holds(panel.at([x, y])) {
            return Ok(());
        }
        canvas.rectangle(
            panel.at([x - 0.5, y - 0.5]),
            panel.at([x + 0.5, y + 0.5]),
            self.colour(weight),
        )?;
        if weight < 0.0 {
            canvas.disc(panel.at([x, y]), dot, VERMILION)?;
        }
        Ok(())
    }

    /// The ticks of a bar of this `length`, at least `apart`, each with its share of that length.
    fn ticks(&self, length: f64, apart: impl Fn(&str) -> f64) -> Vec<(f64, String)> {
        let mut ticks = Axis::linear("", [self.bottom, self.top], 0.0).ticks;
        ticks.retain(|(tick, _)| (self.bottom..=self.top).contains(tick));
        let needed = ticks.len() as f64 * largest(ticks.iter().map(|(_, text)| apart(text)));
        let shown = ticks.into_iter().step_by((needed / length).ceil().max(1.0) as usize);
        shown.map(|(tick, text)| (self.share(tick), text)).collect()
    }

    /// Paints a bar. `rest` gives the corners of its part from a share of its length on.
    fn paint(&self, canvas: &Canvas, rest: impl Fn(f64) -> [Pixel; 2]) -> Result<()> {
        (0..100).map(|slice| f64::from(slice) / 100.0).try_for_each(|share| {
            let [corner, opposite] = rest(share);
            let weight = self.bottom + (self.top - self.bottom) * (share + 0.005);
            canvas.rectangle(corner, opposite, self.colour(weight))
        })
    }

    /// A level bar in the middle of the page, which leaves the whole width to the drawing above `top`.
    pub(super) fn draw_bar_below(&self, canvas: &Canvas, top: f64, label: &str) -> Result<()> {
        const LENGTH: f64 = 700.0;
        let (middle, letters) = (canvas.look.width() / 2.0, canvas.look.letters(SMALL_LETTERS));
        let x = |share: f64| middle + LENGTH * (share - 0.5);
        let bottom = top + 30.0;
        self.paint(canvas, |share| [[x(share), top], [x(1.0), bottom]])?;
        for (share, text) in self.ticks(LENGTH, |text| text_width(text, letters) + 30.0) {
            canvas.line(&[[x(share), bottom], [x(share), bottom + 10.0]], Pen::solid(INK, 3))?;
            canvas.text(&text, [x(share), bottom + 34.0], letters, Anchor::Centre)?;
        }
        canvas.text(label, [middle, bottom + 84.0], LETTERS, Anchor::Centre)
    }

    /// An upright bar at the right edge of the page.
    pub(super) fn draw_bar(
        &self,
        canvas: &Canvas,
        [top, bottom]: [f64; 2],
        label: &str,
    ) -> Result<()> {
        let look = canvas.look;
        let (left, right) = (look.width() - BAR + 20.0, look.width() - BAR + 55.0);
        let y = |share: f64| bottom + (top - bottom) * share;
        self.paint(canvas, |share| [[left, top], [right, y(share)]])?;
        let ticks = self.ticks(bottom - top, |_| 50.0);
        for (share, text) in &ticks {
            canvas.line(&[[right, y(*share)], [right + 10.0, y(*share)]], Pen::solid(INK, 3))?;
            canvas.text(
                text,
                [right + 16.0, y(*share)],
                look.letters(SMALL_LETTERS),
                Anchor::Left,
            )?;
        }
        let widest =
            largest(ticks.iter().map(|(_, text)| text_width(text, look.letters(SMALL_LETTERS))));
        let x = f64::min(right + 52.0 + widest.max(0.0), look.width() - 26.0);
        canvas.text(label, [x, f64::midpoint(top, bottom)], LETTERS, Anchor::Upright)
    }
}

/// An axis of cells numbered from 1 to `last`.
fn counting(label: &str, last: f64) -> Axis {
    let mut axis = Axis::linear(label, [0.5, last + 0.5], 0.0).whole_ticks();
    axis.ticks.retain(|(tick, _)| (1.0..=last).contains(tick));
    axis
}

pub(super) fn has(sheet: &Sheet, test: impl Fn(f64) -> bool) -> bool {
    sheet.rows.iter().any(|row| test(number(&row[3])))
}

pub(super) fn heatmap(look: &Look, sheet: &Sheet) -> Result<String> {
    let (panels, scale) = (sheet.groups(6)?, Scale::of(sheet, false));
    let nodes =
        largest(sheet.rows.iter().flat_map(|row| [number(&row[4]), number(&row[5])])).max(2.0);
    let negative = Pen { colour: VERMILION, ..Pen::of_marks(0) };
    let legend = Legend::of_marks(
        look,
        has(sheet, |weight| weight < 0.0).then_some(("negative weight", negative)),
    );
    let across = panels.len().min(if look.is_narrow() { 2 } else { 4 });
    let y = look.y_axis(counting("node", nodes));
    let margin = y.room(look, (look.width() - BAR - 140.0) / across as f64 - 40.0);
    let pitch = ((look.width() - BAR + 40.0 - margin) / across as f64).min(1100.0);
    let (side, titles) = (pitch - 40.0, look.panel_titles(&panels));
    let heading = 50.0 + further_lines(&titles, side + 30.0);
    let row_height = heading + side + BELOW;
    let top_of = |index: usize| legend.bottom() + heading + row_height * (index / across) as f64;
    let height = legend.bottom() + row_height * panels.len().div_ceil(across) as f64;
    page(look, height, |canvas| {
        legend.draw(canvas)?;
        for (index, (_, rows)) in panels.iter().enumerate() {
            let y = if index % across == 0 { y.clone() } else { y.clone().mute() };
            let (x, y) = (look.x_axis(counting("node", nodes)), y.reversed());
            let (left, top) = (margin + pitch * (index % across) as f64, top_of(index));
            let panel = Panel { corners: [[left, top], [left + side, top + side]], x, y };
            panel.draw(canvas, &titles[index])?;
            canvas.rectangle(panel.corners[0], panel.corners[1], scale.colour(0.0))?;
            // A weight holds for both directions, unless the other one has a row of its own.
            let listed = HashSet::from_iter(rows.iter().map(|row| [&row[4], &row[5]]));
            for row in rows {
                let [weight, i, j] = [3, 4, 5].map(|column| number(&row[column]));
                let mirrored = (!listed.contains(&[&row[5], &row[4]])).then_some([i, j]);
                for cell in mirrored.into_iter().chain([[j, i]]) {
                    scale.draw_cell(canvas, &panel, cell, weight, 0.3 * side / nodes + 1.0)?;
                }
            }
        }
        scale.draw_bar(canvas, [top_of(0), top_of(0) + side], "|weight|")
    })
}

/// Links by rounds.
pub(super) fn schedule(look: &Look, sheet: &Sheet) -> Result<String> {
    let (links, weights) = (sheet.groups(3)?, sheet.rows.iter().map(|row| number(&row[2])));
    let scale = Scale::between(0.0, largest(weights.clone().map(f64::abs)));
    let negative = Pen { colour: VERMILION, ..Pen::of_marks(0) };
    let legend =
        Legend::of_marks(look, (smallest(weights) < 0.0).then_some(("negative weight", negative)));
    let (count, rounds) = (links.len() as f64, links[0].1.len() as f64);
    let (top, height) = (legend.bottom() + 20.0, (45.0 * count).clamp(400.0, 1500.0));

    let mut y = counting("link", count);
    if links.len() <= 33 {
        y.ticks = (1..)
            .zip(&links)
            .map(|(place, (name, _))| (f64::from(place), shortened(name, 18)))
            .collect();
        y = y.unlabelled();
    }
    let y = look.y_axis(y);
    let panel = Panel {
        corners: [[y.room(look, height), top], [look.width() - BAR, top + height]],
        x: look.x_axis(counting("round", rounds)),
        y: y.reversed(),
    };
    page(look, top + height + BELOW, |canvas| {
        legend.draw(canvas)?;
        panel.draw(canvas, "")?;
        for (place, (_, rows)) in (1..).zip(&links) {
            for row in rows {
                let (x, y, weight) = (number(&row[1]), f64::from(place), number(&row[2]));
                scale.draw_cell(
                    canvas,
                    &panel,
                    [x, y],
                    weight,
                    (0.3 * height / count).clamp(2.0, 8.0),
                )?;
            }
        }
        scale.draw_bar(canvas, [top, top + height], "|weight|")
    })
}
