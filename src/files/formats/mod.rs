//! Network files. Each format has a file that says how to tell it and how to read it, and one line
//! in [`FORMATS`]. What the numbers mean is settled once for all of them, in `meaning/`.
//!
//! Every reader keeps one rule: what it does not understand, it refuses or reports.

mod containers;
mod foreign;
mod format;
mod languages;
mod matrices;
mod meaning;
mod network;
mod of_nodes;
mod options;
pub(crate) mod source;
mod tables;
#[cfg(test)]
mod tests;

use anyhow::Result;

use crate::base::backend::memory;
use crate::base::error::{bad_input, refuse};
use crate::base::text::{self, Input, Table};
use crate::network::graph::builder::ensure_counts;
use crate::network::graph::{Builder, Draft, EDGE_LIMIT, Reading};
use format::{Format, Reader, Text};
pub(crate) use languages::g2o;
pub(crate) use meaning::mixing::Fault;
pub use network::Network;
pub(crate) use of_nodes::covariance::covariance;
pub(crate) use of_nodes::leaders::leaders;
pub(crate) use of_nodes::node_names::{NodeNames, Nodes};
pub(crate) use of_nodes::node_values::{Unit, node_values};
pub use options::ReadOptions;
pub(crate) use tables::end_columns;

/// The deepest nesting of GML lists, XML elements, JSON values and MATLAB structs.
const DEPTH_LIMIT: usize = 100;

/// In the order in which they are tried: those with the surest marks first.
const FORMATS: &[Format] = &[
    containers::numpy::NPY,
    containers::numpy::NPZ,
    containers::matlab::FORMAT,
    containers::excel::FORMAT,
    containers::octave::FORMAT,
    matrices::market::FORMAT,
    languages::g2o::FORMAT,
    languages::gexf::FORMAT,
    languages::graphml::FORMAT,
    languages::pajek::FORMAT,
    languages::gml::FORMAT,
    tables::k7::FORMAT,
    tables::brackets::FORMAT,
    languages::node_link::FORMAT,
    languages::matpower::FORMAT,
    languages::dimacs::FORMAT,
    tables::tntp::FORMAT,
    languages::tgf::FORMAT,
    languages::metis::FORMAT,
    tables::positions::FORMAT,
    matrices::incidence::FORMAT,
    tables::sif::FORMAT,
    tables::adjacency::FORMAT,
    matrices::text::FORMAT,
    tables::edge_list::FORMAT,
];

/// The values of `--format`.
pub(crate) const NAMES: [&str; FORMATS.len()] = {
    let mut names = [""; FORMATS.len()];
    let mut index = 0;
    while index < names.len() {
        names[index] = FORMATS[index].name;
        index += 1;
    }
    names
};

/// The formats of the first release, whose run folders do not record their network.
const FIRST_FORMATS: [&str; 7] =
    ["edge-list", "matrix", "mtx", "gml", "graphml", "pajek", "positions"];

fn read(input: &Input, options: &ReadOptions) -> Result<(Draft, Reading)> {
    let mut builder = Builder::default();
    let format = read_bytes(&input.unpacked()?, &input.extension(), options, &mut builder)?;
    builder.reading.format = Some(format.into());
    builder.reading.is_revised |= !FIRST_FORMATS.contains(&format);
    meaning::settle(options, &mut builder)?;
    Ok(builder.finish())
}

/// Reads a whole file, and returns the name of its format.
fn read_bytes(
    bytes: &[u8],
    extension: &str,
    options: &ReadOptions,
    builder: &mut Builder,
) -> Result<&'static str> {
    for format in FORMATS {
        let Reader::Bytes(is_it, read) = format.reader else { continue };
        if options.demands(format) == Some(true) || is_it(bytes) {
            return read(bytes, &options.inside(format), builder).map(|()| format.name);
        }
    }
    let whole = text::decode(bytes, &mut builder.reading.notices)?;
    let text = Text { whole: &whole, extension };
    if options.format.is_none() {
        foreign::refuse_by_name(&text)?;
    }
    for format in FORMATS {
        let Reader::Text(is_it, read) = format.reader else { continue };
        let is_wanted = match options.demands(format) {
            Some(false) if format.holds_tables() => is_it(&text),
            Some(is_demanded) => is_demanded,
            None => is_it(&text),
        };
        if is_wanted {
            options.ensure_heeded(format)?;
            return read(&whole, &options.inside(format), builder).map(|()| format.name);
        }
    }
    if options.format.is_none() {
        foreign::refuse_script(&text)?;
    }
    read_table(&whole, extension, options, builder)
}

/// Reads one of the formats that are rows of fields, and returns its name.
fn read_table(
    text: &str,
    extension: &str,
    options: &ReadOptions,
    builder: &mut Builder,
) -> Result<&'static str> {
    let joined = options.delivery_column.is_some().then(|| tables::with_percent_signs_joined(text));
    let table = Table::new(joined.as_deref().unwrap_or(text))?.with_extension(extension);
    if table.sample.is_empty() {
        refuse!("the file holds no rows of data; give one with an edge on each line");
    }
    ensure_room_for(&table)?;
    foreign::refuse_strange_rows(&table, options)?;
    builder.reading.is_revised |= table.first_separator_misled;
    for format in FORMATS {
        let Reader::Table(is_it, read) = format.reader else { continue };
        let fits = match options.demands(format) {
            Some(is_demanded) => is_demanded,
            None if options.ends.is_some() => format.flags.contains(&"--ends"),
            None => is_it(&table, options, builder)?,
        };
        if fits {
            options.ensure_heeded(format)?;
            return read(&table, options, builder).map(|()| format.name);
        }
    }
    Err(bad_input!("--format names a kind of text file, and this is none; leave it out"))
}

/// Refuses a table past the limits before its rows are read.
fn ensure_room_for(table: &Table) -> Result<()> {
    const ALWAYS_FITS: usize = 1 << 24;
    if table.text.len() < ALWAYS_FITS {
        return Ok(());
    }
    let rows = table.row_count();
    if rows > EDGE_LIMIT + tables::TITLE_ROWS {
        refuse!("the file has {rows} rows, and the limit is {EDGE_LIMIT} edges; give a part of it");
    }
    memory::ensure_on_host(table.text.len() as f64, "this file", "give a part of it")?;
    ensure_counts(0, rows.min(EDGE_LIMIT))
}
