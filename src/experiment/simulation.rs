//! A simulating job: one Monte Carlo run for each noise intensity and number of steps.

use anyhow::{Context, Result};

use super::findings::{Findings, Simulated};
use super::regimes::{case_of, evaluator_on};
use super::summary::{SimulationSummary, WeightingSummary};
use super::weighting::Weighting;
use crate::dynamics::rounds::paths;
use crate::dynamics::{Walk, simulate};
use crate::evaluate::{Basis, Evaluation, Quantity};
use crate::job::Job;
use crate::observer::Observer;
use crate::theory::Model;

/// The simulator for the weights of `subject`.
pub(super) fn walk(job: &Job, subject: &Weighting, model: Model, steps: usize) -> Result<Walk> {
    let weights = subject.weights.as_ref().context("no weights")?;
    match subject.analysis {
        Some(_) => Walk::new(weights.graph(), model, steps, job.backend),
        None => paths::walk(&job.channel_under(model)?, weights, steps, job.backend),
    }
}

pub(super) fn run(job: &Job, findings: &mut Findings, observer: &mut dyn Observer) -> Result<()> {
    let (runs, subject) = (&job.simulations, &findings.weightings[0]);
    let weights = subject.weights.as_ref().context("no weights")?;
    let graph = weights.graph();
    let initial = runs.first().and_then(|(_, settings)| settings.initial.as_deref());
    let given = subject
        .analysis
        .as_ref()
        .zip(initial)
        .map(|(analysis, c)| analysis.mse_from(graph, c, job.horizon(), job.backend))
        .transpose()?;
    for (model, settings) in runs {
        observer.begin(&format!("alpha {}, {} steps", model.alpha(), settings.steps));
        let mut tail = None;
        let mut moments = None;
        let curve = if subject.analysis.is_some() {
            simulate(graph, *model, settings, job.backend, observer)?
        } else {
            let (curve, spread) =
                walk(job, subject, *model, settings.steps)?.estimate(settings, observer)?;
            let channel = job.channel_under(*model)?;
            moments =
                evaluator_on(job, &channel).exact(weights, initial, settings.steps, observer)?;
            tail = Some(spread).filter(|spread| spread.percentile_99.is_finite());
            curve
        };
        let formula = |model: Model| match (&given, &subject.analysis) {
            (Some(mse), _) => mse(model),
            (None, Some(analysis)) => analysis.mse(model),
            (None, None) => {
                let exact = moments.as_ref().and_then(|errors| errors.get(model.time() as usize));
                exact.copied().unwrap_or(f64::NAN)
            }
        };
        let last = *curve.last().context("no samples")?;
        let finite = |value: f64| value.is_finite().then_some(value);
        if !last.mse.is_finite() {
            findings.failures.push(format!(
                "the simulation stopped being finite; {}",
                case_of(job).words().remedy
            ));
        }
        findings.simulations.push(Simulated {
            summary: SimulationSummary {
                alpha: model.alpha(),
                steps: settings.steps,
                samples: settings.samples,
                mse: finite(last.mse),
                standard_error: finite(last.standard_error),
                formula: finite(formula(*model)),
                tail: tail.map(Into::into),
            },
            curve: curve
                .into_iter()
                .map(|sample| (sample, formula(model.at(sample.time))))
                .collect(),
        });
    }
    drop(given);
    if let (Some(_), Some(last)) = (initial, findings.simulations.last()) {
        restate_for_given_start(&mut findings.weightings[0].summary, &last.summary);
    }
    Ok(())
}

/// The weights were evaluated for random initial values, but the run is about those of the user.
fn restate_for_given_start(summary: &mut WeightingSummary, simulation: &SimulationSummary) {
    let error = match (simulation.formula, simulation.mse) {
        (Some(exact), _) => Some((exact, Basis::of(summary.mse_standard_error))),
        (None, sampled) => sampled.map(|mse| (mse, Basis::of(simulation.standard_error))),
    };
    summary.set_error(error.map(|(value, basis)| Evaluation::new(Quantity::Mse, value, basis)));
    summary.has_given_start = true;
    summary.tail = simulation.tail.filter(|_| summary.estimated);
    summary.best_time = None;
    summary.least_mse = None;
    if let Some(mixing) = &mut summary.mixing {
        mixing.best_round = None;
    }
}
