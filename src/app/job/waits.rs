//! Says at the start if a job will be long, and what would be quicker.

use anyhow::Result;

use super::{Context, Plan, Stage};
use crate::base::wording::duration;
use crate::model::evaluate::Cost;
use crate::model::monte_carlo::Simulation;
use crate::model::system::System;
use crate::model::theory::{Model, Scope};
use crate::network::route::{Way, semidefinite_seconds};

/// Work that is expected to take longer gets a notice.
const SHORT_SECONDS: f64 = 30.0;
/// For each node or direction, path and step, on two cores.
const SIMULATED_SECONDS: f64 = 2e-9;
/// A gap at which a solve takes about a sixth of the time.
const LOOSE_GAP: f64 = 1e-2;

/// A part of the work.
struct Wait {
    seconds: f64,
    /// A quicker choice, and what it gives up.
    advice: String,
}

/// What it costs to evaluate the result, and a baseline. That is fixed and symmetric, even where the result is not.
fn costs(job: Context, system: &System, analysis: Way, most_seconds: f64) -> [Cost; 2] {
    let scope = Scope {
        model: job.model,
        way: analysis,
        is_thorough: false,
        seed: job.seed,
        needs_eigenvalues: false,
        most_seconds,
        backend: job.backend,
    };
    [system.form(), system.form_for(!system.has_one_way_links())]
        .map(|form| Cost::of(system, form, system.pieces, scope))
}

/// The table's rows share one time limit for their evaluation. Baselines that take under a second need no share.
pub(super) fn seconds_for_a_row(job: Context, plan: &Plan, analysis: Way) -> f64 {
    let limit = job.time_limit().as_secs_f64();
    let Ok(system) = job.setting.system() else { return limit };
    let [_, baseline] = costs(job, system, analysis, f64::INFINITY);
    let is_slow = |stage: &&Stage| baseline.seconds >= 1.0 || stage.training().is_some();
    limit / plan.stages.iter().filter(is_slow).count().max(1) as f64
}

pub(super) fn notices(
    job: Context,
    plan: &Plan,
    simulations: &[(Model, Simulation)],
    analysis: Way,
    seconds_for_a_row: f64,
) -> Result<Vec<String>> {
    let (mut waits, mut notices) = (Vec::new(), Vec::new());
    if let Ok(system) = job.setting.system() {
        let costs = costs(job, system, analysis, seconds_for_a_row);
        let seconds = costs[0].seconds + (plan.stages.len() - 1) as f64 * costs[1].seconds;
        let advice = "evaluating each row of the table takes most of that. A --time-limit of some seconds samples the values instead, where there is no closed form";
        waits.push(Wait { seconds: seconds / job.backend.speed(), advice: advice.into() });
        if costs.iter().any(|cost| cost.is_hurried) {
            notices.push(
                "the exact errors would take longer than --time-limit, so they are sampled".into(),
            );
        }
    }
    for stage in &plan.stages {
        waits.extend(of_stage(job, stage)?);
    }
    let entries = job.graph.node_count() + 2 * job.graph.edge_count();
    for (_, settings) in simulations {
        let work = entries as f64 * settings.samples as f64 * settings.steps as f64;
        let advice =
            "a quarter of the --samples takes a quarter of that, and doubles the standard error";
        waits.push(Wait {
            seconds: SIMULATED_SECONDS * work / job.backend.speed(),
            advice: advice.into(),
        });
    }
    let total: f64 = waits.iter().map(|wait| wait.seconds).sum();
    let longest = waits.iter().max_by(|a, b| a.seconds.total_cmp(&b.seconds));
    if let Some(Wait { advice, .. }) = longest.filter(|_| total > SHORT_SECONDS) {
        notices.push(format!("this run is estimated to take about {}; {advice}", duration(total)));
    }
    Ok(notices)
}

fn of_stage(job: Context, stage: &Stage) -> Result<Option<Wait>> {
    let limit = job.time_limit().as_secs_f64();
    if let Some((exact, problem)) = stage.solver() {
        let seconds = match exact.is_semidefinite(problem) {
            true => semidefinite_seconds(job.graph, job.backend),
            false => job.router().solver_seconds(exact.way.unwrap_or(Way::Dense), exact.gap)?,
        };
        let mut advice = match exact.gap < LOOSE_GAP {
            true => format!(
                "--gap {LOOSE_GAP} is several times quicker, and proves the weights only to 1%"
            ),
            false => "--time-limit ends it sooner, with a wider gap".into(),
        };
        if exact.objective.is_trainable() && stage.is_result {
            advice += "; --method du-em trains good weights, and gives up the proof";
        }
        return Ok(Some(Wait { seconds: seconds.min(limit), advice }));
    }
    let (Some(training), Some(problem)) = (stage.training(), &stage.problem) else {
        return Ok(None);
    };
    let seconds = training.estimated_seconds(problem, job.backend);
    Ok(Some(Wait {
        seconds: if training.time_limit.is_some() { seconds.min(limit) } else { seconds },
        advice: format!(
            "--set training.iterations={} takes a quarter of that, and leaves a larger MSE",
            training.iterations.div_ceil(4)
        ),
    }))
}
