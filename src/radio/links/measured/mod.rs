//! From the rows of a file to the chance that each message arrives.

mod directions;
pub(crate) mod scale;

use anyhow::Result;
use foldhash::{HashMap, HashSet};

use super::Rules;
use super::record::{History, Record};
use crate::base::error::refuse;
use crate::base::wording::{brief, counted, listed, quoted};
use crate::network::graph::Graph;
use crate::network::graph::reading::Listing;
use directions::Directions;

/// The links of a file, by the names of their nodes. They belong to no graph yet.
pub(crate) struct Measured {
    names: Vec<String>,
    directions: Directions,
    /// The mean chance of each of the `directions`.
    chances: Vec<f64>,
    /// `None` for a table.
    history: Option<History>,
}

impl Measured {
    pub(crate) fn of(listing: &Listing, rules: &Rules, notices: &mut Vec<String>) -> Result<Self> {
        let columns = scale::chances(listing, rules, notices)?;
        let directions = Directions::of(listing, &columns, rules, notices);
        let observations = directions.observations(&columns);
        let history = History::of(listing, directions.ends(), observations, rules, notices)?;
        let chances = match &history {
            Some(history) => history.means(),
            None => table_means(listing, &directions, &columns, rules, notices),
        };
        Ok(Self { names: listing.names.clone(), directions, chances, history })
    }

    /// For each edge of `graph`, where its two directions stand among the measured ones.
    fn places(&self, graph: &Graph) -> Vec<[Option<usize>; 2]> {
        let index: HashMap<&String, u32> = self.names.iter().zip(0..).collect();
        let nodes: Vec<_> = graph.names().iter().map(|name| index.get(name).copied()).collect();
        let place = |u: usize, v: usize| self.directions.place([nodes[u]?, nodes[v]?]);
        graph.edges().map(|(u, v, _)| [place(u, v), place(v, u)]).collect()
    }

    /// Each edge's chances, from its first node to its second and back. What is not listed has 0.
    pub(crate) fn delivery(&self, graph: &Graph) -> Vec<[f64; 2]> {
        let chance = |place: Option<usize>| place.map_or(0.0, |place| self.chances[place]);
        self.places(graph).into_iter().map(|both| both.map(chance)).collect()
    }

    /// Notices of the measured nodes and links that `graph` lacks. Refuses a file that shares no node with it.
    pub(crate) fn strangers(&self, graph: &Graph) -> Result<Vec<String>> {
        let known: HashSet<&String> = graph.names().iter().collect();
        let unknown = Vec::from_iter(self.names.iter().filter(|name| !known.contains(name)));
        let some =
            |names: &mut dyn Iterator<Item = &String>| listed(names.map(|name| quoted(name)), 4);
        if unknown.len() == self.names.len() {
            refuse!(
                "its nodes are {}, and those of the weights are {}; name them alike in both files",
                some(&mut self.names.iter()),
                some(&mut graph.names().iter())
            );
        }
        let mut notices = Vec::new();
        if !unknown.is_empty() {
            notices.push(format!("the weights do not know {}", some(&mut unknown.into_iter())));
        }
        let delivers = |chance: &&f64| **chance > 0.0;
        let inside = self.delivery(graph).as_flattened().iter().filter(delivers).count();
        let outside = self.chances.iter().filter(delivers).count() - inside;
        if outside > 0 {
            notices.push(format!("did not use {} without a weight", counted(outside, "direction")));
        }
        Ok(notices)
    }

    pub(crate) fn into_record(self, graph: &Graph) -> Option<Record> {
        let places = self.places(graph);
        Some(Record::new(self.history?, places, graph))
    }
}

/// The mean of what the rows say of each direction. Counts are pooled.
fn table_means(
    listing: &Listing,
    directions: &Directions,
    columns: &[Vec<f64>],
    rules: &Rules,
    notices: &mut Vec<String>,
) -> Vec<f64> {
    let mut means = vec![0.0; directions.count()];
    let mut counts = vec![0.0; means.len()];
    let mut disagrees = false;
    for seen in directions.observations(columns).filter(|seen| !seen.chance.is_nan()) {
        let (mean, count) = (&mut means[seen.direction], &mut counts[seen.direction]);
        let weight = listing.sent.as_ref().map_or(1.0, |sent| sent.values[seen.row]);
        disagrees |= *count > 0.0 && *mean != seen.chance;
        *count += weight;
        *mean += (seen.chance - *mean) * (weight / *count);
    }
    if disagrees {
        notices.push("a direction that is listed several times has its mean delivery".into());
    }

    let default = rules.missing_delivery.unwrap_or_default();
    let unstated = Vec::from_iter((0..means.len()).filter(|&direction| counts[direction] == 0.0));
    unstated.iter().for_each(|&direction| means[direction] = default);
    if !unstated.is_empty() {
        let directions = counted(unstated.len(), "direction");
        notices.push(format!("gave the delivery {} to {directions} without one", brief(default)));
    }
    means
}
