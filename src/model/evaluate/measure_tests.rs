//! Leaders, each link's own noise and the measures, against paths that share no code with them.

use super::*;
use crate::base::random::{Purpose, Stream};
use crate::base::vector::{mean, standard_error};
use crate::testing::*;
use crate::{Backend, Leader, Variant};

const MEASURES: [Measure; 4] =
    [Measure::Mse, Measure::TimeAverage, Measure::WorstNode, Measure::Steady];
const SYMMETRIC: [f64; 6] = [1.0, 0.4, 2.0, 0.7, 1.3, 0.9];
const BACK: [f64; 6] = [0.2, 1.5, 0.6, 1.1, 0.3, 1.8];

struct Case {
    variant: Variant,
    rows: Vec<Vec<f64>>,
    /// A model that is easily mistaken for it.
    neighbour: Variant,
}

fn cases() -> Vec<Case> {
    let (symmetric, directed) = (SYMMETRIC.to_vec(), [SYMMETRIC, BACK].concat());
    let with = |leaders: &[Leader], delay: f64| Variant {
        leaders: leaders.to_vec(),
        delay,
        ..Variant::default()
    };
    let (holding, pulled) =
        ([Leader::holding(1)], [Leader::with_gain(1, 1.0), Leader::with_gain(3, 2.0)]);
    let noise = vec![[0.0, 0.1], [0.2, 0.0], [0.9, 0.0], [0.0, 0.3], [0.1, 0.6], [0.0, 0.0]];
    let noisy = |variant: Variant| Variant { noise_by_link: Some(noise.clone()), ..variant };
    let evenly = |variant: Variant| Variant { link_noise: 0.33, ..variant };
    let case = |variant, rows: &[&Vec<f64>], neighbour| Case {
        variant,
        rows: rows.iter().copied().cloned().collect(),
        neighbour,
    };
    vec![
        case(with(&holding, 0.0), &[&symmetric], with(&[Leader::with_gain(1, 1.0)], 0.0)),
        case(with(&pulled, 0.16), &[&symmetric], with(&pulled, 0.0)),
        case(noisy(with(&[], 0.0)), &[&symmetric], evenly(with(&[], 0.0))),
        case(noisy(with(&pulled, 0.0)), &[&directed], noisy(with(&holding, 0.0))),
        case(noisy(with(&[], 0.0)), &[&directed], with(&[], 0.0)),
        case(
            noisy(with(&holding, 0.0)),
            &[&directed, &[BACK, SYMMETRIC].concat()],
            with(&holding, 0.0),
        ),
        case(noisy(with(&holding, 0.2)), &[&directed], with(&holding, 0.0)),
    ]
}

/// `None` for a combination that has no meaning or no method.
fn system_of(variant: &Variant, rows: &[Vec<f64>], measure: Measure) -> Option<System> {
    let variant =
        Variant { pieces: rows.len(), is_asymmetric: rows[0].len() > 6, ..variant.clone() };
    System::new(&graph("house"), model(0.3, 1.0), &variant).unwrap().measured_by(measure).ok()
}

fn evaluated(system: &System, pieces: &[Vec<f64>]) -> Evaluation {
    let graph = system.graph.with_weights(pieces[0][..6].to_vec()).unwrap();
    let scope = Scope::usual(&graph, system.model, Backend::cpu()).unwrap();
    InTime::new(system, Rows { graph: &graph, pieces }, scope).unwrap().measured(&()).unwrap()
}

/// The errors after each of so many `steps` on one path, with a noise for each node and each direction.
fn path(case: &Case, time: f64, steps: usize, seed: u64) -> Vec<[f64; 5]> {
    let (step, variant, graph) = (time / steps as f64, &case.variant, graph("house"));
    let gain =
        |node: usize| variant.leaders.iter().find(|it| it.node == node).map_or(0.0, |it| it.gain);
    let mut normals = Stream::new(seed, Purpose::Simulation).normals(17 * steps + 5).into_iter();
    let mut normal = || normals.next().unwrap();

    let start: [f64; 5] = std::array::from_fn(|node| normal() * f64::from(gain(node).is_finite()));
    let target = if variant.leaders.is_empty() { mean(&start) } else { 0.0 };
    let mut states = vec![start.map(|value| value - target)];
    for number in 0..steps {
        let heard = states[number.saturating_sub((variant.delay / step).round() as usize)];
        let (mut next, row) = (states[number], &case.rows[number * case.rows.len() / steps]);
        for (place, (sender, receiver)) in graph.arcs().enumerate() {
            let sigma = variant.noise_by_link.as_ref().map_or(0.0, |all| all[place % 6][place / 6]);
            next[receiver] += row[place % row.len()]
                * (step * (heard[sender] - heard[receiver]) + sigma * step.sqrt() * normal());
        }
        for node in 0..5 {
            next[node] += 0.3 * step.sqrt() * normal() - step * gain(node) * heard[node];
            next[node] = if gain(node).is_finite() { next[node] } else { 0.0 };
        }
        states.push(next);
    }
    states
}

