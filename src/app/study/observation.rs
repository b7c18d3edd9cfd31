//! What one run of a sweep found for one weighting. It is a row of runs.csv.

use super::results::{
    BEST_FOUND, COMPARED, Column, GAIN, LAG, MSE, OBJECTIVE, OPTIMUM, ORIGINAL, PAPER_OPTIMUM,
    VIOLATION,
};
use crate::app::config::{Rival, word};
use crate::app::experiment::summary::{Summary, WeightingSummary};
use crate::app::job::Role;
use crate::base::evaluation::{Basis, Evaluation, Quantity};
use crate::base::text::Sheet;

/// The columns of runs.csv that are summarized over the seeds.
const MEASURES: [&str; 16] = [
    MSE,
    "inverse_eigenvalue_sum",
    "algebraic_connectivity",
    VIOLATION,
    "negative_weights",
    "distance_from_original",
    "gap",
    "degree_sum",
    "rate",
    LAG,
    GAIN,
    ORIGINAL,
    OPTIMUM,
    PAPER_OPTIMUM,
    BEST_FOUND,
    OBJECTIVE,
];

/// A result whose error is so many times the original weights' counts as diverged.
const DIVERGED: f64 = 100.0;

pub(super) struct Observation {
    pub weighting: String,
    pub feasible: bool,
    pub has_diverged: bool,
    /// See [`Group::is_aside`](super::results::Group::is_aside).
    pub is_aside: bool,
    pub objective: Quantity,
    pub nodes: usize,
    error: Evaluation,
    edges: usize,
    device: String,
    measures: Vec<(String, Evaluation)>,
}

impl Observation {
    /// One for each result of the run, and one for each of its simulations.
    pub(super) fn all_of(summary: &Summary) -> Vec<Self> {
        let results = summary.results().map(|(name, result)| Self {
            is_aside: !summary.simulations.is_empty(),
            ..Self::of(summary, name, result)
        });
        let simulated = summary.simulated().map(|(weighting, result)| Self {
            measures: vec![
                (MSE.into(), result.error),
                (OBJECTIVE.into(), result.value(summary.objective())),
            ],
            ..Self::of(summary, &weighting, &result)
        });
        results.chain(simulated).collect()
    }

    fn of(summary: &Summary, name: &str, result: &WeightingSummary) -> Self {
        use Quantity::{Connectivity, InverseSum, Lag, Mse, Rate};
        let (standing, objective) = (result.standing.as_ref(), summary.objective());
        let mut measures = Vec::from(
            [Mse, Lag, InverseSum, Connectivity, Rate]
                .map(|it| (Column::of(it).measure, result.value(it))),
        );
        measures.push((OBJECTIVE, result.value(objective)));

        let gain = Evaluation::exact(objective, standing.and_then(|it| it.gain));
        let basis = Basis::of(standing.and_then(|it| it.gain_standard_error));
        measures.push((GAIN, Evaluation { basis, ..gain }));
        let numbers = [
            (VIOLATION, standing.and_then(|it| it.constraint_violation)),
            ("negative_weights", Some(result.negative_weights as f64)),
            ("distance_from_original", standing.and_then(|it| it.distance_from_original)),
            ("gap", result.proof.as_ref().and_then(|proof| proof.gap)),
            ("degree_sum", result.degree_sum),
        ];
        measures.extend(numbers.map(|(name, number)| (name, Evaluation::exact(objective, number))));

        // Other weights stand beside the result with the error that the run was for.
        let error_of = |other: &WeightingSummary| other.objective.map_or(other.error, Into::into);
        let original = summary.reference().filter(|_| standing.is_some());
        measures.extend(original.map(|original| (ORIGINAL, error_of(original))));
        for (stem, role) in [
            (OPTIMUM, Role::Rival(Rival::Optimum)),
            (PAPER_OPTIMUM, Role::PaperOptimum),
            (BEST_FOUND, Role::BestFound),
        ] {
            // With several budgets, each result has its own optimum, with the same ending to its name.
            let other = name.replacen("optimized", stem, 1);
            let found = summary.weightings.get(&other).filter(|_| summary.role_of(&other) == role);
            measures.extend(found.map(|weighting| (stem, error_of(weighting))));
        }
        let mut measures =
            Vec::from_iter(measures.into_iter().map(|(it, value)| (it.into(), value)));
        let budget = name.strip_prefix("optimized").unwrap_or_default();
        for (other, weighting) in &summary.weightings {
            let row =
                other.strip_suffix(budget).filter(|_| summary.role_of(other) == Role::Compared);
            measures.extend(row.map(|row| (format!("{COMPARED}{row}"), error_of(weighting))));
        }

        let feasible = standing.is_none_or(|standing| standing.feasible);
        let limit =
            original.and_then(|it| it.error.finite()).map_or(f64::INFINITY, |it| DIVERGED * it);
        let is_far_off = !feasible && result.error.finite().is_none_or(|error| error > limit);
        Self {
            weighting: name.into(),
            feasible,
            has_diverged: result.error.diverges || is_far_off,
            is_aside: false,
            objective,
            nodes: summary.graph.nodes,
            error: result.error,
            edges: summary.graph.edges,
            device: summary.device.clone(),
            measures,
        }
    }

    pub(super) fn measure(&self, name: &str) -> Option<Evaluation> {
        self.measures.iter().find(|(known, _)| *known == name).map(|(_, value)| *value)
    }

    /// The [`MEASURES`], and then those that the run's comparisons add.
    pub(super) fn measure_names(&self) -> impl Iterator<Item = &str> {
        let own = self.measures.iter().map(|(name, _)| name.as_str());
        MEASURES.into_iter().chain(own.filter(|name| name.starts_with(COMPARED)))
    }

    /// The names of its [`cells`](Self::cells).
    pub(super) fn columns() -> Vec<&'static str> {
        let qualifiers = ["objective", "qualifier", "mse_standard_error", "lag_standard_error"];
        [&["weighting", "feasible"][..], &MEASURES, &qualifiers, &["nodes", "edges", "device"]]
            .concat()
    }

    pub(super) fn cells(&self) -> Vec<String> {
        let of_measure = |name, part: fn(Evaluation) -> Option<f64>| {
            Sheet::cell(self.measure(name).and_then(part).unwrap_or(f64::NAN))
        };
        let mut cells = vec![self.weighting.clone(), self.feasible.to_string()];
        cells.extend(MEASURES.map(|name| of_measure(name, Evaluation::finite)));
        cells.extend([word(self.objective), self.error.qualifier().into()]);
        cells.extend([MSE, LAG].map(|name| of_measure(name, Evaluation::standard_error)));
        cells.extend([self.nodes.to_string(), self.edges.to_string(), self.device.clone()]);
        cells
    }
}
