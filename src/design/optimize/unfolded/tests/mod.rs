//! Trainings in continuous time.

mod in_rounds;

use std::num::NonZeroUsize;

use tch::Tensor;
use tch::nn::OptimizerConfig;

use super::loss::Loss;
use super::*;
use crate::base::backend::to_host;
use crate::base::random::{Purpose, Stream};
use crate::network::graph::Graph;
use crate::testing::*;
use crate::{Budget, Covariance, Exact, Objective, Variant, solve};

fn house(kind: char) -> Problem {
    problem(&graph("house"), kind, model(0.3, 0.3))
}

fn settings(problem: &Problem, steps: usize, iterations: usize) -> Training {
    let papers = Training::defaults(problem, Parameters::Matrix, Start::Zero, Rounding::Paper);
    Training { steps, batch: 3, iterations, ..papers }
}

/// A matrix that is neither symmetric nor a Laplacian.
fn point() -> Vec<f64> {
    Stream::new(7, Purpose::Training).normals(25)
}

/// The loss in f64, without its penalties unless `penalized`.
fn loss_at(point: &[f64], kind: char, settings: &Training, penalized: bool) -> Loss {
    let none = Penalties { symmetry: 0.0, row_sum: 0.0, budget: 0.0, mask: 0.0 };
    let settings = Training {
        penalties: if penalized { settings.penalties } else { none },
        ..settings.clone()
    };
    let backend = Backend::cpu().with_threads(NonZeroUsize::new(2).unwrap());
    Loss::new(&[(&house(kind), &settings)], &backend.matrix(point, 5).unwrap(), backend).unwrap()
}

#[test]
fn blocked_equals_stepwise_in_value_and_gradient() {
    for (steps, penalized) in
        [1, 2, 15, 16, 17, 40, 250, 256, 5000].into_iter().flat_map(|n| [(n, false), (n, true)])
    {
        let new_loss = || Ok(loss_at(&point(), 'a', &settings(&house('a'), steps, 1), penalized));
        let loss = new_loss().unwrap();
        let stepwise =
            loss.evaluate(loss.error_stepwise(&loss.draw(0).unwrap()).unwrap(), 0).unwrap();
        let on_one_thread = loss.evaluate(loss.error(0).unwrap(), 0).unwrap();
        let on_two_threads = tandem::with_gradients(new_loss, 0..1, |next| next(0)).unwrap();
        for blocked in [on_one_thread, on_two_threads] {
            assert_near(blocked.loss().unwrap() / stepwise.loss().unwrap(), 1.0, 1e-11);
            assert_all_near(
                &to_host(&blocked.gradient).unwrap(),
                &to_host(&stepwise.gradient).unwrap(),
                1e-11,
            );
        }
    }
}

#[test]
fn two_threads_give_one_threads_gradient_under_every_combination_of_variants() {
    let backend = Backend::cpu().with_threads(NonZeroUsize::new(2).unwrap());
    for combination in 0..64 {
        let has = |part: usize| combination >> part & 1 == 1;
        let variant = Variant {
            link_noise: if has(0) { 0.2 } else { 0.0 },
            node_noise: has(1).then(|| vec![0.1, 0.6, 0.0, 0.3, 0.2]),
            initial_covariance: has(2)
                .then(|| Covariance::Variances(vec![4.0, 1.0, 0.0, 2.0, 1.0])),
            delay: if has(3) { 0.05 } else { 0.0 },
            is_asymmetric: has(4),
            pieces: if has(5) { 2 } else { 1 },
            ..Variant::default()
        };
        let budget = Budget::DegreeSum(12.0);
        let problem =
            Problem::for_variant(&graph("house"), budget, model(0.3, 0.3), &variant).unwrap();
        let entries = backend.vector(&point().repeat(variant.pieces)).unwrap();
        let matrix = entries.view([-1, 5, 5]).squeeze_dim(0);
        let settings = settings(&problem, 24, 1);
        let new_loss = || Loss::new(&[(&problem, &settings)], &matrix, backend);

        let loss = new_loss().unwrap();
        let alone = loss.evaluate(loss.error(0).unwrap(), 0).unwrap();
        let in_tandem = tandem::with_gradients(new_loss, 0..1, |next| next(0)).unwrap();
        let [found, expected] = [in_tandem, alone].map(|it| to_host(&it.gradient).unwrap());
        assert_all_near(&found, &expected, 1e-9);
    }
}

