//! Weights that a training has all but switched off become 0, so that they cost no messages.

use anyhow::Result;

use crate::base::vector::largest;
use crate::radio::Regime;
use crate::radio::Weights;
use crate::radio::links::Channel;

/// A weight may go if it is less than this share of the largest one at each of its link's ends.
const FAINT: f64 = 0.01;
/// The weights that go may raise the loss by this factor together.
const TOLERATED: f64 = 1.02;

/// `weights` without as many of the faintest as `loss_of` allows.
pub(super) fn pruned(
    weights: Weights,
    channel: &Channel,
    mut loss_of: impl FnMut(&Weights) -> Result<f64>,
) -> Result<Weights> {
    let faint = faint_places(&weights);
    if faint.is_empty() {
        return Ok(weights);
    }
    let mut lowest = loss_of(&weights)?;
    // A tracker heals through its spare links, so none may go that a death would need.
    let cuts = |weights: &Weights| {
        let cuts = channel.graph.cuts(&weights.chances_that_link(channel));
        cuts.links.len() + cuts.nodes.len()
    };
    let heals = weights.protocol().facts().regime == Regime::Tracking;
    let cuts_before = heals.then(|| cuts(&weights));
    let mut best = weights.clone();
    // A bisection between a count that may go and one that may not. Most often all may.
    let mut allowed = 0;
    let mut refused = faint.len() + 1;
    let mut count = faint.len();
    while count > allowed {
        let candidate = weights.without(&faint[..count])?;
        let is_whole = candidate.graph().conducts() && candidate.ensure_fit(channel).is_ok();
        let is_as_robust = cuts_before.is_none_or(|before| cuts(&candidate) <= before);
        let loss = if is_whole && is_as_robust { loss_of(&candidate)? } else { f64::INFINITY };
        if loss <= TOLERATED * lowest {
            lowest = lowest.min(loss);
            allowed = count;
            best = candidate;
        } else {
            refused = count;
        }
        count = usize::midpoint(allowed, refused);
    }
    Ok(best)
}

/// The places in a row that hold faint weights, from the faintest.
fn faint_places(weights: &Weights) -> Vec<usize> {
    let graph = weights.graph();
    let ends = |place: usize| graph.ends()[place % graph.edge_count()].map(|end| end as usize);
    let size = |place: usize| largest(weights.rows().iter().map(|row| row[place].abs()));
    let sizes: Vec<f64> = (0..weights.protocol().weight_count(graph)).map(size).collect();
    let mut largest_at = vec![0.0_f64; graph.node_count()];
    for (place, &size) in sizes.iter().enumerate() {
        for end in ends(place) {
            largest_at[end] = largest_at[end].max(size);
        }
    }
    let is_faint = |&place: &usize| {
        sizes[place] > 0.0 && ends(place).iter().all(|&end| sizes[place] < FAINT * largest_at[end])
    };
    let mut faint: Vec<usize> = (0..sizes.len()).filter(is_faint).collect();
    faint.sort_by(|&a, &b| sizes[a].total_cmp(&sizes[b]));
    faint
}
