//! The parts of result.json that evaluate weights in the field: on other links, on a record, after a
//! death, and beside the baselines.

use serde::{Deserialize, Serialize};

use crate::base::evaluation::{Coverage, Evaluation, Fields, Search};
use crate::base::wording::counted;
use crate::radio::evaluate::baselines::Yardstick;
use crate::radio::links::Record;

/// The weights where they were not meant for. A trial is null if it does not apply or ran out of time.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Robustness {
    pub after_5k_rounds: Option<Evaluation>,
    /// After K rounds, as all that follow.
    pub on_perfect_links: Option<Evaluation>,
    pub on_weaker_links: Option<Evaluation>,
    /// On the whole of the record.
    pub replayed: Option<Evaluation>,
    /// The worst deaths among those that do not split the network.
    pub one_link_dead: Option<DeadLink>,
    pub one_node_dead: Option<DeadNode>,
    pub splitting_links: Vec<[String; 2]>,
    pub splitting_nodes: Vec<String>,
    /// Whether the time limit ended the trials.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_cut_short: bool,
}

impl Robustness {
    pub(super) fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.is_cut_short {
            warnings.push(
                "the time limit ended its trials, so some are missing; raise --time-limit".into(),
            );
        }
        if let Some(absence) = self.replayed.and_then(|replay| replay.coverage.absence) {
            warnings.push(format!(
                "for {:.0}% of the record the network is split or lacks nodes. The replay then \
                 covers only a part of it, as few as {}, against that part's own average",
                (100.0 * absence.partial_share).max(1.0),
                counted(absence.fewest_nodes, "node")
            ));
        }
        warnings
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct DeadLink {
    pub link: [String; 2],
    #[serde(flatten)]
    pub error: Evaluation,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct DeadNode {
    pub node: String,
    #[serde(flatten)]
    pub error: Evaluation,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct YardsticksSummary {
    pub flooding: Option<YardstickSummary>,
    pub tree: Option<YardstickSummary>,
    /// Only beside the tracker, in packets of its size.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gossip: Option<YardstickSummary>,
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
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_lower_bound: bool,
}

impl YardstickSummary {
    pub(crate) fn error(self) -> Evaluation {
        let Self { mse, lag, standard_error, is_lower_bound, .. } = self;
        let coverage = Coverage::default();
        Fields {
            mse,
            lag,
            is_lower_bound,
            standard_error,
            diverges: false,
            mse_below: None,
            coverage,
        }
        .into()
    }

    pub(super) fn of(yardstick: Yardstick) -> Self {
        let Fields { mse, lag, standard_error, is_lower_bound, .. } = yardstick.evaluation.into();
        let paths = standard_error.map(|_| yardstick.paths);
        Self {
            mse,
            lag,
            standard_error,
            paths,
            numbers_sent: yardstick.numbers_sent,
            is_lower_bound,
        }
    }
}

/// What is said of a weighting only for the tracker.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Tracking {
    /// The rounds over which the lag was summed.
    pub horizon: usize,
    /// The largest packet.
    pub packet_bytes: usize,
    pub quantities: usize,
    pub links_used: usize,
    pub longest_patience: usize,
    /// The error that fixed readings leave for ever: its root mean square over the nodes, in units of
    /// the readings' deviation.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub steady_offset: Option<f64>,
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
    /// Only if it was given up: after how many rounds that was.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rounds_at_least: Option<usize>,
    #[serde(flatten)]
    pub search: Option<Search>,
}

impl RecoverySummary {
    pub(super) fn of(node: &str, rounds: Evaluation) -> Self {
        Self {
            node: node.into(),
            rounds: (!rounds.is_lower_bound()).then_some(rounds.value as usize),
            rounds_at_least: rounds.is_lower_bound().then_some(rounds.value as usize),
            search: rounds.coverage.search,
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
