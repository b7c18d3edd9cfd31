//! Training any protocol's weights, fixed or for each round, through its rounds on the problem's
//! links. The protocol says which valid weights the free variables stand for.

use anyhow::Result;
use tch::Tensor;

use super::descent::{Estimate, Slope, Stepper, descend};
use super::lbfgs::{Lbfgs, NEGLIGIBLE};
use super::log_adam::LogAdam;
use super::pruning::pruned;
use super::{Estimator, Optimizer, Trained, Training, Verdict};
use crate::base::backend::{Backend, to_host};
use crate::base::observer::Observer;
use crate::base::random::{Purpose, Stream};
use crate::base::vector::zip_with;
use crate::design::optimize::rules::Rule;
use crate::design::problem::{Budget, Problem};
use crate::model::recursion::backward;
use crate::model::recursion::unrolled::Recursion;
use crate::radio::Weights;
use crate::radio::links::Channel;
use crate::radio::moments::DENSE_SIDE;
use crate::radio::protocols::{Protocol, Signs};
use crate::radio::rounds::ExactWay;
use crate::radio::rounds::paths::{Batch, Exchange};
use crate::radio::wiring::Wiring;

/// A schedule starts this far from its fixed weights, in proportion. Rounds that are all alike
/// can have the same gradient, and would then stay alike.
const JITTER: f64 = 0.05;
/// One batch of paths shows that a training has failed only if the loss has risen by this factor.
const CLEAR_RISE: f64 = 2.0;

pub(super) fn train(
    problem: &Problem,
    settings: &Training,
    backend: Backend,
    observer: &mut dyn Observer,
) -> Result<Trained> {
    let mut loss = RoundsLoss::new(problem, settings, backend)?;
    let (fixed, fixed_loss) = best_start(&mut loss, problem, observer)?;
    let rounds = loss.channel.rounds;
    let mut start = loss.start_for(&fixed);
    if settings.schedule {
        let repeated = start.repeat(rounds);
        let noise = Stream::new(settings.seed, Purpose::Schedule).normals(repeated.len());
        start = zip_with(&repeated, &noise, |variable, z| variable * (1.0 + JITTER * z));
    }
    let start = backend.vector(&start)?;
    let mut stepper: Box<dyn Stepper> = match settings.optimizer {
        Optimizer::Lbfgs => Box::new(Lbfgs::new(&start, settings.learning_rate)?),
        Optimizer::Adam | Optimizer::Sgd => {
            let has_floor = problem.protocol().facts().signs == Signs::OnRequest && !loss.is_signed;
            // Where the error tends to 0, its mean is that of rare outages.
            let has_outliers = !loss.is_exact() && loss.protocol.facts().survives_loss;
            Box::new(LogAdam::new(&start, has_floor, has_outliers, settings)?)
        }
    };

    let descended = descend(&mut loss, &mut *stepper, start, settings.limits(), backend, observer)?;
    let acceptable = if loss.is_exact() { fixed_loss } else { CLEAR_RISE * fixed_loss };
    let weights = match descended.variables {
        Some(variables) if loss.loss_at(&variables, observer)? <= acceptable => {
            let numbers = to_host(&loss.rows(&variables)?)?;
            let rows = numbers.chunks(loss.width).map(<[f64]>::to_vec).collect();
            Weights::new(loss.protocol, problem.graph(), rows, settings.schedule)?
        }
        _ if settings.schedule => fixed.repeated(rounds),
        _ => fixed,
    };
    // The gain of a weight that goes can lie below what f32 resolves.
    let precise = RoundsLoss::in_precision(problem, settings, backend, backend)?;
    let weights = pruned(weights, &loss.channel, |weights| {
        precise.of_rows(&weights.to_tensor(backend)?, observer)
    })?;
    Trained::of(weights, descended.losses, Verdict::Feasible, descended.termination)
}

/// The best feasible weights among the untuned ones, a usual rule and the problem's own, with their loss.
fn best_start(
    loss: &mut RoundsLoss,
    problem: &Problem,
    observer: &dyn Observer,
) -> Result<(Weights, f64)> {
    let (graph, protocol) = (problem.graph(), loss.protocol);
    let untuned = Weights::untuned_on(protocol, graph, &loss.channel)?;
    let others = [Rule::MaxDegree.apply(graph, loss.backend)?.into(), problem.start()];
    let mut loss_of = |weights: &Weights| {
        let variables = loss.backend.vector(&loss.variables(weights))?;
        loss.loss_at(&variables, observer)
    };
    let mut lowest = loss_of(&untuned)?;
    let mut best = untuned;
    for weights in others.into_iter().filter(|weights| problem.admits(weights)) {
        let value = loss_of(&weights)?;
        if value < lowest {
            lowest = value;
            best = weights;
        }
    }
    Ok((best, lowest))
}

enum Source {
    Exact(Box<dyn Recursion>),
    Paths(Box<Exchange>),
}

