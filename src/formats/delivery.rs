//! A column with the chance that each row's message arrives. It is read in a pass of its own, as
//! if it were the weight, so that every format with named columns can carry one.

use anyhow::{Context, Result};

use super::ReadOptions;
use super::source::Source;
use crate::error::{bad_input, refuse};
use crate::graph::reading::Listing;
use crate::graph::{Graph, Reading};
use crate::vector::largest;
use crate::wording::{brief, counted, quoted};

impl Source {
    /// Each edge's chances, from its first node to its second and back. Links that are never heard
    /// are taken out of `graph`.
    pub(crate) fn delivery(
        &self,
        column: &str,
        options: &ReadOptions,
        graph: &mut Graph,
        reading: &mut Reading,
    ) -> Result<Vec<[f64; 2]>> {
        let mut read = || {
            let listing = self.chances(column, options, &mut reading.notices)?;
            let chances = by_direction(&listing, graph, &mut reading.notices);
            if !options.largest_component {
                graph.ensure_heard(&chances)?;
            }
            let groups = graph.hearing_groups(&chances);
            let heard = graph.restricted(&groups[0], |edge| chances[edge] != [0.0; 2]);
            let (nodes, edges) =
                (graph.node_count() - heard.node_count(), graph.edge_count() - heard.edge_count());
            if heard.edge_count() == 0 {
                refuse!(
                    "no two nodes hear each other, directly or through others; check {}",
                    quoted(column)
                );
            }
            if edges > 0 {
                let nodes_too = if nodes > 0 {
                    format!(" and {}", counted(nodes, "node"))
                } else {
                    String::new()
                };
                reading.notices.push(format!(
                    "left out {}{nodes_too} for want of delivered messages",
                    counted(edges, "link")
                ));
                reading.changes.nodes_left_out += nodes;
                reading.changes.edges_left_out += edges;
            }
            *graph = heard;
            Ok(by_direction(&listing, graph, &mut Vec::new()))
        };
        read().with_context(|| self.name().to_owned())
    }

    fn chances(
        &self,
        column: &str,
        options: &ReadOptions,
        notices: &mut Vec<String>,
    ) -> Result<Listing> {
        let Self::File(input) = self else {
            refuse!(
                "--delivery-column applies to a file with columns; give all links one chance with --loss"
            );
        };
        let as_weight = ReadOptions {
            weight_column: Some(column.into()),
            delivery_column: None,
            reads_chances: true,
            unweighted: false,
            reciprocal: false,
            is_mixing: false,
            ..options.clone()
        };
        let (_, reading) = super::read(input, &as_weight).map_err(|error| {
            bad_input!(
                "{}",
                format!("{error:#}")
                    .replace("weight-column", "delivery-column")
                    .replace("weight column", "delivery column")
            )
        })?;
        let mut listing = reading.listing.unwrap_or_default();

        let values = || listing.rows.iter().map(|row| row.1);
        let name = reading.weight_column.unwrap_or_default().to_lowercase();
        let is_named_percent = ["%", "percent", "pct"].iter().any(|word| name.contains(word));
        let mostly_above_one =
            2 * values().filter(|&value| value > 1.0).count() > listing.rows.len();
        let is_percent = !listing.has_percent_signs
            && match largest(values()) {
                most if is_named_percent => most > 1.0,
                most => mostly_above_one && most > 10.0,
            };
        let whole = if is_percent { 100.0 } else { 1.0 };
        if let Some(row) = values().position(|value| !(0.0..=whole).contains(&value)) {
            let ([source, target], value) = (
                listing.rows[row].0.map(|node| quoted(&listing.names[node as usize])),
                listing.rows[row].1,
            );
            refuse!(
                "{}the delivery from {source} to {target} is {}; give a chance from 0 to 1, or a percentage as in 85%",
                listing.lines.get(row).map(|line| format!("line {line}: ")).unwrap_or_default(),
                if value.is_nan() { "missing".into() } else { brief(value) }
            );
        }
        if is_percent {
            notices.push(format!(
                "{} has numbers up to 100, so they were read as percentages",
                quoted(column)
            ));
            listing.rows.iter_mut().for_each(|row| row.1 /= whole);
        }
        Ok(listing)
    }
}

/// `text` with `85 %` as `85%`, since a lone `%` would begin a comment.
pub(super) fn with_percent_signs_joined(text: &str) -> String {
    let mut parts = text.split(" %");
    let mut joined = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let ends_cell = part.chars().next().is_none_or(|next| "\r\n\t,;|\"".contains(next));
        let is_sign = ends_cell && joined.ends_with(|last: char| last.is_ascii_digit());
        joined.extend([if is_sign { "%" } else { " %" }, part]);
    }
    joined
}

fn by_direction(listing: &Listing, graph: &Graph, notices: &mut Vec<String>) -> Vec<[f64; 2]> {
    // The running mean of each direction's rows, and their number.
    let mut found = vec![[(0.0, 0.0); 2]; graph.edge_count()];
    let mut disagrees = false;
    for (row, edge, side) in listing.on(graph) {
        let ((mean, count), chance) = (&mut found[edge][side], listing.rows[row].1);
        disagrees |= *count > 0.0 && *mean != chance;
        *count += 1.0;
        *mean += (chance - *mean) / *count;
    }
    if disagrees {
        notices.push("a direction that is listed several times has its mean delivery".into());
    }
    let one_way = found.iter().filter(|[forth, back]| forth.1 == 0.0 || back.1 == 0.0).count();
    if one_way == found.len() {
        notices.push(
            "no pair is listed in both directions, so each row's delivery holds both ways".into(),
        );
        return found.iter().map(|[forth, back]| [forth.0 + back.0; 2]).collect();
    }
    notices.push(format!(
        "pairs are listed in both directions, so each row's delivery holds from its source to its target{}",
        if one_way > 0 { format!(", and is 0 for the {} left out", counted(one_way, "direction")) } else { String::new() }
    ));
    found.iter().map(|both| both.map(|(mean, _)| mean)).collect()
}
