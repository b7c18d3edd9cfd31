//! Runs one stage of a plan: finds its weights, evaluates them, and keeps the best that the run has seen.

use anyhow::{Context, Result};

use super::attempt::{Attempt, shortfall, switched_off};
use super::findings::Findings;
use super::regimes::{Evaluated, Subject, case_of};
use super::stopwatch::Stopwatch;
use super::summary::Effort;
use super::weighting::Weighting;
use crate::app::job::{Job, Recipe, Role, Stage, Start};
use crate::base::evaluation::Quantity;
use crate::base::observer::{Observer, OnlyCancels};
use crate::design::optimize::Termination;
use crate::design::optimize::exact::{self, Exact};
use crate::design::optimize::unfolded::{self, Parameters, Training};
use crate::design::problem::Problem;
use crate::model::recursion::Scheme;
use crate::radio::Weights;

pub(super) fn run(
    job: &Job,
    stage: &Stage,
    findings: &mut Findings,
    observer: &mut dyn Observer,
) -> Result<()> {
    observer.begin(&stage.name);
    let mut clock = Stopwatch::start(observer);
    let attempt = attempt(job, stage, findings, &mut clock)?;
    let (earlier, seconds) = (findings.weightings.as_slice(), clock.seconds());
    let Some(mut attempt) = attempt else {
        findings.weightings.push(best_contender(job, stage, earlier)?);
        return Ok(());
    };

    let mut weighting =
        evaluated(job, stage, attempt.weights.take(), &attempt.leaders, earlier, observer)?;
    let mut notices = Vec::from_iter(attempt.notice);
    if let Some(better) = better_earlier(job, stage, &weighting, earlier) {
        let was_cut_short = !notices.is_empty();
        if stage.training().is_some() && !was_cut_short {
            notices.push(format!(
                "the training did not improve on the {} weights, so those are kept",
                better.name
            ));
        }
        let mut weights = better.weights.clone();
        if let (true, Some(rounds)) = (stage.has_schedule(), job.model.rounds()) {
            weights = weights.map(|fixed| fixed.repeated(rounds));
        }
        if let (Some(problem), Some(kept), Ok(_)) = (&stage.problem, &weights, job.system()) {
            weights = Some(problem.weights_of(kept.rows())?);
        }
        let own_cost = cost(&weighting, job.objective());
        weighting = evaluated(job, stage, weights, &[], earlier, observer)?;
        weighting.replaced_cost = Some(own_cost);
        weighting.summary.proof = attempt.proof.take();
        if let Some((settings, _)) = stage.solver() {
            narrow_gap(job, &mut weighting, settings);
        }
    } else {
        weighting.summary.proof = attempt.proof;
    }
    weighting.history = attempt.history;
    weighting.penalties = attempt.penalties;
    if let Some((iterations, termination)) = attempt.ending {
        let seconds = attempt.seconds.unwrap_or(seconds);
        weighting.summary.effort = Some(Effort { iterations, seconds });
        let proof = weighting.summary.proof.as_ref();
        weighting.summary.ended = Some(proof.map_or(termination, |proof| proof.termination));
    }

    let mut failure = attempt.failure;
    weighting.is_feasible = is_feasible(stage, &weighting) && failure.is_none();
    if let (Some(training), Some(problem)) = (stage.training(), &stage.problem) {
        failure = failure.or(unsoundness(&weighting, problem, training));
    }
    if let (Some((settings, _)), Some(proof)) = (stage.solver(), &weighting.summary.proof) {
        failure = shortfall(proof, settings);
    }
    if let (Role::PaperOptimum, Some((_, papers))) = (stage.role, stage.solver()) {
        weighting.summary.found_for_alpha = Some(papers.model().alpha());
    }
    if matches!(stage.role, Role::PerfectLinks | Role::PaperOptimum | Role::Compared) {
        // Its bound is for another model or objective, and proves nothing here.
        weighting.summary.proof = None;
        notices.extend(failure.take());
    }
    if stage.is_stressed {
        case_of(job).add_trials(job, &mut weighting, observer)?;
    }
    let named = |text: String| format!("{}: {text}", stage.name);
    findings.notices.extend(notices.into_iter().map(named));
    weighting.failure = failure;
    findings.weightings.push(weighting);
    Ok(())
}

