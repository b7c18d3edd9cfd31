//! What the two regimes in rounds share: the evaluator's time, what a node needs, and the trials
//! on a record and after a death.

use std::time::{Duration, Instant};

use anyhow::Result;

use super::Words;
use crate::app::experiment::chart::Chart;
use crate::app::experiment::summary::{NodeCost, SharedParameter, WeightingSummary};
use crate::app::experiment::trials::{DeadLink, DeadNode, Robustness};
use crate::app::experiment::weighting::Weighting;
use crate::app::job::Job;
use crate::base::observer::Observer;
use crate::radio::Weights;
use crate::radio::evaluate::long_run::ends_at_average;
use crate::radio::evaluate::{Care, Evaluator, Horizon};
use crate::radio::links::Channel;

/// However short the time limit is, an evaluation gets this long.
const LEAST_TIME: Duration = Duration::from_secs(1);
/// By how much each delivery falls in the trial on weaker links.
pub(super) const WEAKER: f64 = 0.1;
/// All trials together take about as long as so many runs through the horizon.
const PASSES: usize = 24;

pub(super) const WORDS: Words = Words {
    axis: "round",
    span: "the rounds",
    paths: "simulated",
    of_steps: |_| String::new(),
    remedy: "lower the weights",
    trajectories: Chart::RoundTrajectories,
};

/// An evaluator on `channel`, whose time limit begins now.
pub(in crate::app::experiment) fn evaluator_on<'a>(
    job: &Job,
    channel: &'a Channel,
) -> Evaluator<'a> {
    let deadline = Instant::now().checked_add(job.time_limit.max(LEAST_TIME));
    Evaluator { deadline, ..Evaluator::new(channel, job.seed, job.backend) }
}

/// What the protocol asks of a node, and whether it ends at the exact average.
pub(super) fn describe_nodes(
    job: &Job,
    weights: &Weights,
    summary: &mut WeightingSummary,
) -> Result<()> {
    let facts = weights.protocol().facts();
    summary.protocol = weights.protocol();
    if let Some(mixing) = &mut summary.mixing {
        mixing.exact_average = Some(mixing.converges && ends_at_average(weights, job.channel()?));
    }
    let neighbours = weights.most_neighbours();
    summary.node_cost = Some(NodeCost {
        numbers_sent: facts.sent.with(neighbours) * job.config.quantities(),
        numbers_stored: facts.stored.with(neighbours),
    });
    summary.parameter = facts.parameter.map(|parameter| SharedParameter {
        name: parameter.column.into(),
        values: (0..weights.rows().len()).filter_map(|round| weights.parameter(round)).collect(),
    });
    Ok(())
}

/// The trials of one weighting. They share one time limit, and the horizon that its own
/// evaluation has found.
pub(super) struct Trials<'a> {
    pub evaluator: Evaluator<'a>,
    pub weights: Weights,
    pub horizon: Horizon,
    pub found: Robustness,
}

impl<'a> Trials<'a> {
    /// Begins with the replay and the deaths. `None` if `weighting` has no weights.
    pub(super) fn begin(
        job: &'a Job,
        weighting: &mut Weighting,
        observer: &dyn Observer,
    ) -> Result<Option<Self>> {
        let Some(weights) = weighting.weights.clone() else { return Ok(None) };
        let evaluator = evaluator_on(job, job.channel()?).of("the trials", Care::BRIEF);
        let horizon = match &weighting.curve {
            Some(curve) => evaluator.horizon_of(&weights, curve),
            None => Horizon { ample_rounds: evaluator.channel.rounds, is_settled: true },
        };
        evaluator.expect(PASSES * horizon.ample_rounds, observer);

        if evaluator.channel.record.is_some() {
            weighting.replay =
                evaluator.of("the replay", Care::REPLAY).replay(&weights, horizon, observer)?;
        }
        let deaths = evaluator.of("deaths", Care::SLIGHT).deaths(&weights, horizon, observer)?;
        let link_names = |edge: usize| job.graph.end_names(edge).map(String::from);
        let node_name = |node: usize| job.graph.names()[node].clone();
        let found = Robustness {
            replayed: weighting.replay.as_ref().map(|replay| replay.evaluation),
            one_link_dead: deaths
                .link
                .map(|it| DeadLink { link: link_names(it.index), error: it.evaluation }),
            one_node_dead: deaths
                .node
                .map(|it| DeadNode { node: node_name(it.index), error: it.evaluation }),
            splitting_links: deaths.splitting_links.into_iter().map(link_names).collect(),
            splitting_nodes: deaths.splitting_nodes.into_iter().map(node_name).collect(),
            ..Robustness::default()
        };
        Ok(Some(Self { evaluator, weights, horizon, found }))
    }

    pub(super) fn finish(self) -> Robustness {
        Robustness { is_cut_short: self.evaluator.is_late(), ..self.found }
    }
}
