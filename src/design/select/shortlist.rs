//! The likeliest among all absent pairs of a large network, found without listing the pairs.
//!
//! Links are added greedily, as in `by_resolvent`. The diagonals of G and G² name a promising node.
//! Its two columns then give the exact gain of its link to every other node. The shortlist has the
//! links that were so added, and the pairs among the nodes that they and their runners-up touch.

use std::time::Instant;

use anyhow::Result;
use foldhash::HashSet;
use indexmap::IndexSet;
use rand::seq::SliceRandom;

use super::by_resolvent::{CHANGES_PER_FACTOR, Updated};
use super::pool::{Link, Pool};
use super::selection::{Selection, unordered};
use crate::base::observer::{Observer, stop_if_cancelled};
use crate::base::random::{Purpose, Stream};
use crate::base::vector::zip_with;
use crate::network::graph::{Ends, Graph};
use crate::network::sparse::Workers;
use crate::network::sparse::grounded::Grounded;

/// Links that are added beyond those asked for, so that there is something to exchange.
const SPARE_LINKS: usize = 24;
const MOST_PAIRS: usize = 40_000;

struct Greedy {
    weight: f64,
    linked: HashSet<Ends>,
    /// The links added, in their order.
    added: Vec<Ends>,
    runners_up: IndexSet<u32>,
    /// The diagonals of G and G².
    diagonals: [Vec<f64>; 2],
}

/// The node with the largest score.
fn leader(scores: &[f64]) -> u32 {
    (0..scores.len()).rev().max_by(|&a, &b| scores[a].total_cmp(&scores[b])).unwrap_or(0) as u32
}

impl Greedy {
    fn add(&mut self, ends: Ends) {
        self.linked.insert(unordered(ends));
        self.added.push(unordered(ends));
    }

    /// Joins each part of `fixed` to the first one, between their nodes of the largest degree.
    fn connect(&mut self, fixed: &Graph) {
        let ((part_of, parts), degrees) = (Pool::parts_of(fixed), fixed.degrees());
        let mut hubs = vec![None; parts];
        for node in super::pool::falling(&degrees) {
            hubs[part_of[node] as usize].get_or_insert(node as u32);
        }
        let hubs = Vec::from_iter(hubs.into_iter().flatten());
        hubs[1..].iter().for_each(|&hub| self.add([hubs[0], hub]));
    }

    /// The columns of `node`, and the best other node to link it to, if it lacks a link to any.
    fn partner(&mut self, node: u32, inverse: &Updated) -> ([Vec<f64>; 2], Option<u32>) {
        let ([plain, squares], own) = (&self.diagonals, node as usize);
        let mut unit = vec![0.0; plain.len()];
        unit[own] = 1.0;
        let [once, twice] = inverse.images(&unit);
        let gain = |other: usize| {
            let resistance = plain[own] + plain[other] - 2.0 * once[other];
            (squares[own] + squares[other] - 2.0 * twice[other]) / (1.0 + self.weight * resistance)
        };
        let mut gains = Vec::from_iter((0..plain.len()).map(gain));
        gains[own] = f64::NEG_INFINITY;
        let best = loop {
            let best = leader(&gains);
            if gains[best as usize] == f64::NEG_INFINITY
                || !self.linked.contains(&unordered([node, best]))
            {
                break Some(best).filter(|&best| gains[best as usize] > f64::NEG_INFINITY);
            }
            gains[best as usize] = f64::NEG_INFINITY;
        };
        self.runners_up.insert(node);
        ([once, twice], best)
    }

    /// Adds one link: from a promising node to its best partner, and from there to that one's best.
    fn step(&mut self, inverse: &mut Updated) {
        let [plain, squares] = &self.diagonals;
        let mut promise =
            zip_with(squares, plain, |square, form| square / (1.0 + 2.0 * self.weight * form));
        let (start, of_start, first) = loop {
            let start = leader(&promise);
            match self.partner(start, inverse) {
                (columns, Some(first)) => break (start, columns, first),
                (_, None) => promise[start as usize] = f64::NEG_INFINITY,
            }
        };
        let (of_first, second) = self.partner(first, inverse);
        let second = second.unwrap_or(start);
        let of_second = if second == start { of_start } else { self.partner(second, inverse).0 };
        let images =
            [0, 1].map(|power| zip_with(&of_first[power], &of_second[power], |a, b| a - b));
        let effect = inverse.change([first, second], self.weight, images);
        let [plain, squares] = &mut self.diagonals;
        for (node, (form, square)) in plain.iter_mut().zip(squares).enumerate() {
            effect.update(|vector| vector[node], form, square);
        }
        self.add([first, second]);
    }

    /// The links added, and then pairs among their nodes.
    fn pairs(mut self) -> Vec<Ends> {
        let mut nodes: IndexSet<u32> = self.added.iter().flatten().copied().collect();
        nodes.extend(self.runners_up);
        let random = &mut Stream::new(0, Purpose::Selection).generator();
        let mut nodes = Vec::from_iter(nodes);
        nodes.shuffle(random);
        let most = MOST_PAIRS.max(2 * self.added.len());
        // Each offset pairs every node once, so all get their share if not all pairs fit.
        for offset in (1..=nodes.len() / 2).take(most / nodes.len() + 1) {
            for (place, &node) in nodes.iter().enumerate() {
                let ends = unordered([node, nodes[(place + offset) % nodes.len()]]);
                if self.linked.insert(ends) {
                    self.added.push(ends);
                }
            }
        }
        self.added
    }
}

/// The shortlist for candidates of this `weight`. Its first candidates are the greedy choice.
pub(super) fn of(
    selection: &Selection,
    weight: f64,
    shift: f64,
    workers: Workers,
    deadline: Instant,
    observer: &dyn Observer,
) -> Result<Pool> {
    let fixed = &selection.fixed;
    let mut greedy = Greedy {
        weight,
        linked: fixed.ends().iter().copied().map(unordered).collect(),
        added: Vec::new(),
        runners_up: IndexSet::new(),
        diagonals: Default::default(),
    };
    greedy.connect(fixed);
    let wanted = (selection.count + SPARE_LINKS).min(selection.candidate_count());
    let links = |ends: &[Ends]| -> Vec<Link> { ends.iter().map(|&ends| (ends, weight)).collect() };
    // Once the time is over, the spare links are left out.
    let may_stop =
        |greedy: &Greedy| Instant::now() > deadline && greedy.added.len() >= selection.count.max(1);
    while greedy.added.len() < wanted && !may_stop(&greedy) {
        let graph = fixed.with_links(fixed.links().chain(links(&greedy.added)));
        crate::network::sparse::Cost::of(&graph)?
            .ensure_memory("choose fewer links, or use a part of the network")?;
        let factor = Grounded::shifted(&graph, graph.weights(), shift, workers)?;
        greedy.diagonals = factor.diagonals();
        let mut inverse = Updated::new(factor);
        for _ in 0..CHANGES_PER_FACTOR.min(wanted - greedy.added.len()) {
            stop_if_cancelled(observer)?;
            observer.evaluating("the likeliest pairs", greedy.added.len(), wanted);
            greedy.step(&mut inverse);
            if may_stop(&greedy) {
                break;
            }
        }
    }
    Ok(Pool::new(fixed, links(&greedy.pairs()), selection.count))
}
