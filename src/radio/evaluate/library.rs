//! The library's way to the evaluation: what weights do on [`Links`].

use anyhow::{Context, Result};

use super::deaths::Deaths;
use super::evaluator::{Care, Evaluator};
use super::replay::Replay;
use crate::base::backend::Backend;
use crate::base::error::refuse;
use crate::base::observer::Observer;
use crate::model::monte_carlo::{MseSample, Simulation};
use crate::model::theory::Model;
use crate::network::graph::Graph;
use crate::radio::Weights;
use crate::radio::evaluate::baselines::Yardsticks;
use crate::radio::links::{Channel, Links};
use crate::radio::protocols::tracker;
use crate::radio::rounds::ExactWay;
use crate::radio::rounds::paths;

fn evaluator_on(channel: &Channel, backend: Backend) -> Evaluator<'_> {
    Evaluator::new(channel, 1, backend)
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
        let evaluator = evaluator_on(&channel, backend);
        Ok(evaluator.exact_by(ExactWay::Moments, &weights, None, channel.rounds, &())?
            [channel.rounds])
    }

    /// The MSE of any protocol after the model's rounds. It is exact where that can be had, with a
    /// standard error of 0. Otherwise it is sampled, on paths that no training sees. For the
    /// tracker it is the lag, summed until it has settled.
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
        let channel = self.for_weights(weights, model)?;
        let curve = evaluator_on(&channel, backend).evaluate(weights, observer)?;
        if curve.is_lower_bound {
            refuse!(
                "the lag does not settle; check that the links in use connect the nodes, and their timeouts"
            );
        }
        Ok(curve.result().context("the last round was not reached")?.as_sample(curve.target))
    }

    /// The error on the whole of the links' [`record`](Self::record), the parts that gave no
    /// deliveries included. Each path starts at a random moment.
    ///
    /// # Errors
    /// If there is no record, and as [`judge`](Self::judge).
    pub fn replay(
        &self,
        weights: &Weights,
        model: Model,
        backend: Backend,
        observer: &mut dyn Observer,
    ) -> Result<Replay> {
        let channel = self.for_weights(weights, model)?;
        let evaluator = evaluator_on(&channel, backend).of("the replay", Care::FULL);
        let horizon = evaluator.horizon(weights, observer)?;
        evaluator.replay(weights, horizon, observer)?.context("the replay did not end")
    }

    /// The error after the worst death of one link, and of one node.
    ///
    /// # Errors
    /// As [`judge`](Self::judge).
    pub fn deaths(
        &self,
        weights: &Weights,
        model: Model,
        backend: Backend,
        observer: &mut dyn Observer,
    ) -> Result<Deaths> {
        let channel = self.for_weights(weights, model)?;
        let evaluator = evaluator_on(&channel, backend).of("deaths", Care::SLIGHT);
        evaluator.deaths(weights, evaluator.horizon(weights, observer)?, observer)
    }

    /// What the baselines reach on these links, in the place of `weights`. Beside a tracker, gossip
    /// gets the packets that the tracker needs for one quantity.
    ///
    /// # Errors
    /// If there is noise, or more than 2000 nodes, and as [`judge`](Self::judge).
    pub fn yardsticks(
        &self,
        weights: &Weights,
        model: Model,
        backend: Backend,
        observer: &mut dyn Observer,
    ) -> Result<Yardsticks> {
        let channel = self.for_weights(weights, model)?;
        let bytes = crate::radio::protocols::tracker::packet_bytes(weights.most_neighbours(), 1);
        let packet = weights.protocol().facts().regime.is_tracking().then_some((bytes, 1));
        evaluator_on(&channel, backend)
            .baselines(weights.protocol().facts().regime, packet, observer)
            .context("the baselines cannot be evaluated")
    }

    /// The model for [`Protocol::TRACKER`](crate::Protocol::TRACKER) on `graph`. Its rounds are
    /// those over which a training sums the lag.
    ///
    /// # Errors
    /// If the links do not fit the network.
    pub fn tracker_model(&self, graph: &Graph) -> Result<Model> {
        let channel = Channel::new(graph, Model::in_rounds(0.0, 1)?, self)?;
        Model::in_rounds(0.0, tracker::horizon(&channel))
    }

    fn for_weights(&self, weights: &Weights, model: Model) -> Result<Channel> {
        let channel = Channel::new(weights.graph(), model, self)?;
        weights.ensure_fit(&channel)?;
        if channel.rounds == 0 {
            refuse!("there is nothing to evaluate after 0 rounds; give the model at least one");
        }
        Ok(channel)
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
}
