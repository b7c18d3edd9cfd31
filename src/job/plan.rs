//! What an optimizing job will do: its problems, its method and that method's settings.

use std::time::Duration;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::preparation::Preparation;
use super::role::Role;
use crate::config::{ExactKeys, Kind, Method, Rival};
use crate::dynamics::links::{EXACT_LIMIT, Links};
use crate::error::refuse;
use crate::optimize::exact::{Exact, Objective};
use crate::optimize::unfolded::{Estimator, Training};
use crate::problem::{Budget, Problem};
use crate::sparse::{Algebra, Cost};
use crate::theory::{DENSE_LIMIT, Model};
use crate::wording::lossless;

/// Past this many nodes, dense eigendecompositions take minutes or more on a few cores.
const SLOW_DENSE_NODES: usize = 2500;

/// What is asked, as result.json records it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct ProblemSummary {
    pub kind: Kind,
    pub objective: Objective,
    pub method: Method,
    /// In rounds: whether W may have negative entries.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub signed: Option<bool>,
    /// Whether each round has its own weights.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub schedule: bool,
}

pub(crate) struct Plan {
    pub summary: ProblemSummary,
    /// Each problem with the suffix of its weightings' names.
    pub problems: Vec<(String, Problem)>,
    pub exact: Exact,
    /// `None` for the exact method.
    pub training: Option<Training>,
    /// The weightings of each problem, in the order in which they are found and shown.
    roles: Vec<Role>,
}

impl Plan {
    pub(super) fn prepare(job: &mut Preparation, model: Model, links: &Links) -> Result<Self> {
        let objective = *job.config.problem.objective.get_or_insert(Objective::Mse);
        let schedule = job.config.problem.schedule == Some(true);
        let method = if schedule || !links.are_perfect() {
            without_proof(job, objective)?
        } else {
            choose_method(job, objective, model)?
        };
        let usual =
            model.rounds().map(|_| vec![Rival::Metropolis, Rival::MaxDegree, Rival::BestConstant]);
        let rivals = job.config.problem.compare.get_or_insert(usual.unwrap_or_default());
        rivals.retain(|&rival| rival != Rival::Optimum || method != Method::Exact);
        let wanted = |rival| rivals.contains(&rival).then_some(Role::Rival(rival));
        // In rounds the rules depend on no budget, and are among the job's given weightings.
        let rules = [Rival::Uniform, Rival::Metropolis]
            .map(|rule| wanted(rule).filter(|_| model.rounds().is_none()));
        let later = [
            (!links.are_perfect() && job.graph.node_count() <= EXACT_LIMIT)
                .then_some(Role::PerfectLinks),
            schedule.then_some(Role::Fixed),
            Some(Role::Optimized),
            wanted(Rival::Optimum).filter(|_| links.are_perfect() && !schedule),
        ];
        let roles: Vec<Role> = rules.into_iter().chain(later).flatten().collect();

        let (kind, budgets) = budgets(job)?;
        let several = budgets.len() > 1;
        let problem = |budget: Budget| {
            let suffix =
                if several { format!("-{}", lossless(budget.degree_sum())) } else { String::new() };
            let problem = Problem::new(&job.graph, budget, model)?;
            Ok((
                suffix,
                if links.are_perfect() { problem } else { problem.with_links(links.clone())? },
            ))
        };
        let problems = budgets.into_iter().map(problem).collect::<Result<Vec<_>>>()?;
        let exact = exact_settings(&mut job.config.exact, objective);
        let heaviest = problems
            .iter()
            .map(|(_, p)| p)
            .max_by(|a, b| a.mean_weight().total_cmp(&b.mean_weight()));
        let heaviest = heaviest.context("no budget")?;
        let mut training = (method == Method::DuEm)
            .then(|| super::training::settings(job, heaviest))
            .transpose()?;
        // Where the program may train in place of a proof, the proof's time limit holds too.
        if let Some(training) = training
            .as_mut()
            .filter(|training| model.rounds().is_some() || training.estimator == Estimator::Probes)
        {
            training.time_limit = Some(exact.time_limit);
        }
        let summary =
            ProblemSummary { kind, objective, method, signed: job.config.problem.signed, schedule };
        let plan = Self { summary, problems, exact, training, roles };
        for (_, problem) in &plan.problems {
            if plan.solves_exactly() && links.are_perfect() {
                plan.exact.check(problem, job.backend)?;
            }
            plan.training.iter().try_for_each(|training| training.check(problem, job.backend))?;
        }
        Ok(plan)
    }

    pub(crate) fn roles(&self) -> impl Iterator<Item = Role> {
        self.roles.iter().copied()
    }

