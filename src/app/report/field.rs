//! What there is to say about weights in the field: on other links, on a record, after a death, and
//! beside the yardsticks.

use super::cells::{NONE, trimmed};
use super::protocols::distinct;
use crate::app::experiment::summary::{Summary, WeightingSummary};
use crate::app::experiment::trials::{RecordSummary, Robustness, YardstickSummary};
use crate::base::evaluation::Evaluation;
use crate::base::text::Sheet;
use crate::base::wording::{counted, listed};
use crate::radio::Regime;

/// A replay that is so many times the prediction gets the closing words.
const MISLEADING: f64 = 10.0;

fn cell(error: Option<Evaluation>) -> String {
    error.map_or(NONE.into(), |error| error.show(3))
}

fn label(summary: &Summary) -> &'static str {
    summary.dynamics.regime().quantity().label()
}

fn title(summary: &Summary) -> String {
    format!("{} of", label(summary))
}

fn stressed(summary: &Summary) -> impl Iterator<Item = (&String, &WeightingSummary, &Robustness)> {
    distinct(summary).filter_map(|(name, it)| Some((name, it, it.robustness.as_ref()?)))
}

/// The tables that have a row.
pub(super) fn tables(summary: &Summary) -> Vec<Sheet> {
    let sheets = [on_other_links(summary), after_a_death(summary), yardsticks(summary)];
    sheets.into_iter().map(trimmed).filter(|sheet| sheet.header.len() > 1).collect()
}

fn on_other_links(summary: &Summary) -> Sheet {
    let longer = format!("after {} rounds", 5 * summary.dynamics.rounds.unwrap_or_default());
    let has_dead_ways = summary.dynamics.links.is_some_and(|links| links.dead_directions > 0);
    let perfect = if has_dead_ways { "on perfect two-way links" } else { "on perfect links" };
    let columns = [
        &title(summary),
        "predicted",
        "replayed",
        &longer,
        perfect,
        "with each delivery 0.1 lower",
    ];
    let mut sheet = Sheet::new(&columns, &[]);
    for (name, weighting, trials) in stressed(summary) {
        let predicted = trials.replayed.map(|_| weighting.error);
        let others = [trials.after_5k_rounds, trials.on_perfect_links, trials.on_weaker_links];
        let cells = [predicted, trials.replayed].into_iter().chain(others).map(cell);
        sheet.rows.push([name.clone()].into_iter().chain(cells).collect());
    }
    sheet
}

fn after_a_death(summary: &Summary) -> Sheet {
    let mut sheet =
        Sheet::new(&[&title(summary), "with the worst link dead", "with the worst node dead"], &[]);
    let named = |error: Evaluation, name: &str| format!("{} ({name})", error.show(3));
    for (name, _, trials) in stressed(summary) {
        let link =
            trials.one_link_dead.as_ref().map(|dead| named(dead.error, &dead.link.join("–")));
        let node = trials.one_node_dead.as_ref().map(|dead| named(dead.error, &dead.node));
        sheet.rows.push(vec![
            name.clone(),
            link.unwrap_or(NONE.into()),
            node.unwrap_or(NONE.into()),
        ]);
    }
    sheet
}

fn each_yardstick(summary: &Summary) -> impl Iterator<Item = (&'static str, YardstickSummary)> {
    let both = summary
        .yardsticks
        .iter()
        .flat_map(|it| [("flooding", it.flooding), ("tree", it.tree), ("gossip", it.gossip)]);
    both.filter_map(|(name, yardstick)| Some((name, yardstick?)))
}

fn figure_of(yardstick: YardstickSummary) -> String {
    match yardstick.paths {
        Some(paths) if yardstick.error().value == 0.0 => format!("0 in {paths} paths"),
        _ => yardstick.error().show(3),
    }
}

fn yardsticks(summary: &Summary) -> Sheet {
    let mut sheet = Sheet::new(&["without consensus", label(summary), "sends"], &[]);
    for (name, yardstick) in each_yardstick(summary) {
        sheet.rows.push(vec![
            name.into(),
            figure_of(yardstick),
            yardstick.numbers_sent.to_string(),
        ]);
    }
    sheet
}

