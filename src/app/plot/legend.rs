//! The key to the series, in aligned columns above the panels, where it cannot hide any data.

use anyhow::Result;

use super::Look;
use super::canvas::{Anchor, Canvas, Pen};
use super::lettering::{LETTERS, LINE, text_width, wrapped};
use crate::base::vector::largest;

/// The length of the line that shows a pen.
const SAMPLE: f64 = 80.0;
const AFTER_SAMPLE: f64 = 14.0;
const BETWEEN_COLUMNS: f64 = 36.0;
const BETWEEN_ROWS: f64 = 10.0;

struct Entry {
    lines: Vec<String>,
    pen: Pen,
}

impl Entry {
    fn width(&self) -> f64 {
        SAMPLE + AFTER_SAMPLE + largest(self.lines.iter().map(|line| text_width(line, LETTERS)))
    }
}

pub(super) struct Legend {
    /// Row by row.
    entries: Vec<Entry>,
    columns: usize,
}

fn height_of(row: &[Entry]) -> f64 {
    BETWEEN_ROWS + LINE * largest(row.iter().map(|entry| entry.lines.len() as f64))
}

fn column_widths(entries: &[Entry], columns: usize) -> Vec<f64> {
    let widest = |column| largest(entries.iter().skip(column).step_by(columns).map(Entry::width));
    (0..columns.min(entries.len())).map(widest).collect()
}

fn total_width(columns: &[f64]) -> f64 {
    columns.iter().map(|width| width + BETWEEN_COLUMNS).sum::<f64>() - BETWEEN_COLUMNS
}

impl Legend {
    /// For series by their names, which the user may have given labels.
    pub(super) fn new<'a>(look: &Look, entries: impl IntoIterator<Item = (&'a str, Pen)>) -> Self {
        let labelled =
            (0..).zip(entries).map(|(place, (name, pen))| (look.series_label(name, place), pen));
        Self::of_marks(look, labelled)
    }

    /// For entries that are written as they are.
    pub(super) fn of_marks(
        look: &Look,
        entries: impl IntoIterator<Item = (impl AsRef<str>, Pen)>,
    ) -> Self {
        let room = look.width() - 24.0;
        let entries = Vec::from_iter(entries.into_iter().map(|(label, pen)| Entry {
            lines: wrapped(label.as_ref(), room - SAMPLE - AFTER_SAMPLE),
            pen,
        }));
        let fits = |&columns: &usize| total_width(&column_widths(&entries, columns)) <= room;
        // The fewest rows, filled as evenly as possible.
        let rows = |&columns: &usize| entries.len().div_ceil(columns);
        let columns = (1..=entries.len()).filter(fits).min_by_key(rows).unwrap_or(1);
        Self { entries, columns }
    }

    /// Where the panels can begin.
    pub(super) fn bottom(&self) -> f64 {
        40.0 + self.entries.chunks(self.columns).map(height_of).sum::<f64>()
    }

    pub(super) fn draw(&self, canvas: &Canvas) -> Result<()> {
        let widths = column_widths(&self.entries, self.columns);
        let mut y = 48.0;
        for row in self.entries.chunks(self.columns) {
            let mut x = (canvas.look.width() - total_width(&widths)) / 2.0;
            for (entry, width) in row.iter().zip(&widths) {
                canvas.line(&[[x, y], [x + SAMPLE, y]], Pen { marker: None, ..entry.pen })?;
                canvas.line(&[[x + SAMPLE / 2.0, y]], entry.pen)?;
                canvas.lines(&entry.lines, [x + SAMPLE + AFTER_SAMPLE, y], Anchor::Left)?;
                x += width + BETWEEN_COLUMNS;
            }
            y += height_of(row);
        }
        Ok(())
    }
}
