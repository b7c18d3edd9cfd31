//! A simulating job: one Monte Carlo run for each noise intensity and number of steps.

use anyhow::{Context, Result};

use super::arrays::{exact_errors, started, walk};
use super::findings::{Findings, SampledPaths, Simulated};
use super::regimes::case_of;
use super::summary::{SimulationSummary, WeightingSummary};
use super::weighting::Weighting;
use crate::app::job::Job;
use crate::base::backend::to_host;
use crate::base::evaluation::{Evaluation, Quantity};
use crate::base::observer::Observer;
use crate::model::evaluate;
use crate::model::monte_carlo::{Simulation, Walk};
use crate::model::system::Measure;
use crate::model::theory::Model;

pub(super) fn run(job: &Job, findings: &mut Findings, observer: &mut dyn Observer) -> Result<()> {
    for (number, (model, settings)) in (1..).zip(&job.simulations) {
        observer.begin(&format!("alpha {}, {} steps", model.alpha(), settings.steps));
        let is_last = number == job.simulations.len();
        let kept = job.config.simulation.keep_paths.filter(|_| is_last).unwrap_or(0);
        let (simulated, values) =
            simulate(job, &findings.weightings[0], *model, settings, kept, observer)?;
        if simulated.summary.mse.is_none() {
            findings.failures.push(format!(
                "the simulation stopped being finite; {}",
                case_of(job).words().remedy
            ));
        }
        if is_last && settings.initial.is_some() {
            restate_for_given_start(&mut findings.weightings[0].summary, &simulated.summary);
        }
        let curve = simulated.curve.iter().map(|(sample, _)| *sample).collect();
        findings.paths = Some(SampledPaths { curve, values });
        findings.simulations.push(simulated);
    }
    Ok(())
}

/// One simulation, and the values on its first `kept` paths.
fn simulate(
    job: &Job,
    subject: &Weighting,
    model: Model,
    settings: &Simulation,
    kept: usize,
    observer: &mut dyn Observer,
) -> Result<(Simulated, Vec<f64>)> {
    let weights = subject.weights.as_ref().context("no weights")?;
    let walk = match (&subject.analysis, kept) {
        (Some(_), 0) if !job.has_leaders() => {
            Walk::for_estimate(weights.graph(), model, settings, job.backend)?
        }
        _ => walk(job, weights, model, settings.steps)?,
    };
    let (curve, tail) = walk.estimate(settings, observer)?;
    let values =
        if kept > 0 { to_host(&walk.first_paths(settings, kept, observer)?)? } else { Vec::new() };

    let times = Vec::from_iter(curve.iter().map(|sample| sample.time));
    let exact = exact_errors(
        job,
        weights,
        subject.analysis.as_ref(),
        model,
        settings.initial.as_deref(),
        &times,
        observer,
    )?;
    let exact = exact.unwrap_or(vec![f64::NAN; times.len()]);
    let last = *curve.last().context("no samples")?;
    let finite = |value: f64| value.is_finite().then_some(value);
    let has_tail = subject.analysis.is_none() && tail.percentile_99.is_finite();
    let measure = job.system().ok().map(|system| system.measure).filter(|&it| it != Measure::Mse);
    let summary = SimulationSummary {
        alpha: model.alpha(),
        steps: settings.steps,
        samples: settings.samples,
        mse: finite(last.mse),
        standard_error: finite(last.standard_error),
        formula: exact.last().copied().and_then(finite),
        recursion: match job.system() {
            Ok(system) => {
                let system = started(&system.under(model), settings.initial.as_deref());
                evaluate::of_recursion(&system, weights.in_time(), settings.steps, job.backend)?
                    .and_then(finite)
            }
            Err(_) => None,
        },
        tail: has_tail.then(|| tail.into()),
        objective: measure
            .map(|it| walk.measured(it, settings, observer))
            .transpose()?
            .map(Into::into),
    };
    Ok((Simulated { summary, curve: curve.into_iter().zip(exact).collect() }, values))
}

/// The weights were evaluated for random initial values, but the run is about those of the user.
fn restate_for_given_start(summary: &mut WeightingSummary, simulation: &SimulationSummary) {
    summary.error = match simulation.formula {
        Some(exact) => Evaluation::new(Quantity::Mse, exact, summary.error.basis),
        None => simulation.error(),
    };
    summary.has_given_start = true;
    // The steady error has forgotten the start.
    if summary.objective.is_some_and(|it| it.quantity != Quantity::Steady) {
        summary.objective = simulation.objective;
    }
    summary.tail = simulation.tail.filter(|_| summary.error.is_sampled());
    summary.best_time = None;
    summary.least_mse = None;
    if let Some(mixing) = &mut summary.mixing {
        mixing.best_round = None;
    }
}
