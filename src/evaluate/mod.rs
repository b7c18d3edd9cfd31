//! The evaluation of weights: their error, and how they do on a record, after a death and beside
//! the baselines. `dynamics` only steps; everything that turns steps into a value is here.

pub(crate) mod baselines;
pub(crate) mod deaths;
mod evaluator;
mod horizon;
mod library;
pub(crate) mod long_run;
pub(crate) mod recovery;
pub(crate) mod replay;
mod scenarios;
#[cfg(test)]
mod tests;

pub(crate) use evaluator::{Care, Curve, Evaluator, resolution_of_values};
