//! Square matrices and incidence matrices: as text, in Matrix Market, and as binary arrays.

pub(super) mod array;
pub(super) mod incidence;
pub(super) mod market;
mod shape;
mod signs;
mod stack;
pub(super) mod text;
pub(super) mod values;

use anyhow::Result;

use super::{Builder, ReadOptions};
use crate::base::error::refuse;
use crate::base::text::Numbers;
use crate::network::graph::Ends;
use crate::radio::links::DeliveryAs;

/// The number in `cell`; NaN for the words that people put where an entry has no meaning.
pub(super) fn number(cell: &str, numbers: Numbers) -> Result<f64> {
    numbers.parse(cell).or_else(|error| match shape::truth(cell) {
        Some(value) => Ok(value),
        None if shape::is_placeholder(cell) => Ok(f64::NAN),
        None => Err(error),
    })
}

/// Adds an entry of a matrix. A 0 is no link, except in a matrix of losses.
pub(super) fn add_entry(
    ends: Ends,
    entry: f64,
    options: &ReadOptions,
    builder: &mut Builder,
) -> Result<()> {
    const ZEROS: &str =
        "a loss of 0 is a perfect link; leave a cell empty, or write 1, for no link";
    let is_diagonal = ends[0] == ends[1];
    match options.weights_as_delivery() {
        Some(_) if is_diagonal => {}
        Some(_) if !entry.is_finite() => {
            builder.pass_over("entries that are no number, as no link")
        }
        Some(DeliveryAs::Loss) => {
            if entry == 0.0 && !builder.reading.notices.iter().any(|notice| notice == ZEROS) {
                builder.notice(ZEROS);
            }
            builder.link(ends, Some(entry))?;
        }
        _ if entry == 0.0 || (is_diagonal && !entry.is_finite()) => {}
        _ if !entry.is_finite() => refuse!(
            "{entry} stands off the diagonal, in row {} and column {}; write 0 where there is no link",
            ends[0] + 1,
            ends[1] + 1
        ),
        _ => builder.link(ends, Some(entry))?,
    }
    Ok(())
}
