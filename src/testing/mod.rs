//! What the unit tests share.

pub(crate) mod messages;
pub(crate) mod trackers;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::{Backend, Budget, Graph, Model, Observer, Problem, Progress, Snapshot, Spectrum};

pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub(crate) fn graph(source: &str) -> Graph {
    Graph::load(source).unwrap()
}

pub(crate) fn model(alpha: f64, time: f64) -> Model {
    Model::new(alpha, time).unwrap()
}

pub(crate) fn spectrum(graph: &Graph) -> Spectrum {
    Spectrum::of(graph, Backend::cpu()).unwrap()
}

/// Problem `'a'` or `'b'` with the budget of the graph's own weights.
pub(crate) fn problem(graph: &Graph, kind: char, model: Model) -> Problem {
    let budget = match kind {
        'a' => Budget::Degrees(graph.degrees()),
        _ => Budget::DegreeSum(graph.degree_sum()),
    };
    Problem::new(graph, budget, model).unwrap()
}

/// A random tree on up to `nodes` nodes with up to `extra` more edges, and weights from 0.1 to 3.
pub(crate) fn random_graph(nodes: usize, extra: usize) -> impl Strategy<Value = Graph> {
    let edge = || (0..1000usize, 0..1000usize, 0.1..3.0);
    let edges = (prop::collection::vec(edge(), 1..nodes), prop::collection::vec(edge(), 0..=extra));
    edges.prop_map(|(tree, more)| {
        let n = tree.len() + 1;
        let tree = (1..).zip(tree).map(|(node, (parent, _, weight))| (parent % node, node, weight));
        let all = tree.chain(more.into_iter().map(|(u, v, weight)| (u % n, v % n, weight)));
        Graph::from_edges(all.map(|(u, v, weight)| (u.to_string(), v.to_string(), weight))).unwrap()
    })
}

#[track_caller]
pub(crate) fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!(
        (actual - expected).abs() <= tolerance,
        "{actual} is not within {tolerance} of {expected}"
    );
}

/// Compares in proportion to the largest expected entry.
#[track_caller]
pub(crate) fn assert_all_near(actual: &[f64], expected: &[f64], relative: f64) {
    assert_eq!(actual.len(), expected.len());
    let scale = expected.iter().fold(0.0, |most, value| value.abs().max(most));
    actual.iter().zip(expected).for_each(|(&a, &e)| assert_near(a, e, relative * scale));
}

/// Central differences of `function` at `point`.
pub(crate) fn differences(point: &[f64], mut function: impl FnMut(&[f64]) -> f64) -> Vec<f64> {
    let mut shifted = |index: usize, step: f64| {
        let mut moved = point.to_vec();
        moved[index] += step;
        function(&moved)
    };
    (0..point.len()).map(|index| (shifted(index, 1e-5) - shifted(index, -1e-5)) / 2e-5).collect()
}

/// Cancels after it was asked `patience` times, and offers the last state to the next run.
pub(crate) struct Impatient {
    pub patience: std::cell::Cell<usize>,
    pub state: Option<Snapshot>,
}

impl Impatient {
    /// Runs `work` until it is cancelled, then again from where it stopped.
    pub(crate) fn resumed<T>(patience: usize, work: impl Fn(&mut Self) -> anyhow::Result<T>) -> T {
        let mut observer = Self { patience: patience.into(), state: None };
        assert!(work(&mut observer).is_err_and(|error| error.is::<crate::Interrupted>()));
        assert!(observer.state.is_some());
        observer.patience.set(usize::MAX);
        work(&mut observer).unwrap()
    }
}

impl Observer for Impatient {
    fn restore(&mut self) -> Option<Snapshot> {
        self.state.clone()
    }

    fn advanced(&mut self, _: Progress, state: Snapshot) -> anyhow::Result<()> {
        self.state = Some(state);
        Ok(())
    }

    fn cancelled(&self) -> bool {
        self.patience.replace(self.patience.get().saturating_sub(1)) == 0
    }
}

/// Unequal directions, one of them dead.
pub(crate) fn uneven_links(graph: &Graph) -> crate::Links {
    let chances = |edge: usize| [0.5 + 0.1 * (edge % 5) as f64, if edge == 0 { 0.0 } else { 0.7 }];
    crate::Links {
        delivery: Some((0..graph.edge_count()).map(chances).collect()),
        ..Default::default()
    }
}

/// Valid weights of `protocol` that differ from link to link, and over `rounds` if there are several.
pub(crate) fn uneven_weights(
    protocol: crate::Protocol,
    graph: &Graph,
    links: &crate::Links,
    rounds: usize,
) -> crate::Weights {
    let untuned = crate::Weights::untuned(protocol, graph, links).unwrap();
    let row = |round: usize| {
        let numbers = untuned.rows()[0].iter().enumerate();
        numbers
            .map(|(place, number)| number * (0.6 + 0.1 * ((3 * place + round) % 5) as f64))
            .collect()
    };
    let weights =
        crate::Weights::new(protocol, graph, (0..rounds).map(row).collect(), rounds > 1).unwrap();
    if protocol == crate::Protocol::TRACKER {
        weights.with_patience_of(&untuned).unwrap()
    } else {
        weights
    }
}

/// Whether the message of this direction of an edge arrives in this round, by a fixed pattern.
pub(crate) fn arrives(links: &crate::Links, round: usize, edge: usize, side: usize) -> bool {
    let draw = crate::base::random::scramble((round * 1000 + edge * 2 + side) as u64) % 100;
    (draw as f64) < 100.0 * links.delivery.as_ref().unwrap()[edge][side]
}

/// The nodes' values after `rounds` of the engine's own step, with the losses of [`arrives`].
pub(crate) fn run_on_tensors(
    weights: &crate::Weights,
    links: &crate::Links,
    readings: &[f64],
    rounds: usize,
) -> Vec<f64> {
    use crate::model::recursion::unrolled::by_row;
    use crate::radio::links::Fates;
    use crate::radio::wiring::Wiring;
    let (graph, node, backend) = (weights.graph(), weights.protocol().node(), Backend::cpu());
    let channel =
        crate::radio::links::Channel::new(graph, Model::in_rounds(0.0, rounds).unwrap(), links)
            .unwrap();
    let wiring = Wiring::new(&channel, backend).unwrap();
    let rows =
        by_row(&node.coefficients(&wiring, &weights.to_tensor(backend).unwrap()).unwrap()).unwrap();
    let mut state =
        node.start(&wiring, &backend.matrix(readings, readings.len()).unwrap()).unwrap();
    for round in 0..rounds {
        let of_side = |side| {
            (0..graph.edge_count()).map(move |edge| f64::from(arrives(links, round, edge, side)))
        };
        let arrived =
            backend.vector(&Vec::from_iter(of_side(0).chain(of_side(1)))).unwrap().view([2, -1, 1]);
        let fates = Fates { arrived: Some(arrived), ..Fates::default() };
        state = node.step(&wiring, &rows[round % rows.len()], &state, &fates).unwrap();
    }
    crate::base::backend::to_host(&node.values(&state).unwrap()).unwrap()
}
