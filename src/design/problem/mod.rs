//! A network, what its weights may be, and a time to be accurate at: the paper's Problems A and B,
//! and the mixing matrices of consensus in rounds.

mod balance;
mod packet;
pub(crate) mod rounding;
pub(crate) mod rows;
mod setting;
mod support;
#[cfg(test)]
mod tests;
mod variant;

use std::sync::Arc;

use anyhow::Result;

use crate::base::error::refuse;
use crate::base::vector::{largest, mean, norm, zip_with};
use crate::model::system::{Form, System};
use crate::model::theory::Model;
use crate::network::graph::Graph;
use crate::radio::Weights;
use crate::radio::links::{Channel, Links};
use crate::radio::protocols::{Protocol, Signs};

use packet::PacketLimit;
pub(crate) use setting::Setting;

/// The relative error up to which weights count as meeting a budget exactly.
const EXACTLY: f64 = 1e-9;

/// What the weights may add up to.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Budget {
    /// Problem A: every node's degree is fixed.
    Degrees(Vec<f64>),
    /// Problem B: only the sum of the degrees is fixed.
    DegreeSum(f64),
    /// No budget, for a [`Variant`](crate::Variant) whose link noise or delay bounds the weights.
    Free,
    /// For a model in rounds: no entry of W = I − L is negative, so w ≥ 0 and every degree is ≤ 1.
    Mixing,
    /// For a model in rounds: any weights. No budget is needed, since too large a weight overshoots.
    Signed,
}

/// A budget is the linear system `sums(w) = targets`, which in rounds is empty.
impl Budget {
    pub(crate) fn targets(&self) -> &[f64] {
        match self {
            Self::Degrees(degrees) => degrees,
            Self::DegreeSum(sum) => std::slice::from_ref(sum),
            Self::Free | Self::Mixing | Self::Signed => &[],
        }
    }

    pub(crate) fn sums(&self, graph: &Graph, weights: &[f64]) -> Vec<f64> {
        match self {
            Self::Degrees(_) => graph.node_sums(weights),
            Self::DegreeSum(_) => vec![2.0 * weights.iter().sum::<f64>()],
            Self::Free | Self::Mixing | Self::Signed => Vec::new(),
        }
    }

    /// The transpose of `sums`: what each edge pays under these `prices` of the constraints.
    pub(crate) fn charges(&self, graph: &Graph, prices: &[f64]) -> Vec<f64> {
        match self {
            Self::Degrees(_) => graph.end_sums(prices),
            Self::DegreeSum(_) => vec![2.0 * prices[0]; graph.edge_count()],
            Self::Free | Self::Mixing | Self::Signed => vec![0.0; graph.edge_count()],
        }
    }

    /// `targets − sums(weights)`
    pub(crate) fn shortfall(&self, graph: &Graph, weights: &[f64]) -> Vec<f64> {
        zip_with(self.targets(), &self.sums(graph, weights), |target, sum| target - sum)
    }

    /// The largest shortfall in proportion to its target.
    fn relative_error(&self, graph: &Graph, weights: &[f64]) -> f64 {
        let errors = zip_with(&self.shortfall(graph, weights), self.targets(), |r, d| r.abs() / d);
        if errors.iter().any(|error| error.is_nan()) { f64::INFINITY } else { largest(errors) }
    }

    /// Whether `weights` meet the budget exactly, and are not negative unless that is allowed.
    pub(crate) fn is_met(&self, graph: &Graph, weights: &[f64]) -> bool {
        let is_within = match self {
            Self::Signed => return true,
            // A rule such as w = 1/3 fills a degree only to rounding.
            Self::Mixing => largest(graph.node_sums(weights)) <= 1.0 + 1e-14,
            _ => self.has_its_sums(graph, weights),
        };
        is_within && weights.iter().all(|&w| w >= 0.0)
    }

    /// Whether `weights` of any sign have the budget's sums.
    pub(crate) fn has_its_sums(&self, graph: &Graph, weights: &[f64]) -> bool {
        self.relative_error(graph, weights) <= EXACTLY
    }

    pub(crate) fn degree_sum(&self) -> f64 {
        self.targets().iter().sum()
    }
}

