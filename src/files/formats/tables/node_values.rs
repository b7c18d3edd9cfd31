//! Tables with one number for each node: degrees, initial values and noise.

use anyhow::{Context, Result};
use foldhash::HashMap;

use super::columns::{Top, column_named};
use crate::base::error::refuse;
use crate::base::text::{Input, Row, Table, is_number, normalized, unguarded};
use crate::base::wording::{counted, listed, quoted};
use crate::network::graph::Graph;
use crate::network::graph::names::tidy;

const NAME: &[&str] = &["node", "name", "id", "nodeid", "label", "vertex"];
const VALUE: &[&str] =
    &["degree", "degrees", "value", "initial", "initialvalue", "x0", "alpha", "noise", "variance"];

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

    let nodes: HashMap<_, usize> =
        graph.names().iter().map(|name| normalized(name)).zip(0..).collect();
    let (mut values, mut strangers) = (vec![None; nodes.len()], 0);
    table.for_each_row(top.skip, |row| {
        if row.width() > widest {
            refuse!("more than {widest} fields; put quotes around text that holds the separator");
        }
        let name = tidy(unguarded(row.get(name_column)));
        let value = table.numbers.parse(row.get(value_column))?;
        // A spreadsheet or pandas may have turned the name 1 into 1.0.
        match nodes.get(&normalized(&name)).or_else(|| nodes.get(name.strip_suffix(".0")?)) {
            Some(&node) if values[node].replace(value).is_some() => {
                refuse!("{} is listed twice; keep one value", quoted(&name))
            }
            Some(_) => {}
            None if partial => strangers += 1,
            None => refuse!(
                "the network has no node {}; its names are {}",
                quoted(&name),
                listed(graph.names().iter().map(|name| quoted(name)), 4)
            ),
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
