//! What a rule, a training or the exact method gives, in one shape and with its failure in words.

use anyhow::Result;

use super::summary::Proof;
use crate::graph::Graph;
use crate::job::Plan;
use crate::optimize::exact::{Objective, Optimum, Termination};
use crate::optimize::rules::Rule;
use crate::optimize::unfolded::{Trained, Training, Verdict};
use crate::problem::Problem;
use crate::wording::{brief, counted, significant};

/// What one stage gives.
#[derive(Default)]
pub(super) struct Attempt {
    pub graph: Option<Graph>,
    pub schedule: Vec<Graph>,
    pub feasible: bool,
    pub history: Vec<f64>,
    pub iterations: Option<usize>,
    pub proof: Option<Proof>,
    pub failure: Option<String>,
    pub notice: Option<String>,
}

pub(super) fn by_rule(problem: &Problem, rule: Rule) -> Result<Attempt> {
    let weights = rule.scaled_to(problem.graph(), problem.budget().degree_sum());
    let feasible = problem.budget().is_met(problem.graph(), &weights);
    Ok(Attempt {
        graph: Some(problem.graph().with_weights(weights)?),
        feasible,
        ..Attempt::default()
    })
}

pub(super) fn from_training(problem: &Problem, settings: &Training, trained: Trained) -> Attempt {
    let failure = match (trained.verdict, &trained.graph) {
        (Verdict::Feasible, _) => None,
        (_, Some(graph)) => Some(format!(
            "optimization failed: after rounding, the budget is missed by {}, and the tolerance is \
             {}. Raise training.penalties or training.iterations, or use --set training.rounding=project",
            significant(problem.violation(graph.weights()), 3),
            brief(settings.tolerance)
        )),
        (_, None) => Some(format!(
            "optimization failed: the loss stopped being finite after {}. Lower \
             training.learning_rate, or raise dynamics.steps",
            counted(trained.losses.len(), "iteration")
        )),
    };
    let is_cut_short = settings.time_limit.is_some() && trained.losses.len() < settings.iterations;
    let notice = (is_cut_short && failure.is_none()).then(|| format!("the training stopped after {} of {} iterations, at the time limit or an overflow, with its best weights so far", trained.losses.len(), settings.iterations));
    Attempt {
        graph: trained.graph,
        schedule: trained.schedule,
        feasible: failure.is_none(),
        notice,
        iterations: Some(trained.losses.len()),
        history: trained.losses,
        proof: None,
        failure,
    }
}

pub(super) fn from_optimum(plan: &Plan, optimum: Optimum) -> Attempt {
    let stop = match optimum.termination {
        Termination::Converged => None,
        Termination::IterationLimit => Some(("the iteration limit", "exact.iterations")),
        Termination::TimeLimit => Some(("the time limit", "exact.time_limit")),
        Termination::Stalled => Some(("the limit of double precision", "exact.gap")),
    };
    let failure = stop.map(|(limit, key)| {
        format!(
            "not converged: stopped at {limit} with a gap of {}, where {} was asked. The weights \
             are feasible and the best found. Raise {key}",
            significant(optimum.gap, 2),
            brief(plan.exact.gap)
        )
    });
    let graph = optimum.graph;
    let idle = (0..graph.edge_count()).filter(|&edge| graph.weights()[edge] == 0.0);
    let maximizes = plan.exact.objective == Objective::Connectivity;
    let proof = Proof {
        lower_bound: (!maximizes).then_some(optimum.bound),
        upper_bound: maximizes.then_some(optimum.bound),
        gap: Some(optimum.gap),
        termination: optimum.termination,
        algebra: Some(optimum.algebra),
        switched_off: idle.map(|edge| graph.end_names(edge).map(String::from)).collect(),
    };
    Attempt {
        graph: Some(graph),
        feasible: true,
        schedule: Vec::new(),
        iterations: Some(optimum.gaps.len() - 1),
        history: optimum.gaps,
        proof: Some(proof),
        notice: None,
        failure,
    }
}
