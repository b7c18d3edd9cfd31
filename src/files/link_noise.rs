//! A table of links with a column `link_noise`, or any other file of a network with that attribute.

use anyhow::{Context, Result};

use super::formats::source::Source;
use super::formats::{Network, ReadOptions};
use crate::base::error::refuse;
use crate::base::wording::{counted, listed, quoted};
use crate::network::graph::Graph;
use crate::network::graph::listed::LINK_NOISE;

/// σ for the two directions of each of the `graph`'s edges. A row serves both, unless the other is listed
/// too. Links that the graph lacks are refused, unless it `is_partial`: the largest component of its file.
pub(crate) fn read(
    source: &Source,
    graph: &Graph,
    is_partial: bool,
    notices: &mut Vec<String>,
) -> Result<Vec<[f64; 2]>> {
    let options = ReadOptions {
        weight_column: Some(LINK_NOISE.into()),
        has_directed_weights: true,
        may_fall_apart: true,
        ..ReadOptions::default()
    };
    let table = Network::of(source, &options)
        .context("a table of the links' noise has the columns source, target and link_noise")?;
    // The reader takes the noise for weights, so what it says of those does not apply.
    let of_table = table.notices().iter().filter(|notice| !notice.contains("weight"));
    notices.extend(of_table.map(|notice| format!("{}: {notice}", source.name())));
    on_links(&table, graph, is_partial).with_context(|| source.name().to_owned())
}

fn on_links(table: &Network, graph: &Graph, is_partial: bool) -> Result<Vec<[f64; 2]>> {
    let (Some(rows), Some(_)) = (&table.listed, &table.reading.weight_column) else {
        refuse!(
            "there is no column {LINK_NOISE}; give a table with the columns source, target and {LINK_NOISE}"
        );
    };
    if let Some([source, target]) = rows.first_outside(graph).filter(|_| !is_partial) {
        refuse!(
            "the network has no link between {} and {}; remove that row, or use the network's names",
            quoted(source),
            quoted(target)
        );
    }
    let (stated, edges) = (rows.stated_by_direction(graph, LINK_NOISE)?, graph.edge_count());
    let of_edge = |edge: usize| {
        let (forth, back) = (stated[edge], stated[edges + edge]);
        Some([forth.or(back)?, back.or(forth)?])
    };
    let missing = Vec::from_iter((0..edges).filter(|&edge| of_edge(edge).is_none()));
    if !missing.is_empty() {
        refuse!(
            "no noise is given for {}: {}; give every link a row",
            counted(missing.len(), "link"),
            listed(missing.iter().map(|&edge| graph.end_names(edge).join("–")), 5)
        );
    }
    Ok((0..edges).filter_map(of_edge).collect())
}
