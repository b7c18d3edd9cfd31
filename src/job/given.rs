//! The weightings that a job has before any work: the user's own, and in rounds the usual rules.

use anyhow::Result;

use super::preparation::Preparation;
use super::role::Role;
use crate::config::{Rival, Task};
use crate::error::refuse;
use crate::theory::largest_eigenvalue;

const RULES: [Rival; 3] = [Rival::Metropolis, Rival::MaxDegree, Rival::BestConstant];

/// The first is the one that an analysis or a simulation is about.
pub(super) fn roles(job: &mut Preparation, task: Task, fault: Option<&str>) -> Result<Vec<Role>> {
    if job.config.dynamics.rounds.is_none() {
        return Ok(vec![Role::Original]);
    }
    let mut has_matrix = job.graph.weights().iter().any(|&weight| weight != 1.0);
    if task == Task::Optimize {
        let overshoots = || anyhow::Ok(largest_eigenvalue(&job.graph)? >= 2.0);
        if has_matrix && (fault.is_some() || overshoots()?) {
            let fault = fault.unwrap_or("its rounds do not converge");
            job.notices.push(format!(
                "only the file's links are used, since it is no mixing matrix: {fault}"
            ));
            has_matrix = false;
        }
    } else if let Some(fault) = fault {
        refuse!(
            "the file is no mixing matrix W: {fault}. Nothing is rescaled, so mend it, or use \
             --unweighted to see the usual rules on its links"
        );
    }
    let wanted =
        job.config.problem.compare.as_deref().filter(|_| task == Task::Optimize).unwrap_or(&RULES);
    let is_shown = |rule: &Rival| match task {
        Task::Simulate => *rule == Rival::Metropolis && !has_matrix,
        // The gain is measured against Metropolis.
        _ => *rule == Rival::Metropolis || wanted.contains(rule),
    };
    if task == Task::Simulate && !has_matrix {
        job.notices.push("the network has no weights, so Metropolis's are simulated".into());
    }
    let rules = RULES.into_iter().filter(is_shown).map(Role::Rival);
    Ok(has_matrix.then_some(Role::Original).into_iter().chain(rules).collect())
}
