//! The part of a record that gives the deliveries.

use anyhow::{Context, Result};

use crate::base::error::refuse;
use crate::base::text::Timescale;
use crate::base::wording::{brief, listed};
use crate::network::graph::reading::Listing;
use crate::radio::links::Rules;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Part {
    pub scale: Timescale,
    /// The first and the last time of the whole record.
    pub span: [f64; 2],
    /// Those of the part. Both belong to it.
    pub from: f64,
    pub until: f64,
    pub channel: Option<u32>,
}

impl Part {
    pub(super) fn new(rules: &Rules, scale: Timescale, span: [f64; 2]) -> Result<Self> {
        let bound = |flag: &str, text: &Option<String>, default: f64| match text {
            Some(text) => scale.read(text).with_context(|| flag.to_owned()),
            None => Ok(default),
        };
        let from = bound("--from", &rules.from, f64::NEG_INFINITY)?;
        let until = bound("--until", &rules.until, f64::INFINITY)?;
        if from > until {
            refuse!("--from is later than --until, so the part is empty; swap them");
        }
        let (from, until) = (from.max(span[0]), until.min(span[1]));
        Ok(Self { scale, span, from, until, channel: rules.channel })
    }

    pub(crate) fn holds(&self, time: f64) -> bool {
        (self.from..=self.until).contains(&time)
    }

    /// Refuses a part in which nothing was measured.
    pub(super) fn ensure_filled(&self, has_rows: bool) -> Result<()> {
        if has_rows {
            return Ok(());
        }
        let [first, last] = self.span.map(|time| self.scale.show(time));
        let channel = if self.channel.is_some() { ", or take another --channel" } else { "" };
        refuse!(
            "the chosen part of the record holds no row. The record runs from {first} until \
             {last}; widen --from and --until{channel}"
        )
    }
}

/// The channels that the file declares or uses, in rising order. Refuses a `--channel` that is not
/// among them.
pub(super) fn channels(listing: &Listing, rules: &Rules) -> Result<Vec<u32>> {
    let stated = listing.channels.as_ref().map_or(&[][..], |column| &column.values);
    let mut channels = std::collections::BTreeSet::new();
    for (row, &channel) in stated.iter().enumerate().filter(|(_, channel)| !channel.is_nan()) {
        if f64::from(channel as u32) != channel {
            refuse!(
                "{}the channel is {}; give a whole number ≥ 0",
                listing.place(row),
                brief(channel)
            );
        }
        channels.insert(channel as u32);
    }
    if !channels.is_empty() {
        channels.extend(listing.declared_channels.iter().flatten());
    }
    match rules.channel {
        Some(_) if channels.is_empty() => {
            refuse!("the rows state no channel; leave --channel out, or add --channel-column C")
        }
        Some(wanted) if !channels.contains(&wanted) => {
            refuse!("the record has no channel {wanted}; --channel takes {}", listed(&channels, 20))
        }
        _ => Ok(channels.into_iter().collect()),
    }
}
