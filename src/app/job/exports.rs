//! The formats of `--export`, checked against what the job's weights will be.

use anyhow::Result;

use super::{Context, Plan};
use crate::app::config::{Protocols, Task, word};
use crate::base::backend::memory;
use crate::base::error::refuse;
use crate::files::export::Export;
use crate::files::formats::g2o;
use crate::network::route::DENSE_LIMIT;

pub(super) fn prepare(job: Context, plan: &Plan) -> Result<Vec<Export>> {
    let exports = job.config.output.export.clone().unwrap_or_default();
    let nodes = job.graph.node_count();
    for &export in &exports {
        let name = word(export);
        if plan.protocols != Protocols::default() && !export.takes_any_protocol() {
            refuse!(
                "{name} holds one symmetric matrix, which cannot say what a protocol with memory \
                 runs; use the weights file, or --export c"
            );
        }
        if let Ok(system) = job.setting.system()
            && (system.pieces > 1
                || (system.directions.is_some() && export != Export::LaplacianCsv))
        {
            refuse!(
                "{name} cannot hold weights that differ by {}; use the weights file",
                if system.pieces > 1 { "piece" } else { "direction" }
            );
        }
        if export == Export::G2o
            && (job.task != Task::Select || job.reading.format.as_deref() != Some(g2o::NAME))
        {
            refuse!(
                "g2o is the rows of a pose graph less the dropped ones, so it needs `select` on such a file; leave it out"
            );
        }
        if nodes > DENSE_LIMIT && export.is_full() {
            refuse!("{name} takes at most {DENSE_LIMIT} nodes; use --export mtx");
        }
        if plan.has_schedule() && !export.takes_schedule() {
            refuse!(
                "{name} holds one matrix, and a schedule has one for each round; use --export npy or c"
            );
        }
        if plan.has_schedule() && export.is_full() {
            let bytes = 16.0 * job.model.time() * (nodes * nodes) as f64;
            memory::ensure_on_host(bytes, "the npy array", "use the weights file")?;
        }
    }
    Ok(exports)
}

/// Refuses to export a pose graph with links for which there is no measurement.
pub(super) fn ensure_rows_exist(job: &super::Job) -> Result<()> {
    if !job.exports.contains(&Export::G2o) || job.config.selection.add.is_none() {
        return Ok(());
    }
    let candidates =
        job.inputs.iter().find(|(name, _)| Some(name) == job.config.selection.candidates.as_ref());
    let text =
        candidates.map(|(_, input)| input.text(&mut Vec::new())).transpose()?.unwrap_or_default();
    if !text.lines().any(|line| g2o::ends_of(line).is_some()) {
        refuse!(
            "a new link needs a measurement to be written as g2o; give --candidates as a pose graph, or leave --export out"
        );
    }
    Ok(())
}
