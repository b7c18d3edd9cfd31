//! Figures, from recorded data alone. plotters draws the SVG, and the other formats are made from that.

mod canvas;
mod curves;
mod drawing;
mod images;
mod legend;
mod lettering;
mod look;
mod marks;
mod network;
mod panel;
mod selection;
mod series;
mod sweep;
mod table;
#[cfg(test)]
mod tests;

use anyhow::Result;
use indexmap::IndexMap;

use crate::app::config::FigureFormat::{Pdf, Png, Svg};
use crate::app::config::{Config, word};
use crate::app::experiment::chart::{Chart, Figure};
use crate::app::record::{self, Folder};
use crate::base::error::{bad_input, refuse};
use crate::base::text::Sheet;
use curves::Clock;
pub(crate) use look::Look;

/// Draws `figure` from its data in `folder`, writes the images that `config` asks for, and returns the SVG
/// with the labels that the user has given its series. Without a label, a series goes by its full name.
pub(crate) fn draw(
    folder: &Folder,
    figure: &Figure,
    config: &Config,
    full_names: &IndexMap<String, String>,
    notices: &mut Vec<String>,
) -> Result<(String, IndexMap<String, String>)> {
    let look = Look::of(config, &figure.name, full_names);
    if let Some(fault) = look.fault() {
        refuse!("in `figure.{}`, {fault}. Then use `plot`", figure.name);
    }
    let sheet = record::read_sheet(folder.path(), figure)?;
    let svg = svg(&figure.chart, &sheet, &look).map_err(|error| {
        let data = folder.path().join(&record::figure_files(&figure.name)[0]);
        bad_input!("cannot draw {}: {error:#}; restore it", data.display())
    })?;
    notices.extend(look.notices(&figure.name));
    let usual: &[_] = if look.is_for_paper() { &[Pdf, Svg, Png] } else { &[Svg, Png] };
    for format in config.output.figure_formats.as_deref().unwrap_or(usual) {
        let bytes = match format {
            Pdf => images::pdf(&svg, &look)?,
            Svg => svg.clone().into_bytes(),
            Png => images::png(&svg, &look)?,
        };
        folder.add(&format!("plots/{}.{}", figure.name, word(format)), &bytes)?;
    }
    let has_series =
        matches!(figure.chart, Chart::Mse { .. } | Chart::Rounds { .. } | Chart::ErrorBars { .. });
    Ok((svg, if has_series { look.labels() } else { IndexMap::new() }))
}

pub(crate) fn svg(chart: &Chart, sheet: &Sheet, look: &Look) -> Result<String> {
    anyhow::ensure!(!sheet.rows.is_empty(), "it has no rows");
    match chart {
        Chart::Mse { reference, target_time } => {
            curves::mse(look, sheet, Clock::Time, reference, *target_time, None)
        }
        Chart::Rounds { reference, last_round, result } => {
            curves::mse(look, sheet, Clock::Rounds, reference, *last_round, result.as_deref())
        }
        Chart::Trajectories => curves::trajectories(look, sheet, Clock::Time),
        Chart::RoundTrajectories => curves::trajectories(look, sheet, Clock::Rounds),
        Chart::Progress { label, goal } => curves::progress(look, sheet, label, *goal),
        Chart::Replay { time_label, error_label, part, part_label } => {
            curves::replay(look, sheet, [time_label, error_label, part_label], *part)
        }
        Chart::Heatmap => network::heatmap(look, sheet),
        Chart::Network => drawing::network(look, sheet, false),
        Chart::Links => drawing::network(look, sheet, true),
        Chart::Chosen => selection::network(look, sheet),
        Chart::ByLinks { label } => selection::by_links(look, sheet, label),
        Chart::Schedule => network::schedule(look, sheet),
        Chart::Degrees => marks::degrees(look, sheet),
        Chart::Table => table::draw(look, sheet),
        Chart::ErrorBars { label, tolerance } => sweep::error_bars(look, sheet, label, *tolerance),
        Chart::Grid { x_label, y_label, label } => {
            sweep::grid(look, sheet, [x_label, y_label, label])
        }
    }
}

/// The benchmark's figure, as a PNG.
pub(crate) fn scaling(sheet: &Sheet) -> Result<Vec<u8>> {
    let look = Look::default();
    images::png(&curves::scaling(&look, sheet)?, &look)
}

/// The number in a cell; NaN for an empty one, which is then not drawn.
fn number(cell: &str) -> f64 {
    cell.parse().ok().filter(|value: &f64| value.abs() < 1e300).unwrap_or(f64::NAN)
}

/// The numbers in the column `y` whose `x` is inside the user's range.
fn visible(look: &Look, sheet: &Sheet, x: usize, y: usize) -> impl Iterator<Item = f64> {
    sheet.rows.iter().filter(move |row| look.shows(number(&row[x]))).map(move |row| number(&row[y]))
}

/// The numbers of two columns, row by row.
fn points(rows: &[&[String]], x: usize, y: usize) -> Vec<[f64; 2]> {
    rows.iter().map(|row| [number(&row[x]), number(&row[y])]).collect()
}
