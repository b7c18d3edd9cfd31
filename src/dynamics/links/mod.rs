//! Rounds on links that lose messages and add noise. Node i computes
//!
//! xᵢ ← xᵢ + Σⱼ δᵢⱼ wᵢⱼ (xⱼ + σ nᵢⱼ − xᵢ) + αᵢ zᵢ,
//!
//! where δᵢⱼ is 1 if j's message has arrived, and n and z are standard normal.

pub(crate) mod moments;
pub(crate) mod paths;
#[cfg(test)]
mod tests;

use std::ops::Range;

use anyhow::Result;
use serde::{Deserialize, Serialize};
use tch::Tensor;

use super::monte_carlo::Walk;
use super::{MseSample, Simulation};
use crate::backend::Backend;
use crate::error::refuse;
use crate::graph::Graph;
use crate::observer::Observer;
use crate::theory::Model;
use crate::wording::{brief, quoted};

/// The most nodes for which a run follows the n×n second moment. Past it, paths are sampled.
pub(crate) const EXACT_LIMIT: usize = 2000;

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
    /// If the model has no rounds, a number is out of range or does not fit the network, or the
    /// messages that arrive do not connect it.
    pub fn mse(&self, weights: &[Graph], model: Model, backend: Backend) -> Result<f64> {
        let channel = self.for_schedule(weights, model)?;
        Ok(moments::curve(&channel, weights, None, channel.rounds, backend)?[channel.rounds])
    }

    /// As [`simulate`](crate::simulate), on paths that really drop messages.
    ///
    /// # Errors
    /// As for [`mse`](Self::mse), or if `observer` cancels.
    pub fn simulate(
        &self,
        weights: &[Graph],
        model: Model,
        settings: &Simulation,
        backend: Backend,
        observer: &mut dyn Observer,
    ) -> Result<Vec<MseSample>> {
        self.walk(weights, model, backend)?.estimate(settings, observer)
    }

    pub(crate) fn walk(&self, weights: &[Graph], model: Model, backend: Backend) -> Result<Walk> {
        paths::walk(&self.for_schedule(weights, model)?, weights, backend)
    }

    /// Whether the closed forms of x ← Wx + αz hold.
    pub(crate) fn are_perfect(&self) -> bool {
        let arrives = self.delivery.iter().flatten().flatten().all(|&chance| chance == 1.0);
        arrives && self.loss == 0.0 && self.link_noise == 0.0 && self.node_noise.is_none()
    }

    fn for_schedule(&self, weights: &[Graph], model: Model) -> Result<Channel> {
        let [graph, others @ ..] = weights else { refuse!("no weights were given") };
        let channel = Channel::new(graph, model, self)?;
        let is_whole = others.is_empty() || weights.len() == channel.rounds;
        if !is_whole || others.iter().any(|other| other.ends() != graph.ends()) {
            refuse!(
                "a schedule needs one graph for each of the {} rounds, all with the same edges",
                channel.rounds
            );
        }
        Ok(channel)
    }
}

/// Links that are known to fit their network and to connect it.
#[derive(Clone, Debug)]
pub(crate) struct Channel {
    pub graph: Graph,
    pub rounds: usize,
    /// For each edge uv, the chances that v hears u, and that u hears v.
    pub chances: Vec<[f64; 2]>,
    loss_model: LossModel,
    link_noise: f64,
    node_noise: Vec<f64>,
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
            link_noise: links.link_noise,
            node_noise,
        })
    }

    fn loses_messages(&self) -> bool {
        self.chances.as_flattened().iter().any(|&chance| chance < 1.0)
    }

    /// `[2, m]`, flat: a value for the direction into each edge's second node, then for the other.
    fn by_direction<T>(&self, value: impl Fn(Direction) -> T) -> Vec<T> {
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
struct Direction {
    sender: i64,
    receiver: i64,
    chance: f64,
    chance_back: f64,
}

/// A way to follow the error through the rounds, which autograd can differentiate. `weights` is
/// `[1, m]` for all rounds, or `[K, m]`.
pub(crate) trait Recursion {
    fn start(&self) -> Result<Tensor>;

    /// The state after `rounds`.
    fn advance(&self, weights: &Tensor, rounds: Range<usize>, state: Tensor) -> Result<Tensor>;

    /// The MSE of `state`, a scalar.
    fn error(&self, state: &Tensor) -> Result<Tensor>;

    /// The bytes that autograd holds for one round.
    fn bytes_per_round(&self) -> f64;
}

/// The rows of `weights` that `rounds` use: the only one, or one for each.
fn rows_for(weights: &Tensor, rounds: &Range<usize>) -> Result<Tensor> {
    match weights.size()[0] {
        1 => Ok(weights.shallow_clone()),
        _ => Ok(weights.f_narrow(0, rounds.start as i64, rounds.len() as i64)?),
    }
}

/// The `[1, m]` or `[K, m]` weights of a schedule.
fn stacked(weights: &[Graph], backend: Backend) -> Result<Tensor> {
    let rows: Vec<&[f64]> = weights.iter().map(Graph::weights).collect();
    backend.matrix(&rows.concat(), rows.len())
}
