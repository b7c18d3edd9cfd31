//! The training of a protocol in rounds: for the MSE after the last one, or for the tracker's lag.

use anyhow::Result;

use super::{
    Cost, Kind, Loop, Memory, PROBES_NEED, SPARSE_SECONDS, STEP_SECONDS,
    ensure_loss_suits_optimizer, sizes,
};
use crate::base::error::refuse;
use crate::design::optimize::unfolded::settings::{
    Estimator, Optimizer, Parameters, Training, two_digits,
};
use crate::design::optimize::unfolded::{rounds, tracking};
use crate::design::problem::Problem;
use crate::radio::rounds::ExactWay;

/// An exact loss is the default if its state has at most so many entries.
const EXACT_ENTRIES: usize = 90_000;

pub(super) const FOR_MSE: Rounds = Rounds(rounds::train);
pub(super) const FOR_LAG: Rounds = Rounds(tracking::train);

pub(super) struct Rounds(Loop);

/// The entries of the state of an exact loss, if the problem has one.
fn exact_entries(problem: &Problem) -> Option<usize> {
    ExactWay::of(problem.protocol(), problem.channel().ok()?).map(|(_, entries)| entries)
}

impl Kind for Rounds {
    fn defaults(&self, papers: Training, problem: &Problem) -> Training {
        let is_cheap = exact_entries(problem).is_some_and(|entries| entries <= EXACT_ENTRIES);
        papers.in_rounds_by(if is_cheap { Estimator::Moments } else { Estimator::Paths }, problem)
    }

    fn suit_estimator(&self, settings: Training, problem: &Problem) -> Training {
        let Training { optimizer, .. } = settings.clone().in_rounds_by(settings.estimator, problem);
        Training { optimizer, ..settings }
    }

    fn check(&self, settings: &Training, problem: &Problem) -> Result<Memory> {
        if settings.estimator == Estimator::Probes {
            refuse!("{PROBES_NEED}");
        }
        if settings.optimizer == Optimizer::Sgd {
            refuse!(
                "SGD trains in continuous time; with rounds set training.optimizer to adam or lbfgs"
            );
        }
        ensure_loss_suits_optimizer(settings)?;
        let ([_, m, _], rounds) = (sizes(settings, problem), problem.model().time());
        let weights = 700.0 * m * if settings.schedule { rounds } else { 1.0 };
        Ok(Memory {
            bytes: settings.bytes_of_state(problem)? * (4.0 * rounds.sqrt() + 8.0) + weights,
            remedy: "lower --rounds, or set training.estimator = \"paths\"",
        })
    }

    fn cost(&self, settings: &Training, problem: &Problem) -> Cost {
        let ([n, m, batch], rounds) = (sizes(settings, problem), problem.model().time());
        let sent = problem.protocol().facts().sent.with(1) as f64;
        let one_round = match settings.estimator {
            Estimator::Moments => 3e-8 * exact_entries(problem).map_or(n * n, |it| it as f64),
            _ => 10.0 * sent * m * batch * SPARSE_SECONDS,
        };
        Cost { fixed: rounds * STEP_SECONDS, parallel: rounds * one_round }
    }

    fn training_loop(&self) -> Loop {
        self.0
    }
}

impl Training {
    /// The defaults in rounds that go with `estimator`.
    pub(crate) fn in_rounds_by(self, estimator: Estimator, problem: &Problem) -> Self {
        let facts = problem.protocol().facts();
        let usual_rate = two_digits(0.25 * problem.mean_weight());
        let edges = problem.graph().edge_count();
        let is_exact = estimator == Estimator::Moments;
        // W ≥ 0 puts kinks into the loss, at which L-BFGS stops a little short of Adam.
        let is_smooth = is_exact && !facts.has_closed_forms;
        Self {
            parameters: Parameters::Edges,
            estimator,
            optimizer: if is_smooth { Optimizer::Lbfgs } else { Optimizer::Adam },
            iterations: if edges > facts.training.many_links {
                facts.training.iterations / 2
            } else {
                facts.training.iterations
            },
            learning_rate: facts.training.learning_rate.unwrap_or(usual_rate),
            batch: (facts.training.batch_links / edges).clamp(facts.training.fewest_paths, 48),
            ..self
        }
    }

    /// What one round of a training holds. Refuses what the protocol cannot be trained with.
    fn bytes_of_state(&self, problem: &Problem) -> Result<f64> {
        let (graph, protocol) = (problem.graph(), problem.protocol());
        if self.schedule {
            protocol.ensure_takes_schedule()?;
        }
        if self.estimator != Estimator::Moments {
            return Ok(32.0 * graph.edge_count() as f64 * self.batch as f64);
        }
        let channel = problem.channel()?;
        let side = if channel.has_bursts() { None } else { protocol.node().moment_size(graph) };
        let entries = ExactWay::of(protocol, channel).map(|(_, entries)| entries);
        match entries.or(side.map(|side| side * side)) {
            Some(entries) => Ok(8.0 * entries as f64),
            None => refuse!(
                "{} has no exact moments on these links; set training.estimator = \"paths\"",
                protocol.name()
            ),
        }
    }
}
