//! A simulating job: one Monte Carlo run for each noise intensity and number of steps.

use anyhow::{Context, Result};

use super::clock::Words;
use super::findings::{Findings, Simulated};
use super::on_links;
use super::summary::SimulationSummary;
use super::weighting::Weighting;
use crate::dynamics::rounds::paths;
use crate::dynamics::{Walk, simulate};
use crate::evaluate::Care;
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
            moments = on_links::evaluator_on(job, &channel, Care::FULL).exact(
                weights,
                initial,
                settings.steps,
                observer,
            )?;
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
            findings
                .failures
                .push(format!("the simulation stopped being finite; {}", Words::of(*model).remedy));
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
    Ok(())
}
