//! Axes, and the frame that maps data to pixels.

use anyhow::Result;
use plotters::coord::ranged1d::Ranged;
use plotters::coord::types::RangedCoordf64;
use plotters::style::RGBColor;

use super::Look;
use super::canvas::{Anchor, Canvas, INK, Pen, Pixel};
use super::lettering::{LINE, SMALL_LETTERS, text_width, wrapped};
use crate::base::text::markup;
use crate::base::vector::{largest, smallest};
use crate::base::wording::{brief, shortened};

const GRID: RGBColor = RGBColor(228, 228, 228);

/// A range that is always finite and never flat, whatever the data.
#[derive(Clone)]
pub(super) struct Axis {
    label: String,
    /// On a logarithmic axis these are logarithms.
    ends: [f64; 2],
    logarithmic: bool,
    /// The least, the least positive and the largest value, from which another scale can be made.
    /// It is empty for an axis of names.
    values: Vec<f64>,
    pub ticks: Vec<(f64, String)>,
}

fn extent(values: impl IntoIterator<Item = f64>, padding: f64) -> [f64; 2] {
    let values: Vec<f64> = values.into_iter().filter(|value| value.is_finite()).collect();
    let [low, high] = [smallest(values.iter().copied()), largest(values)];
    let size = low.abs().max(high.abs());
    let room = match high - low {
        span if span < 0.0 => return [0.0, 1.0],
        span if span > 1e-4 * size && span > 1e-12 => padding * span,
        _ if size > 1e-12 => 0.05 * size,
        _ => 1.0,
    };
    [low - room, high + room]
}

fn extremes(values: &[f64]) -> Vec<f64> {
    let finite = || values.iter().copied().filter(|value| value.is_finite());
    vec![smallest(finite()), smallest(finite().filter(|&value| value > 0.0)), largest(finite())]
}

fn numbered(tick: f64) -> (f64, String) {
    (tick, markup::number(&brief(tick)))
}

impl Axis {
    /// Covers `values`, with `padding` times their span on each side.
    pub(super) fn linear(label: &str, values: impl IntoIterator<Item = f64>, padding: f64) -> Self {
        let values = Vec::from_iter(values);
        let ends @ [low, high] = extent(values.iter().copied(), padding);
        // plotters finds the round numbers, on a range brought near one, where it is reliable.
        let unit = 10f64.powf((high - low).log10().floor());
        let ticks = RangedCoordf64::from(low / unit..high / unit).key_points(9usize);
        let ticks = ticks.into_iter().map(|tick| (tick * 1e6).round() / 1e6 * unit);
        Self {
            label: label.into(),
            ends,
            logarithmic: false,
            values: extremes(&values),
            ticks: ticks.map(numbered).collect(),
        }
    }

    /// Covers the positive `values`; linear if they span too little for that to help.
    pub(super) fn logarithmic(label: &str, values: Vec<f64>) -> Self {
        let [low, high] = extent(values.iter().map(|value| value.log10()), 0.04);
        if high - low < 0.9 {
            Self::linear(label, values, 0.05)
        } else {
            Self::decades(label, values)
        }
    }

    /// Covers the positive `values` logarithmically, over a decade at least.
    pub(super) fn decades(label: &str, values: Vec<f64>) -> Self {
        if !values.iter().any(|&value| value > 0.0) {
            return Self::linear(label, values, 0.05);
        }
        let [low, high] = extent(values.iter().map(|value| value.log10()), 0.04);
        Self {
            values: extremes(&values),
            ..Self::between_powers(label, [low.min(high - 0.9), high])
        }
    }

    fn between_powers(label: &str, ends @ [low, high]: [f64; 2]) -> Self {
        if high - low < 0.8 {
            let even = Self::linear(label, ends.map(|end| 10f64.powf(end)), 0.0);
            return Self { ends, logarithmic: true, ..even };
        }
        let leading: &[f64] = if high - low < 3.2 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let stride = ((high - low) / 8.0).ceil() as i32;
        let decades = (low.floor() as i32..=high as i32).filter(|decade| decade % stride == 0);
        let ticks =
            decades.flat_map(|decade| leading.iter().map(move |digit| digit * 10f64.powi(decade)));
        let ticks = ticks.filter(|tick| (low..=high).contains(&tick.log10()));
        Self {
            label: label.into(),
            ends,
            logarithmic: true,
            values: Vec::new(),
            ticks: ticks.map(numbered).collect(),
        }
    }

    /// The places 0, 1, … with a name each.
    pub(super) fn named(label: &str, names: &[&str]) -> Self {
        let ticks =
            (0..).map(f64::from).zip(names.iter().map(|name| shortened(name, 24))).collect();
        Self {
            label: label.into(),
            ends: [-0.7, names.len() as f64 - 0.3],
            logarithmic: false,
            values: Vec::new(),
            ticks,
        }
    }

    /// The same for cells that fill the axis.
    pub(super) fn cells(label: &str, names: &[&str]) -> Self {
        Self { ends: [-0.5, names.len() as f64 - 0.5], ..Self::named(label, names) }
    }

