//! The rows that `problem.compare` adds beside the usual rules: files of weights, and other objectives.

use anyhow::{Context as _, Result};

use crate::app::config::{Compared, word};
use crate::app::job::inputs::Inputs;
use crate::app::job::{Context, Recipe, Role, Stage, Start, given_weights, training};
use crate::base::error::refuse;
use crate::design::optimize::Objective;
use crate::design::optimize::exact::Exact;
use crate::design::problem::Problem;
use crate::radio::Weights;

pub(super) enum Row {
    Given(Weights),
    Best(Objective),
}

/// Each row with its name.
pub(super) fn rows(
    job: Context,
    inputs: &mut Inputs,
    notices: &mut Vec<String>,
) -> Result<Vec<(String, Row)>> {
    let entries = job.config.problem.compare.as_deref().unwrap_or_default();
    let mut rows = Vec::new();
    for (name, entry) in Compared::names(entries).into_iter().zip(entries) {
        match entry {
            Compared::Rival(_) => {}
            Compared::Best(objective) => rows.push((name, Row::Best(*objective))),
            Compared::File(path) => {
                let weights = given_weights::read(path, job, inputs, notices)?;
                if let Ok(channel) = job.setting.channel() {
                    weights.ensure_fit(channel).with_context(|| path.clone())?;
                }
                rows.push((name, Row::Given(weights)));
            }
        }
    }
    Ok(rows)
}

impl Row {
    /// The stage that finds its weights on the budget of the job's `problem`.
    pub(super) fn stage(&self, name: String, job: Context, problem: &Problem) -> Result<Stage> {
        let (recipe, own) = match self {
            Self::Given(weights) => (Recipe::Given(weights.clone()), problem.clone()),
            Self::Best(objective) => best_for(*objective, job, problem)
                .with_context(|| format!("`problem.compare = {}`", word(objective)))?,
        };
        Ok(Stage::new(name, Role::Compared, recipe, Some(&own)))
    }
}

/// How the best weights for `objective` are found, and for which problem.
fn best_for(objective: Objective, job: Context, problem: &Problem) -> Result<(Recipe, Problem)> {
    if objective.ensure_fits(job.model).is_err() {
        match job.regime.has_rounds() {
            true => refuse!("it is for continuous time; in rounds compare with `rate` or `amse`"),
            false => refuse!("it is for rounds; in continuous time compare with `connectivity`"),
        }
    }
    let exact = Exact { time_limit: job.time_limit(), ..Exact::new(objective) };
    if let Some(simpler) = simpler_problem(objective, &exact, job, problem)? {
        return Ok((Recipe::Solver(exact, Box::new(simpler)), problem.clone()));
    }
    let own = problem.clone().with_objective(objective)?;
    let is_provable =
        exact.has_proof(&own) && job.router().has_proof_in_reach(exact.may_factor(&own))?;
    let recipe = match is_provable {
        true => Recipe::Solver(exact, Box::new(own.clone())),
        false => Recipe::Training(training::unattended(job, &own), Start::AsSet),
    };
    Ok((recipe, own))
}

/// The problem whose optimum is the row, if `objective` does not depend on all of the job's model.
fn simpler_problem(
    objective: Objective,
    exact: &Exact,
    job: Context,
    problem: &Problem,
) -> Result<Option<Problem>> {
    if job.regime.has_rounds() {
        if objective.is_trainable() && !problem.has_closed_forms() {
            refuse!(
                "on these links the row `optimized` has the least MSE that is found; remove `mse`"
            );
        }
        return problem.on_perfect_links().map(Some);
    }
    if objective.is_trainable() {
        return Ok(None);
    }
    if exact.has_proof(problem) {
        return Ok(Some(problem.clone()));
    }
    if problem.system()?.has_one_way_links() {
        refuse!("it is defined for symmetric weights, which one-way links cannot have; remove it");
    }
    // Σ1/λ and λ₂ belong to the Laplacian and its leaders, whatever the noise and the delay.
    problem.with_leaders_alone().map(Some)
}
