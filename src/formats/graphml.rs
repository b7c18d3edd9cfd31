//! GraphML. Nested graphs are flattened.

use anyhow::Result;
use foldhash::HashSet;
use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::declared::Declarations;
use super::xml::{self, attribute, malformed, number, required};
use super::{Builder, DEPTH_LIMIT, Format, ReadOptions, Text, WeightChoice};
use crate::error::refuse;
use crate::graph::Ends;
use crate::graph::builder::Direction;

use crate::wording::quoted;

pub(super) const FORMAT: Format = Format {
    name: "graphml",
    flags: &["--weight-column"],
    reader: super::Reader::Text(is_it, read),
};

fn is_it(text: &Text) -> bool {
    let first = text.first();
    first.starts_with("<?xml") || (first.starts_with('<') && text.opening().contains("graphml"))
}

/// An element that is open.
enum Element {
    Root,
    Key,
    Default,
    Node(u32),
    Edge(Ends, Option<f64>),
    Weight,
    /// The data that names a node, or yEd's label element.
    Label,
    Other,
}

impl Element {
    fn holds_text(&self) -> bool {
        matches!(self, Self::Default | Self::Weight | Self::Label)
    }
}

/// The declaration of an attribute.
struct Key {
    id: String,
    name: String,
    domain: String,
    default: Option<String>,
}

struct Document<'a> {
    builder: &'a mut Builder,
    choice: WeightChoice<'a>,
    declarations: Declarations,
    keys: Vec<Key>,
    /// The ids of the keys for the weight and for the label. NetworkX declares an attribute once
    /// for each type that its values have.
    weight_keys: HashSet<String>,
    label_keys: HashSet<String>,
    default_weight: Option<f64>,
    graphs: usize,
    open: Vec<Element>,
    /// The text of the innermost element.
    content: String,
}

fn read(text: &str, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    builder.direction = Direction::Undirected;
    let mut document = Document {
        builder,
        choice: WeightChoice::new(options),
        declarations: Declarations::default(),
        keys: Vec::new(),
        weight_keys: HashSet::default(),
        label_keys: HashSet::default(),
        default_weight: None,
        graphs: 0,
        open: Vec::new(),
        content: String::new(),
    };
    xml::parse(text, |reader| document.read(reader))?;
    document.declarations.ensure_complete(text, document.builder)
}

impl Document<'_> {
    fn read(&mut self, reader: &mut Reader<&[u8]>) -> Result<()> {
        loop {
            let offset = reader.buffer_position() as usize;
            let wants_text = self.open.last().is_some_and(Element::holds_text);
            match reader.read_event().map_err(malformed)? {
                Event::Start(tag) => self.enter(&tag, offset)?,
                Event::Empty(tag) => self.enter(&tag, offset).and_then(|()| self.leave())?,
                Event::End(_) => self.leave()?,
                Event::Text(text) if wants_text => self.content.push_str(&text),
                Event::CData(text) if wants_text => self.content.push_str(&text),
                Event::GeneralRef(name) if wants_text => {
                    let reference = format!("&{};", &*name);
                    self.content
                        .push_str(&quick_xml::escape::unescape(&reference).map_err(malformed)?);
                }
                Event::Eof if self.open.is_empty() => return Ok(()),
                Event::Eof => refuse!("the file ends before </graphml>; fetch it again"),
                _ => {}
            }
        }
    }

    fn enter(&mut self, tag: &BytesStart, offset: usize) -> Result<()> {
        if self.open.len() >= DEPTH_LIMIT {
            refuse!("elements are nested deeper than the limit of {DEPTH_LIMIT}; flatten them");
        }
        let element = match (self.open.last(), tag.local_name().as_ref()) {
            (None, "graphml") => Element::Root,
            (None, other) => {
                refuse!("this XML holds {}, not GraphML; export it as GraphML", quoted(other))
            }
            (Some(Element::Root), "key") => {
                let id = required(tag, "id")?;
                let name = attribute(tag, "attr.name")?.unwrap_or_else(|| id.clone());
                let domain = attribute(tag, "for")?.unwrap_or_else(|| "all".into());
                self.keys.push(Key { id, name, domain, default: None });
                Element::Key
            }
            (Some(Element::Key), "default") => Element::Default,
            (parent, "graph") => {
                if matches!(parent, Some(Element::Root)) {
                    self.begin_graph()?;
                }
                if attribute(tag, "edgedefault")?.as_deref() == Some("directed") {
                    self.builder.direction = Direction::Directed;
                }
                Element::Other
            }
            (_, "node") => {
                Element::Node(self.declarations.declare(&required(tag, "id")?, self.builder)?)
            }
            (_, "edge") => {
                let mut end =
                    |name| self.declarations.mention(&required(tag, name)?, offset, self.builder);
                Element::Edge([end("source")?, end("target")?], None)
            }
            (_, "hyperedge") => {
                refuse!("a hyperedge joins more than two nodes; replace it by edges")
            }
            (Some(parent), "data") => {
                let key = required(tag, "key")?;
                match parent {
                    Element::Edge(..) if self.weight_keys.contains(&key) => Element::Weight,
                    Element::Node(_) if self.label_keys.contains(&key) => Element::Label,
                    _ => Element::Other,
                }
            }
            (_, "NodeLabel") if self.label_keys.is_empty() => Element::Label,
            _ => Element::Other,
        };
        if element.holds_text() {
            self.content.clear();
        }
        self.open.push(element);
        Ok(())
    }

    /// All keys are declared before the graph, so the weight and the label can be chosen here.
    fn begin_graph(&mut self) -> Result<()> {
        self.graphs += 1;
        if self.graphs > 1 {
            refuse!("a second graph begins; save each in its own file");
        }
        let applies = |key: &Key, domain: &str| key.domain == domain || key.domain == "all";
        let of_edges = self.keys.iter().filter(|key| applies(key, "edge"));
        of_edges.for_each(|key| self.choice.offer(&key.name));
        self.choice.conclude(self.builder)?;
        for key in &self.keys {
            if applies(key, "edge") && Some(key.name.as_str()) == self.choice.chosen() {
                self.weight_keys.insert(key.id.clone());
                let default = key.default.as_deref().map(number).transpose()?;
                self.default_weight = self.default_weight.or(default);
            }
        }
        let ids_of = |name: &str| -> HashSet<String> {
            let named = |key: &&Key| applies(key, "node") && key.name.eq_ignore_ascii_case(name);
            self.keys.iter().filter(named).map(|key| key.id.clone()).collect()
        };
        self.label_keys =
            Some(ids_of("label")).filter(|ids| !ids.is_empty()).unwrap_or_else(|| ids_of("name"));
        Ok(())
    }

    fn leave(&mut self) -> Result<()> {
        match (self.open.pop(), self.open.last_mut()) {
            (Some(Element::Default), _) => {
                if let Some(key) = self.keys.last_mut() {
                    key.default = Some(self.content.clone());
                }
            }
            (Some(Element::Weight), Some(Element::Edge(_, weight))) => {
                *weight = Some(number(&self.content)?);
            }
            (Some(Element::Label), _) => {
                if let Some(Element::Node(node)) =
                    self.open.iter().rfind(|element| matches!(element, Element::Node(_)))
                {
                    self.builder.label(*node, &self.content);
                }
            }
            (Some(Element::Edge(ends, weight)), _) => {
                self.builder.link(ends, weight.or(self.default_weight))?;
            }
            _ => {}
        }
        Ok(())
    }
}
