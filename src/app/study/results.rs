//! What a sweep has found: for each setting, each measure over the seeds.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::app::experiment::chart::Figure;
use crate::base::evaluation::{Basis, Bound, Evaluation, Quantity};
use crate::base::vector::{deviation, largest, mean, norm, smallest};

pub(super) const MSE: &str = "mse";
pub(super) const LAG: &str = "lag";
pub(super) const OBJECTIVE: &str = "objective_value";
pub(super) const GAIN: &str = "gain";
pub(super) const VIOLATION: &str = "constraint_violation";
/// The MSE or the lag of the weights that gains are measured against, and of the exact optimum.
pub(super) const ORIGINAL: &str = "original";
pub(super) const OPTIMUM: &str = "optimum";
/// The MSE that the optimum for the paper's model has under a variant.
pub(super) const PAPER_OPTIMUM: &str = "paper-optimum";
/// That of what `optimize` finds, where there is no optimum.
pub(super) const BEST_FOUND: &str = "best-found";
/// The measures of other weights than the result, which stand beside it.
const REFERENCES: [&str; 4] = [ORIGINAL, OPTIMUM, PAPER_OPTIMUM, BEST_FOUND];
/// Before a row's name, this makes such a measure for a file or an objective in `problem.compare`.
pub(super) const COMPARED: &str = "compared-";

pub(super) fn is_reference(measure: &str) -> bool {
    REFERENCES.contains(&measure) || measure.starts_with(COMPARED)
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Collected {
    pub runs: usize,
    /// The runs whose optimization failed.
    pub failed: Vec<String>,
    /// The runs that have no result.
    pub missing: Vec<String>,
    pub groups: Vec<Group>,
    /// The varied keys whose values all gave the same results.
    #[serde(default)]
    pub keys_without_effect: Vec<String>,
    /// `None` in the sweeps of earlier releases, which have the one figure `sweep`.
    #[serde(default)]
    pub figures: Option<Vec<Figure>>,
    /// Whether some runs were made on the CPU, and others with CUDA.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub mixes_devices: bool,
    /// Whether all runs were for the greatest λ₂.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub ranks_by_connectivity: bool,
}

/// One weighting at one combination of values, over the seeds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Group {
    pub(super) values: Vec<String>,
    pub(super) weighting: String,
    pub(super) runs: usize,
    pub(super) feasible_share: f64,
    /// The runs that diverged. They are left out of the measures.
    #[serde(default)]
    pub(super) diverged: usize,
    /// What its gain refers to; `None` in the sweeps of earlier releases.
    #[serde(default)]
    pub(super) objective: Option<Quantity>,
    /// Whether it only stands beside what the run was for, as a formula does beside a simulation.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) is_aside: bool,
    /// The mean size of its networks; `None` in the sweeps of earlier releases.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) nodes: Option<f64>,
    pub(super) measures: IndexMap<String, Spread>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Spread {
    pub mean: f64,
    /// The sample standard deviation.
    pub deviation: Option<f64>,
    pub least: f64,
    pub most: f64,
    /// Of the mean, as far as it comes from the sampling within each run.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub standard_error: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bound: Option<Bound>,
}

impl Spread {
    /// `None` if none of the `runs` has a value.
    pub(super) fn of(mut runs: Vec<Evaluation>) -> Option<Self> {
        runs.retain(|run| run.value.abs() < 1e150);
        let first = *runs.first()?;
        let values = Vec::from_iter(runs.iter().map(|run| run.value));
        let errors = Vec::from_iter(runs.iter().filter_map(|run| run.standard_error()));
        // One lower bound makes the mean one, but it is rounding only if all values are.
        let bound = match runs.iter().find(|run| run.is_lower_bound()) {
            Some(run) => run.bound,
            None => first.bound.filter(|_| runs.iter().all(|run| run.bound.is_some())),
        };
        // Equal values scatter this much around their rounded mean.
        let rounding = 1e-14 * first.value.abs();
        Some(Self {
            mean: mean(&values),
            deviation: deviation(&values).map(|it| if it < rounding { 0.0 } else { it }),
            least: smallest(values.clone()),
            most: largest(values),
            standard_error: (!errors.is_empty()).then(|| norm(&errors) / runs.len() as f64),
            bound,
        })
    }

    /// The mean, with its qualifiers.
    pub(super) fn evaluation(self) -> Evaluation {
        let basis = Basis::of(self.standard_error);
        Evaluation { value: self.mean, basis, bound: self.bound, ..Evaluation::default() }
    }

    /// The standard deviation of one run's value: over the seeds, or else from its own sampling.
    pub(super) fn scatter(self) -> Option<f64> {
        self.deviation
            .filter(|&deviation| deviation > 0.0)
            .or(self.standard_error)
            .or(self.deviation)
    }

    /// The standard error of the mean, if the runs' values are sampled.
    pub(super) fn sampling_error(self) -> f64 {
        self.standard_error.unwrap_or(0.0)
    }
}

/// A quantity, with the measure that holds it.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Column {
    pub quantity: Quantity,
    pub measure: &'static str,
}

