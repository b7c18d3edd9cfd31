//! The list of stages that a job runs. Continuous time and rounds each have a file that makes one.

mod compared;
mod head_start;
mod in_rounds;
mod in_time;
mod selection;
mod tracking;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::inputs::Inputs;
use super::{Context, Recipe, Role, Stage};
use crate::app::config::{self, Kind, Protocols, Rival};
use crate::base::error::refuse;
use crate::design::optimize::Objective;
use crate::design::optimize::exact::Exact;
use crate::design::problem::{Problem, Setting};
use crate::design::select::{LeaderSelection, Selection};
use crate::network::route::{Choice, DENSE_LIMIT, Route, Way};
use crate::network::sparse::Cost;
use crate::radio::Weights;

/// What is asked, as result.json records it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct ProblemSummary {
    pub kind: Kind,
    pub objective: Objective,
    pub method: config::Method,
    /// Whether the weights may be negative. `None` where the protocol settles that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub signed: Option<bool>,
    /// Whether each direction of a link has its own weight.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub asymmetric: bool,
    /// In how many pieces of time the weights may differ, if in several.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pieces: Option<usize>,
    /// Whether each round has its own weights.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub schedule: bool,
}

impl ProblemSummary {
    /// For fixed symmetric weights ≥ 0.
    fn new(kind: Kind, objective: Objective, method: config::Method) -> Self {
        Self {
            kind,
            objective,
            method,
            signed: None,
            asymmetric: false,
            pieces: None,
            schedule: false,
        }
    }
    /// The weights that a bound holds for, as a sentence names them.
    pub(crate) fn feasible_weights(self) -> &'static str {
        match (self.kind, self.signed) {
            (Kind::Mixing, Some(false)) => "fixed symmetric weights with W ≥ 0",
            (Kind::Mixing, _) => "fixed symmetric weights of any sign",
            (_, Some(true)) => "weights of any sign on this budget",
            (_, _) => "weights ≥ 0 on this budget",
        }
    }
}

#[derive(Default)]
pub(crate) struct Plan {
    /// In the order in which they are run and shown.
    pub stages: Vec<Stage>,
    /// `None` unless the job optimizes.
    pub goal: Option<ProblemSummary>,
    /// The stage against which gains are measured.
    pub reference: usize,
    pub protocols: Protocols,
    pub(super) rivals: Vec<Rival>,
    /// Those of Problem B.
    pub(super) degree_sums: Option<Vec<f64>>,
}

impl Plan {
    /// `own` holds the weights of the network's file.
    pub(super) fn prepare(
        job: Context,
        own: Option<Weights>,
        inputs: &mut Inputs,
        notices: &mut Vec<String>,
    ) -> Result<Self> {
        let mut plan = match job.setting {
            Setting::InTime(_) if job.task == config::Task::Select => {
                selection::plan(job, inputs, notices)?
            }
            Setting::InTime(_) => in_time::plan(job, own, inputs, notices)?,
            Setting::InRounds(channel) if job.regime.is_tracking() => {
                tracking::plan(job, channel, own, notices)?
            }
            Setting::InRounds(channel) => in_rounds::plan(job, channel, own, inputs, notices)?,
        };
        if plan.goal.is_none() {
            plan.stages[0].is_result = true;
        }
        let way = plan.solver_choice(job)?.map(|choice| choice.way);
        for stage in &mut plan.stages {
            match (&mut stage.method, &stage.problem) {
                (Recipe::Solver(exact, problem) | Recipe::Accelerated(exact, problem, _), _) => {
                    exact.way = way.filter(|_| stage.role != Role::Compared);
                    exact.check(problem, job.backend)?;
                }
                (Recipe::Training(training, _), Some(problem)) => {
                    training.check(problem, job.backend)?
                }
                _ => {}
            }
            head_start::give(job, stage, notices)?;
        }
        Ok(plan)
    }

