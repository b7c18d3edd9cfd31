//! The stages in continuous time: the network's own weights, and for each budget the usual rules,
//! the optimization, and perhaps the optimum beside a training.

use anyhow::{Context as _, Result};

use super::{Approach, Plan, ProblemSummary, compared, exact_settings, objective};
use crate::app::config::{self, Kind, Rival, Task, word};
use crate::app::job::inputs::Inputs;
use crate::app::job::stage::Start;
use crate::app::job::{Context, Recipe, Role, Stage, training};
use crate::base::error::refuse;
use crate::base::vector::scaled;
use crate::base::wording::{duration, lossless};
use crate::design::optimize::Objective;
use crate::design::optimize::exact::Exact;
use crate::design::problem::{Budget, Problem};
use crate::radio::Weights;

pub(super) fn plan(
    job: Context,
    own: Option<Weights>,
    inputs: &mut Inputs,
    notices: &mut Vec<String>,
) -> Result<Plan> {
    let system = job.setting.system()?;
    let own = own.context("the network has no weights")?;
    let original =
        |problem| Stage::new("original", Role::Original, Recipe::Given(own.clone()), problem);
    if job.task != Task::Optimize {
        return Ok(Plan { stages: vec![original(None)], ..Plan::default() });
    }
    let (kind, budgets) = budgets(job, &own, inputs, notices)?;
    let degree_sums = (kind == Kind::B).then(|| budgets.iter().map(Budget::degree_sum).collect());
    let problem_of =
        |budget| Ok(Problem::in_system(system.clone(), budget)?.starting_from(Some(&own)));
    let problems = budgets.into_iter().map(problem_of).collect::<Result<Vec<_>>>()?;
    let heaviest = problems.iter().max_by(|a, b| a.mean_weight().total_cmp(&b.mean_weight()));
    let heaviest = heaviest.context("no budget")?;

    let training = match Approach::of(job, heaviest, notices)? {
        Approach::Prove => None,
        approach => {
            let is_unattended =
                approach == Approach::TrainInstead || job.config.training.unattended == Some(true);
            Some(training::in_time(job, heaviest, is_unattended, inputs, notices)?)
        }
    };
    let mut rivals = job.config.rivals().unwrap_or_default();
    if training.is_none() {
        rivals.retain(|&rival| rival != Rival::Optimum);
    }

    let further = compared::rows(job, inputs, notices)?;
    let has_several = problems.len() > 1;
    let mut stages = vec![original(if has_several { None } else { problems.first() })];
    for problem in &problems {
        let degree_sum = problem.budget().degree_sum();
        let suffix = if has_several { format!("-{}", lossless(degree_sum)) } else { String::new() };
        let stage =
            |name: String, role, method| Stage::new(name + &suffix, role, method, Some(problem));
        let solver = Recipe::Solver(exact_settings(job), Box::new(problem.clone()));
        for rival in [Rival::Uniform, Rival::Metropolis] {
            if rivals.contains(&rival) {
                stages.push(stage(
                    word(rival),
                    Role::Rival(rival),
                    Recipe::Given(on_budget(problem, rival)?),
                ));
            }
        }
        if let Some(papers) = papers_problem(job, problem, notices)? {
            let solver = Recipe::Solver(papers_settings(job), Box::new(papers));
            stages.push(stage("paper-optimum".into(), Role::PaperOptimum, solver));
        }
        let method = match &training {
            Some(training) => Recipe::Training(training.clone(), Start::AsSet),
            None => solver.clone(),
        };
        stages.push(stage("optimized".into(), Role::Optimized, method));
        if rivals.contains(&Rival::Optimum) {
            stages.push(if exact_settings(job).has_proof(problem) {
                stage(word(Rival::Optimum), Role::Rival(Rival::Optimum), solver)
            } else {
                let best = Recipe::Training(training::unattended(job, problem), Start::AsSet);
                stage(word(Role::BestFound), Role::BestFound, best)
            });
        }
        for (name, row) in &further {
            stages.push(row.stage(format!("{name}{suffix}"), job, problem)?);
        }
    }
    let method = if training.is_some() { config::Method::DuEm } else { config::Method::Exact };
    let goal = ProblemSummary {
        signed: job.config.problem.signed,
        asymmetric: system.directions.is_some(),
        pieces: (system.pieces > 1).then_some(system.pieces),
        ..ProblemSummary::new(kind, objective(job), method)
    };
    Ok(Plan { stages, goal: Some(goal), rivals, degree_sums, ..Plan::default() })
}

