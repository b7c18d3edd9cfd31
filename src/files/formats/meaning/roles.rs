//! Which of a file's columns or attributes hold the weights and the deliveries.

use anyhow::{Context, Result};

use super::delivery::{self, Measure};
use crate::base::error::refuse;
use crate::base::text::{Numbers, folded};
use crate::base::wording::{listed, quoted};
use crate::files::formats::ReadOptions;
use crate::network::graph::listed::{DIRECTED_WEIGHT, LINK_NOISE};
use crate::network::graph::reading::Column;
use crate::network::graph::{Builder, Ends};
use crate::radio::links::{names_deliveries, names_outcome};

/// Names that mean "weight", best first.
const USUAL: [&str; 8] =
    ["weight", "weights", "edgeweight", "conductance", "value", "strength", "wt", "w"];

/// A column or attribute, other than the ends.
pub(crate) struct Offer<'a> {
    /// How the reader finds it again.
    pub key: usize,
    /// Empty in a table without a header.
    pub name: &'a str,
    /// Its place among the columns, from 1, if it has one.
    pub number: Option<usize>,
    pub has_numbers: bool,
}

impl Offer<'_> {
    fn label(&self) -> String {
        match self.number {
            Some(number) if self.name.is_empty() => format!("column {number}"),
            _ => self.name.into(),
        }
    }

    fn title(&self) -> String {
        if self.name.is_empty() { self.label() } else { quoted(self.name) }
    }

    fn usual_rank(&self) -> Option<usize> {
        // A unit may follow, as in `Weight (S)`.
        let stem = folded(self.name.split(['(', '[']).next().unwrap_or_default());
        USUAL.iter().position(|usual| *usual == stem)
    }
}

/// The keys of the columns or attributes that are read.
#[derive(Default)]
pub(crate) struct Roles {
    pub weight: Option<usize>,
    /// Each with its name.
    pub measures: Vec<(usize, Measure, String)>,
    pub kept: Vec<usize>,
}

impl Roles {
    /// Chooses among `offers`, and says in a notice what was left. Where no name marks the weights,
    /// they are in the offer with the key `by_position`.
    pub(crate) fn choose(
        offers: &[Offer],
        by_position: Option<usize>,
        options: &ReadOptions,
        builder: &mut Builder,
    ) -> Result<Self> {
        let mut roles = Self::default();
        for (measure, offer) in measured_offers(offers, options)? {
            roles.measures.push((offer.key, measure, offer.label()));
            if let Measure::Delivery(_) = measure {
                builder.listing.deliveries.push(Column::named(&offer.label()));
            }
        }
        let mut free: Vec<&Offer> = offers.iter().filter(|offer| !roles.reads(offer.key)).collect();
        builder.listing.unused = free
            .iter()
            .filter(|it| it.has_numbers || names_outcome(it.name))
            .map(|it| it.label())
            .collect();
        // Beside measurements, a column is the weight only by its name.
        let mut by_position = by_position;
        if !roles.measures.is_empty() && options.weights_as_delivery().is_none() {
            by_position = None;
        } else if let Some(warning) = unused_deliveries(&mut free, options) {
            builder.notice(warning);
        }
        // Without its weights, this column still says that each row is one direction.
        let is_kept = |name: &&&str| !options.ignores_weights() || **name == DIRECTED_WEIGHT;
        for &name in options.kept_columns.iter().filter(is_kept) {
            let is_it = |offer: &&Offer| {
                // In continuous time, a column of words that is called `piece` is no piece of time.
                let is_readable = offer.has_numbers || name != crate::network::graph::listed::PIECE;
                offer.number.is_some() && is_readable && folded(offer.name) == folded(name)
            };
            if let Some(place) = free.iter().position(is_it) {
                roles.kept.push(free.remove(place).key);
                builder.listing.kept.push(Column::named(name));
            }
        }
        if options.ignores_weights() {
            return Ok(roles);
        }
        let weight = weight_offer(&free, by_position, options)?;
        roles.weight = weight.map(|offer| offer.key);
        builder.reading.weight_column = weight.map(Offer::label);
        if roles.measures.is_empty() || weight.is_some() {
            builder.reading.notices.extend(leftovers(&free, weight, options));
        }
        Ok(roles)
    }

    pub(crate) fn reads(&self, key: usize) -> bool {
        self.weight == Some(key) || self.measures.iter().any(|measure| measure.0 == key)
    }

    /// Adds a link, whose `cell` gives the text for a key, or `None` if it has none.
    pub(crate) fn link<'a>(
        &self,
        ends: Ends,
        cell: impl Fn(usize) -> Option<&'a str>,
        numbers: Numbers,
        options: &ReadOptions,
        builder: &mut Builder,
    ) -> Result<()> {
        if ends[0] != ends[1] {
            for (key, measure, name) in &self.measures {
                let text = cell(*key).unwrap_or_default();
                measure.push(name, text, numbers, options, &mut builder.listing)?;
            }
            for (&key, column) in self.kept.iter().zip(&mut builder.listing.kept) {
                let value = numbers.parse(cell(key).unwrap_or_default());
                column.values.push(value.with_context(|| quoted(&column.name))?);
            }
        }
        let weight = match self.weight.and_then(cell) {
            Some(text) if options.weights_as_delivery().is_some() && delivery::is_blank(text) => {
                None
            }
            Some(text) => Some(numbers.parse(text)?),
            None => None,
        };
        builder.link(ends, weight)
    }
}

