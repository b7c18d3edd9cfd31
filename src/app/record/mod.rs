//! The run folder: writing and reading.

mod checkpoint;
pub(crate) mod contents;
mod folder;
mod network;
mod purpose;
mod stored;

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

use crate::app::config::{Config, FORMAT, Settings};
use crate::app::experiment::Outcome;
use crate::app::experiment::chart::Figure;
use crate::app::experiment::summary::Summary;
use crate::app::job::Job;
use crate::base::error::{bad_input, refuse};
use crate::base::text::Sheet;
use crate::base::wording::{file_stem, quoted};
pub(crate) use checkpoint::Checkpoint;
pub(crate) use folder::{Destination, Folder};
pub(crate) use network::{NETWORK, ensure_same_network};

pub(crate) use stored::{copy_run, read_result};

pub(crate) const CONFIG: &str = "config.toml";
/// A copy of the config as it was run, against which later edits show.
pub(crate) const AS_RUN: &str = ".as-run.toml";
pub(crate) const TABLE: &str = "table.tex";
pub(crate) const RESULT: &str = "result.json";
pub(crate) const REPORT: &str = "report.html";
pub(crate) const CHECKPOINT: &str = "checkpoint.bin";
/// The best feasible weights of an exact solve that has not finished.
pub(crate) const INTERIM_WEIGHTS: &str = "weights-so-far.csv";

/// A figure's data, SVG and PNG.
pub(crate) fn figure_files(name: &str) -> [String; 3] {
    [format!("{name}.csv"), format!("plots/{name}.svg"), format!("plots/{name}.png")]
}

/// Takes a folder for `job`, and records in it all that is needed to run the job.
pub(crate) fn begin(job: &Job, destination: &Destination) -> Result<Folder> {
    let folder = Folder::create(destination, &contents::names(job))?;
    contents::of_job(job, &mut |name, bytes| folder.write(name, bytes))?;
    Ok(folder)
}

pub(crate) fn write_outcome(folder: &Folder, job: &Job, outcome: &Outcome) -> Result<Summary> {
    contents::of_outcome(job, outcome, &mut |name, bytes| folder.write(name, bytes))
}

fn to_json(value: &impl serde::Serialize) -> Result<Vec<u8>> {
    Ok((serde_json::to_string_pretty(value)? + "\n").into())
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

/// The config of the run or the sweep at `path`. A folder that has lost it gets the defaults.
pub(crate) fn read_config(path: &Path) -> Result<Config> {
    let file = path.join(CONFIG);
    if file.exists() { Settings::from_file(&file)?.to_config() } else { Ok(Config::default()) }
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
