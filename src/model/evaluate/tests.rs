//! Each formula against independent values, and against paths that are simulated link by link.

use proptest::prelude::*;
use tch::Tensor;

use super::*;
use crate::base::backend::to_host;
use crate::base::random::{Purpose, Stream};
use crate::network::route::Way;
use crate::testing::messages::Estimate;
use crate::testing::*;
use crate::{Backend, Covariance, EulerMaruyama, Graph, Model, Simulation, Variant, Weights};

fn cpu() -> Backend {
    Backend::cpu()
}

fn mse(variant: &Variant, weights: &Weights, model: Model) -> MseSample {
    variant.mse(weights, model, cpu(), &mut ()).unwrap()
}

fn first_four(high: f64, low: f64) -> Vec<f64> {
    (0..34).map(|node| if node < 4 { high } else { low }).collect()
}

#[test]
fn unit_weights_have_the_values_of_an_independent_program() {
    let paper = Variant::default;
    for (alpha, variant, expected) in [
        (0.3, paper(), 0.988344),
        (0.0, Variant { link_noise: 0.14, ..paper() }, 0.795432),
        (0.0, Variant { node_noise: Some(first_four(0.8, 0.1)), ..paper() }, 0.621884),
        (
            0.3,
            Variant {
                initial_covariance: Some(Covariance::Variances(first_four(100.0, 1.0))),
                ..paper()
            },
            1.44440,
        ),
        (0.3, Variant { delay: 0.1, ..paper() }, 12.1138),
    ] {
        let found = mse(&variant, &graph("karate").into(), model(alpha, 2.0));
        assert_near(found.mse / expected, 1.0, 5e-5);
        assert_eq!(found.standard_error, 0.0);
    }
    let one_way = Variant { directions: Some(vec![[true, false]; 6]), ..paper() };
    assert_near(mse(&one_way, &graph("cycle:6").into(), model(0.3, 2.0)).mse, 0.694, 5e-4);
}

/// Uneven weights on the house, with one or two numbers for each edge.
fn uneven(sides: usize, pieces: usize) -> Weights {
    let weight = |piece: usize, place: usize| 0.3 + 0.45 * ((3 * place + 2 * piece) % 5) as f64;
    let row = |piece| (0..6 * sides).map(|place| weight(piece, place)).collect();
    Weights::in_pieces(&graph("house"), (0..pieces).map(row).collect()).unwrap()
}

/// The rows of F for a singular C = FFᵀ.
const FACTOR: [[f64; 2]; 5] = [[2.0, 0.0], [1.0, 1.0], [0.0, -3.0], [0.5, 0.0], [-1.0, 2.0]];

fn everything(delay: f64) -> Variant {
    let entries = FACTOR.iter().flat_map(|a| FACTOR.iter().map(move |b| a[0] * b[0] + a[1] * b[1]));
    Variant {
        link_noise: 0.3,
        node_noise: Some(vec![0.1, 0.6, 0.0, 0.3, 0.2]),
        initial_covariance: Some(Covariance::Matrix(entries.collect())),
        delay,
        ..Variant::default()
    }
}

const TIME: f64 = 0.6;

