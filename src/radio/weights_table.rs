//! Weights as the text of a table. The exported code takes its tag from that text.

use super::Weights;
use super::protocols::Protocol;
use crate::base::text::Sheet;
use crate::network::graph::listed::{DIRECTED_WEIGHT, PIECE, ROUND};

pub(crate) const DELIVERY: &str = "delivery";

/// The columns after the ends, for weights that never change.
pub(crate) fn own_columns(protocol: Protocol) -> Vec<&'static str> {
    let facts = protocol.facts();
    let mut columns = vec![facts.weight_column];
    columns.extend(facts.parameter.map(|parameter| parameter.column));
    columns.extend(facts.link_column);
    columns
}

/// With `delivery`, each direction has a row of its own that ends with its chance.
pub(crate) fn to_csv(weights: &Weights, delivery: Option<&[[f64; 2]]>) -> Vec<u8> {
    let graph = weights.graph();
    let mut columns = match weights.directions() {
        Some(_) => vec![DIRECTED_WEIGHT],
        None => own_columns(weights.protocol()),
    };
    let counter =
        if weights.is_schedule() { Some(ROUND) } else { (weights.pieces() > 1).then_some(PIECE) };
    columns.extend(counter);
    columns.extend(delivery.map(|_| DELIVERY));
    let sides = if weights.is_directed() || delivery.is_some() { 2 } else { 1 };

    let mut sheet = Sheet::new(&["source", "target"], &columns);
    for round in 0..weights.rows().len() {
        for edge in 0..graph.edge_count() {
            let names = graph.end_names(edge);
            let exists = |&side: &usize| weights.directions().is_none_or(|all| all[edge][side]);
            for side in (0..sides).filter(exists) {
                let mut numbers = vec![weights.of_edge(edge, round)[side]];
                numbers.extend(weights.parameter(round));
                numbers.extend(weights.patience(edge).map(|ticks| ticks as f64));
                numbers.extend(counter.map(|_| round as f64 + 1.0));
                numbers.extend(delivery.map(|all| all[edge][side]));
                sheet.push(&[names[side], names[1 - side]], &numbers);
            }
        }
    }
    sheet.to_csv()
}
