//! A file's rows before repeats are merged, for values that belong to a direction or to a round.

use anyhow::Result;
use foldhash::HashMap;

use crate::error::refuse;
use crate::graph::Graph;
use crate::graph::reading::Listing;

impl Listing {
    /// Each row's index, its edge in `graph`, and 0 if it runs as that edge does or else 1. Rows
    /// outside the graph are left out.
    pub(super) fn on(&self, graph: &Graph) -> impl Iterator<Item = (usize, usize, usize)> {
        let index: HashMap<&String, u32> = graph.names().iter().zip(0..).collect();
        let nodes: Vec<Option<u32>> =
            self.names.iter().map(|name| index.get(name).copied()).collect();
        let edges: HashMap<[u32; 2], usize> = graph.ends().iter().copied().zip(0..).collect();
        self.rows.iter().enumerate().filter_map(move |(row, (ends, _))| {
            let (u, v) = (nodes[ends[0] as usize]?, nodes[ends[1] as usize]?);
            let along = edges.get(&[u, v]).map(|&edge| (row, edge, 0));
            along.or_else(|| Some((row, *edges.get(&[v, u])?, 1)))
        })
    }

    /// The weights of the first `rounds` in a file with the column `round`. A link that a round
    /// does not list is silent in it.
    pub(crate) fn schedule(
        &self,
        graph: &Graph,
        rounds: usize,
        notices: &mut Vec<String>,
    ) -> Result<Vec<Graph>> {
        let last = self.rounds.iter().copied().max().unwrap_or(0);
        if last < rounds {
            refuse!(
                "the schedule ends with round {last}, and {rounds} were asked for; use --rounds {last}"
            );
        }
        if last > rounds {
            notices.push(format!(
                "the schedule has {last} rounds, and only the first {rounds} are used"
            ));
        }
        let bytes = 16.0 * rounds as f64 * graph.edge_count() as f64;
        crate::backend::memory::ensure_on_host(bytes, "this schedule", "lower --rounds")?;
        let mut weights = vec![vec![None; graph.edge_count()]; rounds];
        for (row, edge, _) in self.on(graph).filter(|(row, ..)| self.rounds[*row] <= rounds) {
            let (round, weight) = (self.rounds[row], self.rows[row].1);
            if weights[round - 1][edge].replace(weight).is_some_and(|earlier| earlier != weight) {
                refuse!(
                    "line {}: {} has another weight in round {round} already; W is symmetric, so keep one",
                    self.lines[row],
                    graph.end_names(edge).join("–")
                );
            }
        }
        let filled = |round: Vec<Option<f64>>| {
            graph.with_weights(round.iter().map(|w| w.unwrap_or(0.0)).collect())
        };
        weights.into_iter().map(filled).collect()
    }
}
