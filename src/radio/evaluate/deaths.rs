//! The link and the node whose death harms a set of weights most.
//!
//! Many deaths are screened side by side on a few paths, the worst of them again on more, and the
//! worst of those are evaluated as any weights are.

use anyhow::Result;

use super::scenarios::{Sampling, Scenario};
use super::{Evaluator, Horizon};
use crate::base::evaluation::{Evaluation, Search};
use crate::base::observer::Observer;
use crate::base::random::{Purpose, Stream};
use crate::model::monte_carlo::MseSample;
use crate::radio::Weights;
use crate::radio::links::Channel;
use crate::radio::rounds::ExactWay;

/// Every death is evaluated exactly if all their rounds together have at most so many entries.
const EXACT_WORK: usize = 20_000_000;
/// What a round costs beside its entries, counted in entries.
const ROUND_WORK: usize = 2000;
const FEWEST_PATHS: usize = 6;
const MOST_PATHS: usize = 512;
/// How many deaths the first screening leaves, and the second.
const SHORTLIST: usize = 8;
const FINALISTS: usize = 2;

/// What the death of one link, or of one node, does to a set of weights.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Deaths {
    /// The worst among the links whose death does not split the network, if there are any.
    pub link: Option<Death>,
    /// The same for the nodes. The others are then evaluated against their own average.
    pub node: Option<Death>,
    /// The edges without which some nodes would no longer hear each other.
    pub splitting_links: Vec<usize>,
    /// The nodes of which the same is true.
    pub splitting_nodes: Vec<usize>,
}

/// The worst death of a link or of a node.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Death {
    /// The index of the edge or of the node.
    pub index: usize,
    /// The error without it. For the tracker that is the lag.
    pub error: MseSample,
    /// On a large network only the likeliest deaths are tried: so many.
    pub tried: usize,
    /// The deaths that there were to try.
    pub possible: usize,
    /// Whether `error` is a lag that was still growing, so that the true one is larger.
    pub is_lower_bound: bool,
    pub(crate) evaluation: Evaluation,
}

