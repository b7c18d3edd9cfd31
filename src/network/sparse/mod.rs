//! Functions of the Laplacian from sparse factors, without any n×n matrix. docs/large-networks.md
//! has the method.

mod factor;
mod front;
pub(crate) mod grounded;
mod lanes;
pub(crate) mod modes;
pub(crate) mod poles;
pub(crate) mod ritz;
mod selected;
mod tiles;
mod triangle;
mod workers;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::base::backend::memory;
use crate::network::graph::Graph;
pub(crate) use workers::Workers;

/// How functions of the Laplacian are computed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Algebra {
    /// By whichever of the other two is predicted to be quicker.
    #[default]
    Auto,
    /// By eigendecompositions, in time n³ and for at most 6000 nodes.
    Dense,
    /// By sparse factors, on the CPU.
    Sparse,
}

/// The predicted cost of factoring and inverting once.
#[derive(Clone, Copy)]
pub(crate) struct Cost {
    pub seconds: f64,
    pub bytes: f64,
    edges: f64,
}

impl Cost {
    pub(crate) fn of(graph: &Graph) -> Result<Self> {
        let (ordering, edges) = (graph.ordering()?, graph.edge_count() as f64);
        let one_factor =
            64.0 * (1.2 * ordering.entries + 1.5 * ordering.widest.powi(2) + 1.5 * edges);
        Ok(Self {
            // On two cores; docs/performance.md has the machine.
            seconds: 1e-4 + 2.5e-9 * ordering.work + 6e-8 * ordering.entries,
            bytes: one_factor + 600.0 * edges,
            edges,
        })
    }

    pub(crate) fn ensure_memory(self, remedy: &str) -> Result<()> {
        memory::ensure_on_host(self.bytes, "this network's sparse factor", remedy)
    }

    /// Whether the factor fits in memory, and its time is in proportion to the network.
    pub(crate) fn is_affordable(self) -> bool {
        self.ensure_memory("").is_ok() && self.seconds <= 2.0 + 1e-5 * self.edges
    }
}
