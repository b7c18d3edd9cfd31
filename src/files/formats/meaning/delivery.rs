//! The cells that tell how a link was measured. `links` makes chances of them.

use anyhow::{Context, Result};

use crate::base::error::refuse;
use crate::base::text::{Numbers, is_number};
use crate::base::wording::quoted;
use crate::files::formats::ReadOptions;
use crate::network::graph::reading::{Column, Listing};
use crate::radio::links::DeliveryAs;

/// What a column says of a measurement.
#[derive(Clone, Copy)]
pub(crate) enum Measure {
    /// From source to target (0), or back (1).
    Delivery(usize),
    Sent,
    Time,
    Channel,
    Sequence,
}

impl Measure {
    /// Adds `cell` to this measure's column, which is called `name`.
    pub(super) fn push(
        self,
        name: &str,
        cell: &str,
        numbers: Numbers,
        options: &ReadOptions,
        listing: &mut Listing,
    ) -> Result<()> {
        let slot = match self {
            Self::Time => return listing.times.get_or_insert_default().push(cell, numbers),
            Self::Delivery(side) => {
                let outcome = push_delivery(cell, numbers, options, &mut listing.deliveries[side]);
                return outcome.with_context(|| format!("the delivery in {}", quoted(name)));
            }
            Self::Sent => &mut listing.sent,
            Self::Channel => &mut listing.channels,
            Self::Sequence => &mut listing.sequence,
        };
        let value = if is_blank(cell) { Ok(f64::NAN) } else { count(cell, numbers) };
        let column = slot.get_or_insert_with(|| Column::named(name));
        column.values.push(value.with_context(|| quoted(name))?);
        Ok(())
    }
}

/// A number of packets, of a packet, or of a channel. Radios' logs often have it in hexadecimal.
fn count(cell: &str, numbers: Numbers) -> Result<f64> {
    let digits = cell.strip_prefix("0x").or(cell.strip_prefix("0X"));
    match digits.and_then(|digits| u64::from_str_radix(digits, 16).ok()) {
        Some(number) => Ok(number as f64),
        None if is_number(cell) => numbers.parse(cell),
        None => refuse!("{} is no whole number; write one like 17 or 0x11", quoted(cell)),
    }
}

/// Whether `cell` says that nothing was measured.
pub(crate) fn is_blank(cell: &str) -> bool {
    let words = ["", "-", "?", "na", "n/a", "#n/a", "nan", "null", "none"];
    words.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

fn push_delivery(
    cell: &str,
    numbers: Numbers,
    options: &ReadOptions,
    column: &mut Column,
) -> Result<()> {
    let is_one_of = |words: &[&str]| words.iter().any(|word| cell.eq_ignore_ascii_case(word));
    let is_infinite = is_one_of(&["inf", "infinite", "infinity"]);
    let value = match cell.strip_suffix(['%', '％']) {
        _ if is_blank(cell) => f64::NAN,
        _ if is_infinite => f64::INFINITY,
        Some(digits) if options.delivery_as == Some(DeliveryAs::Percent) => {
            numbers.parse(digits.trim_end())?
        }
        Some(digits) => {
            column.has_percent_signs = true;
            numbers.parse(digits.trim_end())? / 100.0
        }
        None if is_one_of(&["true", "yes", "ok"]) => 1.0,
        None if is_one_of(&["false", "no", "fail", "failed"]) => 0.0,
        None if is_number(cell) => numbers.parse(cell)?,
        None => refuse!("{} is no delivery; write one like 0.9, 90% or true", quoted(cell)),
    };
    column.values.push(value);
    Ok(())
}
