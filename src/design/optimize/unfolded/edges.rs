//! Training one weight for each edge in continuous time, on sampled paths or on exact moments.

use anyhow::Result;
use tch::Tensor;

use super::balance;
use super::budgeted::OnBudget;
use super::ceiling::Ceiling;
use super::descent::{Estimate, Slope, descend};
use super::probes::Probes;
use super::start::chosen_rows;
use super::{Estimator, Trained, Training, Verdict};
use crate::base::backend::{Backend, to_host};
use crate::base::error::refuse;
use crate::base::observer::Observer;
use crate::base::random::{Purpose, Stream};
use crate::base::wording::brief;
use crate::design::problem::Problem;
use crate::model::recursion::safe_steps;
use crate::model::recursion::segments::Batch;
use crate::model::recursion::{Scheme, moments};
use crate::network::graph::Graph;
use crate::network::graph::laplacian::Pattern;

/// More steps than this would take days.
pub(super) const STEP_LIMIT: usize = 10_000_000;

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
    let (graph, budget) = (&problem.free_graph(), problem.budget());
    let setup = Setup { problem, graph, settings, backend };
    let mut estimate: Box<dyn Estimate> = match settings.estimator {
        Estimator::Paths => Box::new(Paths::new(setup)?),
        Estimator::Probes => Box::new(Probes::new(graph, problem.model(), settings, backend)?),
        Estimator::Moments => Box::new(Moments::new(setup)?),
    };
    let start = match chosen_rows(problem, settings)? {
        Some(rows) => backend.vector(&problem.on_free_edges(&rows[0]))?,
        None if settings.estimator == Estimator::Paths => backend.vector(graph.weights())?,
        None => better_start(setup, &mut *estimate, observer)?,
    };
    let mut stepper = OnBudget::new(balance::of_edges(graph, budget, backend)?, &start, settings)?;
    let descended =
        descend(&mut *estimate, &mut stepper, start, settings.limits(), backend, observer)?;
    let Some(weights) = descended.variables else { return Ok(Trained::diverged(descended.losses)) };

    let mut weights = to_host(&weights)?;
    if !budget.is_met(graph, &weights) {
        let (balanced, is_feasible) = budget.balanced(graph, weights);
        if !is_feasible {
            return Ok(Trained::diverged(descended.losses));
        }
        weights = balanced;
    }
    let trained = problem.graph().with_weights(problem.on_all_edges(&weights))?;
    Trained::of(trained.into(), descended.losses, Verdict::Feasible, descended.termination)
}

/// The graph's own weights or even ones, whichever have the lower loss. Weights that span orders of
/// magnitude are many steps from the optimum.
fn better_start(
    setup: Setup,
    estimate: &mut dyn Estimate,
    observer: &dyn Observer,
) -> Result<Tensor> {
    let Setup { graph, problem, backend, .. } = setup;
    let own = backend.vector(graph.weights())?;
    let (even, is_feasible) = problem.budget().balanced(graph, vec![1.0; graph.edge_count()]);
    if !is_feasible || even == graph.weights() {
        return Ok(own);
    }
    let even = backend.vector(&even)?;
    let is_better = estimate.loss_at(&even, observer)? < estimate.loss_at(&own, observer)?;
    Ok(if is_better { even } else { own })
}

/// The error of a mini-batch of paths, on a sparse matrix .
struct Paths<'a> {
    setup: Setup<'a>,
    pattern: Pattern,
    ceiling: Ceiling,
}

impl<'a> Paths<'a> {
    fn new(setup @ Setup { graph, settings, backend, .. }: Setup<'a>) -> Result<Self> {
        backend.tune_threads(100.0 * (graph.edge_count() * settings.batch) as f64);
        let pattern = Pattern::new(&graph.localized(), settings.working(backend))?;
        Ok(Self { setup, pattern, ceiling: Ceiling::default() })
    }
}

impl Estimate for Paths<'_> {
    fn at(&mut self, weights: &Tensor, iteration: usize, observer: &dyn Observer) -> Result<Slope> {
        let Setup { problem, graph, settings, backend } = self.setup;
        let (weights, bound) = self.ceiling.over(graph, weights, iteration)?;
        let batch = Batch {
            pattern: &self.pattern,
            scheme: Scheme::new(problem.model(), settings.edge_steps(problem, bound)?),
            stream: Stream::new(settings.seed, Purpose::Training).child(iteration),
            shape: [graph.node_count() as i64, settings.batch as i64],
            backend: settings.working(backend),
        };
        let (loss, gradient) = batch.loss_and_gradient(&weights, observer)?;
        Ok(Slope { loss: backend.adopt(&loss)?.f_add_scalar(problem.model().drift())?, gradient })
    }

    fn is_exact(&self) -> bool {
        false
    }
}

/// The recursion's expected error, on a dense matrix. It is in f64 by default: with a million steps, f32 could not
/// tell a light edge's entry of I − ηL from zero.
struct Moments<'a> {
    setup: Setup<'a>,
    pattern: Pattern,
    ceiling: Ceiling,
}

impl<'a> Moments<'a> {
    fn new(setup @ Setup { graph, settings, backend, .. }: Setup<'a>) -> Result<Self> {
        backend.tune_threads((graph.node_count() as f64).powi(3));
        Ok(Self {
            setup,
            pattern: Pattern::dense(graph, settings.working(backend))?,
            ceiling: Ceiling::default(),
        })
    }
}

impl Estimate for Moments<'_> {
    fn at(&mut self, weights: &Tensor, iteration: usize, observer: &dyn Observer) -> Result<Slope> {
        let Setup { problem, graph, settings, backend } = self.setup;
        let (weights, bound) = self.ceiling.over(graph, weights, iteration)?;
        let scheme = Scheme::new(problem.model(), settings.edge_steps(problem, bound)?);
        let nodes = graph.node_count();
        let identity = Tensor::f_eye(nodes as i64, settings.working(backend).options())?;
        // The shift takes the constant vector out of A = I − ηL.
        let transition = self.pattern.matrix_of(1.0, &weights.f_mul_scalar(-scheme.step)?)?;
        let transition = transition.f_sub_scalar(1.0 / nodes as f64)?.f_set_requires_grad(true)?;
        let error = moments::expected_deviation(scheme, &transition, &identity, observer)?;
        let by_entry = Tensor::f_run_backward(&[&error], &[&transition], false, false)?.remove(0);
        // The gradient of the logarithm keeps its size as the error falls, which suits Adam.
        let error = backend.adopt(&error.f_detach()?)?;
        let by_weight = self.pattern.edge_forms(&by_entry)?.f_mul_scalar(-scheme.step)?;
        Ok(Slope {
            gradient: by_weight.f_div(&error.f_clamp_min(1e-290)?)?,
            loss: error.f_add_scalar(problem.model().drift())?,
        })
    }

    fn is_exact(&self) -> bool {
        true
    }
}

impl Training {
    /// The steps that edge training takes while no eigenvalue is above `bound`.
    pub(super) fn edge_steps(&self, problem: &Problem, bound: f64) -> Result<usize> {
        match safe_steps(problem.model(), bound, self.steps) {
            // A doubling costs so little that the steps can be accurate, not just stable.
            steps if self.estimator == Estimator::Moments && steps < 1 << 40 => {
                Ok(safe_steps(problem.model(), 2.0 * bound, self.steps).next_power_of_two())
            }
            steps @ ..=STEP_LIMIT => Ok(steps),
            steps => refuse!(
                "a stable recursion would take {} steps; lower --time or the weights, or use the \
                 exact method",
                brief(steps as f64)
            ),
        }
    }
}
