//! How long the tracker needs to get back to the average, after a node reboots or dies.

use anyhow::Result;
use tch::Tensor;

use super::deaths::{Victim, likeliest_nodes};
use super::evaluator::Evaluator;
use super::scenarios::{Group, Sampling, Scenario, for_each_path};
use crate::backend::to_host;
use crate::dynamics::protocols::tracker::{present_errors, rebooted};
use crate::dynamics::{State, Weights};
use crate::observer::{Observer, stop_if_cancelled};
use crate::random::{Purpose, Stream};

/// The nodes have recovered once their MSE stays below this, for fixed readings of variance 1.
pub(crate) const RECOVERED: f64 = 1e-4;
const PATHS: usize = 12;
const FEWEST_TRIED: usize = 4;
/// The errors are read after every so many rounds.
const STRETCH: usize = 16;
/// A recovery is given up after the patience and so many times the rounds in which the lag settles.
const LONGEST: usize = 4;

/// The slowest recovery among the nodes that were tried.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Recovery {
    pub node: usize,
    /// `None` if it was given up.
    pub rounds: Option<usize>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Mishap {
    Reboot,
    /// Of a node without which the others stay linked.
    Death,
}

impl Evaluator<'_> {
    /// The channel's rounds must let the tracker settle. `None` if there is no node to try, or if
    /// the time runs out.
    pub(crate) fn recovery(
        &self,
        weights: &Weights,
        mishap: Mishap,
        observer: &dyn Observer,
    ) -> Result<Option<Recovery>> {
        let (weights, channel) = &weights.on_used_links(self.channel)?;
        let evaluator = Evaluator { channel, ..*self };
        let mut victims = likeliest_nodes(weights, channel);
        if mishap == Mishap::Death {
            let splitting = channel.graph.cuts(&channel.chances).nodes;
            victims.retain(|victim| !splitting.contains(&victim.index()));
        }
        victims.truncate((evaluator.affordable_paths(channel.rounds) / PATHS).max(FEWEST_TRIED));
        let Some(settled) = evaluator.settled(weights, observer)? else { return Ok(None) };

        let mut recoveries = Vec::new();
        for group in evaluator.groups(victims.len(), PATHS) {
            match evaluator.after(mishap, weights, &victims[group], &settled, observer)? {
                Some(found) => recoveries.extend(found),
                None => return Ok(None),
            }
        }
        Ok(recoveries.into_iter().max_by_key(|recovery| recovery.rounds.unwrap_or(usize::MAX)))
    }

    fn sampling(&self, phase: usize) -> Sampling {
        let stream = Stream::new(self.seed, Purpose::Recovery).child(phase);
        Sampling {
            paths: PATHS,
            rounds: self.channel.rounds,
            period: Some(1),
            has_common_random_numbers: true,
            stream,
        }
    }

    /// Nodes that have found the average of fixed readings.
    fn settled(&self, weights: &Weights, observer: &dyn Observer) -> Result<Option<State>> {
        let scenarios =
            [Scenario::steady(self.channel.chances.clone(), self.channel.counted.clone())];
        let mut group = Group::new(self, weights, &scenarios, self.sampling(0))?;
        group.run(self, observer)
    }

    fn after(
        &self,
        mishap: Mishap,
        weights: &Weights,
        victims: &[Victim],
        settled: &State,
        observer: &dyn Observer,
    ) -> Result<Option<Vec<Recovery>>> {
        let scenario = |victim: &Victim| {
            let left = if mishap == Mishap::Death {
                &victim.taken_from(self.channel)
            } else {
                self.channel
            };
            Scenario::steady(left.chances.clone(), left.counted.clone())
        };
        let scenarios: Vec<Scenario> = victims.iter().map(scenario).collect();
        let mut group = Group::new(self, weights, &scenarios, self.sampling(1))?;
        let mut state = settled.repeated(victims.len())?;
        if mishap == Mishap::Reboot {
            let nodes = 0..self.channel.graph.node_count();
            let marks = victims
                .iter()
                .flat_map(|it| nodes.clone().map(|node| f64::from(node == it.index())));
            let marks =
                for_each_path(&self.backend.matrix(&Vec::from_iter(marks), victims.len())?, PATHS)?;
            state.tensors = rebooted(&group.exchange.wiring, &state.tensors, &marks)?;
        }

        // A death shows only when the patience runs out, so nothing is over before that.
        let shortest = if mishap == Mishap::Death { weights.longest_patience() } else { 0 };
        let mut needed = vec![0; victims.len()];
        let mut round = 0;
        while round < shortest + LONGEST * self.channel.rounds {
            stop_if_cancelled(observer)?;
            if self.is_late() {
                return Ok(None);
            }
            let mut errors = Vec::new();
            for _ in 0..STRETCH {
                state = group.step(round, &state)?;
                errors.push(
                    group.by_scenario(&present_errors(&group.exchange.wiring, &state.tensors)?)?,
                );
                round += 1;
            }
            for (place, error) in to_host(&Tensor::f_stack(&errors, 0)?)?.into_iter().enumerate() {
                if error >= RECOVERED || error.is_nan() {
                    needed[place % victims.len()] = round - STRETCH + place / victims.len() + 1;
                }
            }
            if round > shortest && needed.iter().all(|&rounds| rounds + STRETCH <= round) {
                break;
            }
        }
        let recovery = |(victim, rounds): (&Victim, usize)| Recovery {
            node: victim.index(),
            rounds: (rounds < round).then_some(rounds),
        };
        Ok(Some(victims.iter().zip(needed).map(recovery).collect()))
    }
}
