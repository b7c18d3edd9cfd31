use proptest::prelude::*;
use rand::RngExt;

use super::dense::Dense;
use super::factors::Factors;
use super::pool::{Pool, places};
use super::relaxation::Relaxation;
use super::strategy::Strategy;
use super::*;
use crate::base::observer::{Progress, Snapshot};
use crate::base::random::{Purpose, Stream};
use crate::model::theory::Spectrum;
use crate::network::sparse::Workers;
use crate::network::sparse::grounded::Grounded;

const OBJECTIVES: [Objective; 3] = [Objective::Mse, Objective::Amse, Objective::Connectivity];

fn model() -> Model {
    Model::new(0.3, 2.0).unwrap()
}

/// From the public closed forms, which share nothing with the search.
fn value_of(graph: &Graph, objective: Objective) -> f64 {
    let spectrum = Spectrum::of(graph, Backend::cpu()).unwrap();
    match objective {
        Objective::Mse => spectrum.mse(model()),
        Objective::Amse => spectrum.inverse_eigenvalue_sum().unwrap(),
        Objective::Connectivity => spectrum.algebraic_connectivity(),
        other => unreachable!("{other:?}"),
    }
}

fn chosen(selection: &Selection, objective: Objective, exchanges: Option<usize>) -> Selected {
    select(
        selection,
        model(),
        &Search { exchanges, ..Search::new(objective) },
        Backend::cpu(),
        &mut (),
    )
    .unwrap()
}

fn with_random_weights(source: &str, seed: u64) -> Graph {
    let (graph, random) =
        (Graph::load(source).unwrap(), &mut Stream::new(seed, Purpose::Graph).generator());
    graph
        .with_weights(
            (0..graph.edge_count()).map(|_| random.random_range(-1.5..1.5_f64).exp()).collect(),
        )
        .unwrap()
}

fn best_by_trying_all(pool: &Pool, objective: Objective) -> f64 {
    let choices = (0..1_u32 << pool.len()).filter(|bits| bits.count_ones() as usize == pool.count);
    let networks = choices
        .map(|bits| pool.network(&Vec::from_iter((0..pool.len()).map(|it| bits >> it & 1 == 1))));
    let values = networks.filter(Graph::conducts).map(|graph| value_of(&graph, objective));
    values.min_by(|a, b| objective.cost(*a).total_cmp(&objective.cost(*b))).unwrap()
}

proptest! {
    #![proptest_config(crate::testing::seeded(12))]

    #[test]
    fn the_search_finds_the_best_choice_and_no_bound_passes_it(seed in 0..1000_u64, fixed in 0..5_usize, spare in 0..3_usize) {
        let graph = with_random_weights("complete:6", seed);
        let fixed = Vec::from_iter((0..fixed + 2).map(|edge| graph.end_names((edge * 4 + seed as usize) % 15)));
        let selection = Selection::among_own(&graph, &fixed).unwrap();
        let count = Pool::parts_of(&selection.fixed).1 - 1 + spare;
        let selection = selection.choosing(count.max(1)).unwrap();
        let pool = selection.pool().unwrap();
        for objective in OBJECTIVES {
            let (goal, best) = (Goal::new(objective, model()).unwrap(), best_by_trying_all(&pool, objective));
            let found = chosen(&selection, objective, None);
            prop_assert!((found.value / best - 1.0).abs() < 1e-9 && found.gap == 0.0);

            let mut relaxation = Relaxation::new(&pool, &goal, None).unwrap();
            (0..40).for_each(|step| relaxation.step(f64::from(step) / 40.0).unwrap());
            let by_interlacing = interlacing::bound(&selection, &goal, Workers::ALONE).unwrap();
            for bound in [relaxation.bound, degrees::bound(&selection, &goal)].into_iter().chain(by_interlacing) {
                prop_assert!(objective.cost(goal.value(bound) - best) <= 1e-12, "{objective:?}");
            }

            let dense = Dense { pool: &pool, goal: &goal };
            let mut position = dense.position(relaxation.nearest()).unwrap();
            let random = &mut Stream::new(seed, Purpose::Selection).generator();
            for _ in 0..30 {
                let other = dense.exchanged(&position, 0.5, random, Search::new(objective).deadline(0.0)).unwrap();
                position = if other.cost < position.cost { other } else { position };
            }
            prop_assert!((goal.value(position.cost) / best - 1.0).abs() < 1e-9, "{objective:?}");
        }
    }
}

