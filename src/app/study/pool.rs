//! Hands a sweep's runs to worker processes, so that one that fails cannot harm the others.

use std::collections::VecDeque;
use std::num::NonZeroUsize;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use anyhow::Result;

use super::devices::{Slot, name_of, slurm_count};
use super::order::Order;
use super::schedule::{self, Family};
use super::task::{Fault, Task};
use super::worker::{Answer, Worker};
use crate::app::launch;
use crate::base::backend::Backend;
use crate::base::error::Interrupted;
use crate::base::observer::{Observer, Progress, Snapshot};

/// How a sweep shares out its work.
#[derive(Clone)]
pub(crate) struct Pool {
    /// Of each process.
    pub threads: usize,
    /// The processes at a time.
    pub jobs: Option<NonZeroUsize>,
    /// The most runs in a batch.
    pub together: Option<NonZeroUsize>,
    /// Whether a run that is too large for a GPU may go to the CPU.
    pub may_move: bool,
    /// It is held for as long as any worker lives.
    pub workers: Arc<Mutex<()>>,
}

/// A run that left no result.
pub(crate) struct RunError {
    pub label: String,
    pub fault: Fault,
}

/// A place for one worker, which is started when it first gets a task.
struct Seat {
    slot: Slot,
    worker: Option<Worker>,
    task: Option<Task>,
}

/// Runs that wait for a seat.
struct Waiting {
    orders: Vec<Order>,
    /// Whether a GPU has refused them.
    needs_cpu: bool,
}

/// All the work of one call.
struct Work {
    seats: Vec<Seat>,
    waiting: VecDeque<Waiting>,
    /// Those of each seat.
    cores: NonZeroUsize,
    may_move: bool,
    answers: (Sender<Answer>, Receiver<Answer>),
    workers_started: usize,
    errors: Vec<RunError>,
}

impl Pool {
    /// Runs or resumes each of the `orders` that is not complete, on these `devices`.
    pub(super) fn run(
        &self,
        mut orders: Vec<Order>,
        devices: &[Slot],
        observer: &mut dyn Observer,
    ) -> Result<Vec<RunError>> {
        let total = orders.len();
        orders.retain(|order| !launch::is_complete(&order.folder));
        let families = schedule::families(orders, self.together);
        let _alive = self.workers.lock().unwrap_or_else(PoisonError::into_inner);
        let mut work = self.work(families, devices);
        observer.begin("runs");
        loop {
            if observer.cancelled() {
                return Err(Interrupted.into());
            }
            work.hand_out()?;
            let left = work.runs_left();
            if left == 0 {
                return Ok(std::mem::take(&mut work.errors));
            }
            let progress = Progress::of(total - left, total, "errors", work.errors.len() as f64);
            observer.advanced(progress, Snapshot::default())?;
            let Ok(answer) = work.answers.1.recv_timeout(Duration::from_millis(20)) else {
                continue;
            };
            if let Some(notice) = work.take_in(answer).filter(|_| !observer.cancelled()) {
                observer.begin("runs");
                observer.announce(&notice);
            }
        }
    }

    fn work(&self, families: Vec<Family>, devices: &[Slot]) -> Work {
        let booked = slurm_count("SLURM_CPUS_PER_TASK").map_or(usize::MAX, NonZeroUsize::get);
        let cores = (Backend::cpu().threads().min(booked) / self.threads).max(1);
        let usual = if devices == [None] { cores } else { devices.len() };
        let count = self.jobs.map_or(usual, NonZeroUsize::get).min(4096);
        let slots = Vec::from_iter(devices.iter().copied().cycle().take(count));

        // Each family gets its share of the slots, so that many small ones are not split for nothing.
        let runs: usize = families.iter().map(|family| family.orders.len()).sum();
        let batches = families.into_iter().flat_map(|family| {
            let share = (slots.len() * family.orders.len()).div_ceil(runs);
            family.batches(&slots, share, self.together)
        });
        // On the CPU, --jobs says how many cores the sweep may take.
        let has_gpu = devices.iter().any(Option::is_some);
        let cores_each = NonZeroUsize::new(cores / count).filter(|_| has_gpu);
        Work {
            waiting: batches.map(|orders| Waiting { orders, needs_cpu: false }).collect(),
            seats: slots.iter().map(|&slot| Seat { slot, worker: None, task: None }).collect(),
            cores: cores_each.unwrap_or(NonZeroUsize::MIN),
            may_move: self.may_move,
            answers: channel(),
            workers_started: 0,
            errors: Vec::new(),
        }
    }
}

impl Work {
    fn runs_left(&self) -> usize {
        let running = self.seats.iter().flat_map(|seat| &seat.task).map(|task| task.orders.len());
        self.waiting.iter().map(|waiting| waiting.orders.len()).chain(running).sum()
    }

    fn hand_out(&mut self) -> Result<()> {
        for seat in self.seats.iter_mut().filter(|seat| seat.task.is_none()) {
            let Some(Waiting { orders, needs_cpu }) = self.waiting.pop_front() else { break };
            let device = name_of(seat.slot.filter(|_| !needs_cpu));
            let worker = match &mut seat.worker {
                Some(worker) => worker,
                None => {
                    self.workers_started += 1;
                    seat.worker.insert(Worker::start(self.workers_started, self.answers.0.clone())?)
                }
            };
            worker.give(seat.task.insert(Task { orders, device, cores: self.cores }))?;
        }
        Ok(())
    }

    /// It returns a notice if runs must be tried again.
    fn take_in(&mut self, answer: Answer) -> Option<String> {
        let is_own =
            |seat: &&mut Seat| seat.worker.as_ref().is_some_and(|it| it.number == answer.worker);
        let seat = self.seats.iter_mut().find(is_own)?;
        let fault: Option<Fault> = match answer.line {
            // A library may have printed something.
            Some(line) => serde_json::from_str(&line).ok()?,
            None => seat.worker.take().map(Worker::last_words),
        };
        let Task { mut orders, device, .. } = seat.task.take()?;
        if fault.as_ref().is_some_and(|fault| !fault.is_bad_input) {
            // An error of CUDA's stays with its process.
            seat.worker = None;
        }
        if orders.len() > 1 {
            orders.retain(|order| !launch::is_complete(&order.folder));
            self.waiting.extend(
                orders.into_iter().map(|it| Waiting { orders: vec![it], needs_cpu: false }),
            );
            return Some(format!(
                "a batch failed, so its runs go on one by one: {}",
                fault?.message
            ));
        }
        let (label, fault) = (orders[0].label.clone(), fault?);
        // The CPU may have the memory that the GPU lacks.
        if fault.is_bad_input && self.may_move && device != name_of(None) {
            self.waiting.push_back(Waiting { orders, needs_cpu: true });
            return Some(format!("trying {label} on the CPU: {}", fault.message));
        }
        self.errors.push(RunError { label, fault });
        None
    }
}

/// The workers save their runs side by side, and each is waited for.
impl Drop for Work {
    fn drop(&mut self) {
        self.seats.iter_mut().flat_map(|seat| &mut seat.worker).for_each(Worker::ask_to_stop);
    }
}
