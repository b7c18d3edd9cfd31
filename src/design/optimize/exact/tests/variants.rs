//! The proofs under leaders, link noise and a delay.

use rand::RngExt;

use super::super::coherence::Coherence;
use super::Objective::{Steady, TimeAverage, WorstNode};
use super::*;
use crate::base::random::{Purpose, Stream};
use crate::base::vector::zip_with;
use crate::{Leader, Spectrum, Variant};

/// Each convex case on `graph`.
fn convex_cases(graph: &Graph) -> Vec<(Objective, Variant)> {
    let leaders = vec![Leader::holding(0), Leader::with_gain(2, 1.5)];
    let led = Variant { leaders, ..Variant::default() };
    let by_link =
        Vec::from_iter((0..graph.edge_count()).map(|edge| [0.05 * (edge % 7) as f64, 0.2]));
    let at_nodes =
        Vec::from_iter((0..graph.node_count()).map(|node| 0.1 + 0.3 * (node % 3) as f64));
    let noisy =
        Variant { noise_by_link: Some(by_link), node_noise: Some(at_nodes), ..Variant::default() };
    let mut cases =
        Vec::from([Mse, TimeAverage, Amse, Connectivity, Steady].map(|it| (it, led.clone())));
    cases.extend([
        (TimeAverage, Variant::default()),
        (Steady, Variant::default()),
        (Steady, noisy.clone()),
        (Steady, Variant { leaders: led.leaders.clone(), ..noisy }),
        (Steady, Variant { delay: 0.1, ..Variant::default() }),
        (Steady, Variant { delay: 0.1, ..led }),
    ]);
    cases
}

/// The objective from the evaluator, so arranged that less is better.
fn cost(problem: &Problem, variant: &Variant, objective: Objective, weights: &[f64]) -> f64 {
    let graph = problem.graph().with_weights(weights.to_vec()).unwrap();
    let grounded =
        || Spectrum::of(&problem.system().unwrap().grounded(&graph), Backend::cpu()).unwrap();
    match objective {
        Amse => grounded().inverse_eigenvalue_sum().unwrap_or(f64::INFINITY),
        Connectivity => -grounded().algebraic_connectivity(),
        _ => {
            variant
                .evaluate(
                    objective,
                    &graph.clone().into(),
                    problem.model(),
                    Backend::cpu(),
                    &mut (),
                )
                .unwrap()
                .0
        }
    }
}

fn problems(graph: &Graph, variant: &Variant) -> [Problem; 2] {
    [Budget::Degrees(graph.degrees()), Budget::DegreeSum(graph.degree_sum())]
        .map(|budget| Problem::for_variant(graph, budget, model(0.3, 1.0), variant).unwrap())
}

#[test]
fn each_convex_case_is_convex_and_no_random_weights_beat_its_bound() {
    let graph = graph("watts-strogatz:9,4,0.3");
    let random = &mut Stream::new(1, Purpose::Start).generator();
    for (objective, variant) in convex_cases(&graph) {
        for problem in problems(&graph, &variant) {
            let optimum = solve(
                &problem,
                &Exact { gap: 1e-4, ..Exact::new(objective) },
                Backend::cpu(),
                &mut (),
            )
            .unwrap();
            let cost = |weights: &[f64]| cost(&problem, &variant, objective, weights);
            let best = optimum.graph.weights();
            assert!(
                optimum.gap <= 1e-4 && problem.budget().is_met(&graph, best),
                "{objective:?} {variant:?}"
            );
            assert_near(objective.cost(optimum.value), cost(best), 1e-8 * optimum.value);

            for spread in [0.01, 0.1, 0.5, 2.0].repeat(4) {
                let mut near = || {
                    projected(
                        &problem,
                        &Vec::from_iter(
                            best.iter().map(|w| w + spread * random.random_range(-1.0..1.0)),
                        ),
                    )
                    .unwrap()
                };
                let (first, second) = (near(), near());
                assert!(cost(&first) >= objective.cost(optimum.bound), "{objective:?} {variant:?}");
                let middle = cost(&zip_with(&first, &second, f64::midpoint));
                assert!(
                    middle <= f64::midpoint(cost(&first), cost(&second)) + 1e-10,
                    "{objective:?} {variant:?}"
                );
            }
        }
    }
}

#[test]
fn derivatives_match_finite_differences() {
    let graph = graph("house").with_weights(vec![1.0, 0.4, 2.0, 0.7, 1.3, 0.9]).unwrap();
    for (objective, variant) in convex_cases(&graph) {
        let [_, problem] = problems(&graph, &variant);
        let (merit, grounded) =
            (Merit::of(objective, &problem).unwrap().sharpened(3.0), free_graph(&problem));
        let dense = Dense::new(&grounded, Backend::cpu()).unwrap();
        match merit {
            Merit::Coherence => assert_derivatives(
                &Coherence::new(&problem, dense).unwrap(),
                merit,
                graph.weights(),
            ),
            _ => assert_derivatives(&dense, merit, graph.weights()),
        }
    }
}

#[test]
fn sparse_factors_prove_what_dense_matrices_do() {
    let graph = graph("geometric:70,0.25");
    let (_, led) = convex_cases(&graph).remove(0);
    for objective in [Mse, TimeAverage, Amse, Steady] {
        for problem in problems(&graph, &led) {
            let [sparse, dense] = [Algebra::Sparse, Algebra::Dense].map(|algebra| {
                solve(
                    &problem,
                    &Exact { algebra, ..Exact::new(objective) },
                    Backend::cpu(),
                    &mut (),
                )
                .unwrap()
            });
            assert!(sparse.algebra == Algebra::Sparse && sparse.gap <= 1e-5, "{objective:?}");
            assert!(sparse.bound <= dense.value && dense.bound <= sparse.value, "{objective:?}");
        }
    }
}

#[test]
fn a_delay_that_the_usual_start_does_not_bear_still_gets_its_proof() {
    let graph = graph("karate");
    let solved = |delay| {
        let [_, problem] = problems(&graph, &Variant { delay, ..Variant::default() });
        solve(&problem, &Exact::new(Steady), Backend::cpu(), &mut ())
    };
    assert!(0.14 * spectrum(&graph).largest_eigenvalue() > std::f64::consts::FRAC_PI_2);
    let optimum = solved(0.14).unwrap();
    assert!(
        optimum.gap <= 1e-5
            && 0.14 * spectrum(&optimum.graph).largest_eigenvalue() < std::f64::consts::FRAC_PI_2
    );
    assert!(solved(0.4).unwrap_err().to_string().contains("the most stable bear about"));
}

#[test]
fn nothing_is_proven_that_is_not_known_to_be_convex() {
    let graph = graph("house");
    let noisy = Variant { link_noise: 0.1, ..Variant::default() };
    for (objective, variant) in [
        (WorstNode, Variant::default()),
        (TimeAverage, noisy.clone()),
        (Steady, Variant { delay: 0.1, ..noisy }),
        (Steady, Variant { is_asymmetric: true, ..Variant::default() }),
        (Mse, Variant { is_signed: true, leaders: vec![Leader::holding(0)], ..Variant::default() }),
    ] {
        let [_, problem] = problems(&graph, &variant);
        let error = solve(&problem, &Exact::new(objective), Backend::cpu(), &mut ()).unwrap_err();
        assert!(error.to_string().contains("no optimum can be proven"), "{error}");
    }
}