#[test]
fn autograd_matches_central_differences() {
    for (kind, estimator, penalized) in [
        ('a', Estimator::Paths, false),
        ('a', Estimator::Moments, false),
        ('a', Estimator::Paths, true),
        ('b', Estimator::Paths, true),
    ] {
        let settings = Training { estimator, ..settings(&house(kind), 37, 1) };
        let evaluate = |point: &[f64]| {
            let loss = loss_at(point, kind, &settings, penalized);
            loss.evaluate(loss.error(0).unwrap(), 0).unwrap()
        };
        let expected = differences(&point(), |point| evaluate(point).loss().unwrap());
        assert_all_near(&to_host(&evaluate(&point()).gradient).unwrap(), &expected, 1e-8);
    }
}

#[test]
fn penalties_are_the_papers() {
    let strengths = Penalties { symmetry: 2.0, row_sum: 3.0, budget: 5.0, mask: 7.0 };
    let matrix = Tensor::from_slice(&Stream::new(1, Purpose::Training).normals(25)).view([5, 5]);
    let unweighted = graph("house").laplacian(&[1.0; 6], 0.0, Backend::cpu()).unwrap();
    let square = |tensor: Tensor| tensor.square().sum(None).double_value(&[]);
    let shared = 2.0 * square(&matrix - matrix.tr())
        + 3.0 * square(matrix.sum_dim_intlist(1, false, None))
        + 7.0 * square(&matrix * unweighted.eq(0.0));
    for (kind, violation) in
        [('a', matrix.diag(0) - unweighted.diag(0)), ('b', matrix.trace() - 12.0)]
    {
        let terms = penalty::Penalty::new(&[(&house(kind), strengths)], Backend::cpu())
            .unwrap()
            .terms(&matrix);
        let total = terms.unwrap().iter().map(|term| term.double_value(&[])).sum();
        assert_near(total, shared + 5.0 * square(violation), 1e-10);
    }
}

#[test]
fn every_update_follows_the_rule_of_pytorch() {
    const STEPS: usize = 50;
    let usual = Training { learning_rate: 0.01, ..settings(&house('a'), 1, STEPS) };
    let sgd = Training { optimizer: Optimizer::Sgd, ..usual.clone() };
    for settings in [
        usual.clone(),
        Training { betas: [0.5, 0.9], decay: Some(Decay::Cosine), ..usual.clone() },
        Training { clip: Some(1.5), decay: Some(Decay::Exponential), ..usual },
        sgd.clone(),
        Training { momentum: 0.9, clip: Some(1.5), decay: Some(Decay::Cosine), ..sgd },
    ] {
        let mut store = tch::nn::VarStore::new(tch::Device::Cpu);
        let theirs = store.root().zeros("point", &[3]);
        store.double();
        let ([beta1, beta2], momentum) = (settings.betas, settings.momentum);
        let mut optimizer = match settings.optimizer {
            Optimizer::Sgd => tch::nn::Sgd { momentum, ..Default::default() }.build(&store, 0.01),
            _ => tch::nn::Adam { beta1, beta2, ..Default::default() }.build(&store, 0.01),
        }
        .unwrap();
        let mut ours = Backend::cpu().vector(&[0.0; 3]).unwrap();
        let mut update = update::Update::new(settings.update_rule(), &ours, 1e-8).unwrap();
        let target = Tensor::from_slice(&[1.0, -0.1, 1e-7]);
        let mut rate = 0.01;
        for iteration in 0..STEPS {
            let loss = (&theirs - &target).square().sum(None);
            match settings.clip {
                Some(most) => optimizer.backward_step_clip_norm(&loss, most),
                None => optimizer.backward_step(&loss),
            }
            // The recursive forms of CosineAnnealingLR and ExponentialLR.
            let wave =
                |step: usize| 1.0 + (std::f64::consts::PI * step as f64 / STEPS as f64).cos();
            rate *= match settings.decay {
                Some(Decay::Cosine) => wave(iteration + 1) / wave(iteration),
                Some(Decay::Exponential) => 0.01_f64.powf(1.0 / STEPS as f64),
                _ => 1.0,
            };
            optimizer.set_lr(rate);
            let gradient = (&ours - &target) * 2.0;
            update.step(&mut ours, &gradient, iteration).unwrap();
        }
        assert_all_near(&to_host(&ours).unwrap(), &to_host(&theirs).unwrap(), 1e-7);
    }
}

