//! The hidden command with which a sweep starts a worker.

use std::io::BufRead;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use anyhow::Result;

use super::Status;
use super::console::print;
use super::signals::{self, Rescue};
use crate::app::study::{Fault, OpenRuns, Task};
use crate::base::backend::libtorch::explain;
use crate::base::error::BadInput;

static IS_AT_WORK: AtomicBool = AtomicBool::new(false);

pub(super) fn execute() -> Result<Status> {
    let (sender, lines) = mpsc::channel();
    std::thread::spawn(move || {
        for line in std::io::stdin().lock().lines().map_while(Result::ok) {
            IS_AT_WORK.store(true, Ordering::SeqCst);
            let _ = sender.send(line);
        }
        // The sweep has stopped, or was killed.
        if IS_AT_WORK.load(Ordering::SeqCst) {
            signals::interrupt();
        }
    });
    let open = Arc::new(OpenRuns::default());
    for line in lines {
        let task: Task = serde_json::from_str(&line)?;
        let fault = carry_out(&task, &open)
            .err()
            .map(|error| Fault { message: explain(&error), is_bad_input: error.is::<BadInput>() });
        if fault.is_some() {
            // The runs of a batch then go on from here, one by one.
            let _ = open.save();
        }
        open.close();
        IS_AT_WORK.store(false, Ordering::SeqCst);
        print(&(serde_json::to_string(&fault)? + "\n"))?;
    }
    Ok(Status::Done)
}

fn carry_out(task: &Task, open: &Arc<OpenRuns>) -> Result<()> {
    let shared = Arc::clone(open);
    let rescue = Rescue {
        patience: Duration::from_millis(600),
        save: Box::new(move || shared.save().map(|()| "the sweep's own command".into())),
    };
    signals::guarded(rescue, || task.carry_out(open, signals::received))
}
