//! What an optimizing job will do: its problems, its method and that method's settings.

use std::time::Duration;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::preparation::Preparation;
use super::role::Role;
use crate::config::{ExactKeys, Kind, Method, Rival};
use crate::error::refuse;
use crate::optimize::exact::{Exact, Objective};
use crate::optimize::unfolded::Training;
use crate::problem::{Budget, Problem};
use crate::theory::{DENSE_LIMIT, Model};
use crate::wording::lossless;

/// Past this many nodes, the exact method takes minutes or more on a few cores.
const SLOW_EXACT_NODES: usize = 2500;

/// What is asked, as result.json records it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct ProblemSummary {
    pub kind: Kind,
    pub objective: Objective,
    pub method: Method,
}

pub(crate) struct Plan {
    pub summary: ProblemSummary,
    /// Each problem with the suffix of its weightings' names.
    pub problems: Vec<(String, Problem)>,
    pub exact: Exact,
    /// `None` for the exact method.
    pub training: Option<Training>,
    rivals: Vec<Rival>,
}

impl Plan {
    pub(super) fn prepare(job: &mut Preparation, model: Model) -> Result<Self> {
        let objective = *job.config.problem.objective.get_or_insert(Objective::Mse);
        let method = choose_method(job, objective)?;
        let rivals = job.config.problem.compare.get_or_insert_default();
        rivals.retain(|&rival| rival != Rival::Optimum || method != Method::Exact);
        let rivals = rivals.clone();
        let solves_exactly = method == Method::Exact || rivals.contains(&Rival::Optimum);
        if solves_exactly {
            Exact::check_size(&job.graph, job.backend)?;
        }

        let (kind, budgets) = budgets(job)?;
        let several = budgets.len() > 1;
        let problem = |budget: Budget| {
            let suffix =
                if several { format!("-{}", lossless(budget.degree_sum())) } else { String::new() };
            Ok((suffix, Problem::new(&job.graph, budget, model)?))
        };
        let problems = budgets.into_iter().map(problem).collect::<Result<Vec<_>>>()?;
        let exact = exact_settings(&mut job.config.exact, objective);
        let heaviest = problems
            .iter()
            .map(|(_, p)| p)
            .max_by(|a, b| a.mean_weight().total_cmp(&b.mean_weight()));
        let heaviest = heaviest.context("no budget")?;
        let training = (method == Method::DuEm)
            .then(|| super::training::settings(job, heaviest))
            .transpose()?;
        for (_, problem) in &problems {
            if solves_exactly {
                exact.check(problem, job.backend)?;
            }
            training.iter().try_for_each(|training| training.check(problem, job.backend))?;
        }
        Ok(Self {
            summary: ProblemSummary { kind, objective, method },
            problems,
            exact,
            training,
            rivals,
        })
    }

    /// The weightings of each problem, in the order in which they are found and shown.
    pub(crate) fn roles(&self) -> impl Iterator<Item = Role> {
        let wanted = |rival| self.rivals.contains(&rival).then_some(Role::Rival(rival));
        let [uniform, metropolis, optimum] =
            [Rival::Uniform, Rival::Metropolis, Rival::Optimum].map(wanted);
        [uniform, metropolis, Some(Role::Optimized), optimum].into_iter().flatten()
    }

    pub(super) fn solves_exactly(&self) -> bool {
        self.training.is_none() || self.rivals.contains(&Rival::Optimum)
    }
}

fn choose_method(job: &mut Preparation, objective: Objective) -> Result<Method> {
    let too_large = job.graph.node_count() > DENSE_LIMIT && objective == Objective::Mse;
    let method = match job.config.problem.method {
        Some(method) => method,
        None if too_large => {
            job.notices.push(format!(
                "past {DENSE_LIMIT} nodes the exact method is out of reach, so the weights are \
                 trained and carry no proof"
            ));
            Method::DuEm
        }
        None if job.config.training.has_settings() => Method::DuEm,
        None => {
            if (SLOW_EXACT_NODES + 1..=DENSE_LIMIT).contains(&job.graph.node_count()) {
                job.notices.push(
                    "at this size a proof can take many minutes. A looser --gap or a --time-limit \
                     ends it sooner, and --method du-em trains good weights without one"
                        .into(),
                );
            }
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
        (Kind::B, None, _) => {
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
        gap: *keys.gap.get_or_insert(defaults.gap),
        iterations: *keys.iterations.get_or_insert(defaults.iterations),
        time_limit: Duration::from_secs_f64(seconds),
    }
}
