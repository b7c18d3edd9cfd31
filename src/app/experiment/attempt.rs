//! What a stage's method gives, in one shape. All its words follow from how it ended.

use anyhow::Result;

use super::summary::Proof;
use crate::base::wording::{brief, counted, significant};
use crate::design::optimize::Termination;
use crate::design::optimize::exact::{Exact, Optimum};
use crate::design::optimize::unfolded::{Trained, Training, Verdict};
use crate::design::problem::Problem;
use crate::network::graph::Graph;
use crate::radio::Weights;
use crate::radio::protocols::Acceleration;

#[derive(Default)]
pub(super) struct Attempt {
    /// `None` if a training diverged.
    pub weights: Option<Weights>,
    /// The loss or the gap of every iteration.
    pub history: Vec<f64>,
    /// The penalties' part of each loss, if it has one.
    pub penalties: Vec<f64>,
    /// After how many iterations it stopped, and why; `None` if nothing was searched for.
    pub ending: Option<(usize, Termination)>,
    pub proof: Option<Proof>,
    /// Why a training's weights cannot be used.
    pub failure: Option<String>,
    pub notice: Option<String>,
    /// In a choice of leaders: those that it adds.
    pub leaders: Vec<usize>,
    /// The time of a search that may have run in an earlier stage.
    pub seconds: Option<f64>,
}

impl Attempt {
    pub(super) fn given(weights: Weights) -> Self {
        Self { weights: Some(weights), ..Self::default() }
    }

    pub(super) fn trained(problem: &Problem, settings: &Training, trained: Trained) -> Self {
        let done = trained.losses.len();
        let failure = match (trained.verdict, &trained.weights) {
            (Verdict::Feasible, _) => None,
            (_, Some(weights)) => Some(format!(
                "optimization failed: after rounding, the budget is missed by {}, and the tolerance is {}",
                significant(problem.violation(weights), 3),
                brief(settings.tolerance)
            )),
            (_, None) => Some(format!(
                "optimization failed: the loss stopped being finite after {}",
                counted(done, "iteration")
            )),
        };
        let stop = match trained.termination {
            _ if failure.is_some() => None,
            Termination::TimeLimit => Some(("at the time limit", "Raise --time-limit")),
            Termination::Overflow => {
                Some(("when its loss overflowed", "Lower training.learning_rate"))
            }
            _ => None,
        };
        let notice = stop.map(|(cause, remedy)| {
            format!(
                "the training stopped after {done} of {} iterations, {cause}, with its best weights so far. {remedy}",
                settings.iterations
            )
        });
        let ending = Some((done, trained.termination));
        Self {
            weights: trained.weights,
            history: trained.losses,
            penalties: trained.penalties,
            ending,
            proof: None,
            failure,
            notice,
            ..Self::default()
        }
    }

    pub(super) fn solved(settings: &Exact, optimum: Optimum) -> Self {
        let is_maximized = settings.objective.is_maximized();
        let proof = Proof {
            lower_bound: (!is_maximized).then_some(optimum.bound),
            upper_bound: is_maximized.then_some(optimum.bound),
            gap: Some(optimum.gap),
            termination: optimum.termination,
            algebra: Some(optimum.algebra),
            switched_off: switched_off(&optimum.graph),
        };
        Self {
            weights: Some(optimum.graph.into()),
            ending: Some((optimum.gaps.len() - 1, optimum.termination)),
            history: optimum.gaps,
            proof: Some(proof),
            ..Self::default()
        }
    }

    /// The fastest signed mixing matrix and its proof, carried over to the problem's protocol.
    pub(super) fn accelerated(
        settings: &Exact,
        mut optimum: Optimum,
        acceleration: Acceleration,
        problem: &Problem,
    ) -> Result<Self> {
        let row = (acceleration.row)(optimum.graph.weights(), optimum.value);
        optimum.value = (acceleration.rate)(optimum.value);
        optimum.bound = (acceleration.rate)(optimum.bound);
        optimum.gap = settings.objective.gap(optimum.value, optimum.bound);
        let weights = Some(Weights::fixed(problem.protocol(), problem.graph(), row)?);
        Ok(Self { weights, ..Self::solved(settings, optimum) })
    }
}

/// The edges whose weight is zero.
pub(super) fn switched_off(graph: &Graph) -> Vec<[String; 2]> {
    let idle = (0..graph.edge_count()).filter(|&edge| graph.weights()[edge] == 0.0);
    idle.map(|edge| graph.end_names(edge).map(String::from)).collect()
}

/// Why `proof` falls short of the gap that was asked for, with the remedy.
pub(super) fn shortfall(proof: &Proof, settings: &Exact) -> Option<String> {
    let (limit, key) = match proof.termination {
        Termination::IterationLimit => ("the iteration limit", "exact.iterations"),
        Termination::TimeLimit => ("the time limit", "exact.time_limit"),
        Termination::Stalled => ("the limit of double precision", "exact.gap"),
        _ => return None,
    };
    Some(format!(
        "not converged: stopped at {limit} with a gap of {}, where {} was asked. The weights \
         are feasible and the best found. Raise {key}",
        significant(proof.gap.unwrap_or(f64::INFINITY), 2),
        brief(settings.gap)
    ))
}
