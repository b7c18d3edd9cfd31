use super::*;
use crate::Backend;
use crate::base::backend::to_host;
use crate::base::vector::{mean, standard_error};
use crate::testing::*;

#[test]
fn closed_forms_match_independent_values() {
    for (source, alpha, time, mse, inverse_sum, connectivity) in [
        ("cycle:10", 0.2, 10.0, 0.56591192, 8.25, 0.38196601),
        ("petersen", 0.3, 4.0, 0.50850055, 3.3, 2.0),
        ("karate", 0.3, 2.0, 0.98834391, 13.83141721, 0.46852523),
        ("house", 0.3, 2.0, 0.25755336, 1.63636364, 1.38196601),
    ] {
        let spectrum = spectrum(&graph(source));
        assert_near(spectrum.mse(model(alpha, time)), mse, 1e-8);
        assert_near(spectrum.inverse_eigenvalue_sum().unwrap(), inverse_sum, 1e-8);
        assert_near(spectrum.algebraic_connectivity(), connectivity, 1e-8);
        assert_near(
            spectrum.amse(model(alpha, 99.0)).unwrap(),
            spectrum.mse(model(alpha, 99.0)),
            1e-12,
        );
    }
}

#[test]
fn formulas_stay_accurate_near_zero() {
    assert_near(spectrum(&graph("karate")).mse(model(0.3, 0.0)), 33.0, 0.0);
    assert_near(model(1.0, 1.0).variance(0.0), 1.0, 0.0);
    assert_near(model(1.0, 1.0).variance(1e-12), 1.0 - 1e-12, 1e-16);
    assert_near(model(1.0, 1e-12).variance(3.0) * 1e12, 1.0 - 3e-12, 1e-15);
    for edge in [0.5f64, -0.5] {
        assert_all_near(&decay_moments(edge * (1.0 - 1e-16)), &decay_moments(edge), 1e-14);
    }
}

#[test]
fn mean_and_covariance_match_the_matrix_exponential() {
    let (graph, model) = (graph("house"), model(0.3, 0.7));
    let modes = Modes::of(&graph, Backend::cpu()).unwrap();
    let laplacian = graph.laplacian(graph.weights(), 0.0, Backend::cpu()).unwrap();
    let initial = [1.0, -2.0, 0.5, 4.0, 3.0];
    let state = (&laplacian * -0.7).matrix_exp().mv(&tch::Tensor::from_slice(&initial));
    assert_all_near(
        &modes.noiseless_state(&initial, model).unwrap(),
        &to_host(&state).unwrap(),
        1e-12,
    );

    // Σ solves LΣ + ΣL = α²(I − e^{−2Lt}), and 1ᵀΣ1 = nα²t.
    let entries = modes.covariance(model).unwrap().concat();
    let covariance = Backend::cpu().matrix(&entries, 5).unwrap();
    let source =
        (tch::Tensor::eye(5, Backend::cpu().options()) - (&laplacian * -1.4).matrix_exp()) * 0.09;
    let sum = laplacian.mm(&covariance) + covariance.mm(&laplacian);
    assert_all_near(&to_host(&sum).unwrap(), &to_host(&source).unwrap(), 1e-12);
    assert_near(entries.iter().sum(), 5.0 * model.drift(), 1e-13);
    assert_near(modes.node_errors(model).unwrap().iter().sum(), modes.spectrum().mse(model), 1e-13);
}

#[test]
fn the_best_time_is_a_minimum() {
    let spectrum = spectrum(&graph("karate"));
    let best = spectrum.best_time(0.3).unwrap();
    for other in [0.0, 0.999 * best, 1.001 * best, 100.0] {
        assert!(spectrum.mse(model(0.3, best)) < spectrum.mse(model(0.3, other)));
    }
    assert_eq!(spectrum.best_time(0.0), None);
    assert_eq!(spectrum.best_time(10.0), Some(0.0));
}

