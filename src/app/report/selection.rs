//! What there is to say about a choice of links.

use super::cells::{NONE, gain_label, gain_of, mse_of, optional, percent, trimmed};
use crate::app::experiment::summary::{SelectionSummary, Summary};
use crate::app::job::Role;
use crate::base::text::Sheet;
use crate::base::wording::counted;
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
    match &result.proof {
        Some(proof) if proof.termination == Termination::Converged => {
            headline += &format!(
                " That is optimal among all choices of {}.",
                counted(links.chosen, "candidate")
            );
        }
        Some(proof) => {
            let side = if proof.upper_bound.is_some() { "above" } else { "below" };
            let bound = optional(proof.lower_bound.or(proof.upper_bound), 6);
            headline += &format!(
                " It is not proven optimal; no choice of {} gets {side} {bound}.",
                counted(links.chosen, "candidate")
            );
            if proof.gap.is_some_and(|gap| gap > 0.05) {
                remarks.push(
                    "The bound is often loose, so a large gap need not mean a poor choice.".into(),
                );
            }
        }
        None => {}
    }
    if links.candidates_tried < links.candidates {
        remarks.push(format!(
            "Only the {} likeliest candidates were tried. The bound holds for the others too.",
            links.candidates_tried
        ));
    }
    remarks.push("The chosen links are in chosen.csv. Give weights-optimized.csv to `optimize` for their best weights.".into());
    (headline, trimmed(sheet))
}
