//! The nodes that a table of values is about.

use std::borrow::Cow;

use anyhow::Result;
use foldhash::HashMap;

use crate::base::error::bad_input;
use crate::base::text::{Table, normalized, unguarded};
use crate::base::wording::{listed, quoted};
use crate::network::graph::Graph;
use crate::network::graph::names::tidy;

/// Finds nodes by the names that a user gives them.
pub(crate) struct NodeNames<'a> {
    pub all: &'a [String],
    indices: HashMap<Cow<'a, str>, usize>,
}

impl<'a> NodeNames<'a> {
    pub(crate) fn of(graph: &'a Graph) -> Self {
        Self::new(graph.names())
    }

    pub(super) fn new(all: &'a [String]) -> Self {
        Self { all, indices: all.iter().map(|name| normalized(name)).zip(0..).collect() }
    }

    pub(super) fn find(&self, cell: &str) -> Option<usize> {
        let name = tidy(unguarded(cell));
        // A spreadsheet or pandas may have turned the name 1 into 1.0.
        self.indices
            .get(&*normalized(&name))
            .or_else(|| self.indices.get(name.strip_suffix(".0")?))
            .copied()
    }

    pub(crate) fn index_of(&self, cell: &str) -> Result<usize> {
        self.find(cell).ok_or_else(|| {
            bad_input!(
                "the network has no node {}; its names are {}",
                quoted(&tidy(unguarded(cell))),
                self.first_few()
            )
        })
    }

    /// The node of each of `names`, if they name every node once.
    pub(super) fn order_of(
        &self,
        names: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Option<Vec<usize>> {
        let order =
            names.into_iter().map(|name| self.find(name.as_ref())).collect::<Option<Vec<_>>>()?;
        let distinct: foldhash::HashSet<_> = order.iter().collect();
        (order.len() == self.all.len() && distinct.len() == order.len()).then_some(order)
    }

    /// The order in which a comment above the `table` lists the nodes, as NumPy's savetxt writes a header.
    pub(super) fn order_in_comment(&self, table: &Table) -> Option<Vec<usize>> {
        let first_row = table.sample.first()?.line;
        let order = |(_, comment): (usize, &str)| {
            let names = comment.split_once(':').map_or(comment, |(_, after_title)| after_title);
            self.order_of(table.fields_of(comment.trim()).cells()).or_else(|| {
                self.order_of(names.split([',', ';', ' ', '\t']).filter(|name| !name.is_empty()))
            })
        };
        table.comments().take_while(|(line, _)| *line < first_row).filter_map(order).last()
    }

    /// Numbered nodes have the order that anyone would expect. Any other order must be said.
    pub(super) fn order_notice(&self) -> Option<String> {
        let is_numbered = self.all.iter().all(|name| name.parse::<i64>().is_ok());
        (!is_numbered)
            .then(|| format!("it names no nodes, so its rows were taken for {}", self.first_few()))
    }

    pub(super) fn first_few(&self) -> String {
        listed(self.all.iter().map(|name| quoted(name)), 4)
    }
}

/// The nodes of a network, which may be the largest component of its file.
#[derive(Clone, Copy)]
pub(crate) struct Nodes<'a> {
    pub graph: &'a Graph,
    /// `Some` if it may be a part: the names of all the file's nodes.
    pub whole: Option<&'a [String]>,
}

impl<'a> Nodes<'a> {
    /// The names of the file's nodes, if the graph has fewer.
    pub(super) fn of_file(self) -> Option<NodeNames<'a>> {
        self.whole.filter(|whole| whole.len() > self.graph.node_count()).map(NodeNames::new)
    }

    /// Of `values` for all the file's nodes, or for all pairs of them, those of the graph. Any other
    /// number of values stays as it is.
    pub(crate) fn kept(self, values: Vec<f64>) -> Vec<f64> {
        let Some(whole) = self.of_file() else { return values };
        let places = Vec::from_iter(self.graph.names().iter().filter_map(|name| whole.find(name)));
        let size = whole.all.len();
        match values.len() {
            length if length == size => places.iter().map(|&place| values[place]).collect(),
            length if length == size * size => {
                let values = &values;
                places
                    .iter()
                    .flat_map(|row| places.iter().map(move |column| values[row * size + column]))
                    .collect()
            }
            _ => values,
        }
    }
}
