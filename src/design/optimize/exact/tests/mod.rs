mod rounds;
mod sparse;
mod variants;

use proptest::prelude::*;

use super::Objective::{Amse, Connectivity, Mse, Rate};
use super::dense::Dense;
use super::evaluator::Evaluator;
use super::merit::Merit;
use super::*;
use crate::design::problem::rounding::projected;
use crate::testing::*;
use crate::{Budget, Model};

const OBJECTIVES: [Objective; 3] = [Mse, Amse, Connectivity];

/// The objective, from the closed forms rather than from the solver.
fn judge(graph: &Graph, objective: Objective, model: Model) -> f64 {
    let spectrum = spectrum(graph);
    match objective {
        Mse => spectrum.mse(model),
        Amse if model.rounds().is_some() => spectrum.steady_deviation().unwrap_or(f64::INFINITY),
        Rate => spectrum.rate(),
        Amse => spectrum.inverse_eigenvalue_sum().unwrap_or(f64::INFINITY),
        Connectivity => spectrum.algebraic_connectivity(),
        other => panic!("{other:?} is judged in `variants`"),
    }
}

fn mse_merit(model: Model) -> Merit {
    Merit::Mse(crate::model::theory::ModeSum { model, is_averaged: false, has_free_average: true })
}

/// Solves, and checks all that an answer promises.
#[track_caller]
fn proven(problem: &Problem, settings: &Exact) -> Optimum {
    let optimum = solve(problem, settings, Backend::cpu(), &mut ()).unwrap();
    assert_eq!(
        optimum.termination,
        Termination::Converged,
        "{settings:?} {problem:?} {:?}",
        optimum.gaps
    );
    assert!(problem.budget().is_met(problem.graph(), optimum.graph.weights()));
    let value = judge(&optimum.graph, settings.objective, problem.model());
    assert_near(optimum.value, value, 1e-7 * value + 1e-300);
    let scale = if settings.objective == Rate { 1.0 - value } else { value };
    assert_near(optimum.bound, value, 1.01 * settings.gap * scale + 1e-300);
    optimum
}

#[track_caller]
fn assert_derivatives(evaluator: &dyn Evaluator, merit: Merit, weights: &[f64]) {
    let factors = |weights: &[f64]| evaluator.factor(merit, weights).unwrap().unwrap();
    let point = factors(weights);
    let mut here = point.derivatives(merit).unwrap();
    here.convexity = 1.0;
    let near = |actual: &[f64], expected: Vec<f64>| {
        actual.iter().zip(expected).for_each(|(&a, e)| assert_near(a, e, 1e-5 * (1.0 + e.abs())))
    };
    near(&here.gradient, differences(weights, |weights| merit.value(factors(weights).spectral())));
    let slope = |at: &[f64]| {
        crate::base::vector::dot(&factors(at).derivatives(merit).unwrap().gradient, weights)
    };
    near(&here.hessian_times(weights).unwrap(), differences(weights, slope));
}

fn tight(objective: Objective) -> Exact {
    Exact {
        gap: if matches!(objective, Connectivity | Rate) { 1e-6 } else { 1e-10 },
        ..Exact::new(objective)
    }
}

#[test]
fn optima_match_independent_values() {
    for (source, kind, time, objective, expected, tolerance) in [
        ("petersen", 'a', 4.0, Mse, 0.50850055, 1e-8),
        ("karate", 'a', 2.0, Mse, 0.89858604, 1e-8),
        ("karate", 'b', 2.0, Mse, 0.796032, 2e-6),
        ("house", 'b', 2.0, Mse, 0.25396823, 1e-8),
        ("karate", 'a', 2.0, Amse, 13.264296, 1e-6),
        ("karate", 'b', 2.0, Amse, 11.991672, 1e-6),
        ("house", 'a', 2.0, Amse, 1.615984, 1e-6),
        ("house", 'b', 2.0, Amse, 1.597975, 1e-6),
        ("karate", 'a', 2.0, Connectivity, 0.658186, 3e-6),
        ("karate", 'b', 2.0, Connectivity, 0.925832, 3e-6),
        ("house", 'a', 2.0, Connectivity, 1.686901, 3e-6),
        ("house", 'b', 2.0, Connectivity, 1.717810, 3e-6),
    ] {
        let optimum = proven(&problem(&graph(source), kind, model(0.3, time)), &tight(objective));
        assert_near(optimum.value, expected, tolerance);
    }
}

