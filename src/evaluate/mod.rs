//! The evaluation of weights: their error, and how they do on a record, after a death and beside
//! the baselines. `dynamics` only steps; everything that turns steps into a value is here.

pub(crate) mod baselines;
mod curve;
pub(crate) mod deaths;
mod evaluation;
mod evaluator;
mod horizon;
mod library;
pub(crate) mod long_run;
pub(crate) mod recovery;
pub(crate) mod replay;
mod scenarios;
#[cfg(test)]
mod tests;

#[cfg(test)]
mod tracker_tests;
pub(crate) mod variants;

pub(crate) use curve::{Curve, resolution_of_values};
pub(crate) use evaluation::{Absence, Basis, Coverage, Evaluation, Fields, Quantity, Search};
pub(crate) use evaluator::{Care, Evaluator};
pub(crate) use horizon::Horizon;
