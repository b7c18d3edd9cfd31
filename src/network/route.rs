//! The one choice among dense matrices, sparse factors and estimates. docs/large-networks.md
//! explains the three. A run records its route, and so repeats in the same way on another machine.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::base::backend::Backend;
use crate::network::graph::Graph;
use crate::network::sparse::{Algebra, Cost};

/// The most nodes for which n×n matrices are decomposed.
pub(crate) const DENSE_LIMIT: usize = 6000;
/// Up to this many nodes, a dense solve takes less time than fitting the poles does.
const ALWAYS_DENSE: usize = 150;
/// Up to this many nodes, a dense analysis is quick, and a GPU is not assumed to help.
const QUICK_DENSE: usize = 1000;
/// The factorizations, or products with the Hessian, in a usual solve to a gap of 1e-5.
const USUAL_PRODUCTS: f64 = 70.0;

/// How functions of the Laplacian are computed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Way {
    Dense,
    Sparse,
    /// From random probes. It proves nothing.
    Estimated,
}

/// The ways of one run, as result.json records them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Route {
    /// `None` if the run proves nothing.
    pub solver: Option<Way>,
    pub analysis: Way,
    pub reason: String,
}

/// A way, and why it was taken.
#[derive(Clone, Copy)]
pub(crate) struct Choice {
    pub way: Way,
    pub reason: &'static str,
}

/// What the choices depend on.
#[derive(Clone, Copy)]
pub(crate) struct Router<'a> {
    pub graph: &'a Graph,
    /// The user's demand.
    pub algebra: Algebra,
    pub backend: Backend,
}

const DEMANDED: &str = "exact.algebra says so";
const RECORDED: &str = "the config records it";
const TOO_LARGE: &str = "the network is too large for dense matrices";

fn choice(way: Way, reason: &'static str) -> Result<Choice> {
    Ok(Choice { way, reason })
}

impl Router<'_> {
    fn fits_dense(self) -> bool {
        self.graph.node_count() <= DENSE_LIMIT
    }

    /// The predicted time of one product with the Hessian, with its share of the decompositions.
    fn dense_seconds(self) -> f64 {
        let nodes = self.graph.node_count();
        let speed = if nodes > QUICK_DENSE && self.backend.is_gpu() {
            self.backend.double_speed()
        } else {
            1.0
        };
        5e-11 * (nodes as f64).powi(3) / speed
    }

    fn cost(self) -> Result<Cost> {
        Cost::of(self.graph)
    }

    /// The solver's way. `may_factor` says whether sparse factors serve its objective.
    pub(crate) fn solver(self, may_factor: bool, recorded: Option<Way>) -> Result<Choice> {
        match (self.algebra, recorded) {
            (Algebra::Dense, _) => choice(Way::Dense, DEMANDED),
            (Algebra::Sparse, _) => choice(Way::Sparse, DEMANDED),
            _ if !may_factor => choice(Way::Dense, "this problem needs the eigenvalues"),
            _ if !self.fits_dense() => choice(Way::Sparse, TOO_LARGE),
            (_, Some(way @ (Way::Dense | Way::Sparse))) => choice(way, RECORDED),
            _ if self.graph.node_count() <= ALWAYS_DENSE => {
                choice(Way::Dense, "the network is small")
            }
            _ if self.cost()?.seconds < self.dense_seconds() => {
                choice(Way::Sparse, "its factor is predicted to be quicker")
            }
            _ => choice(Way::Dense, "the factor fills too much"),
        }
    }

    /// Whether the solver can give a proof in a time that is in proportion to the network.
    pub(crate) fn has_proof_in_reach(self, may_factor: bool) -> Result<bool> {
        Ok(match self.algebra {
            _ if self.fits_dense() => true,
            _ if !may_factor => false,
            Algebra::Auto => self.cost()?.is_affordable(),
            demanded => demanded == Algebra::Sparse,
        })
    }

    /// The predicted time of a solve to this `gap`. It is good to a factor of a few.
    pub(crate) fn solver_seconds(self, way: Way, gap: f64) -> Result<f64> {
        let one = match way {
            Way::Sparse => self.cost()?.seconds / self.backend.cpu_speed(),
            _ => self.dense_seconds() / self.backend.cpu_speed(),
        };
        Ok(one * USUAL_PRODUCTS * (gap.log10() / 5.0).powi(2))
    }

    /// The way of the values that describe a weighting, beside that of the run's `solver`.
    pub(crate) fn analysis(self, solver: Option<Way>, recorded: Option<Way>) -> Result<Choice> {
        let is_quick =
            |cost: Cost| 10.0 * cost.seconds < 5e-11 * (self.graph.node_count() as f64).powi(3);
        match (self.algebra, recorded, self.fits_dense()) {
            (Algebra::Sparse, ..) => choice(Way::Sparse, DEMANDED),
            (Algebra::Dense, _, true) => choice(Way::Dense, DEMANDED),
            (Algebra::Dense, _, false) => choice(Way::Estimated, TOO_LARGE),
            (_, Some(Way::Sparse), _) => choice(Way::Sparse, RECORDED),
            (_, Some(Way::Dense), true) => choice(Way::Dense, RECORDED),
            // A factor that is good enough for the proof is good enough for the figures.
            (.., false) if solver.is_some() => choice(Way::Sparse, TOO_LARGE),
            (_, Some(Way::Estimated), false) => choice(Way::Estimated, RECORDED),
            (.., false) if self.cost()?.is_affordable() => choice(Way::Sparse, TOO_LARGE),
            (.., false) => choice(Way::Estimated, "the network is large, and its factor fills"),
            _ if self.graph.node_count() > QUICK_DENSE && is_quick(self.cost()?) => {
                choice(Way::Sparse, "its factor is predicted to be quicker")
            }
            _ => choice(Way::Dense, "its eigenvalues are quick to find"),
        }
    }
}

/// Whether the least rate is found sooner as a semidefinite program, whose steps cost m³. For a hard
/// problem, the smooth solver needs very many steps.
pub(crate) fn suits_semidefinite(graph: &Graph, is_hard: bool) -> bool {
    let (nodes, edges) = (graph.node_count(), graph.edge_count());
    let most_edges = if is_hard { 6000 } else { (4 * nodes).clamp(400, 2500) };
    edges <= most_edges && nodes <= 2000
}

/// The predicted time of that program.
pub(crate) fn semidefinite_seconds(graph: &Graph, backend: Backend) -> f64 {
    let cube = |count: usize| (count as f64).powi(3);
    (1.5e-10 * cube(graph.edge_count()) + 2e-8 * cube(graph.node_count())) / backend.cpu_speed()
}

impl Route {
    pub(crate) fn new(solver: Option<Choice>, analysis: Choice) -> Self {
        let mut reason = format!("analysis: {}", analysis.reason);
        if let Some(solver) = solver {
            reason = format!("solver: {}; {reason}", solver.reason);
        }
        Self { solver: solver.map(|choice| choice.way), analysis: analysis.way, reason }
    }
}