/// What the tables leave to be said.
pub(super) fn remarks(summary: &Summary) -> Vec<String> {
    let Some((_, result)) = summary.results().next() else { return Vec::new() };
    let mut remarks = Vec::new();
    if let Some(trials) = &result.robustness {
        remarks.extend(splits(trials));
        remarks.extend(partial_search(trials));
    }
    if let Some(cause) = summary.yardsticks.as_ref().and_then(|it| it.left_out.as_ref()) {
        remarks.push(format!("{cause}."));
    }
    for (name, yardstick) in each_yardstick(summary) {
        if beats(yardstick, name, result, summary.graph.nodes) {
            let numbers = counted(yardstick.numbers_sent, "number");
            let condition = match name {
                "gossip" => {
                    "in packets of the same size, if each node can keep every node's reading".into()
                }
                "tree" => format!(
                    "if a node can broadcast {numbers} a round and no link of the tree dies"
                ),
                _ => format!("if a node can broadcast {numbers} a round"),
            };
            remarks.push(format!(
                "The baseline {name} beats the result, with the {} {}, {condition}.",
                label(summary),
                figure_of(yardstick)
            ));
        }
    }
    remarks
}

fn beats(yardstick: YardstickSummary, name: &str, result: &WeightingSummary, nodes: usize) -> bool {
    // Flooding is a lower bound. The tree may just have been lucky in all its paths.
    let unseen = match yardstick.paths {
        Some(paths) if name == "tree" => 3.0 / (paths * nodes * nodes) as f64,
        _ => 0.0,
    };
    let most = yardstick.error().value + 2.0 * yardstick.standard_error.unwrap_or(0.0) + unseen;
    let is_comparable = result.error.below().is_none() && !yardstick.is_lower_bound;
    is_comparable && result.error.finite().is_none_or(|error| most < error)
}

fn splits(trials: &Robustness) -> Option<String> {
    let links = trials.splitting_links.iter().map(|ends| ends.join("–"));
    let parts = [("node", listed(&trials.splitting_nodes, 8)), ("link", listed(links, 8))];
    let named = parts.into_iter().filter(|(_, names)| !names.is_empty());
    let deaths: Vec<String> = named.map(|(kind, names)| format!("the {kind} {names}")).collect();
    (!deaths.is_empty()).then(|| {
        format!("Deaths that split the network are not in the table: {}.", deaths.join("; "))
    })
}

fn partial_search(trials: &Robustness) -> Option<String> {
    let searches = [
        ("link", trials.one_link_dead.as_ref().and_then(|dead| dead.error.coverage.search)),
        ("node", trials.one_node_dead.as_ref().and_then(|dead| dead.error.coverage.search)),
    ];
    let partial = searches.into_iter().filter_map(|(kind, search)| {
        let search = search.filter(|search| search.tried < search.possible)?;
        Some(format!("{} of {}", search.tried, counted(search.possible, kind)))
    });
    let parts: Vec<String> = partial.collect();
    (!parts.is_empty()).then(|| {
        format!("Only the likeliest deaths were tried at this size: {}.", parts.join(" and "))
    })
}

/// The last words of a run whose prediction the record does not bear out.
pub(super) fn misleading_prediction(summary: &Summary) -> Option<String> {
    let (record, (name, result)) = (summary.record.as_ref()?, summary.results().next()?);
    let replayed = result.robustness.as_ref()?.replayed?;
    let predicted = result.error.below().or(result.error.finite())?;
    if replayed.finite().is_some_and(|error| error <= MISLEADING * predicted) {
        return None;
    }
    Some(format!(
        "Do not rely on the predicted {} of {}: replayed on the whole record, the {name} weights \
         leave {}. The likely cause is that {}.",
        label(summary),
        result.error.show(3),
        replayed.show(3),
        likely_cause(record, summary.dynamics.regime())
    ))
}

fn likely_cause(record: &RecordSummary, regime: Regime) -> String {
    if regime == Regime::Tracking {
        return "links that it uses grow weak, so that they go down and come up; train on more of the record".into();
    }
    if !record.silences.is_empty() {
        return format!(
            "nodes go silent: {}. --protocol tracker heals from that",
            listed(&record.silences, 4)
        );
    }
    if !record.is_used_whole() {
        return "the links change outside the part that gave the deliveries; widen --from and --until".into();
    }
    match record.is_log {
        true => "losses come in longer bursts than the prediction takes, or on many links at once; add --rounds",
        false => "the links at one moment differ much from their mean over time and channels; add --rounds",
    }
    .into()
}
