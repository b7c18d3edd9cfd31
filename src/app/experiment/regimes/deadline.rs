//! A deadline in rounds: closed forms on perfect links, and otherwise the MSE round by round.

use anyhow::Result;
use tch::Tensor;

use super::on_links::{self, Trials, WEAKER, describe_nodes, evaluator_on};
use super::{Case, Evaluated, Subject, Words};
use crate::app::experiment::measures::analyze;
use crate::app::experiment::summary::{Mixing, WeightingSummary};
use crate::app::experiment::weighting::Weighting;
use crate::app::job::Job;
use crate::base::evaluation::Evaluation;
use crate::base::observer::Observer;
use crate::base::vector::smallest;
use crate::model::curve::{Curve, resolution_of_values};
use crate::model::theory::{Analysis, Spectral, Spectrum, rounds};
use crate::network::graph::Graph;
use crate::network::route::DENSE_LIMIT;
use crate::radio::Weights;
use crate::radio::evaluate::{Care, Evaluator};
use crate::radio::links::Channel;
use crate::radio::rounds::EXACT_LIMIT;

/// The longer run has so many times the rounds.
const LONGER: usize = 5;
/// Noise at most doubles the error in twice the rounds. More than this is divergence.
const GROWTH: f64 = 3.0;

pub(super) struct Deadline;

impl Case for Deadline {
    fn evaluate(&self, job: &Job, subject: Subject, observer: &dyn Observer) -> Result<Evaluated> {
        let weights = subject.weights;
        let mut evaluated = Evaluated::default();
        if has_spectrum(weights) {
            let mut worst_nodes = Vec::new();
            let analysis =
                analyze(job, subject.role, weights.graph(), subject.known, &mut worst_nodes)?;
            evaluated.summary = WeightingSummary {
                worst_nodes,
                ..by_closed_forms(job, weights.graph(), &analysis)?
            };
            evaluated.analysis = job.links.are_perfect().then_some(analysis);
        } else {
            evaluated.summary = describe(job, weights)?;
        }
        let summary = &mut evaluated.summary;
        if evaluated.analysis.is_none() {
            evaluated.curve = Some(round_by_round(job, weights, summary, observer)?);
        }
        check_convergence(job, weights, summary, observer)?;
        describe_nodes(job, weights, summary)?;
        Ok(evaluated)
    }

    fn add_trials(
        &self,
        job: &Job,
        weighting: &mut Weighting,
        observer: &dyn Observer,
    ) -> Result<()> {
        let Some(mut trials) = Trials::begin(job, weighting, observer)? else { return Ok(()) };
        let Trials { evaluator, weights, found, .. } = &mut trials;
        let rounds = evaluator.channel.rounds;
        // A schedule has no weights past its last round.
        let longer = if weights.is_schedule() { rounds } else { LONGER * rounds };
        let may_diverge = !weights.protocol().facts().survives_loss;
        let error_on = |channel: &Channel, target: usize| {
            let last = if may_diverge { longer } else { target };
            let evaluator = Evaluator { channel, ..evaluator.of("other links", Care::BRIEF) };
            let curve = evaluator.curve(weights, [last; 2], observer)?;
            let diverges = may_diverge && diverges(&curve, weights.is_schedule());
            anyhow::Ok(curve.at(target as f64).map(|error| Evaluation { diverges, ..error }))
        };
        if longer > rounds {
            found.after_5k_rounds = error_on(evaluator.channel, longer)?;
        }
        found.on_perfect_links = error_on(&evaluator.channel.made_perfect(), rounds)?;
        found.on_weaker_links = error_on(&evaluator.channel.weakened(WEAKER), rounds)?;

        let grows = found.after_5k_rounds.is_some_and(|error| error.diverges);
        if let (true, Some(mixing)) = (grows, &mut weighting.summary.mixing) {
            mixing.converges = false;
            mixing.exact_average = Some(false);
        }
        weighting.summary.robustness = Some(trials.finish());
        Ok(())
    }

    fn words(&self) -> Words {
        on_links::WORDS
    }
}

/// Whether the closed forms can say what `weights` do on perfect links.
fn has_spectrum(weights: &Weights) -> bool {
    let graph = weights.graph();
    // Past the dense limit, only sampled paths can evaluate a W with negative entries.
    let is_out_of_reach = graph.node_count() > DENSE_LIMIT && graph.negative_weights() > 0;
    weights.protocol().facts().has_closed_forms && !weights.is_schedule() && !is_out_of_reach
}

