//! Scripts that run a sweep as a Slurm job array, with a dependent job that collects.

use anyhow::Result;
use indexmap::IndexSet;

use super::Study;
use super::devices::{Devices, name_of};
use super::schedule::whole_batches;
use crate::app::record::{CONFIG, Folder};
use crate::base::error::refuse;
use crate::base::wording::{quoted, shell_word};

pub(super) const SCRIPTS: [&str; 3] = ["array.sbatch", "collect.sbatch", "submit.sh"];
/// Slurm's default `MaxArraySize` allows indices up to this.
const ARRAY_LIMIT: usize = 1000;

/// A batch is trained on the GPU, and its runs are then finished on so many cores.
const CORES_FOR_GPU: usize = 4;

/// What the user asks of the job array.
pub(crate) struct JobArray<'a> {
    /// `None` gives each run its own, or with GPUs each batch.
    pub tasks: Option<usize>,
    pub threads: usize,
    pub devices: &'a Devices,
    pub together: Option<std::num::NonZeroUsize>,
    /// Slurm's `--gres`.
    pub resource: Option<&'a str>,
}

/// What each task asks Slurm for, and then uses.
struct Resources {
    /// Slurm's `--gres`.
    list: Option<String>,
    /// 0 for a task that runs on the CPU, or leaves that open.
    gpus: usize,
}

impl JobArray<'_> {
    fn resources(&self) -> Result<Resources> {
        let mut list = self.resource.map(String::from);
        // An `#SBATCH` line has no quoting, so it takes only the characters that Slurm's names have.
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "_.:,-".contains(c);
        if let Some(given) = list.as_ref().filter(|it| it.is_empty() || !it.chars().all(is_plain)) {
            refuse!("--gres {} is no resource of Slurm's; write it like gpu:a100:1", quoted(given));
        }
        let booked: usize = list.iter().flat_map(|list| list.split(',')).map(gpus_in).sum();
        let gpus = match self.devices {
            Devices::Auto => booked,
            Devices::Named(slots) => match IndexSet::<_>::from_iter(slots.iter().flatten()).len() {
                0 if booked > 0 => {
                    refuse!("--gres books a GPU that --device cpu would leave idle; leave one out")
                }
                named if booked == 0 && named > 0 => {
                    let others = list.map(|others| others + ",").unwrap_or_default();
                    list = Some(format!("{others}gpu:{named}"));
                    named
                }
                _ => booked,
            },
        };
        Ok(Resources { list, gpus })
    }

    /// The flags that give a task its devices. Slurm numbers a task's GPUs from 0.
    fn device_flags(&self, gpus: usize) -> String {
        match (gpus, self.devices) {
            // GPUs may still be booked when the array is submitted.
            (0, Devices::Auto) => "--device auto --jobs \"${SLURM_GPUS_ON_NODE:-1}\"".into(),
            (0, Devices::Named(_)) => "--device cpu --jobs 1".into(),
            (1, _) => "--device cuda --jobs 1".into(),
            _ => {
                let names = Vec::from_iter((0..gpus).map(|index| name_of(Some(index))));
                format!("--device {} --jobs {gpus}", names.join(","))
            }
        }
    }
}

/// The GPUs in one resource `NAME[:TYPE][:COUNT]`. Those of `mps` and `shard` are parts of one.
fn gpus_in(resource: &str) -> usize {
    let parts = Vec::from_iter(resource.split(':'));
    match parts[0] {
        "gpu" => parts[1..].last().and_then(|count| count.parse().ok()).unwrap_or(1),
        "mps" | "shard" => 1,
        _ => 0,
    }
}

/// Writes the scripts, and returns what to tell the user. Users' text stands only in quoted shell words.
pub(crate) fn write_scripts(folder: &Folder, study: &Study, array: &JobArray) -> Result<String> {
    let JobArray { tasks, threads, together, .. } = *array;
    let home = std::path::absolute(folder.path())?;
    let Resources { list, gpus } = array.resources()?;
    let orders = study.orders(&home)?;
    let runs = orders.len();
    let usual = if gpus > 0 { whole_batches(orders, together).len().div_ceil(gpus) } else { runs };
    let tasks = tasks.unwrap_or(usual.min(ARRAY_LIMIT)).min(runs);
    let cores = threads * (CORES_FOR_GPU * gpus).max(1);
    let sweep = format!(
        "exec {} {}",
        super::launcher::words()?.iter().map(shell_word).collect::<Vec<_>>().join(" "),
        study.arguments(&home.join(CONFIG), &home)
    );
    let gpu = list.map(|list| format!("#SBATCH --gres={list}\n")).unwrap_or_default();
    let device = array.device_flags(gpus);
    let together = together.map(|most| format!(" --together {most}")).unwrap_or_default();
    let array = format!(
        "#!/bin/sh\n\
         #SBATCH --job-name=sweep\n\
         #SBATCH --array=1-{tasks}\n\
         #SBATCH --cpus-per-task={cores}\n\
         #SBATCH --output=slurm-%A_%a.out\n\
         {gpu}\
         # At the time limit each task saves its state; submit again to continue.\n\
         {sweep} {device}{together} --shard \"$SLURM_ARRAY_TASK_ID/{tasks}\"\n"
    );
    let collect = format!(
        "#!/bin/sh\n\
         #SBATCH --job-name=sweep-collect\n\
         #SBATCH --output=slurm-collect-%j.out\n\
         {sweep} --collect\n"
    );
    let submit =
        format!("#!/bin/sh\ncd {} || exit\n{}", shell_word(&home), include_str!("submit.sh"));
    for (name, text) in SCRIPTS.into_iter().zip([array, collect, submit]) {
        folder.write(name, text.as_bytes())?;
    }
    let script = shell_word(folder.path().join(SCRIPTS[2]));
    let mut words = format!("Submit the sweep with:\n  sh {script}\n");
    if gpus > 0 {
        words += &format!(
            "The job that collects the results asks for no GPU. If the GPUs' partition rejects that, give it another:\n  \
             sh {script} --partition=GPUS -- --partition=CPUS\n"
        );
    }
    Ok(words)
}
