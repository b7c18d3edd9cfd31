//! The error of a job's weights at any time, and its covariance: what a user asks for after a run.

use anyhow::Result;

use super::regimes::evaluator_on;
use super::simulation::walk;
use crate::app::job::Job;
use crate::base::backend::to_host;
use crate::base::error::refuse;
use crate::base::observer::Observer;
use crate::base::vector::largest;
use crate::base::wording::brief;
use crate::model::evaluate::InTime;
use crate::model::monte_carlo::Simulation;
use crate::model::system::System;
use crate::model::theory::{Analysis, Model, Modes, Scope};
use crate::network::route::DENSE_LIMIT;
use crate::radio::Weights;

/// The paths behind an array that has no formula, in rounds.
const SAMPLES: usize = 10_000;

/// Whether the paper's closed forms, or their twins in rounds, hold for `weights` in this job.
pub(super) fn has_closed_forms(job: &Job, weights: &Weights) -> bool {
    match &job.system {
        Some(system) => system.has_papers_dynamics() && weights.is_fixed_and_symmetric(),
        None => {
            job.links.are_perfect()
                && weights.protocol().facts().has_closed_forms
                && !weights.is_schedule()
        }
    }
}

/// The MSE at these rising `times` by a formula; `None` if there is none. It is from the `initial`
/// values, or else from random ones. `analysis` holds the closed forms, if they apply.
pub(super) fn exact_errors(
    job: &Job,
    weights: &Weights,
    analysis: Option<&Analysis>,
    model: Model,
    initial: Option<&[f64]>,
    times: &[f64],
    observer: &dyn Observer,
) -> Result<Option<Vec<f64>>> {
    let latest = times.last().copied().unwrap_or(0.0);
    let at_each = |error: &dyn Fn(Model) -> f64| {
        Some(times.iter().map(|&time| error(model.at(time))).collect())
    };
    match (analysis, initial, &job.system) {
        (Some(analysis), Some(values), _) => Ok(at_each(&analysis.mse_from(
            weights.graph(),
            values,
            latest.max(job.horizon()),
            job.backend,
        )?)),
        (Some(analysis), None, _) => Ok(at_each(&|model| analysis.mse(model))),
        (None, _, Some(system)) => {
            InTime::new(&started(&system.under(model), initial), weights, job.backend)?
                .exact(times, observer)
        }
        (None, _, None) => {
            let channel = job.channel_under(model)?;
            let errors =
                evaluator_on(job, &channel).exact(weights, initial, latest as usize, observer)?;
            Ok(errors.and_then(|errors| {
                at_each(&|model| errors.get(model.time() as usize).copied().unwrap_or(f64::NAN))
            }))
        }
    }
}

fn started(system: &System, initial: Option<&[f64]>) -> System {
    initial.map_or(system.clone(), |values| system.starting_at(values))
}

fn given_start(job: &Job) -> Option<&[f64]> {
    job.simulations.first()?.1.initial.as_deref()
}

/// Refuses `times` at which the job's weights have no error.
fn ensure_times(job: &Job, weights: &Weights, times: &[f64]) -> Result<()> {
    if job.regime.is_tracking() {
        refuse!("the tracker runs for ever, and has no MSE over time; its result is `lag`");
    }
    for &time in times {
        if !(0.0..=1e12).contains(&time) {
            refuse!("the time is {}; give a number from 0 to 1e12", brief(time));
        }
        if job.regime.has_rounds() && (time.fract() != 0.0 || time > 1e7) {
            refuse!("{} is no round; give a whole number up to 1e7", brief(time));
        }
        if weights.is_schedule() && time > job.model.time() {
            refuse!("the schedule ends with round {}; ask for no later one", job.model.time());
        }
    }
    Ok(())
}

/// The MSE at these `times`, in any order, and whether it is exact.
pub(crate) fn mse_at(job: &Job, weights: &Weights, times: &[f64]) -> Result<(Vec<f64>, bool)> {
    ensure_times(job, weights, times)?;
    let mut rising = times.to_vec();
    rising.sort_by(f64::total_cmp);
    let latest = largest(times.iter().copied()).max(job.model.time());
    let scope = Scope { model: job.model.at(latest), ..job.scope() };
    let analysis =
        has_closed_forms(job, weights).then(|| Analysis::of(weights.graph(), scope)).transpose()?;
    let exact =
        exact_errors(job, weights, analysis.as_ref(), job.model, given_start(job), &rising, &())?;
    let is_exact = exact.is_some() && !matches!(analysis, Some(Analysis::Estimated(..)));
    let errors = exact.map_or_else(|| sampled_errors(job, weights, &rising), Ok)?;
    let error_at = |time: &f64| errors[rising.partition_point(|earlier| earlier < time)];
    Ok((times.iter().map(error_at).collect(), is_exact))
}

/// The settings and the steps with which an array is sampled.
fn sampling(job: &Job, weights: &Weights) -> Result<Simulation> {
    let settings = match &job.system {
        Some(system) => InTime::new(system, weights, job.backend)?.sampling(job.seed)?,
        None => Simulation {
            steps: job.model.time() as usize,
            samples: SAMPLES,
            seed: !job.seed,
            initial: None,
        },
    };
    Ok(Simulation { initial: given_start(job).map(<[f64]>::to_vec), ..settings })
}

fn sampled_errors(job: &Job, weights: &Weights, rising: &[f64]) -> Result<Vec<f64>> {
    let settings = sampling(job, weights)?;
    let walk = walk(job, weights, job.model, settings.steps)?.looking_at(rising);
    let (curve, _) = walk.estimate(&settings, &mut ())?;
    let nearest = |time: &f64| {
        curve.iter().min_by(|a, b| (a.time - time).abs().total_cmp(&(b.time - time).abs()))
    };
    Ok(rising.iter().filter_map(nearest).map(|sample| sample.mse).collect())
}

/// E[e eᵀ] for the error e = x − γ1 at `time`, row by row, and whether it is exact. With
/// `noise_only`, or where the initial values are given, it is the part that the noise has caused.
pub(crate) fn covariance(
    job: &Job,
    weights: &Weights,
    time: f64,
    noise_only: bool,
) -> Result<(Vec<f64>, bool)> {
    ensure_times(job, weights, &[time])?;
    let nodes = job.graph.node_count();
    if nodes > DENSE_LIMIT {
        refuse!(
            "a covariance is an n×n matrix, and is given for at most {DENSE_LIMIT} nodes; use mse_at"
        );
    }
    let at_rest = (noise_only || given_start(job).is_some()).then(|| vec![0.0; nodes]);
    if let Some(system) = &job.system {
        let system = started(system, at_rest.as_deref());
        if let Some(moment) = InTime::new(&system, weights, job.backend)?.second_moment(time)? {
            return Ok((to_host(&moment)?, true));
        }
    } else if has_closed_forms(job, weights) {
        let moment = Modes::of(weights.graph(), job.backend)?
            .second_moment(job.model.at(time), at_rest.is_none())?;
        return Ok((to_host(&moment)?, true));
    }
    let settings = Simulation { initial: at_rest, ..sampling(job, weights)? };
    let walk = walk(job, weights, job.model, settings.steps)?.looking_at(&[time]);
    Ok((to_host(&walk.second_moment(&settings, &())?)?, false))
}
