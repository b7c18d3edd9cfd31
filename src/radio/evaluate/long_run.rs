//! Where the values go if the rounds never end, on the links as they are.

use anyhow::Result;

use super::evaluator::Evaluator;
use crate::base::observer::Observer;
use crate::base::vector::largest;
use crate::radio::Regime;
use crate::radio::Weights;
use crate::radio::links::Channel;

/// The rounds over which the error is watched, where the network is small enough.
const WATCHED_ROUNDS: usize = 400;
/// An error that levels off grows by less than this over half of those rounds.
const LEVEL: f64 = 1.2;

impl Evaluator<'_> {
    /// Whether fixed mixing weights settle in the mean square, noise aside. Loss can make weights
    /// converge that would not on perfect links, and the other way round.
    pub(crate) fn converges(&self, weights: &Weights, observer: &dyn Observer) -> Result<bool> {
        let (graph, channel) = (weights.graph(), self.channel);
        if !channel.connects(|edge| graph.weights()[edge] != 0.0) {
            return Ok(false);
        }
        // Every round then takes weighted means, and some keep a part of each node's own value.
        let takes_means = graph.negative_weights() + graph.negative_diagonal() == 0;
        if takes_means && weights.parameter(0).is_none() && channel.loses_at_random() {
            return Ok(true);
        }

        let quiet = channel.without_noise();
        let evaluator = Evaluator { channel: &quiet, ..*self };
        let affordable = evaluator.affordable_paths(1) / 8;
        let rounds =
            affordable.clamp(2 * channel.rounds.min(WATCHED_ROUNDS / 2), WATCHED_ROUNDS).max(8);
        let curve = evaluator.curve(weights, [rounds; 2], observer)?;
        let errors: Vec<f64> = curve.samples.iter().map(|sample| sample.mse).collect();
        if !errors.iter().all(|error| error.is_finite()) {
            return Ok(false);
        }
        // The peaks are compared, since with momentum the error swings.
        let quarter = errors.len() / 4;
        let early = largest(errors[quarter..2 * quarter].iter().copied());
        let late = largest(errors[3 * quarter..].iter().copied());
        // Where the average cannot move, the error must fall, and not only level off.
        let allowed = if channel.is_reciprocal() { 1.0 - 1e-9 } else { LEVEL };
        Ok(quarter == 0 || late < allowed * early || late < 1e3 * curve.resolution)
    }
}

/// Whether values that converge end at the average of all readings.
pub(crate) fn ends_at_average(weights: &Weights, channel: &Channel) -> bool {
    if channel.has_noise() || channel.counted.contains(&false) {
        return false;
    }
    let facts = weights.protocol().facts();
    if facts.regime == Regime::Tracking {
        // It gives up the links that have died.
        return true;
    }
    let is_sound = |edge: usize| {
        let [forth, back] = channel.chances[edge];
        let [weight_forth, weight_back] = weights.of_edge(edge, 0);
        if facts.survives_loss {
            // What is meant for a dead direction is lost for good.
            (forth > 0.0 || weight_forth == 0.0) && (back > 0.0 || weight_back == 0.0)
        } else {
            channel.is_reciprocal_at(edge)
        }
    };
    weights.used_edges().into_iter().all(is_sound)
}
