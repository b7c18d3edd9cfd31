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
    /// `panel, source, target, weight, source_x, source_y, target_x, target_y`
    Network,
    /// The same, then `delivery, delivery_back`.
    Links,
    /// `series, time, replayed, predicted`. The `part` gave the deliveries.
    Replay { time_label: String, error_label: String, part: [f64; 2], part_label: String },
    /// `link, round, weight`
    Schedule,
    /// `series, node, degree`
    Degrees,
    /// `panel`, then the cells.
    Table,
    /// `panel, series, value, mean, deviation`
    ErrorBars { label: String },
}

impl Chart {
    /// Whether it has a panel of differences. Curves in rounds lie decades apart, and need none.
    pub(super) fn compares_in_percent(&self) -> bool {
        matches!(self, Self::Mse { .. })
    }
}
