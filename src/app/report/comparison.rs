//! Several finished runs in the same figures and one table.

use std::path::{Path, PathBuf};

use anyhow::Result;
use indexmap::{IndexMap, IndexSet};

use super::cells::{NONE, gain_of, trimmed};
use super::{Report, stored_curves};
use crate::app::config::Settings;
use crate::app::experiment::chart::{Chart, Figure};
use crate::app::experiment::summary::Summary;
use crate::app::record::{self, CONFIG};
use crate::base::evaluation::Quantity;
use crate::base::text::Sheet;
use crate::base::wording::{counted, listed, shell_word};

/// With more differences than this, the runs go by their folders' names.
const MOST_IN_LABEL: usize = 3;
/// Parts a file's name from its checksum, which tells files apart and is no part of a label.
const CHECKSUM: &str = " crc32 ";
/// Only some runs record these. They must not look like a difference.
const UNRECORDED_DEFAULTS: [(&str, &str); 7] = [
    ("graph.directed", "false"),
    ("dynamics.leaders", "none"),
    ("dynamics.link_noise", "0"),
    ("dynamics.delay", "0"),
    ("problem.signed", "false"),
    ("problem.asymmetric", "false"),
    ("problem.pieces", "1"),
];

/// A run lacks these if its method has no use for them, or if an earlier release made it.
const RECORDED_IF_USED: [&str; 5] = [
    "training.decay",
    "training.betas",
    "training.momentum",
    "training.precision",
    "training.restarts",
];

/// A key, and another from which its default follows. Where that differs, a label names only that.
const FOLLOWERS: &[(&str, &str)] = &[
    ("dynamics.leader_gain", "dynamics.leaders"),
    ("problem.method", "graph.directed"),
    ("problem.method", "dynamics.link_noise"),
    ("problem.method", "dynamics.delay"),
    ("problem.method", "problem.asymmetric"),
    ("problem.method", "problem.objective"),
    ("problem.method", "problem.pieces"),
    ("exact.gap", "problem.objective"),
    ("exact.iterations", "problem.objective"),
    ("problem.degree_sum", "graph.source"),
    ("problem.degree_sum", "problem.kind"),
    ("problem.tolerance", "graph.source"),
    ("dynamics.steps", "dynamics.time"),
    ("dynamics.steps", "graph.source"),
];

/// Each run's own baselines are drawn while a figure has no more curves than this.
const MOST_CURVES: usize = 8;

struct Compared<'a> {
    path: &'a Path,
    summary: Summary,
    /// The settings that can change a result, as text.
    settings: IndexMap<&'static str, String>,
    label: String,
    figures: Vec<(Figure, Sheet)>,
}

/// The report on the runs at `paths`, and the data of each of its figures.
pub(crate) fn compare(paths: &[PathBuf]) -> Result<(Report, Vec<Sheet>)> {
    let mut runs = paths.iter().map(|path| read(path)).collect::<Result<Vec<_>>>()?;
    let keys = differing_keys(&runs);
    label(&mut runs, &keys);

    let mut notices = Vec::new();
    let is_mse = |(figure, _): &(Figure, Sheet)| figure.name == "mse";
    let has_none = runs.iter().all(|run| run.figures.is_empty());
    if has_none || runs.iter().any(|run| run.figures.iter().any(is_mse)) {
        for run in runs.iter_mut().filter(|run| !run.figures.iter().any(is_mse)) {
            match stored_curves::mse(run.path, &run.summary) {
                Ok(Some(drawing)) => run.figures.insert(0, drawing),
                Ok(None) => notices.push(format!(
                    "{} has no curve; run it with --set output.figures=mse",
                    run.path.display()
                )),
                Err(error) => {
                    notices.push(format!("{} has no curve: {error:#}", run.path.display()))
                }
            }
        }
    }
    let mut names = IndexMap::<&str, Vec<(&Compared, &Figure, &Sheet)>>::new();
    for run in &runs {
        for (figure, sheet) in &run.figures {
            names.entry(&figure.name).or_default().push((run, figure, sheet));
        }
    }
    let mut report = Report {
        title: format!("Comparison of {}", counted(runs.len(), "run")),
        setting: listed(paths.iter().map(|path| path.display()), 12),
        headline: match keys.is_empty() {
            true => "The runs have the same settings.".into(),
            false => format!("The runs differ in {}.", listed(&keys, 12)),
        },
        tables: vec![table(&runs)],
        full_names: full_names(&runs),
        notices,
        provenance: format!("noisy-consensus {}", env!("CARGO_PKG_VERSION")),
        ..Report::default()
    };
    let absolute = paths.iter().filter_map(|path| std::path::absolute(path).ok());
    report.command = format!(
        "noisy-consensus plot {} --out .",
        Vec::from_iter(absolute.map(shell_word)).join(" ")
    );
    let mut sheets = Vec::new();
    for (name, figures) in names {
        match merged(&figures)? {
            Some((_, sheet)) if sheets.contains(&sheet) => {}
            Some((figure, sheet)) => {
                report.figures.push(figure);
                sheets.push(sheet);
            }
            None => report.notices.push(format!(
                "the figure `{name}` is left out: the runs' data do not fit into one"
            )),
        }
    }
    Ok((report, sheets))
}

