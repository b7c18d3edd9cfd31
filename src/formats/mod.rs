//! Network files: one module for each format, and one builder that gives them all the same meaning.

mod columns;
mod declared;
mod edge_list;
pub(crate) mod export;
mod gml;
mod graphml;
mod market;
mod matrix;
mod node_values;
mod pajek;
mod positions;
pub(crate) mod source;
#[cfg(test)]
mod tests;
mod weight;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::error::refuse;
use crate::graph::{Builder, Draft, Reading};
use crate::text::{Input, Table};

pub(crate) use node_values::node_values;
use weight::WeightChoice;

/// The deepest nesting of GML lists and XML elements.
const DEPTH_LIMIT: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Format {
    EdgeList,
    Matrix,
    Mtx,
    Gml,
    Graphml,
    Pajek,
    Positions,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct ReadOptions {
    pub format: Option<Format>,
    /// Whether the first row of a table names its columns.
    pub header: Option<bool>,
    /// The name of a column or attribute, or a column's number from 1.
    pub weight_column: Option<String>,
    pub unweighted: bool,
    pub largest_component: bool,
    pub radius: Option<f64>,
    /// For the random generators.
    pub seed: Option<u64>,
}

fn read(input: &Input, options: &ReadOptions) -> Result<(Draft, Reading)> {
    let mut builder = Builder::default();
    let text = input.text(&mut builder.reading.notices)?;
    let marked = options.format.or_else(|| marked_format(&text, &input.extension()));
    if options.radius.is_some() && marked.is_some_and(|format| format != Format::Positions) {
        refuse!(
            "--radius applies to a table of positions, and this file lists links; leave it out"
        );
    }
    let format = match marked {
        Some(Format::Gml) => gml::read(&text, options, &mut builder).map(|()| Format::Gml)?,
        Some(Format::Graphml) => {
            graphml::read(&text, options, &mut builder).map(|()| Format::Graphml)?
        }
        Some(Format::Mtx) => market::read(&text, options, &mut builder).map(|()| Format::Mtx)?,
        Some(Format::Pajek) => pajek::read(&text, options, &mut builder).map(|()| Format::Pajek)?,
        _ => read_table(&Table::new(&text)?, marked, options, &mut builder)?,
    };
    if options.weight_column.is_some()
        && !matches!(format, Format::EdgeList | Format::Gml | Format::Graphml)
    {
        refuse!("this format has no columns to choose from; leave --weight-column out");
    }
    builder.reading.format = serde_json::to_value(format)?.as_str().map(String::from);
    if options.unweighted {
        builder.forget_weights();
    }
    Ok(builder.finish())
}

/// Reads one of the three formats that are plain tables.
fn read_table(
    table: &Table,
    format: Option<Format>,
    options: &ReadOptions,
    builder: &mut Builder,
) -> Result<Format> {
    if table.sample.is_empty() {
        refuse!("the file holds no rows of data; give one with an edge on each line");
    }
    if format == Some(Format::Positions) || options.radius.is_some() {
        return positions::read(table, options, builder).map(|()| Format::Positions);
    }
    let shape = match format {
        Some(Format::EdgeList) => None,
        Some(_) => Some(matrix::Shape::demanded(table)?),
        None => matrix::Shape::detected(table, &mut builder.reading.notices)?,
    };
    match shape {
        Some(shape) => matrix::read(table, &shape, builder).map(|()| Format::Matrix),
        None => edge_list::read(table, options, builder).map(|()| Format::EdgeList),
    }
}

/// The format that the content announces, or failing that the extension.
fn marked_format(text: &str, extension: &str) -> Option<Format> {
    let lines = || text.lines().map(str::trim).filter(|line| !line.is_empty()).take(10_000);
    let content = || lines().filter(|line| !line.starts_with(['#', '%']));
    let first = content().next()?;
    let opening = &text[..text.floor_char_boundary(1 << 16)];
    if lines().take(5).any(market::is_banner) {
        Some(Format::Mtx)
    } else if first.starts_with("<?xml") || (first.starts_with('<') && opening.contains("graphml"))
    {
        Some(Format::Graphml)
    } else if content().take(5).any(pajek::is_opening) {
        Some(Format::Pajek)
    } else if gml::is_opening(opening) {
        Some(Format::Gml)
    } else {
        // A banner may be lost, but the other formats cannot lack their marks and still be read.
        (extension == "mtx" && first.split_whitespace().all(crate::text::is_number))
            .then_some(Format::Mtx)
    }
}