impl Death {
    fn new(victim: Victim, rounds: f64, evaluation: Evaluation, search: Search) -> Self {
        Self {
            index: victim.index(),
            error: evaluation.as_sample(rounds),
            tried: search.tried,
            possible: search.possible,
            is_lower_bound: evaluation.is_lower_bound(),
            evaluation: evaluation.worst_of(search),
        }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Victim {
    Link(usize),
    Node(usize),
}

impl Victim {
    pub(super) fn index(self) -> usize {
        match self {
            Self::Link(index) | Self::Node(index) => index,
        }
    }

    pub(super) fn taken_from(self, channel: &Channel) -> Channel {
        match self {
            Self::Link(edge) => channel.without_link(edge),
            Self::Node(node) => channel.without_node(node),
        }
    }
}

impl Evaluator<'_> {
    pub(crate) fn deaths(
        &self,
        weights: &Weights,
        horizon: Horizon,
        observer: &dyn Observer,
    ) -> Result<Deaths> {
        let channel = self.channel;

        let cuts = channel.graph.cuts(&weights.chances_that_link(channel));
        let mut links = likeliest_links(weights, channel);
        links.retain(|victim| cuts.links.binary_search(&victim.index()).is_err());
        let mut nodes = likeliest_nodes(weights, channel);
        nodes.retain(|victim| cuts.nodes.binary_search(&victim.index()).is_err());
        Ok(Deaths {
            link: self.worst(weights, links, horizon, observer)?,
            node: self.worst(weights, nodes, horizon, observer)?,
            splitting_links: cuts.links,
            splitting_nodes: cuts.nodes,
        })
    }

    /// `victims` begins with the likeliest, . `None` if there are none, or if the time runs out.
    fn worst(
        &self,
        weights: &Weights,
        mut victims: Vec<Victim>,
        horizon: Horizon,
        observer: &dyn Observer,
    ) -> Result<Option<Death>> {
        let rounds = horizon.ample_rounds;
        let possible = victims.len();
        let (used_weights, used) = weights.on_used_links(self.channel)?;
        let exact = ExactWay::of(used_weights.protocol(), &used);
        let work = exact.map(|(_, entries)| (entries + ROUND_WORK) * possible * rounds);
        let mut tried = possible;
        if work.is_none_or(|work| work > EXACT_WORK) {
            let affordable = Evaluator { channel: &used, ..*self }.affordable_paths(rounds);
            victims.truncate((affordable / FEWEST_PATHS).max(SHORTLIST));
            tried = victims.len();
            for (stage, keep) in [SHORTLIST, FINALISTS].into_iter().enumerate() {
                if victims.len() <= keep {
                    continue;
                }
                let paths = (affordable / victims.len().max(1)).clamp(FEWEST_PATHS, MOST_PATHS);
                let channel = self.channel.with_rounds(rounds);
                victims = Evaluator { channel: &channel, ..*self }
                    .screened(weights, &victims, paths, stage, observer)?;
                victims.truncate(keep);
            }
        }

        let mut worst: Option<Death> = None;
        for victim in victims {
            let channel = victim.taken_from(self.channel);
            let curve = Evaluator { channel: &channel, ..*self }
                .evaluate_near(weights, horizon, observer)?;
            let Some(error) = curve.result() else { return Ok(None) };
            if worst.is_none_or(|worst| error.value.total_cmp(&worst.error.mse).is_gt()) {
                let error = error.lower_bound_if(!horizon.is_settled);
                worst = Some(Death::new(victim, curve.target, error, Search { tried, possible }));
            }
        }
        Ok(worst)
    }

    /// `victims` from the most harmful to the least, by so many `paths`; none if the time runs out.
    fn screened(
        &self,
        weights: &Weights,
        victims: &[Victim],
        paths: usize,
        stage: usize,
        observer: &dyn Observer,
    ) -> Result<Vec<Victim>> {
        let edges = weights.used_edges();
        let (weights, used) = weights.on_used_links(self.channel)?;
        let scenario = |index: usize| {
            let left = victims[index].taken_from(self.channel);
            let chances: Vec<[f64; 2]> = edges.iter().map(|&edge| left.chances[edge]).collect();
            Scenario::steady(chances, left.counted)
        };
        let stream = Stream::new(self.seed, Purpose::Deaths).child(stage);
        let sampling = Sampling {
            paths,
            rounds: used.rounds,
            period: Some(1),
            has_common_random_numbers: true,
            stream,
        };
        let evaluator =
            Evaluator { channel: &used, backend: self.backend.single_precision(), ..*self };
        let errors =
            evaluator.in_scenarios(&weights, victims.len(), scenario, sampling, observer)?;
        let errors = errors.unwrap_or_default().into_iter().map(|error| error.at_the_end);
        Ok(by_falling(errors.zip(victims.iter().copied())))
    }
}

pub(super) fn by_falling(scored: impl Iterator<Item = (f64, Victim)>) -> Vec<Victim> {
    let mut scored: Vec<(f64, Victim)> = scored.collect();
    scored.sort_by(|a, b| b.0.abs().total_cmp(&a.0.abs()));
    scored.into_iter().map(|(_, victim)| victim).collect()
}

/// Each edge's weight, times the share of its messages that arrive.
fn loads(weights: &Weights, channel: &Channel) -> Vec<f64> {
    let each = weights.graph().weights().iter().zip(&channel.chances);
    each.map(|(weight, [forth, back])| weight.abs() * (forth + back) / 2.0).collect()
}

/// The links in use, from the one on which its two ends lean most.
fn likeliest_links(weights: &Weights, channel: &Channel) -> Vec<Victim> {
    let loads = loads(weights, channel);
    let totals = channel.graph.node_sums(&loads);
    let scored = channel.graph.edges().enumerate().filter_map(|(edge, (u, v, _))| {
        let is_in_use = loads[edge] > 0.0 && channel.counted[u] && channel.counted[v];
        is_in_use.then(|| (loads[edge].powi(2) / totals[u].min(totals[v]), Victim::Link(edge)))
    });
    by_falling(scored)
}

/// The nodes, from the one on which its neighbours lean most. Two nodes have no death to evaluate.
pub(super) fn likeliest_nodes(weights: &Weights, channel: &Channel) -> Vec<Victim> {
    let loads = loads(weights, channel);
    let totals = channel.graph.node_sums(&loads);
    let mut leaning = vec![0.0; totals.len()];
    for ((u, v, _), load) in channel.graph.edges().zip(loads).filter(|(_, load)| *load > 0.0) {
        leaning[u] += load / totals[v];
        leaning[v] += load / totals[u];
    }
    let alive = Vec::from_iter((0..totals.len()).filter(|&node| channel.counted[node]));
    if alive.len() < 3 {
        return Vec::new();
    }
    by_falling(alive.into_iter().map(|node| (leaning[node], Victim::Node(node))))
}
