//! A page to draw on, in pixels, with the pens and the lettering that all figures share.

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::Look;
use super::lettering::{
    LETTERS, LINE, for_plotters, further_lines, lettering, text_width, with_scripts, wrapped,
};

pub(super) const INK: RGBColor = RGBColor(30, 30, 30);
pub(super) const GREY: RGBColor = RGBColor(130, 130, 130);
pub(super) const VERMILION: RGBColor = RGBColor(213, 94, 0);
/// Okabe and Ito's colours, which the colour-blind can tell apart.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    VERMILION,
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    INK,
];
/// Lengths of ink and gap in turn.
const DASHES: [&[f64]; 8] = [
    &[],
    &[26.0, 14.0],
    &[6.0, 10.0],
    &[30.0, 10.0, 6.0, 10.0],
    &[14.0, 10.0],
    &[56.0, 12.0],
    &[26.0, 9.0, 5.0, 9.0, 5.0, 9.0],
    &[6.0, 24.0],
];

pub(super) type Pixel = [f64; 2];

#[derive(Clone, Copy)]
pub(super) struct Pen {
    pub colour: RGBColor,
    pub width: u32,
    pub dashes: &'static [f64],
    /// The corners of the marker, if there is one, or [`RING`], [`CROSS`] or [`SQUARE`].
    pub marker: Option<usize>,
}

pub(super) const RING: usize = 0;
pub(super) const CROSS: usize = 1;
pub(super) const SQUARE: usize = 2;

impl Pen {
    pub(super) fn solid(colour: RGBColor, width: u32) -> Self {
        Self { colour, width, dashes: &[], marker: None }
    }

    pub(super) fn dashed(colour: RGBColor, width: u32) -> Self {
        Self { dashes: DASHES[4], ..Self::solid(colour, width) }
    }

    /// Series differ in their dashes too, for print in black and white.
    pub(super) fn of_series(index: usize) -> Self {
        Self {
            dashes: DASHES[index % DASHES.len()],
            ..Self::solid(COLOURS[index % COLOURS.len()], 6)
        }
    }

    /// Markers alone, without a line.
    pub(super) fn of_marks(index: usize) -> Self {
        Self { width: 0, marker: Some([20, 4, 3, 5][index % 4]), ..Self::of_series(index) }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Anchor {
    Left,
    Centre,
    Right,
    /// Centred, and read from below.
    Upright,
}

pub(super) struct Canvas<'a> {
    area: DrawingArea<SVGBackend<'a>, Shift>,
    pub look: &'a Look,
}

/// The SVG of a white page of `height` on which `paint` has drawn, below the user's title.
pub(super) fn page(
    look: &Look,
    height: f64,
    paint: impl FnOnce(&Canvas) -> Result<()>,
) -> Result<String> {
    let title = look.title().map_or(Vec::new(), |title| wrapped(&title, look.width() - 20.0));
    let heading = if title.is_empty() { 0 } else { (18.0 + LINE * title.len() as f64) as u32 };
    let footing = further_lines(look.x_label(), look.x_label_width());
    let (width, height) = (look.width() as u32, (height + footing) as u32 + heading);
    let mut svg = String::new();
    {
        let whole = Canvas {
            area: SVGBackend::with_string(&mut svg, (width, height)).into_drawing_area(),
            look,
        };
        whole.area.fill(&WHITE)?;
        whole.lines(&title, [look.width() / 2.0, 42.0], Anchor::Centre)?;
        paint(&Canvas { area: whole.area.margin(heading, 0, 0, 0), look })?;
        whole.area.present()?;
    }
    let svg = with_scripts(&svg);
    if !look.is_for_paper() {
        return Ok(svg);
    }
    let inches = [1.0, f64::from(height) / f64::from(width)].map(|share| share * look.inches());
    let true_size = format!("width=\"{}in\" height=\"{:.4}in\"", inches[0], inches[1]);
    Ok(svg.replacen(&format!("width=\"{width}\" height=\"{height}\""), &true_size, 1))
}

fn rounded([x, y]: Pixel) -> (i32, i32) {
    (x.clamp(-1e5, 1e5).round() as i32, y.clamp(-1e5, 1e5).round() as i32)
}

impl Canvas<'_> {
    /// Text whose middle height is at `at`.
    pub(super) fn text(&self, text: &str, at: Pixel, size: f64, anchor: Anchor) -> Result<()> {
        let (side, turn) = match anchor {
            Anchor::Left => (HPos::Left, FontTransform::None),
            Anchor::Centre => (HPos::Center, FontTransform::None),
            Anchor::Right => (HPos::Right, FontTransform::None),
            Anchor::Upright => (HPos::Center, FontTransform::Rotate270),
        };
        let style = lettering(size).transform(turn).color(&INK).pos(Pos::new(side, VPos::Center));
        self.look.check(text, size);
        Ok(self.area.draw_text(&for_plotters(text), &style, rounded(at))?)
    }

