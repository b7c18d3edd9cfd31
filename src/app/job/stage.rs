//! One step of a plan. It gives one weighting, which is one row of the run's table.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::app::config::Rival;
use crate::design::optimize::exact::Exact;
use crate::design::optimize::rules::Rule;
use crate::design::optimize::unfolded::Training;
use crate::design::problem::Problem;
use crate::design::select::{LeaderSelection, Search, Selection};
use crate::radio::Weights;
use crate::radio::protocols::Acceleration;

/// The part that a set of weights plays in a run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Role {
    Original,
    /// A protocol with the textbook's weights.
    Untuned,
    /// The solver's weights for perfect links, in a run whose links are not.
    PerfectLinks,
    /// The solver's weights for the paper's model, in a run under a variant of it.
    PaperOptimum,
    /// What `optimize` finds, beside another training where no optimum can be proven.
    BestFound,
    /// The user's own weights, or the best for another objective.
    Compared,
    /// The best weights that are the same in every round, beside a schedule.
    Fixed,
    /// The tracker's best weights without a limit on its packets, beside those with one.
    AllLinks,
    /// One protocol's best weights, where several are compared.
    Contender,
    /// Beside a choice of links: the candidates of the largest weights, and those of exact greedy.
    Strongest,
    Greedy,
    /// Beside a choice of leaders: the nodes of the largest degrees.
    LargestDegrees,
    Optimized,
    /// A usual rule, or the optimum beside a training.
    #[serde(untagged)]
    Rival(Rival),
}

impl Role {
    /// The role in a result that records none. Its name is the role's, with perhaps a protocol
    /// before it or a degree sum after it.
    pub(crate) fn of_stored_name(name: &str) -> Self {
        let parse = |word: &str| serde_json::from_value(word.into()).ok();
        let mut parts = std::iter::once(name).chain(name.split('-'));
        parts.find_map(parse).unwrap_or(Self::Contender)
    }
}

/// How a stage finds its weights.
#[derive(Clone)]
pub(crate) enum Recipe {
    /// They are known before any work.
    Given(Weights),
    Rule(Rule),
    /// The exact solver, on this problem. If that is not the stage's own, its bound proves nothing.
    Solver(Exact, Box<Problem>),
    /// The same for the fastest signed mixing matrix, carried over to the stage's protocol.
    Accelerated(Exact, Box<Problem>, Acceleration),
    Training(Training, Start),
    /// A choice of links, by exact greedy or by the search.
    Greedy(Arc<Selection>, Search),
    Search(Arc<Selection>, Search),
    /// A choice of leaders, by the rule that the stage's role names or by the search.
    Leaders(Arc<LeaderSelection>, Search),
    /// The best of the contenders.
    Best,
}

/// Where a training begins.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Start {
    /// Where its own settings say.
    AsSet,
    /// At the best weights of the earlier stages that its problem admits.
    BestSoFar,
}

#[derive(Clone)]
pub(crate) struct Stage {
    pub name: String,
    pub role: Role,
    pub method: Recipe,
    /// What its weights are held against; `None` if the job has no problem, or several.
    pub problem: Option<Problem>,
    /// Whether the run is for these weights, so that they are exported.
    pub is_result: bool,
    /// Whether they are also evaluated on other links and after more rounds.
    pub is_stressed: bool,
    /// A training whose weights the solver starts from.
    pub head_start: Option<Training>,
}

impl Stage {
    pub(super) fn new(
        name: impl Into<String>,
        role: Role,
        method: Recipe,
        problem: Option<&Problem>,
    ) -> Self {
        Self {
            name: name.into(),
            role,
            method,
            problem: problem.cloned(),
            is_result: role == Role::Optimized,
            is_stressed: false,
            head_start: None,
        }
    }

    pub(crate) fn training(&self) -> Option<&Training> {
        if let Recipe::Training(training, _) = &self.method { Some(training) } else { None }
    }

    /// The solver's settings, and the problem that it is given.
    pub(crate) fn solver(&self) -> Option<(&Exact, &Problem)> {
        match &self.method {
            Recipe::Solver(exact, problem) | Recipe::Accelerated(exact, problem, _) => {
                Some((exact, problem))
            }
            _ => None,
        }
    }

    /// Whether its weights differ from round to round.
    pub(crate) fn has_schedule(&self) -> bool {
        match &self.method {
            Recipe::Given(weights) => weights.is_schedule(),
            Recipe::Training(training, _) => training.schedule,
            _ => false,
        }
    }
}
