//! Continuous time: the paper's closed forms.

use anyhow::Result;

use super::{Case, Evaluated, Subject, Words};
use crate::experiment::chart::Chart;
use crate::experiment::measures::by_closed_forms;
use crate::job::Job;
use crate::observer::Observer;

pub(super) struct Continuous;

impl Case for Continuous {
    fn evaluate(&self, job: &Job, subject: Subject, _: &dyn Observer) -> Result<Evaluated> {
        let (analysis, summary) =
            by_closed_forms(job, subject.role, subject.weights.graph(), subject.known)?;
        Ok(Evaluated { summary, analysis: Some(analysis), curve: None })
    }

    fn words(&self) -> Words {
        Words {
            axis: "time",
            span: "time",
            paths: "Euler–Maruyama",
            of_steps: |steps| format!(", N = {steps}"),
            remedy: "remove the negative weights",
            trajectories: Chart::Trajectories,
        }
    }
}
