//! Figures of separate points: the nodes' degrees.

use anyhow::Result;

use super::canvas::{Pen, page};
use super::legend::Legend;
use super::panel::{Axis, BELOW, Panel};
use super::{Look, number};
use crate::base::text::Sheet;

/// Past this many nodes the names are left out, and the nodes are sorted.
const NAMED_NODES: usize = 60;

pub(super) fn degrees(look: &Look, sheet: &Sheet) -> Result<String> {
    let series = sheet.groups(3)?;
    let first = &series[0].1;
    let mut order: Vec<usize> = (0..first.len()).collect();
    let is_crowded = first.len() > NAMED_NODES;
    let x = if is_crowded {
        order.sort_by(|&a, &b| number(&first[b][2]).total_cmp(&number(&first[a][2])));
        Axis::linear(
            &format!("node, by falling {} degree", series[0].0),
            [0.0, first.len() as f64],
            0.01,
        )
    } else {
        Axis::named("node", &first.iter().map(|row| row[1].as_str()).collect::<Vec<_>>())
    };
    let legend = Legend::new(
        look,
        series.iter().enumerate().map(|(index, (name, _))| (*name, Pen::of_marks(index))),
    );
    let y = Axis::linear("degree", sheet.rows.iter().map(|row| number(&row[2])).chain([0.0]), 0.04);
    let panel =
        Panel::across(look, legend.bottom(), look.height(800.0), look.x_axis(x), look.y_axis(y));
    page(look, panel.corners[1][1] + BELOW, |canvas| {
        legend.draw(canvas)?;
        panel.draw(canvas, "")?;
        for (index, (_, rows)) in series.iter().enumerate() {
            // Side by side, so that equal degrees do not hide each other.
            let shift =
                (index as f64 - (series.len() - 1) as f64 / 2.0) * 0.6 / series.len() as f64;
            let degree = |node: &usize| rows.get(*node).map_or(f64::NAN, |row| number(&row[2]));
            let places =
                (0..).zip(&order).map(|(place, node)| [f64::from(place) + shift, degree(node)]);
            let (mut pixels, pen) =
                (panel.pixels(&places.collect::<Vec<_>>()), Pen::of_marks(index));
            pixels.retain(|&pixel| panel.holds(pixel));
            if is_crowded {
                pixels.iter().try_for_each(|&pixel| canvas.disc(pixel, 5.0, pen.colour))?;
            } else {
                canvas.line(&pixels, pen)?;
            }
        }
        Ok(())
    })
}
