//! GEXF, Gephi's format. Nested nodes are flattened, and times are ignored.

use anyhow::Result;
use quick_xml::events::{BytesStart, Event};

use super::declared::Declarations;
use super::xml::{self, attribute, malformed, number, required};
use super::{Builder, DEPTH_LIMIT, Format, ReadOptions, Reader, WeightChoice};
use crate::error::refuse;
use crate::graph::Ends;
use crate::graph::builder::Direction;

pub(super) const FORMAT: Format = Format {
    name: "gexf",
    flags: &["--weight-column"],
    reader: Reader::Text(|text| xml::root(text).is_some_and(|root| root == "gexf"), read),
};

/// A declared attribute of edges.
struct Column {
    id: String,
    title: String,
    default: Option<String>,
}

struct Document<'a> {
    builder: &'a mut Builder,
    choice: WeightChoice<'a>,
    declarations: Declarations,
    /// Whether the attributes that are being declared are those of edges.
    declares_for_edges: bool,
    columns: Vec<Column>,
    /// The edge that is open, with its weight so far.
    edge: Option<(Ends, Option<f64>)>,
    has_weights: bool,
}

fn read(text: &str, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    builder.direction = Direction::Undirected;
    let mut document = Document {
        builder,
        choice: WeightChoice::new(options),
        declarations: Declarations::default(),
        declares_for_edges: false,
        columns: Vec::new(),
        edge: None,
        has_weights: false,
    };
    // The choice must stand before the first edge, which may lack the built-in weight.
    if text.contains(" weight=") {
        document.choice.offer("weight");
    }
    xml::parse(text, |reader| document.read(reader))?;
    if document.has_weights || document.choice.chosen() != Some("weight") {
        document.choice.conclude(document.builder)?;
    }
    document.declarations.ensure_complete(text, document.builder)
}

impl Document<'_> {
    fn read(&mut self, reader: &mut quick_xml::Reader<&[u8]>) -> Result<()> {
        let (mut depth, mut in_default) = (0, false);
        loop {
            let offset = reader.buffer_position() as usize;
            match reader.read_event().map_err(malformed)? {
                Event::Start(_) if depth >= DEPTH_LIMIT => {
                    refuse!(
                        "elements are nested deeper than the limit of {DEPTH_LIMIT}; flatten them"
                    )
                }
                Event::Start(tag) => {
                    depth += 1;
                    in_default = self.declares_for_edges && tag.local_name().as_ref() == "default";
                    self.enter(&tag, offset)?;
                }
                Event::Empty(tag) => {
                    self.enter(&tag, offset)?;
                    self.leave(tag.local_name().as_ref())?;
                }
                Event::End(tag) => {
                    (depth, in_default) = (depth.saturating_sub(1), false);
                    self.leave(tag.local_name().as_ref())?;
                }
                Event::Text(text) if in_default => {
                    if let Some(column) = self.columns.last_mut() {
                        column.default = Some(text.trim().into());
                    }
                }
                Event::Eof if depth == 0 => return Ok(()),
                Event::Eof => refuse!("the file ends before </gexf>; fetch it again"),
                _ => {}
            }
        }
    }

    fn weight_column(&self) -> Option<&Column> {
        self.columns.iter().find(|column| Some(column.title.as_str()) == self.choice.chosen())
    }

    fn enter(&mut self, tag: &BytesStart, offset: usize) -> Result<()> {
        match tag.local_name().as_ref() {
            "graph" if attribute(tag, "defaultedgetype")?.as_deref() == Some("directed") => {
                self.builder.direction = Direction::Directed;
            }
            "attributes" => {
                self.declares_for_edges = attribute(tag, "class")?.as_deref() == Some("edge")
            }
            "attribute" if self.declares_for_edges => {
                let id = required(tag, "id")?;
                let title = attribute(tag, "title")?.unwrap_or_else(|| id.clone());
                self.choice.offer(&title);
                self.columns.push(Column { id, title, default: None });
            }
            "node" => {
                let node = self.declarations.declare(&required(tag, "id")?, self.builder)?;
                self.builder.label(node, &attribute(tag, "label")?.unwrap_or_default());
            }
            "edge" => {
                let mut end =
                    |name| self.declarations.mention(&required(tag, name)?, offset, self.builder);
                let ends = [end("source")?, end("target")?];
                let own =
                    attribute(tag, "weight")?.filter(|_| self.choice.chosen() == Some("weight"));
                let weight = own.or_else(|| self.weight_column()?.default.clone());
                self.edge = Some((ends, weight.as_deref().map(number).transpose()?));
            }
            "attvalue" => {
                // GEXF 1.0 calls it `id`.
                let key = attribute(tag, "for")?.or(attribute(tag, "id")?);
                let is_weight =
                    self.weight_column().is_some_and(|column| Some(&column.id) == key.as_ref());
                if let (Some((_, weight)), true) = (&mut self.edge, is_weight) {
                    *weight = Some(number(&required(tag, "value")?)?);
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn leave(&mut self, element: &str) -> Result<()> {
        let Some((ends, weight)) = self.edge.take_if(|_| element == "edge") else { return Ok(()) };
        self.has_weights |= weight.is_some();
        self.builder.link(ends, weight)
    }
}