    /// The solver's settings and its first problem, if any stage runs it.
    pub(crate) fn solver(&self) -> Option<(&Exact, &Problem)> {
        self.stages.iter().filter(|stage| stage.role != Role::Compared).find_map(Stage::solver)
    }

    /// The choice of links that the job makes, if it makes one.
    pub(crate) fn selection(&self) -> Option<&Selection> {
        self.stages.iter().find_map(|stage| match &stage.method {
            Recipe::Search(selection, _) => Some(&**selection),
            _ => None,
        })
    }

    /// The choice of leaders that the job makes, if it makes one.
    pub(crate) fn leader_selection(&self) -> Option<&LeaderSelection> {
        self.stages.iter().find_map(|stage| match &stage.method {
            Recipe::Leaders(selection, _) => Some(&**selection),
            _ => None,
        })
    }

    pub(super) fn has_schedule(&self) -> bool {
        self.stages.iter().any(Stage::has_schedule)
    }

    fn solver_choice(&self, job: Context) -> Result<Option<Choice>> {
        let Some((exact, problem)) = self.solver() else { return Ok(None) };
        job.router().solver(exact.may_factor(problem), job.config.route.solver).map(Some)
    }

    pub(super) fn route(&self, job: Context) -> Result<Route> {
        let solver = self.solver_choice(job)?;
        let analysis =
            job.router().analysis(solver.map(|choice| choice.way), job.config.route.analysis)?;
        if analysis.way == Way::Sparse {
            Cost::of(job.graph)?.ensure_memory("leave exact.algebra and route.analysis out")?;
        }
        Ok(Route::new(solver, analysis))
    }
}

fn objective(job: Context) -> Objective {
    job.config.objective()
}

fn exact_settings(job: Context) -> Exact {
    let (keys, defaults) = (&job.config.exact, Exact::new(objective(job)));
    Exact {
        algebra: keys.algebra.unwrap_or_default(),
        gap: keys.gap.unwrap_or(defaults.gap),
        iterations: keys.iterations.unwrap_or(defaults.iterations),
        time_limit: job.time_limit(),
        ..defaults
    }
}

/// How a problem without lost messages is optimized.
#[derive(Clone, Copy, PartialEq)]
enum Approach {
    Prove,
    Train,
    /// No proof is in reach, so the program chooses a training itself.
    TrainInstead,
}

impl Approach {
    fn of(job: Context, problem: &Problem, notices: &mut Vec<String>) -> Result<Self> {
        let is_trainable = objective(job).is_trainable();
        if !exact_settings(job).has_proof(problem) {
            return Self::without_proof(job);
        }
        let may_factor = exact_settings(job).may_factor(problem);
        let approach = match job.config.problem.method {
            Some(config::Method::Exact) => Self::Prove,
            Some(config::Method::DuEm) => Self::Train,
            _ if job.config.training.has_settings() => Self::Train,
            _ if !is_trainable || job.router().has_proof_in_reach(may_factor)? => Self::Prove,
            _ => {
                notices.push(format!(
                    "past {DENSE_LIMIT} nodes a proof needs a sparse factor, and none is in reach \
                     here, so the weights are trained and carry no proof"
                ));
                Self::TrainInstead
            }
        };
        if approach != Self::Prove && !is_trainable {
            refuse!("no training lowers this objective; use --method exact");
        }
        Ok(approach)
    }

    /// For a variant that is not known to be convex.
    fn without_proof(job: Context) -> Result<Self> {
        let objective = objective(job).quantity(job.regime).phrase();
        if !job.config.objective().is_trainable() {
            refuse!(
                "{objective} is optimized only under the paper's model, and with leaders only for weights ≥ 0; \
         use --objective steady, mse, time-average or worst-node"
            );
        }
        match job.config.problem.method {
            Some(config::Method::Exact) => refuse!(
                "{objective} is not known to be convex on these weights under this model, or they have no budget, so no optimum can be proven; leave --method out, and the weights are trained"
            ),
            Some(config::Method::DuEm) => Ok(Self::Train),
            _ => Ok(Self::TrainInstead),
        }
    }
}
