//! Merges the results of a sweep's runs. Nothing here depends on where or when they were made.

use std::path::Path;

use anyhow::Result;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::grid::Point;
use super::{RECORD, RUNS_TABLE, SUMMARY_TABLE, Study, describe, figures};
use crate::app::config::Rival;
use crate::app::experiment::chart::Figure;
use crate::app::experiment::summary::{Summary, WeightingSummary};
use crate::app::job::Role;
use crate::app::record::{self, Folder};
use crate::base::text::Sheet;
use crate::base::vector::{deviation, largest, mean, smallest};

pub(super) const MSE: &str = "mse";
pub(super) const LAG: &str = "lag";
pub(super) const VIOLATION: &str = "constraint_violation";
/// The MSE or the lag of the weights that gains are measured against, and of the exact optimum.
pub(super) const ORIGINAL: &str = "original";
pub(super) const OPTIMUM: &str = "optimum";
/// The MSE that the optimum for the paper's model has under a variant.
pub(super) const PAPER_OPTIMUM: &str = "paper-optimum";
/// The measures of other weights than the result, which stand beside it.
pub(super) const REFERENCES: [&str; 3] = [ORIGINAL, OPTIMUM, PAPER_OPTIMUM];

/// The columns of runs.csv that hold numbers.
const MEASURES: [&str; 14] = [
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
    "gain",
    ORIGINAL,
    OPTIMUM,
    PAPER_OPTIMUM,
];

/// A result whose error is so many times the original weights' counts as diverged.
const DIVERGED: f64 = 100.0;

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
    /// Whether all runs were for the greatest λ₂, by which they are then ranked.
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
    pub(super) measures: IndexMap<String, Spread>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Spread {
    pub mean: f64,
    /// The sample standard deviation.
    pub deviation: Option<f64>,
    least: f64,
    pub most: f64,
}

impl Group {
    pub(super) fn mean(&self, measure: &str) -> Option<f64> {
        self.measures.get(measure).map(|spread| spread.mean)
    }
}

/// What one run found for one weighting.
struct Observation {
    weighting: String,
    feasible: bool,
    has_diverged: bool,
    /// The `MEASURES`; NaN where there is none.
    values: [f64; MEASURES.len()],
}

fn of_result(summary: &Summary, name: &str, result: &WeightingSummary) -> Observation {
    let standing = result.standing.as_ref();
    let error_of = |weighting: &WeightingSummary| weighting.error().finite();
    let original = summary.reference().filter(|_| standing.is_some()).and_then(error_of);
    // With several budgets, each result has its own optimum, with the same ending to its name.
    let error_beside = |stem: &str, role: Role| {
        let other = name.replacen("optimized", stem, 1);
        summary
            .weightings
            .get(&other)
            .filter(|_| summary.role_of(&other) == role)
            .and_then(error_of)
    };
    let values = [
        result.mse,
        result.inverse_eigenvalue_sum,
        result.algebraic_connectivity,
        standing.and_then(|standing| standing.constraint_violation),
        Some(result.negative_weights as f64),
        standing.and_then(|standing| standing.distance_from_original),
        result.proof.as_ref().and_then(|proof| proof.gap),
        result.degree_sum,
        result.mixing.as_ref().and_then(|mixing| mixing.rate),
        result.tracking.as_ref().and_then(|tracking| tracking.lag),
        standing.and_then(|standing| standing.gain),
        original,
        error_beside(OPTIMUM, Role::Rival(Rival::Optimum)),
        error_beside(PAPER_OPTIMUM, Role::PaperOptimum),
    ];
    let feasible = standing.is_none_or(|standing| standing.feasible);
    let limit = original.map_or(f64::INFINITY, |original| DIVERGED * original);
    Observation {
        weighting: name.into(),
        feasible,
        has_diverged: !feasible && error_of(result).is_none_or(|error| error > limit),
        values: values.map(|value| value.unwrap_or(f64::NAN)),
    }
}

fn observations(summary: &Summary) -> Vec<Observation> {
    let mut seen = Vec::from_iter(summary.results().map(|(name, it)| of_result(summary, name, it)));
    for run in &summary.simulations {
        let weighting = match summary.simulations.len() {
            1 => "simulated".into(),
            _ => format!("simulated, α = {}, N = {}", run.alpha, run.steps),
        };
        let mut values = [f64::NAN; MEASURES.len()];
        values[0] = run.mse.unwrap_or(f64::NAN);
        seen.push(Observation { weighting, feasible: true, has_diverged: false, values });
    }
    seen
}

/// A varied value as tables show it: a file by its name alone.
pub(super) fn shown(value: &str) -> String {
    let path = Path::new(value.trim_matches(['"', '\'']));
    path.file_name()
        .filter(|_| path.is_absolute())
        .unwrap_or(path.as_os_str())
        .to_string_lossy()
        .into()
}

