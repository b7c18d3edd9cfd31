//! Training a mixing matrix, or one for each round, through the rounds on the problem's links.
//!
//! Adam moves parameters θ. Signed weights are θ itself. For W ≥ 0, θ is kept ≥ 0 and each weight
//! is θ over the larger of 1 and its ends' sums of θ, so that every iterate is feasible.

use anyhow::Result;
use tch::Tensor;

use super::adam::Adam;
use super::descent::{Estimate, Stepper, cosine, descend};
use super::{Estimator, Trained, Training, Verdict};
use crate::backend::{Backend, to_host};
use crate::dynamics::links::moments::{DENSE_NODES, Moments};
use crate::dynamics::links::paths::{Batch, Messages};
use crate::dynamics::links::{Channel, Recursion};
use crate::dynamics::replay;
use crate::observer::{Observer, Snapshot};
use crate::optimize::rules::Rule;
use crate::problem::{Budget, Problem};
use crate::random::{Purpose, Stream};
use crate::vector::{scaled, zip_with};

/// Keeps a full row's diagonal from rounding below zero.
const MARGIN: f64 = 1.0 + 1e-13;
/// An error below this is rounding.
const NEGLIGIBLE: f64 = 1e-14;
/// A schedule starts this far from its fixed weights, in proportion. Rounds that are all alike
/// can have the same gradient, and would then stay alike.
const JITTER: f64 = 0.05;

pub(super) fn train(
    problem: &Problem,
    settings: &Training,
    backend: Backend,
    observer: &mut dyn Observer,
) -> Result<Trained> {
    let (graph, loss) = (problem.graph(), Loss::new(problem, settings, backend)?);
    let (fixed, fixed_loss) = best_start(&loss, problem, observer)?;
    let mut start = fixed.clone();
    if settings.schedule {
        let repeated = fixed.repeat(loss.channel.rounds);
        let noise = Stream::new(settings.seed, Purpose::Schedule).normals(repeated.len());
        start = zip_with(&repeated, &noise, |weight, z| weight * (1.0 + JITTER * z));
    }
    let mut stepper = ClippedAdam {
        adam: Adam::new(&backend.vector(&start)?, 1e-12)?,
        floor: if loss.ends.is_some() { 0.0 } else { f64::NEG_INFINITY },
        settings,
        backend,
    };
    let rows = start.len() / fixed.len();
    let (parameters, losses) = descend(&loss, &mut stepper, start, settings, observer)?;
    let weights = match parameters {
        Some(parameters) if loss.at(&parameters, 0, observer)?.0 <= fixed_loss => {
            to_host(&loss.weights(&loss.rows(&parameters)?)?)?
        }
        _ => fixed.repeat(rows),
    };
    let each = weights.chunks(graph.edge_count()).map(|row| graph.with_weights(row.to_vec()));
    let mut schedule = each.collect::<Result<Vec<_>>>()?;
    let graph = if settings.schedule { None } else { schedule.pop() };
    Ok(Trained { graph, schedule, losses, verdict: Verdict::Feasible })
}

/// The best feasible weights among the graph's own and the usual rules, with their loss.
fn best_start(loss: &Loss, problem: &Problem, observer: &dyn Observer) -> Result<(Vec<f64>, f64)> {
    let graph = problem.graph();
    let mut best = (problem.interior().to_vec(), loss.at(problem.interior(), 0, observer)?.0);
    for weights in [Rule::MaxDegree.weights(graph), graph.weights().to_vec()] {
        if problem.budget().is_met(graph, &weights) {
            let value = loss.at(&weights, 0, observer)?.0;
            if value < best.1 {
                best = (weights, value);
            }
        }
    }
    Ok(best)
}

enum Source {
    Moments(Box<Moments>),
    Paths(Messages),
}

pub(super) struct Loss<'a> {
    channel: Channel,
    source: Source,
    /// For W ≥ 0: the edges' first nodes, and their second ones.
    ends: Option<[Tensor; 2]>,
    settings: &'a Training,
    backend: Backend,
    /// That of the recursion, which on a large network runs in f32.
    precision: Backend,
}

