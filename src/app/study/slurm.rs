//! Scripts that run a sweep as a Slurm job array, with a dependent job that collects.

use std::path::PathBuf;

use anyhow::Result;

use super::Study;
use crate::app::record::{CONFIG, Folder};
use crate::base::error::refuse;
use crate::base::wording::{quoted, shell_word};

pub(super) const SCRIPTS: [&str; 3] = ["array.sbatch", "collect.sbatch", "submit.sh"];
/// Slurm's default `MaxArraySize` allows indices up to this.
const ARRAY_LIMIT: usize = 1000;

/// What the user asks of the job array.
pub(crate) struct JobArray<'a> {
    /// `None` gives each run its own.
    pub tasks: Option<usize>,
    pub threads: usize,
    pub device: &'a str,
    pub together: Option<std::num::NonZeroUsize>,
    /// Slurm's `--gres`.
    pub resource: Option<&'a str>,
}

impl JobArray<'_> {
    /// The line that asks for a GPU, or nothing. An `#SBATCH` line has no quoting, so it takes only
    /// the characters that Slurm's names have.
    fn resource_line(&self) -> Result<String> {
        let usual = self.device.starts_with("cuda").then_some("gpu:1");
        let Some(resource) = self.resource.or(usual) else { return Ok(String::new()) };
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "_.:,-".contains(c);
        if resource.is_empty() || !resource.chars().all(is_plain) {
            refuse!(
                "--gres {} is no resource of Slurm's; write it like gpu:a100:1",
                quoted(resource)
            );
        }
        Ok(format!("#SBATCH --gres={resource}\n"))
    }
}

/// Writes the scripts, and returns the one to run. Users' text stands only in quoted shell words.
pub(crate) fn write_scripts(folder: &Folder, study: &Study, array: &JobArray) -> Result<PathBuf> {
    let JobArray { tasks, threads, device, together, .. } = *array;
    let home = std::path::absolute(folder.path())?;
    let runs = study.grid.points().len();
    let tasks = tasks.unwrap_or(ARRAY_LIMIT).min(runs);
    let sweep = format!(
        "exec {} {}",
        super::launcher::words()?.iter().map(shell_word).collect::<Vec<_>>().join(" "),
        study.arguments(&home.join(CONFIG), &home)
    );
    let gpu = array.resource_line()?;
    let device = shell_word(if gpu.is_empty() || device == "cpu" { device } else { "cuda" });
    let together = together.map(|most| format!(" --together {most}")).unwrap_or_default();
    let array = format!(
        "#!/bin/sh\n\
         #SBATCH --job-name=sweep\n\
         #SBATCH --array=1-{tasks}\n\
         #SBATCH --cpus-per-task={threads}\n\
         #SBATCH --output=slurm-%A_%a.out\n\
         {gpu}\
         # At the time limit each task saves its state; submit again to continue.\n\
         {sweep} --device {device}{together} --jobs 1 --shard \"$SLURM_ARRAY_TASK_ID/{tasks}\"\n"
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
    Ok(folder.path().join(SCRIPTS[2]))
}
