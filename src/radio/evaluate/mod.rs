//! The evaluation of weights: their error, and how they do on a record, after a death and beside
//! the baselines. `rounds` only steps; everything that turns steps into a value is here.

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

#[cfg(test)]
mod tracker_tests;

pub(crate) use evaluator::{Care, Evaluator};
pub(crate) use horizon::Horizon;
