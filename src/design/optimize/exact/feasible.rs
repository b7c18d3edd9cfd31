//! The feasible sets, each in the standard form A x = d, x ≥ 0. The first variables are the
//! weights, and any others are slacks on which the objective does not depend.

use anyhow::Result;

use super::elimination::Elimination;
use crate::base::vector::{dot, largest, smallest, zip_with};
use crate::design::problem::{Budget, Problem};
use crate::network::graph::Graph;
use crate::network::graph::fronts::Fronts;

pub(super) struct FeasibleSet<'a> {
    /// The network on the edges that can carry weight.
    graph: &'a Graph,
    budget: &'a Budget,
    shape: Shape,
    /// Under a budget, x = w + r for this r. It is 0 unless the weights may be negative.
    offset: f64,
    /// Where the constraints are on the nodes, the pattern in which they are eliminated.
    fronts: Option<&'a Fronts>,
}

#[derive(Clone, Copy)]
enum Shape {
    /// Problem A: x = w, and the degrees are fixed.
    Degrees,
    /// Problem B: x = w, and their sum is fixed.
    DegreeSum,
    /// W ≥ 0: x = (w, the diagonal of W), and each row sums to 1.
    Mixing,
    /// Signed weights, in a box |w| ≤ r that is known to hold the optimum: x = (r + w, r − w).
    Box(f64),
}

/// A D Aᵀ for a diagonal D, ready to solve with.
pub(super) enum NormalMatrix<'a> {
    Diagonal(Vec<f64>),
    Signless(Elimination<'a>),
}

impl NormalMatrix<'_> {
    pub(super) fn solve(&self, values: Vec<f64>) -> Vec<f64> {
        match self {
            Self::Diagonal(diagonal) => zip_with(&values, diagonal, |value, entry| value / entry),
            Self::Signless(elimination) => elimination.solve(values),
        }
    }
}

impl<'a> FeasibleSet<'a> {
    pub(super) fn new(problem: &'a Problem, graph: &'a Graph) -> Result<Self> {
        let (budget, model) = (problem.budget(), problem.model());
        let shape = match budget {
            Budget::Degrees(_) => Shape::Degrees,
            Budget::DegreeSum(_) => Shape::DegreeSum,
            Budget::Free => anyhow::bail!("no optimum can be proven without a budget"),
            Budget::Mixing => Shape::Mixing,
            // Each |w − 1/n| is at most the rate. That is below 1 at the optimum of the rate and the
            // steady deviation. For the MSE, rate^{2K} ≤ Σf ≤ n(1 + α²K), as at any W that converges.
            Budget::Signed => {
                let most = graph.node_count() as f64 * (1.0 + model.drift());
                Shape::Box(0.5 + most.powf(0.5 / model.time()))
            }
        };
        let fronts =
            matches!(shape, Shape::Degrees | Shape::Mixing).then(|| graph.fronts()).transpose()?;
        let offset = match shape {
            Shape::Box(radius) => radius,
            _ if problem.is_signed() => most_negative_weight(problem),
            _ => 0.0,
        };
        Ok(Self { graph, budget, shape, offset, fronts })
    }

    /// Weights strictly inside the set.
    pub(super) fn start(&self, problem: &Problem) -> Vec<f64> {
        match self.shape {
            Shape::DegreeSum => vec![problem.mean_weight(); self.graph.edge_count()],
            _ => self.graph.weights().to_vec(),
        }
    }

    pub(super) fn variables(&self, weights: &[f64]) -> Vec<f64> {
        let own = weights.iter().copied();
        match self.shape {
            Shape::Degrees | Shape::DegreeSum => own.map(|w| w + self.offset).collect(),
            Shape::Mixing => {
                own.chain(self.graph.node_sums(weights).iter().map(|degree| 1.0 - degree)).collect()
            }
            Shape::Box(radius) => {
                own.clone().map(|w| radius + w).chain(own.map(|w| radius - w)).collect()
            }
        }
    }

    pub(super) fn weights(&self, variables: &[f64]) -> Vec<f64> {
        self.on_edges(variables).iter().map(|variable| variable - self.offset).collect()
    }

