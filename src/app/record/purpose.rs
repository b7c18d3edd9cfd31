//! What the head of an exported header says: what its weights were found for, and what they promise.

use crate::app::config::word;
use crate::app::experiment::summary::{Summary, WeightingSummary};
use crate::base::evaluation::Evaluation;
use crate::base::wording::{brief, counted, significant};
use crate::radio::nodes::Purpose;

pub(super) fn of(summary: &Summary, result: &WeightingSummary) -> Purpose {
    let rounds = summary.dynamics.rounds.unwrap_or_default();
    let length = match result.tracking {
        Some(_) => String::new(),
        None => format!(" for {}", counted(rounds, "round")),
    };
    let nodes = counted(summary.graph.nodes, "node");
    let mut lines =
        vec![format!("It runs the protocol {}{length}, on {nodes}.", result.protocol.name())];
    lines.extend(conditions(summary));
    lines.extend(promise(summary, result));
    let warning = |place: String| format!("WARNING: these weights diverge {place}.");
    lines.extend(result.places_of_divergence().into_iter().map(warning));
    let quantities = result.tracking.as_ref().map_or(1, |tracking| tracking.quantities);
    Purpose {
        title: summary.title.clone(),
        rounds,
        quantities,
        range: summary.dynamics.range,
        lines,
    }
}

fn conditions(summary: &Summary) -> Vec<String> {
    let dynamics = summary.dynamics;
    let mut lines = match dynamics.links {
        Some(links) => vec![
            format!(
                "The weights are for links that lose {}% of the messages, by {},",
                significant(100.0 * links.loss, 3),
                word(links.loss_model)
            ),
            format!(
                "with burstiness {} and link noise {}.",
                brief(links.burstiness),
                brief(links.link_noise)
            ),
        ],
        None => vec!["The weights are for perfect links.".into()],
    };
    if dynamics.links.is_some_and(|links| links.node_noise) {
        lines.push("Each node has its own noise.".into());
    } else if dynamics.alpha > 0.0 {
        lines.push(format!(
            "Each node adds noise of deviation {} in each round.",
            brief(dynamics.alpha)
        ));
    }
    lines
}

fn promise(summary: &Summary, result: &WeightingSummary) -> Vec<String> {
    let label = summary.dynamics.regime().quantity().label();
    let meaning = match result.tracking {
        Some(_) => "The nodes err as much as an exact average that is so many ticks old.",
        None => "That is the sum of the nodes' squared errors, for readings of variance 1.",
    };
    let mut lines =
        vec![format!("The predicted {label} is {}.", in_ascii(result.error)), meaning.into()];
    if let Some(offset) = result.tracking.as_ref().and_then(|tracking| tracking.steady_offset) {
        lines.push(format!(
            "Fixed readings leave an error of about {} times their deviation.",
            significant(offset, 2)
        ));
    }
    if let Some(trials) = &result.robustness
        && let Some(replayed) = trials.replayed
    {
        lines.push(format!("Replayed on the whole record, it is {}.", in_ascii(replayed)));
    }
    lines
}

/// Some compilers for small boards take nothing but ASCII.
fn in_ascii(error: Evaluation) -> String {
    error.finite().map_or("not known".into(), |_| error.show(4).replace('±', "+/-"))
}
