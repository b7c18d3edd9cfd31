//! Files that say something of each node: its value, its covariance with the others, or that it leads.

pub(super) mod covariance;
pub(super) mod leaders;
pub(super) mod node_names;
pub(super) mod node_values;
mod rounded;