    /// The part of a vector over the variables that belongs to the weights.
    pub(super) fn on_edges<'v>(&self, values: &'v [f64]) -> &'v [f64] {
        &values[..self.graph.edge_count()]
    }

    /// A vector over the edges, with zeros for the slacks.
    pub(super) fn padded(&self, values: &[f64]) -> Vec<f64> {
        let slacks = match self.shape {
            Shape::Degrees | Shape::DegreeSum => 0,
            Shape::Mixing => self.graph.node_count(),
            Shape::Box(_) => values.len(),
        };
        [values, &vec![0.0; slacks]].concat()
    }

    /// A x
    pub(super) fn sums(&self, variables: &[f64]) -> Vec<f64> {
        let (own, slacks) = variables.split_at(self.graph.edge_count());
        match self.shape {
            Shape::Degrees | Shape::DegreeSum => self.budget.sums(self.graph, own),
            Shape::Mixing => zip_with(&self.graph.node_sums(own), slacks, |sum, slack| sum + slack),
            Shape::Box(_) => zip_with(own, slacks, |above, below| above + below),
        }
    }

    /// Aᵀν: what each variable pays under the dual variables ν, the prices of the constraints.
    pub(super) fn charges(&self, prices: &[f64]) -> Vec<f64> {
        match self.shape {
            Shape::Degrees | Shape::DegreeSum => self.budget.charges(self.graph, prices),
            Shape::Mixing => [&self.graph.end_sums(prices), prices].concat(),
            Shape::Box(_) => prices.repeat(2),
        }
    }

    /// The entries of A, as pairs of a constraint and a variable. Each pair adds 1.
    pub(super) fn entries(&self) -> Vec<[i64; 2]> {
        let edges = self.graph.edge_count() as i64;
        let at_ends = (0..)
            .zip(self.graph.ends())
            .flat_map(|(edge, ends)| ends.map(|node| [node.into(), edge]));
        let slacks = (0..self.graph.node_count() as i64).map(|node| [node, edges + node]);
        match self.shape {
            Shape::Degrees => at_ends.collect(),
            Shape::DegreeSum => at_ends.map(|[_, edge]| [0, edge]).collect(),
            Shape::Mixing => at_ends.chain(slacks).collect(),
            Shape::Box(_) => (0..2 * edges).map(|variable| [variable % edges, variable]).collect(),
        }
    }

    pub(super) fn normal_matrix(&self, diagonal: &[f64]) -> NormalMatrix<'a> {
        let (own, slacks) = diagonal.split_at(self.graph.edge_count());
        match (self.fronts, self.shape) {
            (Some(fronts), _) => NormalMatrix::Signless(Elimination::new(fronts, own, slacks)),
            (_, Shape::DegreeSum) => NormalMatrix::Diagonal(vec![4.0 * own.iter().sum::<f64>()]),
            _ => NormalMatrix::Diagonal(self.sums(diagonal)),
        }
    }

    /// Whether `weights` are feasible. A diagonal of W must be safe from rounding below zero.
    pub(super) fn contains(&self, weights: &[f64]) -> bool {
        if self.offset > 0.0 {
            return self.budget.has_its_sums(self.graph, weights);
        }
        let is_safe = || largest(self.graph.node_sums(weights)) <= 1.0 - 1e-14;
        self.budget.is_met(self.graph, weights)
            && (!matches!(self.shape, Shape::Mixing) || is_safe())
    }

    /// Feasible weights with the zeros of `weights`, if there are any and zeros mean something.
    pub(super) fn with_zeros_of(&self, weights: Vec<f64>) -> Option<Vec<f64>> {
        match self.shape {
            _ if self.offset > 0.0 => None,
            Shape::Mixing => Some(weights),
            _ => Some(self.budget.balanced(self.graph, weights))
                .filter(|found| found.1)
                .map(|found| found.0),
        }
    }

    /// The largest ‖w − w′‖₁ within the set.
    pub(super) fn diameter(&self) -> f64 {
        match self.shape {
            Shape::Degrees | Shape::DegreeSum => {
                self.budget.degree_sum() + 2.0 * self.offset * self.graph.edge_count() as f64
            }
            Shape::Mixing => self.graph.node_count() as f64,
            Shape::Box(radius) => 2.0 * radius * self.graph.edge_count() as f64,
        }
    }

    /// Whether the boundary is too far for its barrier to steady the steps along flat directions.
    /// They must then be more accurate, and the barrier must fade later.
    pub(super) fn is_wide(&self) -> bool {
        self.offset > 0.0
    }

    /// The size of the merit's first fall, from its `slope` ∇φ·w. Under a budget, no weights are
    /// worse than none at all; in rounds the slope can have any sign.
    pub(super) fn plausible_fall(&self, slope: f64) -> f64 {
        if matches!(self.shape, Shape::Degrees | Shape::DegreeSum) {
            -slope
        } else {
            slope.abs().max(0.1)
        }
    }

    /// The duality gap: an upper bound on g·(w − w′) over all feasible w′, for the `gradient` g.
    ///
    /// Any prices ν with Aᵀν ≤ g give g·x′ ≥ ν·d. The estimate `prices` is first repaired until that
    /// holds, so the bound is valid however poor the estimate is.
    pub(super) fn duality_gap(
        &self,
        weights: &[f64],
        gradient: &[f64],
        mut prices: Vec<f64>,
    ) -> f64 {
        let graph = self.graph;
        let reduced_costs =
            |prices: &[f64]| zip_with(gradient, &graph.end_sums(prices), |g, charge| g - charge);
        let variables = self.variables(weights);
        let above_floor = self.on_edges(&variables);
        let gap = match self.shape {
            Shape::Box(radius) => {
                weights.iter().zip(gradient).map(|(w, g)| g * w + g.abs() * radius).sum()
            }
            Shape::DegreeSum => {
                let least = smallest(gradient.iter().copied());
                let above: Vec<f64> = gradient.iter().map(|g| g - least).collect();
                dot(above_floor, &above) - least / 2.0 * self.budget.shortfall(graph, weights)[0]
            }
            Shape::Degrees | Shape::Mixing => {
                // Each end moves by half of its least reduced cost, which leaves none negative. The
                // first pass repairs, and the others take up what is left over.
                let is_mixing = matches!(self.shape, Shape::Mixing);
                let ceiling = if is_mixing { 0.0 } else { f64::INFINITY };
                for _ in 0..3 {
                    let mut least = vec![f64::INFINITY; prices.len()];
                    for ((u, v, _), cost) in graph.edges().zip(reduced_costs(&prices)) {
                        (least[u], least[v]) = (least[u].min(cost), least[v].min(cost));
                    }
                    prices = zip_with(&prices, &least, |price, least| {
                        (price + least / 2.0).min(ceiling)
                    });
                }
                let shortfall = match is_mixing {
                    true => self.variables(weights).split_off(weights.len()),
                    false => self.budget.shortfall(graph, weights),
                };
                // g·w − ν·d, summed without cancellation.
                dot(above_floor, &reduced_costs(&prices)) - dot(&prices, &shortfall)
            }
        };
        if gap.is_nan() { f64::INFINITY } else { gap.max(0.0) }
    }
}

/// An r for which the best signed weights on a budget are known to be above −r.
///
/// They are no worse than the problem's interior weights. So none of their modes has a larger error
/// than all modes have together there, which keeps every eigenvalue above some −ℓ. Then
/// L + ℓ(I − 11ᵀ/n) is semidefinite, and its diagonal bounds its other entries.
fn most_negative_weight(problem: &Problem) -> f64 {
    let (graph, model) = (problem.graph(), problem.model());
    let nodes = graph.node_count() as f64;
    let negative_part = Vec::from_iter(problem.interior().iter().map(|weight| weight.min(0.0)));
    let has_negatives = negative_part.iter().any(|&weight| weight < 0.0);
    let at_interior = if has_negatives { graph.eigenvalue_bound(&negative_part) } else { 0.0 };
    let floor = at_interior + (nodes * (1.0 + model.drift())).ln() / (2.0 * model.time());
    let mean_of_two_diagonal_entries = match problem.budget() {
        Budget::Degrees(degrees) => largest(degrees.iter().copied()) + floor,
        budget => (budget.degree_sum() + nodes * floor) / 2.0,
    };
    mean_of_two_diagonal_entries + floor
}