    /// Lines of text, of which the first is at `at`.
    pub(super) fn lines(&self, lines: &[String], [x, y]: Pixel, anchor: Anchor) -> Result<()> {
        (0..).zip(lines).try_for_each(|(number, line)| {
            let offset = LINE * f64::from(number);
            let at =
                if matches!(anchor, Anchor::Upright) { [x + offset, y] } else { [x, y + offset] };
            self.text(line, at, LETTERS, anchor)
        })
    }

    /// A centred title of at most this `width`, whose last line is at `at`.
    pub(super) fn title(&self, title: &str, [x, y]: Pixel, width: f64) -> Result<()> {
        self.lines(&wrapped(title, width), [x, y - further_lines([title], width)], Anchor::Centre)
    }

    /// Centred text on a pale ground, which keeps it readable over colours and lines.
    pub(super) fn boxed_text(&self, text: &str, [x, y]: Pixel, size: f64) -> Result<()> {
        let size = self.look.letters(size);
        let (across, down) = (text_width(text, size) / 2.0 + 4.0, size / 2.0);
        let outline = [
            [x - across, y - down],
            [x + across, y - down],
            [x + across, y + down],
            [x - across, y + down],
        ];
        self.area(&outline, WHITE, 0.8)?;
        self.text(text, [x, y], size, Anchor::Centre)
    }

    /// A line through `points` with their markers. It breaks where a point is not finite.
    pub(super) fn line(&self, points: &[Pixel], pen: Pen) -> Result<()> {
        let is_gap = |point: &Pixel| !(point[0].is_finite() && point[1].is_finite());
        for run in points.split(is_gap).filter(|run| run.len() > 1 && pen.width > 0) {
            for stroke in dashes(run, pen.dashes) {
                let mut path: Vec<_> = stroke.into_iter().map(rounded).collect();
                path.dedup();
                self.area.draw(&PathElement::new(
                    path,
                    pen.colour.stroke_width(self.look.stroke(pen.width)),
                ))?;
            }
        }
        let Some(corners) = pen.marker else { return Ok(()) };
        let mut shown = points.iter().filter(|point| !is_gap(point));
        match corners {
            CROSS => return shown.try_for_each(|&point| self.cross(point, pen.colour)),
            SQUARE => {
                return shown.try_for_each(|[x, y]| {
                    self.rectangle([x - 16.0, y - 16.0], [x + 16.0, y + 16.0], pen.colour)
                });
            }
            RING => {
                return shown.try_for_each(|&point| {
                    self.disc(point, 15.0, pen.colour)?;
                    self.disc(point, 10.0, WHITE)
                });
            }
            _ => {}
        }
        let radius = 9.0 + 20.0 / corners as f64;
        shown.try_for_each(|[x, y]| {
            let angles =
                (0..corners).map(|corner| std::f64::consts::TAU * corner as f64 / corners as f64);
            let outline: Vec<Pixel> =
                angles.map(|a| [x + radius * a.sin(), y - radius * a.cos()]).collect();
            self.area(&outline, pen.colour, 1.0)
        })
    }

    pub(super) fn area(&self, outline: &[Pixel], colour: RGBColor, opacity: f64) -> Result<()> {
        let corners =
            outline.iter().filter(|p| p[0].is_finite() && p[1].is_finite()).copied().map(rounded);
        Ok(self.area.draw(&Polygon::new(corners.collect::<Vec<_>>(), colour.mix(opacity)))?)
    }

    pub(super) fn cross(&self, [x, y]: Pixel, colour: RGBColor) -> Result<()> {
        let pen = Pen::solid(colour, 6);
        self.line(&[[x - 15.0, y - 15.0], [x + 15.0, y + 15.0]], pen)?;
        self.line(&[[x - 15.0, y + 15.0], [x + 15.0, y - 15.0]], pen)
    }

    pub(super) fn rectangle(&self, from: Pixel, to: Pixel, colour: RGBColor) -> Result<()> {
        Ok(self.area.draw(&Rectangle::new([rounded(from), rounded(to)], colour.filled()))?)
    }

    pub(super) fn disc(&self, centre: Pixel, radius: f64, colour: RGBColor) -> Result<()> {
        Ok(self.area.draw(&Circle::new(rounded(centre), radius as i32, colour.filled()))?)
    }
}

/// The stretches of `points` that carry ink under the dash `pattern`.
fn dashes(points: &[Pixel], pattern: &[f64]) -> Vec<Vec<Pixel>> {
    if pattern.is_empty() {
        return vec![points.to_vec()];
    }
    let mut pieces = vec![vec![points[0]]];
    let (mut here, mut left) = (points[0], pattern[0]);
    for &next in &points[1..] {
        let mut distance = (next[0] - here[0]).hypot(next[1] - here[1]).min(1e5);
        while distance > left {
            here = [0, 1].map(|axis| here[axis] + (next[axis] - here[axis]) * left / distance);
            distance -= left;
            left = pattern[pieces.len() % pattern.len()];
            pieces.last_mut().into_iter().for_each(|piece| piece.push(here));
            pieces.push(vec![here]);
        }
        pieces.last_mut().into_iter().for_each(|piece| piece.push(next));
        (here, left) = (next, left - distance);
    }
    pieces.into_iter().step_by(2).collect()
}
