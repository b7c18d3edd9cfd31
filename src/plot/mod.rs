//! Figures, from recorded data alone. plotters draws the SVG, and the PNG is rendered from that.

mod canvas;
mod curves;
mod marks;
mod network;
mod panel;
mod table;
#[cfg(test)]
mod tests;

use std::sync::LazyLock;

use anyhow::{Context, Result};
use resvg::{tiny_skia, usvg};

use crate::error::bad_input;
use crate::experiment::chart::{Chart, Figure};
use crate::record::{self, Folder};
use crate::text::Sheet;
use curves::Clock;

/// Draws `figure` from its data in `folder`, writes both images, and returns the SVG.
pub(crate) fn draw(folder: &Folder, figure: &Figure) -> Result<String> {
    let sheet = record::read_sheet(folder.path(), figure)?;
    let [data, svg_file, png_file] = record::figure_files(&figure.name);
    let svg = svg(&figure.chart, &sheet).map_err(|error| {
        bad_input!("cannot draw {}: {error:#}; restore it", folder.path().join(data).display())
    })?;
    folder.write(&svg_file, svg.as_bytes())?;
    folder.write(&png_file, &png(&svg)?)?;
    Ok(svg)
}

pub(crate) fn svg(chart: &Chart, sheet: &Sheet) -> Result<String> {
    anyhow::ensure!(!sheet.rows.is_empty(), "it has no rows");
    match chart {
        Chart::Mse { reference, target_time } => {
            curves::mse(sheet, Clock::Time, reference, *target_time, None)
        }
        Chart::Rounds { reference, last_round, result } => {
            curves::mse(sheet, Clock::Rounds, reference, *last_round, result.as_deref())
        }
        Chart::Trajectories => curves::trajectories(sheet, Clock::Time),
        Chart::RoundTrajectories => curves::trajectories(sheet, Clock::Rounds),
        Chart::Progress { label, goal } => curves::progress(sheet, label, *goal),
        Chart::Replay { time_label, error_label, part, part_label } => {
            curves::replay(sheet, [time_label, error_label, part_label], *part)
        }
        Chart::Heatmap => network::heatmap(sheet),
        Chart::Network => network::drawing(sheet, false),
        Chart::Links => network::drawing(sheet, true),
        Chart::Schedule => network::schedule(sheet),
        Chart::Degrees => marks::degrees(sheet),
        Chart::Table => table::draw(sheet),
        Chart::ErrorBars { label } => marks::error_bars(sheet, label),
    }
}

/// The benchmark's figure, as a PNG.
pub(crate) fn scaling(sheet: &Sheet) -> Result<Vec<u8>> {
    png(&curves::scaling(sheet)?)
}

fn png(svg: &str) -> Result<Vec<u8>> {
    static FONTS: LazyLock<usvg::FontdbResolver> = LazyLock::new(|| {
        usvg::FontdbResolver::new(|| {
            let mut fonts = usvg::fontdb::Database::new();
            fonts.load_font_data(canvas::font().to_vec());
            fonts
        })
    });
    let resolvers = usvg::Resolvers { font: &*FONTS, ..usvg::Resolvers::default() };
    let tree = usvg::Tree::from_str(svg, &usvg::Options::default(), &resolvers)?;
    let size = tree.size().to_int_size();
    let mut image =
        tiny_skia::Pixmap::new(size.width(), size.height()).context("the figure is empty")?;
    resvg::render(&tree, tiny_skia::Transform::default(), &mut image.as_mut());
    Ok(image.encode_png()?)
}

/// The number in a cell; NaN for an empty one, which is then not drawn.
fn number(cell: &str) -> f64 {
    cell.parse().ok().filter(|value: &f64| value.abs() < 1e300).unwrap_or(f64::NAN)
}

/// The numbers of two columns, row by row.
fn points(rows: &[&[String]], x: usize, y: usize) -> Vec<[f64; 2]> {
    rows.iter().map(|row| [number(&row[x]), number(&row[y])]).collect()
}
