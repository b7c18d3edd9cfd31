//! Continuous time: what a run records of the evaluator's findings.

use anyhow::Result;

use super::{Case, Evaluated, Subject, Words};
use crate::app::experiment::chart::Chart;
use crate::app::experiment::measures::analyze;
use crate::app::experiment::summary::WeightingSummary;
use crate::app::job::Job;
use crate::base::observer::Observer;
use crate::model::evaluate::InTime;
use crate::network::graph::Graph;
use crate::radio::Weights;

pub(super) struct Continuous;

impl Case for Continuous {
    fn evaluate(&self, job: &Job, subject: Subject, observer: &dyn Observer) -> Result<Evaluated> {
        let Subject { weights, role, known } = subject;
        let system = job.system()?;
        let mut summary = of_weights(weights)?;
        let evaluator = InTime::with_analysis(system, weights.in_time(), job.scope(), || {
            analyze(job, role, weights.graph(), known, &mut summary.worst_nodes)
        })?;
        if let Some(spectral) = evaluator.spectral()? {
            summary.add_spectral(spectral, job);
        }
        if system.delay > 0.0 {
            summary.largest_stable_delay = evaluator.largest_stable_delay()?;
            summary.is_stable = summary.largest_stable_delay.map(|largest| system.delay < largest);
        } else {
            let largest = summary.largest_eigenvalue.filter(|&largest| largest > 0.0);
            summary.largest_stable_step = largest.map(|largest| 2.0 / largest);
        }
        if let Some(analysis) = evaluator.closed_forms() {
            summary.error = analysis.error(job.model);
            summary.amse = analysis.amse(job.model);
            summary.best_time = analysis.best_time(job.model);
            summary.least_mse = summary.best_time.map(|time| analysis.mse(job.model.at(time)));
            return Ok(Evaluated { summary, analysis: Some(analysis.clone()), curve: None });
        }
        let curve = evaluator.curve(observer)?;
        summary.add_curve(&curve);
        Ok(Evaluated { summary, analysis: None, curve: Some(curve) })
    }

    fn words(&self) -> Words {
        Words {
            axis: "time",
            span: "time",
            paths: "Euler–Maruyama",
            of_steps: |steps| format!(", N = {steps}"),
            remedy: "remove the negative weights, or shorten the delay",
            trajectories: Chart::Trajectories,
        }
    }
}

/// What the weights show without any model.
fn of_weights(weights: &Weights) -> Result<WeightingSummary> {
    let is_negative = |weight: &&f64| **weight < 0.0;
    let pieces = if weights.pieces() > 1 { weights.graphs()? } else { Vec::new() };
    Ok(WeightingSummary {
        degree_sum: Some(weights.graph().degree_sum()),
        degree_sums: pieces.iter().map(Graph::degree_sum).collect(),
        negative_weights: weights.rows().iter().flatten().filter(is_negative).count(),
        ..WeightingSummary::default()
    })
}
