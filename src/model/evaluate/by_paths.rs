//! Any weights on any network, from sampled paths.

use anyhow::Result;

use crate::base::error::refuse;
use crate::base::observer::{Observer, Progress, Snapshot};
use crate::model::monte_carlo::Simulation;
use crate::model::recursion::safe_steps;
use crate::model::rows::Rows;
use crate::model::system::System;
use crate::model::theory::Scope;

/// The messages that the sampled paths of one evaluation send in all, unless the fewest need more.
const SAMPLED_MESSAGES: f64 = 4e8;
/// About how long they take at most. Under a shorter time limit, there are fewer.
pub(super) const SAMPLING_SECONDS: f64 = 8.0;
const SAMPLES: (usize, usize) = (16, 20_000);

/// Steps that are short enough to leave less bias than the samples leave error, as far as the
/// work allows.
pub(crate) fn sampling(system: &System, rows: Rows, scope: Scope) -> Result<Simulation> {
    let messages = SAMPLED_MESSAGES * (scope.most_seconds / SAMPLING_SECONDS).min(1.0);
    let (model, bound) = (system.model, rows.eigenvalue_bound(system));
    let messages_a_step = 2.0 * system.graph.edge_count() as f64;
    let for_delay = if system.delay > 0.0 { 64.0 * model.time() / system.delay } else { 0.0 };
    let wanted = safe_steps(model, 32.0 * bound, 250).max(for_delay.min(8192.0) as usize);
    let affordable = (4.0 * messages / (messages_a_step * SAMPLES.0 as f64)).min(1e5) as usize;
    let steps = wanted.min(affordable).max(safe_steps(model, 2.0 * bound, 250));
    if steps > 100_000_000 {
        refuse!("sampling these weights would take {steps} steps; lower --time or the weights");
    }
    let samples = (messages / (messages_a_step * steps as f64)) as usize;
    // They are not the paths of a simulation with the same seed, which this may stand beside.
    Ok(Simulation {
        steps,
        samples: samples.clamp(SAMPLES.0, SAMPLES.1),
        seed: !scope.seed,
        initial: None,
    })
}

/// Shows a simulation's progress as that of an evaluation, and saves none of its state.
pub(super) struct Unsaved<'a>(pub &'a dyn Observer);

impl Observer for Unsaved<'_> {
    fn advanced(&mut self, progress: Progress, _: Snapshot) -> Result<()> {
        self.0.evaluating("the MSE", progress.iteration, progress.total.unwrap_or(0));
        Ok(())
    }

    fn cancelled(&self) -> bool {
        self.0.cancelled()
    }
}
