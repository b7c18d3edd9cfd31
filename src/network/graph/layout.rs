//! Places for the nodes in a drawing.

use rand::RngExt;
use rand::seq::SliceRandom;

use super::traversal::Neighbours;
use super::{Graph, Point};
use crate::base::random::{Purpose, Stream};
use crate::base::vector::{add_scaled, centred, dot, norm, scaled};

/// Past this many nodes, the distances of all pairs are too many.
const ALL_PAIRS_LIMIT: usize = 600;

/// Whether a drawing of `graph` can still be read.
pub(crate) fn is_drawable(graph: &Graph) -> bool {
    let nodes = if graph.positions().is_some() { 2000 } else { ALL_PAIRS_LIMIT };
    graph.node_count() <= nodes && graph.edge_count() <= 6 * nodes
}

/// The graph's own positions, or else places whose distances follow the hop counts: the stress is
/// lowered by stochastic descent, one pair at a time.
pub(crate) fn positions(graph: &Graph) -> Vec<Point> {
    const SWEEPS: i32 = 30;
    if let Some(own) = graph.positions() {
        return own.to_vec();
    }
    if graph.node_count() > ALL_PAIRS_LIMIT {
        return from_pivots(graph);
    }
    let random = &mut Stream::new(1, Purpose::Layout).generator();
    let mut pairs = hop_counts(graph);
    let mut points: Vec<Point> =
        (0..graph.node_count()).map(|_| [random.random(), random.random()]).collect();
    let first_step = crate::base::vector::largest(pairs.iter().map(|pair| pair.2)).powi(2);
    for sweep in 0..SWEEPS {
        let step = first_step * (0.05 / first_step).powf(f64::from(sweep) / f64::from(SWEEPS - 1));
        pairs.shuffle(random);
        for &(u, v, hops) in &pairs {
            let offset = [0, 1].map(|axis| points[u][axis] - points[v][axis]);
            let distance = offset[0].hypot(offset[1]).max(1e-9);
            let pull = (step / (hops * hops)).min(1.0) * (distance - hops) / (2.0 * distance);
            for axis in 0..2 {
                points[u][axis] -= pull * offset[axis];
                points[v][axis] += pull * offset[axis];
            }
        }
    }
    points
}

/// Pivot MDS (Brandes and Pich): the two main axes of the squared hop counts to a few nodes.
fn from_pivots(graph: &Graph) -> Vec<Point> {
    const PIVOTS: usize = 40;
    let (neighbours, nodes) = (Neighbours::of(graph), graph.node_count());
    let mut nearest = vec![u32::MAX; nodes];
    let mut columns = Vec::new();
    for _ in 0..PIVOTS {
        let pivot = (0..nodes).max_by_key(|&node| nearest[node]).unwrap_or(0);
        let mut squares = vec![0.0; nodes];
        for (node, hops) in neighbours.search(pivot) {
            nearest[node] = nearest[node].min(hops);
            squares[node] = f64::from(hops).powi(2);
        }
        columns.push(centred(&squares));
    }
    let mut mean = vec![0.0; nodes];
    columns.iter().for_each(|column| add_scaled(&mut mean, 1.0 / PIVOTS as f64, column));
    columns.iter_mut().for_each(|column| add_scaled(column, -1.0, &mean));

    let mut axes = [0, 1].map(|axis| Stream::new(1, Purpose::Layout).child(axis).normals(nodes));
    let mut lengths = [1.0; 2];
    for axis in (0..2).flat_map(|axis| [axis; 40]) {
        let mut image = vec![0.0; nodes];
        columns.iter().for_each(|column| add_scaled(&mut image, dot(column, &axes[axis]), column));
        if axis == 1 {
            let overlap = dot(&image, &axes[0]);
            add_scaled(&mut image, -overlap, &axes[0]);
        }
        lengths[axis] = norm(&image).max(1e-100);
        axes[axis] = scaled(&image, lengths[axis].recip());
    }
    (0..nodes).map(|node| [0, 1].map(|axis| axes[axis][node] * lengths[axis].powf(0.25))).collect()
}

fn hop_counts(graph: &Graph) -> Vec<(usize, usize, f64)> {
    let neighbours = Neighbours::of(graph);
    let from = |start: usize| {
        neighbours.search(start).into_iter().map(move |(node, hops)| (start, node, hops.into()))
    };
    (0..graph.node_count()).flat_map(from).filter(|(start, node, _)| start < node).collect()
}
