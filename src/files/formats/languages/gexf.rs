//! GEXF, Gephi's format. Nested nodes are flattened.

use anyhow::Result;
use indexmap::IndexMap;

use super::declared::{Declared, Edge};
use super::xml::{self, Step, Tag};
use crate::base::error::refuse;
use crate::base::wording::quoted;
use crate::files::formats::{Builder, Format, ReadOptions, Reader};
use crate::network::graph::reading::Direction;

pub(crate) const FORMAT: Format = Format {
    name: "gexf",
    flags: &["--weight-column"],
    reader: Reader::Text(|text| xml::root(text).is_some_and(|root| root == "gexf"), read),
};

#[derive(Default)]
struct Document {
    declared: Declared,
    /// Whether the attributes that are being declared are those of edges.
    declares_for_edges: bool,
    /// The titles of the edges' attributes, by their ids.
    titles: IndexMap<String, String>,
    edge: Option<Edge>,
    has_graph: bool,
}

fn read(text: &str, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    builder.direction = Direction::Undirected;
    let mut document = Document::default();
    xml::walk(text, |step| match step {
        Step::Enter(tag) => document.enter(&tag, builder),
        Step::Leave(name, content) => document.leave(name, content),
    })?;
    document.declared.finish(text, options, builder)
}

impl Document {
    fn enter(&mut self, tag: &Tag, builder: &mut Builder) -> Result<()> {
        let direction = if tag.name == "graph" { "defaultedgetype" } else { "type" };
        if tag.attribute(direction)?.as_deref() == Some("directed") {
            builder.direction = Direction::Directed;
        }
        if tag.attribute("start")?.is_some() || tag.attribute("end")?.is_some() {
            builder.pass_over("the times of a dynamic network");
        }
        match tag.name {
            "graph" if self.has_graph => {
                refuse!("a second graph begins; save each in its own file")
            }
            "graph" => self.has_graph = true,
            "attributes" => {
                self.declares_for_edges = tag.attribute("class")?.as_deref() == Some("edge");
            }
            "attribute" if self.declares_for_edges => {
                let id = tag.required("id")?;
                let title = tag.attribute("title")?.unwrap_or_else(|| id.clone());
                self.titles.insert(id, title);
            }
            "node" => {
                let node = self.declared.node(&tag.required("id")?, builder)?;
                builder.label(node, &tag.attribute("label")?.unwrap_or_default());
            }
            "edge" => {
                let ids = [&*tag.required("source")?, &*tag.required("target")?];
                let mut edge = self.declared.open_edge(ids, tag.offset, builder)?;
                edge.attributes
                    .extend(tag.attribute("weight")?.map(|value| ("weight".into(), value)));
                self.edge = Some(edge);
            }
            "attvalue" if let Some(edge) = &mut self.edge => {
                // GEXF 1.0 calls it `id`.
                let key = tag.attribute("for")?.or(tag.attribute("id")?).unwrap_or_default();
                let title = self.titles.get(&key).cloned().unwrap_or(key);
                // The latest value counts.
                edge.attributes.insert(0, (title, tag.required("value")?));
            }
            other if ["nodes", "edges"].contains(&tag.parent) => {
                builder.pass_over(&format!("elements called {}", quoted(other)));
            }
            _ => {}
        }
        Ok(())
    }

    fn leave(&mut self, element: &str, content: &str) -> Result<()> {
        match (element, self.titles.last()) {
            ("default", Some((_, title))) if self.declares_for_edges => {
                self.declared.links.set_default(title, content);
            }
            ("edge", _) if let Some(edge) = self.edge.take() => self.declared.close_edge(edge)?,
            _ => {}
        }
        Ok(())
    }
}