#[test]
fn karate_has_the_known_values() {
    let karate = Graph::load("karate").unwrap();
    let known =
        [[0.878664, 0.714849, 0.711612], [12.9958, 11.1137, 11.1031], [0.637566, 1.07837, 1.07903]];
    for (objective, [one, by_greedy, by_swaps]) in OBJECTIVES.into_iter().zip(known) {
        let best = chosen(&Selection::adding(&karate, 1, None).unwrap(), objective, None);
        assert!(
            (best.value / one - 1.0).abs() < 1e-5 && best.termination == Termination::Converged
        );

        let five = Selection::adding(&karate, 5, None).unwrap();
        let greedy = greedy(&five, model(), &Search::new(objective), &()).unwrap().unwrap();
        assert!((value_of(&greedy, objective) / by_greedy - 1.0).abs() < 1e-5, "{objective:?}");
        let found = chosen(&five, objective, None);
        assert!(
            objective.cost(found.value / by_swaps - 1.0) < 1e-5,
            "{objective:?}: {}",
            found.value
        );
        assert!(found.gap > 0.0 && found.termination == Termination::Finished);
    }
}

#[test]
fn sparse_and_dense_algebra_give_the_same_costs_and_bounds() {
    let graph = with_random_weights("grid:7,8", 3);
    let pool = Selection::keeping::<&str>(&graph, &[], 70).unwrap().pool().unwrap();
    let choice = pool.first_of(&pool.by_weight());
    for objective in OBJECTIVES {
        let goal = Goal::new(objective, model()).unwrap();
        let [dense, sparse] = [None, Some(Workers::ALONE)].map(|workers| {
            let mut relaxation = Relaxation::new(&pool, &goal, workers).unwrap();
            (0..5).for_each(|_| relaxation.step(0.0).unwrap());
            relaxation.bound
        });
        assert!((sparse / dense - 1.0).abs() < 1e-3, "{objective:?}: {dense} {sparse}");

        let mut factors = Factors::new(&pool, &choice, Workers::ALONE).unwrap();
        let mut forms = Vec::new();
        for holds_all in [true, false] {
            factors.holds_all = holds_all;
            let strategy = suited::strategy(&pool, &goal, Some(&factors));
            let start = strategy.position(choice.clone()).unwrap();
            let grown = strategy.grown(&start, 5, &vec![true; pool.len()]).unwrap();
            assert_eq!(places(&grown.choice, true).len(), 75);
            assert!(
                (goal.value(grown.cost) / value_of(&pool.network(&grown.choice), objective) - 1.0)
                    .abs()
                    < 1e-4
            );
            forms.push(match goal {
                Goal::Connectivity => grown.modes[..3].to_vec(),
                Goal::Mse(_) | Goal::Amse => grown.squares,
            });
        }
        // The first were made afresh, and the second carried along.
        assert!(!forms[0].is_empty() && forms[0].len() == forms[1].len());
        let tolerance = if objective == Objective::Connectivity { 1e-3 } else { 1e-6 };
        assert!(forms[0].iter().zip(&forms[1]).all(|(a, b)| (a / b - 1.0).abs() < tolerance));
    }
}

#[test]
fn the_diagonals_are_those_of_the_solves() {
    let graph = with_random_weights("ba:30,2", 1);
    for shift in [0.0, 0.3] {
        let factor = Grounded::shifted(&graph, graph.weights(), shift, Workers::ALONE).unwrap();
        let [plain, squares] = factor.diagonals();
        for node in [0, 7, 29] {
            let once = factor.solve(&Vec::from_iter((0..30).map(|other| f64::from(other == node))));
            assert!((once[node] - plain[node]).abs() < 1e-12);
            assert!((factor.solve(&once)[node] - squares[node]).abs() < 1e-12);
        }
    }
}

#[test]
fn a_shortlist_comes_close_to_exact_greedy_among_all_pairs() {
    let graph = with_random_weights("grid:20,21", 5);
    let selection = Selection::adding(&graph, 3, None).unwrap();
    let Selected { value, bound, candidates_tried, .. } =
        chosen(&selection, Objective::Amse, Some(6));
    assert!(candidates_tried < selection.candidate_count() / 10 && bound < value);

    let linked = Vec::from_iter(graph.ends().iter().copied().map(unordered));
    let absent = (0..420)
        .flat_map(|u| (u + 1..420).map(move |v| [u, v]))
        .filter(|ends| !linked.contains(ends));
    let weight = Selection::usual_weight(&graph);
    let names =
        absent.map(|[u, v]| (&graph.names()[u as usize], &graph.names()[v as usize], weight));
    let listed = Selection::adding_from(&graph, names, 3).unwrap();
    let exact = greedy(&listed, model(), &Search::new(Objective::Amse), &()).unwrap().unwrap();
    assert!(value < 1.003 * value_of(&exact, Objective::Amse));
}

