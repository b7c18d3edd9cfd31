//! Collects nodes and links from any reader, and applies the rules on loops and repeats.

use std::borrow::Cow;

use anyhow::Result;
use foldhash::{HashMap, HashSet};
use indexmap::IndexSet;

use super::{Draft, EDGE_LIMIT, Ends, NODE_LIMIT, Point, Reading, Topology};
use crate::error::refuse;

use crate::wording::{counted, quoted};

/// Weights outside this range would overflow when they are squared and summed.
const WEIGHT_LIMIT: f64 = 1e100;

#[derive(Default)]
pub(crate) struct Builder {
    ids: IndexSet<Box<str>, foldhash::fast::RandomState>,
    /// For the ids that are small numbers, as most are: one more than the index, or else zero.
    /// Looking there takes one access to memory where hashing takes three.
    numbered: Vec<u32>,
    labels: HashMap<u32, String>,
    /// A missing weight is NaN.
    links: Vec<(Ends, f64)>,
    pub(crate) positions: Option<Vec<Point>>,
    pub(crate) direction: Direction,
    pub(crate) reading: Reading,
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
}

impl Builder {
    /// The index of the node `id`, which is added if it is new.
    pub(crate) fn node(&mut self, id: &str) -> Result<u32> {
        let is_plain = id.len() <= 7 && id.starts_with(|c: char| c.is_ascii_digit() && c != '0');
        let Some(number) = id.parse::<usize>().ok().filter(|_| is_plain) else {
            return self.hashed_node(id);
        };
        if self.numbered.len() <= number {
            self.numbered.resize(number + 1, 0);
        }
        if self.numbered[number] == 0 {
            self.numbered[number] = self.hashed_node(id)? + 1;
        }
        Ok(self.numbered[number] - 1)
    }

    fn hashed_node(&mut self, id: &str) -> Result<u32> {
        if let Some(index) = self.ids.get_index_of(id) {
            return Ok(index as u32);
        }
        let id = tidy(id);
        if id.is_empty() {
            refuse!("a node's name is empty; give every node one");
        }
        if self.ids.len() >= NODE_LIMIT {
            refuse!(
                "there are more nodes than the limit of {NODE_LIMIT}; give a part of the network"
            );
        }
        Ok(self.ids.insert_full(id.into()).0 as u32)
    }

    /// Adds the nodes 1 to `count`, which a file declares.
    pub(crate) fn numbered_nodes(&mut self, count: usize) -> Result<()> {
        ensure_node_count(count)?;
        self.ids.extend((1..=count).map(|node| node.to_string().into()));
        Ok(())
    }

    pub(crate) fn node_count(&self) -> usize {
        self.ids.len()
    }

    pub(crate) fn id(&self, node: u32) -> &str {
        &self.ids[node as usize]
    }

    /// Gives `node` the name that outputs use instead of its id.
    pub(crate) fn label(&mut self, node: u32, label: &str) {
        let label = tidy(label);
        if !label.is_empty() {
            self.labels.insert(node, label.into());
        }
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
        } else {
            self.links.push((ends, weight.unwrap_or(f64::NAN)));
        }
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
        let (ends, weights) = self.merge_links();
        let names = self.take_names();
        self.describe_changes(&weights);
        if let Some([one, other]) = alike_but_for_case(&names).map(|pair| pair.map(quoted)) {
            self.notice(format!(
                "{one} and {other} are two nodes; if they are one, spell it one way"
            ));
        }
        let mut topology = Topology { names, ends, positions: self.positions };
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
        if self.direction != Direction::FullMatrix {
            changes.reverse_arcs_merged = two_way;
        }
        if two_way > 0 || matches!(self.direction, Direction::Directed | Direction::FullMatrix) {
            changes.one_way_arcs = links.len() - two_way;
        }
        links.into_iter().unzip()
    }

    /// Labels where there are any. Nodes that share one are told apart by their ids.
    fn take_names(&mut self) -> Vec<String> {
        let ids = std::mem::take(&mut self.ids).into_iter().map(String::from);
        if self.labels.is_empty() {
            return ids.collect();
        }
        let named: Vec<(String, String)> = (0..)
            .zip(ids)
            .map(|(node, id)| (self.labels.remove(&node).unwrap_or_else(|| id.clone()), id))
            .collect();
        let mut uses = HashMap::<&str, usize>::default();
        named.iter().for_each(|(label, _)| *uses.entry(label).or_default() += 1);
        let mut invented = HashSet::default();
        let name = |(label, id): &(String, String)| {
            if uses[label.as_str()] == 1 {
                return label.clone();
            }
            let mut name = format!("{label} ({id})");
            while uses.contains_key(name.as_str()) || !invented.insert(name.clone()) {
                name.push('+');
            }
            name
        };
        let names = named.iter().map(name).collect();
        self.reading.changes.labels_repeated = invented.len();
        names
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

pub(crate) fn ensure_node_count(count: usize) -> Result<()> {
    if count > NODE_LIMIT {
        refuse!(
            "the file declares {count} nodes, above the limit of {NODE_LIMIT}; check that number"
        );
    }
    Ok(())
}

/// A name without the outer spaces and control characters that no format could carry.
pub(crate) fn tidy(name: &str) -> Cow<'_, str> {
    let unfit = |c: char| c.is_control() || matches!(c, '\u{FEFF}' | '\u{FFFE}' | '\u{FFFF}');
    if name.contains(unfit) {
        name.replace(unfit, " ").trim().to_owned().into()
    } else {
        name.trim().into()
    }
}

/// The first two names that differ only in their letter case, which is most often a slip.
fn alike_but_for_case(names: &[String]) -> Option<[&str; 2]> {
    if !names.iter().any(|name| name.contains(char::is_uppercase)) {
        return None;
    }
    let mut seen = HashMap::default();
    names.iter().find_map(|name| Some([seen.insert(name.to_lowercase(), name.as_str())?, name]))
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