/// A problem that is known to have feasible weights.
#[derive(Clone, Debug)]
pub struct Problem {
    graph: Graph,
    /// The caller's. A protocol that settles its own signs overrules it only while it is set.
    budget: Budget,
    model: Model,
    interior: Vec<f64>,
    setting: Setting,
    protocol: Protocol,
    packet_limit: Option<PacketLimit>,
    /// Weights that a training in rounds may start from.
    start: Option<Weights>,
}

impl Problem {
    /// # Errors
    /// If the budget is not for this kind of model, a number is not positive, or no weights ≥ 0 meet the degrees;
    /// the message then names nodes that are the cause.
    pub fn new(graph: &Graph, budget: Budget, model: Model) -> Result<Self> {
        if model.rounds().is_none() {
            return Self::in_system(Arc::new(System::papers(graph, model)?), budget);
        }
        if model.time() <= 0.0 {
            refuse!("`time` is 0; weights can only be optimized for a time > 0");
        }
        if !matches!(budget, Budget::Mixing | Budget::Signed) {
            refuse!(
                "a model in rounds takes Budget::Mixing or Budget::Signed, and only such a model does"
            );
        }
        Ok(Self {
            graph: graph.clone(),
            budget,
            model,
            interior: graph.metropolis_weights(),
            setting: on_perfect_links(graph, model)?,
            protocol: Protocol::default(),
            packet_limit: None,
            start: None,
        })
    }

    /// The same problem on links that lose messages or add noise. Its weights can be
    /// [trained](crate::train), but no optimum can be proven.
    ///
    /// # Errors
    /// If the model has no rounds, or the links do not fit the network or do not connect it.
    pub fn with_links(self, links: Links) -> Result<Self> {
        let channel = Channel::new(&self.graph, self.model, &links)?;
        self.on(Arc::new(channel))
    }

    /// The same, for links that were checked already.
    pub(crate) fn on(self, channel: Arc<Channel>) -> Result<Self> {
        self.protocol.ensure_suits(&channel)?;
        Ok(Self { setting: Setting::InRounds(channel), ..self })
    }

    /// The same problem for nodes that run `protocol`. Its weights can be [trained](crate::train).
    /// A protocol that settles the signs of its weights itself overrules the budget.
    ///
    /// # Errors
    /// If the model has no rounds, or the protocol cannot work with the problem's links or noise.
    pub fn with_protocol(self, protocol: Protocol) -> Result<Self> {
        protocol.ensure_suits(self.channel()?)?;

        Ok(Self { protocol, start: None, ..self })
    }

    /// The same problem for trackers whose packets have at most `bytes`, with so many `quantities`
    /// in each. A training then drops links. Call this after the links and the protocol are set.
    ///
    /// # Errors
    /// If the protocol is not the tracker, or no connected network is found whose packets fit.
    pub fn with_packet_bytes(self, bytes: usize, quantities: usize) -> Result<Self> {
        if self.protocol != Protocol::TRACKER || quantities == 0 {
            refuse!("a limit on the packets needs Protocol::TRACKER, and at least one quantity");
        }
        Ok(Self {
            packet_limit: Some(PacketLimit::new(self.channel()?, bytes, quantities)?),
            ..self
        })
    }

    pub(crate) fn packet_limit(&self) -> Option<&PacketLimit> {
        self.packet_limit.as_ref()
    }

    pub(crate) fn without_packet_limit(&self) -> Self {
        Self { packet_limit: None, ..self.clone() }
    }

    /// A problem in rounds on these `edges` alone, which connect the network.
    pub(crate) fn of_edges(&self, edges: &[usize]) -> Result<Self> {
        let channel = self.channel()?.of_edges(edges);
        let part = Self::new(&channel.graph, self.budget.clone(), self.model)?;
        Ok(Self { protocol: self.protocol, setting: Setting::InRounds(Arc::new(channel)), ..part })
    }

    pub(crate) fn channel(&self) -> Result<&Channel> {
        Ok(self.setting.channel()?)
    }

    pub(crate) fn protocol(&self) -> Protocol {
        self.protocol
    }

    pub(crate) fn setting(&self) -> &Setting {
        &self.setting
    }

