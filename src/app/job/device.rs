//! The device of a job. `auto` leaves work on the CPU that is too small to gain from a GPU.

use anyhow::Result;

use crate::app::config::{Config, Task};
use crate::base::backend::{Backend, Request, gpu, libtorch};
use crate::base::error::BadInput;
use crate::network::graph::Graph;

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
        graph: &Graph,
        notices: &mut Vec<String>,
    ) -> Result<Backend> {
        let backend = match self {
            Self::Named(backend) => backend,
            Self::Auto if gpu::count() > 0 && !gains_from_gpu(config, graph, 1) => {
                notices.push("running on the CPU: this work is too small to gain from a GPU (--device cuda insists)".into());
                Backend::cpu()
            }
            Self::Auto => Backend::choose("auto", notices)?,
        };
        notices.extend(libtorch::precision_notice().filter(|_| backend.is_gpu()));
        Ok(config.threads.map_or(backend, |threads| backend.with_threads(threads)))
    }
}

/// What `plan` gives on `backend`. If a GPU has too little memory for it and the job `may_move`,
/// the CPU is taken.
pub(super) fn plan_where_it_fits<T>(
    backend: Backend,
    may_move: bool,
    notices: &mut Vec<String>,
    plan: &mut dyn FnMut(Backend) -> Result<T>,
) -> Result<(Backend, T)> {
    match plan(backend) {
        Err(refusal) if may_move && backend.is_gpu() && refusal.is::<BadInput>() => {
            // Any other fault in the input is refused again.
            let work = plan(backend.on_cpu())?;
            let refusal = refusal.to_string();
            let cause = refusal.split(';').next().unwrap_or_default();
            notices.push(format!("running on the CPU: {cause}"));
            Ok((backend.on_cpu(), work))
        }
        outcome => Ok((backend, outcome?)),
    }
}

/// Whether a batch of so many `runs` is large enough.
pub(crate) fn gains_from_gpu(config: &Config, graph: &Graph, runs: usize) -> bool {
    let paths = match super::task_of(config) {
        Task::Simulate => config.simulation.samples.unwrap_or(1000),
        _ => config.training.batch.unwrap_or(50),
    };
    let nodes = graph.node_count();
    let of_paths = (nodes + 2 * graph.edge_count()).saturating_mul(paths);
    of_paths.max(nodes * nodes).saturating_mul(runs) >= SMALL_TENSOR
}
