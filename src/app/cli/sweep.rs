//! `sweep`

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;

use super::Status;
use super::console::{print, warn};
use super::flags::Common;
use super::signals::{self, Rescue};

use crate::app::config::{Config, catalog};
use crate::app::record::Folder;
use crate::app::study::{self, Axis, Devices, Grid, JobArray, OnChange, Pool, Shard, Study};
use crate::base::wording::{file_stem, shell_word};

/// Run a grid of settings and seeds; run it again to continue or extend it
#[derive(clap::Args)]
#[command(
    mut_arg("out", |out| out.help("The folder to write [default: runs/NAME-sweep]")),
    mut_arg("force", |force| force.help("Discard the runs that --out holds, and start again")),
    mut_arg("device", |device| device.help("auto (all GPUs, if a batch is large enough), cpu, or GPUs to spread over, as in cuda:0,cuda:1")),
    mut_arg("threads", |threads| threads.help("The most CPU threads of each run [default: 1]")),
    after_help = "Examples:
  noisy-consensus sweep karate --vary training.penalties=10,25,40 --seeds 5
  noisy-consensus sweep mine.toml --seeds 100 --slurm"
)]
pub(super) struct Arguments {
    /// A TOML file, or the name of an experiment
    #[arg(value_name = "CONFIG.toml")]
    config: PathBuf,
    /// A key and the values that it takes (repeatable). 0.1:0.5:5 gives five evenly spaced values, and log:0.001:1:4 four in equal ratios
    #[arg(long, value_name = "KEY=V1,V2,…")]
    vary: Vec<String>,
    /// Runs for each setting, with seeds counted up from the config's
    #[arg(long, value_name = "N", default_value = "1")]
    seeds: NonZeroUsize,
    /// Processes at a time [default: one for each core, or for each GPU]
    #[arg(long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// The most runs of Algorithm 1 that are trained as one batch; 1 trains each alone [default: 32 on a core, 512 on a GPU]
    #[arg(long, value_name = "N")]
    together: Option<NonZeroUsize>,
    /// Run only part I of N (from 1), and do not collect
    #[arg(long, value_name = "I/N", group = "mode", conflicts_with = "force")]
    shard: Option<Shard>,
    /// Run nothing; merge the runs that are there
    #[arg(long, group = "mode", conflicts_with = "force")]
    collect: bool,
    /// Run nothing; write a Slurm job array of TASKS tasks [default: one for each run, or with GPUs for each batch]
    #[arg(long, value_name = "TASKS", group = "mode", require_equals = true)]
    slurm: Option<Option<NonZeroUsize>>,
    /// With --slurm: the resources that each task asks for, as in gpu:a100:1 [default: gpu:1 with --device cuda]
    #[arg(long, value_name = "RESOURCE", requires = "slurm")]
    gres: Option<String>,
    #[command(flatten)]
    common: Common,
}

impl Arguments {
    pub(super) fn execute(self) -> Result<Status> {
        let (common, verbosity) = (&self.common, self.common.verbosity);
        let mut settings = catalog::file_or_experiment(&self.config)?;
        common.apply(&mut settings)?;
        let base = settings.to_config()?;
        let axes = self.vary.iter().map(|text| Axis::parse(text)).collect::<Result<_>>()?;
        let grid = Grid::new(axes, base.seed.unwrap_or(1), self.seeds.get())?;
        let devices = Devices::parse(base.device.as_deref().unwrap_or("auto"))?;
        let threads = base.threads.map_or(1, NonZeroUsize::get);
        let runs_here = !self.collect && self.slurm.is_none();
        if runs_here {
            devices.ensure_usable()?;
        }

        // Shards share the folder, so they wait for it and hold it only while they check it.
        let path = self.path(&base);
        let folder = Folder::lock(&path, self.shard.is_some())?;
        let is_part = self.shard.is_some() || self.collect;
        let on_change = if is_part { OnChange::KeepCopy } else { OnChange::Refuse };
        let mut notices = Vec::new();
        let mut study = Study::open(&folder, base, grid, common.force, on_change, &mut notices)?;
        if let Some(tasks) = self.slurm {
            let array = JobArray {
                tasks: tasks.map(NonZeroUsize::get),
                threads,
                devices: &devices,
                together: self.together,
                resource: self.gres.as_deref(),
            };
            print(&study::write_scripts(&folder, &study, &array)?)?;
            return Ok(Status::Done);
        }
        let slots = runs_here
            .then(|| study.settle_devices(&folder, &devices, self.together, &mut notices))
            .transpose()?;
        verbosity.note(&notices);
        let folder = self.shard.is_none().then_some(folder);
        let pool = Pool {
            threads,
            jobs: self.jobs,
            together: self.together,
            may_move: matches!(devices, Devices::Auto),
            workers: Arc::default(),
        };
        let mut status = match slots {
            Some(slots) => self.run(&study, &path, &pool, &slots)?,
            None => Status::Done,
        };
        if let Some(folder) = folder {
            verbosity.note(&study::collect(&folder, &mut study)?);
            let report = study::describe(&study);
            verbosity.note(&report.notices);
            status = status.max(verbosity.show(&report, &study, Some(&path))?);
            if self.collect && study.results.is_some_and(|results| !results.missing.is_empty()) {
                status = Status::Failure;
            }
        }
        Ok(status)
    }

    fn path(&self, base: &Config) -> PathBuf {
        let name = file_stem(base.name.as_deref().unwrap_or_default());
        self.common.out.clone().unwrap_or_else(|| Path::new("runs").join(format!("{name}-sweep")))
    }

    fn run(
        &self,
        study: &Study,
        path: &Path,
        pool: &Pool,
        slots: &[Option<usize>],
    ) -> Result<Status> {
        let again: Vec<String> =
            std::env::args_os().filter(|word| word != "--force").map(shell_word).collect();
        // Slurm kills what is left once this process has ended, so it waits for its workers.
        let workers = Arc::clone(&pool.workers);
        let save = move || {
            drop(workers.lock());
            Ok(again.join(" "))
        };
        let rescue = Rescue { patience: Duration::from_millis(1600), save: Box::new(save) };
        let shard = self.shard.unwrap_or(Shard { index: 1, count: 1 });
        let errors = signals::guarded(rescue, || {
            study.run(path, shard, pool, slots, &mut self.common.verbosity.watcher())
        })?;
        for alike in errors.chunk_by(|a, b| a.fault.message == b.fault.message) {
            let labels = crate::base::wording::listed(alike.iter().map(|error| &error.label), 2);
            warn(&format!("error: {labels}: {}", alike[0].fault.message));
        }
        let statuses = errors
            .iter()
            .map(|error| if error.fault.is_bad_input { Status::BadInput } else { Status::Failure });
        Ok(statuses.max().unwrap_or(Status::Done))
    }
}
