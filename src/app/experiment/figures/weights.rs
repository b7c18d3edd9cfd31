//! Figures and tables that show the weights themselves.

use super::Drawing;
use crate::app::config::Kind;
use crate::app::experiment::chart::Chart;
use crate::app::experiment::weighting::Weighting;
use crate::app::job::{Job, Role};
use crate::base::text::Sheet;
use crate::base::vector::{norm, zip_with};
use crate::base::wording::significant;
use crate::network::graph::{Graph, layout};
use crate::radio::Weights;

/// Those of `weightings` that have weights.
fn graphs<'a>(weightings: &[&'a Weighting]) -> impl Iterator<Item = (&'a str, &'a Graph)> {
    weightings.iter().filter_map(|w| Some((w.name.as_str(), w.graph()?)))
}

/// Each Laplacian of `weighting`, row by row, with the name of its panel.
fn laplacians(weighting: &Weighting) -> Vec<(String, Vec<f64>)> {
    let Some(weights) = &weighting.weights else { return Vec::new() };
    let name = |piece: usize| match weights.pieces() {
        1 => weighting.name.clone(),
        _ => format!("{}, piece {}", weighting.name, piece + 1),
    };
    (0..weights.pieces()).map(|piece| (name(piece), weights.laplacian_entries(piece))).collect()
}

/// How the weight of a link in a figure was made from several, as the end of a sentence.
fn averaging(weightings: &[&Weighting]) -> &'static str {
    let any = |test: fn(&Weights) -> bool| weightings.iter().flat_map(|it| &it.weights).any(test);
    match (any(Weights::is_schedule), any(|it| it.pieces() > 1), any(Weights::is_directed)) {
        (true, ..) => ", averaged over the rounds",
        (_, true, true) => ", averaged over the pieces and the two directions",
        (_, true, false) => ", averaged over the pieces",
        (_, false, true) => ", averaged over the two directions",
        _ => "",
    }
}

pub(super) fn heatmap(weightings: &[&Weighting]) -> Drawing {
    let mut sheet = Sheet::new(&["panel", "source", "target"], &["weight", "row", "column"]);
    for (name, graph) in graphs(weightings) {
        for (edge, (u, v, weight)) in graph.edges().enumerate() {
            let [source, target] = graph.end_names(edge);
            sheet.push(&[name, source, target], &[weight, (u + 1) as f64, (v + 1) as f64]);
        }
    }
    (
        format!(
            "The absolute values of the Laplacian's entries off the diagonal{}.",
            averaging(weightings)
        ),
        Chart::Heatmap,
        sheet,
    )
}

pub(super) fn network(job: &Job, weightings: &[&Weighting]) -> Drawing {
    let numbers =
        ["weight", "source_x", "source_y", "target_x", "target_y", "delivery", "delivery_back"];
    let delivery = job.links.delivery.as_ref().filter(|_| job.drawn_beside.is_empty());
    let width = if delivery.is_some() { 7 } else { 5 };
    let mut sheet = Sheet::new(&["panel", "source", "target"], &numbers[..width]);
    let source = job
        .config
        .graph
        .source
        .as_deref()
        .filter(|_| weightings[0].role == Role::Original && job.inputs.is_empty());
    let own = graphs(weightings).map(|(name, graph)| (source.unwrap_or(name), graph));
    for (name, graph) in
        own.chain(job.drawn_beside.iter().map(|(name, graph)| (name.as_str(), graph)))
    {
        let places = layout::positions(graph);
        for (edge, (u, v, weight)) in graph.edges().enumerate() {
            let [source, target] = graph.end_names(edge);
            let chances = delivery
                .map_or([1.0; 2], |all| all[edge].map(|chance| chance * (1.0 - job.links.loss)));
            sheet.push(
                &[name, source, target],
                &[&[weight][..], &places[u], &places[v], &chances].concat()[..width],
            );
        }
    }
    let caption = format!("The network. A link's width is its weight{}.", averaging(weightings));
    match delivery {
        Some(_) => (
            caption + " Each half has the colour of the delivery to that end.",
            Chart::Links,
            sheet,
        ),
        None => (caption, Chart::Network, sheet),
    }
}

