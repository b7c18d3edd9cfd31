//! A replay: weights on the links as a record shows them, from many of its moments.

use std::cell::RefCell;

use anyhow::Result;
use rand::RngExt;

use super::scenarios::{Sampling, Scenario};
use super::{Evaluator, Horizon};
use crate::base::error::refuse;
use crate::base::evaluation::{Absence, Basis, Evaluation};
use crate::base::observer::Observer;
use crate::base::random::{Purpose, Stream};
use crate::base::vector::mean;
use crate::model::curve::resolution_of_values;
use crate::radio::Regime;
use crate::radio::Weights;
use crate::radio::links::{Channel, Moment};

const MOST_MOMENTS: usize = 400;
const FEWEST_MOMENTS: usize = 16;
const MOST_PATHS_A_MOMENT: usize = 64;
/// A lag is still growing if the last quarter of its rounds adds more than this share.
const GROWING: f64 = 0.02;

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
    /// Whether the lag was still growing, so that the true one is larger.
    pub is_lower_bound: bool,
    /// The share of the moments at which the error is that of only some nodes. A node does not
    /// count before its first row. For the tracker, only the largest linked group counts.
    pub partial_share: f64,
    pub(crate) evaluation: Evaluation,
}

impl Evaluator<'_> {
    /// `None` if the time runs out.
    pub(crate) fn replay(
        &self,
        weights: &Weights,
        horizon: Horizon,
        observer: &dyn Observer,
    ) -> Result<Option<Replay>> {
        let regime = weights.protocol().facts().regime;
        let (weights, mut channel) =
            weights.on_used_links(&self.channel.with_rounds(horizon.ample_rounds))?;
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
        let counted_nodes = RefCell::new(Vec::new());
        let scenario = |index: usize| {
            let scenario = scenario_at(&channel, moments[index], regime);
            counted_nodes.borrow_mut().push(count_marks(&scenario.counted));
            scenario
        };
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

        let earlier = mean(&Vec::from_iter(errors.iter().map(|error| error.earlier)));
        let errors = Vec::from_iter(errors.iter().map(|error| error.at_the_end));
        let mse = mean(&errors);
        // Neighbouring moments are alike, so their differences show the error of sampling.
        let squares: f64 = errors.windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
        let standard_error = (squares / (2 * count * (count - 1)) as f64).sqrt();

        let still_grows = regime.is_tracking() && mse - earlier > GROWING * mse;
        let mut evaluation =
            Evaluation::new(regime.quantity(), mse, Basis::of(Some(standard_error)))
                .lower_bound_if(still_grows || !horizon.is_settled)
                .resolved_to(resolution_of_values(channel.graph.node_count()));
        evaluation.coverage.absence = absence(&counted_nodes.take(), count_marks(&channel.counted));
        let times = moments.iter().map(|moment| record.time_at(moment.share));
        Ok(Some(Replay {
            mse,
            standard_error,
            moments: times.zip(errors).collect(),
            is_lower_bound: evaluation.is_lower_bound(),
            partial_share: evaluation.coverage.absence.map_or(0.0, |it| it.partial_share),
            evaluation,
        }))
    }
}

fn count_marks(marks: &[bool]) -> usize {
    marks.iter().filter(|&&mark| mark).count()
}

/// `counted_nodes` has a count for each moment. `None` if `all` nodes count at every one.
fn absence(counted_nodes: &[usize], all: usize) -> Option<Absence> {
    let partial = Vec::from_iter(counted_nodes.iter().copied().filter(|&nodes| nodes < all));
    let fewest_nodes = *partial.iter().min()?;
    Some(Absence { partial_share: partial.len() as f64 / counted_nodes.len() as f64, fewest_nodes })
}

fn scenario_at(channel: &Channel, moment: Moment, regime: Regime) -> Scenario<'_> {
    let chances = Box::new(move |round| channel.recorded_chances(moment, round));
    if !regime.is_tracking() {
        return Scenario { chances, counted: channel.counted_at(moment), overall: None };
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
