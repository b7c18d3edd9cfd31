//! The paper's loss on an n×n matrix, and its gradient from autograd.
//!
//! The loss is the error of a mini-batch plus the penalties. It is written in three steps, so that
//! threads can share the work: [`Loss::powers`], [`Loss::error_of`] and [`Loss::penalties`].

use anyhow::Result;
use tch::{Reduction, Tensor};

use super::penalty::Penalty;
use super::{Estimator, Training};
use crate::backend::Backend;
use crate::dynamics::blocked::{self, Paths};
use crate::dynamics::{Scheme, moments};
use crate::problem::Problem;
use crate::random::{Purpose, Stream};

/// Draws the mini-batch of any iteration, on any thread.
#[derive(Clone, Copy)]
pub(crate) struct Sampler {
    stream: Stream,
    pub(super) scheme: Scheme,
    pub(super) nodes: i64,
    pub(super) batch: i64,
    pub(super) backend: Backend,
}

/// A mini-batch has two parts, each with its own stream, so that two threads can share it.
/// Their sizes are part of the stored format: they decide which noise a checkpoint continues with.
#[derive(Clone, Copy)]
pub(crate) enum Part {
    /// Three sevenths of the samples: the leader must draw them while the helper is at work.
    Leader = 0,
    Helper = 1,
}

impl Sampler {
    pub(crate) fn draw_part(self, iteration: usize, part: Part) -> Result<Paths> {
        let helpers = self.batch * 4 / 7;
        let samples = match part {
            Part::Leader => self.batch - helpers,
            Part::Helper => helpers,
        };
        let stream = self.stream.child(iteration).child(part as usize);
        Paths::draw(stream, self.scheme, [self.nodes, samples], self.backend)
    }

    pub(crate) fn draw(self, iteration: usize) -> Result<Paths> {
        self.draw_part(iteration, Part::Leader)?.joined(self.draw_part(iteration, Part::Helper)?)
    }

    /// What the `[n, K]` final `states` of `paths` add to the batch's mean of ‖x_N − γ1‖².
    fn error(self, states: &Tensor, paths: &Paths) -> Result<Tensor> {
        Ok(states.f_mse_loss(&paths.averages, Reduction::Sum)?.f_div_scalar(self.batch)?)
    }
}

pub(crate) struct Loss {
    /// The `[n, n]` parameter, as autograd sees it.
    pub(super) laplacian: Tensor,
    pub sampler: Sampler,
    pub(super) estimator: Estimator,
    penalty: Penalty,
    identity: Tensor,
}

/// The loss and its gradient, still on the device.
pub(crate) struct Evaluation {
    /// Scalars whose sum is the loss.
    pub terms: Vec<Tensor>,
    pub gradient: Tensor,
}

impl Evaluation {
    /// Autograd sums over its roots, which saves the additions a place in the graph.
    pub(super) fn of(terms: Vec<Tensor>, input: &Tensor) -> Result<Self> {
        let gradient = Tensor::f_run_backward(&terms, &[input], false, false)?.remove(0);
        Ok(Self { terms, gradient })
    }

    pub(crate) fn loss(&self) -> Result<f64> {
        self.terms.iter().map(|term| Ok(term.f_double_value(&[])?)).sum()
    }
}

impl Loss {
    /// The loss at `values`. It shares their storage, and so follows when they change in place.
    pub(crate) fn new(
        problem: &Problem,
        settings: &Training,
        values: &Tensor,
        backend: Backend,
    ) -> Result<Self> {
        let nodes = problem.graph().node_count() as i64;
        Ok(Self {
            laplacian: values.f_detach()?.f_set_requires_grad(true)?,
            sampler: Sampler {
                stream: Stream::new(settings.seed, Purpose::Training),
                scheme: Scheme::new(problem.model(), settings.steps),
                nodes,
                batch: settings.batch as i64,
                backend,
            },
            estimator: settings.estimator,
            penalty: Penalty::new(problem, settings.penalties, backend)?,
            identity: Tensor::f_eye(nodes, backend.options())?,
        })
    }

    /// The estimate of the MSE in `iteration`: from its mini-batch, or from the exact moments.
    pub(crate) fn error(&self, iteration: usize) -> Result<Tensor> {
        if self.estimator == Estimator::Moments {
            return moments::expected_error(
                self.sampler.scheme,
                &self.transition()?,
                &self.identity,
            );
        }
        self.error_of(&self.sampler.draw(iteration)?, &self.powers()?)
    }

    /// All that a mini-batch needs of the matrix.
    pub(super) fn powers(&self) -> Result<Vec<Tensor>> {
        blocked::powers(self.sampler.scheme, &self.transition()?, &self.identity)
    }

    /// What `paths`, which may be a part of the mini-batch, add to its error.
    pub(super) fn error_of(&self, paths: &Paths, powers: &[Tensor]) -> Result<Tensor> {
        self.sampler.error(&paths.final_states(powers)?, paths)
    }

    /// The terms that depend on the matrix alone, each a scalar.
    pub(super) fn penalties(&self) -> Result<Vec<Tensor>> {
        self.penalty.terms(&self.laplacian)
    }

    /// The estimate from `paths`, one step at a time.
    pub(crate) fn error_stepwise(&self, paths: &Paths) -> Result<Tensor> {
        self.sampler.error(&paths.final_states_stepwise(&self.transition()?)?, paths)
    }

    fn transition(&self) -> Result<Tensor> {
        self.sampler.scheme.transition(&self.laplacian, &self.identity)
    }

    /// `error` plus the penalties.
    pub(crate) fn evaluate(&self, error: Tensor) -> Result<Evaluation> {
        let mut terms = self.penalties()?;
        terms.push(error);
        Evaluation::of(terms, &self.laplacian)
    }
}
