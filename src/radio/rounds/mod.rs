//! Any protocol through its rounds: on sampled paths, or by exact second moments.

mod exact_way;

pub(crate) mod paths;

#[cfg(test)]
mod tests;

pub(crate) use exact_way::{EXACT_LIMIT, ExactWay};
