//! Network files. Each format has a module that says how to tell it and how to read it, and one
//! line in [`FORMATS`]. The builder gives them all the same meaning.

mod adjacency;
mod arrays;
mod columns;
mod declared;
mod delivery;
mod dimacs;
mod edge_list;
mod ends;
mod excel;
pub(crate) mod export;
mod foreign;
mod gexf;
mod gml;
mod graphml;
mod listing;
mod market;
mod matlab;
mod matpower;
mod matrix;
mod matrix_shape;
mod metis;
mod mixing;
mod node_link;
mod node_values;
mod numpy;
mod pajek;
mod positions;
mod preamble;
mod sif;
mod signs;
pub(crate) mod source;
#[cfg(test)]
mod tests;
mod tgf;
mod tntp;
mod weight;
mod weight_place;
mod xml;
mod zipped;

use anyhow::Result;

use crate::error::{bad_input, refuse};
use crate::graph::{Builder, Draft, Reading};
use crate::text::{self, Input, Table};
pub(crate) use node_values::node_values;
use weight::WeightChoice;

/// The deepest nesting of GML lists, XML elements and MATLAB structs.
const DEPTH_LIMIT: usize = 100;

/// In the order in which they are tried: those with the surest marks first.
const FORMATS: &[Format] = &[
    numpy::NPY,
    numpy::NPZ,
    matlab::FORMAT,
    excel::FORMAT,
    market::FORMAT,
    gexf::FORMAT,
    graphml::FORMAT,
    pajek::FORMAT,
    gml::FORMAT,
    node_link::FORMAT,
    matpower::FORMAT,
    dimacs::FORMAT,
    tntp::FORMAT,
    tgf::FORMAT,
    metis::FORMAT,
    positions::FORMAT,
    sif::FORMAT,
    adjacency::FORMAT,
    matrix::FORMAT,
    edge_list::FORMAT,
];

/// The values of `--format`.
pub(crate) const NAMES: [&str; FORMATS.len()] = {
    let (mut names, mut index) = ([""; FORMATS.len()], 0);
    while index < names.len() {
        names[index] = FORMATS[index].name;
        index += 1;
    }
    names
};

struct Format {
    name: &'static str,
    /// Which of `--weight-column`, `--ends`, `--variable` and `--radius` it heeds.
    flags: &'static [&'static str],
    reader: Reader,
}

/// What a format looks at, with the test that tells it and the function that reads it.
enum Reader {
    Bytes(fn(&[u8]) -> bool, fn(&[u8], &ReadOptions, &mut Builder) -> Result<()>),
    Text(fn(&Text) -> bool, fn(&str, &ReadOptions, &mut Builder) -> Result<()>),
    /// The test may note a second reading that it passed over, or refuse to choose.
    Table(
        fn(&Table, &ReadOptions, &mut Builder) -> Result<bool>,
        fn(&Table, &ReadOptions, &mut Builder) -> Result<()>,
    ),
}

/// The flags of a file that holds arrays or sheets, each of which is read as a table.
const CONTAINER_FLAGS: &[&str] = &["--weight-column", "--ends", "--variable", "--radius"];

/// A text file, as its format is told.
struct Text<'a> {
    whole: &'a str,
    /// In lower case. It decides only where the content cannot.
    extension: &'a str,
}

impl<'a> Text<'a> {
    /// The first lines that are not blank, trimmed.
    fn lines(&self) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        self.whole.lines().map(str::trim).filter(|line| !line.is_empty()).take(10_000)
    }

    /// Those of them that are no comment.
    fn content(&self) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        self.lines().filter(|line| !line.starts_with(['#', '%']))
    }

    fn first(&self) -> &'a str {
        self.content().next().unwrap_or_default()
    }

    fn opening(&self) -> &'a str {
        &self.whole[..self.whole.floor_char_boundary(1 << 16)]
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct ReadOptions {
    /// One of [`NAMES`].
    pub format: Option<String>,
    /// Whether the first row of a table names its columns.
    pub header: Option<bool>,
    /// The columns of an edge's two ends, each by name or by number from 1.
    pub ends: Option<[String; 2]>,
    /// The name of a column or attribute, or a column's number from 1.
    pub weight_column: Option<String>,
    /// A column that is never the weight.
    pub delivery_column: Option<String>,
    /// Whether `weight_column` holds the chances of delivery.
    pub reads_chances: bool,
    /// The array or sheet to read.
    pub variable: Option<String>,
    pub unweighted: bool,
    /// Whether the file holds resistances, whose reciprocals are the weights.
    pub reciprocal: bool,
    /// Whether the weights are the entries of a mixing matrix.
    pub is_mixing: bool,
    pub largest_component: bool,
    pub radius: Option<f64>,
    /// For the random generators.
    pub seed: Option<u64>,
}

