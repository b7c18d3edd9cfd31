//! GraphML. Nested graphs are flattened.

use anyhow::Result;
use indexmap::IndexMap;

use super::declared::{Declared, Edge};
use super::xml::{self, Step, Tag};
use crate::base::error::refuse;
use crate::base::wording::quoted;
use crate::files::formats::{Builder, Format, ReadOptions, Reader, Text};
use crate::network::graph::reading::Direction;

pub(crate) const FORMAT: Format =
    Format { name: "graphml", flags: &["--weight-column"], reader: Reader::Text(is_it, read) };

/// Any other XML comes here too, and is refused by the name of its root.
fn is_it(text: &Text) -> bool {
    text.first().starts_with("<?xml") || xml::root(text).is_some_and(|root| root == "graphml")
}

/// The declaration of an attribute.
struct Key {
    name: String,
    domain: String,
}

impl Key {
    fn applies_to(&self, domain: &str) -> bool {
        self.domain == domain || self.domain == "all"
    }
}

#[derive(Default)]
struct Document {
    declared: Declared,
    /// By their ids. NetworkX declares an attribute once for each type that its values have.
    keys: IndexMap<String, Key>,
    /// The name of the attribute that labels the nodes, if there is one.
    label: Option<&'static str>,
    has_graph: bool,
    /// The nodes and edges that are open, the innermost last.
    nodes: Vec<u32>,
    edges: Vec<Edge>,
    /// The parent and the attribute's name of each `<data>` that is open.
    data: Vec<(String, String)>,
}

fn read(text: &str, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    builder.direction = Direction::Undirected;
    let mut document = Document::default();
    xml::walk(text, |step| match step {
        Step::Enter(tag) => document.enter(&tag, builder),
        Step::Leave(name, content) => document.leave(name, content, builder),
    })?;
    document.declared.finish(text, options, builder)
}

impl Document {
    fn enter(&mut self, tag: &Tag, builder: &mut Builder) -> Result<()> {
        match (tag.parent, tag.name) {
            ("", "graphml") => {}
            ("", other) => {
                refuse!("this XML holds {}, not GraphML; export it as GraphML", quoted(other))
            }
            ("graphml", "key") => {
                let id = tag.required("id")?;
                let name = tag.attribute("attr.name")?.unwrap_or_else(|| id.clone());
                let domain = tag.attribute("for")?.unwrap_or_else(|| "all".into());
                self.keys.insert(id, Key { name, domain });
            }
            (parent, "graph") => {
                if parent == "graphml" {
                    self.begin_graph()?;
                }
                if tag.attribute("edgedefault")?.as_deref() == Some("directed") {
                    builder.direction = Direction::Directed;
                }
            }
            (_, "node") => self.nodes.push(self.declared.node(&tag.required("id")?, builder)?),
            (_, "edge") => {
                if tag.attribute("directed")?.as_deref() == Some("true") {
                    builder.direction = Direction::Directed;
                }
                let ids = [&*tag.required("source")?, &*tag.required("target")?];
                let mut edge = self.declared.open_edge(ids, tag.offset, builder)?;
                // Some programs write the weight as GEXF does.
                edge.attributes
                    .extend(tag.attribute("weight")?.map(|value| ("weight".into(), value)));
                self.edges.push(edge);
            }
            (_, "hyperedge") => {
                refuse!("a hyperedge joins more than two nodes; replace it by edges")
            }
            (_, "locator") => refuse!("a <locator> points to another file; put its content here"),
            (parent, "data") => {
                let id = tag.required("key")?;
                let name = self.keys.get(&id).map_or(id, |key| key.name.clone());
                self.data.push((parent.into(), name));
            }
            ("graph", other) if other != "desc" => {
                builder.pass_over(&format!("elements called {}", quoted(other)));
            }
            _ => {}
        }
        Ok(())
    }

    /// All keys are declared before the graph, so the label can be chosen here.
    fn begin_graph(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.has_graph, true) {
            refuse!("a second graph begins; save each in its own file");
        }
        let is_declared = |name: &&str| {
            self.keys
                .values()
                .any(|key| key.applies_to("node") && key.name.eq_ignore_ascii_case(name))
        };
        self.label = ["label", "name"].into_iter().find(is_declared);
        Ok(())
    }

    fn leave(&mut self, element: &str, content: &str, builder: &mut Builder) -> Result<()> {
        match element {
            "default"
                if let Some((_, key)) = self.keys.last()
                    && key.applies_to("edge") =>
            {
                self.declared.links.set_default(&key.name, content);
            }
            "data" if let Some((parent, name)) = self.data.pop() => {
                let is_label = self.label.is_some_and(|label| name.eq_ignore_ascii_case(label));
                match (parent.as_str(), self.edges.last_mut(), self.nodes.last()) {
                    ("edge", Some(edge), _) => edge.attributes.insert(0, (name, content.into())),
                    ("node", _, Some(&node)) if is_label => builder.label(node, content),
                    _ => {}
                }
            }
            // yEd's own label.
            "NodeLabel" if let (None, Some(&node)) = (self.label, self.nodes.last()) => {
                builder.label(node, content);
            }
            "node" => self.nodes.truncate(self.nodes.len().saturating_sub(1)),
            "edge" if let Some(edge) = self.edges.pop() => self.declared.close_edge(edge)?,
            _ => {}
        }
        Ok(())
    }
}