/// The equation of [`everything`] as it is written, with a noise of its own for each link.
fn own_paths(weights: &Weights, delay: f64) -> Estimate {
    const STEPS: usize = 600;
    let (step, variant) = (TIME / STEPS as f64, everything(delay));
    let (alphas, lag) = (variant.node_noise.unwrap(), (delay / step).round() as usize);
    let of_path = |path: usize| {
        let mut noise =
            Stream::new(9, Purpose::Simulation).child(path).normals(2 + 17 * STEPS).into_iter();
        let mut normal = || noise.next().unwrap();
        let z = [normal(), normal()];
        let mut states = vec![FACTOR.map(|row| row[0] * z[0] + row[1] * z[1])];
        for k in 0..STEPS {
            let (old, mut next) = (states[k.saturating_sub(lag)], states[k]);
            for (edge, (u, v, _)) in weights.graph().edges().enumerate() {
                let [forth, back] = weights.of_edge(edge, k * weights.pieces() / STEPS);
                for (i, j, weight) in [(v, u, forth), (u, v, back)] {
                    next[i] += weight
                        * ((old[j] - old[i]) * step + variant.link_noise * step.sqrt() * normal());
                }
            }
            (0..5).for_each(|i| next[i] += alphas[i] * step.sqrt() * normal());
            states.push(next);
        }
        let average = states[0].iter().sum::<f64>() / 5.0;
        states[STEPS].iter().map(|value| (value - average).powi(2)).sum()
    };
    Estimate::of(&Vec::from_iter((0..12_000).map(of_path)))
}

#[test]
fn every_method_agrees_with_paths_of_the_equation_and_rejects_the_neighbouring_models() {
    let at_target = model(0.0, TIME);
    for (sides, pieces, delay) in [(1, 1, 0.0), (1, 1, 0.15), (2, 3, 0.0), (2, 3, 0.15)] {
        let (weights, variant) = (uneven(sides, pieces), everything(delay));
        let own = own_paths(&weights, delay);
        let distance = |variant: &Variant, weights: &Weights| {
            let found = mse(variant, weights, at_target);
            own.distance(Estimate(found.mse, found.standard_error))
        };
        assert!(distance(&variant, &weights) < 4.0, "{sides} {pieces} {delay}");
        let is_sampled = mse(&variant, &weights, at_target).standard_error > 0.0;
        assert_eq!(is_sampled, sides == 2 && delay > 0.0);

        for neighbour in [
            Variant { link_noise: 0.0, ..variant.clone() },
            Variant { node_noise: None, ..variant.clone() },
            Variant { initial_covariance: None, ..variant.clone() },
            Variant { delay: 0.25, ..variant.clone() },
        ] {
            assert!(distance(&neighbour, &weights) > 4.0, "{sides} {pieces} {delay} {neighbour:?}");
        }
        if sides == 2 {
            assert!(distance(&variant, &weights.graph().clone().into()) > 4.0, "{delay}");
        }
    }
}

#[test]
fn the_recursion_by_modes_has_the_value_and_gradient_of_that_on_matrices() {
    // Petersen's eigenvalues repeat.
    let repeating = (graph("petersen"), Variant { link_noise: 0.3, ..Variant::default() });
    for (network, variant) in [(uneven(1, 1).graph().clone(), everything(0.0)), repeating] {
        for (delay, steps) in [(0.0, 1), (0.0, 77), (1e-5, 40), (0.137, 50), (2.0, 9), (0.1, 1)] {
            let variant = Variant { delay, ..variant.clone() };
            let recursion =
                EulerMaruyama::new(&network, model(0.2, TIME), &variant, steps, cpu()).unwrap();
            let [on_matrices, by_modes] =
                [EulerMaruyama::expected_error, EulerMaruyama::expected_error_of_weights].map(
                    |error| {
                        let weights = Tensor::from_slice(network.weights()).set_requires_grad(true);
                        let error =
                            error(&recursion, &network.laplacian_of(&weights).unwrap()).unwrap();
                        error.backward();
                        [to_host(&error).unwrap(), to_host(&weights.grad()).unwrap()].concat()
                    },
                );
            assert_all_near(&by_modes, &on_matrices, 1e-8);
        }
    }
}

