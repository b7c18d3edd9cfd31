//! The weights file: `source,target`, the protocol's columns, and for a schedule `round`.

use std::path::Path;

use anyhow::Result;

use super::Weights;
use crate::error::bad_input;
use crate::graph::listed::Listed;
use crate::text::Sheet;

impl Weights {
    /// Writes the weights file that a run would, which `analyze` and `simulate` read back.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn write_csv(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        std::fs::write(path, to_csv(self, None)).map_err(|error| {
            bad_input!("cannot write {}: {error}; choose another path", path.display())
        })
    }
}

/// With `delivery`, each direction has a row of its own that ends with its chance.
pub(crate) fn to_csv(weights: &Weights, delivery: Option<&[[f64; 2]]>) -> Vec<u8> {
    let (graph, facts) = (weights.graph(), weights.protocol().facts());
    let mut columns = vec![facts.weight_column];
    columns.extend(facts.parameter.map(|parameter| parameter.column));
    columns.extend(facts.link_column);
    columns.extend(weights.is_schedule().then_some(Listed::ROUND));
    columns.extend(delivery.map(|_| "delivery"));
    let sides = if facts.is_directed || delivery.is_some() { 2 } else { 1 };

    let mut sheet = Sheet::new(&["source", "target"], &columns);
    for round in 0..weights.rows().len() {
        for edge in 0..graph.edge_count() {
            let names = graph.end_names(edge);
            for side in 0..sides {
                let mut numbers = vec![weights.of_edge(edge, round)[side]];
                numbers.extend(weights.parameter(round));
                numbers.extend(weights.patience(edge).map(|ticks| ticks as f64));
                numbers.extend(weights.is_schedule().then_some(round as f64 + 1.0));
                numbers.extend(delivery.map(|all| all[edge][side]));
                sheet.push(&[names[side], names[1 - side]], &numbers);
            }
        }
    }
    sheet.to_csv()
}
