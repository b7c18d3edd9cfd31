//! Problems in continuous time, under the paper's model or a variant of it.

use std::sync::Arc;

use anyhow::Result;

use super::{Budget, EXACTLY, Problem, Setting, positive, support};
use crate::base::error::refuse;
use crate::base::vector::{add_scaled, largest, mean, norm};
use crate::base::wording::{brief, quoted};

use crate::model::system::{Form, Measure, System, Variant};
use crate::model::theory::Model;
use crate::network::graph::Graph;
use crate::network::graph::directed::in_row_order;
use crate::radio::Weights;
use crate::radio::protocols::Protocol;

impl Problem {
    /// A problem under a `variant` of the paper's model. Its weights can be [trained](crate::train).
    /// Where it is convex, [`solve`](crate::solve) can also prove them: see docs/variants.md.
    ///
    /// # Errors
    /// As [`new`](Self::new), and if the variant does not fit the network. [`Budget::Free`] needs
    /// link noise or a delay.
    pub fn for_variant(
        graph: &Graph,
        budget: Budget,
        model: Model,
        variant: &Variant,
    ) -> Result<Self> {
        Self::in_system(Arc::new(System::new(graph, model, variant)?), budget)
    }

    pub(crate) fn in_system(system: Arc<System>, budget: Budget) -> Result<Self> {
        if system.model.time() <= 0.0 {
            refuse!("`time` is 0; weights can only be optimized for a time > 0");
        }
        let is_noiseless = system.noise_variances(&[1.0]).iter().all(|&variance| variance == 0.0);
        if system.measure == Measure::Steady && is_noiseless {
            refuse!(
                "without noise the steady error is 0 for all weights; add --alpha, or use --objective amse"
            );
        }
        Ok(Self {
            graph: system.graph.clone(),
            interior: interior(&system, &budget)?,
            budget,
            model: system.model,
            setting: Setting::InTime(system),
            protocol: Protocol::default(),
            packet_limit: None,
            start: None,
        })
    }

    /// The same problem with another `measure` of the error.
    pub(crate) fn measured_by(self, measure: Measure) -> Result<Self> {
        let system = Arc::new(self.system()?.measured_by(measure)?);
        Ok(Self { start: self.start, ..Self::in_system(system, self.budget)? })
    }

    /// For work that has a meaning only in continuous time.
    pub(crate) fn system(&self) -> Result<&System> {
        Ok(self.setting.system()?)
    }

    /// Whether both are in continuous time, with the same system and budget.
    pub(crate) fn is_same_in_time(&self, other: &Self) -> bool {
        matches!((self.system(), other.system()), (Ok(own), Ok(others)) if own == others)
            && self.budget == other.budget
    }

    /// Whether the weights may be negative.
    pub(crate) fn is_signed(&self) -> bool {
        *self.budget() == Budget::Signed || self.system().is_ok_and(|system| system.is_signed)
    }

    /// Whether this is Problem A or B as the paper trains it, with weights ≥ 0.
    pub(crate) fn is_papers(&self) -> bool {
        self.system().is_ok_and(|system| {
            system.form() == Form::Papers && system.measure == Measure::Mse && !system.is_signed
        })
    }

    pub(crate) fn pieces(&self) -> usize {
        self.system().map_or(1, |system| system.pieces)
    }

    /// `Some` if each direction has its own weight.
    pub(crate) fn directions(&self) -> Option<&[[bool; 2]]> {
        self.system().ok()?.directions.as_deref()
    }

    /// A row that meets the budget, near the graph's own weights.
    pub(crate) fn feasible_row(&self) -> Vec<f64> {
        if self.directions().is_none() {
            return self.interior.clone();
        }
        let budget = self.row_budget();
        let own = budget.masked(&self.interior);
        budget.scaled(own.clone()).unwrap_or(own)
    }

    /// The weights with these `rows`, of which there is one or one for each piece, in the form that
    /// the problem's own have.
    pub(crate) fn weights_of(&self, rows: &[Vec<f64>]) -> Result<Weights> {
        let rows = rows.iter().cycle().take(self.pieces()).cloned().collect();
        let weights = Weights::in_pieces(&self.graph, rows)?;
        self.directions()
            .map_or(Ok(weights.clone()), |directions| weights.on_directions(directions))
    }

    /// Whether `weights` in continuous time have a form that the problem allows, and meet its budget.
    pub(super) fn admits_in_time(&self, weights: &Weights) -> bool {
        let has_form = [1, self.pieces()].contains(&weights.pieces())
            && (self.directions().is_some() || !weights.is_directed());
        if self.is_papers() {
            return has_form && self.budget.is_met(&self.graph, weights.graph().weights());
        }
        let exists = |row: &Vec<f64>| {
            self.directions().is_none_or(|all| {
                row.iter().zip(in_row_order(all)).all(|(&w, exists)| exists || w == 0.0)
            })
        };
        let has_signs =
            self.is_signed() || weights.rows().iter().flatten().all(|&weight| weight >= 0.0);
        let is_on_budget = self.violation(weights) <= EXACTLY * norm(self.budget.targets());
        has_form && has_signs && is_on_budget && weights.in_time().by_direction().iter().all(exists)
    }

