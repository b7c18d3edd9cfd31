//! The tables of `tracker.h`.

use super::template::number;
use super::{Contents, Link, Purpose, table};
use crate::dynamics::Weights;
use crate::dynamics::protocols::tracker::packet_bytes;
use crate::wording::lossless;

pub(super) fn contents(weights: &Weights, by_node: &[Vec<Link>], purpose: &Purpose) -> Contents {
    let link = |link: &Link| {
        let theirs = &by_node[link.neighbour];
        format!(
            "{{{}, {}, {}, {}, {}}}",
            link.neighbour,
            theirs.len(),
            theirs.partition_point(|other| other.edge < link.edge),
            weights.patience(link.edge).unwrap_or_default(),
            number(weights.of_edge(link.edge, 0)[0])
        )
    };
    Contents {
        template: include_str!("c/tracker.h"),
        sizes: vec![
            ("NC_QUANTITIES", purpose.quantities.to_string()),
            ("NC_RELAXATION", lossless(weights.parameter(0).unwrap_or_default())),
            (
                "NC_PACKET_BYTES",
                packet_bytes(weights.most_neighbours(), purpose.quantities).to_string(),
            ),
        ],
        parts: vec![
            ("links", table(by_node, |own| own.iter().map(link).collect())),
            ("rows", table(by_node, |own| vec![own.len().to_string()])),
        ],
    }
}
