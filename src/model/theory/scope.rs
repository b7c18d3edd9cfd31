//! What an analysis is for, and how it may be made.

use anyhow::Result;

use super::Model;
use crate::base::backend::Backend;
use crate::network::graph::Graph;
use crate::network::route::{Router, Way};
use crate::network::sparse::Algebra;

#[derive(Clone, Copy)]
pub(crate) struct Scope {
    /// The analysis holds up to twice its time.
    pub model: Model,
    /// Where sparse factors cannot give the figures, another way stands in.
    pub way: Way,
    /// Whether the time of the least MSE is wanted even where it takes further factors.
    pub is_thorough: bool,
    /// One seed gives all weightings the same probes, which makes their differences far more
    /// precise than their values.
    pub seed: u64,
    /// Whether Σ1/λ or λ₂ is what counts, so that a large network is factored for them at any cost.
    pub needs_eigenvalues: bool,
    /// A formula that is predicted to take longer gives way to sampled paths.
    pub most_seconds: f64,
    pub backend: Backend,
}

impl Scope {
    /// For a caller that has no job to say what it wants.
    pub(crate) fn usual(graph: &Graph, model: Model, backend: Backend) -> Result<Self> {
        let way = Router { graph, algebra: Algebra::Auto, backend }.analysis(None, None)?.way;
        Ok(Self {
            model,
            way,
            is_thorough: false,
            seed: 1,
            needs_eigenvalues: false,
            most_seconds: f64::INFINITY,
            backend,
        })
    }
}
