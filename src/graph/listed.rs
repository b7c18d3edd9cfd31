//! A file's rows before repeats are merged, for values that belong to a direction or to a round.

use anyhow::Result;
use foldhash::HashMap;

use crate::backend::memory;
use crate::error::refuse;
use crate::graph::Graph;
use crate::graph::reading::Listing;
use crate::wording::{brief, quoted};

/// The column that makes a file a schedule.
pub(crate) const ROUND: &str = "round";

/// Where a row of a file lies in the graph.
pub(crate) struct Placement {
    pub row: usize,
    pub edge: usize,
    /// 0 if the row runs as the edge does, and 1 if against it.
    pub side: usize,
}

impl Listing {
    /// The rows that lie in `graph`.
    pub(crate) fn on(&self, graph: &Graph) -> impl Iterator<Item = Placement> {
        let index: HashMap<&String, u32> = graph.names().iter().zip(0..).collect();
        let nodes: Vec<Option<u32>> =
            self.names.iter().map(|name| index.get(name).copied()).collect();
        let edges: HashMap<[u32; 2], usize> = graph.ends().iter().copied().zip(0..).collect();
        self.rows.iter().enumerate().filter_map(move |(row, (ends, _))| {
            let source = nodes[ends[0] as usize]?;
            let target = nodes[ends[1] as usize]?;
            match edges.get(&[source, target]) {
                Some(&edge) => Some(Placement { row, edge, side: 0 }),
                None => Some(Placement { row, edge: *edges.get(&[target, source])?, side: 1 }),
            }
        })
    }

    pub(crate) fn column(&self, name: &str) -> Option<&[f64]> {
        let column = self.kept.iter().find(|column| column.name == name)?;
        Some(&column.values)
    }
}

/// The rows of a file that is read for consensus in rounds.
#[derive(Clone, Debug)]
pub(crate) struct Listed(Listing);

impl Listed {
    pub(crate) const ROUND: &str = ROUND;

    pub(crate) fn new(listing: Listing) -> Self {
        Self(listing)
    }

    pub(crate) fn has(&self, column: &str) -> bool {
        self.0.column(column).is_some()
    }

    /// Each row's round, from 0. A file that is no schedule has one round.
    fn rounds(&self) -> Result<Vec<usize>> {
        let Some(rounds) = self.0.column(ROUND) else { return Ok(vec![0; self.0.rows.len()]) };
        if let Some(row) = rounds.iter().position(|&round| round < 1.0 || round.fract() != 0.0) {
            refuse!(
                "{}`{}` is no round; a schedule counts its rounds 1, 2, …",
                self.0.place(row),
                brief(rounds[row])
            );
        }
        Ok(rounds.iter().map(|&round| round as usize - 1).collect())
    }

    /// The one value that `column` has in each of the first `wanted` rounds, or in the only one.
    pub(crate) fn shared_values(&self, column: &str, wanted: usize) -> Result<Vec<f64>> {
        let count = if self.has(ROUND) { wanted } else { 1 };
        let mut values = vec![None; count];
        let stated = self.0.column(column).unwrap_or_default();
        for (row, (&value, round)) in stated.iter().zip(self.rounds()?).enumerate() {
            let Some(slot) = values.get_mut(round) else { continue };
            if let Some(earlier) = slot.replace(value).filter(|&earlier| earlier != value) {
                refuse!(
                    "{}`{column}` is {}, after {} above; all nodes share it, so give one value",
                    self.0.place(row),
                    brief(value),
                    brief(earlier)
                );
            }
        }
        match values.iter().position(Option::is_none) {
            Some(round) => refuse!("round {} has no row, and so no `{column}`; add one", round + 1),
            None => Ok(values.into_iter().flatten().collect()),
        }
    }

    /// The numbers in `column`, or else the weights, with each row for its own direction: first
    /// from each edge's first node to its second, then back. What is not listed is 0.
    pub(crate) fn by_direction(&self, graph: &Graph, column: &str) -> Result<Vec<f64>> {
        let mut values = vec![None; 2 * graph.edge_count()];
        for Placement { row, edge, side } in self.0.on(graph) {
            let value = self.0.column(column).map_or(self.0.rows[row].1, |stated| stated[row]);
            let place = self.0.place(row);
            let names = graph.end_names(edge).map(quoted);
            let (source, target) = (&names[side], &names[1 - side]);
            if value.is_nan() {
                refuse!("{place}the link from {source} to {target} has no {column}; give it one");
            }
            if values[side * graph.edge_count() + edge]
                .replace(value)
                .is_some_and(|earlier| earlier != value)
            {
                refuse!(
                    "{place}the link from {source} to {target} has another {column} already; keep one"
                );
            }
        }
        Ok(values.into_iter().map(Option::unwrap_or_default).collect())
    }

    /// The weights of the first `wanted` rounds of a schedule. A link that a round does not list is
    /// silent in it.
    pub(crate) fn schedule(
        &self,
        graph: &Graph,
        wanted: usize,
        notices: &mut Vec<String>,
    ) -> Result<Vec<Graph>> {
        let rounds = self.rounds()?;
        let last = rounds.iter().max().map_or(0, |last| last + 1);
        if last < wanted {
            refuse!(
                "the schedule ends with round {last}, and {wanted} were asked for; use --rounds {last}"
            );
        }
        if last > wanted {
            notices.push(format!(
                "the schedule has {last} rounds, and only the first {wanted} are used"
            ));
        }
        let bytes = 16.0 * wanted as f64 * graph.edge_count() as f64;
        memory::ensure_on_host(bytes, "this schedule", "lower --rounds")?;
        let mut weights = vec![vec![None; graph.edge_count()]; wanted];
        for Placement { row, edge, .. } in self.0.on(graph) {
            let Some(of_round) = weights.get_mut(rounds[row]) else { continue };
            let weight = self.0.rows[row].1;
            if of_round[edge].replace(weight).is_some_and(|earlier| earlier != weight) {
                refuse!(
                    "{}{} has another weight in round {} already; W is symmetric, so keep one",
                    self.0.place(row),
                    graph.end_names(edge).join("–"),
                    rounds[row] + 1
                );
            }
        }
        let filled = |round: Vec<Option<f64>>| {
            graph.with_weights(round.iter().map(|weight| weight.unwrap_or(0.0)).collect())
        };
        weights.into_iter().map(filled).collect()
    }
}
