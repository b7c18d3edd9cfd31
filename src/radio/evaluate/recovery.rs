//! How long the tracker needs to get back to the average, after a node reboots or dies.
//!
//! The nodes first settle on fixed readings, once for all mishaps. Where it is too much work to
//! follow every node's mishap to its end, each is screened on a few paths for a short while, and
//! only those that leave the largest error are followed.

use anyhow::Result;
use tch::Tensor;

use super::deaths::{Victim, by_falling, likeliest_nodes};
use super::scenarios::{Group, Sampling, Scenario, for_each_path};
use super::{Evaluator, Horizon};
use crate::base::backend::to_host;
use crate::base::evaluation::{Basis, Evaluation, Quantity, Search};
use crate::base::noise::normals;
use crate::base::observer::Observer;
use crate::base::random::{Purpose, Stream};
use crate::base::vector::mean;
use crate::model::recursion::State;
use crate::radio::Weights;
use crate::radio::protocols::tracker::{present_errors, rebooted, squared_flows};

/// The nodes have recovered once their MSE stays within this of its steady level, for fixed
/// readings of variance 1.
pub(crate) const RECOVERED: f64 = 1e-4;
/// The steady level wavers. Errors up to so many times its mean count as steady.
const STEADY_ALLOWANCE: f64 = 4.0;
/// The messages that the settling may send. They decide the number of paths.
const SETTLING_MESSAGES: usize = 120_000_000;
const PATHS: (usize, usize) = (12, 128);
/// A round of so few messages takes hardly longer than any round, so each node gets a path.
const SMALL_ROUND: usize = 40_000;
const SCREENING_PATHS: usize = 8;
/// The screening lasts for the settling's rounds divided by this.
const SCREENING_SHARE: usize = 16;
const FEWEST_TRIED: usize = 4;
const FEWEST_FINALISTS: usize = 2;
/// The errors are read after every so many rounds.
const STRETCH: usize = 16;
/// A recovery is given up after the link timeout and so many times the rounds of the settling.
const LONGEST: usize = 4;

/// The slowest recovery that was found.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Recovery {
    pub node: usize,
    /// A lower bound if the recovery was given up.
    pub rounds: Evaluation,
}

/// What the tracker does on fixed readings. Each is `None` if the time ran out first.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Recoveries {
    /// The root mean square error that the leak leaves, in standard deviations of the readings.
    pub steady_offset: Option<f64>,
    /// The slowest from a reboot, and that from a death. Also `None` if there is no node to try.
    pub slowest: [Option<Recovery>; 2],
}

#[derive(Clone, Copy, PartialEq)]
enum Mishap {
    Reboot,
    /// Of a node without which the others stay linked.
    Death,
}

/// Nodes that have found the average of fixed readings.
struct Settled<'a> {
    evaluator: Evaluator<'a>,
    weights: &'a Weights,
    state: State,
    paths: usize,
    /// For each node: the mean square of what flows through its links. A mishap loses that.
    flows: Vec<f64>,
    /// The MSE that remains, because the duals leak.
    steady_error: f64,
}

impl Evaluator<'_> {
    /// Lets the nodes settle, and then tries reboots and deaths.
    pub(crate) fn recoveries(
        &self,
        weights: &Weights,
        horizon: Horizon,
        observer: &dyn Observer,
    ) -> Result<Recoveries> {
        let (weights, channel) =
            &weights.on_used_links(&self.channel.with_rounds(horizon.ample_rounds))?;
        let evaluator = Evaluator { channel, backend: self.backend.single_precision(), ..*self };
        let Some(settled) = Settled::new(evaluator, weights, observer)? else {
            return Ok(Recoveries::default());
        };
        let counted = channel.counted.iter().filter(|&&counts| counts).count();
        Ok(Recoveries {
            steady_offset: Some((settled.steady_error / counted as f64).sqrt()),
            slowest: [
                settled.slowest(Mishap::Reboot, observer)?,
                settled.slowest(Mishap::Death, observer)?,
            ],
        })
    }

    fn sampling(&self, phase: usize, paths: usize) -> Sampling {
        let stream = Stream::new(self.seed, Purpose::Recovery).child(phase);
        Sampling {
            paths,
            rounds: self.channel.rounds,
            period: Some(1),
            has_common_random_numbers: true,
            stream,
        }
    }

    /// `[n, paths]` readings of variance 1. With at least n paths their sample covariance is made
    /// exactly I, so that the result does not depend on which readings were drawn. Fewer paths get
    /// random signs, which make at least each node's own variance exact.
    fn whitened_readings(&self, paths: usize, stream: Stream) -> Result<Tensor> {
        let (nodes, paths) = (self.channel.graph.node_count() as i64, paths as i64);
        let drawn = normals(stream, &[paths, nodes], 1.0, self.backend.on_cpu())?;
        let white = match paths >= nodes {
            true => {
                Tensor::f_linalg_qr(&drawn, "reduced")?.0.f_mul_scalar((paths as f64).sqrt())?
            }
            false => drawn.f_sign()?,
        };
        self.backend.adopt(&white.f_tr()?.f_contiguous()?)
    }
}

