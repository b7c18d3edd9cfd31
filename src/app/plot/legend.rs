//! The key to the series, in rows above the panels, where it cannot hide any data.

use anyhow::Result;

use super::Look;
use super::canvas::{Anchor, Canvas, Pen};
use super::lettering::{LETTERS, LINE, text_width, wrapped};
use crate::base::vector::largest;

const SAMPLE: f64 = 90.0;
const BETWEEN_ROWS: f64 = 10.0;

struct Entry {
    lines: Vec<String>,
    pen: Pen,
}

impl Entry {
    fn width(&self) -> f64 {
        SAMPLE + 56.0 + largest(self.lines.iter().map(|line| text_width(line, LETTERS)))
    }
}

pub(super) struct Legend(Vec<Vec<Entry>>);

fn height_of(row: &[Entry]) -> f64 {
    BETWEEN_ROWS + LINE * largest(row.iter().map(|entry| entry.lines.len() as f64))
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
        let mut rows: Vec<Vec<Entry>> = Vec::new();
        for (label, pen) in entries {
            let entry = Entry { lines: wrapped(label.as_ref(), look.width() - 2.0 * SAMPLE), pen };
            let has_room = |row: &[Entry]| {
                row.iter().chain([&entry]).map(Entry::width).sum::<f64>() < look.width() - 20.0
            };
            match rows.last_mut() {
                Some(row) if has_room(row) => row.push(entry),
                _ => rows.push(vec![entry]),
            }
        }
        Self(rows)
    }

    /// Where the panels can begin.
    pub(super) fn bottom(&self) -> f64 {
        40.0 + self.0.iter().map(|row| height_of(row)).sum::<f64>()
    }

    pub(super) fn draw(&self, canvas: &Canvas) -> Result<()> {
        let mut y = 48.0;
        for row in &self.0 {
            let mut x =
                (canvas.look.width() + 44.0 - row.iter().map(Entry::width).sum::<f64>()) / 2.0;
            for entry in row {
                canvas.line(&[[x, y], [x + SAMPLE, y]], Pen { marker: None, ..entry.pen })?;
                canvas.line(&[[x + SAMPLE / 2.0, y]], entry.pen)?;
                canvas.lines(&entry.lines, [x + SAMPLE + 14.0, y], Anchor::Left)?;
                x += entry.width();
            }
            y += height_of(row);
        }
        Ok(())
    }
}
