//! Algorithm 1 of the paper: Adam on an n×n matrix, then a round function.

use std::time::{Duration, Instant};

use anyhow::Result;
use tch::Tensor;

use super::adam::{Adam, restore};
use super::loss::{Evaluation, Loss};
use super::tandem::with_gradients;
use super::{Rounding, Start, Trained, Training, Verdict};
use crate::backend::{Backend, to_host};
use crate::observer::{Observer, Progress, stop_if_cancelled};
use crate::optimize::Termination;
use crate::problem::{Problem, rounding};

/// Reading the losses waits for the device, so it is done only this often.
const REPORT_INTERVAL: Duration = Duration::from_millis(200);

pub(super) fn train(
    problem: &Problem,
    settings: &Training,
    backend: Backend,
    observer: &mut dyn Observer,
) -> Result<Trained> {
    let graph = problem.graph();
    let mut values = match settings.start {
        Start::Zero => Tensor::f_zeros([graph.node_count() as i64; 2], backend.options())?,
        Start::Original => graph.laplacian(problem.interior(), 0.0, backend)?,
    };
    let mut adam = Adam::new(&values, 1e-8)?;
    let mut losses = Vec::new();
    if let Some(state) = observer.restore() {
        adam.restore(&state, backend)?;
        restore(&mut values, &state, "matrix", backend)?;
        losses = state.series("losses")?.to_vec();
    }

    let remaining = losses.len()..settings.iterations;
    let matrix = values.shallow_clone();
    let new_loss = || Loss::new(problem, settings, &matrix, backend);
    with_gradients(new_loss, remaining.clone(), |next_gradient| {
        let (mut unread, mut reported) = (Vec::new(), Instant::now());
        for iteration in remaining {
            if losses.last().is_some_and(|loss| !loss.is_finite()) {
                break;
            }
            let Evaluation { terms, gradient } = next_gradient(iteration)?;
            adam.step(&mut values, &gradient, settings.learning_rate, iteration)?;
            unread.push(terms);

            let done = iteration + 1;
            if done == settings.iterations
                || observer.cancelled()
                || reported.elapsed() > REPORT_INTERVAL
            {
                losses.extend(read_losses(std::mem::take(&mut unread))?);
                let state =
                    adam.snapshot()?.with("matrix", to_host(&values)?).with("losses", &*losses);
                let progress = Progress::of(done, settings.iterations, "loss", losses[iteration]);
                observer.advanced(progress, state)?;
                stop_if_cancelled(observer)?;
                reported = Instant::now();
            }
        }
        Ok(())
    })?;

    let mut weights = rounding::as_in_paper(graph, &to_host(&values)?);
    if !losses.iter().chain(&weights).all(|value| value.is_finite()) {
        return Ok(Trained::diverged(losses));
    }
    let mut verdict = Verdict::Feasible;
    match settings.rounding {
        Rounding::Project => weights = rounding::projected(problem, &weights)?,
        Rounding::Paper if problem.violation(&weights) < settings.tolerance => {}
        Rounding::Paper => verdict = Verdict::OffBudget,
    }
    Trained::of(graph.with_weights(weights)?.into(), losses, verdict, Termination::Finished)
}

/// Each iteration's loss, from its terms on the device.
fn read_losses(iterations: Vec<Vec<Tensor>>) -> Result<Vec<f64>> {
    let count = iterations.len();
    let terms: Vec<Tensor> = iterations.into_iter().flatten().collect();
    let terms = to_host(&tch::no_grad(|| Tensor::f_stack(&terms, 0))?)?;
    Ok(terms.chunks(terms.len() / count).map(|terms| terms.iter().sum()).collect())
}
