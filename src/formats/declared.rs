//! For GML and GraphML, whose edges may come before the nodes that they name.

use anyhow::Result;

use super::Builder;
use crate::error::refuse;
use crate::text::line_of;
use crate::wording::quoted;

/// For each node, the place where an edge named it, until the node itself is declared.
#[derive(Default)]
pub(super) struct Declarations(Vec<Option<usize>>);

impl Declarations {
    pub(super) fn declare(&mut self, id: &str, builder: &mut Builder) -> Result<u32> {
        let node = self.mention(id, 0, builder)?;
        if self.0[node as usize].take().is_none() {
            refuse!("two nodes have the id {}; give each its own", quoted(id));
        }
        Ok(node)
    }

    /// An edge at byte `offset` names the node `id`.
    pub(super) fn mention(
        &mut self,
        id: &str,
        offset: usize,
        builder: &mut Builder,
    ) -> Result<u32> {
        let node = builder.node(id)?;
        self.0.resize(builder.node_count(), Some(offset));
        Ok(node)
    }

    pub(super) fn ensure_complete(&self, text: &str, builder: &Builder) -> Result<()> {
        match (0..).zip(&self.0).find_map(|(node, offset)| Some((node, (*offset)?))) {
            Some((node, offset)) => refuse!(
                "line {}: an edge names the node {}, which is not declared; add the node",
                line_of(text, offset),
                quoted(builder.id(node))
            ),
            None => Ok(()),
        }
    }
}