    /// The training that finds the weights of `role`; `None` if a rule or the exact method does.
    pub(crate) fn training_for(&self, role: Role) -> Option<Training> {
        let (training, problem) = (self.training.clone()?, &self.problems[0].1);
        let is_provable =
            problem.links().are_perfect() && problem.graph().node_count() <= EXACT_LIMIT;
        match role {
            Role::Optimized => Some(training),
            Role::Fixed if !is_provable => Some(Training {
                schedule: false,
                iterations: Training::suited_to(problem, training.parameters).iterations,
                ..training
            }),
            _ => None,
        }
    }

    pub(super) fn solves_exactly(&self) -> bool {
        let is_rule = |role| matches!(role, Role::Rival(Rival::Uniform | Rival::Metropolis));
        self.roles().any(|role| !is_rule(role) && self.training_for(role).is_none())
    }
}

/// On imperfect links, and for a schedule, the weights can only be trained.
fn without_proof(job: &mut Preparation, objective: Objective) -> Result<Method> {
    const CASES: &str = "with lost messages, noisy links, --node-noise or --schedule";
    if objective != Objective::Mse {
        refuse!("{CASES}, only the MSE can be lowered; leave --objective out");
    }
    match *job.config.problem.method.get_or_insert(Method::DuEm) {
        Method::Exact => refuse!(
            "{CASES}, no optimum can be proven; leave --method out, and the weights are trained"
        ),
        method => Ok(method),
    }
}

fn choose_method(job: &mut Preparation, objective: Objective, model: Model) -> Result<Method> {
    let (nodes, keys) = (job.graph.node_count(), &job.config);
    let may_factor = keys.exact.algebra != Some(Algebra::Dense)
        && keys.problem.signed != Some(true)
        && (objective == Objective::Mse
            || (objective == Objective::Amse && model.rounds().is_none()));
    let has_factor = || {
        anyhow::Ok(
            may_factor
                && (keys.exact.algebra == Some(Algebra::Sparse)
                    || Cost::of(&job.graph, job.backend)?.is_affordable()),
        )
    };
    let method = match keys.problem.method {
        Some(method) => method,
        None if keys.training.has_settings() => Method::DuEm,
        None if nodes <= SLOW_DENSE_NODES || has_factor()? => Method::Exact,
        None if nodes > DENSE_LIMIT && objective == Objective::Mse => {
            job.notices.push(format!("past {DENSE_LIMIT} nodes a proof needs a sparse factor, and none is in reach here, so the weights are trained and carry no proof"));
            job.config.training.unattended = Some(true);
            Method::DuEm
        }
        None => {
            job.notices.push(
                "at this size a proof can take many minutes. A looser --gap or a --time-limit \
                     ends it sooner, and --method du-em trains good weights without one"
                    .into(),
            );
            Method::Exact
        }
    };
    if method == Method::DuEm && objective != Objective::Mse {
        refuse!("training lowers only the MSE; use --method exact for this objective");
    }
    Ok(*job.config.problem.method.insert(method))
}

fn budgets(job: &mut Preparation) -> Result<(Kind, Vec<Budget>)> {
    let keys = &mut job.config.problem;
    if job.config.dynamics.rounds.is_some() {
        return Ok((
            Kind::Mixing,
            vec![if *keys.signed.get_or_insert(false) { Budget::Signed } else { Budget::Mixing }],
        ));
    }
    let kind = *keys.kind.get_or_insert(if keys.degrees.is_some() { Kind::A } else { Kind::B });
    let budgets = match (kind, keys.degrees.clone(), &keys.degree_sum) {
        (Kind::A, _, Some(_)) => refuse!(
            "Problem A fixes every degree and takes no `problem.degree_sum`; remove it (--set \
             problem.degree_sum=), or use --problem b"
        ),
        (Kind::B, Some(_), _) => refuse!(
            "Problem B fixes only the sum and takes no `problem.degrees`; remove it (--set \
             problem.degrees=), or use --problem a"
        ),
        (Kind::A, Some(given), None) => {
            vec![Budget::Degrees(job.node_values("problem.degrees", &given)?)]
        }
        (Kind::A, None, None) => vec![Budget::Degrees(job.graph.degrees())],
        _ => {
            let sums = keys.degree_sum.get_or_insert(vec![job.graph.degree_sum()]);
            sums.iter().copied().map(Budget::DegreeSum).collect()
        }
    };
    Ok((kind, budgets))
}

fn exact_settings(keys: &mut ExactKeys, objective: Objective) -> Exact {
    let defaults = Exact::new(objective);
    let seconds = *keys.time_limit.get_or_insert(defaults.time_limit.as_secs_f64());
    Exact {
        objective,
        algebra: keys.algebra.unwrap_or_default(),
        gap: *keys.gap.get_or_insert(defaults.gap),
        iterations: *keys.iterations.get_or_insert(defaults.iterations),
        time_limit: Duration::from_secs_f64(seconds),
    }
}