fn read(path: &Path) -> Result<Compared<'_>> {
    let summary = record::read_summary(path)?;
    let mut config = Settings::from_file(&path.join(CONFIG))?.to_config()?.without_appearance();
    // Further rows change no result.
    config.problem.compare = None;
    // Every run has its own copies of its files, so only their content tells.
    for (stem, file) in config.files_mut() {
        let content = std::fs::read(&*file).unwrap_or_default();
        let name = if stem == "input-graph" { &summary.name } else { "file" };
        *file = format!("{name}{CHECKSUM}{:08x}", crc32fast::hash(&content));
    }
    let is_telling = |key: &str| {
        let is_incidental = ["format", "name", "title", "device", "threads"].contains(&key);
        !is_incidental && !key.starts_with("output.") && !key.starts_with("route.")
    };
    let mut settings = Settings::from_config(&config)?;
    for (key, default) in UNRECORDED_DEFAULTS {
        settings.set_if_absent(key, default)?;
    }
    if config.training.iterations.is_some() {
        settings.set_if_absent("training.optimizer", "adam")?;
    }
    let settings = settings.as_text().filter(|(key, _)| is_telling(key)).collect();
    let with_data = |figure: &Figure| Ok((figure.clone(), record::read_sheet(path, figure)?));
    let figures = summary.figures.iter().map(with_data).collect::<Result<_>>()?;
    Ok(Compared { path, summary, settings, label: String::new(), figures })
}

fn differing_keys(runs: &[Compared]) -> Vec<&'static str> {
    let differs = |key: &&str| {
        let values = runs.iter().map(|run| run.settings.get(key));
        let values = values.filter(|value| value.is_some() || !RECORDED_IF_USED.contains(key));
        IndexSet::<_>::from_iter(values).len() > 1
    };
    crate::app::config::keys::KEYS.iter().map(|key| key.name).filter(differs).collect()
}

/// Whether `key` says what was asked, and not how it was solved. Other questions bring other
/// methods with all their settings, which would crowd a label.
fn is_of_question(key: &str) -> bool {
    let is_of_method = ["dynamics.steps", "problem.method", "problem.tolerance"].contains(&key);
    !is_of_method && !key.starts_with("training.") && !key.starts_with("exact.")
}

