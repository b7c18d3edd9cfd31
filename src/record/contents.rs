//! The files of a run, made in memory.

use anyhow::Result;

use super::{
    CHECKPOINT, CONFIG, INTERIM_WEIGHTS, NETWORK, REPORT, RESULT, figure_files, network, to_json,
};
use crate::config::word;
use crate::experiment::Outcome;
use crate::experiment::summary::{Summary, WeightingSummary};
use crate::export::node::Purpose;
use crate::export::weights_file::to_csv;
use crate::export::{Export, nodes_csv};
use crate::job::Job;
use crate::wording::{brief, counted, significant};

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
            files.extend(job.exports.iter().map(|export| export.file_name(&stage.name)));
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
            write(
                &export.file_name(name),
                &export.render(weights, &purpose(&outcome.summary, entry))?,
            )?;
        }
    }
    if job.exports.contains(&Export::Npy) {
        write(NODES, &nodes_csv(&job.graph))?;
    }
    for (figure, sheet) in summary.figures.iter().zip(&outcome.sheets) {
        write(&figure_files(&figure.name)[0], &sheet.to_csv())?;
    }
    write(RESULT, &to_json(&summary)?)?;
    Ok(summary)
}

/// What the weights of `result` were found for, and their predicted error.
fn purpose(summary: &Summary, result: &WeightingSummary) -> Purpose {
    let (dynamics, rounds) = (summary.dynamics, summary.dynamics.rounds.unwrap_or_default());
    let mut lines = vec![format!(
        "It runs the protocol {} for {}, on {} with {}.",
        result.protocol.name(),
        counted(rounds, "round"),
        counted(summary.graph.nodes, "node"),
        counted(summary.graph.edges, "link")
    )];
    lines.push(match dynamics.links {
        Some(links) => format!(
            "The weights are for links that lose {}% of the messages, by {},\n * with burstiness {} and link noise {}.",
            significant(100.0 * links.loss, 3),
            word(links.loss_model),
            brief(links.burstiness),
            brief(links.link_noise)
        ),
        None => "The weights are for perfect links.".into(),
    });
    if dynamics.links.is_some_and(|links| links.node_noise) {
        lines.push("Each node has its own noise.".into());
    } else if dynamics.alpha > 0.0 {
        lines.push(format!(
            "Each node adds noise of deviation {} in each round.",
            brief(dynamics.alpha)
        ));
    }
    let mse = match result.mse_below {
        Some(bound) => format!("below {bound:e}"),
        None => result.mse.map_or("not known".into(), |mse| significant(mse, 4)),
    };
    lines.push(match result.mse_standard_error {
        Some(error) => format!(
            "The predicted MSE is {mse}, estimated with a standard error of {}.",
            significant(error, 2)
        ),
        None => format!("The predicted MSE is {mse}."),
    });
    lines.push("That is the sum of the nodes' squared errors, for readings of variance 1.".into());
    if let Some(mse) = result.robustness.as_ref().and_then(|trials| trials.replayed?.mse) {
        lines.push(format!("Replayed on the whole record, it is about {}.", significant(mse, 3)));
    }
    for place in result.places_of_divergence() {
        lines.push(format!("WARNING: these weights diverge {place}."));
    }
    Purpose { title: summary.title.clone(), rounds, lines }
}
