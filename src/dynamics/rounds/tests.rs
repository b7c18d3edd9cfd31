use super::*;
use crate::backend::to_host;
use crate::dynamics::replay::error_and_gradient;
use crate::testing::*;

fn metropolis(source: &str) -> Graph {
    let graph = graph(source);
    graph.with_weights(graph.metropolis_weights()).unwrap()
}

fn rounds(alpha: f64, count: usize) -> Model {
    Model::in_rounds(alpha, count).unwrap()
}

/// Unequal directions, one of them dead, and every kind of noise.
fn uneven(graph: &Graph, loss_model: LossModel) -> Links {
    let chances = |edge: usize| [0.3 + 0.1 * (edge % 5) as f64, if edge == 0 { 0.0 } else { 0.6 }];
    Links {
        delivery: Some((0..graph.edge_count()).map(chances).collect()),
        node_noise: Some((0..graph.node_count()).map(|node| 0.01 * (node % 4) as f64).collect()),
        link_noise: 0.1,
        loss: 0.1,
        loss_model,
    }
}

fn schedule(graph: &Graph, count: usize) -> Vec<Graph> {
    let weight = |round: usize, edge: usize| 0.1 + 0.07 * ((3 * round + edge) % 5) as f64;
    let each = |round| {
        graph.with_weights((0..graph.edge_count()).map(|edge| weight(round, edge)).collect())
    };
    (0..count).map(|round| each(round).unwrap()).collect()
}

#[test]
fn the_moments_match_independent_values() {
    for (loss, loss_model, link_noise, alpha, expected) in [
        (0.3, LossModel::Message, 0.1, 0.0, 1.0558264),
        (0.3, LossModel::Link, 0.1, 0.0, 0.97936567),
        (0.0, LossModel::Message, 0.3, 0.0, 0.92727263),
        (0.0, LossModel::Message, 0.0, 0.02, 0.50223676),
    ] {
        let links = Links { loss, loss_model, link_noise, ..Links::default() };
        assert_near(
            links.mse(&[metropolis("karate")], rounds(alpha, 20), Backend::cpu()).unwrap(),
            expected,
            1e-7,
        );
    }
}

#[test]
fn sparse_moments_equal_the_closed_form() {
    let (grid, model) = (metropolis("grid:16,17"), rounds(0.1, 6));
    let mse = Links::default().mse(std::slice::from_ref(&grid), model, Backend::cpu()).unwrap();
    assert_near(mse, spectrum(&grid).mse(model), 1e-10);
}

#[test]
fn paths_that_drop_messages_agree_with_their_own_model_and_reject_the_other() {
    let (house, model) = (metropolis("house"), rounds(0.0, 6));
    let settings = Simulation { samples: 40_000, ..Simulation::default() };
    for weights in [vec![house.clone()], schedule(&house, 6)] {
        for [own, other] in
            [[LossModel::Message, LossModel::Link], [LossModel::Link, LossModel::Message]]
        {
            let last = uneven(&house, own)
                .simulate(&weights, model, &settings, Backend::cpu(), &mut ())
                .unwrap()[6];
            let errors = |kind| {
                (uneven(&house, kind).mse(&weights, model, Backend::cpu()).unwrap() - last.mse)
                    .abs()
                    / last.standard_error
            };
            assert!(errors(own) < 4.0 && errors(other) > 10.0, "{} {}", errors(own), errors(other));
        }
    }
}

#[test]
fn rounds_on_perfect_links_agree_with_the_formula_and_reject_continuous_time() {
    let (karate, clocked) = (metropolis("karate"), rounds(0.05, 3));
    let settings = Simulation { samples: 20_000, ..Simulation::default() };
    let last = crate::simulate(&karate, clocked, &settings, Backend::cpu(), &mut ()).unwrap()[3];
    let errors = |model| (spectrum(&karate).mse(model) - last.mse).abs() / last.standard_error;
    assert!(errors(clocked) < 4.0 && errors(model(0.05, 3.0)) > 10.0);
}

#[test]
fn autograd_matches_central_differences_however_the_rounds_are_cut() {
    for (source, loss_model, rows) in [
        ("house", LossModel::Message, 1),
        ("house", LossModel::Link, 5),
        ("cycle:260", LossModel::Link, 5),
    ] {
        let (network, backend) = (graph(source), Backend::cpu());
        let channel =
            Channel::new(&network, rounds(0.0, 5), &uneven(&network, loss_model)).unwrap();
        let messages = paths::Messages::new(&channel, backend).unwrap();
        let stream = crate::random::Stream::new(1, crate::random::Purpose::Training);
        let batch =
            paths::Batch { messages: &messages, stream, shape: [network.node_count() as i64, 3] };
        let point = to_host(&stacked(&schedule(&network, rows), backend).unwrap()).unwrap();
        for recursion in
            [&moments::Moments::new(&channel, backend).unwrap() as &dyn Recursion, &batch]
        {
            let at = |head: &[f64], length| {
                let weights = backend.matrix(&[head, &point[head.len()..]].concat(), rows).unwrap();
                error_and_gradient(recursion, &weights, 5, length, &()).unwrap()
            };
            let head = &point[..if source == "house" { point.len() } else { 3 }];
            let expected = differences(head, |head| at(head, 5).0);
            for length in [2, 5] {
                assert_all_near(
                    &to_host(&at(head, length).1).unwrap()[..head.len()],
                    &expected,
                    1e-6,
                );
            }
        }
    }
}

#[test]
fn a_node_that_is_never_heard_is_named() {
    let links = Links { delivery: Some(vec![[1.0, 1.0], [0.5, 0.0]]), ..Links::default() };
    let error = links.mse(&[metropolis("path:3")], rounds(0.0, 2), Backend::cpu()).unwrap_err();
    assert!(error.to_string().contains("none gets from `3`"), "{error}");
}
