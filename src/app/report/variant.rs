//! What there is to say about a variant of the paper's model.

use super::cells::percent;
use crate::app::config::{Method, Rival};
use crate::app::experiment::summary::{LeaderSummary, Summary, VariantSummary};
use crate::app::job::Role;
use crate::base::wording::{brief, counted, listed, significant};

/// The part of the setting that tells of the variant.
pub(super) fn setting(variant: VariantSummary) -> String {
    let parts = [
        (variant.noise_by_link, "each link's own noise".into()),
        (
            variant.link_noise > 0.0 && !variant.noise_by_link,
            format!("link noise σ = {}", brief(variant.link_noise)),
        ),
        (variant.initial_covariance, "the given initial covariance".into()),
        (variant.delay > 0.0, format!("delay τ = {}", brief(variant.delay))),
        (variant.directed, "one-way links".into()),
        (variant.asymmetric && !variant.directed, "a weight for each direction".into()),
        (variant.pieces > 1, counted(variant.pieces, "piece")),
    ];
    parts
        .into_iter()
        .filter(|(applies, _)| *applies)
        .map(|(_, words)| format!(", {words}"))
        .collect()
}

/// The part of the setting that tells of the `leaders`.
pub(super) fn leaders(leaders: &[LeaderSummary]) -> Option<String> {
    let gain = leaders.first()?.gain;
    let how = match gain {
        _ if leaders.iter().any(|leader| leader.gain != gain) => " with their own gains".into(),
        Some(gain) => format!(" with κ = {}", brief(gain)),
        None => String::new(),
    };
    let plural = if leaders.len() > 1 { "s" } else { "" };
    Some(format!("; leader{plural} {}{how}", listed(leaders.iter().map(|leader| &leader.node), 8)))
}

pub(super) fn remarks(summary: &Summary) -> Vec<String> {
    let mut remarks = Vec::new();
    if let Some(alpha) = summary.with_role(Role::PaperOptimum).and_then(|it| it.found_for_alpha) {
        remarks.push(format!(
            "The row paper-optimum has the best weights ≥ 0 for the paper's model at α = {}, evaluated \
             under this model.",
            brief(significant(alpha, 4).parse().unwrap_or(alpha))
        ));
    }
    for name in summary.weightings.keys().filter(|name| summary.role_of(name) == Role::Compared) {
        let was_found = summary.weightings[name].ended.is_some();
        remarks.extend(was_found.then(|| {
            format!("The row {name} has the weights that were found for that objective.")
        }));
    }
    if !summary.leaders.is_empty() || summary.chooses_leaders() {
        remarks.push("With leaders, the error is the distance from their value. λ₂ is the least eigenvalue of the grounded Laplacian, and Σ1/λ sums all.".into());
    }
    let has_other_objective = summary.weightings.values().any(|it| it.objective.is_some());
    if summary.dynamics.variant.is_none() && !has_other_objective {
        return remarks;
    }
    let is_trained = summary.problem.is_some_and(|problem| problem.method == Method::DuEm);
    if is_trained && summary.with_role(Role::Rival(Rival::Optimum)).is_none() {
        remarks.push(
            "The optimized weights were trained: there is no proof that they are the best.".into(),
        );
    }
    if let Some(best) = summary.with_role(Role::BestFound) {
        let trained = summary
            .with_role(Role::Optimized)
            .and_then(|it| it.value(summary.objective()).finite());
        let ratio =
            trained.zip(best.value(summary.objective()).finite()).map(|(own, best)| own / best);
        let distance = ratio.filter(|ratio| *ratio >= 1.0 && summary.results().count() == 1);
        let distance = distance
            .map(|ratio| format!(" The optimized weights end {} above it.", percent(ratio - 1.0)));
        remarks.push(format!(
            "The row best-found is what `optimize` finds, with no proof either.{}",
            distance.unwrap_or_default()
        ));
    }
    for (name, result) in summary.results().filter(|(_, result)| !result.degree_sums.is_empty()) {
        let sums = listed(result.degree_sums.iter().map(|&sum| significant(sum, 4)), 12);
        remarks.push(format!("Piece by piece, the {name} weights have the degree sums {sums}."));
    }
    let unstable = summary.weightings.iter().filter(|(_, it)| it.is_stable == Some(false));
    let names = listed(unstable.map(|(name, _)| name), 12);
    if !names.is_empty() {
        remarks.push(format!("Unstable under this delay: {names}."));
    }
    remarks
}