    /// ‖diag L − d‖₂ for Problem A and |tr L − D| for Problem B, in the piece where that is largest.
    /// It is what the paper holds below θ.
    pub(crate) fn violation(&self, weights: &Weights) -> f64 {
        if let Setting::InRounds(_) = self.setting {
            return 0.0;
        }
        let budget = self.row_budget();
        largest(weights.rows().iter().map(|row| budget.violation(row)))
    }

    /// The paper's problem that is nearest to this one. Its α gives the same total noise power as
    /// the nodes have here at the start's weights. Without a budget, it keeps their degree sum.
    pub(crate) fn under_papers_model(&self) -> Result<Self> {
        let system = self.system()?;
        let alpha = match system.noise.is_papers() {
            true => self.model.alpha(),
            false => {
                let without_leaders = System { ground: None, ..system.clone() };
                mean(&without_leaders.noise_variances(&self.feasible_row())).sqrt()
            }
        };
        let budget = match &self.budget {
            Budget::Free => Budget::DegreeSum(2.0 * self.interior.iter().sum::<f64>()),
            budget => budget.clone(),
        };
        Self::new(&self.graph, budget, Model::new(alpha, self.model.time())?)
    }

    /// The same with this problem's leaders.
    pub(crate) fn with_leaders_alone(&self) -> Result<Self> {
        let papers = self.under_papers_model()?;
        let system = System { ground: self.system()?.ground.clone(), ..papers.system()?.clone() };
        Self::in_system(Arc::new(system), papers.budget)
    }
}

/// One weight for each edge, near the graph's own. They meet the budget, unless each direction has
/// its own weight; then they only give the scale.
fn interior(system: &System, budget: &Budget) -> Result<Vec<f64>> {
    let graph = &system.graph;
    let own = positive(graph.weights());
    match budget {
        Budget::Mixing | Budget::Signed => {
            refuse!(
                "a model in rounds takes Budget::Mixing or Budget::Signed, and only such a model does"
            )
        }
        Budget::Free if !system.noise.grows_with_weights() && system.delay == 0.0 => refuse!(
            "without a budget, larger weights are always better, so the best are infinite. Add \
             --link-noise or --delay, which bound them, or use --problem a or b"
        ),
        Budget::Free => Ok(own),
        Budget::DegreeSum(sum) if !is_valid(*sum) => {
            refuse!("the degree sum is {}; give one > 0 with --degree-sum", brief(*sum))
        }
        Budget::DegreeSum(_) => Ok(budget.balanced(graph, own).0),
        Budget::Degrees(degrees) => {
            ensure_valid_degrees(system, degrees)?;
            match (&system.directions, system.is_signed) {
                (Some(_), _) => Ok(Budget::DegreeSum(budget.degree_sum()).balanced(graph, own).0),
                (None, false) => support::interior(graph, budget),
                (None, true) => signed_interior(graph, budget, own),
            }
        }
    }
}

fn is_valid(value: f64) -> bool {
    (1e-100..=1e100).contains(&value)
}

fn ensure_valid_degrees(system: &System, degrees: &[f64]) -> Result<()> {
    let graph = &system.graph;
    if degrees.len() != graph.node_count() {
        refuse!("{} degrees were given for {} nodes", degrees.len(), graph.node_count());
    }
    let heard = match &system.directions {
        Some(directions) => {
            graph.received_sums(&Vec::from_iter(in_row_order(directions).map(f64::from)))
        }
        None => graph.edge_counts(),
    };
    for (node, (&degree, heard)) in degrees.iter().zip(heard).enumerate() {
        let name = || quoted(&graph.names()[node]);
        if heard == 0.0 && degree != 0.0 {
            refuse!(
                "{} hears no node, so its degree cannot be {}; give it 0",
                name(),
                brief(degree)
            );
        }
        if heard > 0.0 && !is_valid(degree) {
            refuse!(
                "the degree of {} is {}; give every node one > 0 with --degrees",
                name(),
                brief(degree)
            );
        }
    }
    Ok(())
}

/// Weights ≥ 0 if there are any, since those are stable. Otherwise the signed ones nearest to `own`.
fn signed_interior(graph: &Graph, budget: &Budget, own: Vec<f64>) -> Result<Vec<f64>> {
    let mut weights = support::interior(graph, budget).unwrap_or(own);
    for _ in 0..3 {
        let prices = budget.solve_prices(
            graph,
            &vec![1.0; graph.edge_count()],
            budget.shortfall(graph, &weights),
        );
        add_scaled(&mut weights, 1.0, &budget.charges(graph, &prices));
    }
    if !budget.has_its_sums(graph, &weights) {
        refuse!(
            "no weights of any sign have these degrees: the network has two sides with links only \
             between them, and their degrees must add up alike. Change the degrees, or use --problem b"
        );
    }
    Ok(weights)
}
