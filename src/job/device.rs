//! The device of a job. `auto` leaves work on the CPU that is too small to gain from a GPU.

use anyhow::Result;

use crate::backend::{Backend, Request, gpu};
use crate::config::{Config, Task};
use crate::graph::Graph;

/// Below so many entries in its usual tensor, a job's time on a GPU is that of starting kernels.
/// This is a rule of thumb, and was not measured.
const SMALL_TENSOR: usize = 1 << 18;

pub(super) enum Wish {
    Named(Backend),
    Auto,
}

impl Wish {
    /// A device that is named is tried at once, before any file is read.
    pub(super) fn of(config: &Config) -> Result<Self> {
        let name = config.device.as_deref().unwrap_or("auto");
        match Request::parse(name)? {
            Request::Auto => Ok(Self::Auto),
            _ => Backend::new(name).map(Self::Named),
        }
    }

    pub(super) fn grant(
        self,
        config: &Config,
        task: Task,
        graph: &Graph,
        notices: &mut Vec<String>,
    ) -> Result<Backend> {
        let backend = match self {
            Self::Named(backend) => backend,
            Self::Auto if gpu::count() > 0 && is_small(config, task, graph) => {
                notices.push("running on the CPU: this work is too small to gain from a GPU (--device cuda insists)".into());
                Backend::cpu()
            }
            Self::Auto => Backend::choose("auto", notices)?,
        };
        Ok(config.threads.map_or(backend, |threads| backend.with_threads(threads)))
    }
}

fn is_small(config: &Config, task: Task, graph: &Graph) -> bool {
    let paths = match task {
        Task::Simulate => config.simulation.samples.unwrap_or(1000),
        _ => config.training.batch.unwrap_or(50),
    };
    let nodes = graph.node_count();
    let of_paths = (nodes + 2 * graph.edge_count()).saturating_mul(paths);
    of_paths.max(nodes * nodes) < SMALL_TENSOR
}
