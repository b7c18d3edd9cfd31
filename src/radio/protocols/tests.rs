use super::*;
use crate::base::vector::mean;
use crate::radio::evaluate::{Care, Evaluator};
use crate::radio::rounds::{ExactWay, paths};
use crate::testing::*;
use crate::{Links, LossModel, Model, Simulation, Weights};

const READINGS: [f64; 5] = [3.0, -1.0, 0.5, 2.0, 7.0];

/// Each protocol as its definition reads, one message at a time.
fn by_messages(weights: &Weights, links: &Links, rounds: usize) -> Vec<f64> {
    let ways = messages::directions(weights, 0);
    messages::run(weights, &READINGS, rounds, |round, sender, receiver| {
        let place = ways.iter().position(|way| (way.0, way.1) == (sender, receiver)).unwrap();
        arrives(links, round, place / 2, place % 2)
    })
}

/// Each protocol with fixed weights, and with a schedule of nine rounds if it takes one.
fn all_weights(links: &Links) -> Vec<Weights> {
    let mut all = Vec::new();
    for &protocol in Protocol::ALL {
        all.push(uneven_weights(protocol, &graph("house"), links, 1));
        if protocol.ensure_takes_schedule().is_ok() {
            all.push(uneven_weights(protocol, &graph("house"), links, 9));
        }
    }
    all
}

#[test]
fn tensors_do_what_single_messages_do() {
    let links = uneven_links(&graph("house"));
    for weights in all_weights(&links) {
        let values = run_on_tensors(&weights, &links, &READINGS, 9);
        assert_all_near(&values, &by_messages(&weights, &links, 9), 1e-13);
    }
}

#[test]
fn adding_twenty_to_all_readings_adds_twenty_to_all_results() {
    let links = uneven_links(&graph("house"));
    for weights in all_weights(&links) {
        let [low, high] = [0.0, 20.0]
            .map(|shift| run_on_tensors(&weights, &links, &READINGS.map(|c| c + shift), 4));
        assert_all_near(&high, &Vec::from_iter(low.iter().map(|value| value + 20.0)), 1e-14);
    }
}

#[test]
fn only_those_that_survive_loss_reach_the_exact_average() {
    let links = uneven_links(&graph("house"));
    for &protocol in Protocol::ALL {
        let weights = uneven_weights(protocol, &graph("house"), &links, 1);
        let values = run_on_tensors(&weights, &links, &READINGS, 600);
        let is_exact = values.iter().all(|value| (value - mean(&READINGS)).abs() < 1e-10);
        assert_eq!(is_exact, protocol.facts().survives_loss, "{protocol:?}: {values:?}");
    }
}

fn channel(links: &Links, rounds: usize) -> Channel {
    Channel::new(&graph("house"), Model::in_rounds(0.0, rounds).unwrap(), links).unwrap()
}

fn exact(way: ExactWay, weights: &Weights, channel: &Channel, initial: Option<&[f64]>) -> f64 {
    let judge = Evaluator {
        channel,
        subject: "",
        care: Care::FULL,
        seed: 1,
        deadline: None,
        backend: Backend::cpu(),
    };
    judge.exact_by(way, weights, initial, channel.rounds, &()).unwrap()[channel.rounds]
}

#[test]
fn the_exact_mse_agrees_with_sampled_paths_and_rejects_another_model() {
    let noisy = Links { link_noise: 0.05, loss: 0.2, ..uneven_links(&graph("house")) };
    let by_link = Links { loss_model: LossModel::Link, ..noisy.clone() };
    let bursty = Links { burstiness: 0.5, ..noisy.clone() };
    for weights in all_weights(&uneven_links(&graph("house"))) {
        if weights.protocol().node().moment_size(weights.graph()).is_none() {
            continue;
        }
        for initial in [None, Some(READINGS.to_vec())] {
            let settings = Simulation { samples: 30_000, initial, ..Simulation::default() };
            let misses = |run: &Links, model: &Links| {
                let walk = paths::walk(&channel(run, 9), &weights, 9, Backend::cpu()).unwrap();
                let last = walk.estimate(&settings, &mut ()).unwrap().0[9];
                let mse = exact(
                    ExactWay::Moments,
                    &weights,
                    &channel(model, 9),
                    settings.initial.as_deref(),
                );
                (mse - last.mse).abs() / last.standard_error
            };
            let own = [misses(&noisy, &noisy), misses(&by_link, &by_link)];
            let wrong = misses(&bursty, &noisy);
            assert!(
                own[0] < 4.0 && own[1] < 4.0 && wrong > 10.0,
                "{:?}: {own:?} {wrong}",
                weights.protocol()
            );
        }
    }
}

#[test]
fn the_exact_mse_stays_at_zero_long_after_convergence() {
    let links = Links { loss: 0.1, ..Links::default() };
    let karate = graph("karate");
    let row = [vec![3.0; karate.edge_count()], vec![0.9]].concat();
    let weights = Weights::fixed(Protocol::ADMM, &karate, row).unwrap();
    let model = Model::in_rounds(0.0, 600).unwrap();
    let judged = links.judge(&weights, model, Backend::cpu(), &mut ()).unwrap();
    assert!(judged.standard_error == 0.0 && judged.mse < 1e-10, "{judged:?}");
}

#[test]
fn impulses_give_the_moments_where_nothing_is_random() {
    let links = uneven_links(&graph("house"));
    let certain = channel(&links, 9).made_perfect();
    for weights in all_weights(&links) {
        let [by_moments, by_impulses] =
            [ExactWay::Moments, ExactWay::Impulses].map(|way| exact(way, &weights, &certain, None));
        assert_near(by_moments, by_impulses, 1e-13);
    }
}

#[test]
fn untuned_weights_match_independent_values() {
    let (karate, model) = (graph("karate"), Model::in_rounds(0.0, 20).unwrap());
    for (protocol, loss, expected) in [
        (Protocol::MOMENTUM, 0.0, 0.080),
        (Protocol::MOMENTUM, 0.3, 0.44),
        (Protocol::ADMM, 0.0, 0.0036),
        (Protocol::ADMM, 0.3, 0.027),
        (Protocol::PUSH_SUM, 0.0, 0.018),
        (Protocol::PUSH_SUM, 0.3, 0.056),
    ] {
        let links = Links { loss, ..Links::default() };
        let weights = Weights::untuned(protocol, &karate, &links).unwrap();
        assert_near(
            links.judge(&weights, model, Backend::cpu(), &mut ()).unwrap().mse / expected,
            1.0,
            0.03,
        );
    }
}

#[test]
fn the_rate_with_momentum_is_that_at_which_the_error_falls() {
    let weights = uneven_weights(Protocol::MOMENTUM, &graph("karate"), &Links::default(), 1);
    let mse = |rounds| {
        let model = Model::in_rounds(0.0, rounds).unwrap();
        Links::default().judge(&weights, model, Backend::cpu(), &mut ()).unwrap().mse
    };
    let rate = Protocol::MOMENTUM
        .node()
        .rate(spectrum(weights.graph()).extremes(), weights.parameter(0).unwrap());
    assert_near((mse(301) / mse(300)).sqrt(), rate.unwrap(), 1e-4);
}
