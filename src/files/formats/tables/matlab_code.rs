//! The matrices that a MATPOWER or PYPOWER case writes out in its code. No code is run.

use anyhow::Result;

use crate::base::error::refuse;
use crate::base::wording::quoted;
use crate::files::formats::Builder;

/// A row of a matrix, with its line or its number. A cell may be a formula.
pub(crate) type Row = (usize, Vec<String>);

const OPERATORS: [char; 5] = ['+', '-', '*', '/', '^'];

/// The numbered lines without their comments, `%{ … %}` among them.
pub(crate) fn code(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut depth = 0_usize;
    (1..).zip(text.lines()).filter_map(move |(number, line)| {
        match line.trim() {
            "%{" | "#{" => depth += 1,
            "%}" | "#}" => depth = depth.saturating_sub(1),
            _ => {}
        }
        (depth == 0).then(|| (number, line.split(['%', '#']).next().unwrap_or_default()))
    })
}

fn is_field(target: &str, name: &str) -> bool {
    target.trim().trim_end_matches(['"', '\'', ']']).rsplit(['.', '"', '\'']).next() == Some(name)
}

/// What follows `=`, if `line` assigns to the whole of the matrix `name`.
pub(crate) fn assigned<'a>(line: &'a str, name: &str) -> Option<&'a str> {
    let (target, value) = line.split_once('=')?;
    is_field(target, name).then_some(value)
}

/// Whether `line` assigns to a part of the matrix `name`, as in `mpc.branch(3, 11) = 0`.
fn changes_part(line: &str, name: &str) -> bool {
    let targets = line.split(';').filter_map(|statement| Some(statement.split_once('=')?.0));
    let marks = [format!(".{name}("), format!("\"{name}\"]["), format!("'{name}'][")];
    targets.into_iter().any(|target| marks.iter().any(|mark| target.contains(mark)))
}

/// Adds the cells in `part` to `cells`. Spaces around an operator or within brackets part none.
fn split_cells(part: &str, cells: &mut Vec<String>) {
    for word in part.split([' ', '\t', ',', ';', '[', ']']).filter(|word| !word.is_empty()) {
        let is_open = |cell: &String| cell.matches('(').count() > cell.matches(')').count();
        let continues = word.starts_with(['*', '/', '^']) || ["+", "-"].contains(&word);
        match cells.last_mut() {
            Some(last) if continues || last.ends_with(OPERATORS) || is_open(last) => *last += word,
            _ => cells.push(word.into()),
        }
    }
}

/// The rows up to the `]` that closes the matrix; `None` if none does.
pub(crate) fn literal<'a>(lines: impl Iterator<Item = (usize, &'a str)>) -> Option<Vec<Row>> {
    let mut rows = Vec::new();
    let mut cells = Vec::new();
    let mut depth = 1;
    for (number, line) in lines {
        let (line, goes_on) =
            line.split_once("...").map_or((line, false), |(line, _)| (line, true));
        for part in line.split_inclusive([';', ']']) {
            split_cells(part, &mut cells);
            if !cells.is_empty() && (!goes_on || part.ends_with([';', ']'])) {
                rows.push((number, std::mem::take(&mut cells)));
            }
            depth = depth + part.matches('[').count() - usize::from(part.ends_with(']'));
            if depth == 0 {
                return Some(rows);
            }
        }
    }
    None
}

/// The matrix `name` after all that is assigned to it.
pub(crate) fn matrix(text: &str, name: &str, builder: &mut Builder) -> Result<Option<Vec<Row>>> {
    let mut found: Option<Vec<Row>> = None;
    let mut lines = code(text);
    while let Some((number, line)) = lines.next() {
        if changes_part(line, name) {
            builder.notice(format!(
                "the code on line {number} that changes mpc.{name} was not run; savecase writes its \
                 result out"
            ));
        }
        let Some(value) = assigned(line, name) else { continue };
        let Some((_, start)) = value.split_once('[').filter(|(call, _)| !call.contains(name))
        else {
            refuse!(
                "line {number}: code computes {}; write the case out with savecase",
                quoted(name)
            );
        };
        let Some(rows) = literal([(number, start)].into_iter().chain(&mut lines)) else {
            refuse!(
                "line {number}: the matrix {} is never closed with `]`; fetch the file again",
                quoted(name)
            );
        };
        let mut whole = Vec::new();
        for row in rows {
            // As in `mpc.branch = [mpc.branch; …]`.
            match &row.1[..] {
                [cell] if is_field(cell, name) => whole.extend(found.take().unwrap_or_default()),
                _ => whole.push(row),
            }
        }
        if found.replace(whole).is_some() {
            builder.notice(format!("line {number} replaces the earlier mpc.{name}"));
        }
    }
    Ok(found)
}