impl<'a> Settled<'a> {
    /// `None` if the time runs out.
    fn new(
        evaluator: Evaluator<'a>,
        weights: &'a Weights,
        observer: &dyn Observer,
    ) -> Result<Option<Self>> {
        let channel = evaluator.channel;
        let messages_a_path = 2 * channel.graph.edge_count() * channel.rounds;
        let mut paths = (SETTLING_MESSAGES / messages_a_path).clamp(PATHS.0, PATHS.1);
        let nodes = channel.graph.node_count();
        if nodes * 2 * channel.graph.edge_count() <= SMALL_ROUND {
            paths = paths.max(nodes);
        }
        let sampling = evaluator.sampling(0, paths);
        let scenarios = [Scenario::steady(channel.chances.clone(), channel.counted.clone())];
        let mut group = Group::new(&evaluator, weights, &scenarios, sampling)?;

        let readings = evaluator.whitened_readings(paths, sampling.stream.child(0))?;
        let mut state = group.exchange.start(&readings)?;
        for round in 0..channel.rounds {
            if !evaluator.goes_on(round, channel.rounds, observer)? {
                return Ok(None);
            }
            state = group.step(round, &state)?;
        }
        let link_weights = evaluator.backend.vector(weights.graph().weights())?;
        let flows =
            to_host(&squared_flows(&group.exchange.wiring, &state.tensors, &link_weights)?)?;
        let errors = present_errors(&group.exchange.wiring, &state.tensors)?;
        let steady_error = to_host(&group.by_scenario(&errors)?)?[0];
        Ok(Some(Self { evaluator, weights, state, paths, flows, steady_error }))
    }

    /// The rounds that the `errors` after a mishap take to settle.
    fn rounds_needed(&self, errors: &[f64]) -> usize {
        let needed = rounds_to_recover(errors, self.steady_error);
        let nodes = self.evaluator.channel.graph.node_count();
        match final_level(errors) {
            // A death can leave a network whose steady error is far higher.
            Some(level) if needed == errors.len() && level <= RECOVERED * nodes as f64 => {
                rounds_to_recover(errors, level)
            }
            _ => needed,
        }
    }

    fn slowest(&self, mishap: Mishap, observer: &dyn Observer) -> Result<Option<Recovery>> {
        let rounds = self.evaluator.channel.rounds;
        let mut victims = self.candidates(mishap);
        let possible = victims.len();
        let finalists =
            (self.evaluator.affordable_paths(rounds) / self.paths).max(FEWEST_FINALISTS);

        let brief = self.delay(mishap) + rounds.div_ceil(SCREENING_SHARE);
        let screened = self.evaluator.affordable_paths(brief) / SCREENING_PATHS;
        victims.truncate(screened.max(finalists).max(FEWEST_TRIED));
        let search = Search { tried: victims.len(), possible };
        if victims.len() > finalists {
            let Some(errors) =
                self.errors_after(mishap, &victims, SCREENING_PATHS, brief, observer)?
            else {
                return Ok(None);
            };
            let left = errors.iter().map(|errors| errors.last().copied().unwrap_or_default());
            victims = by_falling(left.zip(victims));
            victims.truncate(finalists);
        }

        let longest = self.delay(mishap) + LONGEST * rounds;
        let Some(errors) = self.errors_after(mishap, &victims, self.paths, longest, observer)?
        else {
            return Ok(None);
        };
        let recovery = |(victim, errors): (&Victim, Vec<f64>)| {
            let needed = self.rounds_needed(&errors);
            let basis = Basis::Sampled { standard_error: None };
            let rounds = Evaluation::new(Quantity::Recovery, needed as f64, basis);
            let rounds = rounds.lower_bound_if(needed == errors.len()).worst_of(search);
            Recovery { node: victim.index(), rounds }
        };
        let recoveries = victims.iter().zip(errors).map(recovery);
        Ok(recoveries.max_by(|a, b| a.rounds.value.total_cmp(&b.rounds.value)))
    }

