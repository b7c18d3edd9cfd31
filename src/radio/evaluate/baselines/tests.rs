use rand::RngExt;

use super::*;
use crate::base::random::{Purpose, Stream};
use crate::radio::links::Channel;
use crate::testing::messages::Estimate;
use crate::testing::*;
use crate::{Backend, Graph, Links, Model};

fn judged(network: &Graph, links: &Links, rounds: usize) -> Result<Yardsticks> {
    let channel = Channel::new(network, Model::in_rounds(0.0, rounds)?, links)?;
    Evaluator::new(&channel, 1, Backend::cpu()).baselines(Regime::Deadline, None, &())
}

#[test]
fn both_leave_the_error_of_nodes_that_really_pass_sums_and_counts() {
    // A path is its own tree, so flooding and the tree are the same on it.
    let found = judged(&graph("path:5"), &Links { loss: 0.4, ..Links::default() }, 5).unwrap();
    let stream = Stream::new(5, Purpose::Simulation);
    let mut dice = stream.generator();
    let error = |path: usize| {
        let readings = stream.child(path).normals(5);
        // For each node: the sum and the count from its left, and from its right.
        let mut sides = [[(0.0, 0.0); 2]; 5];
        for _ in 0..5 {
            let before = sides;
            for (sender, receiver, side) in (0..4).flat_map(|u| [(u, u + 1, 0), (u + 1, u, 1)]) {
                let (sum, count) = before[sender][side];
                if dice.random_bool(0.6) {
                    sides[receiver][side] = (sum + readings[sender], count + 1.0);
                }
            }
        }
        let average = readings.iter().sum::<f64>() / 5.0;
        let value = |node: usize| {
            let [left, right] = sides[node];
            (readings[node] + left.0 + right.0) / (1.0 + left.1 + right.1)
        };
        (0..5).map(|node| (value(node) - average).powi(2)).sum()
    };
    let own = Estimate::of(&Vec::from_iter((0..20_000).map(error)));
    for yardstick in [found.flooding, found.tree.unwrap()] {
        assert!(own.distance(Estimate(yardstick.mse, yardstick.standard_error)) < 4.0);
    }
    assert_eq!([found.flooding.numbers_sent, found.tree.unwrap().numbers_sent], [5, 4]);
}

#[test]
fn on_perfect_links_they_are_exact() {
    // After one round on a ring, each node has 3 of the 6 readings.
    let found = judged(&graph("cycle:6"), &Links::default(), 1).unwrap();
    assert_near(found.flooding.mse, 6.0 * (1.0 / 3.0 - 1.0 / 6.0), 1e-12);
    assert_eq!(judged(&graph("karate"), &Links::default(), 5).unwrap().flooding.mse, 0.0);
}

#[test]
fn the_tree_avoids_a_weak_link_and_needs_two_way_ones() {
    let ring = graph("cycle:5");
    let with_first = |first: [f64; 2], rest: [f64; 2]| Links {
        delivery: Some([vec![first], vec![rest; 4]].concat()),
        ..Links::default()
    };
    assert_eq!(judged(&ring, &with_first([0.1, 0.9], [1.0; 2]), 4).unwrap().tree.unwrap().mse, 0.0);
    let forward = |&[u, v]: &[u32; 2]| if (u + 1) % 5 == v { [1.0, 0.0] } else { [0.0, 1.0] };
    let one_way =
        Links { delivery: Some(ring.ends().iter().map(forward).collect()), ..Links::default() };
    assert!(judged(&ring, &one_way, 4).unwrap().tree.is_none());
    assert!(judged(&graph("path:2001"), &Links::default(), 4).is_err());
}

#[test]
fn gossip_is_flooding_if_the_whole_table_fits_and_else_slower() {
    let network = graph("grid:3,4");
    let channel = Channel::new(
        &network,
        Model::in_rounds(0.0, 50).unwrap(),
        &Links { loss: 0.3, ..Links::default() },
    )
    .unwrap();
    let [whole, part] = [4 + 7 * 12, 4 + 7 * 2].map(|bytes| {
        Evaluator::new(&channel, 1, Backend::cpu())
            .baselines(Regime::Tracking, Some((bytes, 1)), &())
            .unwrap()
    });
    let estimate = |yardstick: Yardstick| Estimate(yardstick.mse, yardstick.standard_error);
    assert!(estimate(whole.gossip.unwrap()).distance(estimate(whole.flooding)) < 4.0);
    let gossip = part.gossip.unwrap();
    assert!(
        gossip.mse > 1.2 * part.flooding.mse && gossip.numbers_sent == 2 && !gossip.is_lower_bound
    );
    assert_eq!(part.tree.unwrap().numbers_sent, 4);
}
