//! Continuous time: the paper's closed forms, or the error under a variant of its model.

use anyhow::Result;

use super::{Case, Evaluated, Subject, Words};
use crate::app::experiment::chart::Chart;
use crate::app::experiment::measures::by_closed_forms;
use crate::app::experiment::summary::WeightingSummary;
use crate::app::job::Job;
use crate::base::observer::Observer;
use crate::model::evaluate::InTime;
use crate::network::graph::Graph;

pub(super) struct Continuous;

impl Case for Continuous {
    fn evaluate(&self, job: &Job, subject: Subject, observer: &dyn Observer) -> Result<Evaluated> {
        let (system, weights) = (job.system()?, subject.weights);
        let mut summary = WeightingSummary::default();
        if weights.is_fixed_and_symmetric() {
            let (analysis, by_spectrum) =
                by_closed_forms(job, subject.role, weights.graph(), subject.known)?;
            if system.has_papers_dynamics() {
                return Ok(Evaluated {
                    summary: by_spectrum,
                    analysis: Some(analysis),
                    curve: None,
                });
            }
            // Only what the weights alone decide holds under another model too.
            summary = WeightingSummary {
                amse: None,
                best_time: None,
                least_mse: None,
                worst_nodes: Vec::new(),
                ..by_spectrum
            };
        }

        let evaluator = InTime::new(system, weights, job.backend)?;
        let curve = evaluator.curve(job.seed, observer)?;
        summary.set_error(curve.result());
        summary.tail = summary.mse.and(curve.tail).map(Into::into);
        summary.degree_sum = Some(weights.graph().degree_sum());
        summary.negative_weights =
            weights.rows().iter().flatten().filter(|&&weight| weight < 0.0).count();
        if weights.pieces() > 1 {
            summary.degree_sums = weights.graphs()?.iter().map(Graph::degree_sum).collect();
        }
        if system.delay > 0.0 {
            summary.largest_stable_step = None;
            summary.largest_stable_delay = evaluator.largest_stable_delay()?;
            summary.is_stable = summary.largest_stable_delay.map(|largest| system.delay < largest);
        }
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