#[test]
fn cut_and_indefinite_laplacians_are_told_apart() {
    let cut = spectrum(&graph("path:4").with_weights(vec![1.0, 0.0, 1.0]).unwrap());
    assert!(cut.is_positive_semidefinite() && cut.inverse_eigenvalue_sum().is_none());
    assert!(cut.mse(model(0.3, 2.0)).is_finite());
    let indefinite = spectrum(&graph("path:4").with_weights(vec![1.0, -0.1, 1.0]).unwrap());
    assert!(!indefinite.is_positive_semidefinite());
}

#[test]
fn the_matrix_free_estimate_agrees_with_the_formula() {
    let (graph, model) = (graph("watts-strogatz:300,4,0.1"), model(0.3, 2.0));
    let exact = Analysis::Exact(spectrum(&graph));
    let estimate = Analysis::estimate(&graph, 2.0, 1, Backend::cpu()).unwrap();
    let samples = estimate.mse_samples(model);
    let error = 4.0 * standard_error(&samples).unwrap();
    assert_near(mean(&samples), exact.mse(model), error);
    assert!((mean(&samples) - exact.mse(model.at(1.0))).abs() > error);

    // For a given start without noise nothing is sampled, so the two agree to rounding.
    let initial: Vec<f64> = (0..300).map(|node| f64::from(node).sin()).collect();
    let [exact, estimate] = [&exact, &estimate].map(|analysis| {
        analysis.mse_from(&graph, &initial, 2.0, Backend::cpu()).unwrap()(
            Model::new(0.0, 2.0).unwrap(),
        )
    });
    assert_near(estimate, exact, 1e-10);
}

#[test]
fn the_largest_eigenvalue_is_found_and_bounded() {
    for source in ["path:2", "petersen", "karate", "complete:9", "ba:400,3"] {
        let graph = graph(source);
        let exact = spectrum(&graph).largest_eigenvalue();
        assert_near(largest_eigenvalue(&graph).unwrap(), exact, 1e-9);
        assert!((exact - 1e-12..=2.0 * exact).contains(&graph.eigenvalue_bound(graph.weights())));
    }
}

#[test]
fn sparse_factors_give_the_figures_of_the_spectrum() {
    let mesh = graph("geometric:400,0.1");
    let mixing = mesh.with_weights(mesh.metropolis_weights()).unwrap();
    let in_rounds = Model::in_rounds(0.02, 20).unwrap();
    for (network, model) in [
        (&mesh, model(0.3, 2.0)),
        (&mesh, model(0.01, 1e-3)),
        (&mesh, model(0.3, 50.0)),
        (&mixing, in_rounds),
    ] {
        let scope = Scope {
            model,
            way: crate::network::route::Way::Sparse,
            is_thorough: true,
            needs_eigenvalues: false,
            most_seconds: f64::INFINITY,
            seed: 1,
            backend: Backend::cpu(),
        };
        let [factored, exact] =
            [Analysis::of(network, scope).unwrap(), Analysis::Exact(spectrum(network))];
        let Analysis::Factored(inner) = &factored else { panic!("{model:?} was not factored") };
        let by_node = Modes::of(network, Backend::cpu()).unwrap().node_errors(model).unwrap();
        assert_all_near(&inner.node_errors, &by_node, 1e-8);
        let compare = |figure: &dyn Fn(&Analysis) -> f64, tolerance| {
            assert_near(figure(&factored) / figure(&exact), 1.0, tolerance)
        };
        compare(&|analysis| analysis.mse(model), 1e-8);
        compare(&|analysis| analysis.amse(model).unwrap(), 1e-10);
        compare(&|analysis| analysis.best_time(model).unwrap(), 1e-4);
        [0, 1]
            .into_iter()
            .for_each(|end| compare(&|analysis| analysis.extremes().unwrap()[end], 1e-8));
        for share in [0.0, 0.05, 0.5, 2.0] {
            compare(&|analysis| analysis.mse(model.at(share * model.time())), 1e-5);
        }
    }
}
