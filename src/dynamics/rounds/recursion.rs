//! What the exact moments and the sampled paths have in common.

use anyhow::Result;
use tch::Tensor;

use crate::backend::Backend;
use crate::dynamics::State;
use crate::vector::centred;

/// A way to follow the error through the rounds, which autograd can differentiate.
pub(crate) trait Recursion {
    /// From these readings, or else from independent ones of variance 1.
    fn start(&self, initial: Option<&[f64]>) -> Result<State>;

    /// What a round needs of its row. Each tensor has one slice for each of the `[R, width]` rows.
    fn coefficients(&self, rows: &Tensor) -> Result<Vec<Tensor>>;

    /// The state after `round`, from that round's slices.
    fn step(&self, coefficients: &[Tensor], round: usize, state: &State) -> Result<State>;

    /// The MSE of `state`, a scalar.
    fn error(&self, state: &State) -> Result<Tensor>;

    /// The bytes that autograd holds for one round.
    fn bytes_per_round(&self) -> f64;
}

/// The coefficients of each row, from tensors with a slice for each.
pub(crate) fn by_row(coefficients: &[Tensor]) -> Result<Vec<Vec<Tensor>>> {
    let mut rows: Vec<Vec<Tensor>> = Vec::new();
    for tensor in coefficients {
        let slices = tensor.f_unbind(0)?;
        rows.resize_with(slices.len(), Vec::new);
        rows.iter_mut().zip(slices).for_each(|(row, slice)| row.push(slice));
    }
    Ok(rows)
}

/// E[e eᵀ] for the errors e of the `initial` readings, or I − 11ᵀ/n for random ones.
pub(crate) fn second_moment(
    nodes: i64,
    initial: Option<&[f64]>,
    backend: Backend,
) -> Result<Tensor> {
    match initial {
        Some(values) => {
            let errors = backend.vector(&centred(values))?;
            Ok(errors.f_outer(&errors)?)
        }
        None => Ok(Tensor::f_eye(nodes, backend.options())?.f_sub_scalar(1.0 / nodes as f64)?),
    }
}
