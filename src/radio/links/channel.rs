//! Links that were checked against their network.

use anyhow::Result;

use super::{Links, LossModel, Moment, Record};
use crate::base::error::{bad_input, refuse};
use crate::base::wording::{brief, quoted};
use crate::model::theory::Model;
use crate::network::graph::Graph;

/// Links that are known to fit their network, and to connect the nodes that count.
#[derive(Clone, Debug)]
pub(crate) struct Channel {
    pub graph: Graph,
    pub rounds: usize,
    /// For each edge uv, the chances that v hears u, and that u hears v.
    pub chances: Vec<[f64; 2]>,
    pub loss_model: LossModel,
    pub burstiness: f64,
    pub link_noise: f64,
    pub node_noise: Vec<f64>,
    /// For each node: whether its error counts.
    pub counted: Vec<bool>,
    pub record: Option<Record>,
    /// The share of the recorded messages that arrive in spite of a further loss.
    survival: f64,
    /// Whether the closed forms of x ← Wx + αz hold.
    is_perfect: bool,
}

fn lacks_rounds() -> anyhow::Error {
    bad_input!("lost and noisy messages need a model in rounds; use Model::in_rounds")
}

impl Channel {
    pub(crate) fn new(graph: &Graph, model: Model, links: &Links) -> Result<Self> {
        let rounds = model.rounds().ok_or_else(lacks_rounds)?;
        let (n, m) = (graph.node_count(), graph.edge_count());
        if !(0.0..1.0).contains(&links.loss) {
            refuse!(
                "the loss is {}; it must be at least 0 and below 1, or no message arrives",
                brief(links.loss)
            );
        }
        if !(0.0..1.0).contains(&links.burstiness) {
            refuse!(
                "the burstiness is {}; it must be at least 0 and below 1, or a link that fails never recovers",
                brief(links.burstiness)
            );
        }
        let delivery = links.delivery.clone().unwrap_or_else(|| vec![[1.0; 2]; m]);
        if delivery.len() != m || !delivery.as_flattened().iter().all(|p| (0.0..=1.0).contains(p)) {
            refuse!("the delivery needs two chances from 0 to 1 for each of the {m} edges");
        }
        let is_deviation = |value: &f64| (0.0..=1e12).contains(value);
        let node_noise = links.node_noise.clone().unwrap_or_else(|| vec![model.alpha(); n]);
        if node_noise.len() != n || !is_deviation(&links.link_noise) {
            refuse!(
                "the link noise must be ≥ 0, and the node noise needs a value for each of the {n} nodes"
            );
        }
        if let Some(node) = node_noise.iter().position(|value| !is_deviation(value)) {
            refuse!(
                "the noise of {} is {}; give a standard deviation from 0 to 1e12",
                quoted(&graph.names()[node]),
                brief(node_noise[node])
            );
        }
        if links.record.as_ref().is_some_and(|record| record.edge_count() != m) {
            refuse!("the record is of another network; read it with Network::measured");
        }
        let mut counted = vec![true; n];
        for &node in &links.left_out {
            *counted
                .get_mut(node)
                .ok_or_else(|| bad_input!("there is no node {node} to leave out"))? = false;
        }
        if !counted.contains(&true) {
            refuse!("every node is left out; keep some to evaluate");
        }
        if links.delivery.is_some() && !graph.keeps_in_touch(&counted, &delivery) {
            graph.ensure_heard(&delivery)?;
        }
        Ok(Self {
            graph: graph.clone(),
            rounds,
            chances: delivery.iter().map(|both| both.map(|p| p * (1.0 - links.loss))).collect(),
            loss_model: links.loss_model,
            burstiness: links.burstiness,
            link_noise: links.link_noise,
            node_noise,
            counted,
            record: links.record.clone(),
            survival: 1.0 - links.loss,
            is_perfect: links.are_perfect(),
        })
    }

    pub(crate) fn is_perfect(&self) -> bool {
        self.is_perfect
    }

    pub(crate) fn has_equal_noise(&self) -> bool {
        self.node_noise.iter().all(|&alpha| alpha == self.node_noise[0])
    }

    /// These links with this α at every node.
    pub(crate) fn with_alpha(&self, alpha: f64) -> Self {
        Self { node_noise: vec![alpha; self.node_noise.len()], ..self.clone() }
    }

    pub(crate) fn loses_at_random(&self) -> bool {
        self.chances.as_flattened().iter().any(|&chance| chance > 0.0 && chance < 1.0)
    }

    pub(crate) fn has_bursts(&self) -> bool {
        self.burstiness > 0.0 && self.loses_at_random()
    }

    pub(crate) fn has_node_noise(&self) -> bool {
        self.node_noise.iter().any(|&alpha| alpha > 0.0)
    }

    pub(crate) fn has_noise(&self) -> bool {
        self.link_noise > 0.0 || self.has_node_noise()
    }

    /// Whether nothing is random.
    pub(crate) fn is_certain(&self) -> bool {
        !self.loses_at_random() && !self.has_noise()
    }

    /// Whether a message on `edge` arrives exactly when the one in the other direction does.
    pub(crate) fn is_reciprocal_at(&self, edge: usize) -> bool {
        let [forth, back] = self.chances[edge];
        forth == back && (self.loss_model == LossModel::Link || forth == 0.0 || forth == 1.0)
    }

    pub(crate) fn is_reciprocal(&self) -> bool {
        (0..self.chances.len()).all(|edge| self.is_reciprocal_at(edge))
    }

