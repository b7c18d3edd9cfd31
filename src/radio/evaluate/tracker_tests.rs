//! The tracker's replay, deaths, recoveries and lower bounds, against nodes that are simulated
//! message by message.

use super::recovery::RECOVERED;
use super::{Care, Evaluator};
use crate::base::text::Input;
use crate::files::formats::source::Source;
use crate::radio::links::Channel;
use crate::testing::messages::Estimate;
use crate::testing::trackers::{Trackers, lag};
use crate::testing::*;
use crate::{Backend, Graph, Links, Model, Network, Protocol, ReadOptions, Weights};

fn untuned(network: &Graph, links: &Links) -> (Weights, Model) {
    (
        Weights::untuned(Protocol::TRACKER, network, links).unwrap(),
        links.tracker_model(network).unwrap(),
    )
}

/// A record of a ring of six nodes in ten sweeps, of which the first gives the deliveries.
fn recorded_ring(pdr: impl Fn(usize, usize, usize) -> f64) -> Network {
    let mut text = "src,dst,time,pdr\n".to_owned();
    for (sweep, u) in (0..10).flat_map(|sweep| (0..6).map(move |u| (sweep, u))) {
        for v in [(u + 1) % 6, (u + 5) % 6] {
            text += &format!("{u},{v},{sweep},{}\n", pdr(sweep, u, v));
        }
    }
    let options = ReadOptions {
        delivery_column: Some("pdr".into()),
        time_column: Some("time".into()),
        until: Some("0".into()),
        ..ReadOptions::default()
    };
    Network::of(&Source::File(Input { name: "record".into(), bytes: text.into() }), &options)
        .unwrap()
}

#[test]
fn a_replay_gives_the_lag_of_every_sweep() {
    let pdr = |sweep: usize, _, _| if sweep < 5 { 0.95 } else { 0.7 };
    let read = recorded_ring(pdr);
    let (weights, model) = untuned(&read.graph, &read.links());
    let replay = read.links().replay(&weights, model, Backend::cpu(), &mut ()).unwrap();
    let found = Estimate(replay.mse, replay.standard_error);
    assert!(found.distance(lag(&weights, &[], |path, u, v| pdr(path % 10, u, v))) < 4.0);
    assert!(found.distance(lag(&weights, &[], |_, _, _| 0.95)) > 6.0);
    assert!(!replay.is_lower_bound && replay.partial_share == 0.0);
}

#[test]
fn a_replay_says_for_how_long_it_covers_only_one_half() {
    let read = recorded_ring(|sweep, u, v| if sweep >= 3 && u / 3 != v / 3 { 0.0 } else { 0.9 });
    let (weights, model) = untuned(&read.graph, &read.links());
    let replay = read.links().replay(&weights, model, Backend::cpu(), &mut ()).unwrap();
    assert_near(replay.partial_share, 0.7, 0.01);
    assert_eq!(replay.evaluation.coverage.absence.unwrap().fewest_nodes, 3);
    assert!(replay.evaluation.show(3).ends_with("(partial)"));
}

#[test]
fn the_worst_deaths_have_the_lag_of_the_nodes_that_are_left() {
    let (house, links) = (graph("house"), Links { loss: 0.2, ..Links::default() });
    let (weights, model) = untuned(&house, &links);
    let deaths = links.deaths(&weights, model, Backend::cpu(), &mut ()).unwrap();
    let without_link = |edge: usize| {
        let ends = house.ends()[edge].map(|end| end as usize);
        lag(&weights, &[], |_, u, v| if ends == [u, v] || ends == [v, u] { 0.0 } else { 0.8 })
    };
    let without_node = |node: usize| {
        lag(&weights, &[node], |_, u, v| if u == node || v == node { 0.0 } else { 0.8 })
    };
    let each = [Vec::from_iter((0..6).map(without_link)), Vec::from_iter((0..5).map(without_node))];
    for (death, each) in [deaths.link.unwrap(), deaths.node.unwrap()].into_iter().zip(each) {
        let found = Estimate(death.error.mse, death.error.standard_error);
        assert!(found.distance(each[death.index]) < 4.0 && !death.is_lower_bound);
        assert!(each.iter().all(|other| other.0 < found.0 || found.distance(*other) < 4.0));
    }
}

#[test]
fn a_lag_that_does_not_settle_is_a_lower_bound_everywhere() {
    // With a link timeout of two ticks, links that work are given up all the time.
    let read = recorded_ring(|_, _, _| 0.5);
    let (links, model) = (read.links(), read.links().tracker_model(&read.graph).unwrap());
    let row = [vec![1.0; 6], vec![2.0; 6], vec![0.5]].concat();
    let weights = Weights::fixed(Protocol::TRACKER, &read.graph, row).unwrap();
    assert!(links.judge(&weights, model, Backend::cpu(), &mut ()).is_err());
    assert!(links.replay(&weights, model, Backend::cpu(), &mut ()).unwrap().is_lower_bound);
    let deaths = links.deaths(&weights, model, Backend::cpu(), &mut ()).unwrap();
    assert!(deaths.link.unwrap().is_lower_bound && deaths.node.unwrap().is_lower_bound);
}

/// The rounds that nodes which pass real messages need after `node` reboots or dies.
fn own_recovery(weights: &Weights, node: usize, dies: bool) -> f64 {
    const PATHS: usize = 300;
    let mut errors = [0.0; 600];
    for path in 0..PATHS {
        let mut nodes = Trackers::at_rest(weights, path, |_, _| 0.7);
        (0..600).for_each(|_| nodes.tick(|_, _| 0.7));
        nodes.reboot(node);
        for error in &mut errors {
            nodes.tick(|u, v| if dies && (u == node || v == node) { 0.0 } else { 0.7 });
            *error += nodes.error(&Vec::from_iter(dies.then_some(node))) / PATHS as f64;
        }
    }
    errors.iter().rposition(|&error| error >= RECOVERED).unwrap() as f64 + 1.0
}

#[test]
fn the_slowest_recoveries_are_found_whatever_the_seed() {
    let (path, links) = (graph("path:12"), Links { loss: 0.3, ..Links::default() });
    let (weights, model) = untuned(&path, &links);
    let channel = Channel::new(&path, model, &links).unwrap();
    let (middle, end, death) = (
        own_recovery(&weights, 5, false),
        own_recovery(&weights, 0, false),
        own_recovery(&weights, 0, true),
    );
    assert!(middle > 1.2 * end);
    for seed in 1..=3 {
        let evaluator =
            Evaluator::new(&channel, seed, Backend::cpu()).of("recoveries", Care::SLIGHT);
        let horizon = evaluator.horizon(&weights, &()).unwrap();
        let [reboot, dead] =
            evaluator.recoveries(&weights, horizon, &()).unwrap().slowest.map(Option::unwrap);
        assert!((4..=7).contains(&reboot.node), "{reboot:?}");
        assert_near(reboot.rounds.value, middle, 0.1 * middle);
        assert_near(dead.rounds.value, death, 0.1 * death);
        // Only the two ends can die without splitting a path.
        assert_eq!([reboot, dead].map(|it| it.rounds.coverage.search.unwrap().possible), [12, 2]);
    }
}
