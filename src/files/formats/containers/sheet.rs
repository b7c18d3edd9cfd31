//! The cells of one sheet of a workbook, and the same as CSV.

use std::collections::BTreeMap;
use std::io::Cursor;

use anyhow::Result;
use calamine::{DataRef, Xlsx};

use super::zipped::damaged;
use crate::base::text::{ensure_unpacked_size, id_text, is_number};

pub(super) type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// Stands in the place of a formula that has no value.
pub(super) const UNCOMPUTED: &str = "(formula)";

/// The text of each filled cell, by its row and its column.
#[derive(Default)]
pub(super) struct Cells(BTreeMap<(u32, u32), String>);

fn text_of(value: &DataRef) -> String {
    match value {
        DataRef::Empty => String::new(),
        DataRef::Float(value) => id_text(*value),
        DataRef::Int(value) => value.to_string(),
        DataRef::Bool(value) => value.to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        DataRef::SharedString(text) => (*text).into(),
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{milli:03}")
        }
        DataRef::Error(error) => error.to_string(),
    }
}

impl Cells {
    pub(super) fn read(
        workbook: &mut Workbook,
        name: &str,
        awaits_calculation: bool,
    ) -> Result<Self> {
        let mut cells = Self::default();
        // A sheet that is a chart has no cells.
        let Ok(mut reader) = workbook.worksheet_cells_reader(name) else { return Ok(cells) };
        let mut size = 0;
        while let Some(cell) = reader.next_cell_with_formula().map_err(damaged)? {
            let mut text = text_of(&cell.value);
            // Libraries that write workbooks store no value for a formula, or 0.
            if cell.formula.is_some() && awaits_calculation && ["", "0"].contains(&text.as_str()) {
                text = UNCOMPUTED.into();
            }
            size += 32 + text.len() as u64;
            ensure_unpacked_size(size)?;
            if !text.is_empty() {
                cells.0.insert(cell.pos, text.replace(['\r', '\n'], " "));
            }
        }
        drop(reader);
        for area in workbook.merge_cells_by_sheet_name(name).map_err(damaged)? {
            size += 32 * area.len();
            ensure_unpacked_size(size)?;
            cells.spread(area.start, area.end);
        }
        Ok(cells)
    }

    /// Gives all of a merged area its value. Text that is merged sideways is a title, and stays one cell.
    fn spread(&mut self, first: (u32, u32), last: (u32, u32)) {
        let Some(text) = self.0.get(&first).cloned() else { return };
        let last_column = if is_number(&text) { last.1 } else { first.1 };
        for row in first.0..=last.0 {
            self.0.extend((first.1..=last_column).map(|column| ((row, column), text.clone())));
        }
    }

    pub(super) fn rows(&self) -> usize {
        let mut rows: Vec<u32> = self.0.keys().map(|place| place.0).collect();
        rows.dedup();
        rows.len()
    }

    pub(super) fn has_uncomputed_formulas(&self) -> bool {
        self.0.values().any(|text| text == UNCOMPUTED)
    }

    /// With a line for each row. A lone sheet of one column holds lines that were pasted into it.
    pub(super) fn to_csv(&self, is_alone: bool) -> Result<String> {
        let last_row = self.0.keys().map(|place| place.0).max().unwrap_or(0);
        let last_column = self.0.keys().map(|place| place.1).max().unwrap_or(0);
        ensure_unpacked_size((u64::from(last_row) + 1) * (u64::from(last_column) + 1))?;
        let is_pasted = is_alone && last_column == 0;
        let mut text = String::new();
        for row in 0..=last_row {
            let mut place = 0;
            for (&(_, column), cell) in self.0.range((row, 0)..=(row, last_column)) {
                text += &",".repeat((column - place) as usize);
                place = column;
                if !is_pasted && cell.contains([',', ';', '"', '#', '%', '|', '{', '\t', ' ']) {
                    text += &format!("\"{}\"", cell.replace('"', "\"\""));
                } else {
                    text += cell;
                }
            }
            text += &",".repeat((last_column - place) as usize);
            text.push('\n');
        }
        Ok(text)
    }
}