    /// The same with the user's label, range and scale, where those are given.
    pub(super) fn overridden(
        self,
        label: Option<String>,
        range: Option<[f64; 2]>,
        is_logarithmic: Option<bool>,
    ) -> Self {
        let label = label.unwrap_or_else(|| self.label.clone());
        let logarithmic = is_logarithmic.unwrap_or(self.logarithmic);
        match range {
            _ if self.values.is_empty() => Self { label, ..self },
            Some(range) if logarithmic && range[0] > 0.0 => {
                Self::between_powers(&label, range.map(f64::log10))
            }
            Some(range) => Self::linear(&label, range, 0.0),
            None if logarithmic == self.logarithmic => Self { label, ..self },
            None if logarithmic && self.values[2] > 0.0 => {
                Self::between_powers(&label, extent(self.values.iter().map(|it| it.log10()), 0.04))
            }
            None => Self::linear(&label, self.values, 0.05),
        }
    }

    fn widest_tick(&self, look: &Look) -> f64 {
        let widths =
            self.ticks.iter().map(|(_, text)| text_width(text, look.letters(SMALL_LETTERS)));
        largest(widths).max(0.0)
    }

    /// The lines of the title of a vertical axis of this `length`.
    fn upright_title(&self, length: f64) -> Vec<String> {
        if self.label.is_empty() { Vec::new() } else { wrapped(&self.label, length + 60.0) }
    }

    /// The room that it needs on the left of a panel of this `height`.
    pub(super) fn room(&self, look: &Look, height: f64) -> f64 {
        44.0 + self.widest_tick(look) + LINE * self.upright_title(height).len() as f64
    }

    pub(super) fn whole_ticks(mut self) -> Self {
        self.ticks.retain(|(tick, _)| tick.fract() == 0.0);
        self
    }

    pub(super) fn unlabelled(self) -> Self {
        Self { label: String::new(), ..self }
    }

    /// Without any text, for an axis that a neighbouring panel shows too.
    pub(super) fn mute(mut self) -> Self {
        self.ticks.iter_mut().for_each(|(_, text)| text.clear());
        self.unlabelled()
    }

    pub(super) fn reversed(self) -> Self {
        Self { ends: [self.ends[1], self.ends[0]], ..self }
    }

    /// From 0 at the start to 1 at the end.
    pub(super) fn share(&self, value: f64) -> f64 {
        let value = if self.logarithmic { value.log10() } else { value };
        (value - self.ends[0]) / (self.ends[1] - self.ends[0])
    }
}

pub(super) struct Panel {
    /// The top left and the bottom right corner of the frame.
    pub corners: [Pixel; 2],
    pub x: Axis,
    pub y: Axis,
}

impl Panel {
    /// One that fills the page's width, from `top` down.
    pub(super) fn across(look: &Look, top: f64, height: f64, x: Axis, y: Axis) -> Self {
        Self { corners: [[y.room(look, height), top], [look.right(), top + height]], x, y }
    }

    /// Gives `panels` that stand above each other one left edge.
    pub(super) fn align(panels: &mut [Self]) {
        let left = largest(panels.iter().map(|panel| panel.corners[0][0]));
        panels.iter_mut().for_each(|panel| panel.corners[0][0] = left);
    }

    pub(super) fn at(&self, [x, y]: [f64; 2]) -> Pixel {
        let [[left, top], [right, bottom]] = self.corners;
        [left + (right - left) * self.x.share(x), bottom + (top - bottom) * self.y.share(y)]
    }

    pub(super) fn pixels(&self, points: &[[f64; 2]]) -> Vec<Pixel> {
        points.iter().map(|&point| self.at(point)).collect()
    }

    /// The nearest pixel that is not outside the frame.
    pub(super) fn clamped(&self, [x, y]: Pixel) -> Pixel {
        let [[left, top], [right, bottom]] = self.corners;
        [x.clamp(left, right), y.clamp(top, bottom)]
    }

    pub(super) fn holds(&self, pixel: Pixel) -> bool {
        let [x, y] = self.clamped(pixel);
        (x - pixel[0]).abs() < 0.5 && (y - pixel[1]).abs() < 0.5
    }

    /// The part of the line from `start` to `end` that lies inside the frame.
    fn clipped(&self, start: Pixel, end: Pixel) -> Option<[Pixel; 2]> {
        let (mut first, mut last) = (0.0_f64, 1.0_f64);
        for axis in [0, 1] {
            let step = end[axis] - start[axis];
            let sides = [self.corners[0][axis] - 0.4, self.corners[1][axis] + 0.4];
            let [a, b] = sides.map(|side| (side - start[axis]) / step);
            step.is_finite().then_some(())?;
            first = first.max(a.min(b));
            last = last.min(a.max(b));
        }
        let at = |share: f64| [0, 1].map(|axis| start[axis] + share * (end[axis] - start[axis]));
        (first <= last).then(|| [at(first), if last == 1.0 { end } else { at(last) }])
    }

