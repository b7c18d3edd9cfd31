//! The one training loop for edge weights. An estimator gives the loss and its gradient, and a
//! stepper moves the weights so that they stay feasible.

use std::f64::consts::PI;
use std::time::Instant;

use anyhow::Result;

use super::Training;
use crate::observer::{Observer, Progress, Snapshot, stop_if_cancelled};

pub(super) trait Estimate {
    /// The loss at `weights`, and a positive multiple of its gradient.
    fn at(
        &self,
        weights: &[f64],
        iteration: usize,
        observer: &dyn Observer,
    ) -> Result<(f64, Vec<f64>)>;

    /// Whether the loss is free of noise, so that the lowest one marks the best weights.
    fn is_exact(&self) -> bool;
}

pub(super) trait Stepper {
    /// The next feasible weights; `None` if there are none.
    fn step(
        &mut self,
        weights: &[f64],
        gradient: &[f64],
        iteration: usize,
    ) -> Result<Option<Vec<f64>>>;

    fn snapshot(&self) -> Result<Snapshot>;

    fn restore(&mut self, state: &Snapshot) -> Result<()>;
}

/// The share of the learning rate that is left at `iteration` of `total`.
pub(super) fn cosine(iteration: usize, total: usize) -> f64 {
    (1.0 + (PI * (iteration as f64 / total as f64)).cos()) / 2.0
}

/// The trained weights, or `None` if the training diverged, and the loss of every iteration.
pub(super) fn descend(
    estimate: &dyn Estimate,
    stepper: &mut dyn Stepper,
    start: Vec<f64>,
    &Training { iterations, time_limit, .. }: &Training,
    observer: &mut dyn Observer,
) -> Result<(Option<Vec<f64>>, Vec<f64>)> {
    let (mut weights, mut losses) = (start, Vec::new());
    let mut lowest = estimate.is_exact().then(|| weights.clone());
    let (started, mut earlier) = (Instant::now(), 0.0);
    if let Some(state) = observer.restore() {
        earlier = state.number("seconds").unwrap_or(0.0);
        stepper.restore(&state)?;
        weights = state.array("weights", weights.len())?.to_vec();
        losses = state.series("losses")?.to_vec();
        if let Some(lowest) = &mut lowest {
            *lowest = state.array("lowest", weights.len())?.to_vec();
        }
    }
    let mut lowest_loss = crate::vector::smallest(losses.iter().copied());
    let seconds = || earlier + started.elapsed().as_secs_f64();
    for iteration in losses.len()..iterations {
        if iteration > 0 && time_limit.is_some_and(|limit| seconds() >= limit.as_secs_f64()) {
            break;
        }
        stop_if_cancelled(observer)?;
        let (loss, gradient) = estimate.at(&weights, iteration, observer)?;
        if !(loss.is_finite() && gradient.iter().all(|slope| slope.is_finite())) {
            return Ok((lowest.filter(|_| iteration > 0), losses));
        }
        if let Some(lowest) = lowest.as_mut().filter(|_| loss <= lowest_loss) {
            lowest.clone_from(&weights);
            lowest_loss = loss;
        }
        let Some(next) = stepper.step(&weights, &gradient, iteration)? else {
            return Ok((lowest, losses));
        };
        weights = next;
        losses.push(loss);

        let mut state = stepper
            .snapshot()?
            .with("weights", &*weights)
            .with("losses", &*losses)
            .with("seconds", [seconds()]);
        if let Some(lowest) = &lowest {
            state = state.with("lowest", &**lowest);
        }
        let progress = Progress {
            iteration: iteration + 1,
            total: Some(iterations),
            measure: "loss",
            value: loss,
        };
        observer.advanced(progress, state)?;
    }
    Ok((lowest.or(Some(weights)), losses))
}
