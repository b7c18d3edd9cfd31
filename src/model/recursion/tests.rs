use super::*;
use crate::base::backend::to_host;
use crate::base::random::{Purpose, Stream};
use crate::model::monte_carlo::Walk;
use crate::network::graph::laplacian::Pattern;
use crate::testing::*;
use crate::{Backend, Graph, Model, Simulation, Variant, Weights, simulate};

/// The exact MSE of the recursion.
fn recursion_mse(graph: &Graph, model: Model, steps: usize) -> f64 {
    let recursion =
        EulerMaruyama::new(graph, model, &Variant::default(), steps, Backend::cpu()).unwrap();
    let laplacian = graph.laplacian_of(&Tensor::from_slice(graph.weights())).unwrap();
    recursion.expected_error(&laplacian).unwrap().double_value(&[])
}

#[test]
fn moments_match_independent_values() {
    for (source, alpha, time, mse) in [
        ("cycle:10", 0.2, 10.0, 0.56962963),
        ("petersen", 0.3, 4.0, 0.51182969),
        ("karate", 0.3, 2.0, 0.99289728),
        ("house", 0.3, 2.0, 0.25815847),
    ] {
        assert_near(recursion_mse(&graph(source), model(alpha, time), 250), mse, 1e-8);
    }
}

#[test]
fn moments_converge_to_the_formula_at_first_order() {
    let (graph, model) = (graph("karate"), model(0.3, 2.0));
    let error = |steps| recursion_mse(&graph, model, steps) - spectrum(&graph).mse(model);
    for steps in [1000, 4000, 16_000] {
        assert_near((error(steps) / error(2 * steps)).log2(), 1.0, 0.02);
    }
}

#[test]
fn monte_carlo_matches_the_moments_and_rejects_the_continuous_formula() {
    let (graph, model) = (graph("petersen"), model(0.3, 4.0));
    let settings = Simulation { steps: 20, samples: 20_000, ..Simulation::default() };
    let curve = simulate(&graph, model, &settings, Backend::cpu(), &mut ()).unwrap();
    for step in [1, 5, 20] {
        let exact = recursion_mse(&graph, model.at(curve[step].time), step);
        assert_near(curve[step].mse, exact, 4.0 * curve[step].standard_error);
    }
    assert!(curve[20].mse - spectrum(&graph).mse(model) > 4.0 * curve[20].standard_error);
    let resumed = Impatient::resumed(50, |o| simulate(&graph, model, &settings, Backend::cpu(), o));
    assert_eq!(resumed, curve);
}

#[test]
fn a_noiseless_trajectory_follows_the_closed_form() {
    let (graph, model) = (graph("house"), model(0.0, 1.0));
    let initial = vec![5.0, 1.0, 0.0, -1.0, 2.0];
    let settings =
        Simulation { steps: 5000, initial: Some(initial.clone()), ..Simulation::default() };
    let path = Walk::new(&graph, model, 5000, Backend::cpu())
        .unwrap()
        .trajectory(&settings, 5, &())
        .unwrap();
    let modes = crate::Modes::of(&graph, Backend::cpu()).unwrap();
    assert_eq!(path.states.len(), 251);
    assert_all_near(&path.states[250].1, &modes.noiseless_state(&initial, model).unwrap(), 2e-4);
}

#[test]
fn unstable_steps_are_refused_with_the_number_needed() {
    let settings = Simulation { steps: 18, ..Simulation::default() };
    let error = simulate(&graph("karate"), model(0.3, 2.0), &settings, Backend::cpu(), &mut ());
    assert!(error.unwrap_err().to_string().contains("at least 19"));
}

#[test]
fn recomputed_segments_give_the_true_gradient() {
    let graph = graph("house").with_weights(vec![1.0, 0.5, 2.0, 0.3, 1.2, 0.8]).unwrap();
    let pattern = Pattern::new(&graph, Backend::cpu()).unwrap();
    for steps in [1, 7, 30] {
        let batch = segments::Batch {
            pattern: &pattern,
            scheme: Scheme::new(model(0.3, 0.4), steps),
            stream: Stream::new(1, Purpose::Training),
            shape: [5, 3],
            backend: Backend::cpu(),
        };
        let evaluate = |weights: &[f64]| {
            let weights = Backend::cpu().vector(weights).unwrap();
            let (loss, gradient) = batch.loss_and_gradient(&weights, &()).unwrap();
            (to_host(&loss).unwrap()[0], to_host(&gradient).unwrap())
        };
        let expected = differences(graph.weights(), |weights| evaluate(weights).0);
        assert_all_near(&evaluate(graph.weights()).1, &expected, 1e-7);
    }
}

/// This is the path that a GPU takes.
#[test]
fn libtorch_noise_depends_on_its_stream_alone() {
    let stream = Stream::new(1, Purpose::Training);
    let draw = |i| {
        to_host(
            &crate::base::noise::from_libtorch(stream.child(i), &[10_000], 2.0, Backend::cpu())
                .unwrap(),
        )
    };
    let [first, other, again] = [0, 1, 0].map(|index| draw(index).unwrap());
    assert!(first == again && first != other);
    assert_near(crate::base::vector::deviation(&first).unwrap(), 2.0, 4.0 * 2.0 / 20_000f64.sqrt());
}

#[test]
fn every_kind_of_weights_file_reads_back() {
    use crate::{Links, Protocol};
    let (house, links) = (graph("house"), Links::default());
    let in_pieces =
        Weights::in_pieces(&house, vec![vec![0.5; 6], (0..6).map(f64::from).collect()]).unwrap();
    let one_way =
        in_pieces.on_directions(&[[[true, false]; 3], [[true, true]; 3]].concat()).unwrap();
    let mut all = vec![in_pieces, one_way, uneven_weights(Protocol::MOMENTUM, &house, &links, 3)];
    all.extend(Protocol::EVERY.iter().map(|&protocol| uneven_weights(protocol, &house, &links, 1)));
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("weights.csv");
    for weights in all {
        weights.write_csv(&path).unwrap();
        let read = Weights::read_csv(&path).unwrap();
        assert_eq!(
            (read.protocol(), read.rows(), read.directions()),
            (weights.protocol(), weights.rows(), weights.directions())
        );
    }
    std::fs::write(&path, "source,target,colour\n1,2,3\n").unwrap();
    assert!(Weights::read_csv(&path).unwrap_err().is::<crate::BadInput>());
}
