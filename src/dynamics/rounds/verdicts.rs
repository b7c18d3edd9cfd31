//! The library's way to the judge: what weights do on [`Links`].

use anyhow::{Context, Result};

use super::exact_way::ExactWay;
use super::judge::{Care, Judge};
use super::paths;
use crate::backend::Backend;
use crate::dynamics::{MseSample, Simulation, Weights};
use crate::error::refuse;
use crate::graph::Graph;
use crate::links::{Channel, Links};
use crate::observer::Observer;
use crate::theory::Model;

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
        weights.ensure_fit(&channel)?;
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
}
