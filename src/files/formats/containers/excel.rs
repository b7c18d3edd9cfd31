//! Excel's `.xlsx`. A sheet is read as the same table would be in a CSV file.

use std::io::{Cursor, Read};

use anyhow::{Context, Result};
use calamine::Reader as _;

use super::FLAGS;
use super::sheet::{Cells, UNCOMPUTED, Workbook};
use super::zipped::{self, damaged};
use crate::base::error::refuse;
use crate::base::wording::{listed, quoted};
use crate::files::formats::languages::xml::{self, Step};
use crate::files::formats::{Builder, Format, ReadOptions, Reader, read_table};

const WORKBOOK: &str = "xl/workbook.xml";

pub(crate) const FORMAT: Format = Format {
    name: "xlsx",
    flags: FLAGS,
    reader: Reader::Bytes(|bytes| zipped::has_member(bytes, WORKBOOK), read),
};

/// A sheet that has cells, and what became of reading it.
struct Attempt {
    name: String,
    rows: usize,
    outcome: Result<Builder>,
}

fn read(bytes: &[u8], options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    let awaits_calculation = awaits_calculation(&mut zipped::open(bytes)?)?;
    let mut workbook = Workbook::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut names = workbook.sheet_names();
    let all = listed(names.iter().map(|name| quoted(name)), 12);
    if let Some(wanted) = &options.variable {
        names.retain(|name| name.to_lowercase() == wanted.to_lowercase());
        if names.is_empty() {
            refuse!("there is no sheet {}; the workbook has {all}", quoted(wanted));
        }
    }
    let is_alone = names.len() == 1;
    let mut attempts = Vec::new();
    for name in names {
        let title = format!("sheet {}", quoted(&name));
        let cells = Cells::read(&mut workbook, &name, awaits_calculation).context(title.clone())?;
        if cells.rows() > 0 {
            let outcome = read_sheet(&cells, is_alone, options).context(title);
            attempts.push(Attempt { name, rows: cells.rows(), outcome });
        }
    }
    let has_others = attempts.len() > 1;
    let (name, network) = choose(attempts)?;
    *builder = network;
    if has_others {
        builder.notice(format!(
            "took the sheet {} of {all} (--variable takes another)",
            quoted(&name)
        ));
    }
    Ok(())
}

/// Each sheet that has cells, with its name, as CSV.
pub(super) fn sheets_as_text(bytes: &[u8]) -> Result<Vec<(String, String)>> {
    let awaits_calculation = awaits_calculation(&mut zipped::open(bytes)?)?;
    let mut workbook = Workbook::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut sheets = Vec::new();
    for name in workbook.sheet_names() {
        let cells = Cells::read(&mut workbook, &name, awaits_calculation)?;
        if cells.rows() > 0 {
            sheets.push((name, cells.to_csv(true)?));
        }
    }
    Ok(sheets)
}

/// Whether the program that wrote the workbook left its formulas for Excel to compute.
fn awaits_calculation(archive: &mut zipped::Archive) -> Result<bool> {
    let mut text = String::new();
    archive.by_name(WORKBOOK).map_err(damaged)?.read_to_string(&mut text).map_err(damaged)?;
    let mut awaits = false;
    xml::walk(&text, |step| {
        if let Step::Enter(tag) = step {
            awaits |= matches!(tag.attribute("fullCalcOnLoad")?.as_deref(), Some("1" | "true"));
        }
        Ok(())
    })?;
    Ok(awaits)
}

fn read_sheet(cells: &Cells, is_alone: bool, options: &ReadOptions) -> Result<Builder> {
    const CAUSE: &str = "formulas were never computed, and so have no values; open the workbook \
                         in a spreadsheet and save it, or write numbers";
    let options = ReadOptions { variable: None, ..options.clone() };
    let mut builder = Builder::default();
    let outcome = read_table(&cells.to_csv(is_alone)?, "", &options, &mut builder);
    if cells.has_uncomputed_formulas() {
        if outcome.is_err() || builder.has(UNCOMPUTED) {
            refuse!("its {CAUSE} (--unweighted ignores weights)");
        }
        builder.notice(format!("some {CAUSE}"));
    }
    outcome.map(|_| builder)
}

/// The one sheet that reads as a network. A sheet that fails may be the one that is meant, so a
/// tiny one is not taken in its place.
fn choose(mut attempts: Vec<Attempt>) -> Result<(String, Builder)> {
    let is_tiny = |attempt: &Attempt| attempt.rows <= 2;
    if !attempts.iter().all(is_tiny) {
        attempts.retain(|attempt| !is_tiny(attempt));
    }
    let mut networks = Vec::new();
    let mut faults = Vec::new();
    for Attempt { name, outcome, .. } in attempts {
        match outcome {
            Ok(network) => networks.push((name, network)),
            Err(fault) => faults.push(format!("{fault:#}")),
        }
    }
    if networks.len() > 1 {
        let sheets = listed(networks.iter().map(|(name, _)| quoted(name)), 12);
        refuse!("several sheets could be the network: {sheets}; choose one with --variable NAME");
    }
    match networks.pop() {
        Some(found) => Ok(found),
        None if faults.is_empty() => refuse!("the workbook is empty; put the edges on a sheet"),
        None => refuse!("{}", faults[..faults.len().min(5)].join("\n")),
    }
}
