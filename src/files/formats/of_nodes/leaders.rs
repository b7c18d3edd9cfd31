//! Tables of leaders: a node's name on each line, and perhaps its gain.

use anyhow::{Context, Result};

use super::node_names::NodeNames;
use super::node_values::NAME;
use crate::base::error::refuse;
use crate::base::text::{Input, Table, is_number};
use crate::files::formats::tables::columns::column_named;
use crate::network::graph::Graph;

const GAIN: &[&str] = &["gain", "leadergain", "kappa", "value"];

/// Each leader's index, with its gain if the file states one.
pub(crate) fn leaders(
    input: &Input,
    graph: &Graph,
    notices: &mut Vec<String>,
) -> Result<Vec<(usize, Option<f64>)>> {
    read(&input.text(notices)?, graph).with_context(|| input.name.clone())
}

fn read(text: &str, graph: &Graph) -> Result<Vec<(usize, Option<f64>)>> {
    let (table, names) = (Table::new(text)?, NodeNames::of(graph));
    let name_titles = [NAME, &["leader", "leaders"]].concat();
    // Rows above a header are titles, unless they name a node.
    let mut above = table.sample.iter().take_while(|row| names.find(row.get(0)).is_none());
    let titles = above.position(|row| column_named(row, &name_titles).is_some()).unwrap_or(0);
    let Some(first) = table.sample.get(titles) else {
        refuse!("the file names no leader; give a node's name on each line");
    };
    let is_header = |column: &usize| {
        names.find(first.get(*column)).is_none() || column_named(first, GAIN).is_some()
    };
    let named = column_named(first, &name_titles).filter(is_header);
    let gain_column = match named {
        Some(_) => column_named(first, GAIN),
        None => Some(1),
    };
    let widest = if named.is_some() { first.fields.len() } else { 2 };
    let is_index = |column: usize| column == 0 && first.get(0).is_empty();
    let other_numbers = |column: usize| {
        Some(column) != named
            && !is_index(column)
            && table.sample[titles + 1..].iter().any(|row| is_number(row.get(column)))
    };
    if gain_column.is_none() && (0..widest).any(other_numbers) {
        refuse!(
            "it is not clear whether the numbers are gains; name their column `gain`, or remove it"
        );
    }
    if named.is_none()
        && table.sample.len() == 1
        && first.width() == 2
        && names.find(first.get(1)).is_some()
    {
        refuse!(
            "this may be two leaders, or one with its gain; give each leader a line, below the header `node` or `node,gain`"
        );
    }

    let mut leaders = Vec::new();
    table.for_each_row(titles + usize::from(named.is_some()), |row| {
        if row.width() > widest {
            refuse!(
                "more than {widest} fields; give one leader on each line, perhaps with its gain"
            );
        }
        let gain = match gain_column.map_or("", |column| row.get(column)) {
            "" => None,
            text if text.parse() == Ok(f64::INFINITY) => Some(f64::INFINITY),
            text => Some(table.numbers.parse(text)?),
        };
        leaders.push((names.index_of(row.get(named.unwrap_or(0)))?, gain));
        Ok(())
    })?;
    if leaders.is_empty() {
        refuse!("the file names no leader; give a node's name on each line");
    }
    Ok(leaders)
}
