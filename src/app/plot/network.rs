//! Figures of edge weights: the heat maps and the drawing, which share a colour bar.

use anyhow::Result;
use indexmap::IndexMap;
use plotters::style::colors::colormaps::ViridisRGB;
use plotters::style::{RGBColor, WHITE};

use super::canvas::{
    Anchor, Canvas, GREY, INK, LETTERS, Legend, Pen, Pixel, SMALL_LETTERS, VERMILION, page,
};
use super::panel::{Axis, BELOW, Panel};
use super::{Look, number};
use crate::base::text::Sheet;
use crate::base::vector::{largest, smallest};
use crate::base::wording::shortened;

/// The room that the colour bar takes on the right.
pub(super) const BAR: f64 = 250.0;

/// Maps absolute values to colours.
pub(super) struct Scale {
    bottom: f64,
    top: f64,
    /// Whether heavy is dark, as lines on white need it.
    dark_is_heavy: bool,
}

impl Scale {
    pub(super) fn between(least: f64, most: f64) -> Self {
        let [bottom, top] = if least <= most { [least, most] } else { [0.0, 1.0] };
        Self { bottom, top: top.max(bottom * 1.001).max(1e-300), dark_is_heavy: false }
    }

    fn of(sheet: &Sheet, dark_is_heavy: bool) -> Self {
        Self {
            bottom: 0.0,
            top: largest(sheet.rows.iter().map(|row| number(&row[3]).abs())).max(1e-300),
            dark_is_heavy,
        }
    }