/// The offer that the user calls `wanted`: by its name, or by its number.
fn called<'o, 'a>(
    mut offers: impl Iterator<Item = &'o Offer<'a>> + Clone,
    wanted: &str,
) -> Option<&'o Offer<'a>> {
    let by_number =
        offers.clone().find(|offer| offer.number.is_some_and(|n| Ok(n) == wanted.parse()));
    let by_name = offers.clone().find(|offer| offer.name == wanted);
    let loose = folded(wanted);
    let by_loose_name = offers.find(|offer| !loose.is_empty() && folded(offer.name) == loose);
    by_name.or(by_number).or(by_loose_name)
}

fn titles<'o, 'a: 'o>(offers: impl Iterator<Item = &'o Offer<'a>>) -> String {
    let titles = listed(offers.map(Offer::title), 12);
    if titles.is_empty() { "none beside the ends".into() } else { titles }
}

/// The offers that the flags for measurements name.
fn measured_offers<'o, 'a>(
    offers: &'o [Offer<'a>],
    options: &ReadOptions,
) -> Result<Vec<(Measure, &'o Offer<'a>)>> {
    let mut found = Vec::new();
    for (flag, measure, wanted) in options.measured_columns() {
        let is_one_name = offers.iter().any(|offer| offer.name.eq_ignore_ascii_case(wanted));
        let names = match (measure, wanted.split_once(',')) {
            (Measure::Delivery(_), Some((forth, back))) if !is_one_name => {
                vec![(measure, forth.trim()), (Measure::Delivery(1), back.trim())]
            }
            _ => vec![(measure, wanted.as_str())],
        };
        for (measure, name) in names {
            let Some(offer) = called(offers.iter(), name) else {
                if offers.is_empty() {
                    refuse!(
                        "{flag}: the file has no column beside the two of the ends. Each row needs its sender, its \
                         receiver and {}; add the columns that it lacks",
                        quoted(name)
                    );
                }
                let titles = titles(offers.iter());
                refuse!("{flag}: there is no column {}; the file has {titles}", quoted(name));
            };
            found.push((measure, offer));
        }
    }
    Ok(found)
}

/// In rounds: a warning of the columns that look like deliveries. They are no weights either.
fn unused_deliveries(free: &mut Vec<&Offer>, options: &ReadOptions) -> Option<String> {
    if !options.is_mixing || options.has_delivery() || options.has_links_elsewhere {
        return None;
    }
    let is_asked_for = |offer: &Offer| {
        options
            .weight_column
            .as_ref()
            .is_some_and(|name| called([offer].into_iter(), name).is_some())
    };
    let is_it = |offer: &mut &Offer| names_deliveries(offer.name) && !is_asked_for(offer);
    let found: Vec<&Offer> = free.extract_if(.., is_it).collect();
    let first = found.first()?.label();
    Some(format!(
        "the links are taken to be perfect, though {} may say how many messages arrive; if so, add \
         --delivery-column {}",
        titles(found.into_iter()),
        crate::base::wording::shell_word(first)
    ))
}

fn weight_offer<'o, 'a>(
    free: &[&'o Offer<'a>],
    by_position: Option<usize>,
    options: &ReadOptions,
) -> Result<Option<&'o Offer<'a>>> {
    let offers = || free.iter().copied();
    if let Some(wanted) = &options.weight_column {
        return match called(offers(), wanted) {
            Some(offer) => Ok(Some(offer)),
            None => refuse!(
                "there is no weight column {}; the file has {}",
                quoted(wanted),
                titles(offers())
            ),
        };
    }
    // Words in an attribute called `value` are labels. In a column, or under `weight`, they are slips.
    let is_meant = |offer: &&Offer| match offer.usual_rank() {
        Some(rank) => offer.has_numbers || offer.number.is_some() || rank == 0,
        None => false,
    };
    let by_name = offers().filter(is_meant).min_by_key(|offer| offer.usual_rank());
    Ok(by_name.or(offers().find(|offer| Some(offer.key) == by_position)))
}

/// A notice of the columns that could have been the weights.
fn leftovers(free: &[&Offer], weight: Option<&Offer>, options: &ReadOptions) -> Option<String> {
    let is_left = |offer: &&&Offer| {
        (offer.has_numbers || offer.usual_rank().is_some())
            && folded(offer.name) != "id"
            && weight.is_none_or(|weight| weight.key != offer.key)
    };
    let left = listed(free.iter().filter(is_left).map(|offer| offer.title()), 12);
    match weight {
        _ if left.is_empty() => None,
        Some(weight) => Some(format!(
            "took the weights from {}, and did not use the numbers in {left} (--weight-column \
             takes other weights)",
            weight.title()
        )),
        None => Some(format!(
            "every weight is 1; {left} did not look like a weight (--weight-column takes one{})",
            match options.is_mixing {
                true => ", and --delivery-column takes deliveries",
                false if free.iter().any(|offer| offer.name == LINK_NOISE) =>
                    ", and --link-noise FILE takes the links' noise",
                false => "",
            }
        )),
    }
}
