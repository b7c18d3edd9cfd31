//! The free variables that an optimizer moves, and the weights on the budget that they stand for.
//!
//! Weights ≥ 0 are the variables' squares, scaled onto the budget. Signed weights are the start,
//! plus the part of the variables that keeps the budget.

use anyhow::Result;
use tch::Tensor;

use super::balance::{self, Balance};
use crate::base::backend::Backend;
use crate::design::problem::Problem;

pub(super) struct Variables<'a> {
    /// The size of a weight.
    unit: f64,
    /// 1 for each place in a row that can carry weight, and else 0.
    mask: Tensor,
    balance: Box<dyn Balance + 'a>,
    /// For signed weights: those of the start.
    origin: Option<Tensor>,
    /// On a GPU: what scaled each piece's weights onto the budget the last time. A balancing there
    /// takes few steps, and so must begin near its end.
    factors: Option<Vec<Tensor>>,
}

impl<'a> Variables<'a> {
    /// `start` has a row for each piece.
    pub(super) fn new(problem: &'a Problem, start: &[Vec<f64>], backend: Backend) -> Result<Self> {
        let budget = problem.row_budget();
        let mask = backend.vector(&budget.masked(&[1.0]))?;
        let origin = problem.is_signed().then(|| backend.matrix(&start.concat(), start.len()));
        let unscaled = || start.iter().map(|_| mask.shallow_clone()).collect();
        Ok(Self {
            unit: problem.mean_weight(),
            balance: balance::of_row(&budget, backend)?,
            origin: origin.transpose()?,
            factors: backend.is_gpu().then(unscaled),
            mask,
        })
    }

    /// The variables for a weight that was `start` and is changed by this `share`.
    pub(super) fn of_weight(&self, start: f64, share: f64) -> f64 {
        match self.origin {
            Some(_) => share * start / self.unit,
            None => (share.exp() * start / self.unit).sqrt(),
        }
    }

    fn by_piece(&self, flat: &Tensor) -> Result<Vec<Tensor>> {
        Ok(flat.f_reshape([-1, self.mask.size1()?])?.f_unbind(0)?)
    }

    /// The part of `change` that keeps the budget, in the unit of the weights.
    fn tangent(&self, change: &Tensor) -> Result<Tensor> {
        let once = self.balance.log_gradient(&self.mask, change)?;
        // A second pass takes up what the conjugate gradients of Problem A have left.
        Ok(self.balance.log_gradient(&self.mask, &once)?.f_mul_scalar(self.unit)?)
    }

    /// `[P, width]`: the weights; `None` if they cannot be brought onto the budget.
    pub(super) fn rows(&mut self, variables: &Tensor) -> Result<Option<Tensor>> {
        let pieces = self.by_piece(variables)?;
        if let Some(origin) = &self.origin {
            let changes = pieces.iter().map(|piece| self.tangent(piece));
            let changes = Tensor::f_stack(&changes.collect::<Result<Vec<_>>>()?, 0)?;
            return Ok(Some(origin.f_add(&changes)?));
        }
        let mut rows = Vec::new();
        for (number, piece) in pieces.iter().enumerate() {
            let squares = piece.f_square()?.f_mul_scalar(self.unit)?;
            let factors = self.factors.as_ref().map_or(&self.mask, |all| &all[number]);
            let Some(row) = self.balance.balanced(&squares.f_mul(factors)?)? else {
                return Ok(None);
            };
            if let Some(all) = &mut self.factors {
                all[number] =
                    row.f_div(&squares)?.f_nan_to_num(1.0, 1.0, 1.0)?.f_mul(&self.mask)?;
            }
            rows.push(row);
        }
        Ok(Some(Tensor::f_stack(&rows, 0)?))
    }

    /// The chain rule through [`rows`](Self::rows), from the gradient `by_weight`.
    pub(super) fn gradient(
        &self,
        variables: &Tensor,
        rows: &Tensor,
        by_weight: &Tensor,
    ) -> Result<Tensor> {
        let of_piece = |(row, slopes): (Tensor, Tensor)| match self.origin {
            Some(_) => self.tangent(&slopes),
            None => self.balance.log_gradient(&row, &slopes),
        };
        let pieces = self.by_piece(rows)?.into_iter().zip(self.by_piece(by_weight)?);
        let flat = Tensor::f_cat(&pieces.map(of_piece).collect::<Result<Vec<_>>>()?, 0)?;
        if self.origin.is_some() {
            return Ok(flat);
        }
        Ok(flat.f_mul_scalar(2.0)?.f_div(variables)?.f_masked_fill(&variables.f_eq(0.0)?, 0.0)?)
    }
}