    /// The nodes that can have `mishap`. Those with the largest flows take turns with those on
    /// which their neighbours lean most, so that any first few hold the likeliest of both kinds.
    fn candidates(&self, mishap: Mishap) -> Vec<Victim> {
        let channel = self.evaluator.channel;
        let mut by_leaning = likeliest_nodes(self.weights, channel);
        if mishap == Mishap::Death {
            let splitting = channel.graph.cuts(&self.weights.chances_that_link(channel)).nodes;
            by_leaning.retain(|victim| splitting.binary_search(&victim.index()).is_err());
        }
        let by_flow = by_falling(by_leaning.iter().map(|&it| (self.flows[it.index()], it)));
        let mut is_listed = vec![false; channel.graph.node_count()];
        let in_turns = by_flow.into_iter().zip(by_leaning).flat_map(<[Victim; 2]>::from);
        in_turns.filter(|victim| !std::mem::replace(&mut is_listed[victim.index()], true)).collect()
    }

    /// A death shows only when the link timeout has passed, so nothing is over before that.
    fn delay(&self, mishap: Mishap) -> usize {
        if mishap == Mishap::Death { self.weights.longest_patience() } else { 0 }
    }

    /// For each of `victims`, the MSE in each round after its mishap, until all in its group have
    /// recovered or `longest` rounds are over. `None` if the time runs out.
    fn errors_after(
        &self,
        mishap: Mishap,
        victims: &[Victim],
        paths: usize,
        longest: usize,
        observer: &dyn Observer,
    ) -> Result<Option<Vec<Vec<f64>>>> {
        let mut all = Vec::new();
        for members in self.evaluator.groups(victims.len(), paths) {
            let victims = &victims[members];
            let scenarios =
                Vec::from_iter(victims.iter().map(|&victim| self.scenario(mishap, victim)));
            let sampling = self.evaluator.sampling(1, paths);
            let mut group = Group::new(&self.evaluator, self.weights, &scenarios, sampling)?;
            let mut state = self.state.first_paths(paths)?.repeated(victims.len())?;
            if mishap == Mishap::Reboot {
                state.tensors =
                    rebooted(&group.exchange.wiring, &state.tensors, &self.marks(victims, paths)?)?;
            }

            let mut errors = vec![Vec::new(); victims.len()];
            for first in (0..longest).step_by(STRETCH) {
                if !self.evaluator.goes_on(first, longest, observer)? {
                    return Ok(None);
                }
                let mut unread = Vec::new();
                for round in first..first + STRETCH {
                    state = group.step(round, &state)?;
                    unread.push(
                        group.by_scenario(&present_errors(
                            &group.exchange.wiring,
                            &state.tensors,
                        )?)?,
                    );
                }
                let stretch = to_host(&Tensor::f_stack(&unread, 1)?)?;
                errors
                    .iter_mut()
                    .zip(stretch.chunks(STRETCH))
                    .for_each(|(own, new)| own.extend(new));
                if first + STRETCH > self.delay(mishap)
                    && rounds_to_recover(&stretch, self.steady_error) == 0
                {
                    break;
                }
            }
            all.extend(errors);
        }
        Ok(Some(all))
    }

    fn scenario(&self, mishap: Mishap, victim: Victim) -> Scenario<'static> {
        let left = match mishap {
            Mishap::Reboot => self.evaluator.channel,
            Mishap::Death => &victim.taken_from(self.evaluator.channel),
        };
        Scenario::steady(left.chances.clone(), left.counted.clone())
    }

    /// `[n, S]`: 1 at each path's own victim.
    fn marks(&self, victims: &[Victim], paths: usize) -> Result<Tensor> {
        let nodes = self.evaluator.channel.graph.node_count();
        let mut marks = vec![0.0; victims.len() * nodes];
        for (row, victim) in victims.iter().enumerate() {
            marks[row * nodes + victim.index()] = 1.0;
        }
        for_each_path(&self.evaluator.backend.matrix(&marks, victims.len())?, paths)
    }
}

/// The rounds up to the last one whose error is not yet back at the `steady` level.
fn rounds_to_recover(errors: &[f64], steady: f64) -> usize {
    let limit = RECOVERED + STEADY_ALLOWANCE * steady;
    errors.iter().rposition(|&error| error >= limit || error.is_nan()).map_or(0, |last| last + 1)
}

/// The mean of the last quarter of the `errors`, unless they are still falling.
fn final_level(errors: &[f64]) -> Option<f64> {
    let mut quarters = errors.rchunks((errors.len() / 4).max(1)).map(mean);
    let (last, before) = (quarters.next()?, quarters.next()?);
    (last >= 0.8 * before).then_some(last)
}
