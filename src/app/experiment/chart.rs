//! The figures of a run, as result.json describes them.

use serde::{Deserialize, Serialize};

/// A figure, whose data stand in `NAME.csv`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Figure {
    pub name: String,
    pub caption: String,
    #[serde(flatten)]
    pub chart: Chart,
}

/// How to draw a figure. Each variant gives the columns of its data.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "chart", rename_all = "kebab-case")]
pub(crate) enum Chart {
    /// `series, time, mse, margin, difference_percent`
    Mse { reference: String, target_time: Option<f64> },
    /// `series, round, mse, margin, difference_percent`, on a logarithmic axis.
    Rounds {
        reference: String,
        last_round: Option<f64>,
        /// The series that stands out, if it is not `optimized`.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        result: Option<String>,
    },
    /// `panel, node, time, value, average`
    Trajectories,
    /// The same over rounds.
    RoundTrajectories,
    /// `series, iteration, value`, on a logarithmic axis.
    Progress { label: String, goal: Option<f64> },
    /// `panel, source, target, weight, row, column`
    Heatmap,
    /// `panel, source, target, weight, source_x, source_y, target_x, target_y`, and perhaps the
    /// [`NETWORK_MARKS`].
    Network,
    /// The first eight of these, then `delivery, delivery_back`.
    Links,
    /// `series, time, replayed, predicted`. The `part` gave the deliveries.
    Replay { time_label: String, error_label: String, part: [f64; 2], part_label: String },
    /// `kind, source, target, weight, source_x, source_y, target_x, target_y`, where the kind is one of
    /// [`LINK_KINDS`].
    Chosen,
    /// `series, links, value`, where the value is the objective of this `label`.
    ByLinks { label: String },
    /// `link, round, weight`
    Schedule,
    /// `series, node, degree`
    Degrees,
    /// `panel`, then the cells.
    Table,
    /// `panel, series, value, mean, deviation`, and perhaps `state`. The `tolerance` is drawn in the
    /// panel of the violation.
    ErrorBars {
        label: String,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        tolerance: Option<f64>,
    },
    /// `panel, x, y, state, mean`: a heat map over two varied keys.
    Grid { x_label: String, y_label: String, label: String },
}

/// What the column `state` may hold. It is empty for a sound result.
pub(crate) const INFEASIBLE: &str = "infeasible";
pub(crate) const DIVERGED: &str = "diverged";
pub(crate) const REFERENCE: &str = "reference";

pub(crate) const LINK_KINDS: [&str; 3] = ["not chosen", "fixed", "chosen"];

/// Columns that hold 1 if the row is for one direction alone, and if an end is a leader.
pub(crate) const NETWORK_MARKS: [&str; 3] = ["arrow", "source_leads", "target_leads"];

/// The axis of a sweep over networks of different sizes.
pub(crate) const NODES_LABEL: &str = "number of nodes";
pub(crate) const VIOLATION_LABEL: &str = "violation of the budget";

impl Chart {
    /// How many of its first columns hold users' text.
    pub(crate) fn text_columns(&self) -> usize {
        match self {
            Self::Trajectories | Self::RoundTrajectories | Self::Degrees | Self::Table => 2,
            Self::Heatmap | Self::Network | Self::Links => 3,
            _ => 1,
        }
    }

    /// Whether it has a panel of differences. Curves in rounds lie decades apart, and need none.
    pub(super) fn compares_in_percent(&self) -> bool {
        matches!(self, Self::Mse { .. })
    }
}
