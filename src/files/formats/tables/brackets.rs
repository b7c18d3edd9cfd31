//! Rows in brackets, as Python prints a list of lists and NumPy an array: `[[0 1]\n [1 0]]`. Or one
//! matrix as MATLAB writes it: `A = [0 1; 1 0];`.

use anyhow::Result;

use super::matlab_code::{code, literal};
use crate::base::error::refuse;
use crate::base::text::line_of;
use crate::files::formats::{Builder, Format, ReadOptions, Reader, Text, read_table};

pub(crate) const FORMAT: Format = Format {
    name: "brackets",
    flags: &["--weight-column", "--ends", "--radius"],
    reader: Reader::Text(is_it, read),
};

/// What follows the outer bracket, and the call around it, as in `array([`.
fn inside(text: &str) -> Option<&str> {
    let (call, rest) = text.split_once('[')?;
    let call = after_name(call);
    let is_call = call.ends_with('(') && !call.contains(char::is_whitespace);
    (call.is_empty() || is_call).then_some(rest)
}

/// `text` without an assignment such as `A =` at its start.
fn after_name(text: &str) -> &str {
    let is_name = |name: &str| {
        name.starts_with(char::is_alphabetic)
            && name.chars().all(|c| c.is_alphanumeric() || c == '_')
    };
    text.split_once('=')
        .filter(|(name, _)| is_name(name.trim()))
        .map_or(text, |(_, value)| value)
        .trim()
}

/// The rows of a text that is one MATLAB matrix and nothing else, as a table.
fn matlab_matrix(text: &str) -> Option<String> {
    let mut lines = code(text).filter(|(_, line)| !line.trim().is_empty());
    let (number, first) = lines.next()?;
    let start = after_name(first).strip_prefix('[')?;
    let lines = Vec::from_iter([(number, start)].into_iter().chain(lines));
    let is_closed_last = lines.last()?.1.trim_end().trim_end_matches(';').trim_end().ends_with(']');
    let brackets: usize =
        lines.iter().map(|(_, line)| line.matches(['[', ']', '{', '"', '\'']).count()).sum();
    let rows = literal(lines.into_iter()).filter(|_| is_closed_last && brackets == 1)?;
    Some(rows.into_iter().map(|(_, cells)| cells.join(" ") + "\n").collect())
}

fn is_it(text: &Text) -> bool {
    if after_name(text.first()).starts_with('[') && matlab_matrix(text.whole).is_some() {
        return true;
    }
    let rows = inside(text.opening()).map(str::trim_start);
    rows.is_some_and(|rows| rows.starts_with('[') && !rows[1..].trim_start().starts_with('{'))
}

fn read(text: &str, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    if let Some(table) = matlab_matrix(text) {
        return read_table(&table, "", options, builder).map(drop);
    }
    let mut rest = inside(text).unwrap_or(text);
    let mut table = String::new();
    loop {
        rest = rest.trim_start_matches(|c: char| c.is_whitespace() || c == ',');
        let Some((row, after)) = rest.strip_prefix('[').and_then(|rest| rest.split_once(']'))
        else {
            break;
        };
        if row.contains(['[', '{']) || row.contains("...") {
            break;
        }
        // NumPy wraps a long row over several lines.
        table.extend(row.split('\n').flat_map(|part| [part, " "]));
        table.push('\n');
        rest = after;
    }
    if !rest.starts_with(']') || rest.contains('[') {
        refuse!(
            "line {}: this is no plain list of rows; it may be shortened with `...`, cut off, or \
             nested deeper. Save the array with numpy.save or numpy.savetxt",
            line_of(text, text.len() - rest.len())
        );
    }
    // Python quotes text with apostrophes.
    if !table.contains('"') {
        table = table.replace('\'', "\"");
    }
    read_table(&table, "", options, builder).map(drop)
}
