//! The weights file: `source,target`, the protocol's columns, and `round` or `piece` if the weights
//! change. Where each direction has a row, the target gives that weight to what it hears from the source.

use std::path::Path;

use anyhow::{Context, Result};
use foldhash::HashMap;

use crate::base::error::{bad_input, refuse};
use crate::base::text::Sheet;
use crate::base::wording::quoted;
use crate::network::graph::Graph;
use crate::network::graph::listed::{DIRECTED_WEIGHT, PIECE, ROUND};
use crate::radio::Weights;
use crate::radio::protocols::Protocol;
use crate::radio::weights_table::{DELIVERY, own_columns};

pub(crate) use crate::radio::weights_table::to_csv;

impl Weights {
    /// Writes the weights file that a run would, which `analyze` and `simulate` read back.
    ///
    /// # Errors
    /// If the file cannot be written.
    pub fn write_csv(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        std::fs::write(path, to_csv(self, None)).map_err(|error| {
            bad_input!("cannot write {}: {error}; choose another path", path.display())
        })
    }

    /// Reads a file that a run or [`write_csv`](Self::write_csv) has written. Its columns say which
    /// protocol it is for. For any other file of a network, use [`Network::read`](crate::Network::read).
    ///
    /// # Errors
    /// If the file cannot be read, or is no such file.
    pub fn read_csv(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let read = || from_csv(&std::fs::read(path)?, None);
        read().map_err(|error| {
            bad_input!(
                "cannot read {}: {error:#}; give a weights file as a run writes it",
                path.display()
            )
        })
    }
}

/// What a file's header says of its weights.
struct Columns {
    protocol: Protocol,
    has_directions: bool,
    /// The name of the column that counts the rounds or the pieces, and its place after the ends.
    counter: Option<(&'static str, usize)>,
}

impl Columns {
    fn of(header: &[String]) -> Result<Self> {
        let header = Vec::from_iter(header.iter().map(String::as_str));
        let ["source", "target", columns @ ..] = header.as_slice() else {
            refuse!("its first columns are not source and target");
        };
        let columns = columns.strip_suffix(&[DELIVERY]).unwrap_or(columns);
        let counter = [ROUND, PIECE].into_iter().find(|name| columns.last() == Some(name));
        let own = &columns[..columns.len() - usize::from(counter.is_some())];
        let has_directions = own == [DIRECTED_WEIGHT];
        let is_own = |protocol: &&Protocol| has_directions || own_columns(**protocol) == own;
        let protocol =
            *Protocol::EVERY.iter().find(is_own).context("its columns are those of no protocol")?;
        Ok(Self { protocol, has_directions, counter: counter.map(|name| (name, own.len())) })
    }

