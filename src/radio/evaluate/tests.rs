//! Replays, deaths and verdicts, against nodes that are simulated message by message.

use std::time::Instant;

use rand::RngExt;

use super::Evaluator;
use crate::radio::links::Channel;

use crate::base::random::{Purpose, Stream};
use crate::base::text::Input;
use crate::files::formats::source::Source;
use crate::testing::messages::{Estimate, mean_error};
use crate::testing::*;
use crate::{Backend, Graph, Links, Model, Network, Protocol, ReadOptions, Weights};

const ROUNDS: usize = 6;

fn model() -> Model {
    Model::in_rounds(0.0, ROUNDS).unwrap()
}

fn network(text: String, options: ReadOptions) -> Network {
    Network::of(&Source::File(Input { name: "record".into(), bytes: text.into() }), &options)
        .unwrap()
}

/// Both directions of the house's edges.
fn directions() -> Vec<(usize, usize)> {
    graph("house").edges().flat_map(|(u, v, _)| [(u, v), (v, u)]).collect()
}

#[test]
fn a_trace_is_replayed_at_one_moment_over_its_channels() {
    // In the last two of the three sweeps node 4 is deaf, and channel 12 is poor throughout.
    let pdr = |is_late: bool, channel: usize, sender: usize, receiver: usize| match channel {
        _ if is_late && receiver == 4 => 0.0,
        11 => 1.0 - 0.1 * sender as f64,
        _ => 0.3,
    };
    let mut text = "{}\ndatetime,src,dst,channel,pdr\n".to_owned();
    for (time, channel) in [0, 1000, 2000].into_iter().flat_map(|time| [(time, 11), (time, 12)]) {
        for (u, v) in directions() {
            text += &format!("{time},{u},{v},{channel},{}\n", pdr(time > 0, channel, u, v));
        }
    }
    let read = network(text, ReadOptions { until: Some("0".into()), ..ReadOptions::default() });
    for &protocol in Protocol::ALL {
        let weights = uneven_weights(protocol, &read.graph, &read.links(), 1);
        let replay = read.links().replay(&weights, model(), Backend::cpu(), &mut ()).unwrap();
        let replay = Estimate(replay.mse, replay.standard_error);
        let own = mean_error(&weights, ROUNDS, &[], |path, round, u, v| {
            pdr(path % 3 > 0, 11 + (path / 3 + round) % 2, u, v)
        });
        let early = mean_error(&weights, ROUNDS, &[], |path, round, u, v| {
            pdr(false, 11 + (path + round) % 2, u, v)
        });
        assert!(replay.distance(own) < 4.0 && replay.distance(early) > 6.0, "{protocol:?}");
    }
}

#[test]
fn a_log_is_replayed_packet_by_packet_so_that_shared_losses_stay() {
    // For eight packets in twenty, nobody hears anything.
    let arrives =
        |packet: usize, sender: usize| packet % 20 < 12 && !(packet + sender).is_multiple_of(7);
    let mut text = "src,dst,seq\n".to_owned();
    for (packet, (u, v)) in
        (0..205).flat_map(|it| directions().into_iter().map(move |way| (it, way)))
    {
        if arrives(packet, u) || packet == 0 || packet == 204 {
            text += &format!("{u},{v},{packet}\n");
        }
    }
    let read =
        network(text, ReadOptions { sequence_column: Some("seq".into()), ..Default::default() });
    for &protocol in Protocol::ALL {
        let weights = uneven_weights(protocol, &read.graph, &read.links(), 1);
        let replay = read.links().replay(&weights, model(), Backend::cpu(), &mut ()).unwrap();
        let replay = Estimate(replay.mse, replay.standard_error);
        let own = mean_error(&weights, ROUNDS, &[], |path, round, u, _| {
            arrives(path % 200 + round, u).into()
        });
        let independent = mean_error(&weights, ROUNDS, &[], |_, _, _, _| 0.6 * 6.0 / 7.0);
        assert!(replay.distance(own) < 4.0 && replay.distance(independent) > 5.0, "{protocol:?}");
    }
}

