//! Runs the points of a grid as processes, so that one that fails cannot harm the others.

use std::fs::File;
use std::io::{Read, Seek};
use std::num::NonZeroUsize;
use std::path::Path;
use std::process::{Child, Stdio};
use std::time::Duration;

use anyhow::{Context, Result};

use super::Grid;
use super::grid::{Point, Shard};
use crate::backend::{Backend, Request, gpu};
use crate::config::Settings;
use crate::error::Interrupted;
use crate::job::Job;
use crate::launch;
use crate::observer::{Observer, Progress, Snapshot};
use crate::record::{self, CONFIG, NETWORK};

pub(crate) struct Pool {
    /// The device of each run that may go on at the same time.
    slots: Vec<String>,
}

/// A run that left no result.
pub(crate) struct RunError {
    pub label: String,
    pub message: String,
    pub is_bad_input: bool,
}

struct Worker {
    label: String,
    process: Child,
    /// Its standard error. A file, because a pipe that nobody reads fills up.
    messages: File,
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

impl Pool {
    /// Spreads `jobs` runs of `threads` threads over the `devices`, which commas part.
    pub(crate) fn new(
        devices: &str,
        threads: usize,
        jobs: Option<NonZeroUsize>,
        notices: &mut Vec<String>,
    ) -> Result<Self> {
        let mut names = Vec::new();
        for name in devices.split(',').map(str::trim) {
            let gpus = match Request::parse(name)? {
                Request::Cpu => Vec::new(),
                Request::Gpu(index) => vec![gpu::require(name, index, trial_apart)?],
                Request::Auto => gpu::usable(usize::MAX, trial_apart, notices),
            };
            names.extend(gpus.iter().map(|index| format!("cuda:{index}")));
            names.extend(gpus.is_empty().then(|| "cpu".to_owned()));
        }
        let usual = if names == ["cpu"] {
            (Backend::cpu().threads() / threads).max(1)
        } else {
            names.len()
        };
        let jobs = jobs.map_or(usual, NonZeroUsize::get).min(4096);
        Ok(Self { slots: names.into_iter().cycle().take(jobs).collect() })
    }

    /// Runs or resumes every run of `shard` that is not complete.
    pub(crate) fn run(
        &self,
        sweep: &Path,
        grid: &Grid,
        shard: Shard,
        observer: &mut dyn Observer,
    ) -> Result<Vec<RunError>> {
        let points: Vec<Point> =
            grid.points().into_iter().skip(shard.index - 1).step_by(shard.count).collect();
        let mut waiting: Vec<&Point> =
            points.iter().rev().filter(|p| !launch::is_complete(&p.folder(sweep))).collect();
        if !waiting.is_empty() {
            ensure_same_reading(sweep, &points)?;
        }
        let mut workers: Vec<Option<Worker>> = self.slots.iter().map(|_| None).collect();
        let mut errors = Vec::new();
        observer.begin("runs");
        while !waiting.is_empty() || workers.iter().any(Option::is_some) {
            if observer.cancelled() {
                workers.iter().flatten().for_each(Worker::ask_to_stop);
                workers.iter_mut().flatten().for_each(|worker| drop(worker.process.wait()));
                return Err(Interrupted.into());
            }
            for (slot, device) in workers.iter_mut().zip(&self.slots) {
                if let Some(worker) = slot
                    && let Some(status) = worker.process.try_wait()?
                {
                    // Status 3 is a result: an optimization that failed, with everything written.
                    if !matches!(status.code(), Some(0 | 3)) {
                        errors.push(worker.error(status));
                    }
                    *slot = None;
                }
                if slot.is_none() {
                    *slot = waiting
                        .pop()
                        .map(|point| Worker::start(sweep, grid, point, device))
                        .transpose()?;
                }
            }
            let iteration = points.len() - waiting.len() - workers.iter().flatten().count();
            let progress = Progress {
                seconds_left: None,
                iteration,
                total: Some(points.len()),
                measure: "errors",
                value: errors.len() as f64,
            };
            observer.advanced(progress, Snapshot::default())?;
            std::thread::sleep(Duration::from_millis(20));
        }
        if observer.cancelled() { Err(Interrupted.into()) } else { Ok(errors) }
    }
}

/// Keeps new runs from joining finished ones for which the first release read the input otherwise.
fn ensure_same_reading(sweep: &Path, points: &[Point]) -> Result<()> {
    let mut checked = Vec::new();
    for folder in points.iter().map(|point| point.folder(sweep)) {
        if launch::is_complete(&folder) && !folder.join(NETWORK).exists() {
            let (mut config, summary) = (
                Settings::from_file(&folder.join(CONFIG))?.to_config()?,
                record::read_summary(&folder)?,
            );
            let network = (summary.title, summary.graph.nodes, summary.graph.edges);
            if !checked.contains(&network) {
                checked.push(network);
                config.device = Some("cpu".into());
                record::ensure_same_network(
                    &folder,
                    &Job::prepare(&Settings::from_config(&config)?)?,
                )?;
            }
        }
    }
    Ok(())
}

impl Worker {
    fn start(sweep: &Path, grid: &Grid, point: &Point, device: &str) -> Result<Self> {
        // Absolute, so that no path can be taken for a flag.
        let sweep = std::path::absolute(sweep)?;
        let (folder, mut command) = (point.folder(&sweep), super::launcher::command()?);
        if folder.join(CONFIG).exists() {
            command.arg("resume").arg(folder);
        } else {
            command
                .arg("run")
                .arg(sweep.join(CONFIG))
                .arg("--out")
                .arg(folder)
                .arg(format!("--seed={}", point.seed));
            let settings = grid.axes.iter().zip(&point.values);
            command.args(settings.map(|(axis, value)| format!("--set={}={value}", axis.key)));
        }
        let messages =
            tempfile::tempfile().context("cannot make a temporary file; check TMPDIR")?;
        command.args(["--quiet", "--device", device]).stdin(Stdio::null()).stdout(Stdio::null());
        let process =
            command.stderr(messages.try_clone()?).spawn().context("cannot start a run")?;
        Ok(Self { label: point.label.clone(), process, messages })
    }

    /// On Windows the console's Ctrl-C reaches every process by itself.
    fn ask_to_stop(&self) {
        #[cfg(unix)]
        let _ = nix::sys::signal::kill(
            nix::unistd::Pid::from_raw(self.process.id() as i32),
            nix::sys::signal::SIGTERM,
        );
    }

    fn error(&mut self, status: std::process::ExitStatus) -> RunError {
        let mut text = String::new();
        let _ = self.messages.rewind().and_then(|()| self.messages.read_to_string(&mut text));
        let message = match text.trim() {
            "" => format!("the run ended with {status}"),
            text => text.trim_start_matches("error: ").into(),
        };
        RunError { label: self.label.clone(), message, is_bad_input: status.code() == Some(2) }
    }
}