    fn share(&self, weight: f64) -> f64 {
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

    pub(super) fn draw_bar(
        &self,
        canvas: &Canvas,
        [top, bottom]: [f64; 2],
        label: &str,
    ) -> Result<()> {
        let look = canvas.look;
        let (left, right) = (look.width() - BAR + 20.0, look.width() - BAR + 55.0);
        let span = self.top - self.bottom;
        let height = |weight: f64| bottom + (top - bottom) * (weight - self.bottom) / span;
        for slice in 0..100 {
            let weight = self.bottom + span * f64::from(slice) / 100.0;
            canvas.rectangle(
                [left, top],
                [right, height(weight)],
                self.colour(weight + span / 200.0),
            )?;
        }
        let mut ticks = Axis::linear("", [self.bottom, self.top], 0.0).ticks;
        ticks.retain(|(tick, _)| (self.bottom..=self.top).contains(tick));
        let stride = (50.0 * ticks.len() as f64 / (bottom - top)).ceil().max(1.0);
        for (tick, text) in ticks.iter().step_by(stride as usize) {
            canvas.line(
                &[[right, height(*tick)], [right + 10.0, height(*tick)]],
                Pen::solid(INK, 3),
            )?;
            canvas.text(
                text,
                [right + 16.0, height(*tick)],
                look.letters(SMALL_LETTERS),
                Anchor::Left,
            )?;
        }
        canvas.text(
            label,
            [look.width() - 26.0, f64::midpoint(top, bottom)],
            LETTERS,
            Anchor::Upright,
        )
    }
}

/// An axis of cells numbered from 1 to `last`.
fn counting(label: &str, last: f64) -> Axis {
    let mut axis = Axis::linear(label, [0.5, last + 0.5], 0.0).whole_ticks();
    axis.ticks.retain(|(tick, _)| (1.0..=last).contains(tick));
    axis
}

fn has(sheet: &Sheet, test: impl Fn(f64) -> bool) -> bool {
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
    let pitch = ((look.width() - BAR - 100.0) / across as f64).min(1100.0);
    let side = pitch - 40.0;
    let row_height = 50.0 + side + BELOW;
    let top_of = |index: usize| legend.bottom() + 50.0 + row_height * (index / across) as f64;
    let height = legend.bottom() + row_height * panels.len().div_ceil(across) as f64;
    page(look, height, |canvas| {
        legend.draw(canvas)?;
        for (index, (title, rows)) in panels.iter().enumerate() {
            let x = counting("node", nodes);
            let y = look.y_axis(x.clone());
            let y = if index % across == 0 { y } else { y.mute() };
            let (x, y) = (look.x_axis(x), y.reversed());
            let (left, top) = (140.0 + pitch * (index % across) as f64, top_of(index));
            let panel = Panel { corners: [[left, top], [left + side, top + side]], x, y };
            panel.draw(canvas, look.panel_title(title, index))?;
            canvas.rectangle(panel.corners[0], panel.corners[1], scale.colour(0.0))?;
            for row in rows {
                let [weight, i, j] = [3, 4, 5].map(|column| number(&row[column]));
                for [x, y] in [[i, j], [j, i]] {
                    scale.draw_cell(canvas, &panel, [x, y], weight, 0.3 * side / nodes + 1.0)?;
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

    let (mut y, mut left) = (counting("link", count), 200.0);
    if links.len() <= 33 {
        y.ticks = (1..)
            .zip(&links)
            .map(|(place, (name, _))| (f64::from(place), shortened(name, 18)))
            .collect();
        left = 60.0
            + largest(y.ticks.iter().map(|(_, name)| super::canvas::text_width(name, LETTERS)));
        y = y.unlabelled();
    }
    let panel = Panel {
        corners: [[left, top], [look.width() - BAR, top + height]],
        x: look.x_axis(counting("round", rounds)),
        y: look.y_axis(y).reversed(),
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

/// With `has_delivery`, the colours show that, and the widths alone show the weights.
pub(super) fn drawing(look: &Look, sheet: &Sheet, has_delivery: bool) -> Result<String> {
    let (panels, scale) =
        (sheet.groups(if has_delivery { 10 } else { 8 })?, Scale::of(sheet, true));
    let chances = Scale { bottom: 0.0, top: 1.0, dark_is_heavy: true };
    let varies =
        has_delivery || has(sheet, |weight| (weight.abs() - scale.top).abs() > 1e-6 * scale.top);
    let (off, negative) = (Pen::dashed(GREY, 3), Pen::dashed(VERMILION, 6));
    let legend = Legend::of_marks(
        look,
        [
            (varies, ("a wider link has a larger weight", Pen::solid(GREY, 14))),
            (has(sheet, |w| w == 0.0), ("switched off", off)),
            (has(sheet, |w| w < 0.0), ("negative weight", negative)),
        ]
        .into_iter()
        .filter_map(|(occurs, entry)| occurs.then_some(entry)),
    );
    let across = panels.len().min(if look.is_narrow() { 1 } else { 3 });
    let width = (look.width() - if varies { BAR } else { 0.0 }) / across as f64;
    let (top, height) = (
        legend.bottom() + 50.0,
        width.min(if look.is_narrow() && panels.len() > 1 { 620.0 } else { 1300.0 }),
    );
    page(look, top + (height + 60.0) * panels.len().div_ceil(across) as f64 - 60.0, |canvas| {
        legend.draw(canvas)?;
        for (index, (title, rows)) in panels.iter().enumerate() {
            let corner =
                [width * (index % across) as f64, top + (height + 60.0) * (index / across) as f64];
            canvas.text(
                &super::canvas::fitted(look.panel_title(title, index), width),
                [corner[0] + width / 2.0, corner[1] - 25.0],
                LETTERS,
                Anchor::Centre,
            )?;
            let nodes = fitted_nodes(rows, corner, [width, height]);
            let thickest = (700.0 / (rows.len() as f64).sqrt()).clamp(12.0, 40.0) / 2.5;
            let mut edges = rows.clone();
            edges.sort_by(|a, b| number(&a[3]).abs().total_cmp(&number(&b[3]).abs()));
            for row in edges {
                let (weight, ends) = (number(&row[3]), [1, 2].map(|end| nodes[row[end].as_str()]));
                let pen = match weight {
                    0.0 => off,
                    ..0.0 => negative,
                    _ if !varies => Pen::solid(INK, (thickest / 4.0) as u32 + 1),
                    weight => Pen::solid(
                        scale.colour(weight),
                        (2.0 + thickest * scale.share(weight)) as u32,
                    ),
                };
                if has_delivery && weight > 0.0 {
                    let middle = [0, 1].map(|axis| f64::midpoint(ends[0][axis], ends[1][axis]));
                    for (end, column) in [(ends[1], 8), (ends[0], 9)] {
                        canvas.line(
                            &[middle, end],
                            Pen { colour: chances.colour(number(&row[column])), ..pen },
                        )?;
                    }
                } else {
                    canvas.line(&ends, pen)?;
                }
            }
            draw_nodes(canvas, &nodes)?;
        }
        let span = [top + 0.15 * height, top + 0.85 * height];
        match (has_delivery, varies) {
            (true, _) => chances.draw_bar(canvas, span, "delivery"),
            (_, true) => scale.draw_bar(canvas, span, "weight"),
            _ => Ok(()),
        }
    })
}

/// Each node's pixel, with the drawing scaled into a box of `size` at `corner`.
pub(super) fn fitted_nodes<'a>(
    rows: &[&'a [String]],
    corner: Pixel,
    size: [f64; 2],
) -> IndexMap<&'a str, Pixel> {
    let end = |row: &'a [String], side: usize| {
        (row[1 + side].as_str(), [number(&row[4 + 2 * side]), -number(&row[5 + 2 * side])])
    };
    let mut nodes: IndexMap<_, _> =
        rows.iter().flat_map(|row| [end(row, 0), end(row, 1)]).collect();
    let [low, high] = [smallest, largest].map(|pick: fn(Vec<f64>) -> f64| {
        [0, 1].map(|axis| pick(nodes.values().map(|point: &Pixel| point[axis]).collect()))
    });
    let zoom =
        smallest([0, 1].map(|axis| (size[axis] - 170.0) / (high[axis] - low[axis]))).min(1e200);
    for point in nodes.values_mut() {
        let middle = |axis: usize| f64::midpoint(low[axis], high[axis]);
        *point = [0, 1]
            .map(|axis| corner[axis] + size[axis] / 2.0 + zoom * (point[axis] - middle(axis)));
    }
    nodes
}

pub(super) fn draw_nodes(canvas: &Canvas, nodes: &IndexMap<&str, Pixel>) -> Result<()> {
    let most_named = if canvas.look.is_narrow() { 20 } else { 60 };
    let fits_inside =
        nodes.len() <= most_named && nodes.keys().all(|name| name.chars().count() <= 2);
    let radius = if fits_inside {
        0.81 * canvas.look.letters(32.0)
    } else {
        (110.0 / (nodes.len() as f64).sqrt()).clamp(4.0, 14.0)
    };
    for (name, &[x, y]) in nodes {
        canvas.disc([x, y], radius, INK)?;
        if fits_inside {
            canvas.disc([x, y], radius - 3.0, WHITE)?;
            canvas.text(name, [x, y + 2.0], canvas.look.letters(32.0), Anchor::Centre)?;
        } else if nodes.len() <= most_named.min(40) {
            let name = shortened(name, 12);
            let half = super::canvas::text_width(&name, 30.0) / 2.0;
            canvas.boxed_text(&name, [x.max(half + 4.0), y - radius - 20.0], 30.0)?;
        }
    }
    Ok(())
}
