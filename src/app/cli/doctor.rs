//! `doctor`

use anyhow::Result;
use serde_json::json;

use super::Status;
use super::console::print;
use crate::base::backend::gpu::{self, Card};
use crate::base::backend::{Backend, libtorch, memory};
use crate::base::wording::gigabytes;
use crate::{Graph, Spectrum};

/// Show the libtorch and the devices in use, and try a small computation
#[derive(clap::Args)]
#[command(after_help = "Example:\n  noisy-consensus doctor --device cuda")]
pub(super) struct Arguments {
    /// The device to try
    #[arg(long, default_value = "auto")]
    device: String,
    /// Print the facts as JSON
    #[arg(long)]
    json: bool,
}

impl Arguments {
    /// Each fact is printed before the next step, which may fail or hang.
    pub(super) fn execute(self) -> Result<Status> {
        let (version, folder) = (env!("CARGO_PKG_VERSION"), libtorch::folder());
        self.show("version", version)?;
        self.show(
            "libtorch",
            &format!(
                "{}, in {}",
                libtorch::VERSION,
                folder.as_deref().unwrap_or("an unknown folder")
            ),
        )?;
        self.show("CUDA linked", if libtorch::has_cuda() { "yes" } else { "no" })?;
        self.show("memory", &memory::limit().map_or("unknown".into(), gigabytes))?;
        gpu::cards().iter().try_for_each(|card| self.show("GPU", &describe(card)))?;
        let obstacle = gpu::obstacle();
        self.show(
            "usable GPUs",
            &obstacle.as_ref().map_or(gpu::count().to_string(), |cause| format!("none: {cause}")),
        )?;

        let mut notices = Vec::new();
        let chosen = Backend::choose(&self.device, &mut notices);
        let backend = chosen.as_ref().ok().copied();
        let verdict = chosen.and_then(|backend| {
            notices.iter().try_for_each(|notice| self.show("note", notice))?;
            self.show("device", &backend.name())?;
            self.show("threads", &backend.threads().to_string())?;
            let connectivity =
                Spectrum::of(&Graph::load("petersen")?, backend)?.algebraic_connectivity();
            anyhow::ensure!((connectivity - 2.0).abs() < 1e-9, "λ₂ of the Petersen graph is not 2");
            Ok(())
        });
        self.show("self-test", if verdict.is_ok() { "passed" } else { "FAILED" })?;
        if self.json {
            let facts = json!({
                "version": version, "libtorch": libtorch::VERSION, "libtorch_folder": folder,
                "cuda_linked": libtorch::has_cuda(), "cards": gpu::cards(), "gpus": gpu::count(),
                "cuda_obstacle": obstacle, "device": backend.map(Backend::name),
                "threads": backend.map(Backend::threads), "memory_bytes": memory::limit(),
                "works": verdict.is_ok(), "notices": notices,
            });
            print(&format!("{facts}\n"))?;
        }
        verdict.map(|()| Status::Done)
    }

    fn show(&self, name: &str, value: &str) -> Result<()> {
        if self.json { Ok(()) } else { print(&format!("{name:<13}{value}\n")) }
    }
}

fn describe(card: &Card) -> String {
    let capability =
        card.compute_capability.map_or("unknown".into(), |value| format!("{value:.1}"));
    let memory =
        card.memory_bytes.map(|bytes| format!(", {}", gigabytes(bytes))).unwrap_or_default();
    format!("{}, driver {}, compute capability {capability}{memory}", card.name, card.driver)
}
