//! Runs the points of a grid in processes, so that one that fails cannot harm the others.

use std::collections::VecDeque;
use std::num::NonZeroUsize;
use std::path::Path;
use std::process::ExitStatus;
use std::time::Duration;

use anyhow::Result;

use super::Grid;
use super::batch::Order;
use super::grid::{Point, Shard};
use super::schedule::{self, Family};
use super::worker::Worker;
use crate::app::config::Settings;
use crate::app::job::Job;
use crate::app::launch;
use crate::app::record::{self, CONFIG, NETWORK};
use crate::base::backend::{Backend, Request, gpu};
use crate::base::error::Interrupted;
use crate::base::observer::{Observer, Progress, Snapshot};

pub(crate) struct Pool {
    /// Those of the devices that were named. With `auto`, those of the CPU.
    slots: Vec<Slot>,
    /// Whether work that is large enough goes to the GPUs that there are.
    is_auto: bool,
    jobs: Option<NonZeroUsize>,
    together: Option<NonZeroUsize>,
}

/// A place for one process: the number of a GPU, or `None` for the CPU.
type Slot = Option<usize>;

/// Batches and single runs that wait for some slots, and the processes in those.
struct Queue {
    slots: Vec<(Slot, Option<Worker>)>,
    waiting: VecDeque<Vec<Order>>,
}

/// All the work of one call.
struct Queues {
    /// With `auto`, the one for the GPUs follows the one for the CPU.
    queues: Vec<Queue>,
    errors: Vec<RunError>,
    notices: Vec<String>,
}

/// A run that left no result.
pub(crate) struct RunError {
    pub label: String,
    pub message: String,
    pub is_bad_input: bool,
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

/// `devices` in turn, in so many slots.
fn cycled(devices: &[Slot], slots: usize) -> Vec<Slot> {
    devices.iter().copied().cycle().take(slots.min(4096)).collect()
}

impl Pool {
    /// Spreads `jobs` processes of `threads` threads over the `devices`, which commas part. Each
    /// trains at most so many runs `together`.
    pub(crate) fn new(
        devices: &str,
        threads: usize,
        jobs: Option<NonZeroUsize>,
        together: Option<NonZeroUsize>,
    ) -> Result<Self> {
        let mut named = Vec::new();
        let mut is_auto = false;
        for name in devices.split(',').map(str::trim) {
            let request = Request::parse(name)?;
            is_auto |= matches!(request, Request::Auto);
            named.push(match request {
                Request::Gpu(index) => Some(gpu::require(name, index, trial_apart)?),
                Request::Cpu | Request::Auto => None,
            });
        }
        let usual =
            if named == [None] { (Backend::cpu().threads() / threads).max(1) } else { named.len() };
        let slots = cycled(&named, jobs.map_or(usual, NonZeroUsize::get));
        Ok(Self { slots, is_auto, jobs, together })
    }

