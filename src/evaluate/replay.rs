//! A replay: weights on the links as a record shows them, from many of its moments.

use anyhow::Result;
use rand::RngExt;

use super::evaluator::Evaluator;
use super::scenarios::{Sampling, Scenario};
use crate::dynamics::Regime;
use crate::dynamics::Weights;
use crate::error::refuse;
use crate::links::{Channel, Moment};
use crate::observer::Observer;
use crate::random::{Purpose, Stream};
use crate::vector::mean;

const MOST_MOMENTS: usize = 400;
const FEWEST_MOMENTS: usize = 16;
const MOST_PATHS_A_MOMENT: usize = 64;

/// What weights do on the whole of a [`Record`](crate::Record).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Replay {
    /// The mean over all moments. For the tracker it is the lag.
    pub mse: f64,
    /// The standard error of that mean.
    pub standard_error: f64,
    /// Moments that cover the record evenly, each as its time and the error from there. A time is in
    /// Unix seconds, or else is the file's own number.
    pub moments: Vec<(f64, f64)>,
}

impl Evaluator<'_> {
    /// `None` if the time runs out.
    pub(crate) fn replay(
        &self,
        weights: &Weights,
        observer: &dyn Observer,
    ) -> Result<Option<Replay>> {
        let (weights, mut channel) =
            weights.on_used_links(&self.with_ample_rounds(weights, observer)?)?;
        let Some(record) = channel.record.clone() else {
            refuse!("these links have no record; read one, and take its Network::links");
        };
        if record.is_log() {
            // Its packets hold the bursts themselves.
            channel.burstiness = 0.0;
        }
        let evaluator = Evaluator { channel: &channel, ..*self };
        let rounds = channel.rounds;
        let affordable = evaluator.affordable_paths(rounds);
        let count = affordable.clamp(FEWEST_MOMENTS, MOST_MOMENTS);
        let stream = Stream::new(self.seed, Purpose::Replay);

        // One moment from each of `count` equal stretches errs less than as many free ones.
        let mut generator = stream.generator();
        let moment = |turn: usize| {
            let share = (turn as f64 + generator.random::<f64>()) / count as f64;
            Moment { share, turn, rounds }
        };
        let moments: Vec<Moment> = (0..count).map(moment).collect();
        let scenario =
            |index: usize| scenario_at(&channel, moments[index], weights.protocol().facts().regime);
        let sampling = Sampling {
            paths: (affordable / count).clamp(1, MOST_PATHS_A_MOMENT),
            rounds,
            period: record.period(),
            has_common_random_numbers: false,
            stream,
        };
        let Some(errors) = evaluator.in_scenarios(&weights, count, scenario, sampling, observer)?
        else {
            return Ok(None);
        };

        // Neighbouring moments are alike, so their differences show the error of sampling.
        let squares: f64 = errors.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
        let times = moments.iter().map(|moment| record.time_at(moment.share));
        Ok(Some(Replay {
            mse: mean(&errors),
            standard_error: (squares / (2 * count * (count - 1)) as f64).sqrt(),
            moments: times.zip(errors).collect(),
        }))
    }
}

fn scenario_at(channel: &Channel, moment: Moment, regime: Regime) -> Scenario<'_> {
    let chances = Box::new(move |round| channel.recorded_chances(moment, round));
    if regime == Regime::Deadline {
        return Scenario { chances, counted: channel.counted.clone(), overall: None };
    }
    // The error of a node that has lost touch never decays, so a lag is that of the linked nodes.
    let mut overall = chances(0);
    let period = channel.record.as_ref().and_then(|record| record.period());
    for round in 1..period.unwrap_or(moment.rounds) {
        let each = overall.as_flattened_mut().iter_mut().zip(chances(round).into_flattened());
        each.for_each(|(best, chance)| *best = best.max(chance));
    }
    let two_way = Vec::from_iter(overall.iter().map(|[forth, back]| [forth.min(*back); 2]));
    let mut counted = vec![false; channel.counted.len()];
    channel.graph.hearing_groups(&two_way)[0]
        .iter()
        .for_each(|&node| counted[node as usize] = true);
    Scenario { chances, counted, overall: Some(overall) }
}
