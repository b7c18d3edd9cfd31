//! Nodes that join a record in time late. Nothing is made up for them before their first row.

use crate::base::wording::quoted;
use crate::network::graph::Graph;

/// A node's first row may come so many sweeps after the record's, since a sweep takes time.
const LATE_SWEEPS: f64 = 0.99;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Arrival {
    pub node: usize,
    name: String,
    pub time: f64,
    /// The record's directions that begin or end at it.
    pub directions: Vec<usize>,
}

impl Arrival {
    /// `show` puts a time into words.
    pub(super) fn describe(&self, show: impl Fn(f64) -> String) -> String {
        format!(
            "{} has no row before {}, so a replay leaves it and its links out until then",
            quoted(&self.name),
            show(self.time)
        )
    }
}

/// The nodes that miss the whole first sweep, which begins at `start` and lasts for `interval`.
/// `first_time` gives the time of a direction's first row.
pub(super) fn find(
    graph: &Graph,
    places: &[[Option<usize>; 2]],
    [start, interval]: [f64; 2],
    first_time: impl Fn(usize) -> Option<f64>,
) -> Vec<Arrival> {
    let mut directions = vec![Vec::new(); graph.node_count()];
    for (ends, both) in graph.ends().iter().zip(places) {
        for &node in ends {
            directions[node as usize].extend(both.iter().flatten());
        }
    }
    let arrival = |(node, directions): (usize, Vec<usize>)| {
        let time = directions.iter().filter_map(|&it| first_time(it)).min_by(f64::total_cmp)?;
        let name = graph.names()[node].clone();
        (time - start > LATE_SWEEPS * interval).then_some(Arrival { node, name, time, directions })
    };
    directions.into_iter().enumerate().filter_map(arrival).collect()
}
