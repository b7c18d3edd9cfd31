//! What there is to say about a choice of links or of leaders.

use super::cells::{NONE, gain_label, gain_of, mse_of, optional, percent, trimmed};
use crate::app::experiment::summary::{SelectionSummary, Summary, WeightingSummary};
use crate::app::job::Role;
use crate::base::text::Sheet;
use crate::base::wording::{counted, listed};
use crate::design::optimize::Termination;

/// The headline and the table.
pub(super) fn comparison(
    summary: &Summary,

    links: SelectionSummary,
    remarks: &mut Vec<String>,
) -> (String, Sheet) {
    let mut sheet =
        Sheet::new(&["network", "links", "MSE", "Σ1/λ", "λ₂", &gain_label(summary), "gap"], &[]);
    for (name, network) in &summary.weightings {
        let is_original = summary.role_of(name) == Role::Original;
        sheet.rows.push(vec![
            name.clone(),
            if is_original { summary.graph.edges } else { links.fixed + links.chosen }.to_string(),
            mse_of(network),
            optional(network.inverse_eigenvalue_sum, 6),
            optional(network.algebraic_connectivity, 6),
            gain_of(network).filter(|_| !is_original).unwrap_or(NONE.into()),
            network.proof.as_ref().and_then(|proof| proof.gap).map_or(NONE.into(), percent),
        ]);
    }

    let result = summary.with_role(Role::Optimized).cloned().unwrap_or_default();
    let objective = summary.objective();
    let before = summary.reference().map(|original| original.value(objective));
    let before = before.filter(|value| value.finite().is_some());
    let mut headline = format!(
        "With {} of {} and {}, {} is {}{}.",
        links.chosen,
        counted(links.candidates, "candidate"),
        counted(links.fixed, "fixed link"),
        objective.phrase(),
        result.value(objective).show(6),
        before.map(|before| format!("; it was {}", before.show(6))).unwrap_or_default(),
    );
    headline += &standing(&result, links.chosen, remarks);
    if links.candidates_tried < links.candidates {
        remarks.push(format!(
            "Only the {} likeliest candidates were tried. The bound holds for the others too.",
            links.candidates_tried
        ));
    }
    remarks.push("The chosen links are in chosen.csv. Give weights-optimized.csv to `optimize` for their best weights.".into());
    (headline, trimmed(sheet))
}

/// The headline and the table of a choice of leaders.
pub(super) fn of_leaders(
    summary: &Summary,
    leaders: SelectionSummary,
    remarks: &mut Vec<String>,
) -> (String, Sheet) {
    let mut sheet = Sheet::new(
        &["choice", "added leaders", "MSE", "Σ1/λ", "λ₂", &gain_label(summary), "gap"],
        &[],
    );
    let reference = summary.reference().map(|it| &it.added_leaders);
    for (name, choice) in &summary.weightings {
        let is_reference =
            reference == Some(&choice.added_leaders) && summary.role_of(name) != Role::Optimized;
        sheet.rows.push(vec![
            name.clone(),
            if choice.added_leaders.is_empty() {
                NONE.into()
            } else {
                listed(&choice.added_leaders, 5)
            },
            mse_of(choice),
            optional(choice.inverse_eigenvalue_sum, 6),
            optional(choice.algebraic_connectivity, 6),
            gain_of(choice).filter(|_| !is_reference).unwrap_or(NONE.into()),
            choice.proof.as_ref().and_then(|proof| proof.gap).map_or(NONE.into(), percent),
        ]);
    }
    let (result, objective) =
        (summary.with_role(Role::Optimized).cloned().unwrap_or_default(), summary.objective());
    let headline = format!(
        "With {} among {}, {} is {}.{}",
        counted(leaders.chosen, if leaders.fixed > 0 { "more leader" } else { "leader" }),
        counted(leaders.candidates, "candidate"),
        objective.phrase(),
        result.value(objective).show(6),
        standing(&result, leaders.chosen, remarks)
    );
    if leaders.fixed == 0 {
        remarks.push("The row original has no leader, and its target is the average. So gains are measured from largest-degrees.".into());
    }
    if summary.with_role(Role::Greedy).is_none() {
        remarks.push("Exact greedy is left out, since it would take long on this network.".into());
    }
    remarks.push("The chosen nodes are in chosen.csv. Give that file to `optimize` as --leaders for their best weights.".into());
    (headline, trimmed(sheet))
}

/// How the `result` stands to all choices of so many candidates, as a sentence with a space before it.
fn standing(result: &WeightingSummary, chosen: usize, remarks: &mut Vec<String>) -> String {
    let Some(proof) = &result.proof else { return String::new() };
    let choice = counted(chosen, "candidate");
    if proof.termination == Termination::Converged {
        return format!(" That is optimal among all choices of {choice}.");
    }
    if proof.gap.is_some_and(|gap| gap > 0.05) {
        remarks
            .push("The bound is often loose, so a large gap need not mean a poor choice.".into());
    }
    let side = if proof.upper_bound.is_some() { "above" } else { "below" };
    let bound = optional(proof.lower_bound.or(proof.upper_bound), 6);
    format!(" It is not proven optimal; no choice of {choice} gets {side} {bound}.")
}
