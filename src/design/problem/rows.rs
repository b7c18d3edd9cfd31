//! The budget on one piece's *row* of weights, which has one for each edge or for each direction.

use anyhow::Result;

use super::{Budget, Problem, rounding};
use crate::base::vector::{add_scaled, norm, zip_with};
use crate::network::graph::Graph;
use crate::network::graph::directed::in_row_order;

/// What a row may be, in continuous time.
pub(crate) struct RowBudget<'a> {
    pub problem: &'a Problem,
    /// For each place in a row: whether it can carry weight.
    pub is_free: Vec<bool>,
    pub sums: Sums,
}

pub(crate) enum Sums {
    /// There is no budget.
    None,
    /// Each place belongs to one group, and each group has its own sum.
    Separate { groups: Vec<usize>, targets: Vec<f64> },
    /// Problem A with symmetric weights, where each counts for both its ends.
    Coupled,
}

impl Problem {
    pub(crate) fn row_budget(&self) -> RowBudget<'_> {
        let (graph, directions) = (&self.graph, self.directions());
        let is_free: Vec<bool> = match directions {
            Some(directions) => in_row_order(directions).collect(),
            None => self.interior.iter().map(|&weight| weight > 0.0 || self.is_signed()).collect(),
        };
        let all_in_one =
            |sum: f64| Sums::Separate { groups: vec![0; is_free.len()], targets: vec![sum] };
        let sums = match (&self.budget, directions) {
            (Budget::Degrees(degrees), Some(_)) => Sums::Separate {
                groups: graph.arcs().map(|(_, receiver)| receiver).collect(),
                targets: degrees.clone(),
            },
            (Budget::Degrees(_), None) => Sums::Coupled,
            (Budget::DegreeSum(sum), Some(_)) => all_in_one(*sum),
            (Budget::DegreeSum(sum), None) => all_in_one(sum / 2.0),
            _ => Sums::None,
        };
        RowBudget { problem: self, is_free, sums }
    }
}

impl RowBudget<'_> {
    fn graph(&self) -> &Graph {
        &self.problem.graph
    }

    /// `row`, with 0 wherever no weight can be.
    pub(crate) fn masked(&self, row: &[f64]) -> Vec<f64> {
        row.iter()
            .cycle()
            .zip(&self.is_free)
            .map(|(&it, &is_free)| if is_free { it } else { 0.0 })
            .collect()
    }

    /// A row ≥ 0, scaled onto the budget; `None` if that fails.
    pub(crate) fn scaled(&self, row: Vec<f64>) -> Option<Vec<f64>> {
        match &self.sums {
            Sums::None => Some(row),
            Sums::Separate { groups, targets } => {
                let sums = group_sums(groups, targets.len(), &row);
                let factors =
                    zip_with(
                        targets,
                        &sums,
                        |target, sum| if target > 0.0 { target / sum } else { 0.0 },
                    );
                let scaled = Vec::from_iter(
                    row.iter().zip(groups).map(|(weight, &group)| weight * factors[group]),
                );
                scaled.iter().all(|weight| weight.is_finite()).then_some(scaled)
            }
            Sums::Coupled => {
                let (balanced, is_met) = self.problem.budget.balanced(self.graph(), row);
                is_met.then_some(balanced)
            }
        }
    }

    /// The gradient in the logarithms of a row before it was [`scaled`](Self::scaled), from the
    /// `gradient` in the scaled `row`.
    fn log_gradient(&self, row: &[f64], gradient: &[f64]) -> Vec<f64> {
        let weighted = zip_with(row, gradient, |weight, slope| weight * slope);
        match &self.sums {
            Sums::None => weighted,
            Sums::Separate { groups, targets } => {
                let [sums, totals] =
                    [row, &weighted].map(|values| group_sums(groups, targets.len(), values));
                let means = zip_with(
                    &totals,
                    &sums,
                    |total, sum| if sum > 0.0 { total / sum } else { 0.0 },
                );
                (0..row.len())
                    .map(|place| weighted[place] - row[place] * means[groups[place]])
                    .collect()
            }
            Sums::Coupled => self.problem.budget.log_gradient(self.graph(), row, gradient),
        }
    }

    /// The part of `change` that leaves the budget's sums as they are.
    pub(crate) fn tangent(&self, change: &[f64]) -> Vec<f64> {
        let ones = self.masked(&[1.0]);
        // A second pass takes up what the conjugate gradients of Problem A have left.
        self.log_gradient(&ones, &self.log_gradient(&ones, change))
    }

    /// The nearest row that meets the budget, and is ≥ 0 unless it may be signed.
    pub(crate) fn projected(&self, row: &[f64]) -> Result<Vec<f64>> {
        if self.problem.is_signed() {
            let mut nearest = self.problem.feasible_row();
            let change =
                self.tangent(&zip_with(row, &nearest, |wanted, feasible| wanted - feasible));
            add_scaled(&mut nearest, 1.0, &change);
            return Ok(nearest);
        }
        let levels = match &self.sums {
            Sums::Separate { groups, targets } if self.problem.directions().is_some() => {
                let mut members = vec![Vec::new(); targets.len()];
                for place in (0..row.len()).filter(|&place| self.is_free[place]) {
                    members[groups[place]].push(row[place]);
                }
                let levels = Vec::from_iter(
                    members.into_iter().zip(targets).map(|(own, &sum)| water_level(own, sum)),
                );
                groups.iter().map(|&group| levels[group]).collect()
            }
            Sums::None => vec![0.0; row.len()],
            _ => return rounding::projected(self.problem, row),
        };
        Ok(self.masked(&zip_with(row, &levels, |weight, level| (weight - level).max(0.0))))
    }

    /// ‖diag L − d‖₂ for Problem A and |tr L − D| for Problem B, for a row of either width.
    pub(crate) fn violation(&self, row: &[f64]) -> f64 {
        let degrees = self.graph().received_sums(row);
        match &self.problem.budget {
            Budget::Degrees(wanted) => {
                norm(&zip_with(&degrees, wanted, |degree, wanted| degree - wanted))
            }
            Budget::DegreeSum(sum) => (degrees.iter().sum::<f64>() - sum).abs(),
            _ => 0.0,
        }
    }
}

fn group_sums(groups: &[usize], count: usize, values: &[f64]) -> Vec<f64> {
    let mut sums = vec![0.0; count];
    groups.iter().zip(values).for_each(|(&group, value)| sums[group] += value);
    sums
}

/// The level above which `values` add up to `sum`. Cutting there projects them onto the simplex.
fn water_level(mut values: Vec<f64>, sum: f64) -> f64 {
    values.sort_by(|a, b| b.total_cmp(a));
    let mut total = 0.0;
    let mut level = f64::NEG_INFINITY;
    for (count, value) in (1..).zip(values) {
        total += value;
        level = level.max((total - sum) / f64::from(count));
    }
    level
}