#[test]
fn optimal_weights_match_independent_values() {
    let house = |sum| {
        let problem = Problem::new(&graph("house"), Budget::DegreeSum(sum), model(0.3, 2.0));
        proven(&problem.unwrap(), &tight(Mse))
    };
    let weights = [1.02043, 1.21651, 1.21651, 0.51173, 1.01741, 1.01741];
    assert_all_near(house(12.0).graph.weights(), &weights, 1e-5);
    assert_near(house(24.0).value, 0.21595871, 1e-8);
    let karate = proven(&problem(&graph("karate"), 'a', model(0.3, 2.0)), &tight(Mse));
    for (optimum, inverse_sum) in
        [(house(12.0), 1.59988), (house(24.0), 0.79899), (karate, 13.30577)]
    {
        assert_near(spectrum(&optimum.graph).inverse_eigenvalue_sum().unwrap(), inverse_sum, 1e-5);
    }
}

#[test]
fn hard_shapes_and_settings_converge() {
    let sources =
        ["path:2", "path:9", "star:7", "cycle:8", "grid:3,4", "complete:7", "petersen", "karate"];
    for (source, kind) in sources.into_iter().flat_map(|source| [(source, 'a'), (source, 'b')]) {
        let plain = graph(source);
        let exponents = (0..plain.edge_count()).map(|edge| (edge * 5 % 7) as i32 - 3);
        let spread = plain.with_weights(exponents.map(|e| 10f64.powi(e)).collect()).unwrap();
        for graph in [plain, spread] {
            for objective in OBJECTIVES {
                proven(&problem(&graph, kind, model(0.3, 2.0)), &Exact::new(objective));
            }
            for (alpha, time) in
                [(0.3, 1e-3), (0.3, 1e3), (0.0, 1e-3), (0.0, 2.0), (0.0, 1e3), (1e-6, 50.0)]
            {
                // Here ln MSE can be −2e5, and rounding decides whether a gap of 1e-5 is reached.
                let gap = if (alpha, time) == (0.0, 1e3) { 1e-4 } else { 1e-5 };
                proven(
                    &problem(&graph, kind, model(alpha, time)),
                    &Exact { gap, ..Exact::new(Mse) },
                );
            }
        }
    }
}

#[test]
fn forced_and_idle_edges_get_exact_zeros() {
    let forced = |source, degrees: &[f64]| {
        Problem::new(&graph(source), Budget::Degrees(degrees.to_vec()), model(0.3, 2.0)).unwrap()
    };
    for objective in OBJECTIVES {
        let optimum = proven(&forced("complete:4", &[3.0, 1.0, 1.0, 1.0]), &Exact::new(objective));
        assert_eq!(optimum.graph.weights()[3..], [0.0; 3]);
    }
    let cut = forced("path:4", &[1.0; 4]);
    assert_eq!(proven(&cut, &Exact::new(Mse)).graph.weights()[1], 0.0);
    let refusal = solve(&cut, &Exact::new(Amse), Backend::cpu(), &mut ()).unwrap_err();
    assert!(refusal.to_string().contains("force 2–3 to zero"));

    let karate = problem(&graph("karate"), 'a', model(0.3, 2.0));
    let zeros = |settings| -> Vec<bool> {
        proven(&karate, &settings).graph.weights().iter().map(|&weight| weight == 0.0).collect()
    };
    assert!(zeros(Exact::new(Mse)).contains(&true));
    assert_eq!(zeros(Exact::new(Mse)), zeros(tight(Mse)));
}

#[test]
fn a_limit_leaves_feasible_weights_and_a_true_gap() {
    let problem = problem(&graph("karate"), 'a', model(0.3, 2.0));
    for (settings, termination) in [
        (Exact { iterations: 2, ..Exact::new(Mse) }, Termination::IterationLimit),
        (Exact { time_limit: Duration::ZERO, ..Exact::new(Mse) }, Termination::TimeLimit),
        (Exact { gap: 1e-18, ..Exact::new(Mse) }, Termination::Stalled),
    ] {
        let optimum = solve(&problem, &settings, Backend::cpu(), &mut ()).unwrap();
        assert_eq!(optimum.termination, termination);
        assert!(problem.budget().is_met(problem.graph(), optimum.graph.weights()));
        assert!(optimum.bound < 0.89858605 && 0.89858603 < optimum.value);
        assert_near(optimum.gap, 1.0 - optimum.bound / optimum.value, 1e-12);
    }
}

#[test]
fn an_interrupted_solve_continues_to_the_same_weights() {
    let problem = problem(&graph("karate"), 'a', model(0.3, 2.0));
    for settings in OBJECTIVES.map(Exact::new) {
        let resumed =
            Impatient::resumed(20, |observer| solve(&problem, &settings, Backend::cpu(), observer));
        assert_eq!(resumed.graph, proven(&problem, &settings).graph);
    }
}

