//! The stages in continuous time: the network's own weights, and for each budget the usual rules,
//! the optimization, and perhaps the optimum beside a training.

use anyhow::{Context as _, Result};

use super::{Approach, Plan, ProblemSummary, exact_settings, objective};
use crate::config::{self, Kind, Rival, Task, word};
use crate::error::refuse;
use crate::graph::Graph;
use crate::job::inputs::Inputs;
use crate::job::stage::Start;
use crate::job::{Context, Method, Role, Stage, training};
use crate::problem::{Budget, Problem};
use crate::vector::scaled;
use crate::wording::lossless;

pub(super) fn plan(job: Context, inputs: &mut Inputs, notices: &mut Vec<String>) -> Result<Plan> {
    let original = |problem| {
        Stage::new("original", Role::Original, Method::Given(job.graph.clone().into()), problem)
    };
    if job.task != Task::Optimize {
        return Ok(Plan { stages: vec![original(None)], ..Plan::default() });
    }
    let (kind, budgets) = budgets(job, inputs, notices)?;
    let degree_sums = (kind == Kind::B).then(|| budgets.iter().map(Budget::degree_sum).collect());
    let problems = budgets.into_iter().map(|budget| Problem::new(job.graph, budget, job.model));
    let problems = problems.collect::<Result<Vec<_>>>()?;
    let heaviest = problems.iter().max_by(|a, b| a.mean_weight().total_cmp(&b.mean_weight()));
    let heaviest = heaviest.context("no budget")?;

    let training = match Approach::of(job, heaviest, notices)? {
        Approach::Prove => None,
        approach => {
            let is_unattended =
                approach == Approach::TrainInstead || job.config.training.unattended == Some(true);
            Some(training::in_time(job, heaviest, is_unattended, notices)?)
        }
    };
    let mut rivals = job.config.problem.compare.clone().unwrap_or_default();
    if training.is_none() {
        rivals.retain(|&rival| rival != Rival::Optimum);
    }

    let has_several = problems.len() > 1;
    let mut stages = vec![original(if has_several { None } else { problems.first() })];
    for problem in &problems {
        let degree_sum = problem.budget().degree_sum();
        let suffix = if has_several { format!("-{}", lossless(degree_sum)) } else { String::new() };
        let stage =
            |name: String, role, method| Stage::new(name + &suffix, role, method, Some(problem));
        let solver = Method::Solver(exact_settings(job), Box::new(problem.clone()));
        for rival in [Rival::Uniform, Rival::Metropolis] {
            if rivals.contains(&rival) {
                let weights = on_budget(job.graph, rival, degree_sum)?;
                stages.push(stage(word(rival), Role::Rival(rival), Method::Given(weights.into())));
            }
        }
        let method = match &training {
            Some(training) => Method::Training(training.clone(), Start::AsSet),
            None => solver.clone(),
        };
        stages.push(stage("optimized".into(), Role::Optimized, method));
        if rivals.contains(&Rival::Optimum) {
            stages.push(stage(word(Rival::Optimum), Role::Rival(Rival::Optimum), solver));
        }
    }
    let method = if training.is_some() { config::Method::DuEm } else { config::Method::Exact };
    let goal =
        ProblemSummary { kind, objective: objective(job), method, signed: None, schedule: false };
    Ok(Plan { stages, goal: Some(goal), rivals, degree_sums, ..Plan::default() })
}

/// A usual rule's weights, scaled to `degree_sum`.
fn on_budget(graph: &Graph, rival: Rival, degree_sum: f64) -> Result<Graph> {
    let weights = match rival {
        Rival::Metropolis => graph.metropolis_weights(),
        _ => vec![1.0; graph.edge_count()],
    };
    graph.with_weights(scaled(&weights, degree_sum / (2.0 * weights.iter().sum::<f64>())))
}

fn budgets(
    job: Context,
    inputs: &mut Inputs,
    notices: &mut Vec<String>,
) -> Result<(Kind, Vec<Budget>)> {
    let keys = &job.config.problem;
    let kind = keys.kind.unwrap_or(if keys.degrees.is_some() { Kind::A } else { Kind::B });
    if kind == Kind::A {
        if keys.degree_sum.is_some() {
            refuse!(
                "Problem A fixes every degree and takes no `problem.degree_sum`; remove it (--set \
                 problem.degree_sum=), or use --problem b"
            );
        }
        let given =
            inputs.node_values("problem.degrees", keys.degrees.as_ref(), job.graph, notices)?;
        return Ok((kind, vec![Budget::Degrees(given.unwrap_or_else(|| job.graph.degrees()))]));
    }
    if keys.degrees.is_some() {
        refuse!(
            "Problem B fixes only the sum and takes no `problem.degrees`; remove it (--set \
             problem.degrees=), or use --problem a"
        );
    }
    let sums = keys.degree_sum.clone().unwrap_or(vec![job.graph.degree_sum()]);
    Ok((kind, sums.into_iter().map(Budget::DegreeSum).collect()))
}
