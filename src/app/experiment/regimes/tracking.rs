//! Tracking: the lag, what the packets hold, and the recoveries.

use anyhow::Result;

use super::on_links::{self, Trials, WEAKER, describe_nodes, evaluator_on};
use super::{Case, Evaluated, Subject, Words};
use crate::app::experiment::summary::{Mixing, WeightingSummary};
use crate::app::experiment::trials::{self, RecoverySummary};
use crate::app::experiment::weighting::Weighting;
use crate::app::job::Job;
use crate::base::evaluation::Evaluation;
use crate::base::observer::Observer;
use crate::radio::evaluate::recovery::Recovery;
use crate::radio::evaluate::{Care, Evaluator};
use crate::radio::links::Channel;
use crate::radio::protocols::tracker::packet_bytes;

pub(super) struct Tracking;

impl Case for Tracking {
    fn evaluate(&self, job: &Job, subject: Subject, observer: &dyn Observer) -> Result<Evaluated> {
        let (weights, quantities) = (subject.weights, job.config.quantities());
        let curve = evaluator_on(job, job.channel()?)
            .of("the lag", Care::FULL)
            .evaluate(weights, observer)?;
        let mut summary = WeightingSummary {
            mixing: Some(Mixing { converges: true, ..Mixing::default() }),
            tracking: Some(trials::Tracking {
                horizon: curve.target as usize,
                packet_bytes: packet_bytes(weights.most_neighbours(), quantities),
                quantities,
                links_used: weights.used_edges().len(),
                longest_patience: weights.longest_patience(),
                ..trials::Tracking::default()
            }),
            ..WeightingSummary::default()
        };
        summary.error = curve.result().unwrap_or(Evaluation::unknown(curve.quantity));
        describe_nodes(job, weights, &mut summary)?;
        Ok(Evaluated { summary, analysis: None, curve: Some(curve) })
    }

    fn add_trials(
        &self,
        job: &Job,
        weighting: &mut Weighting,
        observer: &dyn Observer,
    ) -> Result<()> {
        let Some(mut trials) = Trials::begin(job, weighting, observer)? else { return Ok(()) };
        let Trials { evaluator, weights, horizon, found } = &mut trials;
        let lag_on = |channel: Channel| {
            let evaluator =
                Evaluator { channel: &channel, ..evaluator.of("other links", Care::SLIGHT) };
            anyhow::Ok(evaluator.evaluate_near(weights, *horizon, observer)?.result())
        };
        found.on_perfect_links = lag_on(evaluator.channel.made_perfect())?;
        found.on_weaker_links = lag_on(evaluator.channel.weakened(WEAKER))?;

        let recoveries =
            evaluator.of("recoveries", Care::REPLAY).recoveries(weights, *horizon, observer)?;
        let named = |it: Recovery| RecoverySummary::of(&job.graph.names()[it.node], it.rounds);
        if let Some(tracking) = &mut weighting.summary.tracking {
            tracking.steady_offset = recoveries.steady_offset;
            [tracking.after_reboot, tracking.after_death] =
                recoveries.slowest.map(|it| it.map(named));
        }
        weighting.summary.robustness = Some(trials.finish());
        Ok(())
    }

    fn words(&self) -> Words {
        on_links::WORDS
    }
}
