//! The formats of `--export`, checked against what the job's weights will be.

use anyhow::Result;

use super::{Context, Plan};
use crate::backend::memory;
use crate::config::{Protocols, word};
use crate::error::refuse;
use crate::export::Export;
use crate::route::DENSE_LIMIT;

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
        if let Some(system) = job.system
            && (system.pieces > 1
                || (system.directions.is_some() && export != Export::LaplacianCsv))
        {
            refuse!(
                "{name} cannot hold weights that differ by {}; use the weights file",
                if system.pieces > 1 { "piece" } else { "direction" }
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
