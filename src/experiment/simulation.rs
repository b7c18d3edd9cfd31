//! A simulating job: one Monte Carlo run for each noise intensity and number of steps.

use anyhow::{Context, Result};

use super::findings::{Findings, Simulated};
use super::on_links;
use super::summary::SimulationSummary;
use crate::dynamics::{Simulation, simulate};
use crate::job::Job;
use crate::observer::Observer;
use crate::theory::Model;

pub(super) fn run(
    job: &Job,
    runs: &[(Model, Simulation)],
    findings: &mut Findings,
    observer: &mut dyn Observer,
) -> Result<()> {
    let subject = &findings.weightings[0];
    let graph = subject.graph.as_ref().context("no weights")?;
    let initial = runs.first().and_then(|(_, settings)| settings.initial.as_deref());
    let given = subject
        .analysis
        .as_ref()
        .zip(initial)
        .map(|(analysis, c)| analysis.mse_from(graph, c, job.horizon(), job.backend))
        .transpose()?;
    for (model, settings) in runs {
        observer.begin(&format!("alpha {}, {} steps", model.alpha(), settings.steps));
        let (curve, moments) = match subject.analysis {
            Some(_) => (simulate(graph, *model, settings, job.backend, observer)?, None),
            None => (
                subject.walk(job, *model, settings.steps)?.estimate(settings, observer)?,
                on_links::exact(job, subject.rounds(), *model, initial, settings.steps)?,
            ),
        };
        let formula = |model: Model| match (&given, &subject.analysis) {
            (Some(mse), _) => mse(model),
            (None, Some(analysis)) => analysis.mse(model),
            (None, None) => {
                moments.as_ref().map_or(f64::NAN, |errors| errors[model.time() as usize])
            }
        };
        let last = *curve.last().context("no samples")?;
        let finite = |value: f64| value.is_finite().then_some(value);
        if !last.mse.is_finite() {
            findings.failures.push(format!(
                "the simulation stopped being finite; {}",
                if model.rounds().is_some() {
                    "lower the weights"
                } else {
                    "remove the negative weights"
                }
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
            },
            curve: curve
                .into_iter()
                .map(|sample| (sample, formula(model.at(sample.time))))
                .collect(),
        });
    }
    Ok(())
}
