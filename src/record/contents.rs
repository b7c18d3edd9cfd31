//! The files of a run, made in memory.

use anyhow::Result;

use super::{
    CHECKPOINT, CONFIG, INTERIM_WEIGHTS, NETWORK, REPORT, RESULT, figure_files, network, purpose,
    to_json,
};
use crate::dynamics::weights_file::to_csv;
use crate::experiment::Outcome;
use crate::experiment::summary::Summary;
use crate::export::{Export, nodes_csv};
use crate::job::Job;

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
        [CONFIG, RESULT, REPORT, CHECKPOINT, INTERIM_WEIGHTS, NETWORK].map(String::from).into();
    files.extend(job.inputs.iter().map(|(name, _)| name.clone()));
    files.extend(job.figure_names().flat_map(|name| figure_files(&name)));
    files.extend(job.exports.contains(&Export::Npy).then(|| NODES.into()));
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

/// All that is needed to run `job`.
pub(crate) fn of_job(job: &Job, write: Sink) -> Result<()> {
    for (name, input) in &job.inputs {
        write(name, &input.bytes)?;
    }
    write(NETWORK, network::checksum(&job.graph).as_bytes())?;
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
        if let Some(delivery) = &job.links.delivery {
            write(&links_file(name), &to_csv(weights, Some(delivery)))?;
        }
        for export in &job.exports {
            let file = export.file_name(name, job.regime);
            let purpose = purpose::of(&outcome.summary, entry);
            write(&file, &export.render(weights, job.links.delivery.as_deref(), &purpose)?)?;
            summary.exported.push(file);
        }
    }
    if job.exports.contains(&Export::Npy) {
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