/// Reads every run, fills in the study's results, and writes the tables, the figures and the report.
pub(crate) fn collect(folder: &Folder, study: &mut Study) -> Result<()> {
    let keys: Vec<&str> = study.grid.axes.iter().map(|axis| axis.key.as_str()).collect();
    let mut table = Sheet::new(
        &[&keys[..], &["seed", "run", "status", "weighting", "feasible"]].concat(),
        &MEASURES,
    );
    let mut groups = IndexMap::<(Vec<&str>, String), Vec<Observation>>::new();
    let points = study.grid.points();
    let mut results =
        Collected { runs: points.len(), ranks_by_connectivity: true, ..Collected::default() };
    for point in &points {
        let Ok(summary) = record::read_summary(&point.folder(folder.path())) else {
            add_row(&mut table, point, ["missing", "", ""], &[f64::NAN; MEASURES.len()]);
            results.missing.push(point.label.clone());
            continue;
        };
        results.ranks_by_connectivity &=
            summary.problem.is_some_and(|it| it.objective.is_maximized());
        let status = if summary.failures.is_empty() { "done" } else { "failed" };
        results.failed.extend((status == "failed").then(|| point.label.clone()));
        for seen in observations(&summary) {
            add_row(
                &mut table,
                point,
                [status, &seen.weighting, &seen.feasible.to_string()],
                &seen.values,
            );
            groups.entry((point.values.clone(), seen.weighting.clone())).or_default().push(seen);
        }
    }
    results.groups = groups
        .into_iter()
        .map(|((values, weighting), seen)| group(&values, weighting, &seen))
        .collect();
    let idle = (0..keys.len()).filter(|&axis| has_no_effect(axis, &results));
    results.keys_without_effect = idle.map(|axis| keys[axis].into()).collect();

    folder.write(RUNS_TABLE, &table.to_csv())?;
    folder.write(SUMMARY_TABLE, &summary_sheet(&keys, &results.groups).to_csv())?;
    let drawings = figures::all(folder.path(), study, &results.groups);
    for (figure, sheet) in &drawings {
        folder.add(&record::figure_files(&figure.name)[0], &sheet.to_csv())?;
    }
    results.figures = Some(drawings.into_iter().map(|(figure, _)| figure).collect());
    study.results = Some(results);
    folder.write_json(RECORD, study)?;
    describe(study).publish(folder, &record::read_config(folder.path())?)?;
    Ok(())
}

fn add_row(table: &mut Sheet, point: &Point, outcome: [&str; 3], numbers: &[f64]) {
    let mut texts = Vec::from_iter(point.values.iter().map(|value| shown(value)));
    texts.extend([point.seed.to_string(), point.label.clone()]);
    table.push(&Vec::from_iter(texts.iter().map(String::as_str).chain(outcome)), numbers);
}

/// Whether the groups that differ only along this axis have the same results, up to rounding.
fn has_no_effect(axis: usize, results: &Collected) -> bool {
    let mut firsts = IndexMap::<_, &Group>::new();
    let mut has_compared = false;
    for group in &results.groups {
        let mut others = group.values.clone();
        others.remove(axis);
        let first = *firsts.entry((others, &group.weighting)).or_insert(group);
        let is_same = |measure| match (first.mean(measure), group.mean(measure)) {
            (Some(a), Some(b)) => (a - b).abs() <= 1e-7 * a.abs(),
            (a, b) => a == b,
        };
        if !(is_same(MSE) && is_same(LAG)) || first.feasible_share != group.feasible_share {
            return false;
        }
        has_compared |= !std::ptr::eq(first, group) && group.diverged == 0;
    }
    has_compared && results.missing.is_empty()
}

fn group(values: &[&str], weighting: String, seen: &[Observation]) -> Group {
    let spread = |(index, name): (usize, &str)| {
        let is_of_others = REFERENCES.contains(&name);
        let sound = seen.iter().filter(|one| is_of_others || !one.has_diverged);
        let values =
            Vec::from_iter(sound.map(|one| one.values[index]).filter(|it| it.abs() < 1e150));
        if values.is_empty() {
            return None;
        }
        let (least, most) = (smallest(values.clone()), largest(values.clone()));
        Some((
            name.into(),
            Spread { mean: mean(&values), deviation: deviation(&values), least, most },
        ))
    };
    Group {
        values: values.iter().map(|value| shown(value)).collect(),
        weighting,
        runs: seen.len(),
        feasible_share: seen.iter().filter(|one| one.feasible).count() as f64 / seen.len() as f64,
        diverged: seen.iter().filter(|one| one.has_diverged).count(),
        measures: MEASURES.into_iter().enumerate().filter_map(spread).collect(),
    }
}

fn summary_sheet(keys: &[&str], groups: &[Group]) -> Sheet {
    let numbers = ["runs", "feasible_share", "mean", "deviation", "least", "most"];
    let mut sheet = Sheet::new(&[keys, &["weighting", "measure"]].concat(), &numbers);
    for group in groups {
        for (measure, spread) in &group.measures {
            let texts: Vec<&str> = group
                .values
                .iter()
                .chain([&group.weighting, measure])
                .map(String::as_str)
                .collect();
            let deviation = spread.deviation.unwrap_or(f64::NAN);
            sheet.push(
                &texts,
                &[
                    group.runs as f64,
                    group.feasible_share,
                    spread.mean,
                    deviation,
                    spread.least,
                    spread.most,
                ],
            );
        }
    }
    sheet
}

/// The measure that the runs are compared by, with its label.
pub(super) fn main_measure(groups: &[Group]) -> (&'static str, &'static str) {
    let has_only_lags = groups.iter().all(|group| group.measures.contains_key(LAG));
    if has_only_lags && !groups.is_empty() { (LAG, "lag") } else { (MSE, "MSE") }
}

/// The measure that is shown beside that, with its label.
pub(super) fn speed_measure(groups: &[Group]) -> (&'static str, &'static str) {
    if groups.iter().any(|group| group.measures.contains_key("rate")) {
        ("rate", "rate")
    } else {
        ("inverse_eigenvalue_sum", "Σ1/λ")
    }
}
