//! The drawing of a network: its links by their weights, and its nodes.

use anyhow::Result;
use indexmap::IndexMap;
use plotters::style::WHITE;

use super::canvas::{Anchor, Canvas, GREY, INK, Pen, Pixel, SQUARE, VERMILION, page};
use super::legend::Legend;
use super::lettering::{further_lines, text_width};
use super::network::{BAR_BELOW, Scale, has};
use super::{Look, number};
use crate::app::experiment::chart::NETWORK_MARKS;
use crate::base::text::Sheet;
use crate::base::vector::{largest, smallest};
use crate::base::wording::shortened;

/// The room around a drawing, on two opposite sides together.
const MARGINS: f64 = 170.0;

/// With `has_delivery`, the colours show that, and the widths alone show the weights.
pub(super) fn network(look: &Look, sheet: &Sheet, has_delivery: bool) -> Result<String> {
    let (panels, scale) =
        (sheet.groups(if has_delivery { 10 } else { 8 })?, Scale::of(sheet, true));
    let [arrow, source_leads, target_leads] =
        NETWORK_MARKS.map(|name| sheet.header.iter().position(|it| it == name));
    let is_set = |row: &[String], column: Option<usize>| column.is_some_and(|it| row[it] == "1");
    let has_leaders =
        sheet.rows.iter().any(|row| is_set(row, source_leads) || is_set(row, target_leads));
    let varies =
        has_delivery || has(sheet, |weight| (weight.abs() - scale.top).abs() > 1e-6 * scale.top);
    let (off, negative) = (Pen::dashed(GREY, 3), Pen::dashed(VERMILION, 6));
    let marks = [
        (varies, ("a wider link has a larger weight", Pen::solid(GREY, 14))),
        (has(sheet, |w| w == 0.0), ("switched off", off)),
        (has(sheet, |w| w < 0.0), ("negative weight", negative)),
        (has_leaders, ("leader", Pen { marker: Some(SQUARE), ..Pen::solid(VERMILION, 0) })),
    ];
    let legend = Legend::of_marks(
        look,
        marks.into_iter().filter_map(|(occurs, entry)| occurs.then_some(entry)),
    );
    let across = panels.len().min(if look.is_narrow() { 1 } else { 3 });
    let width = look.width() / across as f64;
    let tallest = if look.is_narrow() && panels.len() > 1 { 620.0 } else { 1300.0 };
    let height = largest(panels.iter().map(|(_, rows)| height_at(width, rows))).min(tallest);
    let titles = look.panel_titles(&panels);
    let heading = further_lines(&titles, width);
    let (top, pitch) = (legend.bottom() + 50.0 + heading, height + 60.0 + heading);
    let bottom = top + height + pitch * (panels.len().div_ceil(across) - 1) as f64;
    page(look, bottom + if varies { BAR_BELOW } else { 0.0 }, |canvas| {
        legend.draw(canvas)?;
        for (index, (_, rows)) in panels.iter().enumerate() {
            let corner = [width * (index % across) as f64, top + pitch * (index / across) as f64];
            canvas.title(&titles[index], [corner[0] + width / 2.0, corner[1] - 25.0], width)?;
            let nodes = fitted_nodes(rows, corner, [width, height]);
            let (radius, _) = node_size(look, &nodes);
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
                        let colour = Scale::CHANCES.colour(number(&row[column]));
                        canvas.line(&[middle, end], Pen { colour, ..pen })?;
                    }
                } else if is_set(row, arrow) {
                    draw_arrow(canvas, ends, radius, pen)?;
                } else {
                    canvas.line(&ends, pen)?;
                }
            }
            let ends = rows.iter().flat_map(|row| [(row, 1, source_leads), (row, 2, target_leads)]);
            let leaders = ends
                .filter(|(row, _, leads)| is_set(row, *leads))
                .map(|(row, end, _)| row[end].as_str());
            draw_nodes(canvas, &nodes, &Vec::from_iter(leaders))?;
        }
        match (has_delivery, varies) {
            (true, _) => Scale::CHANCES.draw_bar_below(canvas, bottom, "delivery"),
            (_, true) => scale.draw_bar_below(canvas, bottom, "weight"),
            _ => Ok(()),
        }
    })
}

