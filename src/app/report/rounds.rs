//! What there is to say about consensus in rounds.

use super::cells::{NONE, gain_label, gain_of, mse_of, optional, rate_label, trimmed, whole};
use crate::app::config::{Method, Rival, word};
use crate::app::experiment::summary::{Summary, WeightingSummary};
use crate::app::job::Role;
use crate::base::text::Sheet;
use crate::base::wording::{brief, counted, listed, significant};
use crate::design::optimize::Termination;

/// The cells that both tables have, around a table's `own`.
fn row(name: &str, weighting: &WeightingSummary, own: &[String]) -> Vec<String> {
    let mixing = weighting.mixing.as_ref();
    let first = [
        name.into(),
        mse_of(weighting),
        optional(mixing.and_then(|mixing| mixing.rate), 6),
        optional(weighting.amse, 6),
    ];
    let negative = weighting.negative_weights + mixing.map_or(0, |mixing| mixing.negative_diagonal);
    [&first, own, &[negative.to_string()]].concat()
}

/// The part of the setting that tells of imperfect links.
pub(super) fn links(summary: &Summary) -> String {
    let Some(links) = summary.dynamics.links else { return String::new() };
    let loss = (links.loss > 0.0).then(|| {
        format!(", {}% lost by {}", significant(100.0 * links.loss, 3), word(links.loss_model))
    });
    let noise = (links.link_noise > 0.0).then(|| format!(", σ = {}", brief(links.link_noise)));
    let bursts =
        (links.burstiness > 0.0).then(|| format!(", burstiness {}", brief(links.burstiness)));
    loss.into_iter().chain(bursts).chain(noise).collect()
}

pub(super) fn has_schedule(summary: &Summary) -> bool {
    summary
        .weightings
        .values()
        .any(|weighting| weighting.mixing.as_ref().is_some_and(|mixing| mixing.schedule))
}

/// What a reader must know about weights in rounds.
pub(super) fn caveats(summary: &Summary) -> Vec<String> {
    let mut caveats = Vec::new();
    if let (Some(problem), Some((_, result)), Some(_)) =
        (summary.problem, summary.results().next(), summary.dynamics.rounds)
    {
        let wins_unfairly = |weighting: &WeightingSummary| {
            let is_infeasible =
                weighting.standing.as_ref().is_some_and(|standing| !standing.feasible);
            is_infeasible && weighting.error.value < result.error.value
        };
        if summary.weightings.values().any(wins_unfairly) {
            caveats.push("A row with negative entries has a lower MSE; --signed allows those.");
        }
        if problem.method == Method::DuEm && result.proof.is_none() {
            caveats.push(
                "The optimized weights were trained: there is no proof that they are the best.",
            );
        }
    }
    if let Some(weighting) = summary.with_role(Role::PerfectLinks) {
        caveats.push(match weighting.ended {
            Some(Termination::Converged) => {
                "The row perfect-links is the optimum for perfect links, evaluated on these."
            }
            Some(_) => {
                "The row perfect-links is an unfinished solve for perfect links, evaluated on these."
            }
            None => {
                "The row perfect-links is the solver's result for perfect links, evaluated on these."
            }
        });
    }
    if has_schedule(summary) {
        caveats.push("A schedule needs nodes that agree on the round's number.");
    }
    caveats.into_iter().map(String::from).collect()
}

pub(super) fn comparison(summary: &Summary) -> Sheet {
    let mut sheet = Sheet::new(
        &[
            "weights",
            "MSE",
            rate_label(summary),
            "Σ1/(1−μ²)",
            "rounds to match",
            &gain_label(summary),
            "gap",
            "negative",
        ],
        &[],
    );
    for (name, weighting) in &summary.weightings {
        let own = [
            whole(weighting.mixing.as_ref().and_then(|mixing| mixing.rounds_to_match)),
            gain_of(weighting)
                .filter(|_| summary.role_of(name) != Role::Rival(Rival::Metropolis))
                .unwrap_or(NONE.into()),
            optional(weighting.proof.as_ref().and_then(|proof| proof.gap), 2),
        ];
        sheet.rows.push(row(name, weighting, &own));
    }
    trimmed(sheet)
}

pub(super) fn analysis(summary: &Summary, rounds: usize) -> (String, Sheet) {
    let mut sheet = Sheet::new(
        &[
            "weights",
            "MSE",
            rate_label(summary),
            "Σ1/(1−μ²)",
            "best round",
            "least MSE",
            "negative",
        ],
        &[],
    );
    for (name, weighting) in &summary.weightings {
        let own = [
            whole(weighting.mixing.as_ref().and_then(|mixing| mixing.best_round)),
            optional(weighting.least_mse, 6),
        ];
        sheet.rows.push(row(name, weighting, &own));
    }
    let scope = match summary.cut_off.as_slice() {
        [] => String::new(),
        names => {
            format!(" on the nodes that are not cut off, which leaves out {}", listed(names, 8))
        }
    };
    let headline = summary.results().map(|(name, weighting)| {
        let stop = match &weighting.mixing {
            Some(mixing) if !mixing.converges => "; this W does not converge".into(),
            Some(mixing)
                if let (Some(round), false) =
                    (mixing.best_round, mixing.exact_average == Some(true)) =>
            {
                format!("; it is least after round {round}, so stop then")
            }
            _ if summary.dynamics.is_noiseless()
                && summary.dynamics.protocol.is_none()
                && !has_schedule(summary) =>
            {
                "; without noise every further round helps".into()
            }
            _ => String::new(),
        };
        let is_far_off =
            weighting.mixing.as_ref().is_some_and(|it| !it.converges && it.negative_diagonal > 0);
        let remedy =
            if is_far_off { "If the weights are no mixing matrix, use --unweighted. " } else { "" };
        format!(
            "{remedy}After {} the {name} weights leave an MSE of {}{scope}{stop}.",
            counted(rounds, "round"),
            mse_of(weighting)
        )
    });
    (headline.collect(), trimmed(sheet))
}
