//! Merges the results of a sweep's runs. Nothing here depends on where or when they were made.

use std::path::Path;

use anyhow::Result;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::{FIGURE, RECORD, RUNS_TABLE, SUMMARY_TABLE, Study};
use crate::experiment::chart::{Chart, Figure};
use crate::experiment::summary::Summary;
use crate::record::{self, CONFIG, Folder};
use crate::report::{Report, optional};
use crate::text::Sheet;
use crate::vector::{deviation, largest, mean, smallest};
use crate::wording::{counted, listed, significant};

const MEASURES: [&str; 10] = [
    "mse",
    "inverse_eigenvalue_sum",
    "algebraic_connectivity",
    "constraint_violation",
    "negative_weights",
    "distance_from_original",
    "gap",
    "degree_sum",
    "rate",
    "lag",
];

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Collected {
    pub runs: usize,
    /// The runs whose optimization failed.
    pub failed: Vec<String>,
    /// The runs that have no result.
    pub missing: Vec<String>,
    pub groups: Vec<Group>,
}

/// One weighting at one combination of values, over the seeds.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Group {
    values: Vec<String>,
    weighting: String,
    runs: usize,
    feasible_share: f64,
    measures: IndexMap<String, Spread>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Spread {
    mean: f64,
    /// The sample standard deviation.
    deviation: Option<f64>,
    least: f64,
    most: f64,
}

/// What one run found for one weighting.
struct Observation {
    weighting: String,
    feasible: bool,
    /// The `MEASURES`; NaN where there is none.
    values: [f64; MEASURES.len()],
}

fn observations(summary: &Summary) -> Vec<Observation> {
    let weighted = summary.results().map(|(name, result)| {
        let standing = result.standing.as_ref();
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
        ];
        (name.clone(), standing.is_none_or(|standing| standing.feasible), values)
    });
    let simulated = summary.simulations.iter().map(|run| {
        let apart = if summary.simulations.len() > 1 {
            format!(", α = {}, N = {}", run.alpha, run.steps)
        } else {
            "".into()
        };
        (
            format!("simulated{apart}"),
            true,
            std::array::from_fn(|index| run.mse.filter(|_| index == 0)),
        )
    });
    let observe = |(weighting, feasible, values): (_, _, [Option<f64>; MEASURES.len()])| {
        Observation { weighting, feasible, values: values.map(|value| value.unwrap_or(f64::NAN)) }
    };
    weighted.chain(simulated).map(observe).collect()
}

/// A varied value as tables show it: a file by its name alone.
fn shown(value: &str) -> String {
    let path = Path::new(value.trim_matches(['"', '\'']));
    path.file_name()
        .filter(|_| path.is_absolute())
        .unwrap_or(path.as_os_str())
        .to_string_lossy()
        .into()
}

/// Reads every run, fills in the study's results, and writes the tables, the figure and the report.
pub(crate) fn collect(folder: &Folder, study: &mut Study) -> Result<()> {
    let keys: Vec<&str> = study.grid.axes.iter().map(|axis| axis.key.as_str()).collect();
    let mut table = Sheet::new(
        &[&keys[..], &["seed", "run", "status", "weighting", "feasible"]].concat(),
        &MEASURES,
    );
    let mut groups = IndexMap::<(Vec<&str>, String), Vec<Observation>>::new();
    let mut results = Collected::default();
    for point in study.grid.points() {
        results.runs += 1;
        let (values, seed): (Vec<String>, _) =
            (point.values.iter().map(|v| shown(v)).collect(), point.seed.to_string());
        let mut add = |more: [&str; 3], numbers: &[f64]| {
            let texts = values.iter().chain([&seed, &point.label]).map(String::as_str).chain(more);
            table.push(&texts.collect::<Vec<_>>(), numbers);
        };
        let Ok(summary) = record::read_summary(&point.folder(folder.path())) else {
            add(["missing", "", ""], &[f64::NAN; MEASURES.len()]);
            results.missing.push(point.label);
            continue;
        };
        let status = if summary.failures.is_empty() { "done" } else { "failed" };
        results.failed.extend((status == "failed").then(|| point.label.clone()));
        for seen in observations(&summary) {
            add([status, &seen.weighting, &seen.feasible.to_string()], &seen.values);
            groups.entry((point.values.clone(), seen.weighting.clone())).or_default().push(seen);
        }
    }
    results.groups = groups
        .into_iter()
        .map(|((values, weighting), seen)| group(&values, weighting, &seen))
        .collect();

    folder.write(RUNS_TABLE, &table.to_csv())?;
    folder.write(SUMMARY_TABLE, &summary_sheet(&keys, &results.groups).to_csv())?;
    folder
        .write(&record::figure_files(FIGURE)[0], &figure_sheet(&keys, &results.groups).to_csv())?;
    study.results = Some(results);
    folder.write_json(RECORD, study)?;
    describe(study).publish(folder)
}