#[test]
fn every_choice_of_training_nears_the_optimum_and_resumes_to_the_same_bits() {
    let problem = problem(&graph("house"), 'b', model(0.3, 1.0));
    let optimum = solve(&problem, &Exact::new(Objective::Mse), Backend::cpu(), &mut ()).unwrap();
    let matrix = Training {
        steps: 40,
        batch: 50,
        iterations: 600,
        ..settings(&problem, 40, 1).with_automatic_penalties()
    };
    let edges = Training::suited_to(&problem, Parameters::Edges)
        .with_estimator(Estimator::Moments, &problem);
    let uneven = graph("house").with_weights(vec![3.0, 0.0, 1.0, 1.0, 0.2, 2.0]).unwrap();
    for (case, settings) in [
        matrix.clone(),
        Training {
            start: Start::Random,
            precision: Some(Precision::F64),
            iterations: 1200,
            ..matrix.clone()
        },
        Training { optimizer: Optimizer::Lbfgs, estimator: Estimator::Moments, ..matrix },
        Training {
            optimizer: Optimizer::Lbfgs,
            start_weights: Some(uneven.into()),
            ..edges.clone()
        },
        Training {
            optimizer: Optimizer::Sgd,
            momentum: 0.8,
            precision: Some(Precision::F32),
            start: Start::Random,
            ..edges
        },
    ]
    .into_iter()
    .enumerate()
    {
        let run =
            |observer: &mut dyn Observer| train(&problem, &settings, Backend::cpu(), observer);
        let whole = run(&mut ()).unwrap();
        let mse = spectrum(whole.graph.as_ref().unwrap()).mse(problem.model());
        assert!(
            whole.verdict == Verdict::Feasible && (mse / optimum.value - 1.0).abs() < 0.01,
            "{case}: {mse}"
        );
        let resumed = Impatient::resumed(whole.losses.len() * 3 / 4, |observer| run(observer));
        assert_eq!((resumed.graph, resumed.losses), (whole.graph, whole.losses), "{case}");
    }
}

#[test]
fn a_symmetric_start_is_left_and_further_starts_resume() {
    let variant = Variant { is_asymmetric: true, ..Variant::default() };
    let problem = Problem::for_variant(
        &graph("grid:3,3"),
        Budget::DegreeSum(24.0),
        model(0.3, 2.0),
        &variant,
    )
    .unwrap();
    let settings = Training { restarts: 2, ..Training::suited_to(&problem, Parameters::Edges) };
    let run = |observer: &mut dyn Observer| {
        Ok(train(&problem, &settings, Backend::cpu(), observer)?.weights.unwrap())
    };
    let whole = run(&mut ()).unwrap();
    // Weights that keep the grid's symmetry get no lower than 0.3819.
    assert!(variant.mse(&whole, problem.model(), Backend::cpu(), &mut ()).unwrap().mse < 0.351);
    let once =
        train(&problem, &Training { restarts: 0, ..settings.clone() }, Backend::cpu(), &mut ());
    assert_eq!(Impatient::resumed(once.unwrap().losses.len() + 5, |observer| run(observer)), whole);
}

#[test]
fn resuming_changes_no_bit() {
    let problem = house('a');
    let matrix = settings(&problem, 20, 120);
    for settings in
        [matrix.clone(), Training { parameters: Parameters::Edges, iterations: 12, ..matrix }]
    {
        let whole = train(&problem, &settings, Backend::cpu(), &mut ()).unwrap();
        let resumed =
            Impatient::resumed(50, |observer| train(&problem, &settings, Backend::cpu(), observer));
        assert_eq!((resumed.graph, resumed.losses), (whole.graph, whole.losses));
    }
}

#[test]
fn failures_are_verdicts() {
    let problem = house('a');
    let run = |settings| train(&problem, &settings, Backend::cpu(), &mut ()).unwrap();
    let short = settings(&problem, 20, 5);
    assert_eq!(run(short.clone()).verdict, Verdict::OffBudget);
    let projected = run(Training { rounding: Rounding::Project, ..short.clone() });
    assert!(problem.budget().is_met(problem.graph(), projected.graph.unwrap().weights()));
    let wild = run(Training { learning_rate: 1e6, ..short });
    assert!(wild.verdict == Verdict::Diverged && wild.losses.iter().all(|loss| loss.is_finite()));
}

