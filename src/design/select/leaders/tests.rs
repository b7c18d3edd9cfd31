use proptest::prelude::*;

use super::look::Method;
use super::*;
use crate::design::select::exhaustive::for_each_subset;
use crate::testing::*;
use crate::{Objective, Spectrum};

const OBJECTIVES: [Objective; 3] = [Objective::Mse, Objective::Amse, Objective::Connectivity];

fn cost_of(selection: &LeaderSelection, goal: &Goal, added: &[usize]) -> f64 {
    goal.cost(Spectrum::of(&selection.graph_with(added), Backend::cpu()).unwrap().eigenvalues())
}

fn best_of_all(selection: &LeaderSelection, goal: &Goal) -> f64 {
    let (candidates, mut best) = (selection.candidates(), f64::INFINITY);
    let visit = |places: &[usize]| {
        best = best.min(cost_of(
            selection,
            goal,
            &Vec::from_iter(places.iter().map(|&place| candidates[place])),
        ));
        Ok(true)
    };
    for_each_subset(candidates.len(), selection.count, visit).unwrap();
    best
}

/// With and without a leader to begin with, and with leaders that hold or have a gain.
fn selections(graph: &Graph, count: usize) -> Vec<LeaderSelection> {
    let given = [vec![], vec![Leader::holding(1)], vec![Leader::with_gain(1, 0.7)]];
    let with_each_gain = |given: &Vec<Leader>| {
        [None, Some(2.0)].map(|gain| LeaderSelection::new(graph, given, count, gain).unwrap())
    };
    given.iter().flat_map(with_each_gain).collect()
}

proptest! {
    #![proptest_config(seeded(6))]

    #[test]
    fn the_search_finds_the_best_choice_and_no_bound_is_above_it(graph in random_graph(9, 8), count in 1..4_usize) {
        prop_assume!(graph.node_count() > count + 2);
        for selection in selections(&graph, count) {
            for objective in OBJECTIVES {
                let goal = Goal::new(objective, model(0.3, 1.0)).unwrap();
                let best = best_of_all(&selection, &goal);
                let found = select_leaders(&selection, model(0.3, 1.0), &Search::new(objective), Backend::cpu(), &mut ()).unwrap();
                assert_near(objective.cost(found.value), best, 1e-8 * best.abs());
                assert_eq!(found.termination, Termination::Converged);

                let looker = Looker::new(&selection, &goal, Workers::ALONE).unwrap();
                let mut bounds = vec![bound::by_degrees(&looker), bound::by_interlacing(&looker).unwrap().unwrap()];
                for added in [&[][..], &[0], &[0, 2]] {
                    bounds.extend(bound::by_gains(&looker, &looker.at(added).unwrap()));
                }
                assert!(bounds.iter().all(|bound| *bound <= best + 1e-9 * best.abs()), "{objective:?} {bounds:?} {best}");
            }
        }
    }
}

#[test]
fn every_method_of_looking_gives_the_costs_of_trying_each_node() {
    let graph = graph("geometric:120,0.2");
    for selection in selections(&graph, 2) {
        for (objective, method, accuracy) in [
            (Objective::Amse, Method::Inverse, 1e-9),
            (Objective::Amse, Method::Modes, 1e-9),
            (Objective::Mse, Method::Poles, 1e-7),
            (Objective::Mse, Method::Modes, 1e-9),
            (Objective::Connectivity, Method::Modes, 1e-9),
            (Objective::Connectivity, Method::LowestModes, 2e-2),
        ] {
            let goal = Goal::new(objective, model(0.3, 1.0)).unwrap();
            let looker =
                Looker { method, ..Looker::new(&selection, &goal, Workers::ALONE).unwrap() };
            for added in [&[][..], &[7]] {
                let look = looker.at(added).unwrap();
                for node in [0, 30, 119] {
                    let with = [added, &[node]].concat();
                    let cost = cost_of(&selection, &goal, &with);
                    assert_near(look.after[node], cost, accuracy * cost.abs());
                    assert_near(looker.cost(&with).unwrap(), cost, 1e-7 * cost.abs());
                }
            }
        }
    }
}

#[test]
fn the_lattice_has_its_known_leaders_and_swaps_never_lose_to_greedy() {
    let (graph, search) = (graph("grid:9,9"), Search::new(Objective::Amse));
    let chosen = |count| {
        let selection = LeaderSelection::new(&graph, &[], count, Some(4.0)).unwrap();
        (
            select_leaders(&selection, model(0.3, 2.0), &search, Backend::cpu(), &mut ()).unwrap(),
            selection,
        )
    };
    let (one, three) = (chosen(1).0, chosen(3).0);
    assert_eq!(one.chosen, [40]);
    assert_all_near(&[one.value, three.value, three.gap], &[105.476, 62.7031, 0.0], 1e-3);

    let (many, selection) = chosen(8);
    assert!(many.bound < many.value && many.value < cost_of(&selection, &Goal::Amse, &many.greedy));
}

#[test]
fn the_floors_of_a_large_network_lie_just_below_its_eigenvalues() {
    use crate::network::sparse::{grounded::Grounded, ritz::floors};
    for selection in &selections(&graph("grid:20,20"), 1)[1..4] {
        let graph = selection.graph_with(&[]);
        let factor = Grounded::shifted(&graph, graph.weights(), 0.0, Workers::ALONE).unwrap();
        let floors = floors(&graph, &factor, 9, Workers::ALONE).unwrap().unwrap();
        for (floor, value) in floors.iter().zip(spectrum(&graph).eigenvalues()) {
            assert!(floor <= value && *floor > 0.999 * value, "{floor} {value}");
        }
    }
}
