//! Scripts that run a sweep as a Slurm job array, with a dependent job that collects.

use std::path::PathBuf;

use anyhow::Result;

use super::Study;
use crate::record::{CONFIG, Folder};
use crate::wording::shell_word;

pub(super) const SCRIPTS: [&str; 3] = ["array.sbatch", "collect.sbatch", "submit.sh"];
/// Slurm's default `MaxArraySize` allows indices up to this.
const ARRAY_LIMIT: usize = 1000;

/// Writes the scripts, for `tasks` array tasks or else one for each run, and returns the one to run.
/// Users' text stands only in quoted shell words, never in an `#SBATCH` line, which has no quoting.
pub(crate) fn write_scripts(
    folder: &Folder,
    study: &Study,
    tasks: Option<usize>,
    threads: usize,
    device: &str,
) -> Result<PathBuf> {
    let home = std::path::absolute(folder.path())?;
    let runs = study.grid.points().len();
    let tasks = tasks.unwrap_or(ARRAY_LIMIT).min(runs);
    let sweep = format!(
        "exec {} {}",
        super::launcher::words()?.iter().map(shell_word).collect::<Vec<_>>().join(" "),
        study.arguments(&home.join(CONFIG), &home)
    );
    let gpu = if device.starts_with("cuda") { "#SBATCH --gres=gpu:1\n" } else { "" };
    let device = shell_word(if gpu.is_empty() { device } else { "cuda" });
    let array = format!(
        "#!/bin/sh\n\
         #SBATCH --job-name=sweep\n\
         #SBATCH --array=1-{tasks}\n\
         #SBATCH --cpus-per-task={threads}\n\
         #SBATCH --output=slurm-%A_%a.out\n\
         {gpu}\
         # At the time limit each task saves its state; submit again to continue.\n\
         {sweep} --device {device} --jobs 1 --shard \"$SLURM_ARRAY_TASK_ID/{tasks}\"\n"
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
