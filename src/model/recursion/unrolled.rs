//! What the exact moments and the sampled paths have in common.

use anyhow::Result;
use tch::Tensor;

use crate::base::backend::Backend;
use crate::base::vector::centred;
use crate::model::recursion::State;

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

/// E[e eᵀ] for the errors e of the `initial` readings or of random ones, against the average of the
/// nodes that are `counted`. For random readings and all nodes, that is I − 11ᵀ/n.
pub(crate) fn second_moment(
    nodes: i64,
    initial: Option<&[f64]>,
    counted: Option<&Tensor>,
    backend: Backend,
) -> Result<Tensor> {
    let shares = counted.map(|marks| marks.f_div(&marks.f_sum(None)?)).transpose()?;
    if let Some(values) = initial {
        let mut errors = backend.matrix(&centred(values), values.len())?;
        if let Some(shares) = shares {
            errors = errors.f_sub(&errors.f_mul(&shares)?.f_sum(None)?)?;
        }
        return Ok(errors.f_mul(&errors.f_tr()?)?);
    }
    let identity = Tensor::f_eye(nodes, backend.options())?;
    let Some(shares) = shares else { return Ok(identity.f_sub_scalar(1.0 / nodes as f64)?) };
    Ok(identity.f_sub(&shares)?.f_sub(&shares.f_tr()?)?.f_add(&shares.f_max()?)?)
}

/// The sum of a moment's first n diagonal entries, over the nodes that are `counted`.
pub(crate) fn trace(moment: &Tensor, nodes: i64, counted: Option<&Tensor>) -> Result<Tensor> {
    let diagonal = moment.f_diagonal(0, 0, 1)?.f_narrow(0, 0, nodes)?;
    match counted {
        Some(marks) => Ok(diagonal.f_mul(&marks.f_view([-1])?)?.f_sum(None)?),
        None => Ok(diagonal.f_sum(None)?),
    }
}