#[test]
fn edge_training_comes_within_a_percent_of_the_optimum() {
    for kind in ['a', 'b'] {
        let problem = problem(&graph("karate"), kind, model(0.3, 2.0));
        let settings =
            Training { iterations: 100, ..Training::suited_to(&problem, Parameters::Edges) };
        let trained = train(&problem, &settings, Backend::cpu(), &mut ()).unwrap().graph.unwrap();
        let optimum =
            solve(&problem, &Exact::new(Objective::Mse), Backend::cpu(), &mut ()).unwrap();
        assert!(problem.budget().is_met(&trained, trained.weights()));
        assert!(trained.weights().iter().all(|&weight| weight > 0.0));
        assert_near(spectrum(&trained).mse(problem.model()) / optimum.bound, 1.005, 0.005);
    }
}

#[test]
fn the_moments_train_weights_of_any_scale_and_spread() {
    let plain = graph("grid:4,6");
    for (kind, scale) in [('a', 1.0), ('b', 1.0), ('a', 5e3), ('b', 5e3)] {
        let spread =
            (0..plain.edge_count()).map(|edge| scale * 10f64.powi((edge * 7 % 5) as i32 - 2));
        let problem =
            problem(&plain.with_weights(spread.collect()).unwrap(), kind, model(0.3, 2.0));
        let settings = Training::suited_to(&problem, Parameters::Edges)
            .with_estimator(Estimator::Moments, &problem);
        let whole = train(&problem, &settings, Backend::cpu(), &mut ()).unwrap().graph.unwrap();
        let optimum =
            solve(&problem, &Exact::new(Objective::Mse), Backend::cpu(), &mut ()).unwrap();
        assert_near(spectrum(&whole).mse(problem.model()) / optimum.bound, 1.005, 0.005);
        let resumed = Impatient::resumed(300, |observer| {
            train(&problem, &settings, Backend::cpu(), observer)
        });
        assert_eq!(resumed.graph, Some(whole));
    }
}

#[test]
fn probes_come_within_a_percent_of_the_optimum_and_resume() {
    for kind in ['a', 'b'] {
        let problem = problem(&graph("ba:60,3"), kind, model(0.3, 2.0));
        let settings = Training::suited_to(&problem, Parameters::Edges)
            .with_estimator(Estimator::Probes, &problem);
        let whole = train(&problem, &settings, Backend::cpu(), &mut ()).unwrap();
        let optimum =
            solve(&problem, &Exact::new(Objective::Mse), Backend::cpu(), &mut ()).unwrap();
        assert_near(
            spectrum(whole.graph.as_ref().unwrap()).mse(problem.model()) / optimum.bound,
            1.005,
            0.005,
        );
        assert_near(crate::base::vector::mean(&whole.losses[70..]) / optimum.bound, 1.0, 0.02);
        let resumed = Impatient::resumed(1000, |observer| {
            train(&problem, &settings, Backend::cpu(), observer)
        });
        assert_eq!(resumed.graph, whole.graph);
    }
}

#[test]
fn a_variants_training_and_a_users_own_resume_to_the_same_result() {
    use crate::{Descent, Monitor, Variant, minimize};
    let variant = Variant { link_noise: 0.2, is_asymmetric: true, ..Variant::default() };
    let problem =
        Problem::for_variant(&graph("house"), crate::Budget::Free, model(0.1, 1.0), &variant)
            .unwrap();
    let settings = Training::suited_to(&problem, Parameters::Edges);
    let run = |observer: &mut dyn Observer| {
        Ok(train(&problem, &settings, Backend::cpu(), observer)?.weights)
    };
    assert_eq!(Impatient::resumed(5, |observer| run(observer)), run(&mut ()).unwrap());

    let folder = tempfile::tempdir().unwrap();
    let descend = |stop: usize, observer: &mut dyn Observer| {
        let loss = |x: &tch::Tensor, iteration: usize| {
            anyhow::ensure!(iteration != stop, "stopped");
            Ok((x - iteration as f64).square().sum(None))
        };
        minimize(
            &tch::Tensor::from_slice(&[1f32, 2.0]),
            &Descent::new(Optimizer::Adam, 20, 0.1),
            observer,
            loss,
        )
    };
    let monitor = || Monitor::new("own").with_checkpoint(folder.path().join("state")).unwrap();
    assert!(descend(10, &mut monitor()).is_err());
    // It would stop at iteration 3 if it began afresh.
    assert_eq!(descend(3, &mut monitor()).unwrap().losses, descend(99, &mut ()).unwrap().losses);
}
