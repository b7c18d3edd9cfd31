//! Ctrl-C and SIGTERM: save, say how to continue, and exit with 130 within two seconds.
//!
//! The numerics stop by themselves at their next iteration. If they are inside one long call, such
//! as a large eigendecomposition, the handler's thread saves their last state and ends the process.

use std::io::IsTerminal;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::console::warn;
use super::flags::Verbosity;
use crate::app::monitor::Monitor;

static RECEIVED: AtomicBool = AtomicBool::new(false);
static RESCUE: Mutex<Option<Rescue>> = Mutex::new(None);

/// What to do about an interruption of the work at hand.
pub(super) struct Rescue {
    /// How long the work gets to stop by itself.
    pub patience: Duration,
    /// Saves the state, and returns the command that continues from it.
    pub save: Box<dyn Fn() -> anyhow::Result<String> + Send>,
}

fn rescue() -> MutexGuard<'static, Option<Rescue>> {
    RESCUE.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn install() {
    // If this fails, a signal ends the process as kill -9 does, and the last checkpoint stands.
    let _ = ctrlc::set_handler(|| interrupt());
}

/// Does what a signal does.
pub(super) fn interrupt() -> ! {
    RECEIVED.store(true, Ordering::Relaxed);
    let patience = rescue().as_ref().map(|rescue| rescue.patience);
    std::thread::sleep(patience.unwrap_or_default());
    leave()
}

pub(super) fn received() -> bool {
    RECEIVED.load(Ordering::Relaxed)
}

/// Runs `work` with `plan` in force. If the work is interrupted, the process ends here.
pub(super) fn guarded<T>(
    plan: Rescue,
    work: impl FnOnce() -> anyhow::Result<T>,
) -> anyhow::Result<T> {
    *rescue() = Some(plan);
    let outcome = work();
    if outcome.as_ref().is_err_and(|error| error.is::<crate::Interrupted>()) {
        leave();
    }
    *rescue() = None;
    outcome
}

pub(super) fn leave() -> ! {
    // The lock is never released, so only one thread gets past it.
    let plan = rescue();
    let clear_line = if std::io::stderr().is_terminal() { "\r\x1b[2K" } else { "" };
    warn(&match plan.as_ref().map(|plan| (plan.save)()) {
        None => format!("{clear_line}Interrupted."),
        Some(Ok(command)) => format!("{clear_line}Interrupted. To continue:\n  {command}"),
        Some(Err(error)) => {
            format!("{clear_line}Interrupted, and the state was not saved: {error:#}")
        }
    });
    // SAFETY: `_exit` has no preconditions. `exit` would run libtorch's destructors while another
    // thread may still be computing with it.
    #[allow(unsafe_code)]
    unsafe {
        libc::_exit(130)
    }
}

impl Verbosity {
    /// A progress bar, and cancellation by signal.
    pub(super) fn watcher(self) -> Monitor {
        Monitor::for_commands(self.quiet, received)
    }
}
