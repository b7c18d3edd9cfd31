//! The content of result.json. docs/run-folder.md describes the fields.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::config::Task;
use crate::dynamics::links::{Links, LossModel};
use crate::graph::Reading;
use crate::job::ProblemSummary;
use crate::optimize::exact::{Objective, Termination};
use crate::sparse::Algebra;
use crate::vector::mean;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Summary {
    pub format: u32,
    pub version: String,
    pub libtorch: String,
    pub device: String,
    pub threads: usize,
    pub seed: u64,
    pub name: String,
    pub title: String,
    pub task: Task,
    pub graph: GraphSummary,
    pub dynamics: Dynamics,
    pub problem: Option<ProblemSummary>,
    pub weightings: IndexMap<String, WeightingSummary>,
    pub simulations: Vec<SimulationSummary>,
    pub figures: Vec<Figure>,
    pub notices: Vec<String>,
    /// Why the run exits with status 3; empty if it succeeded.
    pub failures: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct GraphSummary {
    pub nodes: usize,
    pub edges: usize,
    #[serde(flatten)]
    pub reading: Reading,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Dynamics {
    pub alpha: f64,
    /// The target time, or the number of rounds.
    pub time: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rounds: Option<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub links: Option<LinksSummary>,
}

/// Links that are not perfect.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct LinksSummary {
    /// The mean over all directions, with the delivery column counted in.
    pub loss: f64,
    pub loss_model: LossModel,
    pub link_noise: f64,
    /// Whether each node has its own α.
    pub node_noise: bool,
}

impl LinksSummary {
    pub(crate) fn of(links: &Links) -> Self {
        let delivered = links.delivery.as_ref().map(|chances| mean(chances.as_flattened()));
        Self {
            loss: delivered.map_or(links.loss, |share| 1.0 - share * (1.0 - links.loss)),
            loss_model: links.loss_model,
            link_noise: links.link_noise,
            node_noise: links.node_noise.is_some(),
        }
    }
}

/// Figures that cannot be had are null. Groups that do not apply are left out.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct WeightingSummary {
    pub mse: Option<f64>,
    /// Whether `mse` and `gain` come from samples, and so have a standard error.
    pub estimated: bool,
    pub mse_standard_error: Option<f64>,
    pub amse: Option<f64>,
    pub inverse_eigenvalue_sum: Option<f64>,
    pub kirchhoff_index: Option<f64>,
    pub algebraic_connectivity: Option<f64>,
    pub largest_eigenvalue: Option<f64>,
    pub largest_stable_step: Option<f64>,
    pub best_time: Option<f64>,
    pub least_mse: Option<f64>,
    pub positive_semidefinite: Option<bool>,
    pub degree_sum: Option<f64>,
    pub negative_weights: usize,
    pub weights_file: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub worst_nodes: Vec<NodeError>,
    #[serde(flatten)]
    pub mixing: Option<Mixing>,
    #[serde(flatten)]
    pub standing: Option<Standing>,
    #[serde(flatten)]
    pub effort: Option<Effort>,
    #[serde(flatten)]
    pub proof: Option<Proof>,
    /// For a trained weighting: its MSE over the optimum's, less one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub excess_over_optimum: Option<f64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct NodeError {
    pub node: String,
    pub mse: f64,
}

/// What is said of a weighting only in rounds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Mixing {
    pub converges: bool,
    /// ‖W − 11ᵀ/n‖₂
    pub rate: Option<f64>,
    /// The negative entries on the diagonal of W.
    pub negative_diagonal: usize,
    pub best_round: Option<usize>,
    /// The fewest rounds after which the MSE is as low as the optimized weights' after K.
    pub rounds_to_match: Option<usize>,
    /// Whether each round has its own weights.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub schedule: bool,
}

/// How a weighting stands to the budget and to the original weights.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Standing {
    pub feasible: bool,
    pub constraint_violation: Option<f64>,
    pub gain: Option<f64>,
    pub gain_standard_error: Option<f64>,
    /// ‖L − L_original‖, the Frobenius norm.
    pub distance_from_original: Option<f64>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Effort {
    pub iterations: usize,
    pub seconds: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Proof {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lower_bound: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub upper_bound: Option<f64>,
    pub gap: Option<f64>,
    pub termination: Termination,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub algebra: Option<Algebra>,
    /// The edges whose weight is zero.
    pub switched_off: Vec<[String; 2]>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct SimulationSummary {
    pub alpha: f64,
    pub steps: usize,
    pub samples: usize,
    pub mse: Option<f64>,
    pub standard_error: Option<f64>,
    /// The closed form, for the same initial values.
    pub formula: Option<f64>,
}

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
    Rounds { reference: String, last_round: Option<f64> },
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
    /// `link, round, weight`
    Schedule,
    /// `series, node, degree`
    Degrees,
    /// `panel`, then the cells.
    Table,
    /// `panel, series, value, mean, deviation`
    ErrorBars { label: String },
}

impl WeightingSummary {
    pub(crate) fn objective(&self, objective: Objective) -> Option<f64> {
        match objective {
            Objective::Mse => self.mse,
            Objective::Amse if self.mixing.is_some() => self.amse,
            Objective::Amse => self.inverse_eigenvalue_sum,
            Objective::Connectivity => self.algebraic_connectivity,
            Objective::Rate => self.mixing.as_ref()?.rate,
        }
    }
}

impl Summary {
    /// The weightings that the run was for: the optimized ones, or else the first.
    pub(crate) fn results(&self) -> impl Iterator<Item = (&String, &WeightingSummary)> {
        let is_wanted = |index, name: &str| {
            if self.task == Task::Optimize { name.starts_with("optimized") } else { index == 0 }
        };
        self.weightings
            .iter()
            .enumerate()
            .filter(move |(index, (name, _))| is_wanted(*index, name))
            .map(|(_, entry)| entry)
    }
}

impl Dynamics {
    pub(crate) fn is_noiseless(&self) -> bool {
        self.alpha == 0.0 && self.links.is_none()
    }
}
