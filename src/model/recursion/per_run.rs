//! Arithmetic for one run, or for a batch of runs that are trained together.
//!
//! The tensors of a batch have a leading dimension R, with an entry for each run. Those of a single
//! run have none, which lets libtorch take its quicker operations for plain matrices.

use anyhow::Result;
use tch::{Reduction, Tensor};

use crate::base::backend::Backend;

/// A number for each run.
pub(crate) enum PerRun {
    Shared(f64),
    /// `[R]`
    Each(Tensor),
}

impl PerRun {
    pub(crate) fn new(values: impl IntoIterator<Item = f64>, backend: Backend) -> Result<Self> {
        let values = Vec::from_iter(values);
        Ok(match values.split_first() {
            Some((&first, rest)) if rest.iter().all(|&value| value == first) => Self::Shared(first),
            _ => Self::Each(backend.vector(&values)?),
        })
    }

    pub(crate) fn to_the(&self, power: f64) -> Result<Self> {
        Ok(match self {
            Self::Shared(value) => Self::Shared(value.powf(power)),
            Self::Each(values) => Self::Each(values.f_pow_tensor_scalar(power)?),
        })
    }

    /// Each run's part of `tensor`, times its number and a common `factor`.
    pub(crate) fn times(&self, factor: f64, tensor: &Tensor) -> Result<Tensor> {
        let values = match self {
            Self::Shared(value) => return Ok(tensor.f_mul_scalar(factor * value)?),
            Self::Each(values) => values,
        };
        let mut shape = vec![1; tensor.dim()];
        shape[0] = -1;
        let scaled =
            if factor == 1.0 { values.shallow_clone() } else { values.f_mul_scalar(factor)? };
        Ok(tensor.f_mul(&scaled.f_view(shape.as_slice())?)?)
    }
}

/// The runs' tensors along a leading dimension, or a single run's as it is.
pub(crate) fn stacked(mut tensors: Vec<Tensor>) -> Result<Tensor> {
    if tensors.len() == 1 { Ok(tensors.remove(0)) } else { Ok(Tensor::f_stack(&tensors, 0)?) }
}

/// For each run, the inner product of two vectors.
pub(crate) fn dot(first: &Tensor, second: &Tensor) -> Result<Tensor> {
    Ok(match first.dim() {
        1 => first.f_dot(second)?,
        _ => first.f_mul(second)?.f_sum_dim_intlist(-1, false, None)?,
    })
}

/// For each run, the product of a matrix and a vector.
pub(crate) fn product(matrix: &Tensor, vector: &Tensor) -> Result<Tensor> {
    match matrix.dim() {
        2 => Ok(matrix.f_mv(vector)?),
        _ => dot(matrix, &vector.f_unsqueeze(-2)?),
    }
}

/// For each run, the squared Frobenius distance between two matrices.
pub(crate) fn squared_distance(first: &Tensor, second: &Tensor) -> Result<Tensor> {
    if first.dim() == 2 {
        return Ok(first.f_mse_loss(second, Reduction::Sum)?);
    }
    let squares = first.f_mse_loss(&second.f_expand_as(first)?, Reduction::None)?;
    Ok(squares.f_sum_dim_intlist([-2, -1].as_slice(), false, None)?)
}
