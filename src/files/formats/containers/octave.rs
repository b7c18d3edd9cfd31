//! Octave's text format: each variable is some `# key: value` lines above its numbers.

use anyhow::{Context, Result};

use super::FLAGS;
use super::variables::{self, Variable};
use crate::base::text::Numbers;
use crate::base::wording::quoted;
use crate::files::formats::matrices::array::Array;
use crate::files::formats::matrices::number;
use crate::files::formats::matrices::values::{Values, damaged};
use crate::files::formats::{Builder, Format, ReadOptions, Reader, Text};

pub(crate) const FORMAT: Format =
    Format { name: "octave", flags: FLAGS, reader: Reader::Text(is_it, read) };

pub(super) fn is_it(text: &Text) -> bool {
    let has = |start| text.lines().take(4).any(|line| line.starts_with(start));
    has("# name: ") && has("# type: ")
}

fn read(text: &str, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    variables::read(&variables_of(text)?, options, builder)
}

pub(super) fn variables_of(text: &str) -> Result<Vec<Variable>> {
    let mut variables = Vec::new();
    for block in text.split("# name: ").skip(1) {
        let (name, rest) = block.split_once('\n').unwrap_or((block, ""));
        let held = array(rest).with_context(|| quoted(name))?;
        variables.push(Variable::new(name.trim(), held));
    }
    Ok(variables)
}

/// The array below a variable's name, or what it is instead.
fn array(block: &str) -> Result<Result<Array, String>> {
    let key = |name: &str| block.lines().find_map(|line| line.strip_prefix(name)).map(str::trim);
    let count = |name| key(name).and_then(|text| text.parse::<usize>().ok());
    let kind = key("# type:").unwrap_or_default();
    let shape = match (kind, count("# rows:"), count("# columns:")) {
        ("matrix" | "sparse matrix" | "sparse bool matrix", Some(rows), Some(columns)) => {
            [rows, columns]
        }
        _ => return Ok(Err(format!("of the type {}, which `save -v7` can pass on", quoted(kind)))),
    };
    let data = block.lines().filter(|line| !line.starts_with('#'));
    let cells = data.flat_map(str::split_whitespace).map(|cell| number(cell, Numbers::Unknown));
    let values = Values::from_floats(cells.collect::<Result<Vec<f64>>>()?);
    let stored = count("# nnz:");
    if values.len()
        != stored.map_or(shape[0].saturating_mul(shape[1]), |count| count.saturating_mul(3))
    {
        return Err(damaged("it has another size than it declares"));
    }
    let Some(stored) = stored else { return Array::dense(shape, values, false).map(Ok) };
    // Rows of `row column value`, from 1.
    let entry = |place: usize| {
        let ends = [values.whole(3 * place)?, values.whole(3 * place + 1)?];
        Ok((ends.map(|index| index.wrapping_sub(1)), values.get(3 * place + 2)))
    };
    Array::sparse(shape, stored, (0..stored).map(entry)).map(Ok)
}
