//! The three regimes as cases of one seam. Each owns its evaluation, its trials and its words.

mod continuous;
mod deadline;
mod on_links;
mod tracking;

use anyhow::Result;

use super::chart::Chart;
use super::summary::WeightingSummary;
use super::weighting::Weighting;
use crate::app::job::{Job, Role};
use crate::base::observer::Observer;
use crate::model::curve::Curve;
use crate::model::theory::Analysis;
use crate::network::graph::Ground;
use crate::radio::{Regime, Weights};

pub(super) use on_links::evaluator_on;

pub(super) trait Case {
    /// The error of `weights`, and all else that is said of every weighting.
    fn evaluate(&self, job: &Job, subject: Subject, observer: &dyn Observer) -> Result<Evaluated>;

    /// Adds how the weights do where they were not meant for.
    fn add_trials(
        &self,
        _job: &Job,
        _weighting: &mut Weighting,
        _observer: &dyn Observer,
    ) -> Result<()> {
        Ok(())
    }

    fn words(&self) -> Words;
}

pub(super) fn case_of(job: &Job) -> &'static dyn Case {
    match job.regime {
        Regime::Continuous => &continuous::Continuous,
        Regime::Deadline => &deadline::Deadline,
        Regime::Tracking => &tracking::Tracking,
    }
}

/// The weights to evaluate.
pub(super) struct Subject<'a> {
    pub weights: &'a Weights,
    /// That of the leaders, which a choice of them changes from row to row.
    pub ground: Option<&'a Ground>,
    pub role: Role,
    /// The closed forms of an earlier weighting with the same weights.
    pub known: Option<Analysis>,
}

#[derive(Default)]
pub(super) struct Evaluated {
    pub summary: WeightingSummary,
    /// The closed forms, where they hold.
    pub analysis: Option<Analysis>,
    /// The error over time or the rounds, where they do not.
    pub curve: Option<Curve>,
}

/// What a run calls things.
pub(super) struct Words {
    /// The column of a curve's horizontal axis.
    pub axis: &'static str,
    /// As in "the MSE over …".
    pub span: &'static str,
    /// As in "1000 … paths".
    pub paths: &'static str,
    /// What tells apart simulations with so many steps.
    pub of_steps: fn(usize) -> String,
    /// For a simulation that overflows.
    pub remedy: &'static str,
    pub trajectories: Chart,
}
