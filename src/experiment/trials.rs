//! The parts of result.json that judge weights in the field: on other links, on a record, after a
//! death, and beside the yardsticks.

use serde::{Deserialize, Serialize};

use crate::dynamics::Regime;
use crate::evaluate::baselines::Yardstick;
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
    /// For the tracker, in the place of the MSE.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lag: Option<f64>,
    /// Whether that lag was still growing when its sum was broken off.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_lower_bound: bool,
    /// `None` where the figure is exact.
    pub standard_error: Option<f64>,
    pub diverges: bool,
    /// Where the MSE is too small for f64: a bound on it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mse_below: Option<f64>,
}

impl Trial {
    pub(super) fn of(
        regime: Regime,
        figure: f64,
        standard_error: Option<f64>,
        resolution: f64,
    ) -> Self {
        let as_the = |wanted: Regime| (regime == wanted && figure.is_finite()).then_some(figure);
        Self {
            mse: as_the(Regime::Deadline),
            lag: as_the(Regime::Tracking),
            is_lower_bound: false,
            standard_error: standard_error.filter(|error| error.is_finite()),
            diverges: !figure.is_finite(),
            mse_below: (figure < resolution).then_some(resolution),
        }
    }

    pub(crate) fn figure(self) -> Option<f64> {
        self.mse.or(self.lag)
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
    /// One of the two, as for the run's own protocol.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mse: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lag: Option<f64>,
    /// Both are `None` where the figure is exact.
    pub standard_error: Option<f64>,
    pub paths: Option<usize>,
    pub numbers_sent: usize,
}

impl YardstickSummary {
    pub(crate) fn figure(self) -> f64 {
        self.mse.or(self.lag).unwrap_or_default()
    }

    pub(super) fn of(yardstick: Yardstick, regime: Regime) -> Self {
        let is_sampled = yardstick.paths > 1;
        Self {
            mse: (regime == Regime::Deadline).then_some(yardstick.mse),
            lag: (regime == Regime::Tracking).then_some(yardstick.mse),
            standard_error: is_sampled.then_some(yardstick.standard_error),
            paths: is_sampled.then_some(yardstick.paths),
            numbers_sent: yardstick.numbers_sent,
        }
    }
}

/// What is said of a weighting only for the tracker.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Tracking {
    pub lag: Option<f64>,
    pub lag_standard_error: Option<f64>,
    /// The rounds over which it was summed.
    pub horizon: usize,
    /// Whether it was still growing there.
    #[serde(rename = "lag_is_lower_bound")]
    pub is_lower_bound: bool,
    /// The largest packet.
    pub packet_bytes: usize,
    pub quantities: usize,
    pub links_used: usize,
    pub longest_patience: usize,
    #[serde(rename = "recovery_from_reboot")]
    pub after_reboot: Option<RecoverySummary>,
    #[serde(rename = "recovery_from_death")]
    pub after_death: Option<RecoverySummary>,
}

/// The slowest recovery. Its `rounds` are null if it was given up.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct RecoverySummary {
    pub node: String,
    pub rounds: Option<usize>,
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
