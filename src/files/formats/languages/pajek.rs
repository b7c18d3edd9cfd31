//! Pajek's `.net` and `.paj` files.

use std::borrow::Cow;

use anyhow::Result;

use crate::base::error::refuse;
use crate::base::text::{Numbers, at_line, words};
use crate::base::wording::quoted;
use crate::files::formats::matrices::add_entry;
use crate::files::formats::{Builder, Format, ReadOptions, Text};
use crate::network::graph::reading::Direction;

pub(crate) const FORMAT: Format =
    Format { name: "pajek", flags: &[], reader: crate::files::formats::Reader::Text(is_it, read) };

fn is_it(text: &Text) -> bool {
    text.content().take(5).any(is_opening)
}

fn is_opening(line: &str) -> bool {
    let keyword = line.split_whitespace().next().unwrap_or_default().to_lowercase();
    matches!(keyword.as_str(), "*vertices" | "*network")
}

#[derive(Clone, Copy, PartialEq)]
enum Section {
    Preamble,
    Vertices,
    /// `from to [weight]`
    Pairs,
    /// `from to to …`
    Lists,
    /// The number of entries read so far.
    Matrix(usize),
    /// A project's partitions and vectors, which follow its network.
    Appendix,
}

struct Reader<'a> {
    builder: &'a mut Builder,
    options: &'a ReadOptions,
    section: Section,
    in_arcs: bool,
    /// In a two-mode network, the number of nodes of the first kind.
    first_mode: Option<usize>,
    /// The first word that stood alone where a weight could.
    edge_label: Option<String>,
}

fn read(text: &str, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    builder.direction = Direction::Undirected;
    let mut reader = Reader {
        builder,
        options,
        section: Section::Preamble,
        in_arcs: false,
        first_mode: None,
        edge_label: None,
    };
    let (mut fields, mut last) = (Vec::new(), 1);
    for (number, line) in (1..).zip(text.lines().map(str::trim)) {
        if line.is_empty() || line.starts_with(['%', '#']) {
            continue;
        }
        let outcome = if line.starts_with('*') {
            reader.open_section(line)
        } else if matches!(reader.section, Section::Preamble | Section::Appendix) {
            reader.builder.pass_over("lines outside the sections of vertices, edges and arcs");
            Ok(())
        } else {
            fields.clear();
            words(line, &mut fields).and_then(|()| reader.read_row(&fields))
        };
        at_line(number, outcome)?;
        last = number;
    }
    if let Some(label) = &reader.edge_label {
        reader
            .builder
            .notice(format!("every weight is 1; the edges carry words such as {}", quoted(label)));
    }
    at_line(last, reader.close_section())
}

impl Reader<'_> {
    fn open_section(&mut self, line: &str) -> Result<()> {
        self.close_section()?;
        let mut words = line.split_whitespace();
        let keyword = words.next().unwrap_or_default().to_lowercase();
        let declared = self.builder.node_count() > 0;
        if words.clone().next().is_some_and(|word| word.starts_with(':')) {
            self.builder.pass_over("the names of relations, whose links were all taken");
        }
        self.in_arcs = keyword.starts_with("*arcs");
        self.section = match keyword.as_str() {
            "*network" if declared => refuse!("a second network begins; save each in its own file"),
            "*network" | "*description" => Section::Preamble,
            "*partition" | "*vector" | "*permutation" | "*cluster" | "*hierarchy" => {
                Section::Appendix
            }
            "*vertices" if self.section == Section::Appendix => Section::Appendix,
            "*vertices" if declared => refuse!("a second *Vertices line; keep one network"),
            "*vertices" => {
                let Some(Ok(count)) = words.next().map(str::parse) else {
                    refuse!("*Vertices needs the number of nodes, as in `*Vertices 10`");
                };
                self.builder.numbered_nodes(count)?;
                self.first_mode = words.next().and_then(|n| n.parse().ok()).filter(|&n| n < count);
                Section::Vertices
            }
            "*edges" | "*arcs" | "*edgeslist" | "*arcslist" | "*matrix" if !declared => {
                refuse!("{} stands before *Vertices; move it down", quoted(&keyword))
            }
            // Such as Orange's `*Date`.
            _ if !declared => Section::Preamble,
            "*edges" | "*arcs" => Section::Pairs,
            "*edgeslist" | "*arcslist" => Section::Lists,
            "*matrix" => Section::Matrix(0),
            _ => {
                refuse!("{} is no section of Pajek; use *Edges, *Arcs or *Matrix", quoted(&keyword))
            }
        };
        Ok(())
    }

    /// The rows and columns of a `*Matrix`, and the node of its first column.
    fn matrix_shape(&self) -> (usize, usize, usize) {
        let nodes = self.builder.node_count();
        self.first_mode.map_or((nodes, nodes, 0), |first| (first, nodes - first, first))
    }

    fn close_section(&self) -> Result<()> {
        let (rows, columns, _) = self.matrix_shape();
        match self.section {
            Section::Matrix(read) if read != rows * columns => {
                refuse!("the *Matrix has {read} entries and needs {rows}×{columns}; mend it")
            }
            _ => Ok(()),
        }
    }

    fn read_row(&mut self, fields: &[Cow<str>]) -> Result<()> {
        let field = |index: usize| fields.get(index).map_or("", |field| field);
        if self.in_arcs {
            self.builder.direction = Direction::Directed;
        }
        match self.section {
            Section::Vertices => self.builder.label(self.builder.numbered(field(0))?, field(1)),
            Section::Pairs => {
                let ends = [self.builder.numbered(field(0))?, self.builder.numbered(field(1))?];
                // Drawing options such as `c Blue` may follow the ends directly.
                let is_word =
                    field(2).starts_with(char::is_alphabetic) && field(2).parse::<f64>().is_err();
                let given = !self.options.ignores_weights() && !field(2).is_empty() && !is_word;
                if is_word && fields.len() == 3 && !self.options.ignores_weights() {
                    self.edge_label.get_or_insert_with(|| field(2).into());
                }
                let weight = given.then(|| Numbers::Unknown.parse(field(2))).transpose()?;
                let column = &mut self.builder.reading.weight_column;
                if given {
                    column.get_or_insert_with(|| "column 3".into());
                }
                if let (Some(label), Some(_)) = (&self.edge_label, column) {
                    refuse!(
                        "some edges have a weight and others a word, such as {}; give each a number, or use --unweighted",
                        quoted(label)
                    );
                }
                self.builder.link(ends, weight)?;
            }
            Section::Lists => {
                let from = self.builder.numbered(field(0))?;
                for other in &fields[1..] {
                    self.builder.link([from, self.builder.numbered(other)?], None)?;
                }
            }
            Section::Matrix(read) => {
                let (rows, columns, offset) = self.matrix_shape();
                if offset == 0 {
                    self.builder.direction = Direction::FullMatrix;
                }
                self.builder.reading.weight_column = Some("matrix entries".into());
                self.section = Section::Matrix(read + fields.len());
                if read + fields.len() > rows * columns {
                    return self.close_section();
                }
                for (index, field) in (read..).zip(fields) {
                    let ends = [index / columns, offset + index % columns].map(|node| node as u32);
                    add_entry(ends, Numbers::Unknown.parse(field)?, self.options, self.builder)?;
                }
            }
            Section::Preamble | Section::Appendix => {}
        }
        Ok(())
    }
}
