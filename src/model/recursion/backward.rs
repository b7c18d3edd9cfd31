//! Backpropagation through many rounds in memory that grows as √K: the forward pass keeps the
//! state at the start of each segment, and the backward pass replays one segment at a time.

use std::ops::Range;

use anyhow::Result;
use tch::Tensor;

use super::unrolled::{Recursion, by_row};
use crate::base::observer::{Observer, stop_if_cancelled};
use crate::model::recursion::State;

/// Rounds that need no more bytes than this are held at once, so that nothing is replayed.
const HELD_BYTES: f64 = 3e8;
/// What autograd's graph takes for a round, however small the network is.
const GRAPH_BYTES: f64 = 3e4;

/// The steps in a segment that needs the least memory.
pub(crate) fn segment_length(steps: usize) -> usize {
    steps.isqrt().max(1)
}

/// The forward pass: each segment of `length` with the state at its start. `advance` takes a state
/// through some steps, and is not asked for the last segment.
pub(super) fn checkpoints<S>(
    start: S,
    steps: usize,
    length: usize,
    observer: &dyn Observer,
    advance: impl Fn(Range<usize>, &S) -> Result<S>,
) -> Result<Vec<(Range<usize>, S)>> {
    let mut segments = vec![(0..steps.min(length), start)];
    for first in (length..steps).step_by(length) {
        stop_if_cancelled(observer)?;
        let (before, start) = &segments[segments.len() - 1];
        let end = advance(before.clone(), start)?;
        segments.push((first..steps.min(first + length), end));
    }
    Ok(segments)
}

/// The rounds in one segment.
pub(crate) fn length(recursion: &dyn Recursion, rounds: usize) -> usize {
    let affordable = HELD_BYTES / (recursion.bytes_per_round() + GRAPH_BYTES);
    segment_length(rounds).max(affordable as usize)
}

/// The state after `rounds`. `rows` has one row for all rounds, or one for each.
fn advance(
    recursion: &dyn Recursion,
    rows: &Tensor,
    rounds: Range<usize>,
    start: &State,
) -> Result<State> {
    let used = match rows.size2()?.0 {
        1 => rows.shallow_clone(),
        _ => rows.f_narrow(0, rounds.start as i64, rounds.len() as i64)?,
    };
    let coefficients = by_row(&recursion.coefficients(&used)?)?;
    let mut state = start.shared();
    for (round, coefficients) in rounds.zip(coefficients.iter().cycle()) {
        state = recursion.step(coefficients, round, &state)?;
    }
    Ok(state)
}

/// The error after `rounds`, without a gradient.
pub(crate) fn error(
    recursion: &dyn Recursion,
    rows: &Tensor,
    rounds: usize,
    observer: &dyn Observer,
) -> Result<Tensor> {
    let length = length(recursion, rounds);
    let mut state = recursion.start(None)?;
    for first in (0..rounds).step_by(length) {
        stop_if_cancelled(observer)?;
        state = advance(recursion, rows, first..rounds.min(first + length), &state)?;
    }
    recursion.error(&state)
}

/// The error after `rounds` in segments of `length`, and its gradient in `rows`.
pub(crate) fn error_and_gradient(
    recursion: &dyn Recursion,
    rows: &Tensor,
    rounds: usize,
    length: usize,
    observer: &dyn Observer,
) -> Result<(Tensor, Tensor)> {
    let constant = rows.f_detach()?;
    let forward = |segment, start: &State| advance(recursion, &constant, segment, start);
    let mut segments = checkpoints(recursion.start(None)?, rounds, length, observer, forward)?;

    let leaf = rows.f_detach()?.f_set_requires_grad(true)?;
    let mut error = constant.f_new_zeros([0; 0], (constant.f_kind()?, constant.device()))?;
    let mut gradient = constant.f_zeros_like()?;
    // The gradient in the state at the end of the segment; empty for the last one.
    let mut adjoints: Vec<Tensor> = Vec::new();
    while let Some((segment, mut start)) = segments.pop() {
        stop_if_cancelled(observer)?;
        let mut inputs = vec![leaf.shallow_clone()];
        let mut roots = Vec::new();
        if segment.start > 0 {
            for tensor in &mut start.tensors {
                *tensor = tensor.f_detach()?.f_set_requires_grad(true)?;
                inputs.push(tensor.shallow_clone());
                // Autograd refuses an input that no root depends on.
                roots.push(tensor.f_sum(None)?.f_mul_scalar(0.0)?);
            }
        }
        let end = advance(recursion, &leaf, segment, &start)?;
        if adjoints.is_empty() {
            let last = recursion.error(&end)?;
            error = last.f_detach()?;
            roots.push(last);
        }
        for (tensor, adjoint) in end.tensors.iter().zip(&adjoints) {
            if tensor.requires_grad() {
                roots.push(tensor.f_mul(adjoint)?.f_sum(None)?);
            }
        }
        adjoints = Tensor::f_run_backward(&roots, &inputs, false, false)?;
        gradient = gradient.f_add_(&adjoints.remove(0))?;
    }
    Ok((error, gradient))
}
