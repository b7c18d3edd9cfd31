//! Figures of a choice of links.

use foldhash::HashSet;

use super::Drawing;
use crate::app::experiment::chart::{Chart, LINK_KINDS};
use crate::app::experiment::findings::Findings;
use crate::app::experiment::weighting::Weighting;
use crate::app::job::{Job, Role};
use crate::base::text::Sheet;

use crate::design::select::{Selection, unordered};
use crate::network::graph::layout;

/// Candidates that were not chosen are drawn if a node has no more of them than this on average.
const MOST_OTHERS: usize = 2;

pub(super) fn network(selection: &Selection, results: &[&Weighting]) -> Drawing {
    let mut sheet = Sheet::new(
        &["kind", "source", "target"],
        &["weight", "source_x", "source_y", "target_x", "target_y"],
    );
    let mut caption = "The network, with the chosen links marked.".to_owned();
    for graph in results.iter().filter_map(|result| result.graph()) {
        // The fixed links alone show best what the chosen ones span. But a chain of them would be
        // drawn as one line, along which all other links would lie too.
        let fixed = selection.fixed();
        let has_shape = fixed.conducts() && fixed.edge_count() >= fixed.node_count();
        let places = layout::positions(if has_shape { fixed } else { graph });
        if graph.positions().is_some() {
            caption += " The nodes are at their own positions.";
        }
        let chosen = Vec::from_iter(graph.links().skip(fixed.edge_count()));
        let taken: HashSet<_> = chosen.iter().map(|&(ends, _)| unordered(ends)).collect();
        let mut others = selection.given_candidates().unwrap_or_default().to_vec();
        others.retain(|&(ends, _)| !taken.contains(&unordered(ends)));
        if others.len() > MOST_OTHERS * graph.node_count() {
            others.clear();
        }
        for (kind, links) in LINK_KINDS.into_iter().zip([others, fixed.links().collect(), chosen]) {
            for (ends, weight) in links {
                let [u, v] = ends.map(|node| node as usize);
                let numbers = [&[weight][..], &places[u], &places[v]].concat();
                sheet.push(&[kind, &graph.names()[u], &graph.names()[v]], &numbers);
            }
        }
    }
    (caption, Chart::Chosen, sheet)
}

pub(super) fn by_links(job: &Job, findings: &Findings) -> Drawing {
    let objective = job.objective();
    let mut sheet = Sheet::new(&["series"], &["links", "value"]);
    for &(links, value) in &findings.by_links {
        sheet.push(&["optimized"], &[links as f64, value]);
    }
    let links = findings.selection.map_or(0.0, |selection| selection.chosen as f64);
    for weighting in &findings.weightings {
        let summary = &weighting.summary;
        let point = match (weighting.role, &summary.proof) {
            (Role::Strongest | Role::Greedy, _) => {
                summary.value(objective).finite().map(|value| (&*weighting.name, value))
            }
            (_, Some(proof)) => {
                proof.lower_bound.or(proof.upper_bound).map(|bound| ("bound", bound))
            }
            _ => None,
        };
        point.into_iter().for_each(|(name, value)| sheet.push(&[name], &[links, value]));
    }
    let caption = "The objective as the chosen links are put in, the most useful first. The search was for \
                   the last point, so a search for fewer links may beat the others.";
    let label = objective.label().into();
    (caption.into(), Chart::ByLinks { label }, sheet)
}
