//! The hidden command with which a sweep starts a batch of its runs.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;

use super::Status;
use super::signals::{self, Rescue};
use crate::app::launch;
use crate::app::monitor::Monitor;
use crate::app::study::{self, Order};

#[derive(clap::Parser)]
pub(super) struct Arguments {
    #[arg(long)]
    device: String,
}

impl Arguments {
    pub(super) fn execute(self) -> Result<Status> {
        let orders: Vec<Order> = serde_json::from_reader(std::io::stdin().lock())?;
        let runs = study::open_all(&orders, &self.device);
        let shared = Vec::from_iter(runs.iter().map(|(_, run)| Arc::clone(run)));
        let save = move || shared.iter().try_for_each(|run| run.save());
        let rescue = Rescue {
            patience: Duration::from_millis(600),
            save: Box::new({
                let save = save.clone();
                move || save().map(|()| "the sweep's own command".into())
            }),
        };
        let outcome = signals::guarded(rescue, || {
            launch::train_together(&runs, signals::received)?;
            let mut watcher = Monitor::for_commands(true, signals::received);
            runs.iter().try_for_each(|(job, run)| run.execute(job, &mut watcher).map(drop))
        });
        // The runs that are left then go on from here.
        outcome.inspect_err(|_| drop(save())).map(|()| Status::Done)
    }
}
