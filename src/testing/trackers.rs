//! Trackers that are simulated one message at a time, from the manual's formulas. They share no
//! code with the engine.

use rand::RngExt;
use rand_pcg::Pcg64;

use super::messages::{Estimate, directions};
use crate::Weights;
use crate::base::random::{Purpose, Stream};

/// What a receiver keeps of one sender.
#[derive(Clone, Copy)]
struct Link {
    sender: usize,
    receiver: usize,
    weight: f64,
    timeout: usize,
    dual: f64,
    silence: usize,
    is_heard_back: bool,
}

const NEVER: usize = 1_000_000;

pub(crate) struct Trackers {
    /// Each link is followed by its way back.
    links: Vec<Link>,
    readings: Vec<f64>,
    values: Vec<f64>,
    relaxation: f64,
    leak: f64,
    losses: Pcg64,
}

impl Trackers {
    /// At rest on readings of 0, just as those step to random ones.
    pub(crate) fn at_rest(
        weights: &Weights,
        path: usize,
        chance: impl Fn(usize, usize) -> f64,
    ) -> Self {
        let stream = Stream::new(78, Purpose::Simulation).child(path);
        let link = |(place, (sender, receiver, weight))| Link {
            sender,
            receiver,
            weight,
            timeout: weights.patience(place / 2).unwrap(),
            dual: 0.0,
            silence: if chance(sender, receiver) > 0.0 { 0 } else { NEVER },
            is_heard_back: chance(receiver, sender) > 0.0,
        };
        let nodes = weights.graph().node_count();
        Self {
            links: directions(weights, 0).into_iter().enumerate().map(link).collect(),
            readings: stream.child(0).normals(nodes),
            values: vec![0.0; nodes],
            relaxation: weights.parameter(0).unwrap(),
            // The tests' networks are short, so only a tree has another.
            leak: if weights.used_edges().len() < nodes { 0.0 } else { 1.0 / 1024.0 },
            losses: stream.generator(),
        }
    }

    pub(crate) fn reboot(&mut self, node: usize) {
        self.links
            .iter_mut()
            .filter(|link| link.receiver == node)
            .for_each(|link| link.silence = NEVER);
    }

    pub(crate) fn tick(&mut self, chance: impl Fn(usize, usize) -> f64) {
        self.links.iter_mut().for_each(|link| link.silence += 1);
        let hears = |link: &Link| link.silence <= link.timeout;
        let is_up = |link: &Link| hears(link) && link.is_heard_back;
        let mut sums = Vec::from_iter(self.readings.iter().map(|&reading| [reading, 1.0]));
        for link in self.links.iter().filter(|link| is_up(link)) {
            sums[link.receiver][0] += link.weight * link.dual;
            sums[link.receiver][1] += link.weight;
        }
        self.values = sums.iter().map(|[sum, weight]| sum / weight).collect();

        for link in self.links.iter_mut().filter(|link| is_up(link)) {
            link.dual -= self.leak * (link.dual - self.values[link.receiver]);
        }
        let before = self.links.clone();
        for (place, link) in self.links.iter_mut().enumerate() {
            if !self.losses.random_bool(chance(link.sender, link.receiver)) {
                continue;
            }
            let (theirs, value) = (&before[place ^ 1], self.values[link.sender]);
            let message = if is_up(theirs) { 2.0 * value - theirs.dual } else { value };
            let gain = if is_up(link) { self.relaxation } else { 1.0 };
            link.dual += gain * (message - link.dual);
            link.silence = 0;
            link.is_heard_back = hears(theirs);
        }
    }

    /// The squared error of the nodes that are not `dead`, against their own average.
    pub(crate) fn error(&self, dead: &[usize]) -> f64 {
        let alive = Vec::from_iter((0..self.values.len()).filter(|node| !dead.contains(node)));
        let average =
            alive.iter().map(|&node| self.readings[node]).sum::<f64>() / alive.len() as f64;
        alive.iter().map(|&node| (self.values[node] - average).powi(2)).sum()
    }
}

/// The lag on a small network. `chance` is given the path, the sender and the receiver.
pub(crate) fn lag(
    weights: &Weights,
    dead: &[usize],
    chance: impl Fn(usize, usize, usize) -> f64,
) -> Estimate {
    let of_path = |path: usize| {
        let mut nodes = Trackers::at_rest(weights, path, |u, v| chance(path, u, v));
        let mut sum = 0.0;
        for _ in 0..100 {
            nodes.tick(|u, v| chance(path, u, v));
            sum += nodes.error(dead);
        }
        sum
    };
    Estimate::of(&Vec::from_iter((0..10_000).map(of_path)))
}