fn group(values: &[&str], weighting: String, seen: &[Observation]) -> Group {
    let spread = |(index, name): (usize, &str)| {
        let values: Vec<f64> =
            seen.iter().map(|one| one.values[index]).filter(|value| value.abs() < 1e150).collect();
        let (least, most) = (smallest(values.clone()), largest(values.clone()));
        (!values.is_empty()).then(|| {
            (
                name.into(),
                Spread { mean: mean(&values), deviation: deviation(&values), least, most },
            )
        })
    };
    Group {
        values: values.iter().map(|value| shown(value)).collect(),
        weighting,
        runs: seen.len(),
        feasible_share: seen.iter().filter(|one| one.feasible).count() as f64 / seen.len() as f64,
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

/// The measure that the runs are judged by, with its label.
fn main_measure(groups: &[Group]) -> (usize, &'static str) {
    let has_only_lags = groups.iter().all(|group| group.measures.contains_key(MEASURES[9]));
    if has_only_lags && !groups.is_empty() { (9, "lag") } else { (0, "MSE") }
}

/// The measure that is shown beside the MSE, with its label.
fn speed_measure(groups: &[Group]) -> (usize, &'static str) {
    if groups.iter().any(|group| group.measures.contains_key(MEASURES[8])) {
        (8, "rate")
    } else {
        (1, "Σ1/λ")
    }
}

/// The first varied key runs along the axis; the other keys and the weightings are the series.
fn figure_sheet(keys: &[&str], groups: &[Group]) -> Sheet {
    let mut sheet = Sheet::new(&["panel", "series", "value"], &["mean", "deviation"]);
    let violated = groups
        .iter()
        .filter_map(|group| group.measures.get(MEASURES[3]))
        .any(|spread| spread.most > 1e-6);
    let (index, label) = speed_measure(groups);
    let second =
        if violated { (MEASURES[3], "violation of the budget") } else { (MEASURES[index], label) };
    let (main, main_label) = main_measure(groups);
    for (measure, label) in [(MEASURES[main], main_label), second] {
        for group in groups {
            let Some(spread) = group.measures.get(measure) else { continue };
            let others = keys
                .iter()
                .zip(&group.values)
                .skip(1)
                .map(|(key, value)| format!(", {key} = {value}"));
            let series = group.weighting.clone() + &others.collect::<String>();
            let place = group.values.first().unwrap_or(&group.weighting);
            sheet.push(
                &[label, &series, place],
                &[spread.mean, spread.deviation.unwrap_or(f64::NAN)],
            );
        }
    }
    sheet
}

pub(crate) fn describe(study: &Study) -> Report {
    let results = study.results.clone().unwrap_or_default();
    let keys: Vec<&str> = study.grid.axes.iter().map(|axis| axis.key.as_str()).collect();
    let (main, main_label) = main_measure(&results.groups);
    let (speed, speed_label) = speed_measure(&results.groups);
    let mut table = Sheet::new(
        &[&keys[..], &["weights", "runs", "feasible", main_label, speed_label, "violation"]]
            .concat(),
        &[],
    );
    for group in &results.groups {
        let spread = |index: usize, digits| {
            let spread = group.measures.get(MEASURES[index]);
            let deviation = spread
                .and_then(|spread| spread.deviation)
                .map(|d| format!(" ± {}", significant(d, 2)));
            optional(spread.map(|spread| spread.mean), digits) + &deviation.unwrap_or_default()
        };
        let share = format!("{:.0}%", 100.0 * group.feasible_share);
        let cells = [
            group.weighting.clone(),
            group.runs.to_string(),
            share,
            spread(main, 5),
            spread(speed, 5),
            spread(3, 3),
        ];
        table.rows.push([&group.values[..], &cells].concat());
    }
    let succeeded = results.runs - results.failed.len() - results.missing.len();
    let mse = |group: &Group| {
        group.measures.get(MEASURES[main]).map_or(f64::INFINITY, |spread| spread.mean)
    };
    let reliable =
        results.groups.iter().filter(|group| group.feasible_share == 1.0 && !keys.is_empty());
    let best = reliable.min_by(|a, b| mse(a).total_cmp(&mse(b))).map(|group| {
        let place = keys.iter().zip(&group.values).map(|(key, value)| format!("{key} = {value}"));
        format!(
            "; where all are feasible, the mean {main_label} is least ({}) at {}",
            significant(mse(group), 5),
            listed(place, 9)
        )
    });
    let trouble = [(&results.failed, "failed to optimize"), (&results.missing, "left no result")];
    let trouble = trouble.into_iter().filter(|(labels, _)| !labels.is_empty());
    let chart = Chart::ErrorBars { label: keys.first().unwrap_or(&"weights").to_string() };
    let caption = "The mean over the seeds, with one standard deviation on each side.".into();
    Report {
        title: format!("Sweep of {}", study.title),
        setting: format!(
            "{} from {} for each setting; ± is one standard deviation",
            counted(study.grid.seeds, "seed"),
            study.grid.first_seed
        ),
        headline: format!(
            "{succeeded} of {} succeeded{}.",
            counted(results.runs, "run"),
            best.unwrap_or_default()
        ),
        tables: vec![table],
        remarks: Vec::new(),
        notices: Vec::new(),
        exported: Vec::new(),
        node_ids: Vec::new(),
        failures: trouble
            .map(|(labels, what)| {
                format!("{} {what}: {}", counted(labels.len(), "run"), listed(labels, 3))
            })
            .collect(),
        figures: (!results.groups.is_empty())
            .then(|| Figure { name: FIGURE.into(), caption, chart })
            .into_iter()
            .collect(),
        command: format!(
            "noisy-consensus {}",
            study.arguments(Path::new(CONFIG), Path::new("again"))
        ),
        provenance: format!("noisy-consensus {}", env!("CARGO_PKG_VERSION")),
    }
}
