//! What there is to say about the tracker.

use super::cells::{optional, trimmed, whole};
use crate::experiment::summary::{Summary, WeightingSummary};
use crate::experiment::trials::{RecoverySummary, Tracking};
use crate::job::Role;
use crate::text::Sheet;
use crate::wording::counted;

fn lag_of(weighting: &WeightingSummary) -> String {
    weighting.error().show(4)
}

/// The headline and the main table.
pub(super) fn comparison(summary: &Summary, remarks: &mut Vec<String>) -> (String, Sheet) {
    let mut sheet =
        Sheet::new(&["weights", "lag", "θ", "links used", "packet bytes", "link timeout"], &[]);
    for (name, weighting) in &summary.weightings {
        let count = |field: fn(&Tracking) -> usize| whole(weighting.tracking.as_ref().map(field));
        let relaxation = weighting.parameter.as_ref().and_then(|it| it.values.first().copied());
        sheet.rows.push(vec![
            name.clone(),
            lag_of(weighting),
            optional(relaxation, 3),
            count(|tracking| tracking.links_used),
            count(|tracking| tracking.packet_bytes),
            count(|tracking| tracking.longest_patience),
        ]);
    }
    remarks.push(
        "A lag of L is the error of an exact average that is L rounds old. The packet and the \
         link timeout, in rounds, are the largest of any node."
            .into(),
    );
    let mut all = summary.weightings.values().filter_map(|weighting| weighting.tracking.as_ref());
    let quantities = all.clone().next().map_or(1, |tracking| tracking.quantities);
    remarks.push(match quantities {
        1 => "The packet is for one quantity; --quantities D gives its size for more.".into(),
        _ => format!("The packet is for {quantities} quantities."),
    });
    if all.any(|tracking| tracking.is_lower_bound) {
        remarks.push("A lag with > was still growing when its sum was broken off.".into());
    }
    let Some((name, result)) = summary.results().next() else { return (String::new(), sheet) };
    if let Some(offset) = result.tracking.as_ref().and_then(|tracking| tracking.steady_offset) {
        remarks.push(format!(
            "The nodes forget slowly, so that they do not age. In return, fixed readings leave an error of \
             about {} times their deviation.",
            crate::wording::significant(offset, 2)
        ));
    }
    remarks.extend(result.tracking.as_ref().and_then(recoveries));
    let headline = match summary.with_role(Role::Untuned).filter(|_| summary.problem.is_some()) {
        Some(untuned) => {
            format!(
                "The {name} weights take the lag from {} to {}.",
                lag_of(untuned),
                lag_of(result)
            )
        }
        None => format!("The {name} weights have a lag of {}.", lag_of(result)),
    };
    (headline, trimmed(sheet))
}

fn recoveries(tracking: &Tracking) -> Option<String> {
    let words = |recovery: &Option<RecoverySummary>, mishap: &str| {
        let RecoverySummary { node, rounds, search } = recovery.as_ref()?;
        let time = rounds.map_or("longer than was simulated".into(), |it| {
            format!("about {}", counted(it, "round"))
        });
        let tried = match search {
            Some(search) if search.tried < search.possible => {
                format!(", among the likeliest {} of {} nodes", search.tried, search.possible)
            }
            Some(search) => format!(", among all {} that were possible", search.possible),
            None => String::new(),
        };
        Some(format!("{time} after the worst {mishap} that was tried ({node}{tried})"))
    };
    let both = [words(&tracking.after_reboot, "reboot"), words(&tracking.after_death, "death")];
    let parts: Vec<String> = both.into_iter().flatten().collect();
    (!parts.is_empty()).then(|| {
        format!(
            "To get back to within 1e-4 of their steady MSE, the nodes need {}.",
            parts.join(", and ")
        )
    })
}