/// The `measure` on independent paths, with its standard error.
fn sampled(case: &Case, measure: Measure) -> (f64, f64) {
    let square = |state: &[f64; 5]| state.iter().map(|error| error * error).sum::<f64>();
    let disagreement = |state: &[f64; 5]| {
        square(state)
            - if case.variant.leaders.is_empty() { 5.0 * mean(state).powi(2) } else { 0.0 }
    };
    let over = |paths: u64, time: f64, of_path: &dyn Fn(&[[f64; 5]]) -> f64| {
        let values = Vec::from_iter(
            (0..paths).map(|seed| of_path(&path(case, time, 200 * time as usize, seed))),
        );
        (mean(&values), standard_error(&values).unwrap())
    };
    match measure {
        Measure::Mse => over(3000, 1.0, &|states| square(&states[200])),
        Measure::TimeAverage => over(3000, 1.0, &|states| {
            mean(&Vec::from_iter(
                states.windows(2).map(|pair| f64::midpoint(square(&pair[0]), square(&pair[1]))),
            ))
        }),
        Measure::WorstNode => (0..5)
            .map(|node| over(1500, 1.0, &|states| states[200][node].powi(2)))
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap(),
        Measure::Steady => over(40, 100.0, &|states| {
            mean(&Vec::from_iter(states[3000..].iter().map(disagreement)))
        }),
    }
}

#[test]
fn every_measure_agrees_with_independent_paths_and_rejects_the_neighbouring_model() {
    for (number, case) in cases().iter().enumerate() {
        let mut rejections = 0;
        for measure in MEASURES {
            let Some(system) = system_of(&case.variant, &case.rows, measure) else { continue };
            let (expected, error) = sampled(case, measure);
            // The last term is for the bias of the paths' steps.
            let agrees = |found: Evaluation| {
                (found.value - expected).abs()
                    < 4.0 * error.hypot(found.standard_error().unwrap_or(0.0)) + 0.02 * expected
            };
            let found = evaluated(&system, &case.rows);
            assert!(
                agrees(found),
                "case {number}, {measure:?}: {} against {expected} ± {error}",
                found.value
            );
            let neighbour = system_of(&case.neighbour, &case.rows, measure).unwrap();
            rejections += usize::from(!agrees(evaluated(&neighbour, &case.rows)));
        }
        assert!(rejections >= 1, "case {number}: {rejections}");
    }
}

#[test]
fn every_measure_has_the_gradient_of_its_value() {
    for (number, case) in cases().iter().enumerate() {
        for measure in MEASURES {
            let Some(system) = system_of(&case.variant, &case.rows, measure) else { continue };
            let at = |weights: &[f64]| {
                let pieces =
                    Vec::from_iter(weights.chunks(case.rows[0].len()).map(<[f64]>::to_vec));
                value_and_gradient(
                    &system,
                    Rows { graph: &system.graph, pieces: &pieces },
                    crate::network::route::Way::Dense,
                    Backend::cpu(),
                )
            };
            let Ok((value, gradient)) = at(&case.rows.concat()) else {
                assert!(
                    measure == Measure::TimeAverage
                        && system.delay > 0.0
                        && system.directions.is_some()
                );
                continue;
            };
            let found = evaluated(&system, &case.rows);
            let margin = 1e-4 * value
                + found.standard_error().map_or(0.0, |error| 4.0 * error + 0.02 * value);
            assert!(
                (value - found.value).abs() < margin,
                "case {number}, {measure:?}: {value} and {}",
                found.value
            );
            assert_all_near(
                &gradient,
                &differences(&case.rows.concat(), |weights| at(weights).unwrap().0),
                1e-5,
            );
        }
    }
}

#[test]
fn heavy_weights_keep_the_slow_modes_of_a_directed_network() {
    // With the others averaged out at once, the error is the same for any heavy weight.
    for variant in
        [Variant::default(), Variant { leaders: vec![Leader::holding(1)], ..Variant::default() }]
    {
        let errors = [1e7, 1e11, 1e15].map(|heavy| {
            let mut row = [SYMMETRIC, BACK].concat();
            (row[5], row[11]) = (heavy, 2.0 * heavy);
            let rows = [row];
            evaluated(&system_of(&variant, &rows, Measure::Mse).unwrap(), &rows).value
        });
        assert_all_near(&errors, &[errors[0]; 3], 1e-6);
    }
}
