//! The spanning tree with the greatest λ₂, by simulated annealing.
//!
//! Hang the tree from a root, and let it swing at the frequency σ. A node pulls on the link to its
//! parent with the load m = σ + Σ m′/(1 − m′/w′), summed over its children. If every load is below its
//! link's weight, then λ₂ ≥ σ. So the annealing lowers a high power of m/w. Moving a node changes only
//! the loads above it, which makes a move far quicker than an eigenvalue.

use std::time::Instant;

use rand::RngExt;
use rand_pcg::Pcg64;

use super::pool::{Choice, Pool, falling};
use crate::base::random::Stream;
use crate::network::sparse::Workers;

/// The weights of all pairs are kept in one table.
const MOST_NODES: usize = 2000;
const STAGES: usize = 40;
/// Past this share of a link's weight, a load is passed on as if it were no higher.
const STEEPEST: f64 = 0.9;

struct Links {
    nodes: usize,
    /// By two nodes; 0 where there is no candidate.
    weights: Vec<f64>,
    /// For each node the others that it can be linked to, the strongest first.
    neighbours: Vec<Vec<usize>>,
}

#[derive(Clone)]
struct Tree<'a> {
    links: &'a Links,
    root: usize,
    parents: Vec<usize>,
    loads: Vec<f64>,
    /// The energy is Σ (m/w) to the power of 2^`squarings`.
    squarings: u32,
}

impl<'a> Tree<'a> {
    /// The tree of the paths of least resistance to `root`.
    fn towards(links: &'a Links, root: usize) -> Self {
        let mut parents = vec![root; links.nodes];
        let mut distances = vec![f64::INFINITY; links.nodes];
        let mut open = Vec::from_iter(0..links.nodes);
        distances[root] = 0.0;
        while let Some(place) =
            (0..open.len()).min_by(|&a, &b| distances[open[a]].total_cmp(&distances[open[b]]))
        {
            let node = open.swap_remove(place);
            for &other in &links.neighbours[node] {
                let distance = distances[node] + links.weights[node * links.nodes + other].recip();
                if distance < distances[other] {
                    distances[other] = distance;
                    parents[other] = node;
                }
            }
        }
        Self { links, root, parents, loads: Vec::new(), squarings: 0 }
    }

    fn weight_above(&self, node: usize) -> f64 {
        self.links.weights[node * self.links.nodes + self.parents[node]]
    }

    /// All nodes but the root, each before its parent.
    fn upwards(&self) -> Vec<usize> {
        let mut children = vec![0; self.links.nodes];
        self.parents.iter().for_each(|&parent| children[parent] += 1);
        let mut order = Vec::from_iter((0..self.links.nodes).filter(|&node| children[node] == 0));
        let mut done = 0;
        while let Some(&node) = order.get(done) {
            done += 1;
            children[self.parents[node]] -= 1;
            order.extend(Some(self.parents[node]).filter(|&parent| children[parent] == 0));
        }
        order
    }

    /// λ₂, by bisection on the number of negative pivots of L − σI.
    fn connectivity(&self) -> f64 {
        let order = self.upwards();
        let mut loads = vec![0.0; self.links.nodes];
        let mut is_below = |sigma: f64| {
            loads.fill(sigma);
            let mut negative = 0;
            for &node in &order {
                let slack = 1.0 - loads[node] / self.weight_above(node);
                negative += usize::from(slack < 0.0);
                loads[self.parents[node]] += loads[node] / slack;
            }
            negative + usize::from(loads[self.root] > 0.0) <= 1
        };
        let weakest =
            crate::base::vector::smallest(order.iter().map(|&node| self.weight_above(node)));
        let (mut low, mut high) = (0.0, 2.001 * weakest);
        for _ in 0..36 {
            let middle = f64::midpoint(low, high);
            if is_below(middle) { low = middle } else { high = middle }
        }
        low
    }

    /// What `node` passes on to its parent, and its energy.
    fn effect(&self, node: usize) -> (f64, f64) {
        let strain = self.loads[node] / self.weight_above(node);
        let energy = (0..self.squarings).fold(strain.min(50.0), |power, _| power * power);
        (self.loads[node] / (1.0 - strain.min(STEEPEST)), energy)
    }

    fn swing_at(&mut self, sigma: f64) {
        self.loads = vec![sigma; self.links.nodes];
        for node in self.upwards() {
            let parent = self.parents[node];
            self.loads[parent] += self.effect(node).0;
        }
    }

    /// Adds `change` to the load of `node`, and carries that up. Returns the change of the energy.
    fn load(
        &mut self,
        mut node: usize,
        mut change: f64,
        undo: &mut Vec<(usize, usize, f64)>,
    ) -> f64 {
        let mut energy = 0.0;
        while node != self.root {
            undo.push((node, self.parents[node], self.loads[node]));
            let before = self.effect(node);
            self.loads[node] += change;
            let after = self.effect(node);
            change = after.0 - before.0;
            energy += after.1 - before.1;
            node = self.parents[node];
        }
        energy
    }

