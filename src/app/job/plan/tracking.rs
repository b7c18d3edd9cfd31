//! The stages of the tracker: the file's own weights, the untuned ones, and the trained ones.

use std::sync::Arc;

use anyhow::Result;

use super::{Plan, ProblemSummary};
use crate::app::config::{self, Kind, Protocols, Task};
use crate::app::job::stage::Start;
use crate::app::job::{Context, Recipe, Role, Stage, training};
use crate::base::error::refuse;
use crate::base::wording::{listed, significant};
use crate::design::optimize::Objective;
use crate::design::problem::{Budget, Problem};
use crate::radio::Weights;
use crate::radio::links::Channel;
use crate::radio::protocols::Protocol;
use crate::radio::protocols::tracker::false_alarm;

/// False alarms in all links together are worth a warning from this many in a round.
const NOTICEABLE: f64 = 1e-4;

pub(super) fn plan(
    job: Context,
    channel: &Arc<Channel>,
    own: Option<Weights>,
    notices: &mut Vec<String>,
) -> Result<Plan> {
    let tracker = Protocol::TRACKER;
    let mut plan = Plan { protocols: Protocols::One(tracker), ..Plan::default() };
    let problem = Problem::new(job.graph, Budget::Signed, job.model)?;
    let problem = problem.on(channel.clone())?.with_protocol(tracker);
    let given = |name, role, weights| Stage::new(name, role, Recipe::Given(weights), None);
    let untuned = Weights::untuned_on(tracker, job.graph, channel)?;

    if let Some(weights) = own.filter(|_| job.task == Task::Analyze) {
        if job.config.dynamics.packet_bytes.is_some() {
            refuse!(
                "--packet-bytes drops links, and these weights are evaluated as they are; use `optimize`"
            );
        }
        notices.extend(impatience(&weights, channel));
        plan.stages.push(Stage { is_stressed: true, ..given("original", Role::Original, weights) });
        // Weights that the nodes have are evaluated, even where no new ones could be found.
        plan.stages.extend(problem.is_ok().then(|| given("untuned", Role::Untuned, untuned)));
        return Ok(plan);
    }
    let free = problem?;
    let is_analysis = job.task == Task::Analyze;
    let first = Stage::new("untuned", Role::Untuned, Recipe::Given(untuned.clone()), Some(&free));
    plan.stages.push(Stage { is_stressed: is_analysis, ..first });
    if is_analysis {
        return Ok(plan);
    }

    let limited = match job.config.dynamics.packet_bytes {
        Some(bytes) => free.clone().with_packet_bytes(bytes, job.config.quantities())?,
        None => free.clone(),
    };
    let method = Recipe::Training(training::in_rounds(job, &free, notices)?, Start::BestSoFar);
    if !limited.admits(&untuned) {
        plan.stages.push(Stage::new("all-links", Role::AllLinks, method.clone(), Some(&free)));
    }
    let best = Stage::new("optimized", Role::Optimized, method, Some(&limited));
    plan.stages.push(Stage { is_stressed: true, ..best });
    plan.goal = Some(ProblemSummary::new(Kind::Mixing, Objective::Mse, config::Method::DuEm));
    Ok(plan)
}

/// A warning if links that work would often be given up.
fn impatience(weights: &Weights, channel: &Channel) -> Option<String> {
    let alarms = |edge: usize| {
        let patience = weights.patience(edge).unwrap_or_default() as f64;
        let each =
            channel.chances[edge].map(|chance| false_alarm(chance, channel.burstiness, patience));
        if channel.chances[edge].contains(&0.0) { 0.0 } else { each[0] + each[1] }
    };
    let mut edges = weights.used_edges();
    edges.sort_by(|&a, &b| alarms(b).total_cmp(&alarms(a)));
    let total: f64 = edges.iter().map(|&edge| alarms(edge)).sum();
    edges.retain(|&edge| alarms(edge) > 0.1 * total);
    (total > NOTICEABLE).then(|| {
        let names = listed(edges.iter().map(|&edge| channel.graph.end_names(edge).join("–")), 4);
        let worst = if edges.is_empty() { String::new() } else { format!(" ({names})") };
        format!(
            "the patience is too short for these links: about {} of them look dead in a round, though \
             they work{worst}. The error then grows with the spread of the readings; optimize again",
            significant(total, 2)
)
    })
}
