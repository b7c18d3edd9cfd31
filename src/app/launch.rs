//! Carries a job through in its folder: checkpoints while it runs, results and report at the end.

use std::fs;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::Result;

use crate::app::experiment;
use crate::app::experiment::stopwatch::Stopwatch;
use crate::app::experiment::summary::Summary;
use crate::app::job::{Job, Recipe};
use crate::app::monitor::Monitor;
use crate::app::record::{
    self, CHECKPOINT, CONFIG, Checkpoint, Folder, INTERIM_WEIGHTS, REPORT, RESULT,
};
use crate::app::report;
use crate::base::observer::{Observer, Progress, Snapshot};
use crate::design::optimize::exact::best_so_far;
use crate::design::optimize::unfolded::{self, Member};
use crate::design::problem::Problem;
use crate::files::weights_file;

/// A run in its folder. It is shared with the thread that handles signals, which can save the
/// latest state even while the numerics are inside one long call.
pub(crate) struct Run {
    pub folder: Folder,
    problems: Vec<(String, Problem)>,
    checkpoint: Mutex<Checkpoint>,
}

impl Run {
    /// Takes up `job` in `folder`, from the checkpoint if there is one.
    pub(crate) fn open(job: &Job, folder: Folder) -> Result<Arc<Self>> {
        // Without carriage returns, so that a folder survives a trip through Windows or git.
        let mut checksum = crc32fast::Hasher::new();
        let config = fs::read(folder.path().join(CONFIG))?;
        for bytes in job.inputs.iter().map(|(_, input)| &input.bytes).chain([&config]) {
            bytes.split(|&byte| byte == b'\r').for_each(|part| checksum.update(part));
        }
        let checkpoint =
            Checkpoint::read(&folder.path().join(CHECKPOINT), checksum.finalize())?.into();
        let solved =
            job.plan.stages.iter().filter(|stage| matches!(stage.method, Recipe::Solver(..)));
        let problems =
            solved.filter_map(|stage| Some((stage.name.clone(), stage.problem.clone()?)));
        record::ensure_same_network(folder.path(), job)?;
        Ok(Arc::new(Self { folder, problems: problems.collect(), checkpoint }))
    }

    fn checkpoint(&self) -> MutexGuard<'_, Checkpoint> {
        self.checkpoint.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Writes the latest state, and the best weights of an exact solve that is under way.
    pub(crate) fn save(&self) -> Result<()> {
        let checkpoint = self.checkpoint();
        let Some((stage, state)) = checkpoint.stages.last() else { return Ok(()) };
        self.folder.write(CHECKPOINT, &checkpoint.to_bytes()?)?;
        let problem = self.problems.iter().find(|(name, _)| name == stage);
        match problem.and_then(|(_, problem)| best_so_far(problem, state)) {
            Some(graph) => {
                self.folder.write(INTERIM_WEIGHTS, &weights_file::to_csv(&graph.into(), None))
            }
            None => Ok(()),
        }
    }

    fn keeper<'a>(&'a self, job: &Job, watcher: &'a mut dyn Observer) -> Keeper<'a> {
        let interval = job.checkpoint_interval;
        Keeper { run: self, watcher, stage: String::new(), interval, saved: Instant::now() }
    }

    /// Runs the job to its end. `watcher` sees the progress and may cancel.
    pub(crate) fn execute(&self, job: &Job, watcher: &mut dyn Observer) -> Result<Summary> {
        let mut keeper = self.keeper(job, watcher);
        // When libtorch runs out of memory, the latest state can often still be saved.
        let mut summary = experiment::run(job, &mut keeper)
            .and_then(|outcome| record::write_outcome(&self.folder, job, &outcome))
            .inspect_err(|error| {
                if error.is::<tch::TchError>() {
                    drop(self.save())
                }
            })?;
        self.checkpoint().stages.clear();
        let on_figures = conclude(&self.folder, &summary)?;
        summary.notices.extend(on_figures);
        Ok(summary)
    }
}

/// Does the trainings of all `runs` in batches, on the device of the first. Each keeps its own
/// checkpoint, from which [`Run::execute`] then finishes it.
pub(crate) fn train_together(runs: &[(Job, Arc<Run>)], is_cancelled: fn() -> bool) -> Result<()> {
    let Some((first, _)) = runs.first() else { return Ok(()) };
    let mut trainings = Vec::new();
    for (job, run) in runs {
        trainings.extend(job.trainings().map(|training| (job, run, training)));
    }
    let mut watchers =
        Vec::from_iter(trainings.iter().map(|_| Monitor::for_commands(true, is_cancelled)));
    let mut keepers = Vec::new();
    for ((job, run, (stage, ..)), watcher) in trainings.iter().zip(&mut watchers) {
        let mut keeper = run.keeper(job, watcher);
        keeper.begin(stage);
        keepers.push(keeper);
    }
    let mut clocks = Vec::from_iter(keepers.iter_mut().map(|keeper| Stopwatch::start(keeper)));
    let mut members = Vec::new();
    for ((.., (_, problem, settings)), clock) in trainings.iter().zip(&mut clocks) {
        members.push(Member::new(problem, settings, clock)?);
    }
    unfolded::train_together(members, first.backend)
}

/// Draws the figures and the report of a finished run, and removes what only an unfinished one needs.
/// It returns the notices on the figures and the table.
pub(crate) fn conclude(folder: &Folder, summary: &Summary) -> Result<Vec<String>> {
    [CHECKPOINT, INTERIM_WEIGHTS].into_iter().try_for_each(|name| folder.remove(name))?;
    report::describe(summary).publish(folder, &record::read_config(folder.path())?)
}

/// Whether nothing is left to do in the run folder at `path`.
pub(crate) fn is_complete(path: &Path) -> bool {
    path.join(RESULT).exists() && path.join(REPORT).exists()
}

/// Keeps each stage's latest state, and saves it at intervals.
struct Keeper<'a> {
    run: &'a Run,
    watcher: &'a mut dyn Observer,
    stage: String,
    interval: Duration,
    saved: Instant,
}

impl Observer for Keeper<'_> {
    fn begin(&mut self, name: &str) {
        name.clone_into(&mut self.stage);
        self.watcher.begin(name);
    }

    fn restore(&mut self) -> Option<Snapshot> {
        self.run.checkpoint().stages.get(&self.stage).cloned()
    }

    fn advanced(&mut self, progress: Progress, state: Snapshot) -> Result<()> {
        self.run.checkpoint().stages.insert(self.stage.clone(), state);
        if self.saved.elapsed() >= self.interval {
            self.run.save()?;
            self.saved = Instant::now();
        }
        self.watcher.advanced(progress, Snapshot::default())
    }

    fn evaluating(&self, subject: &str, done: usize, total: usize) {
        self.watcher.evaluating(subject, done, total);
    }

    fn announce(&self, notice: &str) {
        self.watcher.announce(notice);
    }

    fn cancelled(&self) -> bool {
        self.watcher.cancelled()
    }
}
