//! The paper's loss on an n×n matrix, and its gradient from autograd.
//!
//! The loss is the error of a mini-batch plus the penalties. It is written in three steps, so that
//! threads can share the work: [`Loss::prepare`], [`Loss::error_of`] and [`Loss::penalties`].
//! For a batch of runs, each of its terms has an entry for each run.

use anyhow::Result;
use tch::Tensor;

use super::automatic::Strengths;
use super::penalty::Penalty;
use super::{Estimator, Training};
use crate::base::backend::Backend;
use crate::base::random::{Purpose, Stream};
use crate::design::problem::Problem;
use crate::model::recursion::per_run::{PerRun, squared_distance};
use crate::model::recursion::{EulerMaruyama, MiniBatch};

/// A mini-batch has two parts, each with its own stream, so that two threads can share it.
/// Their sizes are part of the stored format: they decide which noise a checkpoint continues with.
#[derive(Clone, Copy)]
pub(crate) enum Part {
    /// Three sevenths of the samples: the leader must draw them while the helper is at work.
    Leader = 0,
    Helper = 1,
}

pub(crate) struct Loss {
    /// The parameter as autograd sees it: `[n, n]`, or `[P, n, n]` for pieces, or `[R, n, n]` for runs.
    pub(super) laplacian: Tensor,
    pub(super) estimator: Estimator,
    pub(super) batch: i64,
    /// The work of the products that touch all the noise, or of one product of moments.
    pub(super) flops: f64,
    pub(super) backend: Backend,
    recursion: EulerMaruyama,
    penalty: Penalty,
    /// The factor by which the penalties grow over all iterations.
    growth: PerRun,
    iterations: usize,
    has_pieces: bool,
    /// One for each seed.
    streams: Vec<Stream>,
}

/// The loss and its gradient, still on the device.
pub(crate) struct LossGradient {
    /// Terms whose sum is the error, and others whose sum is the penalties.
    pub errors: Vec<Tensor>,
    pub penalties: Vec<Tensor>,
    pub gradient: Tensor,
}

impl LossGradient {
    pub(crate) fn loss(&self) -> Result<f64> {
        self.penalties.iter().chain(&self.errors).map(|term| Ok(term.f_double_value(&[])?)).sum()
    }
}

impl Loss {
    /// The loss at `values`. It shares their storage, and so follows when they change in place.
    /// Several `runs` have the same [`Shape`](super::Shape), and those of one seed stand together.
    pub(crate) fn new(
        runs: &[(&Problem, &Training)],
        values: &Tensor,
        backend: Backend,
    ) -> Result<Self> {
        let (problem, settings) = runs[0];
        let by_seed = Vec::from_iter(runs.chunk_by(|a, b| a.1.seed == b.1.seed));
        let runs_per_seed = Vec::from_iter(by_seed.iter().map(|runs| runs.len()));
        let systems =
            runs.iter().map(|(problem, _)| problem.system()).collect::<Result<Vec<_>>>()?;
        let strengths = runs.iter().map(|(problem, settings)| Strengths::of(problem, settings));
        let strengths = strengths.collect::<Result<Vec<_>>>()?;
        let first = Vec::from_iter(runs.iter().zip(&strengths).map(|(run, it)| (run.0, it.first)));
        let nodes = problem.graph().node_count() as f64;
        let columns = match settings.estimator {
            Estimator::Paths => settings.batch as f64 * settings.steps as f64,
            _ => nodes,
        };
        Ok(Self {
            laplacian: values.f_detach()?.f_set_requires_grad(true)?,
            estimator: settings.estimator,
            batch: settings.batch as i64,
            flops: runs.len() as f64 * columns * nodes * nodes,
            backend,
            recursion: EulerMaruyama::of_runs(&systems, &runs_per_seed, settings.steps, backend)?,
            penalty: Penalty::new(&first, backend)?,
            growth: PerRun::new(strengths.iter().map(|it| it.growth), backend)?,
            iterations: settings.iterations,
            has_pieces: problem.pieces() > 1,
            streams: by_seed
                .iter()
                .map(|runs| Stream::new(runs[0].1.seed, Purpose::Training))
                .collect(),
        })
    }

