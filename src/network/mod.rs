//! Weighted graphs and their Laplacians, as dense matrices and as sparse factors.

pub(crate) mod graph;
pub(crate) mod route;
pub(crate) mod sparse;
