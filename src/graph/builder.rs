//! Collects nodes and links from any reader, and applies the rules on loops and repeats.

use anyhow::Result;

use super::names::Names;
use super::{Draft, EDGE_LIMIT, Ends, NODE_LIMIT, Point, Reading, Topology};
use crate::error::refuse;

use crate::wording::{counted, quoted};

/// Weights outside this range would overflow when they are squared and summed.
const WEIGHT_LIMIT: f64 = 1e100;

#[derive(Default)]
pub(crate) struct Builder {
    names: Names,
    /// A missing weight is NaN.
    links: Vec<(Ends, f64)>,
    /// The weights of the loops, which in a matrix are its diagonal.
    diagonal: Vec<(u32, f64)>,
    pub(crate) positions: Option<Vec<Point>>,
    pub(crate) direction: Direction,
    pub(crate) reading: Reading,
    /// Whether the two directions of a link are told apart elsewhere, so that merging them is no news.
    pub(crate) has_delivery: bool,
}

/// What a file says about the two directions of a link.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Direction {
    /// Each link is listed once, unless the file turns out to list some in both directions.
    #[default]
    Unstated,
    Undirected,
    Directed,
    /// Both directions are listed as a matter of course.
    FullMatrix,
    /// Each node lists its neighbours, and they may or may not list it in turn.
    Lists,
}

impl Builder {
    /// The index of the node `id`, which is added if it is new.
    pub(crate) fn node(&mut self, id: &str) -> Result<u32> {
        self.names.node(id)
    }

    pub(crate) fn has(&self, id: &str) -> bool {
        self.names.has(id)
    }

    /// Adds the nodes 1 to `count`, which a file declares.
    pub(crate) fn numbered_nodes(&mut self, count: usize) -> Result<()> {
        ensure_counts(count, 0)?;
        self.names.number(count);
        Ok(())
    }

    pub(crate) fn node_count(&self) -> usize {
        self.names.count()
    }

    pub(crate) fn id(&self, node: u32) -> &str {
        self.names.id(node)
    }

    /// Gives `node` the name that outputs use instead of its id.
    pub(crate) fn label(&mut self, node: u32, label: &str) {
        self.names.label(node, label);
    }

    pub(crate) fn link(&mut self, ends: Ends, weight: Option<f64>) -> Result<()> {
        if let Some(weight) = weight.filter(|w| w.is_nan() || w.abs() > WEIGHT_LIMIT) {
            refuse!("the weight {weight:e} is not between -1e100 and 1e100; rescale the weights");
        }
        if self.links.len() >= EDGE_LIMIT {
            refuse!(
                "there are more edges than the limit of {EDGE_LIMIT}; give a part of the network"
            );
        }
        if ends[0] == ends[1] {
            self.reading.changes.loops_dropped += 1;
            self.diagonal.extend(weight.map(|weight| (ends[0], weight)));
        } else {
            self.links.push((ends, weight.unwrap_or(f64::NAN)));
        }
        Ok(())
    }

    pub(crate) fn links(&self) -> &[(Ends, f64)] {
        &self.links
    }

    pub(crate) fn diagonal(&self) -> &[(u32, f64)] {
        &self.diagonal
    }

    pub(crate) fn take_reciprocals(&mut self) -> Result<()> {
        if let Some((ends, value)) =
            self.links.iter().find(|link| link.1.abs() < WEIGHT_LIMIT.recip())
        {
            let [source, target] = ends.map(|node| quoted(self.id(node)));
            refuse!(
                "--reciprocal cannot invert the {value} between {source} and {target}; give that link a small value, or merge its ends"
            );
        }
        self.links.iter_mut().for_each(|(_, weight)| *weight = weight.recip());
        Ok(())
    }

    pub(crate) fn notice(&mut self, text: impl Into<String>) {
        self.reading.notices.push(text.into());
    }

    /// Turns the off-diagonal entries of a Laplacian into weights.
    pub(crate) fn read_as_laplacian(&mut self, reason: &str) {
        self.links.iter_mut().for_each(|(_, weight)| *weight = 0.0 - *weight);
        self.reading.changes.loops_dropped = 0;
        self.notice(format!("{reason}, so it was read as a Laplacian: weight = −entry"));
    }

    /// Whether some link is negative and none is positive.
    pub(crate) fn is_all_negative(&self) -> bool {
        self.links.iter().all(|link| link.1 <= 0.0) && self.links.iter().any(|link| link.1 < 0.0)
    }

    pub(crate) fn forget_weights(&mut self) {
        self.links.iter_mut().for_each(|(_, weight)| *weight = f64::NAN);
        self.reading.weight_column = None;
    }

    pub(crate) fn finish(mut self) -> (Draft, Reading) {
        if let Some(listing) = &mut self.reading.listing {
            listing.rows.clone_from(&self.links);
        }
        let (ends, weights) = self.merge_links();
        let names = std::mem::take(&mut self.names).finish(&mut self.reading);
        if let Some(listing) = &mut self.reading.listing {
            listing.names.clone_from(&names);
        }
        let changes = &mut self.reading.changes;
        if self.reading.listing.is_some() {
            changes.weights_averaged = 0;
        }
        if self.reading.listing.is_some() || self.has_delivery {
            (changes.reverse_arcs_merged, changes.parallel_edges_merged, changes.one_way_arcs) =
                (0, 0, 0);
        }
        self.describe_changes(&weights);
        let mut topology =
            Topology { names, ends, positions: self.positions, ..Topology::default() };
        sort_numbered_nodes(&mut topology);
        (Draft { topology, weights }, self.reading)
    }

