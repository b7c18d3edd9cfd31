//! Algorithm 1's loss on the exact moments, lowered by L-BFGS.
//!
//! A line search needs a loss that stays the same. So penalties that grow do so in a few stages.

use anyhow::Result;
use tch::Tensor;

use super::descent::{Estimate, Slope, descend};
use super::loss::Loss;
use super::matrix::{first_matrix, learning_rate, rounded};
use super::settings::{Limits, Training, UpdateRule};
use super::stages::in_stages;
use super::trained::Trained;
use crate::base::backend::{Backend, to_host};
use crate::base::observer::Observer;
use crate::design::problem::Problem;

const GROWING_STAGES: usize = 4;

pub(super) fn train(
    problem: &Problem,
    settings: &Training,
    backend: Backend,
    observer: &mut dyn Observer,
) -> Result<Trained> {
    let (working, home) = (settings.working(backend), backend.double_precision());
    let matrix = first_matrix(problem, settings, working)?;
    let first = home.adopt(&matrix)?.f_flatten(0, -1)?.f_mul_scalar(1.0)?;
    let loss = Loss::new(&[(problem, settings)], &matrix, working)?;
    backend.tune_threads(loss.flops);
    let stages = if settings.has_automatic_penalties { GROWING_STAGES } else { 1 };
    let limits = Limits { iterations: settings.iterations.div_ceil(stages), time: None };
    let rule =
        UpdateRule { learning_rate: learning_rate(problem, settings), ..settings.update_rule() };
    let descended = in_stages(stages, home, observer, |number, earlier, observer| {
        let start = earlier.variables.unwrap_or_else(|| first.shallow_clone());
        let as_in_iteration = number * (settings.iterations - 1) / (stages - 1).max(1);
        let mut stage = Stage { loss: &loss, matrix: matrix.shallow_clone(), as_in_iteration };
        let mut found =
            descend(&mut stage, &mut *rule.stepper(&start)?, start, limits, home, observer)?;
        found.losses.splice(..0, earlier.losses);
        Ok(found)
    })?;
    match descended.variables {
        Some(entries) => rounded(problem, settings, &to_host(&entries)?, descended.losses),
        None => Ok(Trained::diverged(descended.losses)),
    }
}

struct Stage<'a> {
    loss: &'a Loss,
    /// The storage that `loss` reads.
    matrix: Tensor,
    /// How strong the penalties are.
    as_in_iteration: usize,
}

impl Estimate for Stage<'_> {
    fn at(&mut self, variables: &Tensor, _: usize, _: &dyn Observer) -> Result<Slope> {
        let home = Backend::of(variables)?;
        self.matrix.f_copy_(&variables.f_view_as(&self.matrix)?)?;
        let found = self.loss.evaluate(self.loss.error(0)?, self.as_in_iteration)?;
        let terms = Vec::from_iter(found.errors.iter().chain(&found.penalties));
        let loss = home.adopt(&Tensor::f_stack(&terms, 0)?.f_detach()?)?.f_sum(None)?;
        let gradient = home.adopt(&found.gradient)?.f_flatten(0, -1)?.f_div(&loss)?;
        Ok(Slope { loss, gradient })
    }

    fn is_exact(&self) -> bool {
        true
    }
}
