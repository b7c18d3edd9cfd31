//! What there is to say about protocols beside each other, and about weights on other links.

use super::cells::{mse_of, optional, rate_label, trimmed, whole};
use crate::app::config::Protocols;
use crate::app::experiment::summary::{Summary, WeightingSummary};
use crate::app::job::Role;
use crate::base::text::Sheet;
use crate::base::wording::significant;
use crate::model::curve::resolution_of_values;
use crate::radio::protocols::Protocol;

/// The weightings without `optimized`, where that only repeats one protocol's row.
pub(super) fn distinct(summary: &Summary) -> impl Iterator<Item = (&String, &WeightingSummary)> {
    let has_copy = summary.dynamics.protocol == Some(Protocols::All);
    summary
        .weightings
        .iter()
        .filter(move |(name, _)| !(has_copy && summary.role_of(name) == Role::Optimized))
}

pub(super) fn comparison(summary: &Summary) -> Sheet {
    let columns = [
        "weights",
        "MSE",
        "median",
        "99%",
        rate_label(summary),
        "gap",
        "rounds for Metropolis's MSE",
        "sends",
        "stores",
        "exact average",
    ];
    let mut sheet = Sheet::new(&columns, &[]);
    let has_proof = summary.weightings.values().any(|weighting| weighting.proof.is_some());
    let resolution = resolution_of_values(summary.graph.nodes);
    let quantile = |value: Option<f64>| match value {
        Some(value) if value < resolution => format!("< {resolution:e}"),
        _ => optional(value, 2),
    };
    for (name, weighting) in distinct(summary) {
        let mixing = weighting.mixing.clone().unwrap_or_default();
        sheet.rows.push(vec![
            name.clone(),
            mse_of(weighting),
            quantile(weighting.tail.map(|tail| tail.mse_median)),
            quantile(weighting.tail.map(|tail| tail.mse_percentile_99)),
            optional(mixing.rate.filter(|_| has_proof), 6),
            optional(weighting.proof.as_ref().and_then(|proof| proof.gap), 2),
            whole(mixing.rounds_to_match_metropolis),
            whole(weighting.node_cost.map(|cost| cost.numbers_sent)),
            whole(weighting.node_cost.map(|cost| cost.numbers_stored)),
            if mixing.exact_average == Some(true) { "yes" } else { "no" }.into(),
        ]);
    }
    trimmed(sheet)
}

/// The result's protocol and its parameter, and how to read the table.
pub(super) fn remarks(summary: &Summary) -> Vec<String> {
    let Some(protocols) = summary.dynamics.protocol else { return Vec::new() };
    let mut remarks = Vec::new();
    for (name, result) in summary.results() {
        let symbol = result.protocol.facts().parameter.map(|parameter| parameter.symbol);
        let value = match (symbol, result.parameter.as_ref().map(|shared| shared.values.as_slice()))
        {
            (Some(symbol), Some([value])) => {
                format!(", with {symbol} = {}", significant(*value, 4))
            }
            _ => String::new(),
        };
        if protocols == Protocols::All || !value.is_empty() {
            remarks.push(format!("The {name} weights are for {}{value}.", result.protocol.name()));
        }
    }
    remarks.push(
        "The columns sends (in a round) and stores count numbers, at the node with the most neighbours."
            .into(),
    );
    remarks
}

/// The last line of a run that has not tried a protocol that would do better on its links.
pub(super) fn pointer(summary: &Summary) -> Option<String> {
    let is_lossy = summary.dynamics.links.is_some_and(|links| links.loss > 0.0);
    let is_default = summary.dynamics.protocol.is_none() && summary.problem.is_some();
    (is_lossy && is_default).then(|| {
        let default = Protocol::default().name();
        format!("On lossy links, protocols with memory often do far better than {default}: --protocol all compares them.")
    })
}
