//! The tables of `tracker.h`.

use super::template::number;
use super::{Contents, Link, Purpose, table};
use crate::base::wording::lossless;
use crate::radio::Weights;
use crate::radio::protocols::tracker::{leak, packet_bytes};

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
            ("NC_LEAK", lossless(leak(weights.graph(), weights.graph().weights()))),
        ],
        parts: vec![
            ("range", purpose.range.map(range_macros).unwrap_or_default()),
            ("links", table(by_node, |own| own.iter().map(link).collect())),
            ("rows", table(by_node, |own| vec![own.len().to_string()])),
        ],
    }
}

/// The defaults that `--range` gives. Firmware may still define its own.
fn range_macros([low, high]: [f64; 2]) -> String {
    let [centre, low, high] =
        [f64::midpoint(low, high), low, high].map(|value| format!("{value:e}"));
    format!(
        "/* The true readings lie from {low} to {high}. */\n\
         #ifndef NC_CENTRE\n#define NC_CENTRE {centre}\n#endif\n\
         #ifndef NC_RANGE\n\
         #define NC_RANGE (1.001 * ((NC_CENTRE) > {centre} ? (NC_CENTRE) - ({low}) : {high} - (NC_CENTRE)))\n\
         #define NC_IS_TRUE(reading) ((reading) >= NC_NUMBER({low}) && (reading) <= NC_NUMBER({high}))\n\
         #endif\n"
    )
}
