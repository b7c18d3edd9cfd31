//! The error of a job's weights at any time, and its covariance: what a user asks for after a run.

use anyhow::Result;

use super::regimes::evaluator_on;
use crate::design::problem::Setting;
use crate::radio::rounds::paths;

use crate::app::job::Job;
use crate::base::backend::to_host;
use crate::base::error::refuse;
use crate::base::observer::Observer;
use crate::base::vector::largest;
use crate::base::wording::brief;
use crate::model::evaluate::{self, InTime};
use crate::model::monte_carlo::{Simulation, Walk};
use crate::model::system::System;
use crate::model::theory::{Analysis, Model, Modes, Scope};
use crate::network::route::DENSE_LIMIT;
use crate::radio::Weights;

/// The paths behind an array that has no formula, in rounds.
const SAMPLES: usize = 10_000;

/// Whether the closed forms of x ← Wx + αz hold for `weights` in a job with rounds.
fn has_closed_forms_in_rounds(job: &Job, weights: &Weights) -> bool {
    let is_plain = weights.protocol().facts().has_closed_forms && !weights.is_schedule();
    job.regime.has_rounds() && job.links.are_perfect() && is_plain
}

/// The simulator for `weights` in the job's regime.
pub(super) fn walk(job: &Job, weights: &Weights, model: Model, steps: usize) -> Result<Walk> {
    match &job.setting {
        Setting::InTime(system) => {
            Walk::in_system(&system.under(model), weights.in_time(), steps, job.backend)
        }
        Setting::InRounds(_) if has_closed_forms_in_rounds(job, weights) => {
            Walk::new(weights.graph(), model, steps, job.backend)
        }
        Setting::InRounds(_) => {
            paths::walk(&job.channel_under(model)?, weights, steps, job.backend)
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
    match (analysis, &job.setting) {
        (Some(analysis), _) if initial.is_none() || !job.has_leaders() => {
            analysis.mse_at(weights.graph(), model, initial, times, job.backend).map(Some)
        }
        (_, Setting::InTime(system)) => {
            let system = started(&system.under(model), initial);
            InTime::new(&system, weights.in_time(), job.scope())?.by_formula(times, observer)
        }
        (_, Setting::InRounds(_)) => {
            let channel = job.channel_under(model)?;
            let last = times.last().map_or(0, |&round| round as usize);
            let errors = evaluator_on(job, &channel).exact(weights, initial, last, observer)?;
            let after = |errors: &[f64], round: f64| {
                errors.get(round as usize).copied().unwrap_or(f64::NAN)
            };
            Ok(errors.map(|errors| times.iter().map(|&round| after(&errors, round)).collect()))
        }
    }
}

pub(super) fn started(system: &System, initial: Option<&[f64]>) -> System {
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
    let analysis = match &job.setting {
        Setting::InTime(system)
            if system.form_for(weights.in_time().are_fixed_and_symmetric()).has_closed_forms() =>
        {
            Some(Analysis::of(&system.grounded(weights.graph()), scope)?)
        }
        Setting::InRounds(_) if has_closed_forms_in_rounds(job, weights) => {
            Some(Analysis::of(weights.graph(), scope)?)
        }
        _ => None,
    };
    let exact =
        exact_errors(job, weights, analysis.as_ref(), job.model, given_start(job), &rising, &())?;
    let is_exact = exact.is_some() && !matches!(analysis, Some(Analysis::Estimated(..)));
    let errors = exact.map_or_else(|| sampled_errors(job, weights, &rising), Ok)?;
    let error_at = |time: &f64| errors[rising.partition_point(|earlier| earlier < time)];
    Ok((times.iter().map(error_at).collect(), is_exact))
}

/// The settings and the steps with which an array is sampled.
fn sampling(job: &Job, weights: &Weights) -> Result<Simulation> {
    let settings = match &job.setting {
        Setting::InTime(system) => evaluate::sampling(system, weights.in_time(), job.scope())?,
        Setting::InRounds(_) => Simulation {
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
    if let Setting::InTime(system) = &job.setting {
        let system = started(system, at_rest.as_deref());
        if let Some(moment) =
            InTime::new(&system, weights.in_time(), job.scope())?.second_moment(time)?
        {
            return Ok((to_host(&moment)?, true));
        }
    } else if has_closed_forms_in_rounds(job, weights) {
        let moment = Modes::of(weights.graph(), job.backend)?
            .second_moment(job.model.at(time), at_rest.is_none())?;
        return Ok((to_host(&moment)?, true));
    }
    let settings = Simulation { initial: at_rest, ..sampling(job, weights)? };
    let walk = walk(job, weights, job.model, settings.steps)?.looking_at(&[time]);
    Ok((to_host(&walk.second_moment(&settings, &())?)?, false))
}