/// Evaluates `weights`. What is known of an `earlier` weighting with the same ones is reused.
fn evaluated(
    job: &Job,
    stage: &Stage,
    weights: Option<Weights>,
    added_leaders: &[usize],
    earlier: &[Weighting],
    observer: &dyn Observer,
) -> Result<Weighting> {
    let Some(weights) = weights else { return Ok(Weighting::empty(stage)) };
    let ground = match job.plan.leader_selection() {
        Some(selection) => selection.ground_with(added_leaders),
        None => job.ground().cloned(),
    };
    let twin = earlier
        .iter()
        .find(|other| other.weights.as_ref() == Some(&weights) && other.ground == ground);
    if let Some(Weighting { summary, analysis: None, curve, .. }) =
        twin.filter(|it| job.system().is_ok() && it.summary.ended.is_none())
    {
        let (summary, curve) = (summary.clone(), curve.clone());
        return Ok(Weighting {
            weights: Some(weights),
            ground,
            summary,
            curve,
            ..Weighting::empty(stage)
        });
    }
    let known = twin.and_then(|twin| twin.analysis.clone());
    let subject = Subject { weights: &weights, ground: ground.as_ref(), role: stage.role, known };
    let Evaluated { mut summary, analysis, curve } =
        case_of(job).evaluate(job, subject, observer)?;
    summary.added_leaders =
        added_leaders.iter().map(|&node| job.graph.names()[node].clone()).collect();
    Ok(Weighting {
        weights: Some(weights),
        ground,
        summary,
        analysis,
        curve,
        ..Weighting::empty(stage)
    })
}

/// `None` for a stage that only chooses among the earlier ones.
fn attempt(
    job: &Job,
    stage: &Stage,
    findings: &mut Findings,
    observer: &mut dyn Observer,
) -> Result<Option<Attempt>> {
    let own_problem = || stage.problem.as_ref().context("the stage has no problem");
    let attempt = match &stage.method {
        Recipe::Given(weights) => Attempt::given(weights.clone()),
        Recipe::Rule(rule) => {
            Attempt::given(rule.apply_by(&job.graph, job.route.analysis, job.backend)?.into())
        }
        Recipe::Solver(settings, problem) => {
            let mut settings = settings.clone();
            if let Some(training) = &stage.head_start {
                // It is repeated after an interruption, so the checkpoint holds only the solver.
                let trained =
                    unfolded::train(problem, training, job.backend, &mut OnlyCancels(observer))?;
                settings.start = trained.graph.map(|graph| graph.weights().to_vec());
            }
            let mut solve = || exact::solve(problem, &settings, job.backend, observer);
            let optimum = match &job.optima {
                Some(shared) => shared.get_or_solve(problem, &settings, solve)?,
                None => solve()?,
            };
            Attempt::solved(&settings, optimum)
        }
        Recipe::Accelerated(settings, problem, acceleration) => {
            let optimum = exact::solve(problem, settings, job.backend, observer)?;
            Attempt::accelerated(settings, optimum, *acceleration, own_problem()?)?
        }
        Recipe::Training(settings, start) => {
            let mut problem = own_problem()?.clone();
            if *start == Start::BestSoFar {
                let best = best_admitted(
                    &problem.without_packet_limit(),
                    job.regime.quantity(),
                    &findings.weightings,
                );
                problem = problem.starting_from(best.and_then(|best| best.weights.as_ref()));
            }
            let trained = unfolded::train(&problem, settings, job.backend, observer)?;
            Attempt::trained(&problem, settings, trained)
        }
        Recipe::Greedy(selection, settings) => {
            let graph = crate::design::select::greedy(selection, job.model, settings, observer)?;
            Attempt::given(graph.context("the candidates are too many for exact greedy")?.into())
        }
        Recipe::Search(selection, settings) => {
            super::selection::search(job, selection, settings, findings, observer)?
        }
        Recipe::Leaders(selection, settings) => {
            super::selection::leaders(job, stage.role, selection, settings, findings, observer)?
        }
        Recipe::Best => return Ok(None),
    };
    Ok(Some(attempt))
}

/// The objective of `weighting`, so arranged that less is better.
pub(super) fn cost(weighting: &Weighting, objective: Quantity) -> f64 {
    let sign = if objective.is_maximized() { -1.0 } else { 1.0 };
    weighting.summary.value(objective).finite().map_or(f64::INFINITY, |value| sign * value)
}

