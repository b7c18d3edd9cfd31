//! What result.json says of one set of weights.

use serde::{Deserialize, Serialize};

use crate::app::experiment::trials::{Robustness, Tracking};
use crate::app::job::Role;
use crate::base::evaluation::{Basis, Evaluation, Quantity};
use crate::base::wording::significant;
use crate::design::optimize::Termination;
use crate::model::monte_carlo::Tail;
use crate::network::sparse::Algebra;
use crate::radio::protocols::Protocol;

/// Values that cannot be had are null. Groups that do not apply are left out.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct WeightingSummary {
    /// `None` in the results of earlier releases.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub role: Option<Role>,
    pub protocol: Protocol,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parameter: Option<SharedParameter>,
    /// On the run's own links: the MSE, or the lag.
    #[serde(flatten, with = "super::error_fields")]
    pub error: Evaluation,
    /// The run's objective in its own units, for programs. The gain and the gap refer to it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub objective_value: Option<f64>,
    /// The same with its qualifiers, where it is an error other than the MSE.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub objective: Option<Measured>,
    /// In a choice of leaders: those that this row adds.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub added_leaders: Vec<String>,
    /// Whether `mse` is for the user's initial values, and not for random ones.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub has_given_start: bool,
    #[serde(flatten)]
    pub tail: Option<TailSummary>,
    pub amse: Option<f64>,
    pub inverse_eigenvalue_sum: Option<f64>,
    pub kirchhoff_index: Option<f64>,
    pub algebraic_connectivity: Option<f64>,
    pub largest_eigenvalue: Option<f64>,
    pub largest_stable_step: Option<f64>,
    /// Under a delay: the one from which on the weights are unstable, and whether the run's is shorter.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub largest_stable_delay: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub is_stable: Option<bool>,
    /// For weights in pieces: each one's degree sum.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub degree_sums: Vec<f64>,
    /// For the paper's optimum beside a variant: the α that it was found for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub found_for_alpha: Option<f64>,
    pub best_time: Option<f64>,
    pub least_mse: Option<f64>,
    pub positive_semidefinite: Option<bool>,
    pub degree_sum: Option<f64>,
    pub negative_weights: usize,
    pub weights_file: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub worst_nodes: Vec<NodeError>,
    #[serde(flatten)]
    pub tracking: Option<Tracking>,
    #[serde(flatten)]
    pub mixing: Option<Mixing>,
    #[serde(flatten)]
    pub standing: Option<Standing>,
    #[serde(flatten)]
    pub effort: Option<Effort>,
    #[serde(flatten)]
    pub proof: Option<Proof>,
    /// Why its solver or training stopped.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ended: Option<Termination>,
    #[serde(flatten)]
    pub node_cost: Option<NodeCost>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub robustness: Option<Robustness>,
    /// For a trained weighting: its MSE over the optimum's, less one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub excess_over_optimum: Option<f64>,
    /// After a training that failed or fell short.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub advice: Option<Advice>,
}

/// The steady error, the time average or the worst node's error.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Measured {
    pub quantity: Quantity,
    /// `None` if it is infinite.
    value: Option<f64>,
    estimated: bool,
    standard_error: Option<f64>,
}

impl From<Evaluation> for Measured {
    fn from(found: Evaluation) -> Self {
        Self {
            quantity: found.quantity,
            value: found.finite(),
            estimated: found.is_sampled(),
            standard_error: found.standard_error(),
        }
    }
}

impl From<Measured> for Evaluation {
    fn from(Measured { quantity, value, estimated, standard_error }: Measured) -> Self {
        let basis = if estimated { Basis::Sampled { standard_error } } else { Basis::Exact };
        Self::new(quantity, value.unwrap_or(f64::INFINITY), basis)
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Advice {
    /// A sentence.
    pub cause: String,
    /// The remedy: each `KEY=VALUE` as `--set` takes it.
    pub set: Vec<String>,
}

impl Advice {
    /// The remedy as the flags of a command.
    pub(crate) fn flags(&self) -> String {
        Vec::from_iter(self.set.iter().map(|it| format!("--set {it}"))).join(" ")
    }
}

/// The number that all nodes share, such as β.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SharedParameter {
    pub name: String,
    /// One, or one for each round of a schedule.
    pub values: Vec<f64>,
}

/// How the errors of sampled paths are spread.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct TailSummary {
    pub paths: usize,
    pub mse_median: f64,
    pub mse_percentile_99: f64,
}

impl From<Tail> for TailSummary {
    fn from(tail: Tail) -> Self {
        Self { paths: tail.paths, mse_median: tail.median, mse_percentile_99: tail.percentile_99 }
    }
}

/// Of the node with the most neighbours.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct NodeCost {
    /// In each round.
    pub numbers_sent: usize,
    /// Between rounds.
    pub numbers_stored: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct NodeError {
    pub node: String,
    pub mse: f64,
}

/// What is said of a weighting only in rounds.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Mixing {
    /// On the run's own links.
    pub converges: bool,
    /// ‖W − 11ᵀ/n‖₂, which holds on perfect two-way links.
    pub rate: Option<f64>,
    /// The negative entries on the diagonal of W.
    pub negative_diagonal: usize,
    pub best_round: Option<usize>,
    /// The fewest rounds after which the MSE is as low as the optimized weights' after K.
    pub rounds_to_match: Option<usize>,
    /// The same for the MSE of plain Metropolis.
    pub rounds_to_match_metropolis: Option<usize>,
    /// Whether the values tend to the exact average on these links.
    pub exact_average: Option<bool>,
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

impl WeightingSummary {
    /// Where the weights are known to diverge, each as a phrase.
    pub(crate) fn places_of_divergence(&self) -> Vec<String> {
        let Some(mixing) = &self.mixing else { return Vec::new() };
        let trials = self.robustness.clone().unwrap_or_default();
        let diverges = |trial: Option<Evaluation>| trial.is_some_and(|trial| trial.diverges);
        let mut places = Vec::new();
        if let Some(rate) = mixing.rate.filter(|&rate| rate >= 1.0) {
            places.push(format!("on perfect links, where their rate is {}", significant(rate, 4)));
        } else if diverges(trials.on_perfect_links) {
            places.push("on perfect links".into());
        }
        if !mixing.converges && !mixing.schedule {
            places.push("on these links if the rounds go on".into());
        }
        if diverges(trials.on_weaker_links) {
            places.push("if each delivery falls by 0.1".into());
        }
        if diverges(trials.replayed) {
            places.push("in the replay of the record".into());
        }
        places
    }

    /// Its value of `quantity`.
    pub(crate) fn value(&self, quantity: Quantity) -> Evaluation {
        if let Some(measured) = self.objective.filter(|it| it.quantity == quantity) {
            return measured.into();
        }
        let exact = match quantity {
            _ if quantity == self.error.quantity => return self.error,
            Quantity::Mse | Quantity::Lag | Quantity::Recovery => None,
            Quantity::Steady | Quantity::TimeAverage | Quantity::WorstNode => None,
            Quantity::InverseSum => self.inverse_eigenvalue_sum,
            Quantity::SteadyDeviation => self.amse,
            Quantity::Connectivity => self.algebraic_connectivity,
            Quantity::Rate => self.mixing.as_ref().and_then(|mixing| mixing.rate),
        };
        Evaluation::exact(quantity, exact)
    }
}