    /// Whether the edges that are `used` join the nodes that count, by messages in either direction.
    pub(crate) fn connects(&self, used: impl Fn(usize) -> bool) -> bool {
        let works = |edge: usize| [f64::from(used(edge) && self.chances[edge] != [0.0; 2]); 2];
        self.graph
            .keeps_in_touch(&self.counted, &Vec::from_iter((0..self.chances.len()).map(works)))
    }

    /// Each edge's chances in `round` of a replay that begins at `moment`.
    pub(crate) fn recorded_chances(&self, moment: Moment, round: usize) -> Vec<[f64; 2]> {
        let Some(record) = &self.record else { return self.chances.clone() };
        let mut chances = record.chances(moment, round);
        chances.as_flattened_mut().iter_mut().for_each(|chance| *chance *= self.survival);
        chances
    }

    /// For each node: whether its error counts in a replay from `moment`. One that has not joined
    /// the record yet does not.
    pub(crate) fn counted_at(&self, moment: Moment) -> Vec<bool> {
        let mut counted = self.counted.clone();
        if let Some(record) = &self.record {
            record.absent_nodes(moment).for_each(|node| counted[node] = false);
        }
        if counted.contains(&true) { counted } else { self.counted.clone() }
    }

    /// For each edge, whether both its directions can deliver.
    pub(crate) fn two_way(&self) -> Vec<bool> {
        self.chances.iter().map(|both| !both.contains(&0.0)).collect()
    }

    pub(crate) fn with_rounds(&self, rounds: usize) -> Self {
        Self { rounds, ..self.clone() }
    }

    pub(crate) fn without_noise(&self) -> Self {
        Self { link_noise: 0.0, ..self.with_alpha(0.0) }
    }

    /// Every link delivers every message in both directions, as it was sent. The nodes' own noise stays.
    pub(crate) fn made_perfect(&self) -> Self {
        let chances = vec![[1.0; 2]; self.chances.len()];
        Self { chances, counted: vec![true; self.counted.len()], link_noise: 0.0, ..self.clone() }
    }

    pub(crate) fn without_link(&self, edge: usize) -> Self {
        let mut left = self.clone();
        left.chances[edge] = [0.0; 2];
        left
    }

    /// Its links deliver nothing, and its error does not count.
    pub(crate) fn without_node(&self, node: usize) -> Self {
        let mut left = self.clone();
        left.counted[node] = false;
        for (ends, chances) in self.graph.ends().iter().zip(&mut left.chances) {
            if ends.contains(&(node as u32)) {
                *chances = [0.0; 2];
            }
        }
        left
    }

    /// These `edges` alone, which are in rising order and connect the network.
    pub(crate) fn of_edges(&self, edges: &[usize]) -> Self {
        self.part(&Vec::from_iter(0..self.graph.node_count() as u32), edges)
    }

    /// The nodes that count, with the links among them.
    pub(crate) fn among_counted(&self) -> Self {
        let counts = |node: &u32| self.counted[*node as usize];
        let nodes = Vec::from_iter((0..self.graph.node_count() as u32).filter(counts));
        let is_inside = |edge: &usize| self.graph.ends()[*edge].iter().all(counts);
        self.part(&nodes, &Vec::from_iter((0..self.chances.len()).filter(is_inside)))
    }

    fn part(&self, nodes: &[u32], edges: &[usize]) -> Self {
        Self {
            graph: self.graph.restricted(nodes, |edge| edges.binary_search(&edge).is_ok()),
            chances: edges.iter().map(|&edge| self.chances[edge]).collect(),
            node_noise: nodes.iter().map(|&node| self.node_noise[node as usize]).collect(),
            counted: nodes.iter().map(|&node| self.counted[node as usize]).collect(),
            record: self.record.as_ref().map(|record| record.of_edges(edges)),
            ..*self
        }
    }

    /// These links with each chance lower by `drop`, down to 0.
    pub(crate) fn weakened(&self, drop: f64) -> Self {
        let lower = |both: &[f64; 2]| both.map(|chance| (chance - drop).max(0.0));
        Self { chances: self.chances.iter().map(lower).collect(), ..self.clone() }
    }

    /// The covariance of δ in this direction and in the other.
    pub(crate) fn covariance(&self, way: Direction) -> f64 {
        match self.loss_model {
            LossModel::Message => 0.0,
            LossModel::Link => way.chance.min(way.chance_back) - way.chance * way.chance_back,
        }
    }

    /// `[2, m]`, flat: a value for the direction into each edge's second node, then for the other.
    pub(crate) fn by_direction<T>(&self, value: impl Fn(Direction) -> T) -> Vec<T> {
        let direction = |side: usize, edge: usize| {
            let (ends, chances) = (self.graph.ends()[edge], self.chances[edge]);
            let (sender, receiver) = (ends[side].into(), ends[1 - side].into());
            value(Direction {
                sender,
                receiver,
                chance: chances[side],
                chance_back: chances[1 - side],
            })
        };
        let edges = 0..self.graph.edge_count();
        [0, 1]
            .into_iter()
            .flat_map(|side| edges.clone().map(move |edge| direction(side, edge)))
            .collect()
    }
}

/// One way along an edge.
#[derive(Clone, Copy)]
pub(crate) struct Direction {
    pub sender: i64,
    pub receiver: i64,
    pub chance: f64,
    chance_back: f64,
}

impl Direction {
    /// The variance of δ.
    pub(crate) fn variance(self) -> f64 {
        self.chance * (1.0 - self.chance)
    }
}
