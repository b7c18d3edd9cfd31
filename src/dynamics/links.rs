//! Links that lose messages and add noise.

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::protocols::Protocol;
use super::rounds::judge::{Care, Judge};
use super::rounds::{ExactWay, paths};
use super::{MseSample, Simulation, Weights};
use crate::backend::Backend;
use crate::error::refuse;
use crate::graph::Graph;
use crate::observer::Observer;
use crate::theory::Model;
use crate::wording::{brief, quoted};

/// How the two directions of a link fail.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum LossModel {
    /// Each message is lost on its own.
    #[default]
    Message,
    /// Both fail together. Where their chances differ, the better direction works whenever the
    /// worse one does.
    Link,
}

/// What the links do to the messages of consensus in rounds. The default is perfect links.
///
/// ```
/// use noisy_consensus::{Backend, Graph, Links, Model};
///
/// let ring = Graph::load("cycle:8")?.with_weights(vec![1.0 / 3.0; 8])?;
/// let (model, mut links) = (Model::in_rounds(0.0, 10)?, Links::default());
/// let perfect = links.mse(&[ring.clone()], model, Backend::cpu())?;
/// links.loss = 0.3;
/// assert!(links.mse(&[ring], model, Backend::cpu())? > perfect);
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Links {
    /// The chance that a message is lost, on top of what `delivery` says.
    pub loss: f64,
    /// For each edge, the chances that a message arrives: from its first node to its second, and back.
    pub delivery: Option<Vec<[f64; 2]>>,
    /// How the two directions of a link fail.
    pub loss_model: LossModel,
    /// The chance that a link repeats its last round's fate, and does not draw it anew.
    pub burstiness: f64,
    /// σ: the standard deviation of the noise on each value that is received.
    pub link_noise: f64,
    /// α for each node, in place of the model's.
    pub node_noise: Option<Vec<f64>>,
}

impl Links {
    /// The exact MSE after the model's rounds, in memory that grows as n². `weights` holds one
    /// graph for all rounds, or a schedule with one for each.
    ///
    /// # Errors
    /// If the model has no rounds, a number is out of range or does not fit the network, the
    /// messages that arrive do not connect it, or losses come in bursts.
    pub fn mse(&self, weights: &[Graph], model: Model, backend: Backend) -> Result<f64> {
        let weights = Weights::of_graphs(weights, model.rounds().unwrap_or(weights.len()))?;
        let channel = Channel::new(weights.graph(), model, self)?;
        if channel.has_bursts() {
            refuse!("losses in bursts have no exact MSE; use Links::judge, which samples it");
        }
        let judge = Judge { channel: &channel, care: Care::FULL, seed: 1, deadline: None, backend };
        Ok(judge.exact_by(ExactWay::Moments, &weights, None, channel.rounds, &())?[channel.rounds])
    }

    /// The MSE of any protocol after the model's rounds. It is exact where that can be had, with a
    /// standard error of 0. Otherwise it is sampled, on paths that no training sees.
    ///
    /// # Errors
    /// If the model has no rounds, the links do not fit the network or the protocol, a schedule has
    /// another number of rounds, or `observer` cancels.
    pub fn judge(
        &self,
        weights: &Weights,
        model: Model,
        backend: Backend,
        observer: &mut dyn Observer,
    ) -> Result<MseSample> {
        let channel = Channel::new(weights.graph(), model, self)?;
        channel.ensure_takes(weights)?;
        if channel.rounds == 0 {
            refuse!("there is nothing to judge after 0 rounds; give the model at least one");
        }
        let judge = Judge { channel: &channel, care: Care::FULL, seed: 1, deadline: None, backend };
        let curve = judge.curve(weights, [channel.rounds; 2], observer)?;
        curve.at(channel.rounds).copied().context("the last round was not reached")
    }

    /// As [`simulate`](crate::simulate), on paths that really drop messages.
    ///
    /// # Errors
    /// If the model has no rounds, the links do not fit the network, or `observer` cancels.
    pub fn simulate(
        &self,
        weights: &[Graph],
        model: Model,
        settings: &Simulation,
        backend: Backend,
        observer: &mut dyn Observer,
    ) -> Result<Vec<MseSample>> {
        let weights = Weights::of_graphs(weights, model.rounds().unwrap_or(weights.len()))?;
        let channel = Channel::new(weights.graph(), model, self)?;
        let walk = paths::walk(&channel, &weights, channel.rounds, backend)?;
        Ok(walk.estimate(settings, observer)?.0)
    }

    /// Whether the closed forms of x ← Wx + αz hold.
    pub(crate) fn are_perfect(&self) -> bool {
        let arrives = self.delivery.iter().flatten().flatten().all(|&chance| chance == 1.0);
        arrives && self.loss == 0.0 && self.link_noise == 0.0 && self.node_noise.is_none()
    }
}

/// Links that are known to fit their network and to connect it.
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
}

impl Channel {
    pub(crate) fn new(graph: &Graph, model: Model, links: &Links) -> Result<Self> {
        let Some(rounds) = model.rounds() else {
            refuse!("lost and noisy messages need a model in rounds; use Model::in_rounds");
        };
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
        if links.delivery.is_some() {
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
        })
    }

    /// Refuses a protocol that cannot work on these links.
    pub(crate) fn ensure_suits(&self, protocol: Protocol) -> Result<()> {
        protocol
            .node()
            .check(self)
            .with_context(|| format!("{} does not suit this run", protocol.name()))
    }

    /// Refuses weights with which their protocol is not defined on these links.
    pub(crate) fn ensure_takes(&self, weights: &Weights) -> Result<()> {
        let protocol = weights.protocol();
        self.ensure_suits(protocol)?;
        if weights.is_schedule() && weights.rows().len() != self.rounds {
            refuse!("the schedule has {} rounds; give the model as many", weights.rows().len());
        }
        let check = |row: &Vec<f64>| protocol.node().check_row(self, row);
        let outcome = weights.rows().iter().try_for_each(check);
        outcome.with_context(|| format!("these are no weights for {}", protocol.name()))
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

    /// Whether a message arrives exactly when the one in the other direction does.
    pub(crate) fn is_reciprocal(&self) -> bool {
        let are_equal = self.chances.iter().all(|[forth, back]| forth == back);
        are_equal && (self.loss_model == LossModel::Link || !self.loses_at_random())
    }

    /// For each edge, whether both its directions can deliver.
    pub(crate) fn two_way(&self) -> Vec<bool> {
        self.chances.iter().map(|both| !both.contains(&0.0)).collect()
    }

    /// The same directions, without loss or noise.
    pub(crate) fn made_perfect(&self) -> Self {
        Self {
            chances: self.chances.iter().map(|both| both.map(f64::ceil)).collect(),
            link_noise: 0.0,
            node_noise: vec![0.0; self.node_noise.len()],
            ..self.clone()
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
