//! A bound from the spectrum of the fixed links. It needs no list of the candidates, and is tight
//! for few links.
//!
//! k links change L by a matrix of rank k. So each eigenvalue rises at most to the one that stood
//! k places above it (Weyl's interlacing), however strong the links are.

use std::num::NonZeroUsize;

use anyhow::Result;

use super::goal::Goal;
use super::selection::Selection;
use crate::base::backend::Backend;
use crate::model::theory::{MseFit, Spectrum};
use crate::network::graph::Graph;
use crate::network::sparse::grounded::Grounded;
use crate::network::sparse::ritz::{ceilings, floors};
use crate::network::sparse::{Cost, Workers};

/// Up to so many nodes, all eigenvalues take about a second.
pub(super) const WHOLE_SPECTRUM: usize = 2000;
/// Beyond, λ₂ and Σ1/λ get a bound if a vector for each link has no more than so many entries in all.
const MOST_ENTRIES: usize = 15_000_000;
const MOST_VECTORS: usize = 500;
/// The error of a computed eigenvalue, as a share of the largest.
const ROUNDING: f64 = 1e-13;

/// No choice costs less. `None` where that would take too long to find.
pub(super) fn bound(selection: &Selection, goal: &Goal, workers: Workers) -> Result<Option<f64>> {
    let (fixed, count) = (&selection.fixed, selection.count);
    let nodes = fixed.node_count();
    if count + 1 >= nodes {
        // No eigenvalue stands so many places above another.
        return Ok(None);
    }
    if nodes <= WHOLE_SPECTRUM {
        // On one thread, so that the last digits do not depend on their number.
        let spectrum = Spectrum::of(fixed, Backend::cpu().with_threads(NonZeroUsize::MIN))?;
        let best = best_spectrum(spectrum.eigenvalues(), count, selection.largest_added_weight());
        return Ok(Some(goal.cost(&best)));
    }
    if !fixed.conducts() || !Cost::of(fixed)?.is_affordable() {
        return Ok(None);
    }
    let factor = || Grounded::shifted(fixed, fixed.weights(), 0.0, workers);
    match goal {
        Goal::Mse(fit) => without_the_slowest_modes(selection, fit, workers).map(Some),
        _ if !affords_vectors(fixed, count) => Ok(None),
        Goal::Connectivity => Ok(Some(-ceilings(fixed, &factor()?, count + 1)?[count])),
        Goal::Amse => without_the_largest_terms(fixed, &factor()?, count, workers),
    }
}

/// Σ1/λ less so many of its largest terms, which a change of that rank takes away at best.
pub(super) fn without_the_largest_terms(
    graph: &Graph,
    factor: &Grounded,
    count: usize,
    workers: Workers,
) -> Result<Option<f64>> {
    let before = factor.resistances();
    let floors = floors(graph, factor, count, workers)?;
    Ok(floors.map(|floors| before.inverse_sum - before.errors[0] - Goal::Amse.cost(&floors)))
}

/// Whether so many of the lowest modes of a large `graph` can be found.
pub(super) fn affords_vectors(graph: &Graph, count: usize) -> bool {
    count < MOST_VECTORS && count * graph.node_count() <= MOST_ENTRIES
}

/// The most even eigenvalues that so many links, of this `weight` in all, could make of `before`.
/// Each objective is best there, since it is convex and falls with every eigenvalue.
fn best_spectrum(before: &[f64], count: usize, weight: f64) -> Vec<f64> {
    let rounding = ROUNDING * before[before.len() - 1].abs();
    let at_level = |level: f64| {
        let raised = |place: usize| {
            let ceiling = before.get(place + count).copied().unwrap_or(f64::INFINITY);
            level.min(ceiling).max(before[place])
        };
        Vec::from_iter((0..before.len()).map(raised))
    };
    // The eigenvalues sum to the trace, and each link adds twice its weight to that.
    let trace = before.iter().sum::<f64>() + 2.0 * weight + rounding * before.len() as f64;
    let (mut low, mut high) = (0.0, trace);
    for _ in 0..100 {
        let middle = f64::midpoint(low, high);
        if at_level(middle).iter().sum::<f64>() < trace {
            low = middle;
        } else {
            high = middle;
        }
    }
    at_level(high).into_iter().map(|eigenvalue| eigenvalue + rounding).collect()
}

/// At best each link takes away the whole error of one mode, which is largest at λ = 0.
fn without_the_slowest_modes(selection: &Selection, fit: &MseFit, workers: Workers) -> Result<f64> {
    let fixed = &selection.fixed;
    let before = fit.error(fixed, fixed.weights(), workers)?;
    let uncertainty = fixed.node_count() as f64 * fit.value.error;
    Ok(before - uncertainty - selection.count as f64 * fit.model.mode_error(0.0))
}
