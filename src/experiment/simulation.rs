//! A simulating job: one Monte Carlo run for each noise intensity and number of steps.

use anyhow::{Context, Result};

use super::findings::{Findings, Simulated};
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
    let analysis = findings.weightings[0].analysis.as_ref().context("no analysis")?;
    let initial = runs.first().and_then(|(_, settings)| settings.initial.as_ref());
    let given = initial
        .map(|c| analysis.mse_from(&job.graph, c, job.horizon(), job.backend))
        .transpose()?;
    let formula = |model| given.as_ref().map_or_else(|| analysis.mse(model), |mse| mse(model));
    for (model, settings) in runs {
        observer.begin(&format!("alpha {}, {} steps", model.alpha(), settings.steps));
        let curve = simulate(&job.graph, *model, settings, job.backend, observer)?;
        let last = *curve.last().context("no samples")?;
        let finite = |value: f64| value.is_finite().then_some(value);
        if !last.mse.is_finite() {
            findings
                .failures
                .push("the simulation stopped being finite; remove the negative weights".into());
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