/// The values for perfect links.
fn by_closed_forms(job: &Job, graph: &Graph, analysis: &Analysis) -> Result<WeightingSummary> {
    let Spectral { least, largest, .. } = analysis.spectral(graph)?;
    let rate = analysis.extremes().map(rounds::rate);
    let best_round = analysis.best_time(job.model);
    Ok(WeightingSummary {
        error: analysis.error(job.model).resolved_to(resolution_of_values(graph.node_count())),
        amse: analysis.steady_deviation(),
        algebraic_connectivity: least,
        largest_eigenvalue: Some(largest),
        least_mse: best_round.map(|round| analysis.mse(job.model.at(round))),
        degree_sum: Some(graph.degree_sum()),
        negative_weights: graph.negative_weights(),
        mixing: Some(Mixing {
            converges: rate.map_or(largest < 2.0, |rate| rate < 1.0),
            rate,
            negative_diagonal: graph.negative_diagonal(),
            best_round: best_round.map(|round| round as usize),
            ..Mixing::default()
        }),
        ..WeightingSummary::default()
    })
}

/// The MSE on the job's links. It replaces the values for perfect links in `summary`.
fn round_by_round(
    job: &Job,
    weights: &Weights,
    summary: &mut WeightingSummary,
    observer: &dyn Observer,
) -> Result<Curve> {
    let channel = job.channel()?;
    let rounds = channel.rounds;
    let last = if weights.is_schedule() { rounds } else { job.horizon() as usize };
    let curve = evaluator_on(job, channel).curve(weights, [last, rounds], observer)?;
    summary.add_curve(&curve);
    summary.amse = None;
    // A least error at the end of the curve may not be the least of all.
    let least = smallest(curve.samples.iter().map(|sample| sample.mse));
    let before_last = &curve.samples[..curve.samples.len().saturating_sub(1)];
    let best = before_last.iter().find(|sample| sample.mse == least);
    summary.least_mse = best.map(|sample| sample.mse);
    if let Some(mixing) = &mut summary.mixing {
        mixing.best_round = best.map(|sample| sample.time as usize);
    }
    Ok(curve)
}

/// What can be said of weights without the closed forms, before they are run.
fn describe(job: &Job, weights: &Weights) -> Result<WeightingSummary> {
    let (protocol, graphs) = (weights.protocol(), weights.graphs()?);
    let facts = protocol.facts();
    let rate = if job.graph.node_count() > EXACT_LIMIT || !facts.is_mixing_matrix {
        None
    } else if !weights.is_schedule() {
        let extremes = Spectrum::of(weights.graph(), job.backend)?.extremes();
        protocol.node().rate(extremes, weights.parameter(0).unwrap_or_default())
    } else if facts.has_closed_forms {
        Some(rate_of_schedule(job, &graphs)?)
    } else {
        None
    };
    let negative_diagonal =
        if facts.has_closed_forms { graphs.iter().map(Graph::negative_diagonal).sum() } else { 0 };
    Ok(WeightingSummary {
        negative_weights: graphs.iter().map(Graph::negative_weights).sum(),
        mixing: Some(Mixing {
            converges: rate.is_none_or(|rate| rate < 1.0),
            rate,
            negative_diagonal,
            schedule: weights.is_schedule(),
            ..Mixing::default()
        }),
        ..WeightingSummary::default()
    })
}

/// ‖W_K ⋯ W₁ − 11ᵀ/n‖^{1/K}
fn rate_of_schedule(job: &Job, schedule: &[Graph]) -> Result<f64> {
    let nodes = job.graph.node_count();
    let mut product =
        Tensor::f_eye(nodes as i64, job.backend.options())?.f_sub_scalar(1.0 / nodes as f64)?;
    for round in schedule {
        let matrix = job.backend.matrix(&round.mixing_entries(round.weights()), nodes)?;
        product = matrix.f_mm(&product)?;
    }
    let square = product.f_tr()?.f_mm(&product)?.f_nan_to_num(1e300, 1e300, -1e300)?;
    let largest = square.f_linalg_eigvalsh("L")?.f_max()?.f_double_value(&[])?;
    Ok(largest.max(0.0).powf(0.5 / schedule.len() as f64))
}

/// So far `summary` says whether the weights converge on perfect links. Losses can change that.
fn check_convergence(
    job: &Job,
    weights: &Weights,
    summary: &mut WeightingSummary,
    observer: &dyn Observer,
) -> Result<()> {
    let channel = job.channel()?;
    let loses = channel.chances.as_flattened().iter().any(|&chance| chance < 1.0);
    if let Some(mixing) = &mut summary.mixing
        && loses
        && weights.protocol().facts().is_mixing_matrix
    {
        let evaluator = evaluator_on(job, channel).of("the long run", Care::SLIGHT);
        mixing.converges = match weights.is_schedule() {
            true => summary.error.finite().is_some_and(|mse| mse < job.graph.node_count() as f64),
            false => evaluator.converges(weights, observer)?,
        };
    }
    Ok(())
}

/// Whether the error grows faster than noise explains. A schedule diverges if it ends above its start.
fn diverges(curve: &Curve, is_schedule: bool) -> bool {
    let [first, .., last] = curve.samples.as_slice() else { return false };
    let earlier = if is_schedule { first } else { &curve.samples[curve.samples.len() / 2] };
    // Growth among errors that are only rounding means nothing.
    !last.mse.is_finite() || last.mse > GROWTH * earlier.mse.max(1e-12 * first.mse)
}