/// Names each run by the settings in which it differs, and if that does not tell it apart, by its folder.
fn label(runs: &mut [Compared], keys: &[&str]) {
    let follows =
        |key: &str| FOLLOWERS.iter().any(|(own, cause)| *own == key && keys.contains(cause));
    // A key that some run has no use for only follows from that run's method.
    let is_everywhere =
        |key: &str| is_of_question(key) || runs.iter().all(|run| run.settings.contains_key(key));
    let keys =
        &Vec::from_iter(keys.iter().copied().filter(|key| !follows(key) && is_everywhere(key)));
    let of_question = Vec::from_iter(keys.iter().copied().filter(|key| is_of_question(key)));
    let ways: [&dyn Fn(&Compared) -> String; 5] = [
        &|run| run.values_of(keys),
        &|run| run.values_of(&of_question),
        &|run| run.values_of(&[&of_question[..], &["problem.method"]].concat()),
        &|run| run.path.file_name().unwrap_or_default().to_string_lossy().into_owned(),
        &|run| run.path.display().to_string(),
    ];
    for label_of in ways {
        runs.iter_mut().for_each(|run| run.label = label_of(run));
        let labels = IndexSet::<_>::from_iter(runs.iter().map(|run| run.label.as_str()));
        if labels.len() == runs.len() && !labels.contains("") {
            return;
        }
    }
}

/// Beside baselines, a run's label also says what its result is, if that is the same for all runs.
fn full_names(runs: &[Compared]) -> IndexMap<String, String> {
    let results = runs.iter().flat_map(|run| run.summary.results()).map(|(name, _)| name);
    let results = IndexSet::<_>::from_iter(results);
    let has_baselines = runs.iter().any(|run| run.summary.weightings.len() > 1);
    if results.len() != 1 || !has_baselines {
        return IndexMap::new();
    }
    runs.iter().map(|run| (run.label.clone(), format!("{}, {}", results[0], run.label))).collect()
}

impl Compared<'_> {
    /// As in `alpha = 0.1, time = 2`. It is empty if there would be too many.
    fn values_of(&self, keys: &[&str]) -> String {
        let is_penalty = |key: &str| key.starts_with("training.penalties.");
        let value_of = |key: &str| {
            let value = self.settings.get(key).map_or("default", String::as_str);
            value.split(CHECKSUM).next().unwrap_or(value)
        };
        let penalties = keys.iter().filter(|key| is_penalty(key)).map(|key| value_of(key));
        let penalties = Vec::from_iter(penalties);
        let are_one = penalties.len() == 4 && penalties.iter().all(|value| *value == penalties[0]);

        let mut parts = Vec::new();
        for key in keys {
            let name = key.rsplit('.').next().unwrap_or(key);
            let name = if are_one && is_penalty(key) { "penalties" } else { name };
            parts.push(format!("{name} = {}", value_of(key)));
        }
        parts.dedup();
        if parts.len() <= MOST_IN_LABEL { parts.join(", ") } else { String::new() }
    }
}

/// The errors have a column for each quantity, so that a lag never stands under the MSE.
fn table(runs: &[Compared]) -> Sheet {
    use Quantity::{Connectivity, InverseSum, Lag, Mse};
    let errors = [Mse, Lag];
    let mut others = vec![InverseSum, Connectivity];
    for objective in runs.iter().map(|run| run.summary.objective()) {
        if !errors.contains(&objective) && !others.contains(&objective) {
            others.push(objective);
        }
    }
    let mut header = vec!["run", "weights", Mse.label(), Lag.label(), "gain"];
    header.extend(others.iter().map(|quantity| quantity.label()));
    header.push("feasible");
    let are_gains_plain =
        errors.iter().any(|&error| runs.iter().all(|run| run.summary.objective() == error));
    let mut sheet = Sheet::new(&header, &[]);
    for run in runs {
        let simulated = run.summary.simulated();
        let results = run.summary.results().map(|(name, result)| (name.clone(), result.clone()));
        for (name, result) in results.chain(simulated) {
            let gain = gain_of(&result).map(|gain| match are_gains_plain {
                true => gain,
                false => format!("{gain} in {}", run.summary.objective().label()),
            });
            let feasible =
                result.standing.as_ref().map(|it| if it.feasible { "yes" } else { "no" });
            let mut row = vec![run.label.clone(), name];
            row.extend(errors.map(|quantity| result.value(quantity).show(6)));
            row.push(gain.unwrap_or(NONE.into()));
            let digits = |quantity| if quantity == Connectivity { 5 } else { 6 };
            row.extend(
                others.iter().map(|&quantity| result.value(quantity).show(digits(quantity))),
            );
            row.push(feasible.unwrap_or(NONE).into());
            sheet.rows.push(row);
        }
    }
    trimmed(sheet)
}

