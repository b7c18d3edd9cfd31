//! What there is to say about the tracker.

use super::cells::{optional, trimmed, whole};
use crate::app::experiment::summary::{Summary, WeightingSummary};
use crate::app::experiment::trials::{RecoverySummary, Tracking};
use crate::app::job::Role;
use crate::base::evaluation::Search;
use crate::base::text::Sheet;
use crate::base::wording::counted;

fn lag_of(weighting: &WeightingSummary) -> String {
    weighting.error.show(4)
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
    let quantities = all.next().map_or(1, |tracking| tracking.quantities);
    remarks.push(match quantities {
        1 => "The packet is for one quantity; --quantities D gives its size for more.".into(),
        _ => format!("The packet is for {quantities} quantities."),
    });
    if summary.weightings.values().any(|weighting| weighting.error.is_lower_bound()) {
        remarks.push("A lag with > was still growing when its sum was broken off.".into());
    }
    let Some((name, result)) = summary.results().next() else { return (String::new(), sheet) };
    if let Some(offset) = result.tracking.as_ref().and_then(|tracking| tracking.steady_offset) {
        remarks.push(format!(
            "The nodes forget slowly, so that they do not age. In return, fixed readings leave an error of \
             about {} times their deviation.",
            crate::base::wording::significant(offset, 2)
        ));
    }
    if let Some(tracking) = &result.tracking {
        remarks.extend(tracking.after_reboot.as_ref().map(|slowest| recovery("reboot", slowest)));
        remarks.extend(tracking.after_death.as_ref().map(|slowest| recovery("death", slowest)));
    }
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

/// The `slowest` recovery that was found after a `mishap`, and what was tried.
fn recovery(mishap: &str, slowest: &RecoverySummary) -> String {
    let time = match (slowest.rounds, slowest.rounds_at_least) {
        (Some(rounds), _) => format!("about {}", counted(rounds, "round")),
        (None, Some(rounds)) => format!("more than {}", counted(rounds, "round")),
        (None, None) => "longer than was simulated".into(),
    };
    let tried = match slowest.search {
        Some(Search { tried, possible }) if tried < possible => {
            format!("Only the likeliest {tried} of {possible} nodes were tried")
        }
        Some(Search { possible, .. }) => format!("All {possible} possible nodes were tried"),
        None => "Some nodes were tried".into(),
    };
    format!(
        "After the {mishap} of node {}, the MSE needs {time} to get back within 1e-4 of its steady \
         level. {tried}, and that one was the slowest.",
        slowest.node
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_recovery_that_was_given_up_is_a_lower_bound_and_names_what_was_tried() {
        let search = Some(Search { tried: 4, possible: 9 });
        let slowest =
            RecoverySummary { node: "a".into(), rounds: None, rounds_at_least: Some(640), search };
        let sentence = recovery("death", &slowest);
        assert!(sentence.contains("more than 640 rounds"), "{sentence}");
        assert!(sentence.contains("likeliest 4 of 9 nodes"), "{sentence}");
    }
}
