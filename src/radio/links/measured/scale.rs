//! From the numbers in a column of deliveries to chances. Where they fit another scale better, it
//! is named.

use anyhow::Result;

use crate::base::error::refuse;
use crate::base::text::{folded, has_word};
use crate::base::vector::{largest, smallest};
use crate::base::wording::{brief, counted, quoted, significant};
use crate::network::graph::reading::{Column, Listing};
use crate::radio::links::{DeliveryAs, Rules};

const SHARE_WORDS: [&str; 14] = [
    "pdr",
    "prr",
    "psr",
    "delivery",
    "lq",
    "nlq",
    "quality",
    "reliability",
    "success",
    "ratio",
    "rate",
    "prob",
    "percent",
    "pct",
];
const LOSS_WORDS: [&str; 8] = ["lost", "plr", "per", "drop", "dropped", "error", "err", "failed"];
const COUNT_WORDS: [&str; 10] =
    ["received", "recv", "rcvd", "rx", "count", "packets", "pkts", "acked", "heard", "lost"];
const SENT_WORDS: [&str; 6] = ["sent", "tx", "transmitted", "expected", "attempts", "total"];
/// What stacks multiply an ETX by: old OLSR, and RPL in its two variants.
const ETX_UNITS: [f64; 3] = [1024.0, 256.0, 128.0];
/// If even the best link delivers no more than this, the scale is in doubt.
const NEXT_TO_NOTHING: f64 = 0.15;

impl DeliveryAs {
    fn chance(self, value: f64) -> f64 {
        match self {
            Self::Share => value,
            Self::Percent => value / 100.0,
            Self::Loss => 1.0 - value,
            Self::Tq => value / 255.0,
            // OLSR gives a cable 0.1.
            Self::Etx if value > 0.0 && value < 1.0 => 1.0,
            Self::Etx => value.sqrt().recip(),
        }
    }

    fn allowed(self) -> &'static str {
        match self {
            Self::Share => "a chance from 0 to 1, or a percentage as in 85%",
            Self::Percent => "a percentage from 0 to 100",
            Self::Loss => "a loss from 0 to 1, or a percentage as in 15%",
            Self::Tq => "a TQ from 0 to 255",
            Self::Etx => "an ETX of 1 or more",
        }
    }
}

/// Whether a column of this name is likely to say how many messages arrive.
pub(crate) fn names_deliveries(name: &str) -> bool {
    let words = [&SHARE_WORDS[..9], &COUNT_WORDS[..3], &["etx", "tq", "prob", "probability"]];
    names_losses(name) || has_word(name, &words.concat())
}

fn names_losses(name: &str) -> bool {
    folded(name).contains("loss") || has_word(name, &LOSS_WORDS)
}

/// The chance of each row, from source to target and perhaps back; NaN where it states none. A
/// file without deliveries has perfect links.
pub(super) fn chances(
    listing: &Listing,
    rules: &Rules,
    notices: &mut Vec<String>,
) -> Result<Vec<Vec<f64>>> {
    let mut columns = Vec::new();
    for (flag, is_given) in [
        ("--missing-delivery", rules.missing_delivery.is_some()),
        ("--delivery-scale", rules.delivery_scale.is_some()),
        ("--sent-column", listing.sent.is_some()),
    ] {
        if is_given && listing.deliveries.is_empty() {
            refuse!("{flag} needs deliveries; add --delivery-column or --delivery-as");
        }
    }
    for (side, column) in listing.deliveries.iter().enumerate() {
        let reader = Scale { column, listing, rules };
        let may_be_blank =
            rules.missing_delivery.is_some() || (side == 1 && rules.missing_back.is_some());
        let chances = reader.chances(notices)?;
        reader.ensure_valid(&chances, may_be_blank)?;
        notices.extend(reader.doubt(&chances));
        columns.push(chances);
    }
    if columns.is_empty() {
        columns.push(vec![1.0; listing.rows.len()]);
    }
    Ok(columns)
}

struct Scale<'a> {
    column: &'a Column,
    listing: &'a Listing,
    rules: &'a Rules,
}

