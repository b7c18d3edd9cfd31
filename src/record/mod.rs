//! The run folder: writing and reading.

mod checkpoint;
mod folder;
mod network;
#[cfg(feature = "python")]
mod stored;

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

use crate::config::FORMAT;
use crate::error::{bad_input, refuse};
use crate::experiment::Outcome;
use crate::experiment::chart::Figure;
use crate::experiment::summary::Summary;
use crate::export::weights_file::to_csv;
use crate::export::{Export, nodes_csv};
use crate::job::Job;
use crate::text::Sheet;
use crate::wording::{file_stem, quoted};
pub(crate) use checkpoint::Checkpoint;
pub(crate) use folder::{Destination, Folder};
pub(crate) use network::{NETWORK, ensure_same_network};

#[cfg(feature = "python")]
pub(crate) use stored::{copy_run, read_result};

pub(crate) const CONFIG: &str = "config.toml";
pub(crate) const RESULT: &str = "result.json";
pub(crate) const REPORT: &str = "report.html";
pub(crate) const CHECKPOINT: &str = "checkpoint.bin";
/// The best feasible weights of an exact solve that has not finished.
pub(crate) const INTERIM_WEIGHTS: &str = "weights-so-far.csv";

/// The order of the nodes in an exported array.
const NODES: &str = "nodes.csv";

fn weights_file(weighting: &str) -> String {
    format!("weights-{weighting}.csv")
}

/// The weights together with the delivery, so that one file describes both.
fn links_file(weighting: &str) -> String {
    format!("links-{weighting}.csv")
}

/// A figure's data, SVG and PNG.
pub(crate) fn figure_files(name: &str) -> [String; 3] {
    [format!("{name}.csv"), format!("plots/{name}.svg"), format!("plots/{name}.png")]
}

/// Takes a folder for `job`, and records in it all that is needed to run the job.
pub(crate) fn begin(job: &Job, destination: &Destination) -> Result<Folder> {
    let config = job.config.to_toml()?;
    let mut files: Vec<String> =
        [CONFIG, RESULT, REPORT, CHECKPOINT, INTERIM_WEIGHTS, NETWORK].map(String::from).into();
    files.extend(job.inputs.iter().map(|(name, _)| name.clone()));
    files.extend(job.figure_names().flat_map(|name| figure_files(&name)));
    files.extend(job.exports.contains(&Export::Npy).then(|| NODES.into()));
    for stage in &job.plan.stages {
        files.push(weights_file(&stage.name));
        if stage.is_result {
            files.extend(job.links.delivery.as_ref().map(|_| links_file(&stage.name)));
            files.extend(job.exports.iter().map(|export| export.file_name(&stage.name)));
        }
    }
    let folder = Folder::create(destination, &files)?;
    for (name, input) in &job.inputs {
        folder.write(name, &input.bytes)?;
    }
    folder.write(NETWORK, network::checksum(&job.graph).as_bytes())?;
    // Last, because a config is what makes a folder resumable.
    folder.write(CONFIG, config.as_bytes())?;
    Ok(folder)
}

/// Writes the weights, the figures' data and, last, result.json, which marks the run as finished.
pub(crate) fn write_outcome(folder: &Folder, job: &Job, outcome: &Outcome) -> Result<Summary> {
    let mut summary = outcome.summary.clone();
    for (weighting, entry) in outcome.weightings.iter().zip(summary.weightings.values_mut()) {
        let (Some(weights), name) = (&weighting.weights, &weighting.name) else { continue };
        folder.write(&weights_file(name), &to_csv(weights, None))?;
        entry.weights_file = Some(weights_file(name));
        if !weighting.is_result {
            continue;
        }
        if let Some(delivery) = &job.links.delivery {
            folder.write(&links_file(name), &to_csv(weights, Some(delivery)))?;
        }
        for export in &job.exports {
            folder.write(&export.file_name(name), &export.render(weights)?)?;
        }
    }
    if job.exports.contains(&Export::Npy) {
        folder.write(NODES, &nodes_csv(&job.graph))?;
    }
    for (figure, sheet) in summary.figures.iter().zip(&outcome.sheets) {
        folder.write(&figure_files(&figure.name)[0], &sheet.to_csv())?;
    }
    folder.write_json(RESULT, &summary)?;
    Ok(summary)
}

/// The JSON file at `path`, whose format must not be newer than this program's.
pub(crate) fn read_json<T: serde::de::DeserializeOwned>(path: &Path) -> Result<T> {
    let damaged = |error: &dyn std::fmt::Display| {
        bad_input!("cannot read {}: {error}; restore it, or run {CONFIG} again", path.display())
    };
    let bytes = fs::read(path).map_err(|error| damaged(&error))?;
    let value: serde_json::Value =
        serde_json::from_slice(&bytes).map_err(|error| damaged(&error))?;
    if let Some(format) = value["format"].as_u64().filter(|&format| format > FORMAT.into()) {
        refuse!(
            "{} has format {format}, and this program reads {FORMAT}; upgrade it",
            path.display()
        );
    }
    serde_json::from_value(value).map_err(|error| damaged(&error))
}

pub(crate) fn read_summary(run: &Path) -> Result<Summary> {
    read_json(&run.join(RESULT))
}

pub(crate) fn read_sheet(run: &Path, figure: &Figure) -> Result<Sheet> {
    // The name also decides where the drawing is written.
    if figure.name != file_stem(&figure.name) {
        refuse!("{} is no name of a figure; restore {RESULT}", quoted(&figure.name));
    }
    let path = run.join(&figure_files(&figure.name)[0]);
    let sheet = fs::read(&path).context("unreadable").and_then(|bytes| Sheet::from_csv(&bytes));
    sheet.map_err(|error| {
        bad_input!("{}: {error:#}; restore it, or run {CONFIG} again", path.display())
    })
}
