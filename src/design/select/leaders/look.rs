//! A look at one set of leaders: for each other node, the cost once it leads too.
//!
//! With M the inverse of the grounded Laplacian, making u a leader lowers tr M by
//! (M²)ᵤᵤ / (Mᵤᵤ + 1/κ). The MSE is a sum of such terms over poles. The least eigenvalue is a root of
//! the secular equation, as for a link.

use std::num::NonZeroUsize;

use anyhow::Result;

use super::LeaderSelection;
use crate::base::backend::{Backend, to_host};
use crate::base::vector::{dot, zip_with};
use crate::design::select::dense::{Dense, error_after, inverse_sum_after, is_better, least_after};
use crate::design::select::goal::Goal;
use crate::model::theory::{Modes, MseFit, Spectrum};
use crate::network::graph::Graph;
use crate::network::route::DENSE_LIMIT;
use crate::network::sparse::grounded::Grounded;
use crate::network::sparse::modes::LowestModes;
use crate::network::sparse::{Cost, Workers};

/// Exact greedy may be predicted to take so long.
const GREEDY_SECONDS: f64 = 10.0;
/// Up to so many nodes, the MSE and the least eigenvalue are found from all modes.
const ALWAYS_DENSE: usize = 150;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Method {
    /// An eigendecomposition, for any goal.
    Modes,
    /// One sparse factor. That is exact for Σ1/λ, and with a shift ranks the nodes for the MSE.
    Inverse,
    /// A sparse factor for each pole of the MSE.
    Poles,
    /// The lowest modes rank the nodes for the least eigenvalue.
    LowestModes,
}

pub(super) struct Look {
    /// For each node. It is infinite for a leader.
    pub after: Vec<f64>,
    /// `None` if `after` only ranks the nodes.
    pub exact: Option<Exact>,
}

#[derive(Clone, Copy)]
pub(super) struct Exact {
    /// The cost as it is.
    pub before: f64,
    /// How far each cost can be off.
    pub error: f64,
}

impl Look {
    /// The best node from `first` on. Of equals, the first is taken.
    pub(super) fn best_from(&self, first: usize) -> Option<usize> {
        let open = (first..self.after.len()).filter(|&node| self.after[node] < f64::INFINITY);
        open.reduce(
            |best, node| if is_better(self.after[node], self.after[best]) { node } else { best },
        )
    }
}

pub(super) struct Looker<'a> {
    pub selection: &'a LeaderSelection,
    pub goal: &'a Goal,
    pub workers: Workers,
    pub method: Method,
    /// The predicted time of a look, with that of a cost where the look gives none.
    pub seconds: f64,
}

impl<'a> Looker<'a> {
    pub(super) fn new(
        selection: &'a LeaderSelection,
        goal: &'a Goal,
        workers: Workers,
    ) -> Result<Self> {
        let nodes = selection.graph.node_count();
        let cost = Cost::of(&selection.graph)?;
        let factor = 0.3 * cost.seconds + 2e-7 * nodes as f64;
        let each_entry = if matches!(goal, Goal::Connectivity) { 1e-7 } else { 2e-8 };
        let dense = Dense::decomposition_seconds(nodes) + each_entry * (nodes * nodes) as f64;
        let is_affordable = |seconds: f64| seconds * selection.count as f64 <= GREEDY_SECONDS;

        let (method, seconds) = match goal {
            Goal::Amse => (Method::Inverse, factor),
            _ if nodes <= ALWAYS_DENSE => (Method::Modes, dense),
            Goal::Mse(_) if is_affordable(2.0 * cost.seconds) => {
                (Method::Poles, 2.0 * cost.seconds)
            }
            _ if is_affordable(dense) => (Method::Modes, dense),
            Goal::Mse(_) => (Method::Inverse, factor + cost.seconds),
            Goal::Connectivity => (Method::LowestModes, 30.0 * factor),
        };
        let (method, seconds) = if dense < seconds && nodes <= DENSE_LIMIT {
            (Method::Modes, dense)
        } else {
            (method, seconds)
        };
        if method != Method::Modes {
            cost.ensure_memory("use a part of the network")?;
        }
        Ok(Self { selection, goal, workers, method, seconds })
    }

    pub(super) fn is_exact(&self) -> bool {
        matches!((self.method, self.goal), (Method::Modes | Method::Poles, _) | (_, Goal::Amse))
    }

    pub(super) fn is_dense(&self) -> bool {
        self.method == Method::Modes
    }

    /// The cost with these `added` leaders, of which there is at least one.
    pub(super) fn cost(&self, added: &[usize]) -> Result<f64> {
        let graph = self.selection.graph_with(added);
        Ok(match self.goal {
            _ if self.is_dense() => {
                self.goal.cost(Spectrum::of(&graph, one_thread())?.eigenvalues())
            }
            Goal::Amse => self.factor(&graph)?.diagonals()[0].iter().sum(),
            Goal::Mse(fit) => fit.error(&graph, graph.weights(), self.workers)?,
            Goal::Connectivity => {
                -LowestModes::random(graph.node_count())
                    .refined(&self.factor(&graph)?, 1e-10)?
                    .values[0]
            }
        })
    }

    /// The look beside these `added` leaders.
    pub(super) fn at(&self, added: &[usize]) -> Result<Look> {
        let graph = self.selection.graph_with(added);
        let mut look = match (self.method, self.goal) {
            (Method::Modes, _) => self.by_modes(&graph)?,
            (Method::Poles, Goal::Mse(fit)) => self.by_poles(&graph, fit)?,
            (Method::LowestModes, _) => self.by_lowest_modes(&graph)?,
            (Method::Inverse | Method::Poles, _) => self.by_inverse(&graph)?,
        };
        for (node, _) in graph.ground().into_iter().flat_map(|ground| ground.leaders()) {
            look.after[node] = f64::INFINITY;
        }
        Ok(look)
    }