    /// Runs or resumes every run of `shard` that is not complete.
    pub(crate) fn run(
        &self,
        sweep: &Path,
        grid: &Grid,
        shard: Shard,
        observer: &mut dyn Observer,
    ) -> Result<Vec<RunError>> {
        let sweep = &std::path::absolute(sweep)?;
        let points: Vec<Point> =
            grid.points().into_iter().skip(shard.index - 1).step_by(shard.count).collect();
        let open =
            Vec::from_iter(points.iter().filter(|it| !launch::is_complete(&it.folder(sweep))));
        if !open.is_empty() {
            ensure_same_reading(sweep, &points)?;
        }
        let orders_of =
            |seeds: &[&Point]| seeds.iter().map(|point| point.order(grid, sweep)).collect();
        let settings = open.chunk_by(|a, b| a.values == b.values).map(orders_of).collect();
        let mut work = self.queued(schedule::families(settings, self.together));

        observer.begin("runs");
        loop {
            for notice in work.notices.drain(..) {
                observer.begin("runs");
                observer.announce(&notice);
            }
            if observer.cancelled() {
                work.stop();
                return Err(Interrupted.into());
            }
            work.advance(self.jobs.map_or(usize::MAX, NonZeroUsize::get))?;
            let left = work.runs_left();
            if left == 0 {
                return Ok(work.errors);
            }
            let errors = work.errors.len() as f64;
            let progress = Progress::of(points.len() - left, points.len(), "errors", errors);
            observer.advanced(progress, Snapshot::default())?;
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    fn queued(&self, families: Vec<Family>) -> Queues {
        let mut notices = Vec::new();
        let has_choice = self.is_auto && gpu::count() > 0;
        let mut network = None;
        let (large, mut small): (Vec<_>, Vec<_>) = families
            .into_iter()
            .partition(|family| has_choice && family.gains_from_gpu(self.together, &mut network));
        if has_choice && !small.is_empty() {
            let which = if large.is_empty() { "this work is" } else { "some runs are" };
            notices.push(format!(
                "running on the CPU: {which} too small to gain from a GPU (--device cuda insists)"
            ));
        }
        let needs_trial = self.is_auto && (!has_choice || !large.is_empty());
        let gpus = if needs_trial {
            gpu::usable(usize::MAX, trial_apart, &mut notices)
        } else {
            Vec::new()
        };
        let gpus = Vec::from_iter(gpus.into_iter().map(Some));
        let mut on_gpus = None;
        if gpus.is_empty() {
            small.extend(large);
        } else {
            let slots = cycled(&gpus, self.jobs.map_or(gpus.len(), NonZeroUsize::get));
            on_gpus = Some(Queue::new(&slots, large, self.together));
        }
        let queues = [Queue::new(&self.slots, small, self.together)].into_iter().chain(on_gpus);
        Queues { queues: queues.collect(), errors: Vec::new(), notices }
    }
}

impl Queue {
    fn new(slots: &[Slot], families: Vec<Family>, together: Option<NonZeroUsize>) -> Self {
        // Each family gets its share of the slots, so that many small ones are not split for nothing.
        let runs: usize = families.iter().map(|family| family.orders.len()).sum();
        let batches = families.into_iter().flat_map(|family| {
            let share = (slots.len() * family.orders.len()).div_ceil(runs);
            family.batches(slots, share, together)
        });
        Self { slots: slots.iter().map(|&slot| (slot, None)).collect(), waiting: batches.collect() }
    }
}

impl Queues {
    fn workers(&mut self) -> impl Iterator<Item = &mut Worker> {
        self.queues.iter_mut().flat_map(|queue| &mut queue.slots).filter_map(|(_, it)| it.as_mut())
    }

    fn runs_left(&mut self) -> usize {
        let waiting: usize =
            self.queues.iter().flat_map(|queue| &queue.waiting).map(Vec::len).sum();
        waiting + self.workers().map(|worker| worker.orders.len()).sum::<usize>()
    }

    fn stop(&mut self) {
        self.workers().for_each(|worker| worker.ask_to_stop());
        self.workers().for_each(|worker| drop(worker.process.wait()));
    }

    /// Takes in the processes that have ended, and starts others, up to `most` at a time.
    fn advance(&mut self, most: usize) -> Result<()> {
        for place in 0..self.queues.len() {
            for slot in 0..self.queues[place].slots.len() {
                let held = &mut self.queues[place].slots[slot].1;
                let status = held.as_mut().map(|it| it.process.try_wait()).transpose()?.flatten();
                if let Some(status) = status
                    && let Some(worker) = held.take()
                {
                    self.take_in(worker, status, place);
                }
                let has_room = most == usize::MAX || self.workers().count() < most;
                let queue = &mut self.queues[place];
                if let (gpu, held @ None) = &mut queue.slots[slot]
                    && let Some(orders) = queue.waiting.pop_front_if(|_| has_room)
                {
                    let device = gpu.map_or("cpu".into(), |index| format!("cuda:{index}"));
                    *held = Some(Worker::start(orders, &device)?);
                }
            }
        }
        Ok(())
    }

    fn take_in(&mut self, mut worker: Worker, status: ExitStatus, place: usize) {
        let message = worker.message(status);
        if worker.orders.len() > 1 {
            if !status.success() && status.code() != Some(130) {
                self.notices
                    .push(format!("a batch failed, so its runs go on one by one: {message}"));
            }
            let left =
                worker.orders.into_iter().filter(|order| !launch::is_complete(&order.folder));
            self.queues[place].waiting.extend(left.map(|order| vec![order]));
            return;
        }
        match status.code() {
            // Status 3 is a result: an optimization that failed, with everything written.
            Some(0 | 3) => {}
            // `auto` chose the GPU, and the CPU may have the memory that it lacks.
            Some(2) if place > 0 => {
                self.notices
                    .push(format!("trying {} on the CPU: {message}", worker.orders[0].label));
                self.queues[0].waiting.push_back(worker.orders);
            }
            code => {
                let label = worker.orders.remove(0).label;
                self.errors.push(RunError { label, message, is_bad_input: code == Some(2) });
            }
        }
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
