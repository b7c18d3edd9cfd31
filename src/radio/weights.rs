//! The weights of a network, in continuous time or for a protocol.

use anyhow::{Context, Result};
use tch::Tensor;

use super::Regime;
use super::protocols::Protocol;
use crate::base::backend::Backend;
use crate::base::error::refuse;
use crate::base::vector::{add_scaled, largest, zip_with};
use crate::model::rows::Rows;
use crate::model::theory::Model;
use crate::network::graph::Graph;
use crate::network::graph::directed::in_row_order;
use crate::radio::links::{Channel, Links};

/// The weights of a network. In continuous time they may differ by direction, and from one piece of
/// time to the next. In rounds they belong to a protocol, and may differ from round to round.
#[derive(Clone, Debug, PartialEq)]
pub struct Weights {
    protocol: Protocol,
    graph: Graph,
    /// One for all the time, or one for each round or piece. `protocols` says what a row holds.
    rows: Vec<Vec<f64>>,
    is_schedule: bool,
    /// In continuous time, if each direction has its own weight: which of each edge's two exist.
    directions: Option<Vec<[bool; 2]>>,
}

impl From<Graph> for Weights {
    /// The graph's own weights, for [`Protocol::PLAIN`] or for continuous time.
    fn from(graph: Graph) -> Self {
        let rows = vec![graph.weights().to_vec()];
        Self { protocol: Protocol::default(), graph, rows, is_schedule: false, directions: None }
    }
}

impl Weights {
    /// The textbook's weights for `protocol`. `links` tells it which directions are never heard.
    ///
    /// # Errors
    /// If the links do not fit the network, or the protocol cannot work on them.
    pub fn untuned(protocol: Protocol, graph: &Graph, links: &Links) -> Result<Self> {
        let channel = Channel::new(graph, Model::in_rounds(0.0, 1)?, links)?;
        protocol.ensure_suits(&channel)?;
        Self::untuned_on(protocol, graph, &channel)
    }

    /// The same on a `channel` of `graph` that is built already.
    pub(crate) fn untuned_on(protocol: Protocol, graph: &Graph, channel: &Channel) -> Result<Self> {
        Self::fixed(protocol, graph, protocol.node().untuned(channel))
    }

    pub(crate) fn fixed(protocol: Protocol, graph: &Graph, row: Vec<f64>) -> Result<Self> {
        Self::new(protocol, graph, vec![row], false)
    }

    pub(crate) fn new(
        protocol: Protocol,
        graph: &Graph,
        rows: Vec<Vec<f64>>,
        is_schedule: bool,
    ) -> Result<Self> {
        if !rows.iter().flatten().all(|number| number.is_finite()) {
            refuse!("the weights must be finite numbers");
        }
        let mut means = vec![0.0; graph.edge_count()];
        for row in &rows {
            add_scaled(
                &mut means,
                1.0 / rows.len() as f64,
                &on_links(protocol.facts().is_directed, graph, row),
            );
        }
        Ok(Self {
            protocol,
            graph: graph.with_weights(means)?,
            rows,
            is_schedule,
            directions: None,
        })
    }

    /// Weights in continuous time, with a row for each of several equal pieces of time, or one for all.
    ///
    /// A row has a weight for each of the graph's m edges. Or it has 2m: first the weight that each
    /// edge's second node gives to its first, and then those of the way back.
    ///
    /// # Errors
    /// Unless all rows have m finite numbers, or all have 2m.
    pub fn in_pieces(graph: &Graph, rows: Vec<Vec<f64>>) -> Result<Self> {
        let edges = graph.edge_count();
        let width = rows.first().map_or(0, Vec::len);
        if ![edges, 2 * edges].contains(&width) || rows.iter().any(|row| row.len() != width) {
            refuse!(
                "every piece needs {edges} weights, or every piece {} with one for each direction",
                2 * edges
            );
        }
        let mut means = vec![0.0; edges];
        let share = edges as f64 / (width * rows.len()) as f64;
        rows.iter()
            .flat_map(|row| row.chunks(edges))
            .for_each(|side| add_scaled(&mut means, share, side));
        let directions = (width > edges).then(|| vec![[true; 2]; edges]);
        Ok(Self {
            protocol: Protocol::PLAIN,
            graph: graph.with_weights(means)?,
            rows,
            is_schedule: false,
            directions,
        })
    }

    /// These weights, with one for each of the `directions` that exist.
    pub(crate) fn on_directions(&self, directions: &[[bool; 2]]) -> Result<Self> {
        let masked = |row: Vec<f64>| {
            row.into_iter()
                .zip(in_row_order(directions))
                .map(|(w, exists)| if exists { w } else { 0.0 })
                .collect()
        };
        let weights = Self::in_pieces(
            &self.graph,
            self.in_time().by_direction().into_iter().map(masked).collect(),
        )?;
        Ok(Self { directions: Some(directions.to_vec()), ..weights })
    }

