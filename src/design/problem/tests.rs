use proptest::prelude::*;

use super::*;
use crate::base::vector::dot;
use crate::testing::*;

fn with_degrees(source: &str, degrees: &[f64]) -> Result<Problem> {
    Problem::new(&graph(source), Budget::Degrees(degrees.to_vec()), model(0.3, 2.0))
}

/// Algorithm 2 line by line; without `degrees`, Algorithm 3. Returns L and the tested violation.
fn listing(graph: &Graph, input: &[f64], degrees: Option<&[f64]>) -> (Vec<f64>, f64) {
    let n = graph.node_count();
    let linked = |i, j| graph.edges().any(|(u, v, _)| (u, v) == (i, j) || (u, v) == (j, i));
    let mut matrix = vec![0.0; n * n];
    for (i, row) in matrix.chunks_mut(n).enumerate() {
        for (j, entry) in row.iter_mut().enumerate().filter(|&(j, _)| i == j || linked(i, j)) {
            *entry = (input[i * n + j] + input[j * n + i]) / 2.0;
        }
        row[i] = degrees.map_or(row[i], |degrees| degrees[i]);
        row[i] -= row.iter().sum::<f64>();
    }
    let diagonal: Vec<f64> = matrix.iter().step_by(n + 1).copied().collect();
    let violation = match degrees {
        Some(degrees) => norm(&zip_with(&diagonal, degrees, |a, b| a - b)),
        None => (diagonal.iter().sum::<f64>() - graph.degree_sum()).abs(),
    };
    (matrix, violation)
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn paper_rounding_equals_the_listings(
        graph in random_graph(8, 8),
        input in prop::collection::vec(-3.0..3.0, 64),
    ) {
        let weights = rounding::as_in_paper(&graph, &input);
        for (kind, degrees) in [('a', Some(graph.degrees())), ('b', None)] {
            let (matrix, violation) = listing(&graph, &input, degrees.as_deref());
            assert_all_near(&graph.laplacian_entries(&weights, 0.0), &matrix, 1e-12);
            assert_near(problem(&graph, kind, model(0.3, 2.0)).row_budget().violation(&weights), violation, 1e-12);
        }
    }

    #[test]
    fn projection_is_feasible_and_nearest(
        graph in random_graph(8, 10),
        values in prop::collection::vec(-2.0..3.0f64, 40),
    ) {
        let (input, other) = (&values[..graph.edge_count()], &values[20..20 + graph.edge_count()]);
        for kind in ['a', 'b'] {
            let problem = problem(&graph, kind, model(0.3, 2.0));
            let project = |weights: &[f64]| rounding::projected(&problem, weights).unwrap();
            let nearest = project(input);
            prop_assert!(problem.budget().is_met(&graph, &nearest));
            assert_all_near(&project(&nearest), &nearest, 1e-5);
            // No feasible point lies at an acute angle to the input, seen from the nearest one.
            for feasible in [project(other), graph.weights().to_vec()] {
                let from_nearest = |to: &[f64]| zip_with(to, &nearest, |a, b| a - b);
                prop_assert!(dot(&from_nearest(input), &from_nearest(&feasible)) < 1e-6);
            }
        }
    }

    #[test]
    fn degrees_of_any_weights_are_accepted(
        graph in random_graph(12, 10),
        exponents in prop::collection::vec(-3.0..3.0f64, 30),
    ) {
        let hidden: Vec<f64> = exponents[..graph.edge_count()].iter().map(|&e| 10f64.powf(e)).collect();
        let budget = Budget::Degrees(graph.node_sums(&hidden));
        let problem = Problem::new(&graph, budget.clone(), model(0.3, 2.0)).unwrap();
        prop_assert!(budget.is_met(&graph, problem.interior()));
        prop_assert!(problem.interior().iter().all(|&weight| weight > 0.0));
    }

    #[test]
    fn the_log_gradient_is_that_of_balancing(graph in random_graph(7, 8)) {
        let slopes: Vec<f64> = (0..graph.edge_count()).map(|edge| (edge as f64).sin()).collect();
        let logarithms: Vec<f64> = graph.weights().iter().map(|weight| weight.ln()).collect();
        for kind in ['a', 'b'] {
            let budget = problem(&graph, kind, model(0.3, 2.0)).budget;
            let expected = differences(&logarithms, |point| {
                dot(&slopes, &budget.balanced(&graph, point.iter().map(|x| x.exp()).collect()).0)
            });
            let actual = budget.log_gradient(&graph, graph.weights(), &slopes);
            actual.iter().zip(expected).for_each(|(&a, e)| assert_near(a, e, 1e-4));
        }
    }
}

#[test]
fn impossible_degrees_name_their_nodes() {
    let message = with_degrees("star:4", &[2.0, 1.0, 1.0, 1.0]).unwrap_err().to_string();
    assert!(
        message.contains("`2`, `3`, `4` add up to 3") && message.contains("go to `1`"),
        "{message}"
    );
    let message = with_degrees("cycle:3", &[5.0, 1.0, 1.0]).unwrap_err().to_string();
    assert!(message.contains("of `1` add up to 5") && message.contains("by 3"), "{message}");
    assert!(
        with_degrees("cycle:3", &[1.0, 0.0, 1.0]).unwrap_err().to_string().contains("`2` is 0")
    );
}

#[test]
fn forced_edges_are_found() {
    let problem = with_degrees("cycle:3", &[0.3, 0.1, 0.2]).unwrap();
    assert_all_near(problem.interior(), &[0.1, 0.0, 0.2], 1e-12);
    assert_eq!(problem.interior()[1], 0.0);
}

#[test]
fn a_protocol_overrules_the_budget_only_while_it_is_set() {
    use crate::Protocol;
    let problem = Problem::new(&graph("house"), Budget::Mixing, Model::in_rounds(0.0, 5).unwrap());
    let for_admm = problem.unwrap().with_protocol(Protocol::ADMM).unwrap();
    assert_eq!(*for_admm.budget(), Budget::Signed);
    assert_eq!(*for_admm.with_protocol(Protocol::PLAIN).unwrap().budget(), Budget::Mixing);
}
