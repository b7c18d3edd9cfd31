//! The weightings beside each other, once all are found.

use anyhow::Result;

use super::advice::Ended;
use super::findings::Findings;
use super::regimes::evaluator_on;
use super::stage::cost;
use super::summary::Standing;
use super::trials::{YardstickSummary, YardsticksSummary};
use super::weighting::Weighting;
use crate::app::config::{Rival, Task};
use crate::app::job::{Job, Role};
use crate::base::error::BadInput;
use crate::base::evaluation::Quantity;
use crate::base::observer::Observer;
use crate::base::vector::{dot, largest, mean, smallest, standard_error, zip_with};
use crate::design::optimize::Termination;
use crate::design::problem::Problem;
use crate::radio::Weights;

pub(super) fn compare(job: &Job, findings: &mut Findings) {
    let weightings = &mut findings.weightings;
    count_rounds(job, weightings);
    if job.plan.goal.is_none() {
        return;
    }
    for (index, stage) in job.plan.stages.iter().enumerate() {
        let has_other_target = index < job.plan.reference && job.task == Task::Select;
        if (stage.problem.is_none() && job.task != Task::Select) || has_other_target {
            continue;
        }
        let original = &weightings[job.plan.reference];
        let standing = weightings[index].standing(original, stage.problem.as_ref(), job);
        weightings[index].summary.standing = Some(standing);
        if stage.role == Role::Rival(Rival::Optimum) {
            // It follows the training that it stands beside.
            let value = |row: usize| weightings[row].summary.value(job.objective()).finite();
            let ratio = value(index - 1).zip(value(index));
            let excess = ratio.map(|(trained, best)| trained / best - 1.0);
            weightings[index - 1].summary.excess_over_optimum = excess.filter(|x| x.is_finite());
        }
    }
}

/// Turns each stage's failure into a message. A training in continuous time that failed or fell
/// short gets its advice.
pub(super) fn advise(job: &Job, findings: &mut Findings) {
    for (index, stage) in job.plan.stages.iter().enumerate() {
        let trained = &findings.weightings[index];
        let failure = trained.failure.clone();
        let is_in_time = stage.is_result && !job.regime.has_rounds();
        let (Some(settings), Some(problem), true) = (stage.training(), &stage.problem, is_in_time)
        else {
            let remedy =
                if stage.training().is_some() { ". Lower training.learning_rate" } else { "" };
            findings.failures.extend(failure.map(|text| format!("{}: {text}{remedy}", stage.name)));
            continue;
        };
        let excess = excess_over_best_known(job, problem, trained, &findings.weightings);
        let ended = Ended { problem, settings, trained, excess };
        // A training that the time limit has ended says so itself.
        let has_finished = trained.summary.ended != Some(Termination::TimeLimit);
        let (list, fault) = match (failure, ended.shortfall()) {
            (Some(failure), _) => (&mut findings.failures, failure),
            (None, Some(shortfall)) if has_finished => (&mut findings.notices, shortfall),
            (None, _) => continue,
        };
        let advice = ended.advice();
        list.push(format!("{}: {fault}. {} Add {}", stage.name, advice.cause, advice.flags()));
        findings.weightings[index].summary.advice = Some(advice);
    }
}

/// By which share the objective that a training reached is above that of all other weights that its
/// `problem` admits.
fn excess_over_best_known(
    job: &Job,
    problem: &Problem,
    trained: &Weighting,
    all: &[Weighting],
) -> Option<f64> {
    let is_known = |other: &&Weighting| {
        other.name != trained.name && other.weights.as_ref().is_some_and(|it| problem.admits(it))
    };
    let best = smallest(all.iter().filter(is_known).map(|other| cost(other, job.objective())));
    let own = trained.replaced_cost.unwrap_or(cost(trained, job.objective()));
    best.is_finite().then(|| own / best - 1.0)
}

/// What the baselines reach on the job's links. `None` in continuous time, and in a simulation.
pub(super) fn yardsticks(
    job: &Job,
    findings: &Findings,
    observer: &dyn Observer,
) -> Result<Option<YardsticksSummary>> {
    let Ok(channel) = job.channel() else { return Ok(None) };
    if job.task == Task::Simulate {
        return Ok(None);
    }
    let no_gossip = "The baseline gossip is left out, since its tables are too large to simulate";
    let no_tree =
        "The baseline tree is left out, since the two-way links do not connect the network";
    let result = findings.weightings.iter().find(|weighting| weighting.is_result);
    let packet = result
        .and_then(|it| it.summary.tracking.as_ref())
        .map(|it| (it.packet_bytes, it.quantities));
    Ok(Some(match evaluator_on(job, channel).baselines(job.regime, packet, observer) {
        Ok(found) => YardsticksSummary {
            flooding: Some(YardstickSummary::of(found.flooding)),
            tree: found.tree.map(YardstickSummary::of),
            gossip: found.gossip.map(YardstickSummary::of),
            left_out: match found.tree {
                None => Some(no_tree.into()),
                Some(_) => (packet.is_some() && found.gossip.is_none()).then(|| no_gossip.into()),
            },
        },
        Err(cause) if cause.is::<BadInput>() => YardsticksSummary {
            left_out: Some(format!("The baselines flooding and tree are left out, since {cause}")),
            ..YardsticksSummary::default()
        },
        Err(error) => return Err(error),
    }))
}