#[test]
fn sparse_products_reach_the_same_proof() {
    for (kind, objective) in [('a', Mse), ('b', Amse), ('a', Connectivity)] {
        proven(&problem(&graph("ba:270,2"), kind, model(0.3, 2.0)), &Exact::new(objective));
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    /// Ghosh, Boyd and Saberi: on a tree, w ∝ √(a(n − a)) with a nodes on one side of the edge.
    #[test]
    fn trees_reach_their_closed_form(tree in random_graph(20, 0)) {
        let n = tree.node_count();
        let mut below = vec![1.0; n];
        for (parent, child, _) in tree.edges().collect::<Vec<_>>().into_iter().rev() {
            below[parent] += below[child];
        }
        let roots: Vec<f64> = tree.edges().map(|(_, v, _)| f64::sqrt(below[v] * (n as f64 - below[v]))).collect();
        let expected = crate::base::vector::scaled(&roots, tree.degree_sum() / 2.0 / roots.iter().sum::<f64>());
        let optimum = proven(&problem(&tree, 'b', model(0.3, 2.0)), &tight(Amse));
        assert_all_near(optimum.graph.weights(), &expected, 1e-6);
    }

    #[test]
    fn no_feasible_point_beats_the_bound(
        graph in random_graph(10, 14),
        noise in prop::collection::vec(-1.0..1.0, 24),
        iterations in 0..12usize,
        alpha in prop::sample::select(vec![0.0, 0.3]),
    ) {
        for (kind, objective) in OBJECTIVES.into_iter().flat_map(|o| [('a', o), ('b', o)]) {
            let problem = problem(&graph, kind, model(alpha, 2.0));
            let early = Exact { iterations, ..Exact::new(objective) };
            let bound = solve(&problem, &early, Backend::cpu(), &mut ()).unwrap().bound;
            let best = proven(&problem, &Exact::new(objective)).graph;
            for spread in [0.0, 0.01, 1.0] {
                let moved = crate::base::vector::zip_with(best.weights(), &noise, |w, x| w + spread * x);
                let rival = graph.with_weights(projected(&problem, &moved).unwrap()).unwrap();
                let ratio = judge(&rival, objective, problem.model()) / bound;
                prop_assert!(if objective == Connectivity { ratio < 1.0 + 1e-9 } else { ratio > 1.0 - 1e-9 }, "{}", ratio);
            }
        }
    }

    #[test]
    fn relabelling_changes_nothing(graph in random_graph(10, 12)) {
        let renamed = graph.edges().map(|(u, v, w)| ((99 - v).to_string(), (99 - u).to_string(), w));
        let mirrored = Graph::from_edges(renamed.collect::<Vec<_>>().into_iter().rev()).unwrap();
        for kind in ['a', 'b'] {
            let [one, other] = [&graph, &mirrored].map(|g| proven(&problem(g, kind, model(0.3, 2.0)), &tight(Mse)));
            let reversed: Vec<f64> = other.graph.weights().iter().rev().copied().collect();
            assert_near(one.value / other.value, 1.0, 1e-9);
            assert_all_near(one.graph.weights(), &reversed, 1e-4);
        }
    }

    #[test]
    fn derivatives_match_finite_differences(graph in random_graph(8, 8)) {
        let soft = Merit::SoftMinimum { sharpness: 9.0, limit: None };
for merit in [mse_merit(model(0.3, 2.0)), Merit::InverseSum(1.0), soft] {
    assert_derivatives(&Dense::new(&graph, Backend::cpu()).unwrap(), merit, graph.weights());
} }
}

#[test]
fn a_start_near_the_optimum_saves_iterations_and_changes_no_result() {
    let graph = Graph::load("ba:60,3").unwrap();
    let budget = Budget::DegreeSum(graph.degree_sum());
    let problem = Problem::new(&graph, budget, Model::new(0.3, 2.0).unwrap()).unwrap();
    let run = |gap, start| {
        let settings = Exact { gap, start, ..Exact::new(Objective::Mse) };
        solve(&problem, &settings, Backend::cpu(), &mut ()).unwrap()
    };
    let cold = run(1e-5, None);
    let warm = run(1e-5, Some(run(1e-2, None).graph.weights().to_vec()));
    assert!(warm.gap <= 1e-5 && warm.gaps.len() < cold.gaps.len());
    assert!(warm.bound <= cold.value && cold.bound <= warm.value);
}
