//! For formats that declare their nodes, perhaps after the edges that name them.

use anyhow::Result;

use crate::base::error::refuse;
use crate::base::text::line_of;
use crate::base::wording::quoted;
use crate::files::formats::meaning::attributes::AttributedLinks;
use crate::files::formats::{Builder, ReadOptions};
use crate::network::graph::Ends;

/// An edge whose attributes are being collected.
pub(super) struct Edge {
    ends: Ends,
    offset: usize,
    pub attributes: Vec<(String, String)>,
}

#[derive(Default)]
pub(super) struct Declared {
    /// For each node, the place where an edge named it, until the node itself is declared.
    awaited: Vec<Option<usize>>,
    pub links: AttributedLinks,
}

impl Declared {
    pub(super) fn node(&mut self, id: &str, builder: &mut Builder) -> Result<u32> {
        let node = self.mention(id, 0, builder)?;
        if self.awaited[node as usize].take().is_none() {
            refuse!("two nodes have the id {}; give each its own", quoted(id));
        }
        Ok(node)
    }

    fn mention(&mut self, id: &str, offset: usize, builder: &mut Builder) -> Result<u32> {
        let node = builder.node(id)?;
        self.awaited.resize(builder.node_count(), Some(offset));
        Ok(node)
    }

    /// An edge between these ids begins at byte `offset`.
    pub(super) fn open_edge(
        &mut self,
        ids: [&str; 2],
        offset: usize,
        builder: &mut Builder,
    ) -> Result<Edge> {
        let source = self.mention(ids[0], offset, builder)?;
        let target = self.mention(ids[1], offset, builder)?;
        Ok(Edge { ends: [source, target], offset, attributes: Vec::new() })
    }

    pub(super) fn close_edge(&mut self, edge: Edge) -> Result<()> {
        self.links.push(edge.ends, edge.offset, edge.attributes)
    }

    pub(super) fn finish(
        self,
        text: &str,
        options: &ReadOptions,
        builder: &mut Builder,
    ) -> Result<()> {
        let line = |offset| format!("line {}", line_of(text, offset));
        for (node, offset) in (0..).zip(self.awaited) {
            if let Some(offset) = offset {
                refuse!(
                    "{}: an edge names the node {}, which is not declared; add the node",
                    line(offset),
                    quoted(builder.id(node))
                );
            }
        }
        self.links.finish(options, builder, line)
    }
}
