//! Tables that this program writes, as CSV that a spreadsheet cannot mistake for formulas.

use std::borrow::Cow;

use anyhow::{Context, Result, ensure};

/// A table with named columns.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Sheet {
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
    /// The columns that hold users' text. The others hold numbers, which may start with a sign.
    text_columns: usize,
}

/// A first cell, and the rows that start with it.
pub(crate) type Group<'a> = (&'a str, Vec<&'a [String]>);

impl Sheet {
    /// A sheet whose `texts` columns stand before its `numbers` columns.
    pub(crate) fn new(texts: &[&str], numbers: &[&str]) -> Self {
        let header = texts.iter().chain(numbers).map(|&name| name.into()).collect();
        Self { header, rows: Vec::new(), text_columns: texts.len() }
    }

    /// A number that is not finite leaves its cell empty.
    pub(crate) fn cell(number: f64) -> String {
        if number.is_finite() { crate::base::wording::lossless(number) } else { String::new() }
    }

    /// Adds a row.
    pub(crate) fn push(&mut self, texts: &[&str], numbers: &[f64]) {
        let texts = texts.iter().map(|&text| text.into());
        self.rows.push(texts.chain(numbers.iter().copied().map(Self::cell)).collect());
    }

    /// Adds a cell of text to the last row.
    pub(crate) fn append(&mut self, text: &str) {
        self.rows.last_mut().into_iter().for_each(|row| row.push(text.into()));
    }

    pub(crate) fn to_csv(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        write_row(&mut bytes, &self.header, usize::MAX);
        self.rows.iter().for_each(|row| write_row(&mut bytes, row, self.text_columns));
        bytes
    }

    pub(crate) fn from_csv(bytes: &[u8]) -> Result<Self> {
        let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(bytes);
        let mut rows = reader.records().map(|record| -> Result<Vec<String>> {
            Ok(record?.iter().map(|cell| unguarded(cell).into()).collect())
        });
        let header = rows.next().context("the file is empty")??;
        Ok(Self { header, rows: rows.collect::<Result<_>>()?, text_columns: 0 })
    }

    /// The rows grouped by their first cell, in order of appearance. Each has `width` cells or more.
    pub(crate) fn groups(&self, width: usize) -> Result<Vec<Group<'_>>> {
        ensure!(self.header.len() >= width, "{width} columns are needed");
        let mut groups = indexmap::IndexMap::<&str, Vec<&[String]>>::new();
        for row in &self.rows {
            groups.entry(&row[0]).or_default().push(row);
        }
        Ok(groups.into_iter().collect())
    }
}

/// The `csv` crate cannot quote single cells at will, and a name such as `#a` or `b;c` must be
/// quoted to be read back whatever the reader takes for a comment or a separator.
fn write_row(bytes: &mut Vec<u8>, cells: &[String], text_columns: usize) {
    for (column, cell) in cells.iter().enumerate() {
        if column > 0 {
            bytes.push(b',');
        }
        let cell: Cow<str> = match column < text_columns && is_formula(cell) {
            true => format!("'{cell}").into(),
            false => cell.into(),
        };
        if cell.contains([',', ';', '"', '#', '%', '{', '\t', '\n', '\r']) {
            bytes.extend(format!("\"{}\"", cell.replace('"', "\"\"")).bytes());
        } else {
            bytes.extend(cell.bytes());
        }
    }
    bytes.push(b'\n');
}

/// Looks through apostrophes, so that guarding can be undone for every name.
fn is_formula(cell: &str) -> bool {
    cell.trim_start_matches('\'').starts_with(['=', '+', '-', '@'])
}

/// `cell` without the apostrophe that kept it from being a formula.
pub(crate) fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| is_formula(rest)).unwrap_or(cell)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_guarded_and_numbers_are_not() {
        let mut sheet = Sheet::new(&["a", "b", "c"], &["x", "y"]);
        sheet.push(&["=1+1", "'-x", "#\"q\""], &[-2.5, f64::NAN]);
        let csv = sheet.to_csv();
        assert_eq!(csv, b"a,b,c,x,y\n'=1+1,''-x,\"#\"\"q\"\"\",-2.5,\n");
        assert_eq!(Sheet::from_csv(&csv).unwrap().rows, sheet.rows);
    }
}
