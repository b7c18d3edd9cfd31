//! The candidates as a list, and choices among them.

use petgraph::unionfind::UnionFind;

use crate::network::graph::{Ends, Graph};

/// Two nodes and a weight.
pub(crate) type Link = (Ends, f64);

/// For each candidate, whether it is chosen.
pub(super) type Choice = Vec<bool>;

pub(super) struct Pool {
    /// The fixed links, and then all candidates.
    pub all: Graph,
    pub fixed: usize,
    /// How many are to be chosen.
    pub count: usize,
    /// For each node, its part under the fixed links alone.
    part_of: Vec<u32>,
    parts: usize,
}

pub(crate) fn unordered([u, v]: Ends) -> Ends {
    [u.min(v), u.max(v)]
}

/// The places at which `choice` has this `state`.
pub(super) fn places(choice: &[bool], state: bool) -> Vec<usize> {
    (0..choice.len()).filter(|&place| choice[place] == state).collect()
}

/// The places of `values`, from the largest to the least.
pub(super) fn falling(values: &[f64]) -> Vec<usize> {
    let mut order = Vec::from_iter(0..values.len());
    order.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
    order
}

impl Pool {
    pub(super) fn new(fixed: &Graph, candidates: Vec<Link>, count: usize) -> Self {
        let (part_of, parts) = Self::parts_of(fixed);
        let all = fixed.with_links(fixed.links().chain(candidates));
        Self { all, fixed: fixed.edge_count(), count, part_of, parts }
    }

    /// The same, with the links that this `network` has chosen among the candidates too.
    pub(super) fn with_links_of(self, network: Option<&Graph>) -> Self {
        let Some(network) = network else { return self };
        let known: foldhash::HashSet<_> = self.all.ends().iter().copied().map(unordered).collect();
        let further = network.links().filter(|&(ends, _)| !known.contains(&unordered(ends)));
        Self { all: self.all.with_links(self.all.links().chain(further)), ..self }
    }

    /// For each node its component, from 0, and their number.
    pub(super) fn parts_of(graph: &Graph) -> (Vec<u32>, usize) {
        let mut sets = UnionFind::<u32>::new(graph.node_count());
        for &[u, v] in graph.ends() {
            sets.union(u, v);
        }
        let mut roots = indexmap::IndexSet::new();
        let labels = sets.into_labeling().into_iter().map(|root| roots.insert_full(root).0 as u32);
        (labels.collect(), roots.len())
    }

    pub(super) fn nodes(&self) -> usize {
        self.all.node_count()
    }

    pub(super) fn len(&self) -> usize {
        self.all.edge_count() - self.fixed
    }

    pub(super) fn link(&self, candidate: usize) -> Link {
        (self.all.ends()[self.fixed + candidate], self.all.weights()[self.fixed + candidate])
    }

    pub(super) fn weights(&self) -> &[f64] {
        &self.all.weights()[self.fixed..]
    }

    pub(super) fn by_weight(&self) -> Vec<usize> {
        falling(self.weights())
    }

    /// The weights of [`all`](Self::all), if each candidate counts with its share.
    pub(super) fn weights_at(&self, shares: impl IntoIterator<Item = impl Into<f64>>) -> Vec<f64> {
        let scaled = self.weights().iter().zip(shares).map(|(weight, share)| weight * share.into());
        self.all.weights()[..self.fixed].iter().copied().chain(scaled).collect()
    }

    /// The fixed links, and then the chosen ones.
    pub(super) fn network(&self, choice: &[bool]) -> Graph {
        let chosen = places(choice, true).into_iter().map(|candidate| self.link(candidate));
        self.all.with_links(self.all.links().take(self.fixed).chain(chosen))
    }

    pub(super) fn choice_of(&self, chosen: impl IntoIterator<Item = usize>) -> Choice {
        let mut choice = vec![false; self.len()];
        chosen.into_iter().for_each(|candidate| choice[candidate] = true);
        choice
    }

    /// The parts that the fixed links and the `chosen` candidates leave.
    pub(super) fn parts_with(&self, chosen: impl IntoIterator<Item = usize>) -> Parts<'_> {
        let mut parts = Parts { pool: self, sets: UnionFind::new(self.parts), count: self.parts };
        for candidate in chosen.into_iter().take_while(|_| self.parts > 1) {
            parts.join(candidate);
        }
        parts
    }

    /// Whether the network stays connected if `candidate` leaves `choice`.
    pub(super) fn can_spare(&self, choice: &[bool], candidate: usize) -> bool {
        let [u, v] = self.link(candidate).0.map(|node| self.part_of[node as usize]);
        u == v
            || self.parts_with(places(choice, true).into_iter().filter(|&it| it != candidate)).count
                == 1
    }

    /// The earliest candidates in `order` that connect the network.
    pub(super) fn connectors(&self, order: &[usize]) -> Vec<usize> {
        let mut parts = self.parts_with([]);
        order.iter().copied().filter(|&candidate| parts.join(candidate)).collect()
    }

    /// The connectors of `order`, and then its earliest others until there are enough.
    pub(super) fn first_of(&self, order: &[usize]) -> Choice {
        self.completed(self.choice_of(self.connectors(order)), order)
    }

    /// `choice` with the earliest others in `order` that it lacks.
    pub(super) fn completed(&self, mut choice: Choice, order: &[usize]) -> Choice {
        let missing = self.count - places(&choice, true).len();
        let others = Vec::from_iter(order.iter().filter(|&&it| !choice[it]).take(missing));
        others.into_iter().for_each(|&candidate| choice[candidate] = true);
        choice
    }
}

pub(super) struct Parts<'a> {
    pool: &'a Pool,
    sets: UnionFind<u32>,
    pub count: usize,
}

impl Parts<'_> {
    fn ends(&self, candidate: usize) -> [u32; 2] {
        self.pool.link(candidate).0.map(|node| self.pool.part_of[node as usize])
    }

    pub(super) fn are_bridged_by(&self, candidate: usize) -> bool {
        let [u, v] = self.ends(candidate);
        !self.sets.equiv(u, v)
    }

    /// Whether that has made one part of two.
    fn join(&mut self, candidate: usize) -> bool {
        let [u, v] = self.ends(candidate);
        let has_joined = self.sets.union(u, v);
        self.count -= usize::from(has_joined);
        has_joined
    }
}
