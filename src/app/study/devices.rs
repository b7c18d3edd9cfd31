//! Where the runs of a sweep go. The CPU and CUDA draw different noise, so a sweep keeps to one.

use std::num::NonZeroUsize;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::base::backend::{Request, gpu};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum DeviceKind {
    Cpu,
    Cuda,
}

impl DeviceKind {
    pub(super) fn of(device: &str) -> Self {
        if device.starts_with("cuda") { Self::Cuda } else { Self::Cpu }
    }

    pub(super) fn label(self) -> &'static str {
        match self {
            Self::Cpu => "the CPU",
            Self::Cuda => "CUDA",
        }
    }
}

/// A place for one process: the number of a GPU, or `None` for the CPU.
pub(super) type Slot = Option<usize>;

pub(super) fn name_of(slot: Slot) -> String {
    slot.map_or("cpu".into(), |index| format!("cuda:{index}"))
}

/// The devices that the user has named, with commas between them.
pub(crate) enum Devices {
    Auto,
    Named(Vec<Slot>),
}

impl Devices {
    pub(crate) fn parse(names: &str) -> Result<Self> {
        let mut slots = Vec::new();
        for name in names.split(',') {
            slots.push(match Request::parse(name.trim())? {
                Request::Auto => return Ok(Self::Auto),
                Request::Cpu => None,
                Request::Gpu(index) => Some(index),
            });
        }
        Ok(Self::Named(slots))
    }

    /// Refuses a named GPU that does not work.
    pub(crate) fn ensure_usable(&self) -> Result<()> {
        let Self::Named(slots) = self else { return Ok(()) };
        for &index in slots.iter().flatten() {
            gpu::require(&name_of(Some(index)), index, trial_apart)?;
        }
        Ok(())
    }

    /// The devices to use. `auto` keeps to the kind that the sweep had `before`. A new sweep takes
    /// the GPUs if Slurm has booked them for it, or if it `is_large`.
    pub(super) fn choose(
        &self,
        before: Option<DeviceKind>,
        is_large: impl FnOnce() -> bool,
        notices: &mut Vec<String>,
    ) -> Vec<Slot> {
        if let Self::Named(slots) = self {
            return slots.clone();
        }
        if gpu::count() > 0 {
            let is_booked = slurm_count("SLURM_GPUS_ON_NODE").is_some();
            let cause = match before {
                Some(DeviceKind::Cpu) => Some("the sweep's other runs were made there"),
                None if !is_booked && !is_large() => {
                    Some("this work is too small to gain from a GPU")
                }
                Some(DeviceKind::Cuda) | None => None,
            };
            if let Some(cause) = cause {
                notices.push(format!("running on the CPU: {cause} (--device cuda insists)"));
                return vec![None];
            }
        }
        let gpus = gpu::usable(usize::MAX, trial_apart, notices);
        if gpus.is_empty() { vec![None] } else { gpus.into_iter().map(Some).collect() }
    }
}

/// What Slurm says in this variable of a task's resources.
pub(super) fn slurm_count(variable: &str) -> Option<NonZeroUsize> {
    std::env::var(variable).ok()?.parse().ok()
}

/// Tries a GPU in a process of its own. This one would keep its hold on the GPU, and so take memory
/// from the runs or, in exclusive mode, shut them out.
fn trial_apart(index: usize) -> Result<(), String> {
    let doctor =
        || super::launcher::command()?.args(["doctor", &format!("--device=cuda:{index}")]).output();
    let output = doctor().map_err(|error| error.to_string())?;
    let message = String::from_utf8_lossy(&output.stderr);
    let cause = message.split_once("cannot be used: ").map_or(&*message, |(_, cause)| cause);
    output
        .status
        .success()
        .then_some(())
        .ok_or_else(|| cause.trim().trim_end_matches("; or use --device cpu").into())
}