    /// Hangs `node` from `parent`, and returns the change of the energy. That is infinite if it cannot.
    fn rehang(&mut self, node: usize, parent: usize, undo: &mut Vec<(usize, usize, f64)>) -> f64 {
        let mut above = parent;
        while above != self.root && above != node {
            above = self.parents[above];
        }
        if above == node || self.links.weights[node * self.links.nodes + parent] == 0.0 {
            return f64::INFINITY;
        }
        undo.push((node, self.parents[node], self.loads[node]));
        let before = self.effect(node);
        let relief = self.load(self.parents[node], -before.0, undo);
        self.parents[node] = parent;
        let after = self.effect(node);
        relief + after.1 - before.1 + self.load(parent, after.0, undo)
    }

    /// One random move, which is undone if it raises the energy by more than `allowance`.
    fn try_move(
        &mut self,
        allowance: f64,
        random: &mut Pcg64,
        undo: &mut Vec<(usize, usize, f64)>,
    ) {
        let node = random.random_range(0..self.links.nodes);
        let neighbours = &self.links.neighbours[node];
        // Strong links are tried more often.
        let other = neighbours[(random.random::<f64>().powi(2) * neighbours.len() as f64) as usize];
        let old = self.parents[node];
        if node == self.root || other == old {
            return;
        }
        undo.clear();
        let change = match random.random_range(0..10) {
            // The two change their parents.
            0..3 if other != self.root => {
                let others = self.parents[other];
                self.rehang(node, others, undo) + self.rehang(other, old, undo)
            }
            // Its branch is turned over, so that its parent hangs from it.
            3 if old != self.root => self.rehang(node, other, undo) + self.rehang(old, node, undo),
            _ => self.rehang(node, other, undo),
        };
        if change.is_nan() || change > allowance {
            for &(node, parent, load) in undo.iter().rev() {
                self.parents[node] = parent;
                self.loads[node] = load;
            }
        }
    }

    /// The best tree that so many `moves` meet, with its λ₂.
    fn annealed(mut self, moves: usize, random: &mut Pcg64, deadline: Instant) -> (Self, f64) {
        let mut best = (self.clone(), self.connectivity());
        let mut undo = Vec::new();
        for stage in (0..STAGES).take_while(|_| Instant::now() <= deadline) {
            let progress = stage as f64 / STAGES as f64;
            let temperature = 0.3 * 0.02_f64.powf(progress);
            self.squarings = 2 + (3.0 * progress) as u32;
            self.swing_at(best.1);
            for _ in 0..moves / STAGES {
                let allowance = -temperature * f64::from(random.random::<f32>().ln());
                self.try_move(allowance, random, &mut undo);
            }
            let connectivity = self.connectivity();
            if connectivity > best.1 {
                best = (self.clone(), connectivity);
            }
        }
        best
    }
}

/// A good spanning tree, if that is what `pool` asks for. `effort` is 1 by default.
pub(super) fn annealed(
    pool: &Pool,
    effort: f64,
    stream: Stream,
    workers: Workers,
    deadline: Instant,
) -> Option<Choice> {
    let nodes = pool.nodes();
    if pool.fixed > 0 || pool.count + 1 != nodes || nodes > MOST_NODES {
        return None;
    }
    let mut links =
        Links { nodes, weights: vec![0.0; nodes * nodes], neighbours: vec![Vec::new(); nodes] };
    for ([u, v], weight) in pool.by_weight().into_iter().map(|candidate| pool.link(candidate)) {
        for [node, other] in [[u, v], [v, u]].map(|ends| ends.map(|end| end as usize)) {
            links.weights[node * nodes + other] = weight;
            links.neighbours[node].push(other);
        }
    }

    // Each round keeps the better third of the roots, and gives each of them more moves.
    let moves = effort * (2000.0 * pool.len() as f64).min(1e7);
    let spaced = (0..nodes).step_by(nodes.div_ceil(200));
    let mut trees = Vec::from_iter(spaced.map(|root| Tree::towards(&links, root)));
    for round in 0.. {
        let each = (moves / trees.len() as f64) as usize;
        let anneal = |(place, tree): (usize, Tree<'_>)| {
            let (tree, connectivity) =
                tree.annealed(each, &mut stream.child(round).child(place).generator(), deadline);
            (tree.root, tree.parents, connectivity)
        };
        let found = workers.map(trees.into_iter().enumerate().collect(), anneal);
        let order = falling(&Vec::from_iter(found.iter().map(|it| it.2)));
        let kept = order[..found.len().div_ceil(3)].iter().map(|&place| found[place].clone());
        trees = kept
            .map(|(root, parents, _)| Tree {
                links: &links,
                root,
                parents,
                loads: Vec::new(),
                squarings: 0,
            })
            .collect();
        if trees.len() == 1 {
            break;
        }
    }
    let parents = &trees[0].parents;
    let is_in_tree = |[u, v]: [usize; 2]| parents[u] == v || parents[v] == u;
    Some(
        (0..pool.len())
            .map(|candidate| is_in_tree(pool.link(candidate).0.map(|end| end as usize)))
            .collect(),
    )
}
