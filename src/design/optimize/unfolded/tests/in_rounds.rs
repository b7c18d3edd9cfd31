//! Trainings of the protocols in rounds.

use super::*;

fn in_rounds(source: &str, budget: crate::Budget, loss: f64) -> Problem {
    let links = crate::Links { loss, ..Default::default() };
    let model = crate::Model::in_rounds(0.02, 10).unwrap();
    Problem::new(&graph(source), budget, model).unwrap().with_links(links).unwrap()
}

#[test]
fn on_perfect_links_training_reaches_the_proven_optimum() {
    for budget in [crate::Budget::Mixing, crate::Budget::Signed] {
        let problem = in_rounds("karate", budget, 0.0);
        let settings = Training::suited_to(&problem, Parameters::Edges);
        let trained = train(&problem, &settings, Backend::cpu(), &mut ()).unwrap().graph.unwrap();
        let optimum =
            solve(&problem, &Exact::new(Objective::Mse), Backend::cpu(), &mut ()).unwrap();
        assert_near(spectrum(&trained).mse(problem.model()) / optimum.bound, 1.0005, 0.0005);
    }
}

#[test]
fn a_schedule_stays_feasible_gains_and_resumes_to_the_same_bits() {
    let problem = in_rounds("grid:3,4", crate::Budget::Mixing, 0.2);
    let links = crate::Links { loss: 0.2, ..crate::Links::default() };
    let mse = |weights: &[Graph]| links.mse(weights, problem.model(), Backend::cpu()).unwrap();
    let rule = problem.graph().with_weights(problem.interior().to_vec()).unwrap();
    for estimator in [Estimator::Moments, Estimator::Paths] {
        let defaults = Training::suited_to(&problem, Parameters::Edges).for_schedule();
        let settings = Training { iterations: 60, batch: 200, estimator, ..defaults };
        let whole = train(&problem, &settings, Backend::cpu(), &mut ()).unwrap();
        for round in &whole.schedule {
            assert!(round.mixing_entries(round.weights()).iter().all(|&entry| entry >= 0.0));
        }
        assert!(mse(&whole.schedule) < 0.9 * mse(std::slice::from_ref(&rule)));
        let resumed =
            Impatient::resumed(50, |observer| train(&problem, &settings, Backend::cpu(), observer));
        assert_eq!((resumed.schedule, resumed.losses), (whole.schedule, whole.losses));
    }
}

#[test]
fn every_protocol_gains_from_training_and_resumes_to_the_same_bits() {
    let (network, model) = (graph("grid:2,4"), crate::Model::in_rounds(0.0, 8).unwrap());
    for &protocol in crate::Protocol::ALL {
        for burstiness in [0.0, 0.5] {
            let links = crate::Links { loss: 0.2, burstiness, ..Default::default() };
            let problem = Problem::new(&network, crate::Budget::Mixing, model).unwrap();
            let problem =
                problem.with_links(links.clone()).unwrap().with_protocol(protocol).unwrap();
            let settings =
                Training { iterations: 50, ..Training::suited_to(&problem, Parameters::Edges) };
            let whole = train(&problem, &settings, Backend::cpu(), &mut ()).unwrap();
            let untuned = crate::Weights::untuned(protocol, &network, &links).unwrap();
            let mse = |weights| links.judge(weights, model, Backend::cpu(), &mut ()).unwrap().mse;
            assert!(mse(whole.weights.as_ref().unwrap()) < 0.85 * mse(&untuned), "{protocol:?}");
            let resumed = Impatient::resumed(20, |observer| {
                train(&problem, &settings, Backend::cpu(), observer)
            });
            assert_eq!((resumed.weights, resumed.losses), (whole.weights, whole.losses));
        }
    }
}

#[test]
fn lbfgs_reaches_the_proven_optimum_in_fewer_steps_than_adam() {
    let problem = in_rounds("karate", crate::Budget::Signed, 0.0);
    let adam = Training::suited_to(&problem, Parameters::Edges);
    let settings = Training { optimizer: Optimizer::Lbfgs, ..adam.clone() };
    let trained = train(&problem, &settings, Backend::cpu(), &mut ()).unwrap();
    let optimum = solve(&problem, &Exact::new(Objective::Mse), Backend::cpu(), &mut ()).unwrap();
    assert_near(trained.losses.last().unwrap() / optimum.bound, 1.0005, 0.0005);
    assert!(
        trained.losses.len() < adam.iterations / 2 && trained.losses.is_sorted_by(|a, b| a >= b)
    );
}

#[test]
fn a_link_that_starts_switched_off_can_come_back() {
    let problem = in_rounds("cycle:4", crate::Budget::Mixing, 0.2);
    let settings = Training::suited_to(&problem, Parameters::Edges);
    let mut loss = rounds::RoundsLoss::new(&problem, &settings, Backend::cpu()).unwrap();
    let variables = Backend::cpu().vector(&[0.0, 0.2, 0.2, 0.2]).unwrap();
    let slope = descent::Estimate::at(&mut loss, &variables, 0, &()).unwrap();
    assert!(slope.gradient.double_value(&[0]) < -1.0);
}

#[test]
fn long_outages_do_not_flatter_the_loss_of_push_sum() {
    let links = crate::Links { loss: 0.9, burstiness: 0.9, ..Default::default() };
    let (network, model) = (graph("karate"), crate::Model::in_rounds(0.0, 60).unwrap());
    let problem = Problem::new(&network, crate::Budget::Mixing, model).unwrap();
    let problem = problem.with_links(links.clone()).unwrap();
    let problem = problem.with_protocol(crate::Protocol::PUSH_SUM).unwrap();
    let defaults = Training::suited_to(&problem, Parameters::Edges);
    let settings = Training { iterations: 1, batch: 400, ..defaults };
    let in_f32 = train(&problem, &settings, Backend::cpu(), &mut ()).unwrap().losses[0];
    let untuned = crate::Weights::untuned(crate::Protocol::PUSH_SUM, &network, &links).unwrap();
    let in_f64 = links.judge(&untuned, model, Backend::cpu(), &mut ()).unwrap().mse;
    assert_near(in_f32 / in_f64, 1.0, 0.15);
}
