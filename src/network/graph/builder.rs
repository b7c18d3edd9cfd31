//! Collects nodes and links from any reader, and applies the rules on loops and repeats.

use anyhow::Result;
use indexmap::IndexMap;

use super::names::Names;
use super::reading::{Direction, Listing};
use super::{Draft, EDGE_LIMIT, Ends, NODE_LIMIT, Point, Reading, Topology};
use crate::base::backend::memory;
use crate::base::error::refuse;
use crate::base::wording::{counted, quoted};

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
    /// What the rows hold beside their weights. The rows themselves join it at the end.
    pub(crate) listing: Listing,
    /// Whether the caller wants the listing.
    pub(crate) keeps_listing: bool,
    /// How often each kind of thing in the file was not used.
    unused: IndexMap<String, usize>,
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
        self.names.number(1..count + 1);
        Ok(())
    }

    /// The same for a file whose links name their `ends` by number. If those count from 0, against
    /// the format's rule, so do the nodes.
    pub(crate) fn numbered_like<'a>(
        &mut self,
        count: usize,
        mut ends: impl Iterator<Item = &'a str> + Clone,
    ) -> Result<()> {
        let highest = count.to_string();
        if !ends.clone().any(|end| end == "0") || ends.any(|end| end == highest) {
            return self.numbered_nodes(count);
        }
        ensure_counts(count, 0)?;
        self.names.number(0..count);
        self.notice("the nodes are numbered from 0, though the format counts from 1");
        Ok(())
    }

    /// The index of the declared node whose number is `field`.
    pub(crate) fn numbered(&self, field: &str) -> Result<u32> {
        let count = self.node_count();
        let first = usize::from(count == 0 || self.id(0) != "0");
        match field.parse::<usize>() {
            Ok(number) if (first..first + count).contains(&number) => Ok((number - first) as u32),
            Ok(0) => {
                refuse!("there is a node 0, but the nodes count from 1 to {count}; add 1 to each")
            }
            _ => refuse!(
                "{} is no node number from {first} to {}; check the declared size",
                quoted(field),
                (first + count).saturating_sub(1)
            ),
        }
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
        if self.links.len().is_multiple_of(1 << 20) {
            ensure_counts(self.node_count(), self.links.len())?;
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

    /// Reverses every link.
    pub(crate) fn transpose(&mut self) {
        self.links.iter_mut().for_each(|(ends, _)| ends.reverse());
    }

    pub(crate) fn notice(&mut self, text: impl Into<String>) {
        self.reading.notices.push(text.into());
    }

    /// Counts one of `things` in the file that the network does not use, for a notice.
    pub(crate) fn pass_over(&mut self, things: &str) {
        const KINDS: usize = 20;
        if let Some(count) = self.unused.get_mut(things) {
            *count += 1;
        } else if self.unused.len() < KINDS {
            self.unused.insert(things.into(), 1);
        }
    }

    /// Takes out the links and loops of this weight.
    pub(crate) fn drop_weight(&mut self, weight: f64) {
        self.links.retain(|link| link.1 != weight);
        let loops = self.diagonal.len();
        self.diagonal.retain(|entry| entry.1 != weight);
        self.reading.changes.loops_dropped -= loops - self.diagonal.len();
    }

    /// Turns the off-diagonal entries of a Laplacian into weights.
    pub(crate) fn read_as_laplacian(&mut self, reason: &str) {
        self.links.iter_mut().for_each(|(_, weight)| *weight = 0.0 - *weight);
        self.forget_diagonal();
        self.notice(format!("{reason}, so it was read as a Laplacian: weight = −entry"));
    }

    /// For a diagonal that follows from the other entries, as a Laplacian's does.
    pub(crate) fn forget_diagonal(&mut self) {
        self.reading.changes.loops_dropped = 0;
        self.diagonal.clear();
        if self.direction == Direction::FullMatrix {
            self.direction = Direction::Laplacian;
        }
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
        let mut listing = std::mem::take(&mut self.listing);
        if self.keeps_listing {
            listing.rows.clone_from(&self.links);
            listing.diagonal = std::mem::take(&mut self.diagonal);
            listing.direction = self.direction;
            listing.is_matrix |=
                matches!(self.direction, Direction::FullMatrix | Direction::Laplacian);
        }
        let (ends, weights) = self.merge_links();
        let names = std::mem::take(&mut self.names).finish(&mut self.reading);
        let changes = &mut self.reading.changes;
        let keeps_rows_apart = !listing.kept.is_empty() || listing.has_directed_weights;
        if keeps_rows_apart {
            changes.weights_averaged = 0;
        }
        if keeps_rows_apart || listing.tells_directions {
            changes.reverse_arcs_merged = 0;
            changes.parallel_edges_merged = 0;
            changes.one_way_arcs = 0;
        }
        if self.keeps_listing {
            listing.names.clone_from(&names);
            self.reading.listing = Some(listing);
        }
        for (things, count) in std::mem::take(&mut self.unused) {
            self.notice(format!("did not use {things} ({count} in all)"));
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
        let is_matrix = matches!(self.direction, Direction::FullMatrix | Direction::Laplacian);
        if !is_matrix && self.direction != Direction::Lists {
            changes.reverse_arcs_merged = two_way;
        }
        if two_way > 0 || is_matrix || self.direction == Direction::Directed {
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

/// Refuses counts that are past the limits, or that the memory cannot hold while they are read.
pub(crate) fn ensure_counts(nodes: usize, edges: usize) -> Result<()> {
    for (count, limit, noun) in [(nodes, NODE_LIMIT, "nodes"), (edges, EDGE_LIMIT, "edges")] {
        if count > limit {
            refuse!(
                "the file declares {count} {noun}, above the limit of {limit}; check that number"
            );
        }
    }
    let bytes = 120 * nodes + 80 * edges;
    memory::ensure_on_host(bytes as f64, "reading this network", "give a part of it")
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
