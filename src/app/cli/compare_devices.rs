//! `compare-devices`

use std::time::Instant;

use anyhow::Result;
use serde::Serialize;

use super::Status;
use super::console::print;
use super::flags::Verbosity;
use crate::app::config::{Settings, catalog};
use crate::app::experiment;
use crate::app::experiment::summary::Summary;
use crate::app::job::Job;
use crate::app::report::{aligned, optional};
use crate::base::backend::Backend;
use crate::base::error::refuse;
use crate::base::text::Sheet;
use crate::base::wording::significant;

/// Jobs that are large enough to gain from a GPU, each as a name and a config.
const LARGE_JOBS: [(&str, &str); 5] = [
    ("dense-proof", "graph.source = 'ba:1500,8'\nexact = { algebra = 'dense', gap = 1e-3 }"),
    (
        "probes",
        "graph.source = 'ba:30000,5'\ntraining = { parameters = 'edges', estimator = 'probes' }",
    ),
    ("simulation", "graph.source = 'grid:80,80'\nsimulation.samples = 1000"),
    (
        "lossy-moments",
        "task = 'analyze'\ngraph.source = 'grid:40,40'\ndynamics = { rounds = 30, loss = 0.3 }",
    ),
    (
        "admm",
        "graph.source = 'grid:30,30'\ndynamics = { rounds = 30, loss = 0.3, protocol = 'admm' }",
    ),
];

/// The job that is a sweep, with its arguments: 32 settings, which a GPU trains as one batch.
const SWEEP: &str = "sweep";
const SWEEP_ARGUMENTS: &str = "sweep karate --vary training.learning_rate=log:0.005:0.04:8 \
    --vary training.penalties=20:35:4 --set training.iterations=1000 --set training.rounding=project \
    --set output.figures=[] --set problem.compare=[] --json --quiet";

/// Time the paper's experiments and a few large jobs on the CPU and on a GPU
#[derive(clap::Args)]
#[command(after_help = "Examples:
  noisy-consensus compare-devices
  noisy-consensus compare-devices karate admm --device cuda:1")]
pub(super) struct Arguments {
    #[arg(value_name = "JOB", help = format!("The jobs, all by default: {}", all_names().join(", ")))]
    names: Vec<String>,
    /// The GPU
    #[arg(long, default_value = "cuda")]
    device: String,
    #[command(flatten)]
    verbosity: Verbosity,
}

#[derive(Serialize)]
struct Row {
    job: String,
    cpu_seconds: f64,
    gpu_seconds: f64,
    cpu_mse: Option<f64>,
    gpu_mse: Option<f64>,
    /// The GPU's MSE over the CPU's, less one.
    difference: Option<f64>,
}

fn all_names() -> Vec<String> {
    catalog::names()
        .chain(LARGE_JOBS.map(|(name, _)| name))
        .chain([SWEEP])
        .map(String::from)
        .collect()
}

fn settings(name: &str) -> Result<Settings> {
    let mut settings = match LARGE_JOBS.iter().find(|(known, _)| *known == name) {
        Some((_, config)) => Settings::from_toml(config, "".as_ref())?,
        None if catalog::names().any(|known| known == name) => catalog::settings(name)?,
        None => refuse!("there is no job `{name}`; take some of {}", all_names().join(", ")),
    };
    settings.set("output.figures", "[]")?;
    Ok(settings)
}

/// The figure that a run is about.
fn mse(summary: &Summary) -> Option<f64> {
    match summary.simulations.last() {
        Some(simulation) => simulation.mse,
        None => summary.results().next()?.1.error.finite(),
    }
}

impl Arguments {
    pub(super) fn execute(self) -> Result<Status> {
        let names = if self.names.is_empty() { all_names() } else { self.names.clone() };
        let jobs = names
            .iter()
            .map(|name| (name != SWEEP).then(|| settings(name)).transpose())
            .collect::<Result<Vec<_>>>()?;
        // This also starts the GPU, so that the first job does not pay for that.
        let gpu = Backend::new(&self.device)?;
        if !gpu.is_gpu() {
            refuse!("there is no GPU to compare the CPU with; give --device cuda or cuda:N");
        }
        let mut rows = Vec::new();
        for (job, settings) in names.into_iter().zip(jobs) {
            let (cpu_seconds, cpu_mse) = self.timed(&settings, "cpu")?;
            let (gpu_seconds, gpu_mse) = self.timed(&settings, &gpu.name())?;
            let difference = gpu_mse.zip(cpu_mse).map(|(gpu, cpu)| gpu / cpu - 1.0);
            rows.push(Row { job, cpu_seconds, gpu_seconds, cpu_mse, gpu_mse, difference });
        }
        if self.verbosity.json {
            print(&(serde_json::to_string(&rows)? + "\n"))?;
        } else if !self.verbosity.quiet {
            print(&aligned(&table(&rows)))?;
            print(
                "\nThe devices draw different random numbers, so simulations and trainings differ by chance.\n",
            )?;
        }
        Ok(Status::Done)
    }

    /// The seconds and the MSE of the job with these `settings`, or else of the sweep.
    fn timed(&self, settings: &Option<Settings>, device: &str) -> Result<(f64, Option<f64>)> {
        let Some(settings) = settings else { return timed_sweep(device) };
        let mut settings = settings.clone();
        settings.set("device", device)?;
        let job = Job::prepare(&settings)?;
        let started = Instant::now();
        let outcome = experiment::run(&job, &mut self.verbosity.watcher())?;
        Ok((started.elapsed().as_secs_f64(), mse(&outcome.summary)))
    }
}

/// The seconds of the whole command, and the least MSE among its runs.
fn timed_sweep(device: &str) -> Result<(f64, Option<f64>)> {
    let folder = tempfile::tempdir()?;
    let mut command = crate::app::study::launcher::command()?;
    command.args(SWEEP_ARGUMENTS.split_whitespace()).args(["--device", device, "--out"]);
    let started = Instant::now();
    let output = command.arg(folder.path()).output()?;
    let seconds = started.elapsed().as_secs_f64();
    anyhow::ensure!(
        output.status.success(),
        "the sweep failed: {}",
        String::from_utf8_lossy(&output.stderr).trim()
    );
    let study: serde_json::Value = serde_json::from_slice(&output.stdout)?;
    let groups = study["results"]["groups"].as_array().into_iter().flatten();
    Ok((
        seconds,
        groups.filter_map(|group| group["measures"]["mse"]["mean"].as_f64()).reduce(f64::min),
    ))
}

fn table(rows: &[Row]) -> Sheet {
    let mut sheet = Sheet::new(
        &["job", "CPU, s", "GPU, s", "CPU / GPU", "MSE on the CPU", "on the GPU", "difference"],
        &[],
    );
    for row in rows {
        sheet.rows.push(vec![
            row.job.clone(),
            significant(row.cpu_seconds, 3),
            significant(row.gpu_seconds, 3),
            significant(row.cpu_seconds / row.gpu_seconds, 2),
            optional(row.cpu_mse, 6),
            optional(row.gpu_mse, 6),
            optional(row.difference, 2),
        ]);
    }
    sheet
}
