//! The recursion's error for the links' weights in any system, with its gradient.

use anyhow::Result;
use tch::Tensor;

use super::edges::STEP_LIMIT;
use super::settings::{Estimator, Optimizer, Training};
use crate::base::backend::{Backend, to_host};
use crate::base::error::refuse;
use crate::base::observer::Observer;
use crate::base::random::{Purpose, Stream};
use crate::base::vector::largest;
use crate::base::wording::brief;
use crate::design::problem::Problem;
use crate::model::evaluate::Differentiable;
use crate::model::recursion::linkwise::{Batch, Linkwise};
use crate::model::recursion::{EulerMaruyama, backward, safe_steps};
use crate::model::system::{Measure, System};
use crate::network::graph::directed::Assembly;

/// The steps in the time 1/λₙ. Doubling makes the exact moments so cheap that they get many.
const DOUBLED_STEPS: f64 = 256.0;
const SINGLE_STEPS: f64 = 2.0;

/// The steps in one delay, as long as that makes no more in all than the second number.
const STEPS_A_DELAY: (f64, f64) = (8.0, 512.0);

/// Weights that need more than so many times the usual steps get no more.
const MOST_REFINEMENT: usize = 64;

/// On a GPU, the weights are read once in so many iterations. The steps have room for what they
/// grow in between.
const ITERATIONS_PER_READING: usize = 4;

/// The worst node is trained in stages, through ever sharper p-norms of the nodes' errors.
pub(super) const SHARPNESSES: [f64; 5] = [8.0, 32.0, 128.0, 512.0, 2048.0];

impl Training {
    /// The steps of the recursion under a variant, while no eigenvalue is above `bound`.
    pub(super) fn variant_steps(&self, system: &System, bound: f64) -> Result<usize> {
        let (model, pieces) = (system.model, system.pieces);
        if self.estimator == Estimator::Moments && system.delay == 0.0 {
            let steps = safe_steps(model, DOUBLED_STEPS * bound, self.steps).min(1 << 40);
            return Ok(steps.div_ceil(pieces).next_power_of_two() * pieces);
        }
        let for_delay =
            if system.delay > 0.0 { STEPS_A_DELAY.0 * model.time() / system.delay } else { 0.0 };
        let steps = safe_steps(model, SINGLE_STEPS * bound, self.steps)
            .max(for_delay.min(STEPS_A_DELAY.1) as usize);
        if steps > STEP_LIMIT {
            refuse!(
                "a stable recursion would take {} steps; lower --time or the weights",
                brief(steps as f64)
            );
        }
        Ok(steps.next_multiple_of(pieces))
    }
}

/// A GPU waits at each eigendecomposition. Up to so many nodes, Adam and SGD avoid that by products
/// of matrices. L-BFGS takes so few iterations that its waits do not count.
const SMALL_ON_GPU: usize = 128;

enum Recursion {
    Moments(Box<EulerMaruyama>, Assembly),
    /// For a measure other than the MSE, whose moments are taken in continuous time.
    Formula(Assembly),
    Paths(Box<Linkwise>),
}

pub(super) struct VariantLoss<'a> {
    system: &'a System,
    settings: &'a Training,
    /// The steps for the problem's own weights.
    usual_steps: usize,
    steps: usize,
    recursion: Recursion,
    /// No eigenvalue was above this when the weights were last read.
    bound: f64,
    /// Of the maximum over the nodes.
    pub sharpness: f64,
    backend: Backend,
}

impl Recursion {
    fn new(system: &System, settings: &Training, steps: usize, backend: Backend) -> Result<Self> {
        let graph = &system.graph;
        if settings.estimator == Estimator::Moments {
            backend.tune_threads(2.0 * (graph.node_count() as f64).powi(3));
            if system.measure != Measure::Mse {
                return Ok(Self::Formula(Assembly::new(graph, backend)?));
            }
            let recursion = EulerMaruyama::of(system, steps, backend)?;
            return Ok(Self::Moments(Box::new(recursion), Assembly::new(graph, backend)?));
        }
        backend.tune_threads(100.0 * (graph.edge_count() * settings.batch) as f64);
        Ok(Self::Paths(Box::new(Linkwise::new(system, system.pieces, steps, backend)?)))
    }
}

