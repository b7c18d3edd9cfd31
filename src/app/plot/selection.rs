//! Figures of a choice of links.

use anyhow::Result;
use plotters::style::RGBColor;

use super::canvas::{INK, Pen, VERMILION, page};
use super::drawing::{draw_nodes, fitted_nodes, height_at};
use super::legend::Legend;
use super::panel::{Axis, BELOW, Panel};
use super::{Look, number, points, visible};
use crate::app::experiment::chart::LINK_KINDS;
use crate::base::text::Sheet;

const PALE: RGBColor = RGBColor(190, 205, 220);
/// A chosen link that is shorter than this, in the units of the canvas, is drawn as a dot.
const SHORT_LINK: f64 = 6.0;
const CHOSEN: &str = LINK_KINDS[2];
/// Past this many nodes, only the links are drawn.
const MOST_NODES: usize = 600;

pub(super) fn network(look: &Look, sheet: &Sheet) -> Result<String> {
    let kinds = sheet.groups(8)?;
    let rows = Vec::from_iter(sheet.rows.iter().map(Vec::as_slice));
    let thin = if rows.len() > 2000 { 2 } else { 3 };
    let pen_of = |kind: &str, count: usize| match LINK_KINDS.iter().position(|known| *known == kind)
    {
        Some(0) => Pen::solid(PALE, thin),
        Some(1) => Pen::solid(INK, thin),
        _ => Pen::solid(VERMILION, if count > 300 { 5 } else { 9 }),
    };
    let legend =
        Legend::new(look, kinds.iter().map(|(kind, rows)| (*kind, pen_of(kind, rows.len()))));
    let size = [look.width(), height_at(look.width(), &rows).min(1600.0)];
    page(look, legend.bottom() - 40.0 + size[1], |canvas| {
        legend.draw(canvas)?;
        let nodes = fitted_nodes(&rows, [0.0, legend.bottom() - 40.0], size);
        for (kind, rows) in &kinds {
            let (pen, mut path) = (pen_of(kind, rows.len()), Vec::new());
            for row in rows {
                // A robot's steps follow each other, and become one line.
                let [start, end] = [1, 2].map(|side| nodes[row[side].as_str()]);
                if path.last() != Some(&start) {
                    path.extend([[f64::NAN; 2], start]);
                }
                path.push(end);
            }
            canvas.line(&path, pen)?;
            if *kind == CHOSEN {
                // A robot closes its loops where it has been before, so such a link may have no length.
                let ends = rows.iter().map(|row| [1, 2].map(|side| nodes[row[side].as_str()]));
                let short = ends.filter(|[a, b]| (a[0] - b[0]).hypot(a[1] - b[1]) < SHORT_LINK);
                for [[x, y], _] in short {
                    canvas.line(&[[x - 6.0, y], [x + 6.0, y]], Pen::solid(pen.colour, 12))?;
                }
            }
        }
        if nodes.len() <= MOST_NODES { draw_nodes(canvas, &nodes, &[]) } else { Ok(()) }
    })
}

pub(super) fn by_links(look: &Look, sheet: &Sheet, label: &str) -> Result<String> {
    let series = sheet.groups(3)?;
    let pen = |index: usize| match series[index].1.len() {
        1 => Pen::of_marks(index),
        _ => Pen { marker: Pen::of_marks(index).marker, ..Pen::of_series(index) },
    };
    let legend =
        Legend::new(look, series.iter().enumerate().map(|(index, (name, _))| (*name, pen(index))));
    let column = |column: usize| sheet.rows.iter().map(move |row| number(&row[column]));
    let panel = Panel::across(
        look,
        legend.bottom(),
        look.height(850.0),
        look.x_axis(Axis::linear("chosen links", column(1), 0.04)).whole_ticks(),
        look.y_axis(Axis::logarithmic(label, visible(look, sheet, 1, 2).collect())),
    );
    page(look, panel.corners[1][1] + BELOW, |canvas| {
        legend.draw(canvas)?;
        panel.draw(canvas, "")?;
        (0..series.len())
            .try_for_each(|index| panel.trace(canvas, &points(&series[index].1, 1, 2), pen(index)))
    })
}