/// The paper lowers the MSE, whichever other error is the job's objective.
fn papers_settings(job: Context) -> Exact {
    let own = exact_settings(job);
    if own.objective.is_trainable() { Exact { objective: Objective::Mse, ..own } } else { own }
}

/// The paper's problem, whose optimum stands beside the result for a variant. `None` under the
/// paper's own model, and where that optimum is out of reach or could not be run.
fn papers_problem(
    job: Context,
    problem: &Problem,
    notices: &mut Vec<String>,
) -> Result<Option<Problem>> {
    if problem.is_papers() || problem.system()?.has_one_way_links() {
        return Ok(None);
    }
    // Symmetric weights ≥ 0 may be unable to meet the degrees.
    let Ok(papers) = problem.under_papers_model() else { return Ok(None) };
    let exact = papers_settings(job);
    let may_factor = exact.may_factor(&papers);
    if !job.router().has_proof_in_reach(may_factor)? || exact.check(&papers, job.backend).is_err() {
        return Ok(None);
    }
    // For two cores, so that a config gives the same rows on every machine.
    let way = job.router().solver(may_factor, job.config.route.solver)?.way;
    let seconds = job.router().solver_seconds(way, exact.gap)? * job.backend.cpu_speed();
    if seconds > (3.0 * exact.time_limit.as_secs_f64()).max(3.0) {
        notices.push(format!(
            "the row paper-optimum is left out, since it would take about {}; raise --time-limit",
            duration(seconds)
        ));
        return Ok(None);
    }
    Ok(Some(papers))
}

/// A usual rule's weights on the links that exist, scaled to the problem's degree sum. Without a
/// budget that is the network's own.
fn on_budget(problem: &Problem, rival: Rival) -> Result<Weights> {
    let graph = problem.graph();
    let rule = match rival {
        Rival::Metropolis => graph.metropolis_weights(),
        _ => vec![1.0; graph.edge_count()],
    };
    let degree_sum = match problem.budget() {
        Budget::Free => 2.0 * problem.interior().iter().sum::<f64>(),
        budget => budget.degree_sum(),
    };
    let on_links = |weights: Vec<f64>| {
        let weights = Weights::from(graph.with_weights(weights)?);
        match problem.directions() {
            Some(directions) if problem.system()?.has_one_way_links() => {
                weights.on_directions(directions)
            }
            _ => Ok(weights),
        }
    };
    let factor = degree_sum / on_links(rule.clone())?.graph().degree_sum();
    on_links(scaled(&rule, factor))
}

fn budgets(
    job: Context,
    own: &Weights,
    inputs: &mut Inputs,
    notices: &mut Vec<String>,
) -> Result<(Kind, Vec<Budget>)> {
    let keys = &job.config.problem;
    let kind = keys.kind.unwrap_or(if keys.degrees.is_some() { Kind::A } else { Kind::B });
    if kind == Kind::Free {
        if keys.degrees.is_some() || keys.degree_sum.is_some() {
            refuse!(
                "--problem free has no budget, and takes no `problem.degrees` or `problem.degree_sum`; \
             remove that (--set KEY= clears a config's key)"
            );
        }
        return Ok((kind, vec![Budget::Free]));
    }
    if kind == Kind::A {
        if keys.degree_sum.is_some() {
            refuse!(
                "Problem A fixes every degree and takes no `problem.degree_sum`; remove it (--set \
                 problem.degree_sum=), or use --problem b"
            );
        }
        let given =
            inputs.node_values("problem.degrees", keys.degrees.as_ref(), job.graph, notices)?;
        return Ok((kind, vec![Budget::Degrees(given.unwrap_or_else(|| own.degrees()))]));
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
