//! Any protocol through its rounds: on sampled paths, or by exact second moments.

pub(crate) mod backward;
pub(crate) mod deaths;
mod exact_way;
#[cfg(test)]
mod field_tests;
pub(crate) mod judge;
mod lag;
pub(crate) mod long_run;
pub(crate) mod moments;
pub(crate) mod paths;
pub(crate) mod recorded;
pub(crate) mod recovery;
pub(crate) mod recursion;
mod scenes;
#[cfg(test)]
mod tests;
mod verdicts;
pub(crate) mod wiring;

pub(crate) use exact_way::{EXACT_LIMIT, ExactWay};
