//! Nodes that are simulated one message at a time, from the manual's formulas. They share no code
//! with the engine.

use std::collections::HashMap;

use rand::RngExt;

use crate::Weights;
use crate::base::random::{Purpose, Stream};
use crate::base::vector::{mean, standard_error};

const PATHS: usize = 6000;

/// A mean with its standard error.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Estimate(pub f64, pub f64);

impl Estimate {
    pub(crate) fn of(values: &[f64]) -> Self {
        Self(mean(values), standard_error(values).unwrap())
    }

    /// In standard errors.
    pub(crate) fn distance(self, other: Self) -> f64 {
        (self.0 - other.0).abs() / self.1.hypot(other.1)
    }
}

/// Each sender and receiver, with the weight that the receiver puts on the sender in `round`.
/// An edge's way forth stands before its way back.
pub(crate) fn directions(weights: &Weights, round: usize) -> Vec<(usize, usize, f64)> {
    let both = |(edge, (u, v, _))| {
        let [forth, back] = weights.of_edge(edge, round);
        [(u, v, forth), (v, u, back)]
    };
    weights.graph().edges().enumerate().flat_map(both).collect()
}

/// The MSE of the nodes that are not `dead`. `chance` is given the path, the round, the sender and
/// the receiver.
pub(crate) fn mean_error(
    weights: &Weights,
    rounds: usize,
    dead: &[usize],
    chance: impl Fn(usize, usize, usize, usize) -> f64,
) -> Estimate {
    let stream = Stream::new(77, Purpose::Simulation);
    let mut dice = stream.generator();
    let alive =
        Vec::from_iter((0..weights.graph().node_count()).filter(|node| !dead.contains(node)));
    let error = |path: usize| {
        let readings = stream.child(path).normals(weights.graph().node_count());
        let values = run(weights, &readings, rounds, |round, u, v| {
            dice.random_bool(chance(path, round, u, v))
        });
        let average = alive.iter().map(|&node| readings[node]).sum::<f64>() / alive.len() as f64;
        alive.iter().map(|&node| (values[node] - average).powi(2)).sum()
    };
    Estimate::of(&Vec::from_iter((0..PATHS).map(error)))
}

/// The values after `rounds`. `arrives` is given the round, the sender and the receiver.
pub(crate) fn run(
    weights: &Weights,
    readings: &[f64],
    rounds: usize,
    mut arrives: impl FnMut(usize, usize, usize) -> bool,
) -> Vec<f64> {
    let mut values = readings.to_vec();
    let mut earlier = readings.to_vec();
    // By receiver and sender.
    let mut duals: HashMap<_, _> =
        directions(weights, 0).iter().map(|&(u, v, _)| ((v, u), readings[v])).collect();
    let mut pairs = Vec::from_iter(readings.iter().map(|&reading| [reading, 1.0]));
    let mut totals = vec![[0.0; 2]; readings.len()];
    let mut heard_totals: HashMap<(usize, usize), [f64; 2]> = HashMap::new();
    for round in 0..rounds {
        let ways = directions(weights, round);
        let parameter = weights.parameter(round).unwrap_or(0.0);
        let arrived = Vec::from_iter(ways.iter().filter(|way| arrives(round, way.0, way.1)));
        let before = values.clone();
        match weights.protocol().name() {
            "admm" => {
                let sent = duals.clone();
                for &&(u, v, _) in &arrived {
                    let message = 2.0 * before[u] - sent[&(u, v)];
                    duals.insert((v, u), sent[&(v, u)] + parameter * (message - sent[&(v, u)]));
                }
                for (node, value) in values.iter_mut().enumerate() {
                    let own = || ways.iter().filter(|way| way.1 == node);
                    let sum: f64 = own().map(|way| way.2 * duals[&(node, way.0)]).sum();
                    *value = (readings[node] + sum) / (1.0 + own().map(|way| way.2).sum::<f64>());
                }
            }
            "push-sum" => {
                for (node, pair) in pairs.iter_mut().enumerate() {
                    let given: f64 = ways.iter().filter(|way| way.0 == node).map(|way| way.2).sum();
                    totals[node] = [totals[node][0] + pair[0], totals[node][1] + pair[1]];
                    *pair = pair.map(|part| part * (1.0 - given));
                }
                for &&(u, v, share) in &arrived {
                    let last = heard_totals.insert((v, u), totals[u]).unwrap_or_default();
                    (0..2)
                        .for_each(|part| pairs[v][part] += share * (totals[u][part] - last[part]));
                }
                values = pairs.iter().map(|pair| pair[0] / pair[1]).collect();
            }
            "plain" | "momentum" => {
                (0..values.len())
                    .for_each(|node| values[node] += parameter * (before[node] - earlier[node]));
                arrived
                    .iter()
                    .for_each(|&&(u, v, weight)| values[v] += weight * (before[u] - before[v]));
            }
            other => panic!("write the nodes of {other} here"),
        }
        earlier = before;
    }
    values
}