    /// In how many equal pieces of time the weights differ; 1 for fixed weights, and in rounds.
    pub fn pieces(&self) -> usize {
        if self.is_schedule { 1 } else { self.rows.len() }
    }

    /// Whether each direction of a link has a weight of its own.
    pub fn is_directed(&self) -> bool {
        self.directions.is_some() || self.protocol.facts().is_directed
    }

    pub(crate) fn directions(&self) -> Option<&[[bool; 2]]> {
        self.directions.as_deref()
    }

    /// These weights as the model in continuous time takes them.
    pub(crate) fn in_time(&self) -> Rows<'_> {
        Rows { graph: &self.graph, pieces: &self.rows }
    }

    /// The Laplacian in `piece`, row by row. In rounds it is that of the links' mean weights.
    pub(crate) fn laplacian_entries(&self, piece: usize) -> Vec<f64> {
        match (&self.directions, self.pieces()) {
            (Some(_), _) => self.graph.directed_laplacian_entries(&self.rows[piece]),
            (None, 1) => self.graph.laplacian_entries(self.graph.weights(), 0.0),
            (None, _) => self.graph.laplacian_entries(&self.rows[piece], 0.0),
        }
    }

    /// Each node's sum of the weights that it gives to what it hears, averaged over the pieces.
    pub(crate) fn degrees(&self) -> Vec<f64> {
        if self.directions.is_none() {
            return self.graph.degrees();
        }
        let mut degrees = vec![0.0; self.graph.node_count()];
        for row in &self.rows {
            add_scaled(&mut degrees, 1.0 / self.rows.len() as f64, &self.graph.received_sums(row));
        }
        degrees
    }

    /// One graph for all rounds, or a schedule with one for each of `rounds`.
    pub(crate) fn of_graphs(graphs: &[Graph], rounds: usize) -> Result<Self> {
        let [graph, others @ ..] = graphs else { refuse!("no weights were given") };
        let is_whole = others.is_empty() || graphs.len() == rounds;
        if !is_whole || others.iter().any(|other| other.ends() != graph.ends()) {
            refuse!(
                "a schedule needs one graph for each of the {rounds} rounds, all with the same edges"
            );
        }
        let rows = graphs.iter().map(|graph| graph.weights().to_vec()).collect();
        Self::new(Protocol::default(), graph, rows, !others.is_empty())
    }

    /// Refuses weights with which their protocol is not defined on `channel`.
    pub(crate) fn ensure_fit(&self, channel: &Channel) -> Result<()> {
        if self.directions.is_some() || self.pieces() > 1 {
            refuse!(
                "weights in pieces or with a direction are for continuous time; leave the rounds out"
            );
        }
        self.protocol.ensure_bears_noise(channel)?;
        if self.is_schedule && self.rows.len() != channel.rounds {
            refuse!("the schedule has {} rounds; give the model as many", self.rows.len());
        }
        let check = |row: &Vec<f64>| self.protocol.node().check_row(channel, row);
        let outcome = self.rows.iter().try_for_each(check);
        outcome.with_context(|| format!("these are no weights for {}", self.protocol.name()))
    }

    /// The edges that have a weight in some round and direction. If those do not connect the
    /// network, all edges.
    pub(crate) fn used_edges(&self) -> Vec<usize> {
        let is_used =
            |edge| (0..self.rows.len()).any(|round| self.of_edge(edge, round) != [0.0; 2]);
        let edges = 0..self.graph.edge_count();
        let marks =
            self.graph.with_weights(edges.clone().map(|edge| is_used(edge).into()).collect());
        let connects = marks.is_ok_and(|graph| graph.conducts());
        edges.filter(|&edge| !connects || is_used(edge)).collect()
    }

    /// These weights and `channel` without the links that carry nothing. The nodes do the same there.
    pub(crate) fn on_used_links(&self, channel: &Channel) -> Result<(Self, Channel)> {
        let edges = self.used_edges();
        if edges.len() == self.graph.edge_count() {
            return Ok((self.clone(), channel.clone()));
        }
        let used = channel.of_edges(&edges);
        Ok((self.of_edges(&edges, &used.graph)?, used))
    }

    /// The weights of these `edges`, which are those of `part`.
    pub(crate) fn of_edges(&self, edges: &[usize], part: &Graph) -> Result<Self> {
        self.rearranged(part, |block| edges.iter().map(|&edge| block[edge]).collect())
    }

    /// The other way round: these weights are those of the `edges` of `whole`, and the rest get 0.
    pub(crate) fn within(&self, whole: &Graph, edges: &[usize]) -> Result<Self> {
        self.rearranged(whole, |block| {
            let mut spread = vec![0.0; whole.edge_count()];
            edges.iter().zip(block).for_each(|(&edge, &number)| spread[edge] = number);
            spread
        })
    }

    /// These weights with 0 at these `places` of each row.
    pub(crate) fn without(&self, places: &[usize]) -> Result<Self> {
        let mut rows = self.rows.clone();
        for row in &mut rows {
            places.iter().for_each(|&place| row[place] = 0.0);
        }
        Self::new(self.protocol, &self.graph, rows, self.is_schedule)
    }

    /// A row is one or two blocks with a number for each edge, and perhaps the parameter.
    fn rearranged(&self, graph: &Graph, change: impl Fn(&[f64]) -> Vec<f64>) -> Result<Self> {
        let parameters = usize::from(self.protocol.facts().parameter.is_some());
        let of_row = |row: &Vec<f64>| {
            let (blocks, parameter) = row.split_at(row.len() - parameters);
            let changed = blocks.chunks(self.graph.edge_count()).flat_map(&change);
            changed.chain(parameter.iter().copied()).collect()
        };
        Self::new(self.protocol, graph, self.rows.iter().map(of_row).collect(), self.is_schedule)
    }

    /// These fixed weights, as a schedule of `rounds`.
    pub(crate) fn repeated(&self, rounds: usize) -> Self {
        Self { rows: vec![self.rows[0].clone(); rounds], is_schedule: true, ..self.clone() }
    }

    /// The protocol that they are for.
    pub fn protocol(&self) -> Protocol {
        self.protocol
    }

    /// The network with each link's weight: its mean over the rounds or pieces, and over its two directions.
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// Whether each round has its own weights.
    pub fn is_schedule(&self) -> bool {
        self.is_schedule
    }

    /// In `round` or in that piece, from 0: the weights of `edge` from its first node to its second,
    /// and back.
    ///
    /// # Panics
    /// If the graph has no such edge.
    pub fn of_edge(&self, edge: usize, round: usize) -> [f64; 2] {
        let (row, edges) = (&self.rows[round % self.rows.len()], self.graph.edge_count());
        let back = if self.is_directed() { edges } else { 0 };
        [row[..edges][edge], row[back + edge]]
    }

    /// In `round`, from 0: the number that all nodes share, such as β or θ, if the protocol has one.
    pub fn parameter(&self, round: usize) -> Option<f64> {
        self.protocol.facts().parameter?;
        self.rows[round % self.rows.len()].last().copied()
    }

    /// For the tracker: the ticks of silence after which `edge` is given up.
    ///
    /// # Panics
    /// If the graph has no such edge.
    pub fn patience(&self, edge: usize) -> Option<usize> {
        self.protocol.facts().link_column?;
        let edges = self.graph.edge_count();
        Some(self.rows[0][edges..2 * edges][edge] as usize)
    }

    pub(crate) fn longest_patience(&self) -> usize {
        self.used_edges().into_iter().filter_map(|edge| self.patience(edge)).max().unwrap_or(0)
    }

    /// A tracker's weights, with the patience that `other` has.
    pub(crate) fn with_patience_of(&self, other: &Self) -> Result<Self> {
        let places = self.graph.edge_count()..2 * self.graph.edge_count();
        let mut row = self.rows[0].clone();
        row[places.clone()].copy_from_slice(&other.rows[0][places]);
        Self::fixed(self.protocol, &self.graph, row)
    }

    /// The most links that one node uses.
    pub(crate) fn most_neighbours(&self) -> usize {
        let mut marks = vec![0.0; self.graph.edge_count()];
        self.used_edges().into_iter().for_each(|edge| marks[edge] = 1.0);
        largest(self.graph.node_sums(&marks)) as usize
    }

    /// The chances by which the network holds together. A protocol in rounds could be trained
    /// again on any link, but a tracker must do with the two-way links that it uses.
    pub(crate) fn chances_that_link(&self, channel: &Channel) -> Vec<[f64; 2]> {
        if self.protocol.facts().regime == Regime::Deadline {
            return channel.chances.clone();
        }
        let each = channel.chances.iter().zip(self.graph.weights());
        each.map(|([forth, back], &weight)| [if weight > 0.0 { forth.min(*back) } else { 0.0 }; 2])
            .collect()
    }

    pub(crate) fn rows(&self) -> &[Vec<f64>] {
        &self.rows
    }

    /// The network with the links' weights of each row.
    pub(crate) fn graphs(&self) -> Result<Vec<Graph>> {
        let of_row = |row: &Vec<f64>| {
            self.graph.with_weights(on_links(self.is_directed(), &self.graph, row))
        };
        self.rows.iter().map(of_row).collect()
    }

    /// `[R, width]`
    pub(crate) fn to_tensor(&self, backend: Backend) -> Result<Tensor> {
        backend.matrix(&self.rows.concat(), self.rows.len())
    }
}

/// One weight for each link.
fn on_links(is_directed: bool, graph: &Graph, row: &[f64]) -> Vec<f64> {
    let (forth, rest) = row.split_at(graph.edge_count());
    if is_directed { zip_with(forth, rest, f64::midpoint) } else { forth.to_vec() }
}