impl Scale<'_> {
    fn name(&self) -> String {
        quoted(&self.column.name)
    }

    fn positive(&self) -> impl Iterator<Item = f64> {
        self.column.values.iter().copied().filter(|value| *value > 0.0 && value.is_finite())
    }

    fn chances(&self, notices: &mut Vec<String>) -> Result<Vec<f64>> {
        let (name, values) = (&self.column.name, &self.column.values);
        if folded(name).contains("rssi") || has_word(name, &["rss", "snr", "sinr", "lqi"]) {
            refuse!(
                "{} is no delivery: what RSSI, SNR and LQI mean depends on the radio. Count the \
                 share of messages that arrive, or convert it with your radio's own curve",
                self.name()
            );
        }
        let kind = self.rules.delivery_as.unwrap_or(DeliveryAs::Share);
        if let Some(sent) = &self.listing.sent {
            let chance = |(count, sent): (&f64, &f64)| kind.chance(count / sent);
            return Ok(values.iter().zip(&sent.values).map(chance).collect());
        }
        let unit = match self.rules.delivery_scale {
            Some(scale) => scale,
            None => self.evident_unit(notices)?,
        };
        let cables = self.positive().filter(|value| value / unit < 1.0).count();
        if kind == DeliveryAs::Etx && cables > 0 {
            let rows = counted(cables, "row");
            notices.push(format!(
                "took an ETX below 1 for a perfect link, such as a cable, in {rows}"
            ));
        }
        Ok(values.iter().map(|value| kind.chance(value / unit)).collect())
    }

    /// 100 for percentages, and otherwise 1. Counts are refused, since they would pass for those.
    fn evident_unit(&self, notices: &mut Vec<String>) -> Result<f64> {
        let may_be_percent = matches!(self.rules.delivery_as, None | Some(DeliveryAs::Loss));
        let most = largest(self.positive());
        if !may_be_percent || self.column.has_percent_signs || most <= 1.0 {
            return Ok(1.0);
        }
        let name = self.column.name.to_lowercase();
        let says_percent = ["%", "percent", "pct"].iter().any(|word| name.contains(word));
        if !says_percent {
            self.refuse_counts()?;
        }
        let above_one = self.positive().filter(|&value| value > 1.0).count();
        let is_mostly_large = most > 10.0 && 2 * above_one > self.positive().count();
        if !says_percent && !is_mostly_large {
            return Ok(1.0);
        }
        notices.push(format!(
            "{} has numbers up to {}, so they were read as percentages (--delivery-scale S divides \
             by another number)",
            self.name(),
            brief(most)
        ));
        Ok(100.0)
    }

    fn refuse_counts(&self) -> Result<()> {
        let name = &self.column.name;
        let sent = self.listing.unused.iter().find(|other| has_word(other, &SENT_WORDS));
        let is_unnamed = !names_deliveries(name) && sent.is_some();
        let says_count = has_word(name, &COUNT_WORDS) && !has_word(name, &SHARE_WORDS);
        if !(says_count || is_unnamed) || self.positive().any(|value| value.fract() != 0.0) {
            return Ok(());
        }
        refuse!(
            "{} looks like a count of packets; say how many were sent, with --sent-column {} or \
             --delivery-scale N (for percentages that is 100)",
            self.name(),
            sent.map_or("C".into(), |name| quoted(name).replace('`', ""))
        )
    }

    fn ensure_valid(&self, chances: &[f64], may_be_blank: bool) -> Result<()> {
        let is_valid = |row: &usize| {
            let is_blank = self.column.values[*row].is_nan() || self.listing.sent.is_some();
            (0.0..=1.0).contains(&chances[*row])
                || (may_be_blank && is_blank && chances[*row].is_nan())
        };
        let Some(row) = (0..chances.len()).find(|row| !is_valid(row)) else { return Ok(()) };
        let value = self.column.values[row];
        let fault = match (&self.listing.sent, self.other_kind()) {
            (None, _) if value.is_nan() => self.missing(),
            (Some(_), _) if chances[row].is_nan() => self.missing(),
            (Some(sent), _) => format!(
                "{} out of {}; a count lies between 0 and the number sent",
                brief(value),
                brief(sent.values[row])
            ),
            (None, Some(flag)) => {
                format!("{}; by the name {}, use {flag}", brief(value), self.name())
            }
            (None, None) => format!(
                "{}; give {}, or another --delivery-as or --delivery-scale",
                brief(value),
                self.rules.delivery_as.unwrap_or(DeliveryAs::Share).allowed()
            ),
        };
        let listing = self.listing;
        let [source, target] = listing.rows[row].0.map(|end| quoted(&listing.names[end as usize]));
        refuse!("{}the delivery from {source} to {target} is {fault}", listing.place(row))
    }

    fn missing(&self) -> String {
        let back = if self.listing.deliveries.len() > 1 { " or --missing-back same" } else { "" };
        format!("missing; fill it in, or use --missing-delivery P{back}")
    }

    /// The flag that the column's name calls for, if none was given and the values allow it.
    fn other_kind(&self) -> Option<&'static str> {
        let name = &self.column.name;
        let exceeds_one = largest(self.positive()) > 1.0 && !self.column.has_percent_signs;
        if self.rules.delivery_as.is_some() {
            None
        } else if names_losses(name) {
            Some("--delivery-as loss")
        } else if has_word(name, &["etx"]) && (exceeds_one || smallest(self.positive()) >= 1.0) {
            Some("--delivery-as etx")
        } else if has_word(name, &["tq"]) && exceeds_one && self.rules.delivery_scale.is_none() {
            Some("--delivery-as tq")
        } else {
            None
        }
    }

    /// A warning if the name or the outcome speaks against the scale that was taken.
    fn doubt(&self, chances: &[f64]) -> Option<String> {
        if let Some(flag) = self.other_kind() {
            return Some(format!(
                "{} was taken for the share of messages that arrive, but its name calls for {flag} \
                 (--delivery-as share confirms the share)",
                self.name()
            ));
        }
        let best = largest(chances.iter().copied());
        (best > 0.0 && best <= NEXT_TO_NOTHING).then(|| {
            format!(
                "on this scale even the best link in {} loses {}% of its messages; {}",
                self.name(),
                significant(100.0 * (1.0 - best), 3),
                self.likely_scale()
            )
        })
    }

    fn likely_scale(&self) -> String {
        let least = smallest(self.positive());
        let etx_unit = ETX_UNITS.into_iter().find(|&unit| unit <= least);
        match (self.rules.delivery_as, etx_unit) {
            _ if self.listing.sent.is_some() => "check --sent-column".into(),
            _ if self.rules.delivery_scale.is_some() => "check --delivery-scale".into(),
            (Some(DeliveryAs::Etx), Some(unit)) => format!(
                "the numbers are likely {unit} times the ETX, which --delivery-scale {unit} undoes \
                 (RPL stores 128 or 256 times the ETX, and old OLSR 1024 times)"
            ),
            (Some(DeliveryAs::Etx), None) => {
                "if the numbers are S times the ETX, add --delivery-scale S".into()
            }
            (None | Some(DeliveryAs::Share), _) => {
                "if the numbers are losses, add --delivery-as loss".into()
            }
            _ if largest(self.positive()) <= 1.0 => {
                "the numbers are likely the shares that arrive, so use --delivery-as share".into()
            }
            _ => "check --delivery-as, or add --delivery-scale S".into(),
        }
    }
}