impl ReadOptions {
    /// Whether the user named `format`; `None` if the content must tell.
    fn demands(&self, format: &Format) -> Option<bool> {
        self.format.as_deref().map(|name| name == format.name)
    }

    /// Refuses a flag that `format` would pass over in silence.
    fn ensure_heeded(&self, format: &Format) -> Result<()> {
        for (flag, is_given, purpose) in [
            ("--weight-column", self.weight_column.is_some(), "a file with columns to choose from"),
            ("--ends", self.ends.is_some(), "a table of edges"),
            ("--variable", self.variable.is_some(), "a file of arrays or sheets"),
            ("--radius", self.radius.is_some(), "a table of positions"),
        ] {
            if is_given && !format.flags.contains(&flag) {
                refuse!("{flag} applies to {purpose}, and this is {}; leave it out", format.name);
            }
        }
        Ok(())
    }
}

fn read(input: &Input, options: &ReadOptions) -> Result<(Draft, Reading)> {
    let mut builder = Builder::default();
    builder.has_delivery = options.delivery_column.is_some();
    builder.reading.listing = options.reads_chances.then(Default::default);
    let format = read_bytes(&input.unpacked()?, &input.extension(), options, &mut builder)?;
    builder.reading.format = Some(format.into());
    builder.reading.is_revised |=
        !["edge-list", "matrix", "mtx", "gml", "graphml", "pajek", "positions"].contains(&format);
    weight::finish(options, &mut builder)?;
    if options.is_mixing && builder.reading.listing.is_none() {
        mixing::check(&mut builder);
    }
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
        let is_demanded = options.demands(format) == Some(true);
        if is_it(bytes) || is_demanded {
            // Another --format says how to read the array or the sheet inside.
            let inner = options.format.clone().filter(|_| !is_demanded);
            let options = ReadOptions { format: inner, ..options.clone() };
            return read(bytes, &options, builder).map(|()| format.name);
        }
    }
    let whole = text::decode(bytes, &mut builder.reading.notices)?;
    let text = Text { whole: &whole, extension };
    if options.format.is_none() {
        foreign::refuse_by_name(&text)?;
    }
    for format in FORMATS {
        let Reader::Text(is_it, read) = format.reader else { continue };
        if options.demands(format).unwrap_or_else(|| is_it(&text)) {
            options.ensure_heeded(format)?;
            return read(&whole, options, builder).map(|()| format.name);
        }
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
    let has_chances = options.reads_chances || options.delivery_column.is_some();
    let joined = has_chances.then(|| delivery::with_percent_signs_joined(text));
    let table = Table::new(joined.as_deref().unwrap_or(text))?.with_extension(extension);
    if table.sample.is_empty() {
        refuse!("the file holds no rows of data; give one with an edge on each line");
    }
    let has_header = table.sample[0].get(0).is_empty() || ends::header_names_ends(&table).is_some();
    if options.format.is_none() && options.ends.is_none() && !has_header {
        foreign::refuse_brackets(&table)?;
    }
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

/// The columns with the edges' ends, in a table whose first row is its header.
#[cfg(feature = "python")]
pub(crate) fn end_columns(text: &str, ends: Option<[String; 2]>) -> Result<[usize; 2]> {
    let (table, options) =
        (Table::new(text)?, ReadOptions { ends, header: Some(true), ..ReadOptions::default() });
    if table.sample.len() < 2 {
        refuse!("the table has no rows; give one with an edge in each row");
    }
    let top = columns::Top::find(&table, options.header, |_, _| true, &mut Vec::new());
    Ok(ends::choose(&table, &top, &options, &mut Builder::default())?.0)
}