impl<'a> Loss<'a> {
    pub(super) fn new(problem: &Problem, settings: &'a Training, backend: Backend) -> Result<Self> {
        let graph = problem.graph();
        let channel = Channel::new(graph, problem.model(), problem.links())?;
        let precision =
            if graph.node_count() <= DENSE_NODES { backend } else { backend.single_precision() };
        let source = match settings.estimator {
            Estimator::Moments => Source::Moments(Box::new(Moments::new(&channel, precision)?)),
            _ => {
                backend.tune_threads(100.0 * (graph.edge_count() * settings.batch) as f64);
                Source::Paths(Messages::new(&channel, precision)?)
            }
        };

        let ends = if *problem.budget() == Budget::Signed {
            None
        } else {
            Some(graph.end_tensors(backend)?)
        };
        Ok(Self { channel, source, ends, settings, backend, precision })
    }

    fn rows(&self, parameters: &[f64]) -> Result<Tensor> {
        self.backend.matrix(parameters, parameters.len() / self.channel.graph.edge_count())
    }

    /// The `[rows, m]` weights that these parameters stand for.
    fn weights(&self, parameters: &Tensor) -> Result<Tensor> {
        let Some([first, second]) = &self.ends else { return Ok(parameters.shallow_clone()) };
        let shape = [parameters.size()[0], self.channel.graph.node_count() as i64];
        let zeros = Tensor::f_zeros(shape, self.backend.options())?;
        let sums = zeros.f_index_add(1, first, parameters)?.f_index_add(1, second, parameters)?;
        let larger = sums.f_index_select(1, first)?.f_maximum(&sums.f_index_select(1, second)?)?;
        Ok(parameters.f_div(&larger.f_mul_scalar(MARGIN)?.f_clamp_min(1.0)?)?)
    }
}

impl Estimate for Loss<'_> {
    fn at(
        &self,
        parameters: &[f64],
        iteration: usize,
        observer: &dyn Observer,
    ) -> Result<(f64, Vec<f64>)> {
        let recursion: &dyn Recursion = match &self.source {
            Source::Moments(moments) => &**moments,
            Source::Paths(messages) => &Batch {
                messages,
                stream: Stream::new(self.settings.seed, Purpose::Training).child(iteration),
                shape: [self.channel.graph.node_count() as i64, self.settings.batch as i64],
            },
        };
        let parameters = self.rows(parameters)?.f_set_requires_grad(true)?;
        let weights = self.precision.adopt(&self.weights(&parameters)?)?;
        let (rounds, length) =
            (self.channel.rounds, replay::length(recursion, self.channel.rounds));
        let (error, by_weight) =
            replay::error_and_gradient(recursion, &weights, rounds, length, observer)?;
        let gradient =
            Tensor::f_run_backward(&[weights.f_mul(&by_weight)?], &[&parameters], false, false)?;
        // The gradient of the logarithm keeps its size as the error falls, which suits Adam.
        Ok((error.abs(), scaled(&to_host(&gradient[0])?, error.max(NEGLIGIBLE).recip())))
    }

    fn is_exact(&self) -> bool {
        matches!(self.source, Source::Moments(_))
    }
}

struct ClippedAdam<'a> {
    adam: Adam,
    floor: f64,
    settings: &'a Training,
    backend: Backend,
}

impl Stepper for ClippedAdam<'_> {
    fn step(
        &mut self,
        parameters: &[f64],
        gradient: &[f64],
        iteration: usize,
    ) -> Result<Option<Vec<f64>>> {
        let rate = self.settings.learning_rate * cosine(iteration, self.settings.iterations);
        let mut moved = self.backend.vector(parameters)?;
        self.adam.step(&mut moved, &self.backend.vector(gradient)?, rate, iteration)?;
        Ok(Some(to_host(&moved.f_clamp_min(self.floor)?)?))
    }

    fn snapshot(&self) -> Result<Snapshot> {
        self.adam.snapshot()
    }

    fn restore(&mut self, state: &Snapshot) -> Result<()> {
        self.adam.restore(state, self.backend)
    }
}
