//! Merges the results of a sweep's runs. Nothing here depends on where or when they were made.

use anyhow::Result;
use indexmap::{IndexMap, IndexSet};

use super::devices::DeviceKind;
use super::grid::{Point, shown};
use super::observation::Observation;
use super::results::{Collected, Group, LAG, MSE, OBJECTIVE, Spread, is_reference};
use super::{RECORD, RUNS_TABLE, SUMMARY_TABLE, Study, describe, figures};
use crate::app::record::{self, Folder};
use crate::base::evaluation::Quantity;
use crate::base::text::Sheet;

/// Reads every run, fills in the study's results, and writes the tables, the figures and the report.
/// It returns the notices on those.
pub(crate) fn collect(folder: &Folder, study: &mut Study) -> Result<Vec<String>> {
    let keys: Vec<&str> = study.grid.axes.iter().map(|axis| axis.key.as_str()).collect();
    let mut table =
        Sheet::new(&[&keys[..], &["seed", "run", "status"]].concat(), &Observation::columns());
    let mut groups = IndexMap::<(Vec<&str>, String), Vec<Observation>>::new();
    let points = study.grid.points();
    let mut results = Collected { runs: points.len(), ..Collected::default() };
    let mut first_device = None;
    for point in &points {
        let Ok(summary) = record::read_summary(&point.folder(folder.path())) else {
            add_row(&mut table, point, "missing", Vec::new());
            results.missing.push(point.label.clone());
            continue;
        };
        let device = DeviceKind::of(&summary.device);
        results.mixes_devices |= *first_device.get_or_insert(device) != device;
        let status = if summary.failures.is_empty() { "done" } else { "failed" };
        results.failed.extend((status == "failed").then(|| point.label.clone()));
        for seen in Observation::all_of(&summary) {
            add_row(&mut table, point, status, seen.cells());
            groups.entry((point.values.clone(), seen.weighting.clone())).or_default().push(seen);
        }
    }
    results.groups = groups.iter().map(|((values, _), seen)| group(values, seen)).collect();
    results.ranks_by_connectivity = results.shared_objective() == Some(Quantity::Connectivity);
    let idle = (0..keys.len()).filter(|&axis| has_no_effect(axis, &results));
    results.keys_without_effect = idle.map(|axis| keys[axis].into()).collect();
    folder.write(RUNS_TABLE, &table.to_csv())?;
    folder.write(SUMMARY_TABLE, &summary_sheet(&keys, &results.groups).to_csv())?;
    let drawings = figures::all(folder.path(), study, &results);
    for (figure, sheet) in &drawings {
        folder.add(&record::figure_files(&figure.name)[0], &sheet.to_csv())?;
    }
    results.figures = Some(drawings.into_iter().map(|(figure, _)| figure).collect());
    study.results = Some(results);
    folder.write_json(RECORD, study)?;
    describe(study).publish(folder, &record::read_config(folder.path())?)
}

fn add_row(table: &mut Sheet, point: &Point, status: &str, cells: Vec<String>) {
    let mut row = Vec::from_iter(point.values.iter().map(|value| shown(value)));
    row.extend([point.seed.to_string(), point.label.clone(), status.into()]);
    row.extend(cells);
    row.resize(table.header.len(), String::new());
    table.rows.push(row);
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
        if !(is_same(MSE) && is_same(LAG) && is_same(OBJECTIVE))
            || first.feasible_share != group.feasible_share
        {
            return false;
        }
        has_compared |= !std::ptr::eq(first, group) && group.diverged == 0;
    }
    has_compared && results.missing.is_empty()
}

/// `seen` has the same weighting of each seed.
fn group(values: &[&str], seen: &[Observation]) -> Group {
    let spread = |name: &str| {
        let is_of_others = is_reference(name);
        let sound = seen.iter().filter(|one| is_of_others || !one.has_diverged);
        let spread = Spread::of(sound.filter_map(|one| one.measure(name)).collect())?;
        Some((name.to_owned(), spread))
    };
    let names = IndexSet::<_>::from_iter(seen.iter().flat_map(Observation::measure_names));
    Group {
        values: values.iter().map(|value| shown(value)).collect(),
        weighting: seen[0].weighting.clone(),
        runs: seen.len(),
        feasible_share: seen.iter().filter(|one| one.feasible).count() as f64 / seen.len() as f64,
        diverged: seen.iter().filter(|one| one.has_diverged).count(),
        objective: Some(seen[0].objective),
        is_aside: seen[0].is_aside,
        nodes: Some(seen.iter().map(|one| one.nodes as f64).sum::<f64>() / seen.len() as f64),
        measures: names.into_iter().filter_map(spread).collect(),
    }
}

fn summary_sheet(keys: &[&str], groups: &[Group]) -> Sheet {
    let numbers = [
        "runs",
        "feasible_share",
        "mean",
        "deviation",
        "least",
        "most",
        "standard_error",
        "qualifier",
    ];
    let mut sheet = Sheet::new(&[keys, &["weighting", "measure"]].concat(), &numbers);
    for group in groups {
        for (measure, spread) in &group.measures {
            let texts = group.values.iter().chain([&group.weighting, measure]);
            let [deviation, standard_error] =
                [spread.deviation, spread.standard_error].map(|it| it.unwrap_or(f64::NAN));
            let Spread { mean, least, most, .. } = *spread;
            let numbers = [
                group.runs as f64,
                group.feasible_share,
                mean,
                deviation,
                least,
                most,
                standard_error,
            ];
            sheet.push(&Vec::from_iter(texts.map(String::as_str)), &numbers);
            sheet.append(spread.evaluation().qualifier());
        }
    }
    sheet
}
