//! From what a file says of its links to the chance that each message arrives.

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::has_word;
use super::rounds::Placement;
use crate::error::refuse;
use crate::formats::{Network, ReadOptions};
use crate::graph::Graph;
use crate::graph::reading::{Column, Listing};
use crate::text::{Numbers, folded};
use crate::vector::largest;
use crate::wording::{brief, counted, quoted};

/// What a file's deliveries are given as, where p is the chance that a message arrives.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum DeliveryAs {
    /// p itself.
    Share,
    /// 100 p.
    Percent,
    /// 1 − p.
    Loss,
    /// B.A.T.M.A.N.'s transmit quality, 255 p.
    Tq,
    /// The expected number of transmissions, 1/p², which stands for both directions.
    Etx,
}

impl DeliveryAs {
    fn chance(self, value: f64) -> f64 {
        match self {
            Self::Share => value,
            Self::Percent => value / 100.0,
            Self::Loss => 1.0 - value,
            Self::Tq => value / 255.0,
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

/// Whether `cell` says that nothing was measured.
pub(crate) fn is_blank(cell: &str) -> bool {
    let words = ["", "-", "?", "na", "n/a", "#n/a", "nan", "null", "none"];
    words.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

/// Adds the number in `cell` to `column`.
pub(super) fn push(
    cell: &str,
    numbers: Numbers,
    options: &ReadOptions,
    column: &mut Column,
) -> Result<()> {
    let is_infinite = ["inf", "infinite", "infinity"].contains(&cell.to_lowercase().as_str());
    let value = match cell.strip_suffix(['%', '％']) {
        _ if is_blank(cell) => Ok(f64::NAN),
        _ if is_infinite => Ok(f64::INFINITY),
        Some(digits) if options.delivery_as == Some(DeliveryAs::Percent) => {
            numbers.parse(digits.trim_end())
        }
        Some(digits) => {
            column.has_percent_signs = true;
            numbers.parse(digits.trim_end()).map(|percent| percent / 100.0)
        }
        None => numbers.parse(cell),
    };
    column.values.push(value.with_context(|| format!("the delivery in {}", quoted(&column.name)))?);
    Ok(())
}

/// Gives `network` its deliveries, and takes out the links that are never heard.
pub(crate) fn attach(
    listing: &Listing,
    options: &ReadOptions,
    network: &mut Network,
) -> Result<()> {
    let notices = &mut network.reading.notices;
    let mut columns = Vec::new();
    for column in &listing.deliveries {
        columns.push(chances_in(column, listing, options, notices)?);
    }
    if columns.is_empty() {
        columns.push(vec![1.0; listing.rows.len()]);
    }
    if options.delivery_as == Some(DeliveryAs::Etx) && columns.len() == 1 && !options.directed {
        columns.push(columns[0].clone());
    }
    let graph = &network.graph;
    let chances = by_direction(listing, &columns, graph, options, notices);
    if !options.largest_component {
        graph.ensure_heard(&chances)?;
    }

    let members = &graph.hearing_groups(&chances)[0];
    let is_heard = |edge: usize| chances[edge] != [0.0; 2];
    let heard = graph.restricted(members, is_heard);
    if heard.edge_count() == 0 {
        refuse!("no two nodes hear each other, directly or through others; check the deliveries");
    }
    let nodes = graph.node_count() - heard.node_count();
    let edges = graph.edge_count() - heard.edge_count();
    if edges > 0 {
        let nodes = if nodes > 0 { format!(" and {}", counted(nodes, "node")) } else { "".into() };
        let links = counted(edges, "link");
        notices.push(format!("left out {links}{nodes} for want of delivered messages"));
    }
    let is_inside =
        |edge: usize| graph.ends()[edge].iter().all(|end| members.binary_search(end).is_ok());
    let kept = (0..graph.edge_count()).filter(|&edge| is_heard(edge) && is_inside(edge));
    network.delivery = Some(kept.map(|edge| chances[edge]).collect());
    network.reading.changes.nodes_left_out += nodes;
    network.reading.changes.edges_left_out += edges;
    network.graph = heard;
    Ok(())
}

/// The flag that the name of a column calls for, unless it is that of a share.
fn flag_for(name: &str) -> Option<&'static str> {
    if folded(name).contains("loss") || has_word(name, &["lost", "plr", "per", "drop", "dropped"]) {
        Some("--delivery-as loss")
    } else if has_word(name, &["etx"]) {
        Some("--delivery-as etx")
    } else if has_word(name, &["tq"]) {
        Some("--delivery-as tq")
    } else {
        None
    }
}

/// The chance of each row; NaN where it states none.
fn chances_in(
    column: &Column,
    listing: &Listing,
    options: &ReadOptions,
    notices: &mut Vec<String>,
) -> Result<Vec<f64>> {
    let name = quoted(&column.name);
    if folded(&column.name).contains("rssi")
        || has_word(&column.name, &["rss", "snr", "sinr", "lqi"])
    {
        refuse!(
            "{name} is no delivery: what RSSI, SNR and LQI mean depends on the radio. Count the \
             share of messages that arrive, or convert it with your radio's own curve"
        );
    }
    let kind = options.delivery_as.unwrap_or(DeliveryAs::Share);
    let may_be_percent = matches!(options.delivery_as, None | Some(DeliveryAs::Loss));
    let whole = if may_be_percent && looks_like_percentages(column) { 100.0 } else { 1.0 };
    let chances: Vec<f64> = column.values.iter().map(|value| kind.chance(value / whole)).collect();
    let other_flag = if options.delivery_as.is_none() { flag_for(&column.name) } else { None };

    for (row, (&value, chance)) in column.values.iter().zip(&chances).enumerate() {
        let fault = match other_flag {
            _ if (0.0..=1.0).contains(chance) => continue,
            _ if value.is_nan() && options.missing_delivery.is_some() => continue,
            _ if value.is_nan() => "missing; fill it in, or use --missing-delivery P".into(),
            Some(flag) => format!("{}; by the name {name}, use {flag}", brief(value)),
            None => format!("{}; give {}, or another --delivery-as", brief(value), kind.allowed()),
        };
        let [source, target] = listing.rows[row].0.map(|end| quoted(&listing.names[end as usize]));
        refuse!("{}the delivery from {source} to {target} is {fault}", listing.place(row));
    }
    if whole > 1.0 {
        notices.push(format!("{name} has numbers up to 100, so they were read as percentages"));
    }
    if let Some(flag) = other_flag {
        notices.push(format!(
            "{name} was taken for the share of messages that arrive, but its name calls for {flag} \
             (--delivery-as share confirms the share)"
        ));
    }
    Ok(chances)
}

fn looks_like_percentages(column: &Column) -> bool {
    let values = || column.values.iter().copied().filter(|&value| value > 0.0);
    let name = column.name.to_lowercase();
    let most = largest(values());
    if column.has_percent_signs {
        false
    } else if ["%", "percent", "pct"].iter().any(|word| name.contains(word)) {
        most > 1.0
    } else {
        most > 10.0 && 2 * values().filter(|&value| value > 1.0).count() > values().count()
    }
}

/// What the rows say of one direction of a link.
#[derive(Clone, Copy, Default)]
struct Tally {
    is_listed: bool,
    count: f64,
    mean: f64,
}

/// Each edge's chances, from its first node to its second and back. `columns` holds the rows'
/// chances from source to target, and perhaps those of the way back.
fn by_direction(
    listing: &Listing,
    columns: &[Vec<f64>],
    graph: &Graph,
    options: &ReadOptions,
    notices: &mut Vec<String>,
) -> Vec<[f64; 2]> {
    let mut tallies = vec![[Tally::default(); 2]; graph.edge_count()];
    let mut disagrees = false;
    for Placement { row, edge, side } in listing.on(graph) {
        for (way, chances) in columns.iter().enumerate() {
            let tally = &mut tallies[edge][side ^ way];
            tally.is_listed = true;
            if !chances[row].is_nan() {
                disagrees |= tally.count > 0.0 && tally.mean != chances[row];
                tally.count += 1.0;
                tally.mean += (chances[row] - tally.mean) / tally.count;
            }
        }
    }
    if disagrees {
        notices.push("a direction that is listed several times has its mean delivery".into());
    }

    let all = tallies.as_flattened_mut();
    let unstated = all.iter_mut().filter(|tally| tally.is_listed && tally.count == 0.0);
    let default = options.missing_delivery.unwrap_or_default();
    let filled = unstated.map(|tally| tally.mean = default).count();
    if filled > 0 {
        let directions = counted(filled, "direction");
        notices.push(format!("gave the delivery {} to {directions} without one", brief(default)));
    }

    let unlisted = all.iter().filter(|tally| !tally.is_listed).count();
    let is_inferred = columns.len() == 1 && !options.directed;
    if is_inferred && unlisted == tallies.len() {
        notices.push(
            "no pair is listed in both directions, so each row's delivery holds both ways".into(),
        );
        return tallies.iter().map(|[forth, back]| [forth.mean + back.mean; 2]).collect();
    }
    if is_inferred {
        let rest = match unlisted {
            0 => String::new(),
            _ => format!(", and is 0 for the {} left out", counted(unlisted, "direction")),
        };
        notices.push(format!(
            "pairs are listed in both directions, so each row's delivery holds from its source to \
             its target{rest}"
        ));
    }
    tallies.iter().map(|both| both.map(|tally| tally.mean)).collect()
}