    /// The numbers of each round or piece, in the order of a row of weights. They are `None` where
    /// the file has none.
    fn numbers(&self, sheet: &Sheet, graph: &Graph) -> Result<Vec<Vec<Option<f64>>>> {
        let facts = self.protocol.facts();
        let edges = graph.edge_count();
        let sides = if self.has_directions || facts.is_directed { 2 } else { 1 };
        let per_edge = sides + usize::from(facts.link_column.is_some());
        let width = per_edge * edges + usize::from(facts.parameter.is_some());
        let places = places(graph);

        let mut rows = Vec::new();
        for cells in &sheet.rows {
            let number = |column: usize| {
                cells[2 + column].parse::<f64>().with_context(|| quoted(&cells[2 + column]))
            };
            let count = self.counter.map_or(Ok(1.0), |(_, column)| number(column))?;
            if count == rows.len() as f64 + 1.0 {
                rows.push(vec![None; width]);
            }
            let row = rows
                .get_mut((count as usize).wrapping_sub(1))
                .context("its rounds or pieces do not count 1, 2, …")?;
            let ends = [cells[0].as_str(), cells[1].as_str()];
            let (edge, side) = *places.get(&ends).context("a row is no link")?;
            row[side % sides * edges + edge] = Some(number(0)?);
            if facts.parameter.is_some() {
                row[width - 1] = Some(number(1)?);
            }
            if facts.link_column.is_some() {
                row[edges + edge] = Some(number(2)?);
            }
        }
        Ok(rows)
    }
}

/// The inverse of [`to_csv`]. The nodes and edges are in the order of `network`, if that has the
/// file's links; the file itself does not keep the order of the nodes.
pub(crate) fn from_csv(bytes: &[u8], network: Option<&Graph>) -> Result<Weights> {
    let sheet = Sheet::from_csv(bytes)?;
    let columns = Columns::of(&sheet.header)?;
    let listed = Graph::from_edges(sheet.rows.iter().map(|row| (&row[0], &row[1], 1.0)))?;
    let graph = network.filter(|network| has_same_links(network, &listed)).unwrap_or(&listed);
    let numbers = columns.numbers(&sheet, graph)?;

    // Only a one-way link may lack a row, and then in every piece.
    let presence = |row: &[Option<f64>]| Vec::from_iter(row.iter().map(Option::is_some));
    let is_present = presence(&numbers[0]);
    let are_alike = numbers.iter().all(|row| presence(row) == is_present);
    if !are_alike || (!columns.has_directions && is_present.contains(&false)) {
        refuse!("rows are missing");
    }

    let filled = |row: Vec<Option<f64>>| row.into_iter().map(Option::unwrap_or_default).collect();
    let rows = numbers.into_iter().map(filled).collect();
    if columns.has_directions {
        let (forth, back) = is_present.split_at(graph.edge_count());
        let directions =
            Vec::from_iter(forth.iter().zip(back).map(|(&forth, &back)| [forth, back]));
        return Weights::in_pieces(graph, rows)?.on_directions(&directions);
    }
    match columns.counter {
        Some((PIECE, _)) => Weights::in_pieces(graph, rows),
        counter => Weights::new(columns.protocol, graph, rows, counter.is_some()),
    }
}

/// The weights of a file that a run wrote, if it has columns that no other file of a network has.
pub(crate) fn with_own_columns(bytes: &[u8]) -> Option<Weights> {
    let is_plain = |it: &Weights| {
        !it.is_directed() && it.rows().len() == 1 && it.protocol() == Protocol::PLAIN
    };
    from_csv(bytes, None).ok().filter(|weights| !is_plain(weights))
}

/// The `given` weights on the links of `network`, which may have only some `directions`.
/// A link that they lack gets the weight 0, and the second result counts those.
pub(crate) fn on_links_of(
    network: &Graph,
    directions: Option<&[[bool; 2]]>,
    given: &Weights,
) -> Result<(Weights, usize)> {
    if given.protocol() != Protocol::PLAIN || given.is_schedule() {
        refuse!(
            "these weights are a schedule or a protocol's; `analyze` them, and compare the runs with `plot`"
        );
    }
    let (places, edges) = (places(network), network.edge_count());
    let sides = if given.is_directed() { 2 } else { 1 };
    let mut rows = vec![vec![0.0; sides * edges]; given.pieces()];
    let mut unlisted = edges.saturating_sub(given.graph().edge_count());
    for own in 0..given.graph().edge_count() {
        let names = given.graph().end_names(own);
        let Some(&(edge, turn)) = places.get(&names) else {
            let [source, target] = names.map(quoted);
            refuse!(
                "the network has no link between {source} and {target}; remove that row, or use the network's names"
            );
        };
        for (piece, row) in rows.iter_mut().enumerate() {
            for side in 0..sides {
                row[(side + turn) % sides * edges + edge] = given.of_edge(own, piece)[side];
            }
        }
        if let Some(listed) = given.directions() {
            let exists = |side: usize| directions.is_none_or(|all| all[edge][side ^ turn]);
            unlisted += (0..2).filter(|&side| exists(side) && !listed[own][side]).count();
        }
    }
    let mut weights = Weights::in_pieces(network, rows)?;
    if let Some(directions) = directions {
        ensure_only_on(directions, &weights)?;
        if weights.is_directed() {
            weights = weights.on_directions(directions)?;
        }
    }
    Ok((weights, unlisted))
}

/// Refuses a weight against a one-way link.
fn ensure_only_on(directions: &[[bool; 2]], weights: &Weights) -> Result<()> {
    for (edge, exists) in directions.iter().enumerate() {
        let is_used = |side: usize| {
            (0..weights.pieces()).any(|piece| weights.of_edge(edge, piece)[side] != 0.0)
        };
        if let Some(side) = (0..2).find(|&side| !exists[side] && is_used(side)) {
            let names = weights.graph().end_names(edge);
            let [source, target] = [names[side], names[1 - side]].map(quoted);
            refuse!(
                "the network has no link from {source} to {target}; list each link from its sender \
                 to its receiver, and head the weights `{DIRECTED_WEIGHT}`"
            );
        }
    }
    Ok(())
}

/// By the names of a source and a target: their edge, and 1 if they run against it.
fn places(graph: &Graph) -> HashMap<[&str; 2], (usize, usize)> {
    let both = |edge: usize| {
        let [first, second] = graph.end_names(edge);
        [([first, second], (edge, 0)), ([second, first], (edge, 1))]
    };
    (0..graph.edge_count()).flat_map(both).collect()
}

fn has_same_links(network: &Graph, listed: &Graph) -> bool {
    let places = places(network);
    let is_known = |edge| places.contains_key(&listed.end_names(edge));
    network.edge_count() == listed.edge_count() && (0..listed.edge_count()).all(is_known)
}