#[test]
fn the_recursions_moments_and_paths_tend_to_the_exact_error() {
    let at_target = model(0.0, TIME);
    for (sides, pieces, delay) in
        [(1, 1, 0.0), (1, 1, 0.137), (1, 1, 1e-5), (1, 1, 2.0), (2, 3, 0.0), (2, 3, 0.137)]
    {
        let (weights, variant) = (uneven(sides, pieces), Variant { pieces, ..everything(delay) });
        let system = System::new(weights.graph(), at_target, &variant).unwrap();
        let exact = value_and_gradient(&system, weights.in_time(), Way::Dense, cpu()).unwrap().0;
        let laplacian = weights.graph().laplacian_of(&weights.to_tensor(cpu()).unwrap()).unwrap();
        let recursion =
            |steps| EulerMaruyama::new(weights.graph(), at_target, &variant, steps, cpu()).unwrap();
        let expected =
            |steps| recursion(steps).expected_error(&laplacian).unwrap().double_value(&[]);
        assert_near(expected(3000) / exact, 1.0, 1e-3);

        // Both arrangements of the paths have exactly that expectation, however few the steps are.
        for steps in [12, 100] {
            let initial = recursion(steps).initial_states(20_000, 1).unwrap();
            let last = recursion(steps).final_states(&laplacian, &initial, 1).unwrap();
            let errors =
                (last - initial.mean_dim(0, true, None)).square().sum_dim_intlist(0, false, None);
            let settings = Simulation { steps, samples: 20_000, ..Simulation::default() };
            let linkwise = variant
                .simulate(&weights, at_target, &settings, cpu(), &mut ())
                .unwrap()
                .pop()
                .unwrap();
            for sampled in [
                Estimate::of(&to_host(&errors).unwrap()),
                Estimate(linkwise.mse, linkwise.standard_error),
            ] {
                assert!(
                    sampled.distance(Estimate(expected(steps), 0.0)) < 4.0,
                    "{sides} {pieces} {delay} {steps}"
                );
            }
        }
    }
}

#[test]
fn gradients_match_central_differences() {
    for (sides, pieces, delay) in
        [(1, 1, 0.0), (1, 1, 0.15), (2, 1, 0.0), (1, 2, 0.0), (2, 2, 0.15)]
    {
        let weights = uneven(sides, pieces);
        let system = System::new(weights.graph(), model(0.0, TIME), &everything(delay)).unwrap();
        let at = |flat: &[f64]| {
            let weights = Weights::in_pieces(
                weights.graph(),
                flat.chunks(6 * sides).map(<[f64]>::to_vec).collect(),
            );
            value_and_gradient(&system, weights.unwrap().in_time(), Way::Dense, cpu()).unwrap()
        };
        let point = weights.rows().concat();
        assert_all_near(&at(&point).1, &differences(&point, |flat| at(flat).0), 1e-6);
    }
    // Petersen's eigenvalues repeat, and by its symmetry all edges have the same slope.
    let petersen = graph("petersen");
    let system = System::papers(&petersen, model(0.3, 1.0)).unwrap();
    let gradient =
        value_and_gradient(&system, Weights::from(petersen.clone()).in_time(), Way::Dense, cpu())
            .unwrap()
            .1;
    let by_spectrum = |weights: &[f64]| {
        spectrum(&petersen.with_weights(weights.to_vec()).unwrap()).mse(system.model)
    };
    assert_all_near(&gradient, &differences(petersen.weights(), by_spectrum), 1e-6);
}

#[test]
fn sparse_factors_give_the_dense_value_and_gradient_even_with_links_switched_off() {
    let grid = graph("grid:6,7");
    let row = (0..grid.edge_count()).map(|edge| (edge % 4) as f64 * 0.7);
    let weights = Weights::from(grid.with_weights(row.collect()).unwrap());
    let system = System::papers(&grid, model(0.3, 2.0)).unwrap();
    let [dense, sparse] = [Way::Dense, Way::Sparse]
        .map(|way| value_and_gradient(&system, weights.in_time(), way, cpu()).unwrap());
    assert_near(sparse.0, dense.0, 1e-9);
    assert_all_near(&sparse.1, &dense.1, 1e-7);
}

