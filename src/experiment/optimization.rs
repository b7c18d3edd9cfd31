//! Runs a plan: for each budget the rules, the optimization and perhaps the optimum beside it.

use std::time::Instant;

use anyhow::Result;

use super::findings::Findings;
use super::summary::{Effort, Proof};
use super::weighting::Weighting;
use crate::config::Rival;
use crate::dynamics::Scheme;
use crate::graph::Graph;
use crate::job::{Job, Plan, Role};
use crate::observer::{Observer, Progress, Snapshot};
use crate::optimize::exact::{self, Objective, Optimum, Termination};
use crate::optimize::rules::Rule;
use crate::optimize::unfolded::{self, Parameters, Trained, Training, Verdict};
use crate::problem::Problem;
use crate::wording::{brief, counted, significant};

/// What one stage gives.
#[derive(Default)]
struct Attempt {
    graph: Option<Graph>,
    feasible: bool,
    history: Vec<f64>,
    iterations: Option<usize>,
    proof: Option<Proof>,
    failure: Option<String>,
}

pub(super) fn run(
    job: &Job,
    plan: &Plan,
    findings: &mut Findings,
    observer: &mut dyn Observer,
) -> Result<()> {
    let objective = plan.summary.objective;
    if let [(_, problem)] = plan.problems.as_slice() {
        let original = &mut findings.weightings[0];
        let feasible = problem.budget().is_met(&job.graph, job.graph.weights());
        original.summary.standing = Some(original.standing(original, problem, objective, feasible));
    }
    for ((suffix, problem), role) in
        plan.problems.iter().flat_map(|p| plan.roles().map(move |r| (p, r)))
    {
        let name = role.name(suffix);
        observer.begin(&name);
        let mut clock = Stopwatch { observer, started: Instant::now(), earlier: 0.0 };
        let attempt = match (role, &plan.training) {
            (Role::Rival(Rival::Uniform), _) => by_rule(problem, Rule::Uniform)?,
            (Role::Rival(Rival::Metropolis), _) => by_rule(problem, Rule::MetropolisHastings)?,
            (Role::Optimized, Some(training)) => from_training(
                problem,
                training,
                unfolded::train(problem, training, job.backend, &mut clock)?,
            ),
            _ => from_optimum(plan, exact::solve(problem, &plan.exact, job.backend, &mut clock)?),
        };
        let seconds = clock.seconds();

        let mut weighting = Weighting::new(job, role, suffix, attempt.graph, &findings.weightings)?;
        if role == Role::Optimized
            && plan
                .training
                .as_ref()
                .is_some_and(|training| training.parameters == Parameters::Edges)
            && problem.budget().is_met(&job.graph, job.graph.weights())
            && weighting.summary.mse.is_some()
            && weighting.summary.mse > findings.weightings[0].summary.mse
        {
            findings.notices.push(format!(
                "{name}: the training did not improve on the original weights, so those are kept"
            ));
            weighting =
                Weighting::new(job, role, suffix, Some(job.graph.clone()), &findings.weightings)?;
        }
        let mut failure = attempt.failure;
        if let (Role::Optimized, Some(training)) = (role, &plan.training) {
            failure = failure.or(unsoundness(&weighting, problem, training));
        }
        let feasible = attempt.feasible && weighting.summary.positive_semidefinite != Some(false);
        let standing = weighting.standing(&findings.weightings[0], problem, objective, feasible);
        weighting.summary.standing = Some(standing);
        weighting.summary.effort =
            attempt.iterations.map(|iterations| Effort { iterations, seconds });
        weighting.summary.proof = attempt.proof;
        weighting.history = attempt.history;
        if let (Role::Rival(Rival::Optimum), Some(trained)) = (role, findings.weightings.last_mut())
        {
            let ratio = trained
                .summary
                .mse
                .zip(weighting.summary.mse)
                .map(|(trained, best)| trained / best);
            trained.summary.excess_over_optimum = ratio.map(|r| r - 1.0).filter(|x| x.is_finite());
        }
        if role == Role::Optimized && failure.is_none() {
            findings.notices.extend(setback(&weighting, &findings.weightings[0]));
        }
        findings.failures.extend(failure.map(|failure| format!("{name}: {failure}")));
        findings.weightings.push(weighting);
    }
    Ok(())
}

fn by_rule(problem: &Problem, rule: Rule) -> Result<Attempt> {
    let weights = rule.weights(problem.graph(), problem.budget().degree_sum());
    let feasible = problem.budget().is_met(problem.graph(), &weights);
    Ok(Attempt {
        graph: Some(problem.graph().with_weights(weights)?),
        feasible,
        ..Attempt::default()
    })
}

fn from_training(problem: &Problem, settings: &Training, trained: Trained) -> Attempt {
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
    Attempt {
        graph: trained.graph,
        feasible: failure.is_none(),
        iterations: Some(trained.losses.len()),
        history: trained.losses,
        proof: None,
        failure,
    }
}

/// What makes trained weights worthless although they are on budget.
fn unsoundness(trained: &Weighting, problem: &Problem, settings: &Training) -> Option<String> {
    if trained.summary.positive_semidefinite == Some(false) {
        let fault = "optimization failed: the Laplacian is not positive semidefinite";
        return Some(format!("{fault}. Use --set training.rounding=project, or train for longer"));
    }
    let largest =
        trained.summary.largest_eigenvalue.filter(|_| settings.parameters == Parameters::Matrix)?;
    let instability = Scheme::new(problem.model(), settings.steps).ensure_stable(largest).err()?;
    Some(format!("optimization failed: at the trained weights, {instability}"))
}

/// Says so if a training ended clearly worse than original weights that meet the same budget.
fn setback(trained: &Weighting, original: &Weighting) -> Option<String> {
    let gain = trained.summary.standing.as_ref()?.gain?;
    (gain < -0.005 && original.summary.standing.as_ref()?.feasible).then(|| {
        format!(
            "{}: the trained weights are worse than the original ones. Raise training.iterations, \
             or use --set training.parameters=edges or the exact method",
            trained.name
        )
    })
}

fn from_optimum(plan: &Plan, optimum: Optimum) -> Attempt {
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
        switched_off: idle.map(|edge| graph.end_names(edge).map(String::from)).collect(),
    };
    Attempt {
        graph: Some(graph),
        feasible: true,
        iterations: Some(optimum.gaps.len() - 1),
        history: optimum.gaps,
        proof: Some(proof),
        failure,
    }
}

/// Times a stage across interruptions, by keeping the elapsed time in its saved state.
struct Stopwatch<'a> {
    observer: &'a mut dyn Observer,
    started: Instant,
    earlier: f64,
}

impl Stopwatch<'_> {
    fn seconds(&self) -> f64 {
        self.earlier + self.started.elapsed().as_secs_f64()
    }
}

impl Observer for Stopwatch<'_> {
    fn restore(&mut self) -> Option<Snapshot> {
        let state = self.observer.restore()?;
        self.earlier = state.number("elapsed").unwrap_or(0.0);
        Some(state)
    }

    fn advanced(&mut self, progress: Progress, state: Snapshot) -> Result<()> {
        self.observer.advanced(progress, state.with("elapsed", [self.seconds()]))
    }

    fn cancelled(&self) -> bool {
        self.observer.cancelled()
    }
}
