//! What a node does in a round. Each protocol is one file, and one entry in `Protocol::EVERY`.
//!
//! A protocol's numbers for one round form a *row*: a weight for each link, or for each direction,
//! and then its one parameter if it has one. On tensors, `[R, width]` holds a row for each of R
//! rounds, or a single row for all.

mod admm;
mod momentum;
mod plain;
mod push_sum;
#[cfg(test)]
mod tests;
pub(crate) mod tracker;

use std::fmt;

use anyhow::{Context, Result};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use tch::Tensor;

use super::Regime;
use crate::base::backend::Backend;
use crate::base::error::refuse;
use crate::model::recursion::unrolled::Recursion;
use crate::network::graph::Graph;
use crate::radio::links::Channel;
use crate::radio::links::Fates;
use crate::radio::wiring::Wiring;

/// What the nodes compute in each round. The default is [`PLAIN`](Self::PLAIN).
#[derive(Clone, Copy)]
pub struct Protocol(&'static Definition);

impl Protocol {
    /// The protocols in rounds, and then the tracker.
    pub(crate) const EVERY: &[Self] =
        &[Self::PLAIN, Self::MOMENTUM, Self::ADMM, Self::PUSH_SUM, Self::TRACKER];

    /// Every protocol that runs for a fixed number of rounds: all but [`TRACKER`](Self::TRACKER).
    pub const ALL: &[Self] = Self::EVERY.split_at(Self::EVERY.len() - 1).0;

    /// Its name on the command line and in results.
    pub const fn name(self) -> &'static str {
        self.0.name
    }

    /// The protocol called `name`.
    pub fn named(name: &str) -> Option<Self> {
        Self::EVERY.iter().copied().find(|protocol| protocol.name() == name)
    }

    pub(crate) fn facts(self) -> &'static Definition {
        self.0
    }

    pub(crate) fn node(self) -> &'static dyn Node {
        self.0.node
    }

    /// The first protocol that takes a matrix that is not symmetric.
    pub(crate) fn for_asymmetric_weights() -> Option<Self> {
        Self::ALL.iter().copied().find(|protocol| protocol.0.is_directed)
    }

    /// Refuses links on which no weights can be found for it.
    pub(crate) fn ensure_suits(self, channel: &Channel) -> Result<()> {
        self.ensure_bears_noise(channel)?;
        self.node().check_links(channel).with_context(|| self.misfit())
    }

    pub(crate) fn ensure_bears_noise(self, channel: &Channel) -> Result<()> {
        self.node().check_noise(channel).with_context(|| self.misfit())
    }

    fn misfit(self) -> String {
        format!("{} does not suit this run", self.name())
    }

    pub(crate) fn ensure_takes_schedule(self) -> Result<()> {
        match self.0.schedule_obstacle {
            Some(obstacle) => refuse!(
                "{} takes no schedule, since {obstacle}; use the same weights in every round",
                self.name()
            ),
            None => Ok(()),
        }
    }

    /// The weights in a row, without the parameter.
    pub(crate) fn weight_count(self, graph: &Graph) -> usize {
        graph.edge_count() * if self.0.is_directed { 2 } else { 1 }
    }

    /// The column by which a weights file is known to be this protocol's.
    pub(crate) fn own_column(self) -> Option<&'static str> {
        let of_parameter = self.0.parameter.map(|parameter| parameter.column);
        self.0.link_column.or(of_parameter).or(self.0.is_directed.then_some(self.0.weight_column))
    }
}

/// What is known of a protocol without running it.
pub(crate) struct Definition {
    pub name: &'static str,
    pub weight_column: &'static str,
    /// Whether each direction of a link has a weight of its own.
    pub is_directed: bool,
    /// Whether the weights are the entries of a symmetric W whose rows sum to 1.
    pub is_mixing_matrix: bool,
    /// The number that all nodes share.
    pub parameter: Option<Parameter>,
    /// The column of a second number that each link has.
    pub link_column: Option<&'static str>,
    pub regime: Regime,
    pub signs: Signs,
    /// Whether the closed forms and the solver hold for it on perfect links.
    pub has_closed_forms: bool,
    /// Whether it reaches the exact average with any valid weights, however many messages are lost.
    pub survives_loss: bool,
    /// Why it cannot have other weights in each round.
    pub schedule_obstacle: Option<&'static str>,
    /// Its fastest row, from the fastest signed mixing matrix.
    pub acceleration: Option<Acceleration>,
    /// What a node with the most neighbours spends: see [`Expense`].
    pub sent: Expense,
    pub stored: Expense,
    pub training: TrainingDefaults,
    pub node: &'static dyn Node,
}

#[derive(Clone, Copy)]
pub(crate) struct Parameter {
    /// Its column in a weights file.
    pub column: &'static str,
    pub symbol: &'static str,
}

/// Which weights may be negative.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Signs {
    Never,
    OnRequest,
    Always,
}

/// How a proof for the signed mixing matrix of least rate carries over to a protocol.
#[derive(Clone, Copy)]
pub(crate) struct Acceleration {
    /// The least rate, from that matrix's. It rises with it, so it also carries a bound over.
    pub rate: fn(f64) -> f64,
    /// The row with that rate, from the matrix's weights and rate.
    pub row: fn(&[f64], f64) -> Vec<f64>,
}

/// A count of the numbers that a node sends in a round, or keeps between rounds.
#[derive(Clone, Copy)]
pub(crate) struct Expense {
    pub fixed: usize,
    pub for_each_neighbour: usize,
}