/// One figure of all runs that have it. Its first column names a series or a panel, and gets the
/// run's label. `None` if their charts or columns differ.
fn merged(figures: &[(&Compared, &Figure, &Sheet)]) -> Result<Option<(Figure, Sheet)>> {
    let sheets = Vec::from_iter(figures.iter().map(|(.., sheet)| *sheet));
    let mut figure = figures[0].1.clone();
    let width = sheets.iter().map(|sheet| sheet.header.len()).min().unwrap_or(0);
    let fits = |(run, other, sheet): &(&Compared, &Figure, &Sheet)| {
        let has_same_nodes = run.summary.graph.nodes == figures[0].0.summary.graph.nodes;
        let needs_same_nodes = matches!(figure.chart, Chart::Degrees | Chart::Table);
        // The tracker's curve is a response to a step, and no MSE over the rounds.
        let error_of = |run: &Compared| run.summary.dynamics.regime().quantity();
        let needs_same_error =
            matches!(figure.chart, Chart::Rounds { .. } | Chart::Progress { .. });
        (error_of(run) == error_of(figures[0].0) || !needs_same_error)
            && std::mem::discriminant(&other.chart) == std::mem::discriminant(&figure.chart)
            && sheet.header[..width] == sheets[0].header[..width]
            && (has_same_nodes || !needs_same_nodes)
    };
    if matches!(figure.chart, Chart::Schedule | Chart::Chosen | Chart::Replay { .. })
        || !figures.iter().all(fits)
    {
        return Ok(None);
    }

    let header = Vec::from_iter(sheets[0].header[..width].iter().map(String::as_str));
    let texts = figure.chart.text_columns().min(width);
    let mut merged = Sheet::new(&header[..texts], &header[texts..]);
    let groups = sheets.iter().map(|sheet| sheet.groups(1)).collect::<Result<Vec<_>>>()?;
    let is_common = |group| groups.len() > 1 && groups.iter().all(|own| own.contains(group));
    let has_room = groups.iter().flatten().filter(|group| !is_common(group)).count() <= MOST_CURVES;
    for (place, ((run, ..), own)) in figures.iter().zip(&groups).enumerate() {
        let is_result = |name: &str| run.summary.results().any(|(result, _)| result == name);
        let is_baseline =
            |name: &str| run.summary.weightings.contains_key(name) && !is_result(name);
        let own_count = own.iter().filter(|(name, _)| !is_baseline(name)).count();
        for group @ (name, rows) in own {
            // A baseline is drawn once if all runs share it. Where room is short, only that of the gain is kept.
            let is_reference = run
                .summary
                .reference()
                .zip(run.summary.weightings.get(*name))
                .is_some_and(|(a, b)| std::ptr::eq(a, b));
            let label = match is_baseline(name) {
                true if place == 0 && is_common(group) => (*name).to_owned(),
                true if is_common(group) => continue,
                true if has_room || (is_reference && 2 * figures.len() <= MOST_CURVES) => {
                    format!("{name}, {}", run.label)
                }
                true => continue,
                false if own_count == 1 => run.label.clone(),
                false => format!("{name}, {}", run.label),
            };
            let relabelled =
                |row: &&[String]| [std::slice::from_ref(&label), &row[1..width]].concat();
            merged.rows.extend(rows.iter().map(relabelled));
        }
    }
    if let Chart::Mse { target_time: target, .. } | Chart::Rounds { last_round: target, .. } =
        &mut figure.chart
    {
        let time = figures[0].0.summary.dynamics.time;
        *target =
            target.filter(|_| figures.iter().all(|(run, ..)| run.summary.dynamics.time == time));
        // Each run's differences are from its own reference.
        if let Some(column) = header.iter().position(|name| *name == "difference_percent") {
            merged.rows.iter_mut().for_each(|row| row[column].clear());
        }
        figure.caption = "The MSE of each run, under its own model.".into();
    }
    Ok(Some((figure, merged)).filter(|(_, sheet)| !sheet.rows.is_empty()))
}
