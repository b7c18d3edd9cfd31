//! Which trainings can be one batch, and the training of many in as few batches as possible.

use anyhow::Result;

use super::matrix::{self, Member};
use super::settings::{Precision, UpdateRule};
use super::{Estimator, Parameters, Training};
use crate::base::backend::Backend;
use crate::design::problem::Problem;
use crate::model::recursion::EulerMaruyama;

/// What the runs of a batch have in common. They may differ in all else.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Shape {
    nodes: usize,
    steps: usize,
    paths: usize,
    iterations: usize,
    is_double: bool,
    /// All settings of the optimizer but the learning rate.
    update: String,
}

impl Shape {
    /// `None` unless this is Algorithm 1 on sampled paths, under a model that suits a batch.
    pub(crate) fn of(problem: &Problem, settings: &Training) -> Option<Self> {
        let is_papers =
            settings.parameters == Parameters::Matrix && settings.estimator == Estimator::Paths;
        (is_papers && EulerMaruyama::suits_batch(problem.system().ok()?)).then(|| Self {
            nodes: problem.graph().node_count(),
            steps: settings.steps,
            paths: settings.batch,
            iterations: settings.iterations,
            is_double: settings.chosen_precision() == Precision::F64,
            update: format!("{:?}", UpdateRule { learning_rate: 0.0, ..settings.update_rule() }),
        })
    }

    /// The most bytes that one run adds to a batch, which is when it has a seed of its own.
    pub(crate) fn bytes_per_run(&self) -> f64 {
        let [nodes, steps, paths] = [self.nodes, self.steps + 16, self.paths].map(|it| it as f64);
        let noise = 4.0 * nodes * steps * paths;
        let width = if self.is_double { 2.0 } else { 1.0 };
        width * (3.0 * noise + 1200.0 * nodes * nodes) + 64.0 * self.iterations as f64
    }
}

/// Brings each of the `members` to its last iteration. Their observers get the states, from which
/// [`train`](super::train) then has only the rounding left to do.
pub(crate) fn train_together(mut members: Vec<Member>, backend: Backend) -> Result<()> {
    let kind = |member: &Member| (Shape::of(member.problem, member.settings), member.losses.len());
    members.retain(|member| kind(member).0.is_some());
    members.sort_by_cached_key(|member| (kind(member), member.settings.seed));
    for batch in members.chunk_by_mut(|a, b| kind(a) == kind(b)) {
        let working = batch[0].settings.working(backend);
        let _matrices = matrix::descend(batch, working)?;
    }
    Ok(())
}
