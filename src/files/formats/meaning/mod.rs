//! What a file's numbers mean, whichever format holds them.

pub(crate) mod attributes;
pub(crate) mod delivery;
pub(crate) mod mixing;
pub(crate) mod roles;

use anyhow::Result;

use crate::base::error::refuse;
use crate::base::text::{folded, has_word};
use crate::base::wording::quoted;
use crate::files::formats::ReadOptions;
use crate::network::graph::Builder;
use crate::network::graph::listed::DIRECTED_WEIGHT;
use crate::network::graph::reading::{Column, Direction};

/// Applies the options to what a format has read.
pub(super) fn settle(options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    ensure_exact_ids(builder)?;
    if options.transpose {
        builder.transpose();
    }
    let has_column = !builder.listing.deliveries.is_empty();
    builder.listing.tells_directions = has_column
        || options.is_measured()
        || options.directed
        || has_one_way_links(options, builder);
    builder.listing.has_directed_weights = options.has_directed_weights;
    let has_own_rows = options.has_directed_weights || !builder.listing.kept.is_empty();
    builder.keeps_listing = builder.listing.tells_directions || options.is_mixing || has_own_rows;
    if options.weights_as_delivery().is_some() && !has_column {
        return move_weights_to_delivery(builder);
    }
    let directed_weights =
        builder.listing.kept.iter_mut().find(|column| column.name == DIRECTED_WEIGHT);
    match builder.reading.weight_column.clone() {
        _ if let Some(column) =
            directed_weights.filter(|_| options.unweighted || options.reciprocal) =>
        {
            if options.reciprocal
                && !options.unweighted
                && column.values.iter().any(|value| value.abs() < 1e-100)
            {
                refuse!(
                    "--reciprocal cannot invert a {DIRECTED_WEIGHT} of 0; give that link a small value, or merge its ends"
                );
            }
            column
                .values
                .iter_mut()
                .for_each(|value| *value = if options.unweighted { 1.0 } else { value.recip() });
        }
        _ if options.unweighted => builder.forget_weights(),
        None if options.reciprocal => refuse!(
            "--reciprocal needs weights, and none were found; name their column with --weight-column"
        ),
        Some(name) if options.reciprocal => {
            builder.take_reciprocals()?;
            builder.reading.weight_column = Some(format!("1/{name}"));
        }
        Some(name) if means_resistance(&name) => builder.notice(format!(
            "the weights come from {}, which is larger for a weaker link, but weights are \
             conductances: --reciprocal takes 1/value, and --unweighted ignores it",
            quoted(&name)
        )),
        _ => {}
    }
    // The diagonal of a mixing matrix is not dropped: it follows from the other entries.
    if options.is_mixing && builder.reading.weight_column.is_some() {
        builder.reading.changes.loops_dropped = 0;
    }
    Ok(())
}

/// In rounds: whether the file declares its links directed, and lists some in one direction only.
fn has_one_way_links(options: &ReadOptions, builder: &Builder) -> bool {
    // The direction of weights that are to be evaluated is that of a matrix, and not of its links.
    let is_matrix =
        options.is_for_evaluation && builder.reading.weight_column.is_some() && !options.unweighted;
    let is_directed = builder.direction == Direction::Directed && options.missing_back.is_none();
    if !options.is_mixing || !is_directed || is_matrix {
        return false;
    }
    let listed: foldhash::HashSet<_> = builder.links().iter().map(|link| link.0).collect();
    listed.iter().any(|&[source, target]| !listed.contains(&[target, source]))
}

fn move_weights_to_delivery(builder: &mut Builder) -> Result<()> {
    let Some(name) = builder.reading.weight_column.clone() else {
        refuse!(
            "--delivery-as takes the file's weights for the deliveries, and none were found; name \
             their column with --delivery-column"
        );
    };
    let values = builder.links().iter().map(|link| link.1).collect();
    builder.listing.deliveries = vec![Column { values, ..Column::named(&name) }];
    builder.forget_weights();
    Ok(())
}

/// Refuses a long id that a float has rounded, since two nodes may have become one.
fn ensure_exact_ids(builder: &Builder) -> Result<()> {
    const EXACT_BELOW: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
    // A spreadsheet shortens a number of twelve digits or more to six, as in 1.23457E+11.
    let is_rounded = |id: &str| match id.parse::<f64>() {
        Ok(value) => value >= EXACT_BELOW || (value >= 1e11 && id.contains("E+") && id.len() <= 11),
        Err(_) => false,
    };
    let mut ids = (0..builder.node_count() as u32).map(|node| builder.id(node));
    match ids.find(|id| id.contains('.') && id.contains(['e', 'E']) && is_rounded(id)) {
        Some(id) => refuse!(
            "the id {} was stored as a floating-point number, which has lost its last digits; \
             store the ids as text or as 64-bit integers",
            quoted(id)
        ),
        None => Ok(()),
    }
}

/// Whether `name` is that of a quantity that is larger for a weaker link.
fn means_resistance(name: &str) -> bool {
    const PARTS: &str =
        "resist reactance impedance distan length cost delay latency ohm time duration loss";
    const WORDS: [&str; 10] = ["r", "x", "z", "dist", "len", "km", "miles", "rtt", "etx", "hops"];
    PARTS.split(' ').any(|part| folded(name).contains(part)) || has_word(name, &WORDS)
}
