//! Which network a run was begun on. A later release may read the same input file differently,
//! and must not then continue the run.

use std::fs;
use std::path::Path;

use anyhow::Result;

use crate::app::job::Job;
use crate::base::error::refuse;
use crate::network::graph::Graph;

/// The file with the network's [`checksum`]. The first release wrote none.
pub(crate) const NETWORK: &str = ".network";

/// A CRC-32 of the edges and weights, in their order.
pub(super) fn checksum(graph: &Graph) -> String {
    let mut checksum = crc32fast::Hasher::new();
    for (&[u, v], weight) in graph.ends().iter().zip(graph.weights()) {
        checksum.update(
            [(u64::from(u) << 32 | u64::from(v)).to_le_bytes(), weight.to_le_bytes()]
                .as_flattened(),
        );
    }
    format!("{:08x}\n", checksum.finalize())
}

/// Refuses to go on with the run in `folder` if `job` has read its input as another network.
pub(crate) fn ensure_same_network(folder: &Path, job: &Job) -> Result<()> {
    let is_same = match fs::read_to_string(folder.join(NETWORK)) {
        Ok(recorded) => recorded.trim() == checksum(&job.graph).trim(),
        Err(_) => !job.reading.is_revised,
    };
    if !is_same {
        refuse!(
            "the run in {} was begun on another network than its input gives now, since the file \
             or the way of reading it has changed. Its files are untouched; start afresh by giving \
             its config.toml to `run`",
            folder.display()
        );
    }
    Ok(())
}
