//! The closed forms from sparse factors. The traces of the resolvents at a few time scales are
//! pooled into one quadrature rule, which then gives the MSE at every time.

use anyhow::Result;

use super::Scope;
use super::lanczos::{largest_eigenvalue, largest_of, settled_largest};
use super::quadrature::Quadrature;
use crate::base::vector::scaled;
use crate::network::graph::Graph;
use crate::network::route::DENSE_LIMIT;
use crate::network::sparse::Workers;
use crate::network::sparse::grounded::{Grounded, shifted};

/// The ratio of neighbouring time scales.
const SPACING: f64 = 4.0;
/// The most scales on either side of the target time's.
const MOST_SCALES: usize = 10;
/// The relative error up to which an MSE counts as exact.
const ACCURACY: f64 = 1e-8;

#[derive(Clone, Debug)]
pub(crate) struct Factored {
    pub(super) quadrature: Quadrature,
    /// The latest time for which the rule holds.
    pub(super) reach: f64,
    pub(super) seeks_best_time: bool,
    /// λ₂ and λₙ.
    pub(super) extremes: [f64; 2],
    pub(super) inverse_sum: Option<f64>,
    /// In rounds, Σ 1/(1 − μ²).
    pub(super) steady_deviation: Option<f64>,
    /// Each node's share of the MSE.
    pub node_errors: Vec<f64>,
}

/// λ₂ and λₙ, each by the Lanczos method on an inverse that sets it apart from its neighbours.
pub(super) fn extremes(
    graph: &Graph,
    grounded: Option<&Grounded>,
    workers: Workers,
) -> Result<[f64; 2]> {
    let nodes = graph.node_count();
    let least = grounded
        .map(|factor| settled_largest(nodes, 30, |vector| factor.solve(vector)))
        .transpose()?;
    let above = 1.002 * largest_eigenvalue(graph)?;
    let factor = shifted(graph, above, workers)?;
    let nearness = largest_of(nodes, 50, |vector| scaled(&factor.solve(vector), -1.0))?;
    Ok([least.map_or(0.0, f64::recip), above - nearness.recip()])
}

impl Factored {
    /// `None` where the fit is not accurate enough, as for an MSE that has all but vanished.
    pub(super) fn of(graph: &Graph, scope: Scope) -> Result<Option<Self>> {
        let Scope { model, backend, .. } = scope;
        let (nodes, is_clocked) = (graph.node_count() as f64, model.rounds().is_some());
        let (top, scale) = (graph.eigenvalue_bound(graph.weights()), 2.0 * model.time());
        if graph.negative_weights() > 0 || !(top > 0.0 && scale > 0.0) {
            return Ok(None);
        }
        let workers = Workers::of(backend);
        let grounded = Grounded::new(graph, graph.weights(), workers)?.filter(|_| graph.conducts());
        let extremes = extremes(graph, grounded.as_ref(), workers)?;
        if is_clocked && extremes[1] > 2.0 + 1e-12 {
            return Ok(None);
        }
        let poles = |scales: &[f64]| model.poles(scales, top);
        let resolvents = |scale: f64, function| {
            poles(&[scale]).resolvents(graph, graph.weights(), function, &[], workers)
        };
        let error = poles(&[scale]).fitter()?.expand(|value| model.mode_error(value))?;
        let at_target = resolvents(scale, Some(&error))?;
        let has_free_average = graph.has_free_average();
        let mse = model.drift_if(has_free_average) + error.trace(&at_target);
        let is_within = |share: f64, error: f64| (0.0..=share * mse).contains(&(nodes * error));
        // The further scales may gain a few digits, but no more.
        if !is_within(1e3 * ACCURACY, error.error) {
            return Ok(None);
        }

        // The best time to stop needs close scales, and can lie far past the target time. A curve needs neither.
        let seeks_best_time = has_free_average
            && (scope.is_thorough || is_clocked || graph.node_count() <= DENSE_LIMIT);
        let spacing = if seeks_best_time { SPACING } else { SPACING * SPACING };
        let (mut scales, mut traces) = (vec![scale], at_target.traces);
        let earlier = (1..=MOST_SCALES).map(|step| scale / spacing.powi(step as i32));
        for scale in earlier.take_while(|scale| scale * top > 10.0) {
            scales.push(scale);
            traces.extend(resolvents(scale, None)?.traces);
        }
        let mut latest = scale;
        let quadrature = loop {
            let pooled = poles(&scales);
            let fitter = pooled.fitter()?;
            let rule = Quadrature {
                masses: vec![fitter.masses(&traces)?],
                points: fitter.points.clone(),
                has_free_average,
            };
            let mse = |time: f64| {
                model.at(time).drift() + rule.forms(|value| model.at(time).mode_error(value))[0]
            };
            let falls = || {
                model.alpha() > 0.0
                    && mse(latest / 2.0) < mse((0.4 * latest).floor().max(latest / 4.0))
            };
            if !seeks_best_time
                || (latest > scale && !falls())
                || latest >= scale * SPACING.powi(MOST_SCALES as i32)
            {
                if !is_within(ACCURACY, fitter.expand(|value| model.mode_error(value))?.error) {
                    return Ok(None);
                }
                break rule;
            }
            latest *= SPACING;
            scales.push(latest);
            traces.extend(resolvents(latest, None)?.traces);
        };

        let inverse_sum = grounded.map(|factor| factor.resistances().inverse_sum);
        let steady_deviation = match inverse_sum.filter(|_| is_clocked && extremes[1] < 2.0 - 1e-12)
        {
            // 1/(1 − μ²) = (1/λ + 1/(2 − λ))/2
            Some(near) => {
                let trace = shifted(graph, 2.0, workers)?.selected_inverse().trace().re[0];
                Some((near - 0.5 - trace) / 2.0)
            }
            None => None,
        };
        let constant =
            f64::from(has_free_average) * (model.drift() - model.mode_error(0.0)) / nodes;
        let node_errors = at_target.diagonal.iter().map(|entry| entry + constant).collect();
        Ok(Some(Self {
            quadrature,
            reach: latest / 2.0,
            seeks_best_time,
            extremes,
            inverse_sum,
            steady_deviation,
            node_errors,
        }))
    }
}
