//! Backpropagation through many rounds in memory that grows as √K: the forward pass keeps the
//! state at the start of each segment, and the backward pass replays one segment at a time.

use anyhow::Result;
use tch::Tensor;

use super::links::Recursion;
use super::segments::segment_length;
use crate::observer::{Observer, stop_if_cancelled};

/// Rounds that need no more bytes than this are held at once, so that nothing is replayed.
const HELD_BYTES: f64 = 1e8;
/// What autograd's graph takes for a round, however small the network is.
const GRAPH_BYTES: f64 = 1e4;

/// The rounds in one segment.
pub(crate) fn length(recursion: &dyn Recursion, rounds: usize) -> usize {
    let affordable = HELD_BYTES / (recursion.bytes_per_round() + GRAPH_BYTES);
    segment_length(rounds).max(affordable as usize)
}

/// The error after `rounds` in segments of `length`, and its gradient in `weights`.
pub(crate) fn error_and_gradient(
    recursion: &dyn Recursion,
    weights: &Tensor,
    rounds: usize,
    length: usize,
    observer: &dyn Observer,
) -> Result<(f64, Tensor)> {
    let (constant, leaf) = (weights.f_detach()?, weights.f_detach()?.f_set_requires_grad(true)?);
    let mut segments: Vec<_> =
        (0..rounds).step_by(length).map(|first| first..rounds.min(first + length)).collect();
    let mut starts = vec![recursion.start()?];
    for (index, segment) in segments[..segments.len() - 1].iter().enumerate() {
        stop_if_cancelled(observer)?;
        starts.push(recursion.advance(
            &constant,
            segment.clone(),
            starts[index].shallow_clone(),
        )?);
    }

    let (mut error, mut gradient, mut adjoint) = (0.0, constant.f_zeros_like()?, None);
    while let Some((segment, start)) = segments.pop().zip(starts.pop()) {
        stop_if_cancelled(observer)?;
        let start = start.f_set_requires_grad(true)?;
        let end = recursion.advance(&leaf, segment, start.shallow_clone())?;
        let root = match &adjoint {
            Some(adjoint) => end.f_mul(adjoint)?.f_sum(None)?,
            None => recursion.error(&end)?,
        };
        if adjoint.is_none() {
            error = root.f_double_value(&[])?;
        }
        let mut gradients = Tensor::f_run_backward(&[root], &[&leaf, &start], false, false)?;
        adjoint = gradients.pop();
        let _ = gradient.f_add_(&gradients[0])?;
    }
    Ok((error, gradient))
}
