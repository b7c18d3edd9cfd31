//! Work runs on a thread of its own. The caller's thread stays free for signals and progress, and
//! keeps its own settings of libtorch, such as `no_grad`.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::Result;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::observer::{Observer, Progress, Snapshot};

/// How often the caller's thread looks for a signal.
const POLL: Duration = Duration::from_millis(50);
/// How long interrupted work gets to stop. Work inside one long call is left to end by itself.
const PATIENCE: Duration = Duration::from_millis(400);

/// The number of workers, and libtorch's thread count before the first of them began.
static WORKERS: Mutex<(usize, i32)> = Mutex::new((0, 0));
static WORKER_ENDED: Condvar = Condvar::new();

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Default)]
struct Shared {
    is_cancelled: AtomicBool,
    has_ended: AtomicBool,
    latest: Mutex<(String, Option<Progress>)>,
}

/// The observer of one worker, which counts it while it lives.
struct Worker(Arc<Shared>);

impl Worker {
    fn enlist(shared: Arc<Shared>) -> Self {
        let mut workers = locked(&WORKERS);
        // Asking also fixes the caller's own count, which libtorch sets on a thread's first use.
        let own = tch::get_num_threads();
        *workers = (workers.0 + 1, if workers.0 == 0 { own } else { workers.1 });
        Self(shared)
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        let mut workers = locked(&WORKERS);
        // New threads inherit the count that was set last.
        tch::set_num_threads(workers.1);
        workers.0 -= 1;
        self.0.has_ended.store(true, Ordering::Relaxed);
        WORKER_ENDED.notify_all();
    }
}

impl Observer for Worker {
    fn begin(&mut self, name: &str) {
        *locked(&self.0.latest) = (name.into(), None);
    }

    fn advanced(&mut self, progress: Progress, _: Snapshot) -> Result<()> {
        locked(&self.0.latest).1 = Some(progress);
        Ok(())
    }

    fn cancelled(&self) -> bool {
        self.0.is_cancelled.load(Ordering::Relaxed)
    }
}

impl Shared {
    fn ends_within(&self, time: Duration) -> bool {
        let goes_on = |_: &mut _| !self.has_ended.load(Ordering::Relaxed);
        drop(WORKER_ENDED.wait_timeout_while(locked(&WORKERS), time, goes_on));
        self.has_ended.load(Ordering::Relaxed)
    }

    fn show(&self, progress: &Bound<PyAny>, elapsed: Duration) -> PyResult<()> {
        let (stage, latest) = locked(&self.latest).clone();
        let latest =
            latest.map(|latest| (latest.iteration, latest.total, latest.measure, latest.value));
        if progress.is_none() {
            Ok(())
        } else {
            progress.call1((elapsed.as_secs_f64(), stage, latest)).map(drop)
        }
    }
}

/// Runs `work` without the GIL, and calls `progress` meanwhile unless that is `None`.
pub(super) fn supervise<T: Send + 'static>(
    py: Python,
    progress: &Bound<PyAny>,
    work: impl FnOnce(&mut dyn Observer) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    let (shared, started) = (Arc::new(Shared::default()), Instant::now());
    let mut worker = Worker::enlist(Arc::clone(&shared));
    // The stack of a main thread, which is what the command line runs on.
    let thread =
        std::thread::Builder::new().stack_size(8 << 20).spawn(move || work(&mut worker))?;
    while !py.detach(|| shared.ends_within(POLL)) {
        if let Err(interruption) =
            py.check_signals().and_then(|()| shared.show(progress, started.elapsed()))
        {
            shared.is_cancelled.store(true, Ordering::Relaxed);
            py.detach(|| shared.ends_within(PATIENCE));
            return Err(interruption);
        }
    }
    match py.detach(|| thread.join()) {
        Ok(outcome) => outcome.map_err(|error| super::raise(&error)),
        Err(panic) => {
            let text = panic
                .downcast_ref::<String>()
                .map(String::as_str)
                .or(panic.downcast_ref::<&str>().copied());
            let message = text.and_then(|text| text.lines().next()).unwrap_or_default();
            Err(PyRuntimeError::new_err(format!(
                "a bug in noisy-consensus ({message}); please report it"
            )))
        }
    }
}

/// Waits for interrupted work, which must not outlive libtorch.
#[pyfunction]
pub(super) fn wait_for_workers(py: Python) -> PyResult<()> {
    while locked(&WORKERS).0 > 0 {
        py.detach(|| std::thread::sleep(POLL));
        py.check_signals()?;
    }
    Ok(())
}
