//! Any protocol through its rounds: on sampled paths, or by exact second moments.

pub(crate) mod backward;
mod exact_way;
pub(crate) mod moments;
pub(crate) mod paths;
pub(crate) mod recursion;
#[cfg(test)]
mod tests;
pub(crate) mod wiring;

pub(crate) use exact_way::{EXACT_LIMIT, ExactWay};
