//! The parts of result.json that judge weights in the field: on other links, on a record, after a
//! death, and beside the yardsticks.

use serde::{Deserialize, Serialize};

use crate::dynamics::yardsticks::Yardstick;
use crate::links::Record;

/// The weights where they were not meant for. A trial is null if it does not apply or ran out of time.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Robustness {
    pub after_5k_rounds: Option<Trial>,
    /// After K rounds, as all that follow.
    pub on_perfect_links: Option<Trial>,
    pub on_weaker_links: Option<Trial>,
    /// On the whole of the record.
    pub replayed: Option<Trial>,
    /// The worst deaths among those that do not split the network.
    pub one_link_dead: Option<DeadLink>,
    pub one_node_dead: Option<DeadNode>,
    pub splitting_links: Vec<[String; 2]>,
    pub splitting_nodes: Vec<String>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Trial {
    pub mse: Option<f64>,
    /// `None` where the MSE is exact.
    pub standard_error: Option<f64>,
    pub diverges: bool,
    /// Where the MSE is too small for f64: a bound on it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mse_below: Option<f64>,
}

impl Trial {
    pub(super) fn of(mse: f64, standard_error: Option<f64>, resolution: f64) -> Self {
        Self {
            mse: mse.is_finite().then_some(mse),
            standard_error: standard_error.filter(|error| error.is_finite()),
            diverges: !mse.is_finite(),
            mse_below: (mse < resolution).then_some(resolution),
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct DeadLink {
    pub link: [String; 2],
    #[serde(flatten)]
    pub search: Search,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct DeadNode {
    pub node: String,
    #[serde(flatten)]
    pub search: Search,
}

/// The worst of the deaths that were `tried`, out of the `possible` ones.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Search {
    #[serde(flatten)]
    pub trial: Trial,
    pub tried: usize,
    pub possible: usize,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct YardsticksSummary {
    pub flooding: Option<YardstickSummary>,
    pub tree: Option<YardstickSummary>,
    /// Why one of them is null, or both are.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub left_out: Option<String>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct YardstickSummary {
    pub mse: f64,
    /// Both are `None` where the figure is exact.
    pub standard_error: Option<f64>,
    pub paths: Option<usize>,
    pub numbers_sent: usize,
}

impl From<Yardstick> for YardstickSummary {
    fn from(yardstick: Yardstick) -> Self {
        let is_sampled = yardstick.paths > 1;
        Self {
            mse: yardstick.mse,
            standard_error: is_sampled.then_some(yardstick.standard_error),
            paths: is_sampled.then_some(yardstick.paths),
            numbers_sent: yardstick.numbers_sent,
        }
    }
}

/// The record that gave the links. Its times are in words, on its own clock.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct RecordSummary {
    pub is_log: bool,
    pub first: String,
    pub last: String,
    /// The part that gave the deliveries.
    pub from: String,
    pub until: String,
    pub channel: Option<u32>,
    /// A sentence for each node that stops hearing or sending.
    pub silences: Vec<String>,
}

impl RecordSummary {
    pub(super) fn of(record: &Record) -> Self {
        let part = record.part();
        let measured = record.silences().iter().filter(|silence| silence.is_measured);
        Self {
            is_log: record.is_log(),
            first: record.show(part.span[0]),
            last: record.show(part.span[1]),
            from: record.show(part.from),
            until: record.show(part.until),
            channel: part.channel,
            silences: measured.map(|silence| silence.describe(|time| record.show(time))).collect(),
        }
    }

    pub(crate) fn is_used_whole(&self) -> bool {
        self.from == self.first && self.until == self.last
    }
}