    /// Draws a line through the data's `points`, with their markers, as far as it is inside the frame.
    pub(super) fn trace(&self, canvas: &Canvas, points: &[[f64; 2]], pen: Pen) -> Result<()> {
        let mut pixels = self.pixels(points);
        let mut line: Vec<Pixel> = Vec::new();
        for [start, end] in pixels.windows(2).filter_map(|pair| self.clipped(pair[0], pair[1])) {
            if line.last() != Some(&start) {
                line.extend([[f64::NAN; 2], start]);
            }
            line.push(end);
        }
        canvas.line(&line, Pen { marker: None, ..pen })?;
        pixels.retain(|&pixel| self.holds(pixel));
        canvas.line(&pixels, Pen { width: 0, ..pen })
    }

    /// Draws the grid, the frame, the ticks and the labels.
    pub(super) fn draw(&self, canvas: &Canvas, title: &str) -> Result<()> {
        let [[left, top], [right, bottom]] = self.corners;

        let (grid, ink) = (Pen::solid(GRID, 2), Pen::solid(INK, 3));
        // Where labels would touch, only every few are written.
        let room = (right - left) / self.x.ticks.len().max(1) as f64;
        for (tick, text) in self
            .x
            .ticks
            .iter()
            .step_by(((self.x.widest_tick(canvas.look) + 16.0) / room).ceil().max(1.0) as usize)
        {
            let x = self.at([*tick, 1.0])[0];
            canvas.line(&[[x, top], [x, bottom]], grid)?;
            canvas.line(&[[x, bottom], [x, bottom + 10.0]], ink)?;
            canvas.text(
                text,
                [x, bottom + 34.0],
                canvas.look.letters(SMALL_LETTERS),
                Anchor::Centre,
            )?;
        }
        for (tick, text) in &self.y.ticks {
            let y = self.at([1.0, *tick])[1];
            canvas.line(&[[left, y], [right, y]], grid)?;
            canvas.line(&[[left - 10.0, y], [left, y]], ink)?;
            canvas.text(
                text,
                [left - 18.0, y],
                canvas.look.letters(SMALL_LETTERS),
                Anchor::Right,
            )?;
        }
        canvas.line(
            &[[left, top], [right, top], [right, bottom], [left, bottom], [left, top]],
            ink,
        )?;
        let middle = [f64::midpoint(left, right), f64::midpoint(top, bottom)];
        canvas.title(title, [middle[0], top - 36.0], right - left + 30.0)?;
        let x_title = wrapped(&self.x.label, canvas.look.x_label_width());
        canvas.lines(&x_title, [middle[0], bottom + 90.0], Anchor::Centre)?;
        canvas.lines(&self.y.upright_title(bottom - top), [32.0, middle[1]], Anchor::Upright)
    }

    /// A line across the panel at `x`.
    pub(super) fn mark_x(&self, canvas: &Canvas, x: f64, pen: Pen) -> Result<()> {
        let ends = self.corners.map(|[_, y]| [self.at([x, 1.0])[0], y]);
        if self.holds(ends[0]) { canvas.line(&ends, pen) } else { Ok(()) }
    }

    /// A line across the panel at `y`.
    pub(super) fn mark_y(&self, canvas: &Canvas, y: f64, pen: Pen) -> Result<()> {
        let ends = self.corners.map(|[x, _]| [x, self.at([1.0, y])[1]]);
        if self.holds(ends[0]) { canvas.line(&ends, pen) } else { Ok(()) }
    }

    /// Shades between the lower and the upper value at each x of `band`.
    pub(super) fn shade(&self, canvas: &Canvas, band: &[[f64; 3]], colour: RGBColor) -> Result<()> {
        let outline = self.outline(band);
        if outline.is_empty() { Ok(()) } else { canvas.area(&outline, colour, 0.2) }
    }

    /// Along the lower values, and back along the upper ones. A lower value that a logarithmic
    /// axis cannot show lies on the frame.
    pub(super) fn outline(&self, band: &[[f64; 3]]) -> Vec<Pixel> {
        let bottom = self.corners[1][1];
        let shown = band
            .iter()
            .filter(|&&[x, low, high]| low.is_finite() && self.at([x, high])[1].is_finite());
        let lower = shown.clone().map(|&[x, low, _]| self.at([x, low]));
        let upper = shown.rev().map(|&[x, _, high]| self.at([x, high]));
        // `min` passes over the NaN that the logarithm of a negative number is.
        lower.chain(upper).map(|[x, y]| self.clamped([x, y.min(bottom)])).collect()
    }

    /// Fills the panel's height between two values of x.
    pub(super) fn shade_between(
        &self,
        canvas: &Canvas,
        span: [f64; 2],
        colour: RGBColor,
    ) -> Result<()> {
        let [left, right] = span.map(|x| self.clamped(self.at([x, 1.0]))[0]);
        let [[_, top], [_, bottom]] = self.corners;
        canvas.area(&[[left, top], [right, top], [right, bottom], [left, bottom]], colour, 1.0)
    }
}

/// The room for an axis below a panel.
pub(super) const BELOW: f64 = 130.0;