pub(super) fn schedule(weightings: &[&Weighting]) -> Drawing {
    let mut sheet = Sheet::new(&["link"], &["round", "weight"]);
    for weighting in weightings {
        let Some(weights) = &weighting.weights else { continue };
        let means = weights.graph();
        let mut edges: Vec<usize> = (0..means.edge_count()).collect();
        edges.sort_by(|&a, &b| means.weights()[b].total_cmp(&means.weights()[a]));
        for edge in edges {
            for (round, row) in (1..).zip(weights.rows()) {
                sheet.push(&[&means.end_names(edge).join("–")], &[f64::from(round), row[edge]]);
            }
        }
    }
    (
        "The weight of each link in each round, with the heaviest links at the top.".into(),
        Chart::Schedule,
        sheet,
    )
}

pub(super) fn degrees(weightings: &[&Weighting]) -> Drawing {
    let mut sheet = Sheet::new(&["series", "node"], &["degree"]);
    for weighting in weightings {
        let Some(weights) = &weighting.weights else { continue };
        for (node, degree) in weights.graph().names().iter().zip(weights.degrees()) {
            sheet.push(&[&weighting.name, node], &[degree]);
        }
    }
    ("Each node's degree: the diagonal of the Laplacian.".into(), Chart::Degrees, sheet)
}

/// The paper's Table I.
pub(super) fn constraints(job: &Job, weightings: &[&Weighting]) -> Drawing {
    let mut sheet = Sheet::new(&["panel", "quantity"], &["value"]);
    let fixes_degrees = job.plan.goal.is_some_and(|goal| goal.kind == Kind::A);
    let panels =
        weightings.iter().flat_map(|it| laplacians(it).into_iter().map(move |panel| (it, panel)));
    for (weighting, (panel, entries)) in panels {
        let (Some(graph), Some(standing)) = (weighting.graph(), &weighting.summary.standing) else {
            continue;
        };
        let n = graph.node_count();
        let asymmetry: Vec<f64> =
            (0..n * n).map(|at| entries[at] - entries[at % n * n + at / n]).collect();
        let row_sums: Vec<f64> = entries.chunks(n).map(|row| row.iter().sum()).collect();
        let links = graph.laplacian_entries(&vec![1.0; graph.edge_count()], 0.0);
        let masked =
            zip_with(&entries, &links, |entry, link| if link == 0.0 { entry } else { 0.0 });
        for (quantity, value) in [
            ("‖L* − L*ᵀ‖", Some(norm(&asymmetry))),
            ("‖L* 1‖", Some(norm(&row_sums))),
            ("‖L* ⊙ M‖", Some(norm(&masked))),
            (
                if fixes_degrees { "‖diag(L*) − d‖" } else { "|tr(L*) − D|" },
                standing.constraint_violation,
            ),
            ("‖L* − L‖", standing.distance_from_original),
        ] {
            let value = value.map(|value| significant(value, 3)).unwrap_or_default();
            sheet.rows.push(vec![panel.clone(), quantity.into(), value]);
        }
    }
    let caption =
        "How well the result L* meets the constraints, and its distance from the original L.";
    (caption.into(), Chart::Table, sheet)
}

pub(super) fn laplacian(job: &Job, weightings: &[&Weighting]) -> Drawing {
    let names: Vec<&str> = job.graph.names().iter().map(String::as_str).collect();
    let mut sheet = Sheet::new(&["panel", "node"], &names);
    for (name, entries) in weightings.iter().flat_map(|weighting| laplacians(weighting)) {
        for (node, row) in names.iter().zip(entries.chunks(names.len())) {
            let cells = row.iter().map(|&entry| significant(entry, 3));
            sheet.rows.push([name.clone(), (*node).into()].into_iter().chain(cells).collect());
        }
    }
    ("The Laplacian of the result.".into(), Chart::Table, sheet)
}
