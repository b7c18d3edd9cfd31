//! Excel's `.xlsx`. A sheet is read as the same table would be in a CSV file.

use std::io::Cursor;

use anyhow::{Context, Result};
use calamine::{DataRef, Reader as _, Xlsx};

use super::zipped::{self, damaged};
use super::{Builder, CONTAINER_FLAGS, Format, ReadOptions, Reader};
use crate::error::refuse;
use crate::text::ensure_unpacked_size;
use crate::wording::{listed, lossless, quoted};

pub(super) const FORMAT: Format = Format {
    name: "xlsx",
    flags: CONTAINER_FLAGS,
    reader: Reader::Bytes(|bytes| zipped::has_member(bytes, "xl/workbook.xml"), read),
};

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

fn read(bytes: &[u8], options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    zipped::open(bytes)?;
    let mut workbook = Workbook::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut names = workbook.sheet_names();
    let all = listed(names.iter().map(|name| quoted(name)), 12);
    if let Some(wanted) = &options.variable {
        names.retain(|name| name.to_lowercase() == wanted.to_lowercase());
        if names.is_empty() {
            refuse!("there is no sheet {}; the workbook has {all}", quoted(wanted));
        }
    }
    // A sheet is plausible if it reads as a network.
    let options = ReadOptions { variable: None, ..options.clone() };
    let (mut networks, mut faults) = (Vec::new(), Vec::new());
    for name in &names {
        let mut own = Builder::default();
        let outcome = as_csv(&mut workbook, name, names.len() == 1).and_then(|text| {
            text.map(|text| super::read_table(&text, "", &options, &mut own)).transpose()
        });
        match outcome.with_context(|| format!("sheet {}", quoted(name))) {
            Ok(Some(_)) => networks.push((name, own)),
            Ok(None) => {}
            Err(fault) => faults.push(format!("{fault:#}")),
        }
    }
    if networks.len() > 1 {
        let sheets = listed(networks.iter().map(|(name, _)| quoted(name)), 12);
        refuse!("several sheets could be the network: {sheets}; choose one with --variable NAME");
    }
    match networks.pop() {
        Some((name, own)) => {
            *builder = own;
            if !faults.is_empty() {
                builder.notice(format!(
                    "took the sheet {} of {all} (--variable takes another)",
                    quoted(name)
                ));
            }
            Ok(())
        }
        None if faults.is_empty() => refuse!("the workbook is empty; put the edges on a sheet"),
        None => refuse!("{}", faults[..faults.len().min(5)].join("\n")),
    }
}

/// The sheet as CSV with a line for each row; `None` if it has no cells.
fn as_csv(workbook: &mut Workbook, name: &str, is_alone: bool) -> Result<Option<String>> {
    // A sheet that is a chart has no cells.
    let Ok(mut reader) = workbook.worksheet_cells_reader(name) else { return Ok(None) };
    let (mut cells, mut size) = (Vec::new(), 0);
    while let Some(cell) = reader.next_cell().map_err(damaged)? {
        let (row, column) = cell.get_position();
        let text = match cell.get_value() {
            DataRef::Empty => continue,
            DataRef::Float(value) => lossless(*value),
            DataRef::Int(value) => value.to_string(),
            DataRef::Bool(value) => value.to_string(),
            DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
                text.clone()
            }
            DataRef::SharedString(text) => (*text).into(),
            DataRef::DateTime(time) => format!("date {}", time.as_f64()),
            DataRef::Error(error) => error.to_string(),
        };
        size += text.len() as u64;
        ensure_unpacked_size(size)?;
        cells.push((row as usize, column as usize, text.replace(['\r', '\n'], " ")));
    }
    cells.sort_by_key(|&(row, column, _)| (row, column));
    let (Some(&(last, ..)), Some(width)) = (cells.last(), cells.iter().map(|cell| cell.1).max())
    else {
        return Ok(None);
    };
    ensure_unpacked_size((last as u64 + 1).saturating_mul(width as u64 + 1))?;

    let (mut text, mut line) = (String::new(), 0);
    for row in cells.chunk_by(|a, b| a.0 == b.0) {
        text += &"\n".repeat(row[0].0 - line);
        line = row[0].0;
        let mut place = 0;
        for (_, column, cell) in row {
            text += &",".repeat(column - place);
            place = *column;
            // A lone sheet of one column holds lines of text that were pasted into it.
            if (width > 0 || !is_alone)
                && cell.contains([',', ';', '"', '#', '%', '|', '{', '\t', ' '])
            {
                text += &format!("\"{}\"", cell.replace('"', "\"\""));
            } else {
                text += cell;
            }
        }
        text += &",".repeat(width - place);
    }
    Ok(Some(text))
}
