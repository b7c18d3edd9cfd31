//! Tables with one number for each node: degrees, initial values and noise.

use std::borrow::Cow;

use anyhow::{Context, Result};
use foldhash::HashMap;

use super::columns::{Top, column_named};
use crate::base::error::{bad_input, refuse};
use crate::base::text::{Input, Row, Table, is_number, normalized, unguarded};
use crate::base::wording::{counted, listed, quoted};
use crate::network::graph::Graph;
use crate::network::graph::names::tidy;

pub(super) const NAME: &[&str] = &["node", "name", "id", "nodeid", "label", "vertex"];
const VALUE: &[&str] =
    &["degree", "degrees", "value", "initial", "initialvalue", "x0", "alpha", "noise", "variance"];

/// Finds nodes by the names that a user gives them.
pub(crate) struct NodeNames<'a> {
    graph: &'a Graph,
    indices: HashMap<Cow<'a, str>, usize>,
}

impl<'a> NodeNames<'a> {
    pub(crate) fn of(graph: &'a Graph) -> Self {
        Self {
            graph,
            indices: graph.names().iter().map(|name| normalized(name)).zip(0..).collect(),
        }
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
            let names = listed(self.graph.names().iter().map(|name| quoted(name)), 4);
            bad_input!(
                "the network has no node {}; its names are {names}",
                quoted(&tidy(unguarded(cell)))
            )
        })
    }
}

/// The values in `input`, in the order of the graph's nodes. Names that the graph lacks are
/// refused, unless it is `partial`: the largest component of its file.
pub(crate) fn node_values(
    input: &Input,
    graph: &Graph,
    partial: bool,
    notices: &mut Vec<String>,
) -> Result<Vec<f64>> {
    let mut own = Vec::new();
    let values = read(input, graph, partial, &mut own).with_context(|| input.name.clone())?;
    notices.extend(own.iter().map(|notice| format!("{}: {notice}", input.name)));
    Ok(values)
}

fn read(
    input: &Input,
    graph: &Graph,
    partial: bool,
    notices: &mut Vec<String>,
) -> Result<Vec<f64>> {
    let text = input.text(notices)?;
    let table = Table::new(&text)?;
    if table.usual_width() < 2 {
        refuse!("each line needs a node's name and its value, as in `{} 1.5`", graph.names()[0]);
    }
    let known = |row: &Row, _: &[Row]| {
        column_named(row, NAME).is_some()
            && column_named(row, VALUE).is_some()
            && !row.cells().any(is_number)
    };
    let top = Top::find(&table, None, known, notices);
    let first = usize::from(top.has_index() && table.usual_width() > 2);
    let name_column = top.column(NAME).unwrap_or(first);
    let mut numeric =
        (first..table.usual_width()).filter(|&c| c != name_column && top.is_numeric(c));
    let all_numeric = numeric.clone();
    let value_column = match (top.column(VALUE), numeric.next(), numeric.next()) {
        (Some(column), ..) | (None, Some(column), None) => column,
        (None, None, _) => name_column + 1,
        (None, Some(_), Some(_)) => {
            refuse!("several columns hold numbers; name the right one `value`")
        }
    };
    let title = |column: usize| top.header.as_ref().map(|header| quoted(header.get(column)));
    let unused = listed(all_numeric.filter(|&column| column != value_column).filter_map(title), 8);
    if !unused.is_empty() {
        notices.push(format!("did not use the numbers in {unused}: each node has one value, and counts as much as any other"));
    }
    let widest = top.header.as_ref().map_or(table.usual_width(), |header| header.fields.len());

    let names = NodeNames::of(graph);
    let (mut values, mut strangers) = (vec![None; graph.node_count()], 0);
    table.for_each_row(top.skip, |row| {
        if row.width() > widest {
            refuse!("more than {widest} fields; put quotes around text that holds the separator");
        }
        let (name, value) = (row.get(name_column), table.numbers.parse(row.get(value_column))?);
        if partial && names.find(name).is_none() {
            strangers += 1;
        } else if values[names.index_of(name)?].replace(value).is_some() {
            refuse!("{} is listed twice; keep one value", quoted(&tidy(unguarded(name))));
        }
        Ok(())
    })?;
    if strangers > 0 {
        notices
            .push(format!("skipped {} outside the largest component", counted(strangers, "name")));
    }
    match values.iter().copied().collect() {
        Some(values) => Ok(values),
        None => {
            let missing = graph.names().iter().zip(&values).filter(|(_, value)| value.is_none());
            refuse!(
                "no value for {}; list every node",
                listed(missing.map(|(name, _)| quoted(name)), 5)
            )
        }
    }
}