#[test]
fn the_worst_deaths_are_those_that_simulating_each_finds() {
    // A house with a tail, whose link and whose root split the network.
    let edges = [(0, 1), (0, 2), (1, 3), (2, 3), (2, 4), (3, 4), (0, 5)];
    let network =
        Graph::from_edges(edges.map(|(u, v)| (u.to_string(), v.to_string(), 1.0))).unwrap();
    let links = Links { loss: 0.2, ..Links::default() };
    for &protocol in Protocol::ALL {
        let weights = uneven_weights(protocol, &network, &links, 1);
        let deaths = links.deaths(&weights, model(), Backend::cpu(), &mut ()).unwrap();
        assert_eq!([&deaths.splitting_links, &deaths.splitting_nodes], [&[6], &[0]]);

        let without_link = |edge: usize| {
            let is_it = |u, v| edges[edge] == (u, v) || edges[edge] == (v, u);
            mean_error(&weights, ROUNDS, &[], |_, _, u, v| if is_it(u, v) { 0.0 } else { 0.8 })
        };
        let without_node =
            |node: usize| {
                mean_error(&weights, ROUNDS, &[node], |_, _, u, v| {
                    if u == node || v == node { 0.0 } else { 0.8 }
                })
            };
        let links = Vec::from_iter((0..6).map(without_link));
        let nodes = Vec::from_iter((1..6).map(without_node));
        for (death, each, first) in
            [(deaths.link.unwrap(), links, 0), (deaths.node.unwrap(), nodes, 1)]
        {
            let found = Estimate(death.error.mse, death.error.standard_error);
            assert!(found.distance(each[death.index - first]) < 4.0, "{protocol:?}");
            assert!(each.iter().all(|other| other.0 < found.0 || found.distance(*other) < 4.0));
        }
    }
}

#[test]
fn a_large_network_tries_only_the_likeliest_deaths() {
    let (grid, links) = (graph("grid:30,30"), Links { loss: 0.1, ..Links::default() });
    let weights = Weights::untuned(Protocol::ADMM, &grid, &links).unwrap();
    let link = links.deaths(&weights, model(), Backend::cpu(), &mut ()).unwrap().link.unwrap();
    assert!(link.tried < link.possible && link.possible == grid.edge_count());
}

#[test]
fn weak_links_do_not_spoil_a_training() {
    use crate::{Budget, Parameters, Problem, Training, train};
    let complete = graph("complete:16");
    let is_near = |&[u, v]: &[u32; 2]| [1, 2, 14, 15].contains(&u.abs_diff(v));
    let mut dice = Stream::new(1, Purpose::Graph).generator();
    let mut chance = |ends| if is_near(ends) { 0.9 } else { dice.random_range(0.003..0.05) };
    let all = Vec::from_iter(complete.ends().iter().map(|ends| [chance(ends), chance(ends)]));
    let strong =
        complete.restricted(&Vec::from_iter(0..16), |edge| is_near(&complete.ends()[edge]));
    let model = Model::in_rounds(0.0, 10).unwrap();
    for &protocol in Protocol::ALL {
        let trained_on = |network: &Graph, delivery: Vec<[f64; 2]>| {
            let links = Links { delivery: Some(delivery), ..Links::default() };
            let problem = Problem::new(network, Budget::Mixing, model).unwrap();
            let problem =
                problem.with_links(links.clone()).unwrap().with_protocol(protocol).unwrap();
            let settings = Training::suited_to(&problem, Parameters::Edges);
            let weights =
                train(&problem, &settings, Backend::cpu(), &mut ()).unwrap().weights.unwrap();
            links.judge(&weights, model, Backend::cpu(), &mut ()).unwrap().mse
        };
        let without = trained_on(&strong, vec![[0.9; 2]; strong.edge_count()]);
        let with = trained_on(&complete, all.clone());
        assert!(with < 1.3 * without, "{protocol:?}: {with} against {without}");
    }
}

#[test]
fn an_evaluation_can_be_cancelled_and_ends_at_its_deadline() {
    let house = graph("house").with_weights(vec![0.25; 6]).unwrap();
    let links = Links { loss: 0.3, ..Links::default() };
    let channel = Channel::new(&house, Model::in_rounds(0.0, 10_000_000).unwrap(), &links).unwrap();
    let evaluator = Evaluator::new(&channel, 1, Backend::cpu());
    let (weights, last) = (house.into(), [channel.rounds; 2]);
    let impatient = Impatient { patience: 5.into(), state: None };
    assert!(evaluator.curve(&weights, last, &impatient).unwrap_err().is::<crate::Interrupted>());
    let late = Evaluator { deadline: Some(Instant::now()), ..evaluator };
    assert!(late.curve(&weights, last, &()).unwrap().samples.is_empty());
}