impl Column {
    pub(super) fn of(quantity: Quantity) -> Self {
        let measure = match quantity {
            Quantity::Mse => MSE,
            Quantity::Lag => LAG,
            Quantity::InverseSum => "inverse_eigenvalue_sum",
            Quantity::Connectivity => "algebraic_connectivity",
            Quantity::Rate => "rate",
            Quantity::Recovery
            | Quantity::SteadyDeviation
            | Quantity::Steady
            | Quantity::TimeAverage
            | Quantity::WorstNode => OBJECTIVE,
        };
        Self { quantity, measure }
    }
}

impl Group {
    pub(super) fn mean(&self, measure: &str) -> Option<f64> {
        self.measures.get(measure).map(|spread| spread.mean)
    }

    /// The mean of `measure`, with one standard deviation as its ±.
    pub(super) fn show(&self, measure: &str, digits: usize) -> String {
        let mut mean = Evaluation::default();
        if let Some(spread) = self.measures.get(measure) {
            mean = Evaluation { basis: Basis::of(spread.scatter()), ..spread.evaluation() };
        }
        let is_own_error = measure == Column::of(self.error()).measure;
        mean.diverges = is_own_error && self.diverged == self.runs;
        mean.show(digits)
    }

    /// What its error is.
    pub(super) fn error(&self) -> Quantity {
        let tracks = self.objective == Some(Quantity::Lag) || self.measures.contains_key(LAG);
        if tracks { Quantity::Lag } else { Quantity::Mse }
    }
}

impl Collected {
    pub(super) fn objective_of(&self, group: &Group) -> Quantity {
        let of_earlier_release =
            if self.ranks_by_connectivity { Quantity::Connectivity } else { group.error() };
        group.objective.unwrap_or(of_earlier_release)
    }

    /// What `of_group` gives, if that is the same for all groups.
    fn shared(&self, of_group: impl Fn(&Group) -> Quantity) -> Option<Quantity> {
        let first = of_group(self.groups.first()?);
        self.groups.iter().all(|group| of_group(group) == first).then_some(first)
    }

    pub(super) fn shared_objective(&self) -> Option<Quantity> {
        self.shared(|group| self.objective_of(group))
    }

    /// What the settings are ranked by: their objective, or if that varies their error. `None` if
    /// that varies too.
    pub(super) fn ranking(&self) -> Option<Column> {
        self.shared_objective().or(self.shared(Group::error)).map(Column::of)
    }

    /// What a figure shows first.
    pub(super) fn main_column(&self) -> Column {
        self.ranking().unwrap_or(Column::of(Quantity::Mse))
    }

    /// The measures of other weights than the result, each with the name under which it is shown.
    pub(super) fn references(&self) -> IndexMap<&str, &str> {
        let measures = self.groups.iter().flat_map(|group| group.measures.keys());
        let compared = measures.filter_map(|it| Some((&**it, it.strip_prefix(COMPARED)?)));
        let mut references = IndexMap::from(REFERENCES.map(|name| (name, name)));
        // The row of the best rate must not pass for the column of the result's rate.
        references.extend(compared.map(|(it, row)| (it, if row == "rate" { it } else { row })));
        references
    }

    /// What the [`references`](Self::references) hold; `None` if that differs between the settings.
    pub(super) fn reference_column(&self) -> Option<Column> {
        let of_group = |group: &Group| match self.objective_of(group) {
            measured @ (Quantity::Steady | Quantity::TimeAverage | Quantity::WorstNode) => measured,
            _ => group.error(),
        };
        self.shared(of_group).map(Column::of)
    }

    /// What is shown beside the error.
    pub(super) fn side_column(&self) -> Column {
        let has_rates = self.groups.iter().any(|group| group.measures.contains_key("rate"));
        Column::of(match self.shared_objective() {
            Some(Quantity::Mse | Quantity::Lag) | None if has_rates => Quantity::Rate,
            Some(Quantity::Mse | Quantity::Lag) | None => Quantity::InverseSum,
            Some(objective) => objective,
        })
    }
}
