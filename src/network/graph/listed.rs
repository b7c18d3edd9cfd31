//! A file's rows before repeats are merged, for values that belong to a direction or to a round.

use anyhow::Result;
use foldhash::HashMap;

use crate::base::backend::memory;
use crate::base::error::refuse;
use crate::base::wording::{brief, quoted, shortened};
use crate::network::graph::Graph;
use crate::network::graph::reading::{Direction, Listing};

/// The column that makes a file a schedule.
pub(crate) const ROUND: &str = "round";

/// The columns that give weights in continuous time a piece of time, and a direction.
pub(crate) const PIECE: &str = "piece";
pub(crate) const DIRECTED_WEIGHT: &str = "directed_weight";
/// The column with each link's own σ.
pub(crate) const LINK_NOISE: &str = "link_noise";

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

    /// For a matrix that is not symmetric: a notice of how its directions were read, by one example.
    pub(crate) fn sense_of_matrix(&self) -> Option<String> {
        let weights: HashMap<_, _> = self
            .rows
            .iter()
            .filter(|_| self.is_matrix)
            .map(|&(ends, weight)| (ends, weight.to_bits()))
            .collect();
        let back = |[first, second]: [u32; 2]| weights.get(&[second, first]);
        let one_way = self.rows.iter().find(|(ends, _)| back(*ends).is_none());
        let uneven =
            || self.rows.iter().find(|(ends, weight)| back(*ends) != Some(&weight.to_bits()));
        let &(mut ends, weight) = one_way.or_else(uneven).filter(|_| self.is_matrix)?;
        if self.has_receivers_first {
            ends.reverse();
        }
        let [sender, receiver] = ends.map(|node| shortened(&self.names[node as usize], 60));
        let how = if one_way.is_some() {
            String::new()
        } else {
            format!(" with the weight {}", brief(weight))
        };
        Some(format!(
            "the matrix was read so that, for example, {receiver} hears {sender}{how} (--transpose reverses every link)"
        ))
    }

    pub(crate) fn column(&self, name: &str) -> Option<&[f64]> {
        let column = self.kept.iter().find(|column| column.name == name)?;
        Some(&column.values)
    }
}

/// The rows of a file in which they may belong to a direction, a round or a piece of time.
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
        self.counted_by(ROUND)
    }

    /// Each row's number in `column`, from 0. Without that column all are 0.
    fn counted_by(&self, column: &str) -> Result<Vec<usize>> {
        let Some(numbers) = self.0.column(column) else { return Ok(vec![0; self.0.rows.len()]) };
        if let Some(row) = numbers.iter().position(|&number| number < 1.0 || number.fract() != 0.0)
        {
            refuse!(
                "{}`{}` is no {column}; a file counts its {column}s 1, 2, …",
                self.0.place(row),
                brief(numbers[row])
            );
        }
        Ok(numbers.iter().map(|&number| number as usize - 1).collect())
    }

    /// Whether the file says that its links are two-way.
    pub(crate) fn is_undirected(&self) -> bool {
        self.0.direction == Direction::Undirected
    }

    /// For each piece of time, the weight that the file states for each of the 2m directions.
    pub(crate) fn in_pieces(&self, graph: &Graph) -> Result<Vec<Vec<Option<f64>>>> {
        let pieces = self.counted_by(PIECE)?;
        let mut known = pieces.clone();
        known.sort_unstable();
        known.dedup();
        if let Some(gap) = (0..known.len()).find(|&piece| known[piece] != piece) {
            refuse!("piece {} has no row; count the pieces 1, 2, … without a gap", gap + 1);
        }
        let edges = graph.edge_count();
        memory::ensure_on_host((32 * edges * known.len()) as f64, "these pieces", "give fewer")?;
        let mut stated = vec![vec![None; 2 * edges]; known.len()];
        for Placement { row, edge, side } in self.0.on(graph) {
            let weight =
                self.0.column(DIRECTED_WEIGHT).map_or(self.0.rows[row].1, |column| column[row]);
            let weight = if weight.is_nan() { 1.0 } else { weight };
            let side = side ^ usize::from(self.0.has_receivers_first);
            if stated[pieces[row]][side * edges + edge]
                .replace(weight)
                .is_some_and(|earlier| earlier != weight)
            {
                let names = graph.end_names(edge).map(quoted);
                refuse!(
                    "{}the link from {} to {} has another weight already; keep one",
                    self.0.place(row),
                    names[side],
                    names[1 - side]
                );
            }
        }
        Ok(stated)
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
        Ok(self
            .stated_by_direction(graph, column)?
            .into_iter()
            .map(Option::unwrap_or_default)
            .collect())
    }

    /// The names in the first row that is no link of `graph`.
    pub(crate) fn first_outside(&self, graph: &Graph) -> Option<[&str; 2]> {
        let inside =
            self.0.on(graph).enumerate().take_while(|(row, placed)| placed.row == *row).count();
        Some(self.0.rows.get(inside)?.0.map(|node| self.0.names[node as usize].as_str()))
    }

    /// As [`by_direction`](Self::by_direction), with `None` for what is not listed.
    pub(crate) fn stated_by_direction(
        &self,
        graph: &Graph,
        column: &str,
    ) -> Result<Vec<Option<f64>>> {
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
        Ok(values)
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