pub(super) struct RoundsLoss<'a> {
    protocol: Protocol,
    channel: Channel,
    wiring: Wiring,
    /// The numbers in a row.
    width: usize,
    is_signed: bool,
    source: Source,
    settings: &'a Training,
    backend: Backend,
    /// That of the recursion, which runs in f32 if it is large or sampled.
    precision: Backend,
}

impl<'a> RoundsLoss<'a> {
    pub(super) fn new(problem: &Problem, settings: &'a Training, backend: Backend) -> Result<Self> {
        // Sampling errs by far more than f32 does.
        let is_sampled =
            settings.estimator != Estimator::Moments && !problem.channel()?.is_certain();
        let is_large = problem.graph().node_count() > DENSE_SIDE;
        let precision = if is_sampled || is_large { backend.single_precision() } else { backend };
        Self::in_precision(problem, settings, backend, precision)
    }

    fn in_precision(
        problem: &Problem,
        settings: &'a Training,
        backend: Backend,
        precision: Backend,
    ) -> Result<Self> {
        let (graph, protocol) = (problem.graph(), problem.protocol());
        let channel = problem.channel()?.clone();
        let source = if settings.estimator == Estimator::Moments {
            let way = ExactWay::of(protocol, &channel).map_or(ExactWay::Moments, |(way, _)| way);
            Source::Exact(way.recursion(protocol, &channel, precision)?)
        } else {
            backend.tune_threads(400.0 * (graph.edge_count() * settings.batch) as f64);
            Source::Paths(Box::new(Exchange::for_training(protocol, &channel, precision)?))
        };
        Ok(Self {
            protocol,
            wiring: Wiring::new(&channel, backend)?,
            width: protocol.node().untuned(&channel).len(),
            channel,
            is_signed: *problem.budget() == Budget::Signed,
            source,
            settings,
            backend,
            precision,
        })
    }

    pub(super) fn variables(&self, fixed: &Weights) -> Vec<f64> {
        self.protocol.node().variables(&self.channel, &fixed.rows()[0])
    }

    /// The variables to start from. The textbook's weights make way for ones that know the links.
    fn start_for(&self, fixed: &Weights) -> Vec<f64> {
        let (node, row) = (self.protocol.node(), &fixed.rows()[0]);
        let informed = (*row == node.untuned(&self.channel)).then(|| node.informed(&self.channel));
        node.variables(&self.channel, informed.as_ref().unwrap_or(row))
    }

    /// What `work` makes of the exact recursion, or of the paths of this `iteration`.
    fn with_recursion<T>(&self, iteration: usize, work: impl FnOnce(&dyn Recursion) -> T) -> T {
        match &self.source {
            Source::Exact(recursion) => work(&**recursion),
            Source::Paths(exchange) => work(&Batch {
                exchange,
                stream: Stream::new(self.settings.seed, Purpose::Training).child(iteration),
                paths: self.settings.batch,
            }),
        }
    }

    fn of_rows(&self, rows: &Tensor, observer: &dyn Observer) -> Result<f64> {
        let (rows, rounds) = (self.precision.adopt(rows)?, self.channel.rounds);
        let error = self
            .with_recursion(0, |recursion| backward::error(recursion, &rows, rounds, observer))?;
        Ok(error.f_double_value(&[])?.abs())
    }

    /// The `[R, width]` rows that these flat variables stand for.
    fn rows(&self, variables: &Tensor) -> Result<Tensor> {
        let variables = variables.f_view([-1, self.width as i64])?;
        self.protocol.node().rows(&self.wiring, &variables, self.is_signed)
    }
}

impl Estimate for RoundsLoss<'_> {
    fn at(
        &mut self,
        variables: &Tensor,
        iteration: usize,
        observer: &dyn Observer,
    ) -> Result<Slope> {
        let variables = variables.f_detach()?.f_set_requires_grad(true)?;
        let rows = self.precision.adopt(&self.rows(&variables)?)?;
        let rounds = self.channel.rounds;
        let (error, by_row) = self.with_recursion(iteration, |recursion| {
            let length = backward::length(recursion, rounds);
            backward::error_and_gradient(recursion, &rows, rounds, length, observer)
        })?;
        let gradient =
            Tensor::f_run_backward(&[rows.f_mul(&by_row)?], &[&variables], false, false)?;
        // The gradient of the logarithm keeps its size as the error falls.
        let loss = self.backend.adopt(&error)?.f_abs()?;
        Ok(Slope { gradient: gradient[0].f_div(&loss.f_clamp_min(NEGLIGIBLE)?)?, loss })
    }

    fn loss_at(&mut self, variables: &Tensor, observer: &dyn Observer) -> Result<f64> {
        self.of_rows(&self.rows(variables)?, observer)
    }

    fn is_exact(&self) -> bool {
        matches!(self.source, Source::Exact(_))
    }
}
