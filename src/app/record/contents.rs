//! The files of a run, made in memory.

use anyhow::Result;

use super::{
    AS_RUN, CHECKPOINT, CONFIG, INTERIM_WEIGHTS, NETWORK, REPORT, RESULT, TABLE, figure_files,
    network, purpose, to_json,
};
use crate::app::config::Task;
use crate::app::experiment::summary::Summary;
use crate::app::experiment::{Outcome, SampledPaths};
use crate::app::job::Job;
use crate::base::text::Sheet;
use crate::files::export::{Export, nodes_csv, npy};
use crate::files::weights_file::to_csv;

/// A simulation's MSE at each time, and the values on the paths that it keeps.
pub(crate) const SIMULATION: &str = "simulation.csv";
pub(crate) const PATHS: &str = "paths.npy";
/// The links or the leaders that `select` chose, without the fixed ones.
const CHOSEN: &str = "chosen.csv";
/// The order of the nodes in an exported array.
const NODES: &str = "nodes.csv";

/// Takes a file's name and its bytes.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(&str, &[u8]) -> Result<()>;

pub(crate) fn weights_file(weighting: &str) -> String {
    format!("weights-{weighting}.csv")
}

/// The weights together with the delivery, so that one file describes both.
pub(crate) fn links_file(weighting: &str) -> String {
    format!("links-{weighting}.csv")
}

/// Every file that a run of `job` may write.
pub(crate) fn names(job: &Job) -> Vec<String> {
    let mut files: Vec<String> =
        [CONFIG, AS_RUN, RESULT, REPORT, TABLE, CHECKPOINT, INTERIM_WEIGHTS, NETWORK]
            .map(String::from)
            .into();
    files.extend(job.inputs.iter().map(|(name, _)| name.clone()));
    files.extend(job.figure_names().flat_map(|name| figure_files(&name)));
    files.extend((job.exports.contains(&Export::Npy) || keeps_paths(job)).then(|| NODES.into()));
    files.extend((!job.simulations.is_empty()).then(|| SIMULATION.into()));
    files.extend(keeps_paths(job).then(|| PATHS.into()));
    files.extend((job.task == Task::Select).then(|| CHOSEN.into()));
    for stage in &job.plan.stages {
        files.push(weights_file(&stage.name));
        if stage.is_result {
            files.extend(job.links.delivery.as_ref().map(|_| links_file(&stage.name)));
            files
                .extend(job.exports.iter().map(|export| export.file_name(&stage.name, job.regime)));
        }
    }
    files
}

fn keeps_paths(job: &Job) -> bool {
    job.config.simulation.keep_paths.is_some_and(|count| count > 0)
}

fn of_paths(job: &Job, paths: &SampledPaths, write: Sink) -> Result<()> {
    let mut sheet = Sheet::new(&[], &["time", "mse", "standard_error"]);
    paths.curve.iter().for_each(|it| sheet.push(&[], &[it.time, it.mse, it.standard_error]));
    write(SIMULATION, &sheet.to_csv())?;
    if keeps_paths(job) {
        let (times, nodes) = (paths.curve.len(), job.graph.node_count());
        let shape = [paths.values.len() / (times * nodes), times, nodes];
        write(PATHS, &npy(&shape, paths.values.iter().copied())?)?;
    }
    Ok(())
}

/// All that is needed to run `job`.
pub(crate) fn of_job(job: &Job, write: Sink) -> Result<()> {
    for (name, input) in &job.inputs {
        write(name, &input.bytes)?;
    }
    write(NETWORK, network::checksum(&job.graph).as_bytes())?;
    write(AS_RUN, job.config.to_toml()?.as_bytes())?;
    // Last, because a config is what makes a folder resumable.
    write(CONFIG, job.config.to_toml()?.as_bytes())
}

/// The weights, the figures' data and, last, result.json, which marks the run as finished.
pub(crate) fn of_outcome(job: &Job, outcome: &Outcome, write: Sink) -> Result<Summary> {
    let mut summary = outcome.summary.clone();
    for (weighting, entry) in outcome.weightings.iter().zip(summary.weightings.values_mut()) {
        let (Some(weights), name) = (&weighting.weights, &weighting.name) else { continue };
        write(&weights_file(name), &to_csv(weights, None))?;
        entry.weights_file = Some(weights_file(name));
        if !weighting.is_result {
            continue;
        }
        if let Some(selection) = job.plan.selection() {
            let graph = weights.graph();
            let chosen = graph.with_links(graph.links().skip(selection.fixed().edge_count()));
            write(CHOSEN, &to_csv(&chosen.into(), None))?;
            summary.exported.push(CHOSEN.into());
        }
        if job.plan.leader_selection().is_some() {
            let mut chosen = Sheet::new(&["node"], &[]);
            entry.added_leaders.iter().for_each(|name| chosen.push(&[name], &[]));
            write(CHOSEN, &chosen.to_csv())?;
            summary.exported.push(CHOSEN.into());
        }
        if let Some(delivery) = &job.links.delivery {
            write(&links_file(name), &to_csv(weights, Some(delivery)))?;
        }
        for export in &job.exports {
            let file = export.file_name(name, job.regime);
            let purpose = purpose::of(&outcome.summary, entry);
            write(
                &file,
                &export.render(
                    weights,
                    job.links.delivery.as_deref(),
                    &purpose,
                    &job.graph,
                    &job.inputs,
                )?,
            )?;
            summary.exported.push(file);
        }
    }
    if let Some(paths) = &outcome.paths {
        of_paths(job, paths, write)?;
        summary.exported.extend(keeps_paths(job).then(|| PATHS.into()));
    }
    if job.exports.contains(&Export::Npy) || keeps_paths(job) {
        write(NODES, &nodes_csv(&job.graph))?;
        summary.exported.push(NODES.into());
    }
    if job.exports.contains(&Export::C) {
        summary.node_ids = job.graph.names().to_vec();
    }
    for (figure, sheet) in summary.figures.iter().zip(&outcome.sheets) {
        write(&figure_files(&figure.name)[0], &sheet.to_csv())?;
    }
    write(RESULT, &to_json(&summary)?)?;
    Ok(summary)
}