/// In rounds: how many each weighting needs for the result's error, and for Metropolis's.
fn count_rounds(job: &Job, weightings: &mut [Weighting]) {
    let goal_of =
        |role: Role| weightings.iter().find(|weighting| weighting.role == role)?.log_mse(job.model);
    let optimized = goal_of(Role::Optimized);
    let metropolis = goal_of(Role::Rival(Rival::Metropolis));
    for weighting in weightings {
        let Some(mut mixing) = weighting.summary.mixing.take() else { continue };
        let rounds_to = |goal: Option<f64>| weighting.rounds_to_reach(job.model, goal?);
        mixing.rounds_to_match = rounds_to(optimized);
        mixing.rounds_to_match_metropolis = rounds_to(metropolis);
        weighting.summary.mixing = Some(mixing);
    }
}

impl Weighting {
    /// How this weighting stands to the budget of `problem` and to the `original` weights, which in
    /// rounds are Metropolis's. A choice of links has no such problem, and is always feasible.
    fn standing(&self, original: &Self, problem: Option<&Problem>, job: &Job) -> Standing {
        let objective = job.objective();
        let value_of = |weighting: &Self| weighting.summary.value(objective).finite();
        let ratio = value_of(self).zip(value_of(original));
        let logarithm = |weighting: &Self| weighting.log_mse(job.model);
        let ratio = match ratio {
            // The MSE has underflowed, or is 0.
            Some((_, 0.0)) if objective == Quantity::Mse => {
                logarithm(self).zip(logarithm(original)).map(|(new, old)| (new - old).exp())
            }
            _ => ratio.map(|(new, old)| new / old),
        };
        let ratio = ratio.filter(|ratio| ratio.is_finite());
        let gain = ratio.map(|r| if objective.is_maximized() { r - 1.0 } else { 1.0 - r });
        let gain_standard_error = ratio.and_then(|ratio| self.error_of_ratio(original, ratio, job));
        let both = problem.and(self.weights.as_ref()).zip(original.weights.as_ref());
        let distance_from_original = both.map(|(weights, original)| distance(weights, original));
        let constraint_violation =
            self.weights.as_ref().zip(problem).map(|(weights, problem)| problem.violation(weights));
        Standing {
            feasible: self.is_feasible || problem.is_none(),
            constraint_violation,
            gain,
            gain_standard_error,
            distance_from_original,
        }
    }

    /// The standard error of an objective in continuous time that comes from sampled paths.
    pub(super) fn path_standard_error(&self, job: &Job) -> Option<f64> {
        let is_from_paths =
            job.system().is_ok() && (self.analysis.is_none() || self.summary.objective.is_some());
        self.summary.value(job.objective()).standard_error().filter(|_| is_from_paths)
    }

    /// The standard error of the `ratio` of this MSE to the `original` one, if either is estimated.
    fn error_of_ratio(&self, original: &Self, ratio: f64, job: &Job) -> Option<f64> {
        if let (Some(new), Some(old), Quantity::Mse) =
            (&self.analysis, &original.analysis, job.objective())
        {
            // The probes are shared, so the error comes from paired residuals.
            let [new, old] = [new, old].map(|analysis| analysis.mse_samples(job.model));
            if new.len() != old.len() {
                return None;
            }
            let residuals = zip_with(&new, &old, |new, old| new - ratio * old);
            return Some(standard_error(&residuals)? / mean(&old));
        }
        let errors = [self, original].map(|weighting| weighting.path_standard_error(job));
        if errors == [None, None] {
            return None;
        }
        let [of_new, of_old] = errors.map(|error| error.unwrap_or(0.0));
        Some(of_new.hypot(ratio * of_old) / original.summary.value(job.objective()).finite()?)
    }
}

/// The Frobenius norm between two Laplacians, in the piece where that is largest. In rounds they
/// are those of the links' mean weights.
fn distance(first: &Weights, second: &Weights) -> f64 {
    let rows = |weights: &Weights| match (weights.directions(), weights.pieces()) {
        (None, 1) => vec![weights.graph().weights().repeat(2)],
        _ => weights.in_time().by_direction(),
    };
    let (first_rows, second_rows) = (rows(first), rows(second));
    let pairs = first_rows.iter().cycle().zip(second_rows.iter().cycle());
    let between = |(new, old): (&Vec<f64>, &Vec<f64>)| {
        let changes = zip_with(new, old, |new, old| new - old);
        let degree_changes = first.graph().received_sums(&changes);
        (dot(&changes, &changes) + dot(&degree_changes, &degree_changes)).sqrt()
    };
    largest(pairs.take(first_rows.len().max(second_rows.len())).map(between))
}
