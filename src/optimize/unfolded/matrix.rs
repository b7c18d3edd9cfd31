//! Algorithm 1 of the paper: Adam on an n×n matrix, then a round function.

use std::time::{Duration, Instant};

use anyhow::Result;
use tch::Tensor;

use super::adam::{Adam, restore};
use super::loss::{Loss, LossGradient};
use super::tandem::with_gradients;
use super::{Rounding, Start, Trained, Training, Verdict};
use crate::backend::{Backend, to_host};
use crate::observer::{Observer, Progress, stop_if_cancelled};
use crate::optimize::Termination;
use crate::problem::{Problem, rounding};

/// Reading the losses waits for the device, so it is done only this often.
const REPORT_INTERVAL: Duration = Duration::from_millis(200);

/// The loss of every iteration so far, and the penalties' part of it.
#[derive(Default)]
struct History {
    losses: Vec<f64>,
    penalties: Vec<f64>,
}

impl History {
    /// Reads the terms of these `iterations` from the device, in one copy.
    fn extend(&mut self, iterations: Vec<LossGradient>) -> Result<()> {
        let Some(first) = iterations.first() else { return Ok(()) };
        let (penalties, errors) = (first.penalties.len(), first.errors.len());
        let terms =
            Vec::from_iter(iterations.iter().flat_map(|it| it.penalties.iter().chain(&it.errors)));
        let terms = to_host(&tch::no_grad(|| Tensor::f_stack(&terms, 0))?)?;
        for terms in terms.chunks(penalties + errors) {
            self.losses.push(terms.iter().sum());
            self.penalties.push(terms[..penalties].iter().sum());
        }
        Ok(())
    }
}

pub(super) fn train(
    problem: &Problem,
    settings: &Training,
    backend: Backend,
    observer: &mut dyn Observer,
) -> Result<Trained> {
    let mut values = first_matrix(problem, settings, backend)?;
    let mut adam = Adam::new(&values, 1e-8)?;
    let mut history = History::default();
    if let Some(state) = observer.restore() {
        adam.restore(&state, backend)?;
        restore(&mut values, &state, "matrix", backend)?;
        history.losses = state.series("losses")?.to_vec();
        // Earlier releases did not keep the penalties apart.
        history.penalties = state.series("penalties").unwrap_or_default().to_vec();
        history.penalties.resize(history.losses.len(), f64::NAN);
    }

    let remaining = history.losses.len()..settings.iterations;
    let matrix = values.shallow_clone();
    let new_loss = || Loss::new(problem, settings, &matrix, backend);
    with_gradients(new_loss, remaining.clone(), |next_gradient| {
        let mut unread = Vec::new();
        let mut reported = Instant::now();
        for iteration in remaining {
            if history.losses.last().is_some_and(|loss| !loss.is_finite()) {
                break;
            }
            let mut loss = next_gradient(iteration)?;
            adam.step(
                &mut values,
                &std::mem::take(&mut loss.gradient),
                settings.learning_rate,
                iteration,
            )?;
            unread.push(loss);

            let done = iteration + 1;
            if done == settings.iterations
                || observer.cancelled()
                || reported.elapsed() > REPORT_INTERVAL
            {
                history.extend(std::mem::take(&mut unread))?;
                let state = adam.snapshot()?.with("matrix", to_host(&values)?);
                let state =
                    state.with("losses", &*history.losses).with("penalties", &*history.penalties);
                observer.advanced(
                    Progress::of(done, settings.iterations, "loss", history.losses[iteration]),
                    state,
                )?;
                stop_if_cancelled(observer)?;
                reported = Instant::now();
            }
        }
        Ok(())
    })?;

    let trained = rounded(problem, settings, &to_host(&values)?, history.losses)?;
    history.penalties.truncate(trained.losses.len());
    Ok(Trained { penalties: history.penalties, ..trained })
}

/// `[n, n]`, or `[P, n, n]` for pieces.
fn first_matrix(problem: &Problem, settings: &Training, backend: Backend) -> Result<Tensor> {
    let (graph, pieces) = (problem.graph(), problem.pieces());
    let nodes = graph.node_count();
    let entries = match settings.start {
        Start::Zero => vec![0.0; nodes * nodes],
        Start::Original => graph.directed_laplacian_entries(&problem.feasible_row()),
    };
    let matrices =
        backend.vector(&entries.repeat(pieces))?.f_view([-1, nodes as i64, nodes as i64])?;
    Ok(matrices.f_squeeze_dim(0)?)
}

/// The round function: weights from the trained `entries`, piece by piece.
fn rounded(
    problem: &Problem,
    settings: &Training,
    entries: &[f64],
    losses: Vec<f64>,
) -> Result<Trained> {
    if !losses.iter().chain(entries).all(|value| value.is_finite()) {
        return Ok(Trained::diverged(losses));
    }
    let (graph, budget) = (problem.graph(), problem.row_budget());
    let row_of = |matrix: &[f64]| {
        let row = match problem.directions() {
            Some(_) => rounding::by_direction(graph, matrix),
            None => rounding::as_in_paper(graph, matrix),
        };
        if settings.rounding == Rounding::Project { budget.projected(&row) } else { Ok(row) }
    };
    let rows = entries.chunks(graph.node_count().pow(2)).map(row_of).collect::<Result<Vec<_>>>()?;
    let weights = problem.weights_of(&rows)?;
    let is_on_budget =
        settings.rounding == Rounding::Project || problem.violation(&weights) < settings.tolerance;
    let verdict = if is_on_budget { Verdict::Feasible } else { Verdict::OffBudget };
    Trained::of(weights, losses, verdict, Termination::Finished)
}