fn best_of<'a>(
    weightings: impl Iterator<Item = &'a Weighting>,
    objective: Quantity,
) -> Option<&'a Weighting> {
    weightings.min_by(|a, b| cost(a, objective).total_cmp(&cost(b, objective)))
}

fn best_admitted<'a>(
    problem: &Problem,
    objective: Quantity,
    earlier: &'a [Weighting],
) -> Option<&'a Weighting> {
    let is_admitted = |weighting: &&Weighting| {
        weighting.weights.as_ref().is_some_and(|weights| problem.admits(weights))
    };
    best_of(earlier.iter().filter(is_admitted), objective)
}

fn best_contender(job: &Job, stage: &Stage, earlier: &[Weighting]) -> Result<Weighting> {
    let contenders = earlier.iter().filter(|weighting| weighting.role == Role::Contender);
    let best = best_of(contenders, job.objective()).context("no protocol was tried")?;
    Ok(Weighting {
        name: stage.name.clone(),
        role: stage.role,
        is_result: true,
        is_copy: true,
        history: Vec::new(),
        ..best.clone()
    })
}

/// Earlier weights that are feasible and better than what the stage has `found`. The paper's
/// Algorithm 1 is exempt, since its result is what an experiment is to show.
fn better_earlier<'a>(
    job: &Job,
    stage: &Stage,
    found: &Weighting,
    earlier: &'a [Weighting],
) -> Option<&'a Weighting> {
    let searches =
        matches!(stage.role, Role::Optimized | Role::Contender | Role::Fixed | Role::BestFound);
    let is_papers =
        stage.training().is_some_and(|training| training.parameters == Parameters::Matrix);
    if !searches || is_papers {
        return None;
    }
    let objective = job.objective();
    let best = best_admitted(stage.problem.as_ref()?, objective, earlier)?;
    let own = Some(cost(found, objective)).filter(|cost| cost.is_finite())?;
    let margin = 1e-12 * own.abs() + sampling_margin(job, found, best);
    (cost(best, objective) < own - margin).then_some(best)
}

/// The difference that sampling alone can leave between two errors. Rounds need no such margin,
/// since all weights meet the same sampled losses there.
fn sampling_margin(job: &Job, first: &Weighting, second: &Weighting) -> f64 {
    const STANDARD_ERRORS: f64 = 3.0;
    let error_of = |weighting: &Weighting| weighting.path_standard_error(job).unwrap_or(0.0);
    STANDARD_ERRORS * error_of(first).hypot(error_of(second))
}

/// Holds the solver's bound against weights that are better than its own.
fn narrow_gap(job: &Job, weighting: &mut Weighting, settings: &Exact) {
    let value = weighting.summary.value(job.objective()).finite();
    let idle = weighting.graph().map(switched_off);
    let Some(proof) = &mut weighting.summary.proof else { return };
    proof.switched_off = idle.unwrap_or_default();
    if let (Some(value), Some(bound)) = (value, proof.lower_bound.or(proof.upper_bound)) {
        let gap = settings.objective.gap(value, bound).min(proof.gap.unwrap_or(f64::INFINITY));
        proof.gap = Some(gap);
        if gap <= settings.gap {
            proof.termination = Termination::Converged;
        }
    }
}

fn is_feasible(stage: &Stage, weighting: &Weighting) -> bool {
    let (Some(problem), Some(weights)) = (&stage.problem, &weighting.weights) else { return false };
    // A method that searches says itself whether it has met the budget.
    let was_searched = weighting.summary.ended.is_some();
    let is_sound = problem.is_signed() || weighting.summary.positive_semidefinite != Some(false);
    (was_searched || problem.admits(weights)) && is_sound
}

/// What makes trained weights worthless although they are on budget.
fn unsoundness(trained: &Weighting, problem: &Problem, settings: &Training) -> Option<String> {
    if trained.summary.positive_semidefinite == Some(false) && !problem.is_signed() {
        return Some("optimization failed: the Laplacian is not positive semidefinite".into());
    }
    if settings.parameters != Parameters::Matrix {
        return None;
    }
    let largest = trained.summary.largest_eigenvalue?;
    let is_unstable = Scheme::new(problem.model(), settings.steps).ensure_stable(largest).is_err();
    is_unstable.then(|| {
        format!("optimization failed: {} steps are unstable at the trained weights", settings.steps)
    })
}