    /// All listings of a pair of nodes become one edge with their mean weight.
    fn merge_links(&mut self) -> (Vec<Ends>, Vec<f64>) {
        let (mut links, changes) = (std::mem::take(&mut self.links), &mut self.reading.changes);
        let missing =
            links.iter_mut().filter(|link| link.1.is_nan()).map(|link| link.1 = 1.0).count();
        changes.weights_missing = if missing < links.len() { missing } else { 0 };

        // Sorting finds the repeats with far fewer cache misses than hashing would.
        let mut order: Vec<[u32; 3]> =
            (0..).zip(&links).map(|(index, &([u, v], _))| [u.min(v), u.max(v), index]).collect();
        order.sort_unstable_by_key(|&[u, v, _]| u64::from(u) << 32 | u64::from(v));
        let (mut repeats, mut two_way) = (0, 0);
        for listings in
            order.chunk_by_mut(|a, b| a[..2] == b[..2]).filter(|listings| listings.len() > 1)
        {
            listings.sort_unstable();
            let all = || listings.iter().map(|listing| links[listing[2] as usize]);
            let (ends, first) = links[listings[0][2] as usize];
            let excess =
                all().map(|(_, weight)| weight - first).sum::<f64>() / listings.len() as f64;
            changes.weights_averaged +=
                usize::from(all().any(|(_, w)| (w - first).abs() > 1e-12 * first.abs()));
            two_way += usize::from(
                self.direction != Direction::Undirected && all().any(|link| link.0 != ends),
            );
            repeats += listings.len() - 1;
            listings.iter().for_each(|listing| links[listing[2] as usize].1 = f64::NAN);
            links[listings[0][2] as usize].1 = first + excess;
        }
        drop(order);
        links.retain(|link| !link.1.is_nan());

        changes.parallel_edges_merged = repeats - two_way;
        if !matches!(self.direction, Direction::FullMatrix | Direction::Lists) {
            changes.reverse_arcs_merged = two_way;
        }
        if two_way > 0 || matches!(self.direction, Direction::Directed | Direction::FullMatrix) {
            changes.one_way_arcs = links.len() - two_way;
        }
        links.into_iter().unzip()
    }

    fn describe_changes(&mut self, weights: &[f64]) {
        let changes = self.reading.changes.clone();
        let negative = weights.iter().filter(|&&weight| weight < 0.0).count();
        for (count, before, noun, after) in [
            (changes.loops_dropped, "dropped", "loop", ""),
            (changes.reverse_arcs_merged, "merged", "pair", " of opposite arcs into one edge each"),
            (changes.parallel_edges_merged, "merged", "parallel edge", ""),
            (changes.weights_averaged, "took the mean weight on", "edge", " listed with several"),
            (changes.one_way_arcs, "made", "one-way arc", " two-way"),
            (changes.weights_missing, "gave weight 1 to", "edge", " listed without one"),
            (
                changes.labels_repeated,
                "added the id to the name of",
                "node",
                " with a shared label",
            ),
            (negative, "kept", "negative weight", " (--unweighted ignores the weights)"),
        ] {
            if count > 0 {
                self.notice(format!("{before} {}{after}", counted(count, noun)));
            }
        }
    }
}

/// Refuses declared counts that are past the limits.
pub(crate) fn ensure_counts(nodes: usize, edges: usize) -> Result<()> {
    for (count, limit, noun) in [(nodes, NODE_LIMIT, "nodes"), (edges, EDGE_LIMIT, "edges")] {
        if count > limit {
            refuse!(
                "the file declares {count} {noun}, above the limit of {limit}; check that number"
            );
        }
    }
    Ok(())
}

/// Where every name is a whole number, orders the nodes by it, whatever the order of the edges.
fn sort_numbered_nodes(topology: &mut Topology) {
    let numbered =
        topology.names.iter().zip(0..).map(|(name, node)| Some((name.parse().ok()?, node)));
    let Some(mut order): Option<Vec<(i64, usize)>> = numbered.collect() else { return };
    order.sort_unstable();
    let mut new_index = vec![0; order.len()];
    (0..).zip(&order).for_each(|(index, &(_, node))| new_index[node] = index);
    topology.ends.as_flattened_mut().iter_mut().for_each(|end| *end = new_index[*end as usize]);
    topology.names =
        order.iter().map(|&(_, node)| std::mem::take(&mut topology.names[node])).collect();
    if let Some(positions) = &mut topology.positions {
        *positions = order.iter().map(|&(_, node)| positions[node]).collect();
    }
}

/// The index of the node whose number, counted from 1, is `field`.
pub(crate) fn numbered_node(field: &str, count: usize) -> Result<u32> {
    match field.parse::<usize>() {
        Ok(number) if (1..=count).contains(&number) => Ok(number as u32 - 1),
        _ => refuse!(
            "{} is no node number from 1 to {count}; check the declared size",
            quoted(field)
        ),
    }
}
