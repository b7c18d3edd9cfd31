//! Training one weight for each edge under a budget. Adam moves the weights' logarithms, and each
//! step is scaled back onto the budget, so that they are positive and feasible at every iteration.

use anyhow::Result;
use tch::Tensor;

use super::adam::Adam;
use super::descent::{Estimate, Stepper, cosine, descend};
use super::probes::Probes;
use super::{Estimator, Trained, Training, Verdict};
use crate::backend::{Backend, to_host};
use crate::dynamics::segments::Batch;
use crate::dynamics::{Scheme, moments};
use crate::graph::Graph;
use crate::graph::laplacian::Pattern;
use crate::observer::{Observer, Snapshot};
use crate::problem::Problem;
use crate::random::{Purpose, Stream};
use crate::vector::{scaled, zip_with};

/// A training, with the network on the edges that can carry weight.
#[derive(Clone, Copy)]
struct Setup<'a> {
    problem: &'a Problem,
    graph: &'a Graph,
    settings: &'a Training,
    backend: Backend,
}

pub(super) fn train(
    problem: &Problem,
    settings: &Training,
    backend: Backend,
    observer: &mut dyn Observer,
) -> Result<Trained> {
    let graph = &problem.free_graph();
    let setup = Setup { problem, graph, settings, backend };
    let (estimate, start): (Box<dyn Estimate>, _) = match settings.estimator {
        Estimator::Paths => (Box::new(Paths::new(setup)?), graph.weights().to_vec()),
        Estimator::Probes => {
            let probes = Probes::new(graph, problem.model(), settings, backend)?;
            let start = better_start(setup, &probes, observer)?;
            (Box::new(probes), start)
        }
        Estimator::Moments => {
            backend.tune_threads((graph.node_count() as f64).powi(3));
            (Box::new(Moments(setup)), better_start(setup, &Moments(setup), observer)?)
        }
    };
    // An edge's gradient can be tiny in absolute terms, and must still move it.
    let mut stepper = LogAdam { adam: Adam::new(&backend.vector(&start)?, 1e-12)?, setup };
    match descend(&*estimate, &mut stepper, start, settings, observer)? {
        (Some(weights), losses) => {
            let graph = problem.graph().with_weights(problem.on_all_edges(&weights))?;
            Ok(Trained::fixed(graph, losses, Verdict::Feasible))
        }
        (None, losses) => Ok(Trained::diverged(losses)),
    }
}

/// The graph's own weights or even ones, whichever have the lower loss. Weights that span orders of
/// magnitude are many steps from the optimum.
fn better_start(
    Setup { graph, problem, .. }: Setup,
    estimate: &dyn Estimate,
    observer: &dyn Observer,
) -> Result<Vec<f64>> {
    let own = graph.weights().to_vec();
    let (even, is_feasible) = problem.budget().balanced(graph, vec![1.0; own.len()]);
    let loss = |weights: &[f64]| anyhow::Ok(estimate.at(weights, 0, observer)?.0);
    Ok(if is_feasible && even != own && loss(&even)? < loss(&own)? { even } else { own })
}

/// The error of a mini-batch of paths, on a sparse matrix in f32.
struct Paths<'a> {
    setup: Setup<'a>,
    pattern: Pattern,
}

impl<'a> Paths<'a> {
    fn new(setup @ Setup { graph, settings, backend, .. }: Setup<'a>) -> Result<Self> {
        backend.tune_threads(100.0 * (graph.edge_count() * settings.batch) as f64);
        Ok(Self { setup, pattern: Pattern::new(&graph.localized(), backend.single_precision())? })
    }
}

impl Estimate for Paths<'_> {
    fn at(
        &self,
        weights: &[f64],
        iteration: usize,
        observer: &dyn Observer,
    ) -> Result<(f64, Vec<f64>)> {
        let Setup { problem, graph, settings, backend } = self.setup;
        let steps = settings.edge_steps(problem, graph.eigenvalue_bound(weights))?;
        let batch = Batch {
            pattern: &self.pattern,
            scheme: Scheme::new(problem.model(), steps),
            stream: Stream::new(settings.seed, Purpose::Training).child(iteration),
            shape: [graph.node_count() as i64, settings.batch as i64],
            backend: backend.single_precision(),
        };
        let (loss, gradient) = batch.loss_and_gradient(weights, observer)?;
        Ok((loss + problem.model().drift(), gradient))
    }

    fn is_exact(&self) -> bool {
        false
    }
}

/// The recursion's expected error, on a dense matrix in f64: with a million steps, f32 could not
/// tell a light edge's entry of I − ηL from zero.
struct Moments<'a>(Setup<'a>);

impl Estimate for Moments<'_> {
    fn at(&self, weights: &[f64], _: usize, observer: &dyn Observer) -> Result<(f64, Vec<f64>)> {
        let Setup { problem, graph, settings, backend } = self.0;
        let scheme = Scheme::new(
            problem.model(),
            settings.edge_steps(problem, graph.eigenvalue_bound(weights))?,
        );
        // The shift takes the constant vector out of A = I − ηL.
        let identity = Tensor::f_eye(graph.node_count() as i64, backend.options())?;
        let laplacian = graph.laplacian(weights, scheme.step.recip(), backend)?;
        let transition = scheme.transition(&laplacian, &identity)?.f_set_requires_grad(true)?;
        let error = moments::expected_deviation(scheme, &transition, &identity, observer)?;
        let by_entry = Tensor::f_run_backward(&[&error], &[&transition], false, false)?.remove(0);
        // The gradient of the logarithm keeps its size as the error falls, which suits Adam.
        let error = error.f_double_value(&[])?;
        let gradient =
            scaled(&graph.edge_forms(&to_host(&by_entry)?), -scheme.step / error.max(1e-290));
        Ok((error + problem.model().drift(), gradient))
    }

    fn is_exact(&self) -> bool {
        true
    }
}

struct LogAdam<'a> {
    adam: Adam,
    setup: Setup<'a>,
}

impl Stepper for LogAdam<'_> {
    fn step(
        &mut self,
        weights: &[f64],
        gradient: &[f64],
        iteration: usize,
    ) -> Result<Option<Vec<f64>>> {
        let Setup { problem, graph, settings, backend } = self.setup;
        let gradient = backend.vector(&problem.budget().log_gradient(graph, weights, gradient))?;
        let rate = settings.learning_rate * cosine(iteration, settings.iterations);
        let mut change = gradient.f_zeros_like()?;
        self.adam.step(&mut change, &gradient, rate, iteration)?;
        let moved = zip_with(weights, &to_host(&change)?, |weight, change| weight * change.exp());
        let (balanced, is_feasible) = problem.budget().balanced(graph, moved);
        Ok(is_feasible.then_some(balanced))
    }

    fn snapshot(&self) -> Result<Snapshot> {
        self.adam.snapshot()
    }

    fn restore(&mut self, state: &Snapshot) -> Result<()> {
        self.adam.restore(state, self.setup.backend)
    }
}
