//! The tables of `node.h`, for the protocols that run in rounds.

use anyhow::{Context, Result};

use super::template::number;
use super::{Contents, Link, Purpose, table};
use crate::radio::Weights;
use crate::radio::protocols::Protocol;

/// Each protocol's part of the header.
const SOURCES: [(Protocol, &str); Protocol::ALL.len()] = [
    (Protocol::PLAIN, include_str!("c/plain.h")),
    (Protocol::MOMENTUM, include_str!("c/momentum.h")),
    (Protocol::ADMM, include_str!("c/admm.h")),
    (Protocol::PUSH_SUM, include_str!("c/push_sum.h")),
];

pub(super) fn contents(
    weights: &Weights,
    by_node: &[Vec<Link>],
    purpose: &Purpose,
) -> Result<Contents> {
    let sets = 0..weights.rows().len();
    let link = |link: &Link| {
        let each = sets.clone().map(|set| number(weights.of_edge(link.edge, set)[link.incoming]));
        format!("{{{}, {{{}}}}}", link.neighbour, each.collect::<Vec<_>>().join(", "))
    };
    let row = |own: &[Link]| {
        let given = own.iter().map(|link| weights.of_edge(link.edge, 0)[1 - link.incoming]).sum();
        vec![format!("{{{}, {}}}", own.len(), number(given))]
    };
    let parameter = |set| format!("    {},\n", number(weights.parameter(set).unwrap_or_default()));
    let source = SOURCES.iter().find(|(protocol, _)| *protocol == weights.protocol());
    Ok(Contents {
        template: include_str!("c/node.h"),
        sizes: vec![
            ("NC_ROUNDS", purpose.rounds.to_string()),
            ("NC_SCHEDULE", u8::from(weights.is_schedule()).to_string()),
        ],
        parts: vec![
            ("parameters", sets.clone().map(parameter).collect()),
            ("links", table(by_node, |own| own.iter().map(link).collect())),
            ("rows", table(by_node, row)),
            ("protocol", source.context("the protocol has no C")?.1.into()),
        ],
    })
}
