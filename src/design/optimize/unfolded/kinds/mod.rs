//! The kinds of training. Each owns its defaults, its check and its cost; [`kind_of`] picks one.

mod edges;
mod matrix;
mod rounds;
mod variant;

use anyhow::Result;

use super::settings::{Estimator, Optimizer, Parameters, Penalties, Rounding, Start, Training};
use super::trained::Trained;
use crate::base::backend::Backend;
use crate::base::error::refuse;
use crate::base::observer::Observer;
use crate::design::problem::{Problem, Setting};

// On two cores; docs/performance.md has the machine.
const DENSE_FLOPS: f64 = 8e10;
/// For each entry of the sparse matrix, sample and step, forward and backward.
const SPARSE_SECONDS: f64 = 1.5e-9;
/// libtorch's fixed cost for one step of the sparse recursion.
const STEP_SECONDS: f64 = 2e-4;

const PROBES_NEED: &str = "probes train one weight for each edge, in continuous time; use \
                           training.estimator = \"paths\" or \"moments\"";

/// The training loop of a kind.
type Loop = fn(&Problem, &Training, Backend, &mut dyn Observer) -> Result<Trained>;

/// The seconds of one iteration.
struct Cost {
    /// The same on every device.
    fixed: f64,
    /// On two cores; a faster device shortens it.
    parallel: f64,
}

/// What a training holds at its peak.
struct Memory {
    bytes: f64,
    /// What would need less.
    remedy: &'static str,
}

trait Kind {
    /// Its defaults, given those of the paper's training.
    fn defaults(&self, papers: Training, problem: &Problem) -> Training;

    /// `settings` with the defaults that go with their estimator.
    fn suit_estimator(&self, settings: Training, problem: &Problem) -> Training;

    /// Refuses settings that it cannot train with.
    fn check(&self, settings: &Training, problem: &Problem) -> Result<Memory>;

    /// Good to a factor of a few.
    fn cost(&self, settings: &Training, problem: &Problem) -> Cost;

    fn training_loop(&self) -> Loop;
}

fn kind_of(problem: &Problem, parameters: Parameters) -> &'static dyn Kind {
    match (problem.setting(), parameters) {
        (Setting::InTime(_), Parameters::Matrix) => &matrix::Matrix,
        (Setting::InTime(_), Parameters::Edges) if problem.is_papers() => &edges::Edges,
        (Setting::InTime(_), Parameters::Edges) => &variant::Variant,
        (Setting::InRounds(_), _) if problem.protocol().facts().regime.is_tracking() => {
            &rounds::FOR_LAG
        }
        (Setting::InRounds(_), _) => &rounds::FOR_MSE,
    }
}

/// Refuses what no training in continuous time takes.
fn ensure_suits_time(settings: &Training) -> Result<()> {
    if settings.schedule {
        refuse!("a schedule needs a model in rounds; add --rounds K, or use --pieces P");
    }
    ensure_loss_suits_optimizer(settings)
}

fn ensure_loss_suits_optimizer(settings: &Training) -> Result<()> {
    if settings.optimizer == Optimizer::Lbfgs && settings.estimator != Estimator::Moments {
        refuse!(
            "L-BFGS needs a loss without noise; add --set training.estimator=moments, or --set training.optimizer=adam"
        );
    }
    Ok(())
}

/// The nodes, the edges and the paths of a batch, as factors of a cost.
fn sizes(settings: &Training, problem: &Problem) -> [f64; 3] {
    let graph = problem.graph();
    [graph.node_count(), graph.edge_count(), settings.batch].map(|count| count as f64)
}

/// The seconds of a product of two dense matrices.
fn product_seconds(nodes: f64) -> f64 {
    2.0 * nodes.powi(3) / DENSE_FLOPS
}

/// The cost of the exact moments in continuous time, which double their steps.
fn cost_of_doubling(steps: f64, nodes: f64) -> Cost {
    Cost { fixed: 1e-3, parallel: 6.0 * (steps.log2() + 2.0) * product_seconds(nodes) }
}

impl Training {
    /// Defaults that work unattended on `problem`: they start from its own weights, and project.
    pub fn suited_to(problem: &Problem, parameters: Parameters) -> Self {
        Self::defaults(problem, parameters, Start::Original, Rounding::Project)
    }

    /// The defaults that go with these three choices. They follow the scale of the weights.
    pub(crate) fn defaults(
        problem: &Problem,
        parameters: Parameters,
        start: Start,
        rounding: Rounding,
    ) -> Self {
        let papers = Self { parameters, ..matrix::defaults(problem, start, rounding) };
        kind_of(problem, parameters).defaults(papers, problem)
    }

    /// These settings with `estimator`, and for edges with the defaults that go with it.
    #[must_use]
    pub fn with_estimator(self, estimator: Estimator, problem: &Problem) -> Self {
        kind_of(problem, self.parameters).suit_estimator(Self { estimator, ..self }, problem)
    }

    /// These settings for a [schedule](Self::schedule), with the iterations that its many weights need.
    #[must_use]
    pub fn for_schedule(self) -> Self {
        Self { schedule: true, iterations: 8 * self.iterations, ..self }
    }

    /// Refuses, before any work, settings that cannot succeed on `problem`.
    pub(crate) fn check(&self, problem: &Problem, backend: Backend) -> Result<()> {
        let Penalties { symmetry, row_sum, budget, mask } = self.penalties;
        let positive =
            [self.learning_rate, self.tolerance].iter().all(|x| x.is_finite() && *x > 0.0);
        if !positive || [self.steps, self.batch, self.iterations].contains(&0) {
            refuse!("steps, batch, iterations, learning_rate and tolerance must be finite and > 0");
        }
        if ![symmetry, row_sum, budget, mask].iter().all(|x| x.is_finite() && *x >= 0.0) {
            refuse!("the penalties must be finite and ≥ 0");
        }
        if !self.betas.iter().chain([&self.momentum]).all(|share| (0.0..1.0).contains(share)) {
            refuse!(
                "training.betas and training.momentum must be from 0 to below 1; the usual are [0.9, 0.999] and 0.9"
            );
        }
        if !self.clip.is_none_or(|clip| clip > 0.0) {
            refuse!("the norm to clip at must be > 0");
        }
        let kind = kind_of(problem, self.parameters);
        let Memory { bytes, remedy } = kind.check(self, problem)?;
        // The kinds count the bytes of their usual precision.
        let usual = Self { precision: None, optimizer: Optimizer::Adam, ..self.clone() };
        let width = |settings: &Self| settings.working(backend).bytes_per_number();
        let history = 32.0 * self.iterations as f64;
        backend.ensure_memory(
            bytes * width(self) / width(&usual) + history,
            "this training",
            remedy,
        )
    }

    pub(crate) fn estimated_seconds(&self, problem: &Problem, backend: Backend) -> f64 {
        let Cost { fixed, parallel } = kind_of(problem, self.parameters).cost(self, problem);
        (self.iterations * (1 + self.restarts)) as f64 * (fixed + parallel / backend.speed())
    }

    pub(super) fn training_loop(&self, problem: &Problem) -> Loop {
        kind_of(problem, self.parameters).training_loop()
    }
}