impl Expense {
    pub(crate) const fn fixed(fixed: usize) -> Self {
        Self { fixed, for_each_neighbour: 0 }
    }

    pub(crate) fn with(self, neighbours: usize) -> usize {
        self.fixed + self.for_each_neighbour * neighbours
    }
}

/// The defaults of a training on sampled paths.
#[derive(Clone, Copy)]
pub(crate) struct TrainingDefaults {
    /// Adam's step size. `None` for a share of the mean weight.
    pub learning_rate: Option<f64>,
    pub iterations: usize,
    /// Past so many links it takes half of those.
    pub many_links: usize,
    /// The links in all paths of a batch together.
    pub batch_links: usize,
    pub fewest_paths: usize,
}

/// A protocol on tensors. States are `[n, S]` or `[2, m, S]` for S paths at once; see [`Wiring`].
pub(crate) trait Node: Sync {
    /// Refuses noise that the protocol cannot work with.
    fn check_noise(&self, _channel: &Channel) -> Result<()> {
        Ok(())
    }

    /// Refuses links on which no weights would bring it to the average.
    fn check_links(&self, _channel: &Channel) -> Result<()> {
        Ok(())
    }

    /// Refuses a user's row with which the protocol is not defined. A dead link is no cause.
    fn check_row(&self, _channel: &Channel, _row: &[f64]) -> Result<()> {
        Ok(())
    }

    /// The textbook's row.
    fn untuned(&self, channel: &Channel) -> Vec<f64>;

    /// A row for a training to start from, in the place of that. Equal weights on weak and strong
    /// links can lead it into a poor local minimum.
    fn informed(&self, channel: &Channel) -> Vec<f64> {
        self.untuned(channel)
    }

    /// A cheaper node with the same rows, which errs next to nothing on links that stay as they are.
    fn in_training(&self) -> Option<&'static dyn Node> {
        None
    }

    /// The state before the first round, from the `[n, S]` readings.
    fn start(&self, wiring: &Wiring, readings: &Tensor) -> Result<Vec<Tensor>>;

    /// What a round needs of its row, computed once. Each tensor has one slice for each of `rows`.
    fn coefficients(&self, wiring: &Wiring, rows: &Tensor) -> Result<Vec<Tensor>>;

    /// One round.
    fn step(
        &self,
        wiring: &Wiring,
        coefficients: &[Tensor],
        state: &[Tensor],
        fates: &Fates,
    ) -> Result<Vec<Tensor>>;

    /// The `[n, S]` estimates x of the average.
    fn values(&self, state: &[Tensor]) -> Result<Tensor> {
        Ok(state[0].shallow_clone())
    }

    /// The `[n, S]` readings to start from, so that [`errors`](Self::errors) holds.
    fn centred(&self, wiring: &Wiring, readings: &Tensor) -> Result<Tensor> {
        Ok(readings.f_sub(&wiring.average(readings)?)?)
    }

    /// The same for random readings of variance 1, from standard `normals`.
    fn drawn(&self, wiring: &Wiring, normals: &Tensor) -> Result<Tensor> {
        self.centred(wiring, normals)
    }

    /// `[S]`: each path's error. The readings are centred, so the values are the nodes' errors.
    fn errors(&self, wiring: &Wiring, state: &[Tensor]) -> Result<Tensor> {
        wiring.total(&self.values(state)?.f_square()?)
    }

    /// The side of the state's second moment, if that gives the exact MSE under independent losses.
    fn moment_size(&self, _graph: &Graph) -> Option<usize> {
        None
    }

    /// The recursion of that moment.
    fn moments(&self, _channel: &Channel, _backend: Backend) -> Result<Option<Box<dyn Recursion>>> {
        Ok(None)
    }

    /// The factor by which a round on perfect links shrinks the error in the long run, where λ₂ and
    /// λₙ of the weights' Laplacian determine it.
    fn rate(&self, _extremes: [f64; 2], _parameter: f64) -> Option<f64> {
        None
    }

    /// The free variables that a training moves, for `row`.
    fn variables(&self, channel: &Channel, row: &[f64]) -> Vec<f64>;

    /// The valid rows that `[R, width]` variables stand for.
    fn rows(&self, wiring: &Wiring, variables: &Tensor, is_signed: bool) -> Result<Tensor>;
}

/// The weights of `[R, m + 1]` rows as `[R, m]`, and their parameter as `[R, 1]`.
fn split_parameter(rows: &Tensor) -> Result<(Tensor, Tensor)> {
    let links = rows.size2()?.1 - 1;
    Ok((rows.f_narrow(1, 0, links)?, rows.f_narrow(1, links, 1)?))
}

/// The inverse of the logistic function, kept finite.
fn logit(share: f64) -> f64 {
    let share = share.clamp(1e-6, 1.0 - 1e-6);
    (share / (1.0 - share)).ln()
}

impl Default for Protocol {
    fn default() -> Self {
        Self::PLAIN
    }
}

impl PartialEq for Protocol {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl fmt::Debug for Protocol {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

impl Serialize for Protocol {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

impl<'de> Deserialize<'de> for Protocol {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let name = String::deserialize(deserializer)?;
        let unknown = || serde::de::Error::custom(format!("there is no protocol `{name}`"));
        Self::named(&name).ok_or_else(unknown)
    }
}