    /// Whether the paper's closed forms hold, or their twins in rounds.
    pub(crate) fn has_closed_forms(&self) -> bool {
        match &self.setting {
            Setting::InTime(system) => system.form() == Form::Papers,
            Setting::InRounds(channel) => {
                channel.is_perfect() && self.protocol.facts().has_closed_forms
            }
        }
    }

    /// Whether these are fixed weights of the problem's protocol that meet its budget.
    pub(crate) fn admits(&self, weights: &Weights) -> bool {
        if let Setting::InTime(_) = self.setting {
            return self.admits_in_time(weights);
        }
        weights.protocol() == self.protocol
            && !weights.is_schedule()
            && self.packet_limit.as_ref().is_none_or(|limit| limit.admits(weights))
            && self.budget().is_met(&self.graph, weights.graph().weights())
    }

    /// The same problem, with weights that it admits as the start of a training.
    pub(crate) fn starting_from(&self, weights: Option<&Weights>) -> Self {
        Self { start: weights.cloned(), ..self.clone() }
    }

    /// The weights that the user has, or that an earlier stage has found.
    pub(crate) fn start(&self) -> Weights {
        self.start.clone().unwrap_or_else(|| self.graph.clone().into())
    }

    /// The same problem on perfect links. Nodes of unequal noise all get its root mean square.
    pub(crate) fn on_perfect_links(&self) -> Result<Self> {
        let channel = self.channel()?;
        let noise = &channel.node_noise;
        let alpha = match channel.has_equal_noise() {
            true => noise[0],
            false => norm(noise) / (noise.len() as f64).sqrt(),
        };
        let model = Model::in_rounds(alpha, channel.rounds)?;
        Ok(Self { model, setting: on_perfect_links(&self.graph, model)?, ..self.clone() })
    }

    /// The network, with its own weights.
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// The budget.
    pub fn budget(&self) -> &Budget {
        if self.protocol.facts().signs == Signs::OnRequest { &self.budget } else { &Budget::Signed }
    }

    /// The noise and the target time.
    pub fn model(&self) -> Model {
        self.model
    }

    /// Feasible weights near the graph's own, zero only on the edges that the degrees force to zero.
    /// In rounds they are Metropolis's.
    pub(crate) fn interior(&self) -> &[f64] {
        &self.interior
    }

    /// The mean weight of an edge under the budget: the scale of the problem.
    pub(crate) fn mean_weight(&self) -> f64 {
        mean(&self.interior)
    }

    /// Spreads values for the edges that can carry weight over all edges, with zeros between.
    pub(crate) fn on_all_edges(&self, free: &[f64]) -> Vec<f64> {
        if self.is_signed() {
            return free.to_vec();
        }
        let mut free = free.iter().copied();
        self.interior
            .iter()
            .map(|&w| if w > 0.0 { free.next().unwrap_or(0.0) } else { 0.0 })
            .collect()
    }

    /// The other way round: of a value for each edge, those of the edges that can carry weight.
    pub(crate) fn on_free_edges(&self, all: &[f64]) -> Vec<f64> {
        let free = all.iter().zip(&self.interior).filter(|(_, w)| **w > 0.0 || self.is_signed());
        free.map(|(value, _)| *value).collect()
    }

    /// The network on the edges that can carry weight, with the interior weights.
    pub(crate) fn free_graph(&self) -> Graph {
        match self.is_signed() {
            true => self.graph.with_finite_weights(self.interior.clone()),
            false => self.graph.on_support(&self.interior),
        }
    }
}

fn on_perfect_links(graph: &Graph, model: Model) -> Result<Setting> {
    Ok(Setting::InRounds(Arc::new(Channel::new(graph, model, &Links::default())?)))
}

/// `weights`, with a small share of the mean in place of each one that is not positive.
pub(crate) fn positive(weights: &[f64]) -> Vec<f64> {
    let scale = mean(&weights.iter().map(|weight| weight.abs()).collect::<Vec<_>>());
    let fill = if scale > 0.0 { 0.05 * scale } else { 1.0 };
    weights.iter().map(|&weight| if weight > 0.0 { weight } else { fill }).collect()
}
