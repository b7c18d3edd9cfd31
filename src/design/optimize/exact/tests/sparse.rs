use super::*;
use crate::base::vector::largest;
use crate::design::optimize::exact::sparse::Sparse;

fn by(algebra: Algebra, objective: Objective) -> Exact {
    Exact { algebra, ..Exact::new(objective) }
}

/// Weights from 1e-3 to 1e3.
fn spread(source: &str) -> Graph {
    let plain = graph(source);
    plain
        .with_weights(
            (0..plain.edge_count()).map(|edge| 10f64.powi((edge * 5 % 7) as i32 - 3)).collect(),
        )
        .unwrap()
}

/// F and ∇F must lie within the accuracy that the sparse evaluator states, plus the dense one's rounding.
#[track_caller]
fn assert_within_accuracy(graph: &Graph, merit: Merit) {
    let (sparse, dense) = (
        Sparse::new(graph, merit, Backend::cpu()).unwrap(),
        Dense::new(graph, Backend::cpu()).unwrap(),
    );
    let [ours, theirs] = [&sparse as &dyn Evaluator, &dense]
        .map(|evaluator| evaluator.factor(merit, graph.weights()).unwrap().unwrap());
    let [sum, true_sum] = [&ours, &theirs].map(|point| merit.value(point.spectral()).exp());
    let rounding = 1e-13 * largest(graph.degrees()) / spectrum(graph).algebraic_connectivity();
    assert_near(sum, true_sum, (ours.accuracy().value + rounding) * sum);
    if true_sum > 0.0 {
        let [slopes, true_slopes] =
            [&ours, &theirs].map(|point| point.derivatives(merit).unwrap().gradient);
        let slack = rounding * largest(true_slopes.iter().map(|slope| slope.abs())) * true_sum;
        for (slope, true_slope) in slopes.iter().zip(true_slopes) {
            assert_near(slope * sum, true_slope * true_sum, ours.accuracy().slope * sum + slack);
        }
    }
}

#[test]
fn the_stated_accuracy_holds_and_the_bound_stays_below_the_dense_optimum() {
    for network in [graph("karate"), spread("geometric:60,0.25")] {
        assert_within_accuracy(&network, Merit::InverseSum(1.0));
        for (alpha, time) in [0.0, 0.3]
            .into_iter()
            .flat_map(|alpha| [1e-3, 0.1, 2.0, 30.0, 1e3].map(|time| (alpha, time)))
        {
            assert_within_accuracy(&network, mse_merit(model(alpha, time)));
            for kind in ['a', 'b'] {
                let problem = problem(&network, kind, model(alpha, time));
                let [sparse, dense] = [Algebra::Sparse, Algebra::Dense].map(|algebra| {
                    solve(&problem, &by(algebra, Mse), Backend::cpu(), &mut ()).unwrap()
                });
                assert!(sparse.bound <= dense.value * (1.0 + 1e-9), "{alpha} {time} {kind}");
                let value = judge(&sparse.graph, Mse, problem.model());
                assert!(
                    value * (1.0 - sparse.gap) <= dense.value * (1.0 + 1e-9),
                    "{alpha} {time} {kind}"
                );
                assert!(
                    sparse.termination == Termination::Converged
                        || time > 2.0
                        || (alpha == 0.0 && time > 1e-3),
                    "{alpha} {time} {kind}"
                );
            }
        }
    }
}

#[test]
fn sparse_factors_prove_the_dense_optima() {
    let network = graph("geometric:120,0.22");
    let in_rounds = |count| {
        Problem::new(&network, Budget::Mixing, Model::in_rounds(0.02, count).unwrap()).unwrap()
    };
    let timed = |kind| problem(&network, kind, model(0.3, 2.0));
    for (problem, objective) in [
        (timed('a'), Amse),
        (timed('b'), Amse),
        (in_rounds(1), Mse),
        (in_rounds(20), Mse),
        (in_rounds(500), Mse),
    ] {
        let [sparse, dense] = [Algebra::Sparse, Algebra::Dense]
            .map(|algebra| proven(&problem, &by(algebra, objective)));
        assert!(
            sparse.algebra == Algebra::Sparse
                && sparse.bound <= dense.value
                && dense.bound <= sparse.value
        );
    }
}

#[test]
fn where_the_fit_cannot_reach_the_gap_eigenvalues_take_over() {
    let network = graph("watts-strogatz:260,4,0.05");
    let used = |time| {
        proven(&problem(&network, 'b', model(0.0, time)), &Exact { gap: 1e-3, ..Exact::new(Mse) })
            .algebra
    };
    assert_eq!([used(2.0), used(1e3)], [Algebra::Sparse, Algebra::Dense]);
}

#[test]
fn an_interrupted_sparse_solve_continues_to_the_same_weights() {
    let (problem, settings) =
        (problem(&graph("karate"), 'b', model(0.3, 2.0)), by(Algebra::Sparse, Mse));
    let resumed =
        Impatient::resumed(20, |observer| solve(&problem, &settings, Backend::cpu(), observer));
    assert_eq!(resumed.graph, proven(&problem, &settings).graph);
}

#[test]
fn fronts_wider_than_a_block_are_right() {
    assert_within_accuracy(&spread("erdos-renyi:90,0.3"), mse_merit(model(0.3, 0.01)));
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn curvature_from_differences_matches_the_dense_formula(graph in random_graph(12, 14)) {
        for merit in [mse_merit(model(0.3, 0.7)), Merit::InverseSum(1.0)] {
            assert_within_accuracy(&graph, merit);
            let (sparse, dense) = (Sparse::new(&graph, merit, Backend::cpu()).unwrap(), Dense::new(&graph, Backend::cpu()).unwrap());
            let [ours, theirs] = [&sparse as &dyn Evaluator, &dense].map(|evaluator| {
                let point = evaluator.factor(merit, graph.weights()).unwrap().unwrap();
                point.derivatives(merit).unwrap().hessian_times(&graph.metropolis_weights()).unwrap()
            });
            assert_all_near(&ours, &theirs, 1e-3);
        }
    }
}

#[test]
fn large_fronts_are_accurate_and_the_same_for_any_number_of_threads() {
    let network = graph("ba:700,4");
    assert!(network.ordering().unwrap().widest > 150.0 && network.fronts().unwrap().runs.len() > 2);
    for merit in [mse_merit(model(0.3, 2.0)), Merit::InverseSum(1.0)] {
        assert_within_accuracy(&network, merit);
        let gradients = [1, 2, 5].map(|threads| {
            let backend = Backend::cpu().with_threads(threads.try_into().unwrap());
            let sparse = Sparse::new(&network, merit, backend).unwrap();
            sparse
                .factor(merit, network.weights())
                .unwrap()
                .unwrap()
                .derivatives(merit)
                .unwrap()
                .gradient
        });
        assert!(gradients[0] == gradients[1] && gradients[0] == gradients[2]);
    }
}

#[test]
fn a_retry_that_does_worse_keeps_the_earlier_weights_and_bound() {
    let problem = problem(&graph("karate"), 'b', model(0.3, 2.0));
    let after = |iterations| {
        let settings = Exact { iterations, ..Exact::new(Objective::Mse) };
        solve(&problem, &settings, Backend::cpu(), &mut ()).unwrap()
    };
    let (earlier, retry) = (after(5), after(1));
    let joined = retry.joined(earlier.clone(), &Exact::new(Objective::Mse));
    assert_eq!((joined.graph, joined.bound), (earlier.graph, earlier.bound));
    assert_near(joined.gap, earlier.gap, 1e-12);
}
