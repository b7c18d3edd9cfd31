use super::*;
use crate::base::vector::{largest, scaled, zip_with};

fn in_rounds(graph: &Graph, budget: Budget, alpha: f64, rounds: usize) -> Problem {
    Problem::new(graph, budget, Model::in_rounds(alpha, rounds).unwrap()).unwrap()
}

#[test]
fn optima_match_independent_values() {
    for (source, values) in [
        ("path:4", [[0.5f64.sqrt(); 2], [4.567025; 2], [0.0098358; 2]]),
        ("star:5", [[0.75, 2.0 / 3.0], [7.923810, 7.142565], [0.0111997, 0.0108577]]),
        ("karate", [[0.953552, 0.924589], [73.915309, 62.865696], [0.2396964, 0.0958112]]),
    ] {
        for (objective, expected) in [Rate, Amse, Mse].into_iter().zip(values) {
            for (budget, expected) in [Budget::Mixing, Budget::Signed].into_iter().zip(expected) {
                let settings = Exact {
                    gap: if objective == Rate { 1e-5 } else { 1e-8 },
                    ..Exact::new(objective)
                };
                let optimum = proven(&in_rounds(&graph(source), budget, 0.02, 20), &settings);
                assert_near(optimum.value / expected, 1.0, 6e-6);
            }
        }
    }
}

#[test]
fn hard_shapes_and_settings_converge() {
    for source in
        ["path:2", "path:9", "star:7", "cycle:8", "grid:3,4", "complete:7", "petersen", "karate"]
    {
        for budget in [Budget::Mixing, Budget::Signed] {
            let solved = |objective, alpha, rounds| {
                let optimum = proven(
                    &in_rounds(&graph(source), budget.clone(), alpha, rounds),
                    &Exact::new(objective),
                );
                assert!(
                    budget == Budget::Signed
                        || optimum
                            .graph
                            .mixing_entries(optimum.graph.weights())
                            .iter()
                            .all(|&entry| entry >= 0.0)
                );
                optimum
            };
            solved(Amse, 0.0, 20);
            for (alpha, rounds) in [0.0, 1e-6, 0.3]
                .into_iter()
                .flat_map(|alpha| [1, 20, 500, 100_000].map(|k| (alpha, k)))
            {
                solved(Mse, alpha, rounds);
            }
            // Although the MSE underflows, the weights are those of the fastest mixing.
            let underflowing = solved(Mse, 0.0, 100_000);
            assert_eq!(underflowing.value, 0.0);
            assert_near(spectrum(&underflowing.graph).rate(), solved(Rate, 0.0, 1).value, 1e-3);
        }
    }
}

#[test]
fn an_interrupted_solve_continues_to_the_same_weights() {
    for (budget, objective, patience) in [(Budget::Mixing, Rate, 4), (Budget::Signed, Mse, 30)] {
        let (problem, settings) =
            (in_rounds(&graph("karate"), budget, 0.0, 20), Exact::new(objective));
        let resumed = Impatient::resumed(patience, |observer| {
            solve(&problem, &settings, Backend::cpu(), observer)
        });
        assert_eq!(resumed.graph, proven(&problem, &settings).graph);
    }
}

proptest! {
    #![proptest_config(seeded(20))]

    #[test]
    fn no_feasible_point_beats_the_bound_and_signs_never_hurt(
        graph in random_graph(10, 14),
        noise in prop::collection::vec(-1.0..1.0, 24),
        iterations in 0..12usize,
        alpha in prop::sample::select(vec![0.0, 0.1]),
        rounds in 1..30usize,
    ) {
        for objective in [Mse, Amse, Rate] {
            let [plain, signed] = [Budget::Mixing, Budget::Signed].map(|budget| {
                let problem = in_rounds(&graph, budget.clone(), alpha, rounds);
                let early = solve(&problem, &Exact { iterations, ..Exact::new(objective) }, Backend::cpu(), &mut ()).unwrap();
                let best = proven(&problem, &Exact::new(objective));
                for spread in [0.0, 0.001, 0.3] {
                    let mut moved = zip_with(best.graph.weights(), &noise, |w, x| w + spread * x);
                    if budget == Budget::Mixing {
                        moved.iter_mut().for_each(|weight| *weight = weight.max(0.0));
                        moved = scaled(&moved, largest(graph.node_sums(&moved)).max(1.0).recip());
                    }
                    let rival = judge(&graph.with_weights(moved).unwrap(), objective, problem.model());
                    assert!(rival >= early.bound.max(best.bound) * (1.0 - 1e-9));
                }
                best
            });
            prop_assert!(signed.bound <= plain.value * (1.0 + 1e-9));
        }
    }

    #[test]
    fn relabelling_changes_nothing(graph in random_graph(10, 12)) {
        let renamed = graph.edges().map(|(u, v, w)| ((99 - v).to_string(), (99 - u).to_string(), w));
        let mirrored = Graph::from_edges(renamed.collect::<Vec<_>>().into_iter().rev()).unwrap();
        for budget in [Budget::Mixing, Budget::Signed] {
            let [one, other] = [&graph, &mirrored].map(|g| proven(&in_rounds(g, budget.clone(), 0.02, 9), &Exact::new(Mse)).value);
            assert_near(one / other, 1.0, 1e-5);
        }
    }

    #[test]
    fn derivatives_match_finite_differences(graph in random_graph(8, 8)) {
        let weights = scaled(graph.weights(), 0.9 / largest(graph.degrees()));
        let mse = mse_merit(Model::in_rounds(0.3, 7).unwrap());
        for merit in [mse, Merit::SteadyDeviation, Merit::Norm { sharpness: 7.5, limit: None }] {
            assert_derivatives(&Dense::new(&graph, Backend::cpu()).unwrap(), merit, &weights);
        }
    }
}

#[test]
fn the_two_solvers_of_the_rate_respect_each_others_bounds() {
    for source in ["karate", "grid:4,5", "star:7"] {
        for budget in [Budget::Mixing, Budget::Signed] {
            let problem = in_rounds(&graph(source), budget, 0.0, 5);
            let tight = proven(&problem, &Exact { gap: 1e-6, ..Exact::new(Rate) });
            let dense = Dense::new(problem.graph(), Backend::cpu()).unwrap();
            let merit = Merit::of(Rate, &problem).unwrap();
            let smooth = solver::run(
                &problem,
                &problem.free_graph(),
                merit,
                &dense,
                &Exact::new(Rate),
                None,
                &mut (),
            )
            .unwrap();
            assert!(smooth.bound <= tight.value && tight.bound <= smooth.value);
            assert!(tight.gaps.len() < 25 && smooth.termination == Termination::Converged);
        }
    }
}