    pub(crate) fn draw_part(&self, iteration: usize, part: Part) -> Result<MiniBatch> {
        let helpers = self.batch * 4 / 7;
        let samples = match part {
            Part::Leader => self.batch - helpers,
            Part::Helper => helpers,
        };
        let streams =
            self.streams.iter().map(|stream| stream.child(iteration).child(part as usize));
        self.recursion.draw(&Vec::from_iter(streams), samples)
    }

    pub(crate) fn draw(&self, iteration: usize) -> Result<MiniBatch> {
        if self.backend.is_gpu() {
            let streams = Vec::from_iter(self.streams.iter().map(|stream| stream.child(iteration)));
            return self.recursion.draw_at_once(&streams, self.batch);
        }
        self.draw_part(iteration, Part::Leader)?.joined(self.draw_part(iteration, Part::Helper)?)
    }

    /// The estimate of the MSE in `iteration`: from its mini-batch, or from the exact moments.
    pub(crate) fn error(&self, iteration: usize) -> Result<Tensor> {
        if self.estimator == Estimator::Moments {
            return self.recursion.expected_error(&self.laplacian);
        }
        self.error_of(&self.draw(iteration)?, &self.prepare()?)
    }

    /// All that a mini-batch needs of the matrix.
    pub(super) fn prepare(&self) -> Result<Vec<Tensor>> {
        self.recursion.prepare(&self.laplacian)
    }

    /// What `samples`, which may be a part of the mini-batch, add to its mean of ‖x_N − γ1‖².
    pub(super) fn error_of(&self, samples: &MiniBatch, prepared: &[Tensor]) -> Result<Tensor> {
        self.error_at(&self.recursion.run(prepared, samples)?, samples)
    }

    fn error_at(&self, final_states: &Tensor, samples: &MiniBatch) -> Result<Tensor> {
        Ok(squared_distance(final_states, &self.recursion.targets(samples)?)?
            .f_div_scalar(self.batch)?)
    }

    /// The same under the paper's model, one step at a time: the reference for tests and benchmarks.
    pub(crate) fn error_stepwise(&self, samples: &MiniBatch) -> Result<Tensor> {
        let transition = self.recursion.transition(&self.laplacian)?;
        self.error_at(&samples.noise[0].final_states_stepwise(&transition)?, samples)
    }

    /// The terms that depend on the matrix alone, as strong as they are in `iteration`.
    pub(super) fn penalties(&self, iteration: usize) -> Result<Vec<Tensor>> {
        let mut terms = self.penalty.terms(&self.laplacian)?;
        if self.has_pieces {
            terms = terms.iter().map(|term| term.f_sum(None)).collect::<Result<_, _>>()?;
        }
        if let PerRun::Shared(1.0) = self.growth {
            return Ok(terms);
        }
        let progress = iteration as f64 / (self.iterations - 1).max(1) as f64;
        let total = Tensor::f_stack(&terms, 0)?.f_sum_dim_intlist(0, false, None)?;
        Ok(vec![self.growth.to_the(progress)?.times(1.0, &total)?])
    }

    /// The gradient of the sum of `roots`. Autograd sums them, which saves the additions a place in
    /// the graph.
    pub(super) fn gradient_of(&self, roots: &[impl std::borrow::Borrow<Tensor>]) -> Result<Tensor> {
        Ok(Tensor::f_run_backward(roots, &[&self.laplacian], false, false)?.remove(0))
    }

    /// `error` plus the penalties of `iteration`.
    pub(crate) fn evaluate(&self, error: Tensor, iteration: usize) -> Result<LossGradient> {
        let penalties = self.penalties(iteration)?;
        let gradient = self.gradient_of(&Vec::from_iter(penalties.iter().chain([&error])))?;
        Ok(LossGradient { errors: vec![error], penalties, gradient })
    }
}