#[test]
fn among_all_pairs_of_a_long_path_the_bound_is_an_eigenvalue_of_the_path() {
    // The first has its whole spectrum computed, and the second only its lowest modes.
    for nodes in [500, 2500] {
        let path = Graph::load(&format!("path:{nodes}")).unwrap();
        let selection = Selection::adding(&path, 3, None).unwrap();
        let fifth = 2.0 - 2.0 * (4.0 * std::f64::consts::PI / f64::from(nodes)).cos();
        let found = chosen(&selection, Objective::Connectivity, Some(2));
        assert!(found.bound >= fifth && found.bound < 1.001 * fifth, "{} {fifth}", found.bound);
        assert!(found.value <= found.bound);

        let found = chosen(&selection, Objective::Mse, Some(0));
        assert!(found.bound <= found.value && found.gap < 0.03, "{}", found.gap);
    }
}

#[test]
fn candidates_with_an_expensive_factor_still_get_the_bound_of_all_together() {
    let path = Graph::load("path:2500").unwrap();
    let random = &mut Stream::new(1, Purpose::Graph).generator();
    let far_from = |u: usize| (u, (u + random.random_range(2..1250)) % 2500);
    let pairs = std::collections::BTreeSet::from_iter((0..2500).cycle().take(7500).map(far_from));
    let candidates = pairs.iter().map(|&(u, v)| (&path.names()[u], &path.names()[v], 1e-3));
    let selection = Selection::adding_from(&path, candidates, 600).unwrap();
    let pool = selection.pool().unwrap();
    let factors = Factors::new(&pool, &pool.first_of(&pool.by_weight()), Workers::ALONE).unwrap();
    assert!(!factors.holds_all);

    let found = chosen(&selection, Objective::Connectivity, Some(0));
    let with_all = value_of(&pool.all, Objective::Connectivity);
    assert!(found.value <= found.bound && found.bound < with_all, "{} {with_all}", found.bound);
}

/// Cancels after so many reports, and continues from the last.
struct Stopping {
    reports_left: usize,
    saved: Option<Snapshot>,
}

impl Observer for Stopping {
    fn restore(&mut self) -> Option<Snapshot> {
        self.saved.clone()
    }

    fn advanced(&mut self, _: Progress, state: Snapshot) -> Result<()> {
        self.saved = Some(state);
        self.reports_left = self.reports_left.saturating_sub(1);
        Ok(())
    }

    fn cancelled(&self) -> bool {
        self.reports_left == 0
    }
}

#[test]
fn neither_an_interruption_nor_the_threads_change_the_choice() {
    let graph = with_random_weights("grid:21,21", 2);
    for (selection, objective) in [
        (Selection::keeping::<&str>(&graph, &[], 500), Objective::Connectivity),
        (Selection::adding(&graph, 8, None), Objective::Mse),
    ] {
        let (selection, settings) =
            (selection.unwrap(), Search { exchanges: Some(12), ..Search::new(objective) });
        let one_thread = Backend::cpu().with_threads(std::num::NonZeroUsize::MIN);
        let mut observer = Stopping { reports_left: 3, saved: None };
        assert!(select(&selection, model(), &settings, one_thread, &mut observer).is_err());
        observer.reports_left = usize::MAX;
        let resumed = select(&selection, model(), &settings, one_thread, &mut observer).unwrap();
        assert_eq!(resumed.chosen, chosen(&selection, objective, Some(12)).chosen);
        assert!(resumed.graph.conducts());
    }
}

#[test]
fn annealing_finds_the_best_spanning_tree() {
    for seed in 0..4 {
        let graph = with_random_weights("complete:6", seed);
        let pool = Selection::keeping::<&str>(&graph, &[], 5).unwrap().pool().unwrap();
        let (stream, deadline) =
            (Stream::new(seed, Purpose::Selection), Search::new(Objective::Mse).deadline(0.0));
        let tree =
            pool.network(&trees::annealed(&pool, 1.0, stream, Workers::ALONE, deadline).unwrap());
        let best = best_by_trying_all(&pool, Objective::Connectivity);
        assert!(tree.conducts() && value_of(&tree, Objective::Connectivity) > 0.95 * best);
    }
}