    fn factor<'g>(&self, graph: &'g Graph) -> Result<Grounded<'g>> {
        Grounded::shifted(graph, graph.weights(), self.goal.shift(), self.workers)
    }

    /// The new leaders' gain as a finite number, which for those that hold dwarfs all weights.
    fn finite_gain(&self, graph: &Graph) -> f64 {
        self.selection.gain.min(1e30 * graph.eigenvalue_bound(graph.weights()))
    }

    /// κv² for each mode v with these `entries` at a node. Without leaders the constant mode comes first.
    fn squares(graph: &Graph, gain: f64, entries: &[f64]) -> Vec<f64> {
        let constant = graph.has_free_average().then(|| gain / graph.node_count() as f64);
        constant.into_iter().chain(entries.iter().map(|entry| gain * entry * entry)).collect()
    }

    /// The eigenvalues that go with those squares.
    fn with_constant_mode(graph: &Graph, eigenvalues: &[f64]) -> Vec<f64> {
        graph
            .has_free_average()
            .then_some(0.0)
            .into_iter()
            .chain(eigenvalues.iter().copied())
            .collect()
    }

    fn by_modes(&self, graph: &Graph) -> Result<Look> {
        let modes = Modes::of(graph, one_thread())?;
        let counted = modes.spectrum().eigenvalues();
        let values = Self::with_constant_mode(graph, counted);
        let (vectors, gain) = (to_host(modes.vectors())?, self.finite_gain(graph));
        let each = |cost_after: &dyn Fn(&[f64]) -> f64| {
            Vec::from_iter(
                vectors
                    .chunks(counted.len())
                    .map(|entries| cost_after(&Self::squares(graph, gain, entries))),
            )
        };
        let (after, error) = match self.goal {
            Goal::Amse => (each(&inverse_sum_after(&values)), 0.0),
            Goal::Mse(fit) => (each(&error_after(fit, &values)), 4.0 * fit.value.error),
            Goal::Connectivity => {
                (each(&|squares| -least_after(&values, squares, 1.0, values[0])), 0.0)
            }
        };
        Ok(Look { after, exact: Some(Exact { before: self.goal.cost(&values), error }) })
    }

    fn by_inverse(&self, graph: &Graph) -> Result<Look> {
        let (nodes, shift) = (graph.node_count() as f64, self.goal.shift());
        let resistance = self.selection.gain.recip();
        let [diagonal, squares] = self.factor(graph)?.diagonals();
        let trace: f64 = diagonal.iter().sum();
        if graph.has_free_average() && shift == 0.0 {
            // The first leader adds its resistances to all nodes.
            let after = diagonal.iter().map(|entry| trace + nodes * (entry + resistance)).collect();
            return Ok(Look { after, exact: Some(Exact { before: f64::INFINITY, error: 0.0 }) });
        }
        // What the constant mode adds to a diagonal entry of M, and to one of M².
        let constant = if graph.has_free_average() {
            [1, 2].map(|power| shift.powi(-power) / nodes)
        } else {
            [0.0; 2]
        };
        let after = zip_with(&diagonal, &squares, |entry, square| {
            trace - (square + constant[1]) / (entry + constant[0] + resistance)
        });
        Ok(Look {
            after,
            exact: self.is_exact().then_some(Exact { before: trace, error: 1e-12 * trace }),
        })
    }

    fn by_poles(&self, graph: &Graph, fit: &MseFit) -> Result<Look> {
        /// The falls come from a difference, and are right to this share of the largest error of a mode.
        const ACCURACY: f64 = 1e-7;
        let of_constant_mode = f64::from(graph.has_free_average()) * fit.model.mode_error(0.0);
        let before = fit.error(graph, graph.weights(), self.workers)? + of_constant_mode;
        let falls =
            fit.poles.falls_by_grounding(graph, &fit.value, self.selection.gain, self.workers)?;
        let error =
            ACCURACY * fit.model.mode_error(0.0) + graph.node_count() as f64 * fit.value.error;
        Ok(Look {
            after: falls.iter().map(|fall| before - fall).collect(),
            exact: Some(Exact { before, error }),
        })
    }

    /// The other modes enter the secular equation as a constant, which the diagonal of M gives.
    fn by_lowest_modes(&self, graph: &Graph) -> Result<Look> {
        let (factor, gain) = (self.factor(graph)?, self.finite_gain(graph));
        let modes = LowestModes::random(graph.node_count()).refined(&factor, 1e-5)?;
        let values = Self::with_constant_mode(graph, &modes.values);
        let inverses = modes.values.map(f64::recip);
        let [diagonal, _] = factor.diagonals();
        let cost_after = |(entries, whole): (&[f64; _], f64)| {
            let of_others = (whole - dot(&entries.map(|entry| entry * entry), &inverses)).max(0.0);
            -least_after(
                &values,
                &Self::squares(graph, gain, entries),
                1.0 + gain * of_others,
                values[0],
            )
        };
        Ok(Look {
            after: modes.vectors.iter().zip(diagonal).map(cost_after).collect(),
            exact: None,
        })
    }
}

/// So that the last digits, and with them the choice, do not depend on the number of threads.
pub(super) fn one_thread() -> Backend {
    Backend::cpu().with_threads(NonZeroUsize::MIN)
}