#[test]
fn the_two_formulas_give_the_same_second_moment_whose_trace_is_the_mse() {
    let weights = uneven(1, 1);
    for delay in [0.0, 0.15] {
        let system = System::new(weights.graph(), model(0.0, TIME), &everything(delay)).unwrap();
        let modes = ByModes::new(&system, weights.graph(), cpu()).unwrap();
        let moment: Tensor = modes.second_moment(0.9).unwrap();
        assert_near(moment.trace().double_value(&[]), modes.mse(&[0.9])[0], 1e-6);
        if delay == 0.0 {
            let other =
                by_exponentials::second_moment(&system, weights.in_time(), 0.9, cpu()).unwrap();
            assert_all_near(&to_host(&moment).unwrap(), &to_host(&other).unwrap(), 1e-11);
        }
    }
}

#[test]
fn the_error_grows_exactly_from_the_largest_stable_delay_on() {
    let ring = graph("cycle:6");
    let one_way = Weights::from(ring.clone()).on_directions(&[[true, false]; 6]).unwrap();
    // λₙ = 4 for the ring. One way round, 1 − e^{iπ/3} has the size 1 and the angle π/3.
    for (weights, limit) in
        [(Weights::from(ring), std::f64::consts::PI / 8.0), (one_way, std::f64::consts::PI / 6.0)]
    {
        let system = |delay| {
            System::new(weights.graph(), model(0.0, 60.0), &Variant { delay, ..Variant::default() })
                .unwrap()
        };
        let scope = Scope::usual(weights.graph(), model(0.0, 60.0), cpu()).unwrap();
        let found = InTime::new(&system(0.1), weights.in_time(), scope)
            .unwrap()
            .largest_stable_delay()
            .unwrap();
        assert_near(found.unwrap(), limit, 1e-9);
        let error = |share: f64| {
            value_and_gradient(&system(share * limit), weights.in_time(), Way::Dense, cpu())
                .unwrap()
                .0
        };
        assert!(error(0.9) < 0.1 && error(1.1) > 10.0);
    }
}

#[test]
fn bad_variants_are_refused_with_their_cause() {
    let path: Graph = graph("path:3");
    let with_matrix = |entries: [f64; 9]| Variant {
        initial_covariance: Some(Covariance::Matrix(entries.into())),
        ..Variant::default()
    };
    for (variant, words) in [
        (with_matrix([1.0, 0.5, 0.0, 0.2, 1.0, 0.0, 0.0, 0.0, 1.0]), "not symmetric"),
        (with_matrix([1.0, 2.0, 0.0, 2.0, 1.0, 0.0, 0.0, 0.0, 1.0]), "eigenvalue -1.00"),
        (
            Variant { directions: Some(vec![[true, false], [false, true]]), ..Variant::default() },
            "cannot agree",
        ),
        (
            Variant { node_noise: Some(vec![0.1, -0.1, 0.1]), ..Variant::default() },
            "the noise of `2`",
        ),
        (Variant { delay: f64::NAN, ..Variant::default() }, "the delay"),
    ] {
        let error = variant.mse(&path.clone().into(), model(0.3, 1.0), cpu(), &mut ()).unwrap_err();
        assert!(error.is::<crate::BadInput>() && error.to_string().contains(words), "{error}");
    }
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn a_vanishing_delay_and_equal_pieces_give_the_papers_formula(network in random_graph(8, 6), time in 0.1..5.0) {
        let (at_target, weights) = (model(0.3, time), Weights::from(network.clone()));
        let expected = spectrum(&network).mse(at_target);
        assert_near(mse(&Variant { delay: 1e-9, ..Variant::default() }, &weights, at_target).mse / expected, 1.0, 1e-6);
        let pieces = Weights::in_pieces(&network, vec![network.weights().repeat(2); 3]).unwrap();
        let system = System::papers(&network, at_target).unwrap();
        assert_near(by_exponentials::mse(&system, pieces.in_time(), &[time], cpu(), &()).unwrap()[0] / expected, 1.0, 1e-10);
    }
}
