//! Figures and tables that show the weights themselves.

use super::Drawing;
use crate::app::config::Kind;
use crate::app::experiment::chart::{Chart, NETWORK_MARKS};
use crate::app::experiment::weighting::Weighting;
use crate::app::job::{Job, Role};
use crate::base::text::Sheet;
use crate::base::vector::{norm, zip_with};
use crate::base::wording::significant;
use crate::network::graph::{Graph, Ground, layout};
use crate::radio::Weights;

/// With more pieces, a figure shows their mean.
const MOST_PANELS: usize = 6;

/// What one panel shows.
struct Shown<'a> {
    title: String,
    graph: &'a Graph,
    /// A weight for each edge, or for each direction.
    row: &'a [f64],
    ground: Option<&'a Ground>,
}

impl<'a> Shown<'a> {
    fn plain(title: &str, graph: &'a Graph) -> Self {
        Self { title: title.into(), graph, row: graph.weights(), ground: None }
    }

    /// A panel for each piece of `weighting`, or one for their mean. The same holds for the
    /// directions, unless the figure `has_arrows`.
    fn of(weighting: &'a Weighting, name: &str, has_arrows: bool) -> Vec<Self> {
        let Some(weights) = &weighting.weights else { return Vec::new() };
        let (graph, ground) = (weights.graph(), weighting.ground.as_ref());
        if weights.is_schedule()
            || weights.pieces() > MOST_PANELS
            || (weights.is_directed() && !has_arrows)
        {
            return vec![Self { ground, ..Self::plain(&format!("{name}, mean"), graph) }];
        }
        // A protocol's row may hold more than the weights.
        let length = graph.edge_count() * if weights.is_directed() { 2 } else { 1 };
        let rows = weights.rows().iter().map(|row| &row[..length]).enumerate();
        rows.map(|(piece, row)| Self {
            title: piece_name(name, weights, piece),
            graph,
            row,
            ground,
        })
        .collect()
    }

    fn is_directed(&self) -> bool {
        self.row.len() > self.graph.edge_count()
    }

    /// Each sender and receiver with its weight.
    fn links(&self) -> impl Iterator<Item = ((usize, usize), f64)> {
        self.graph.arcs().zip(self.row.iter().copied())
    }
}

fn piece_name(name: &str, weights: &Weights, piece: usize) -> String {
    if weights.pieces() == 1 { name.into() } else { format!("{name}, piece {}", piece + 1) }
}

/// Each Laplacian of `weighting`, row by row, with the name of its panel.
fn laplacians(weighting: &Weighting) -> Vec<(String, Vec<f64>)> {
    let Some(weights) = &weighting.weights else { return Vec::new() };
    let name = |piece: usize| piece_name(&weighting.name, weights, piece);
    (0..weights.pieces()).map(|piece| (name(piece), weights.laplacian_entries(piece))).collect()
}

/// What a title's "mean" is taken over, as a sentence.
fn averaging(panels: &[Shown]) -> &'static str {
    match panels.iter().any(|panel| panel.title.ends_with(", mean")) {
        true => " A mean is over the rounds or pieces, and over the two directions.",
        false => "",
    }
}

pub(super) fn heatmap(weightings: &[&Weighting]) -> Drawing {
    let mut sheet = Sheet::new(&["panel", "source", "target"], &["weight", "row", "column"]);
    let panels = Vec::from_iter(weightings.iter().flat_map(|it| Shown::of(it, &it.name, true)));
    for panel in &panels {
        let names = panel.graph.names();
        for ((u, v), weight) in panel.links() {
            // A direction stands in its receiver's row.
            let [row, column] =
                if panel.is_directed() { [v, u] } else { [u, v] }.map(|node| (node + 1) as f64);
            sheet.push(&[&panel.title, &names[u], &names[v]], &[weight, row, column]);
        }
    }
    let caption = format!(
        "The absolute values of the Laplacian's entries off the diagonal.{}",
        averaging(&panels)
    );
    (caption, Chart::Heatmap, sheet)
}

pub(super) fn network(job: &Job, weightings: &[&Weighting]) -> Drawing {
    let delivery = job.links.delivery.as_ref().filter(|_| job.drawn_beside.is_empty());
    let further =
        if delivery.is_some() { &["delivery", "delivery_back"][..] } else { &NETWORK_MARKS };
    let numbers = [&["weight", "source_x", "source_y", "target_x", "target_y"], further].concat();
    let mut sheet = Sheet::new(&["panel", "source", "target"], &numbers);
    let is_named = weightings[0].role == Role::Original && job.inputs.is_empty();
    let source = job.config.graph.source.as_deref().filter(|_| is_named);
    let own = weightings
        .iter()
        .flat_map(|it| Shown::of(it, source.unwrap_or(&it.name), delivery.is_none()));
    let beside = job.drawn_beside.iter().map(|(name, graph)| Shown::plain(name, graph));
    let panels = Vec::from_iter(own.chain(beside));
    for panel in &panels {
        let (places, names) = (layout::positions(panel.graph), panel.graph.names());
        let edges = panel.graph.edge_count();
        let leads = |node: usize| panel.ground.is_some_and(|ground| ground.gains()[node] > 0.0);
        for (place, ((u, v), weight)) in panel.links().enumerate() {
            // A silent direction is drawn only if its link is silent both ways, and then once.
            let back = panel.row[(place + edges) % panel.row.len()];
            if weight == 0.0 && (back != 0.0 || place >= edges) {
                continue;
            }
            let further = match delivery {
                Some(all) => all[place].map(|chance| chance * (1.0 - job.links.loss)).to_vec(),
                None => [panel.is_directed() && weight != 0.0, leads(u), leads(v)]
                    .map(f64::from)
                    .to_vec(),
            };
            let numbers = [&[weight][..], &places[u], &places[v], &further].concat();
            sheet.push(&[&panel.title, &names[u], &names[v]], &numbers);
        }
    }
    let caption = format!("The network. A link's width is its weight.{}", averaging(&panels));
    match delivery {
        Some(_) => (
            caption + " Each half has the colour of the delivery to that end.",
            Chart::Links,
            sheet,
        ),
        None if panels.iter().any(Shown::is_directed) => {
            (caption + " An arrow points to the node that listens.", Chart::Network, sheet)
        }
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
