//! Runs a plan: for each budget the rules, the optimization and perhaps the optimum beside it.

use anyhow::Result;

use super::attempt::{Attempt, by_rule, from_optimum, from_training};
use super::findings::Findings;
use super::stopwatch::Stopwatch;
use super::summary::Effort;
use super::weighting::Weighting;
use crate::config::Rival;
use crate::dynamics::Scheme;
use crate::graph::Graph;
use crate::job::{Job, Plan, Role};
use crate::observer::Observer;
use crate::optimize::exact;
use crate::optimize::rules::Rule;
use crate::optimize::unfolded::{self, Parameters, Training};
use crate::problem::Problem;

pub(super) fn run(
    job: &Job,
    plan: &Plan,
    findings: &mut Findings,
    observer: &mut dyn Observer,
) -> Result<()> {
    let objective = plan.summary.objective;
    let is_reference = |weighting: &Weighting| weighting.role == Role::Rival(Rival::Metropolis);
    let reference = findings.weightings.iter().position(is_reference).unwrap_or(0);
    if let [(_, problem)] = plan.problems.as_slice() {
        for index in 0..findings.weightings.len() {
            let given = &findings.weightings[index];
            let feasible = given
                .graph
                .as_ref()
                .is_some_and(|graph| problem.budget().is_met(graph, graph.weights()));
            let standing =
                given.standing(&findings.weightings[reference], problem, objective, feasible);
            findings.weightings[index].summary.standing = Some(standing);
        }
    }
    for ((suffix, problem), role) in
        plan.problems.iter().flat_map(|p| plan.roles().map(move |r| (p, r)))
    {
        let name = role.name(suffix);
        observer.begin(&name);
        let mut clock = Stopwatch::start(observer);
        let training = plan.training_for(role);
        let attempt = match (role, &training) {
            (Role::Rival(Rival::Uniform), _) => by_rule(problem, Rule::Uniform)?,
            (Role::Rival(Rival::Metropolis), _) => by_rule(problem, Rule::Metropolis)?,
            (Role::PerfectLinks, _) => {
                let optimum = exact::solve(
                    &problem.on_perfect_links()?,
                    &plan.exact,
                    job.backend,
                    &mut clock,
                )?;
                // Its bound is for other links, and proves nothing here.
                Attempt { proof: None, failure: None, ..from_optimum(plan, optimum) }
            }
            (_, Some(training)) if job.model.rounds().is_some() => {
                let problem =
                    problem.starting_from(best_so_far(&findings.weightings).unwrap_or(&job.graph));
                from_training(
                    &problem,
                    training,
                    unfolded::train(&problem, training, job.backend, &mut clock)?,
                )
            }
            (_, Some(training)) => from_training(
                problem,
                training,
                unfolded::train(problem, training, job.backend, &mut clock)?,
            ),
            _ => from_optimum(plan, exact::solve(problem, &plan.exact, job.backend, &mut clock)?),
        };
        let seconds = clock.seconds();

        let mut weighting = if attempt.schedule.is_empty() {
            Weighting::new(job, role, suffix, attempt.graph, &findings.weightings)?
        } else {
            Weighting::of_schedule(job, role, attempt.schedule)?
        };
        if training.is_some_and(|training| training.parameters == Parameters::Edges)
            && let Some(better) = better_than(&weighting, problem, &findings.weightings)
        {
            let notice = format!(
                "{name}: the training did not improve on the {} weights, so those are kept",
                better.name
            );
            weighting = match (&better.graph, weighting.schedule.len()) {
                (Some(graph), rounds @ 1..) => {
                    Weighting::of_schedule(job, role, vec![graph.clone(); rounds])?
                }
                (graph, _) => {
                    Weighting::new(job, role, suffix, graph.clone(), &findings.weightings)?
                }
            };
            findings.notices.push(notice);
        }
        findings.notices.extend(attempt.notice.map(|notice| format!("{name}: {notice}")));
        let mut failure = attempt.failure;
        if let (Role::Optimized, Some(training)) = (role, &plan.training) {
            failure = failure.or(unsoundness(&weighting, problem, training));
        }
        let feasible = attempt.feasible && weighting.summary.positive_semidefinite != Some(false);
        let standing =
            weighting.standing(&findings.weightings[reference], problem, objective, feasible);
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
            findings.notices.extend(setback(&weighting, &findings.weightings[reference]));
        }
        findings.failures.extend(failure.map(|failure| format!("{name}: {failure}")));
        findings.weightings.push(weighting);
    }
    count_rounds_to_match(job, &mut findings.weightings);
    Ok(())
}

fn least_mse<'a>(weightings: impl Iterator<Item = &'a Weighting>) -> Option<&'a Weighting> {
    let judged = weightings.filter_map(|weighting| Some((weighting.summary.mse?, weighting)));
    judged.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, best)| best)
}

fn is_feasible(weighting: &&Weighting) -> bool {
    weighting.summary.standing.as_ref().is_some_and(|standing| standing.feasible)
}

/// Where a training in rounds starts.
fn best_so_far(earlier: &[Weighting]) -> Option<&Graph> {
    least_mse(earlier.iter().filter(is_feasible))?.graph.as_ref()
}

/// The weights that a training must not fall behind, if it has: the user's own, or in rounds any earlier ones.
fn better_than<'a>(
    trained: &Weighting,
    problem: &Problem,
    earlier: &'a [Weighting],
) -> Option<&'a Weighting> {
    let graph = problem.graph();
    let best = match problem.model().rounds() {
        Some(_) => least_mse(earlier.iter().filter(is_feasible)),
        None => earlier.first().filter(|_| problem.budget().is_met(graph, graph.weights())),
    }?;
    (trained.summary.mse? > best.summary.mse? * (1.0 + 1e-12)).then_some(best)
}

fn count_rounds_to_match(job: &Job, weightings: &mut [Weighting]) {
    let optimized = weightings.iter().find(|weighting| weighting.role == Role::Optimized);
    let Some(goal) = optimized.and_then(|best| best.log_mse(job.model)) else {
        return;
    };
    for weighting in weightings.iter_mut().filter(|_| job.model.rounds().is_some()) {
        let rounds = weighting.rounds_to_reach(job.model, goal);
        if let Some(mixing) = &mut weighting.summary.mixing {
            mixing.rounds_to_match = rounds;
        }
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
