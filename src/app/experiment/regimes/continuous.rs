//! Continuous time: what a run records of the evaluator's findings.

use anyhow::Result;

use super::{Case, Evaluated, Subject, Words};
use crate::app::config::Task;
use crate::app::experiment::chart::Chart;
use crate::app::experiment::measures::analyze;
use crate::app::experiment::summary::WeightingSummary;
use crate::app::job::Job;
use crate::base::error::bad_input;
use crate::base::observer::Observer;
use crate::base::wording::significant;
use crate::model::evaluate::InTime;
use crate::model::system::{Measure, System};
use crate::network::graph::Graph;
use crate::radio::Weights;

pub(super) struct Continuous;

impl Case for Continuous {
    fn evaluate(&self, job: &Job, subject: Subject, observer: &dyn Observer) -> Result<Evaluated> {
        let Subject { weights, ground, role, known } = subject;
        let system = &System { ground: ground.cloned(), ..job.system()?.clone() };
        let mut summary = of_weights(weights)?;
        observer.evaluating("the weights", 0, 1);
        let evaluator = InTime::with_analysis(system, weights.in_time(), job.scope(), |graph| {
            analyze(job, role, graph, known, &mut summary.worst_nodes)
        })?;
        if let Some(spectral) = evaluator.spectral()? {
            summary.add_spectral(spectral, job);
            summary.kirchhoff_index.take_if(|_| ground.is_some());
        }
        if system.delay > 0.0 {
            summary.largest_stable_delay = evaluator.largest_stable_delay()?;
            summary.is_stable = summary.largest_stable_delay.map(|largest| system.delay < largest);
        } else {
            let largest = summary.largest_eigenvalue.filter(|&largest| largest > 0.0);
            summary.largest_stable_step = largest.map(|largest| 2.0 / largest);
        }
        if system.measure != Measure::Mse {
            let measured = evaluator.measured(observer)?;
            // Beside an optimization, such weights are a row that says so.
            if system.measure == Measure::Steady && measured.diverges && job.task != Task::Optimize
            {
                return Err(no_steady_state(&summary));
            }
            summary.objective = Some(measured.into());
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

fn no_steady_state(summary: &WeightingSummary) -> anyhow::Error {
    let cause = match summary.largest_stable_delay.filter(|&delay| delay > 0.0) {
        Some(delay) if summary.is_stable == Some(false) => {
            format!(
                "they are unstable from a delay of {} on. Shorten the delay, lower the weights",
                significant(delay, 4)
            )
        }
        _ if summary.negative_weights > 0 => {
            "negative weights keep some disagreement from dying away. Remove those".into()
        }
        _ => "the links of weight 0 leave parts that never agree. Give those a weight".into(),
    };
    bad_input!("these weights have no steady state, since {cause}, or use --objective mse")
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
