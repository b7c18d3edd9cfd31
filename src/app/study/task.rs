//! What a worker does: one run, or several that are trained as one batch.

use std::num::NonZeroUsize;
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::Result;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::order::Order;
use crate::app::job::{Job, SharedOptima};
use crate::app::launch::{self, Run};
use crate::app::monitor::Monitor;
use crate::app::record::{self, Folder, RESULT};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Task {
    pub orders: Vec<Order>,
    pub device: String,
    /// The cores on which the runs of a batch are finished, side by side.
    pub cores: NonZeroUsize,
}

/// Why a task has not ended as it should.
#[derive(Serialize, Deserialize)]
pub(crate) struct Fault {
    pub message: String,
    pub is_bad_input: bool,
}

/// The runs that a worker has open. The thread that handles signals can save them.
#[derive(Default)]
pub(crate) struct OpenRuns(Mutex<Vec<Arc<Run>>>);

impl OpenRuns {
    fn replace(&self, runs: Vec<Arc<Run>>) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = runs;
    }

    /// One that cannot be saved does not keep the others from it.
    pub(crate) fn save(&self) -> Result<()> {
        let runs = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        Vec::from_iter(runs.iter().map(|run| run.save())).into_iter().collect()
    }

    /// Lets go of their folders.
    pub(crate) fn close(&self) {
        self.replace(Vec::new());
    }
}

impl Task {
    pub(crate) fn carry_out(&self, open: &OpenRuns, is_cancelled: fn() -> bool) -> Result<()> {
        match self.orders.as_slice() {
            [order] => self.alone(order, open, is_cancelled),
            orders => self.together(orders, open, is_cancelled),
        }
    }

    fn alone(&self, order: &Order, open: &OpenRuns, is_cancelled: fn() -> bool) -> Result<()> {
        order.wait_for_folder();
        if order.folder.join(RESULT).exists() {
            let folder = Folder::lock(&order.folder, false)?;
            return launch::conclude(&folder, &record::read_summary(&order.folder)?).map(drop);
        }
        let (job, run) = order.open(&self.device)?;
        open.replace(vec![Arc::clone(&run)]);
        run.execute(&job, &mut Monitor::for_commands(true, is_cancelled)).map(drop)
    }

    /// A run that cannot be taken up is passed over. The pool then gives it a task of its own, which
    /// reports the cause.
    fn together(
        &self,
        orders: &[Order],
        open: &OpenRuns,
        is_cancelled: fn() -> bool,
    ) -> Result<()> {
        orders[0].wait_for_folder();
        let unfinished = orders.iter().filter(|order| !order.folder.join(RESULT).exists());
        let mut runs = Vec::from_iter(unfinished.filter_map(|order| order.open(&self.device).ok()));
        open.replace(runs.iter().map(|(_, run)| Arc::clone(run)).collect());
        launch::train_together(&runs, is_cancelled)?;

        // What is left is many small steps, for which a GPU would mostly wait.
        let optima = SharedOptima::default();
        for (job, _) in &mut runs {
            job.backend = job.backend.on_cpu();
            job.optima = Some(optima.clone());
        }
        let finish = |(job, run): &(Job, Arc<Run>)| {
            run.execute(job, &mut Monitor::for_commands(true, is_cancelled)).map(drop)
        };
        let threads = rayon::ThreadPoolBuilder::new().num_threads(self.cores.get()).build()?;
        threads.install(|| runs.par_iter().try_for_each(finish))
    }
}
