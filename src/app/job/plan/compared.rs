//! The rows that `problem.compare` adds beside the usual rules: files of weights, and other objectives.

use anyhow::{Context as _, Result};

use crate::app::config::{Compared, word};
use crate::app::job::inputs::Inputs;
use crate::app::job::{Context, Recipe, Start, training};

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
                rows.push((name, Row::Given(inputs.weights(path, job.graph, notices)?)))
            }
        }
    }
    Ok(rows)
}

impl Row {
    /// How its weights are found on the budget of the job's `problem`, and for which problem.
    pub(super) fn recipe(&self, job: Context, problem: &Problem) -> Result<(Recipe, Problem)> {
        match self {
            Self::Given(weights) => Ok((Recipe::Given(weights.clone()), problem.clone())),
            Self::Best(objective) => best_for(*objective, job, problem)
                .with_context(|| format!("`problem.compare = {}`", word(objective))),
        }
    }
}

fn best_for(objective: Objective, job: Context, problem: &Problem) -> Result<(Recipe, Problem)> {
    let exact = Exact { time_limit: job.time_limit(), ..Exact::new(objective) };
    if !objective.is_trainable() {
        // Σ1/λ and λ₂ belong to the Laplacian alone, whatever the noise and the delay.
        let plain = if exact.has_proof(problem) {
            problem.clone()
        } else {
            problem.under_papers_model()?
        };
        return Ok((Recipe::Solver(exact, Box::new(plain)), problem.clone()));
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