impl<'a> VariantLoss<'a> {
    pub(super) fn new(
        problem: &'a Problem,
        settings: &'a Training,
        backend: Backend,
    ) -> Result<Self> {
        let (system, backend) = (problem.system()?, settings.working(backend));
        let bound = system.bound(&problem.feasible_row());
        let steps = settings.variant_steps(system, bound)?;
        let recursion = Recursion::new(system, settings, steps, backend)?;
        Ok(Self {
            system,
            settings,
            usual_steps: steps,
            steps,
            recursion,
            bound,
            sharpness: SHARPNESSES[0],
            backend,
        })
    }

    /// Keeps the recursion stable for `rows`. The usual steps are only doubled where that is needed,
    /// since every change of them makes the loss jump.
    fn suit_steps(&mut self, rows: &Tensor) -> Result<()> {
        let (numbers, width) = (to_host(rows)?, rows.size2()?.1 as usize);
        self.bound = largest(numbers.chunks(width).map(|row| self.system.bound(row)));
        let needed = safe_steps(self.system.model, self.bound, 1).div_ceil(self.usual_steps);
        let steps = self.usual_steps * needed.min(MOST_REFINEMENT).next_power_of_two();
        if steps != self.steps {
            self.recursion = Recursion::new(self.system, self.settings, steps, self.backend)?;
            self.steps = steps;
        }
        Ok(())
    }

    /// The error of `[P, width]` `rows` and its gradient in them, on the device of the rows.
    pub(super) fn error_and_gradient(
        &mut self,
        rows: &Tensor,
        iteration: usize,
        observer: &dyn Observer,
    ) -> Result<(Tensor, Tensor)> {
        let home = Backend::of(rows)?;
        // An eigendecomposition would refuse weights that are not finite. Their loss is NaN instead.
        let finite = rows.f_nan_to_num(0.0, 0.0, 0.0)?;
        if !home.is_gpu() || iteration.is_multiple_of(ITERATIONS_PER_READING) {
            self.suit_steps(&finite)?;
        }
        let weights = self.backend.adopt(&finite)?.f_detach()?.f_set_requires_grad(true)?;
        let (error, root) = match &self.recursion {
            Recursion::Moments(recursion, assembly) => {
                let laplacians = assembly.laplacian(&weights)?;
                let is_small = self.system.graph.node_count() <= SMALL_ON_GPU;
                let error = match self.settings.optimizer != Optimizer::Lbfgs
                    && self.backend.is_gpu()
                    && is_small
                {
                    true => recursion.expected_error(&laplacians)?,
                    false => recursion.expected_error_of_weights(&laplacians)?,
                };
                (error.f_detach()?, error)
            }
            Recursion::Formula(assembly) => {
                let Self { system, bound, sharpness, .. } = *self;
                // A step of the delay's recursion changes only with a doubling, since that makes the loss jump.
                let bound = bound.log2().ceil().exp2();
                let error = Differentiable { system, form: system.form(), bound, sharpness }
                    .at(&assembly.laplacian(&weights)?)?;
                (error.f_detach()?, error)
            }
            Recursion::Paths(recursion) => {
                let stream = Stream::new(self.settings.seed, Purpose::Training).child(iteration);
                let batch = Batch {
                    recursion,
                    stream,
                    paths: self.settings.batch,
                    measure: self.system.measure,
                };
                let copies = 2 * self.system.graph.edge_count() as i64 / weights.size2()?.1;
                let both_ways = weights.f_repeat([1, copies])?.f_view([1, -1])?;
                let length = backward::length(&batch, self.steps);
                let (error, by_direction) =
                    backward::error_and_gradient(&batch, &both_ways, self.steps, length, observer)?;
                (error, both_ways.f_mul(&by_direction)?)
            }
        };
        let gradient = Tensor::f_run_backward(&[&root], &[&weights], false, false)?.remove(0);
        // One copy, in case that is a wait.
        let both =
            home.adopt(&Tensor::f_cat(&[error.f_view([1])?, gradient.f_flatten(0, 1)?], 0)?)?;
        let error = both.f_select(0, 0)?.f_add(&rows.f_sum(None)?.f_mul_scalar(0.0)?)?;
        Ok((error, both.f_slice(0, 1, None, 1)?))
    }
}