/// An arrow that stops before a node of this `radius`. It keeps to its right, beside the way back.
fn draw_arrow(canvas: &Canvas, [from, to]: [Pixel; 2], radius: f64, pen: Pen) -> Result<()> {
    let length = (to[0] - from[0]).hypot(to[1] - from[1]).max(1e-9);
    let [x, y] = [0, 1].map(|axis| (to[axis] - from[axis]) / length);
    let half = 6.0 + 0.6 * f64::from(canvas.look.stroke(pen.width));
    let at =
        |along: f64, aside: f64| [from[0] + along * x - aside * y, from[1] + along * y + aside * x];
    let (lane, tip) = (0.5 * half + 3.0, (length - radius - 2.0).max(0.6 * length));
    let neck = (tip - 2.6 * half).max(0.5 * tip);
    canvas.line(&[at(0.0, lane), at(neck, lane)], pen)?;
    canvas.area(&[at(tip, lane), at(neck, lane + half), at(neck, lane - half)], pen.colour, 1.0)
}

/// The height of the box in which the drawing of these `rows` fills this `width`, or of a square.
pub(super) fn height_at(width: f64, rows: &[&[String]]) -> f64 {
    let span = |column: usize| {
        let values =
            || rows.iter().flat_map(|row| [number(&row[column]), number(&row[column + 2])]);
        largest(values()) - smallest(values())
    };
    // `max` also stands in for the NaN of a drawing without width.
    let shape = f64::max(span(5) / span(4), 0.3).min(1.0);
    MARGINS + shape * (width - MARGINS)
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
        smallest([0, 1].map(|axis| (size[axis] - MARGINS) / (high[axis] - low[axis]))).min(1e200);
    for point in nodes.values_mut() {
        let middle = |axis: usize| f64::midpoint(low[axis], high[axis]);
        *point = [0, 1]
            .map(|axis| corner[axis] + size[axis] / 2.0 + zoom * (point[axis] - middle(axis)));
    }
    nodes
}

fn most_named(look: &Look) -> usize {
    if look.is_narrow() { 20 } else { 60 }
}

/// The radius of the `nodes`, and whether their names fit inside.
fn node_size(look: &Look, nodes: &IndexMap<&str, Pixel>) -> (f64, bool) {
    match nodes.len() <= most_named(look) && nodes.keys().all(|name| name.chars().count() <= 2) {
        true => (0.81 * look.letters(32.0), true),
        false => ((110.0 / (nodes.len() as f64).sqrt()).clamp(4.0, 14.0), false),
    }
}

pub(super) fn draw_nodes(
    canvas: &Canvas,
    nodes: &IndexMap<&str, Pixel>,
    leaders: &[&str],
) -> Result<()> {
    let (radius, fits_inside) = node_size(canvas.look, nodes);

    for (name, &[x, y]) in nodes {
        if leaders.contains(name) {
            let half = radius + 9.0;
            canvas.rectangle([x - half, y - half], [x + half, y + half], VERMILION)?;
        }
        canvas.disc([x, y], radius, INK)?;
        if fits_inside {
            canvas.disc([x, y], radius - 3.0, WHITE)?;
            canvas.text(name, [x, y + 2.0], canvas.look.letters(32.0), Anchor::Centre)?;
        } else if nodes.len() <= most_named(canvas.look).min(40) {
            let name = shortened(name, 12);
            let half = text_width(&name, 30.0) / 2.0;
            canvas.boxed_text(&name, [x.max(half + 4.0), y - radius - 20.0], 30.0)?;
        }
    }
    Ok(())
}
