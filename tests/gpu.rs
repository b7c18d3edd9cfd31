//! The GPU against the CPU. These run where build.rs finds a GPU, and show as ignored elsewhere.
//! There `stand_in` runs them, on a device that is none.

mod stand_in;

use noisy_consensus::*;

fn gpu() -> Backend {
    Backend::new("cuda").unwrap()
}

fn problem(source: &str) -> Problem {
    let graph = Graph::load(source).unwrap();
    Problem::new(&graph, Budget::Degrees(graph.degrees()), Model::new(0.3, 2.0).unwrap()).unwrap()
}

fn mse(graph: &Graph, backend: Backend) -> f64 {
    Spectrum::of(graph, backend).unwrap().mse(Model::new(0.3, 2.0).unwrap())
}

#[test]
#[cfg_attr(not(gpu), ignore = "needs a GPU")]
fn a_tensor_on_the_wrong_device_fails() {
    let [on_gpu, on_cpu] = [tch::Device::Cuda(0), tch::Device::Cpu]
        .map(|device| tch::Tensor::ones([3], (tch::Kind::Float, device)));
    assert!(on_gpu.f_add(&on_cpu).unwrap_err().to_string().contains("same device"));
    assert_eq!(on_gpu.f_add(&on_gpu).unwrap().sum(None).double_value(&[]), 6.0);
}

#[test]
#[cfg_attr(not(gpu), ignore = "needs a GPU")]
fn every_protocol_trains_as_on_the_cpu() {
    let (model, mut links) = (Model::in_rounds(0.0, 5).unwrap(), Links::default());
    links.loss = 0.3;
    let problem = Problem::new(&Graph::load("house").unwrap(), Budget::Mixing, model).unwrap();
    for &protocol in Protocol::ALL {
        let problem =
            problem.clone().with_links(links.clone()).unwrap().with_protocol(protocol).unwrap();
        let mut settings = Training::suited_to(&problem, Parameters::Edges);
        settings.iterations = 80;
        let [on_gpu, on_cpu] = [gpu(), Backend::cpu()].map(|on| {
            let weights = train(&problem, &settings, on, &mut ()).unwrap().weights.unwrap();
            links.judge(&weights, model, on, &mut ()).unwrap()
        });
        let allowed = 0.03 * on_cpu.mse + 4.0 * on_gpu.standard_error.hypot(on_cpu.standard_error);
        assert!((on_gpu.mse - on_cpu.mse).abs() < allowed, "{protocol:?}");
    }
}

#[test]
#[cfg_attr(not(gpu), ignore = "needs a GPU")]
fn closed_forms_and_optima_agree() {
    for problem in ["karate", "ba:140,2"].map(problem) {
        assert!(
            (mse(problem.graph(), gpu()) / mse(problem.graph(), Backend::cpu()) - 1.0).abs()
                < 1e-10
        );
        for objective in [Objective::Mse, Objective::Amse, Objective::Connectivity] {
            let settings = Exact::new(objective);
            let [on_gpu, on_cpu] =
                [gpu(), Backend::cpu()].map(|on| solve(&problem, &settings, on, &mut ()).unwrap());
            assert_eq!(on_gpu.termination, Termination::Converged);
            assert!((on_gpu.value / on_cpu.value - 1.0).abs() <= settings.gap);
        }
    }
}

#[test]
#[cfg_attr(not(gpu), ignore = "needs a GPU")]
fn simulations_agree_within_their_errors() {
    let (problem, settings) = (problem("karate"), Simulation::default());
    let [on_gpu, on_cpu] = [gpu(), Backend::cpu()]
        .map(|on| simulate(problem.graph(), problem.model(), &settings, on, &mut ()).unwrap()[250]);
    assert!(
        (on_gpu.mse - on_cpu.mse).abs() < 4.0 * on_gpu.standard_error.hypot(on_cpu.standard_error)
    );
}

#[test]
#[cfg_attr(not(gpu), ignore = "needs a GPU")]
fn trainings_agree_and_repeat() {
    let problem = problem("house");
    for (parameters, estimator) in [
        (Parameters::Matrix, Estimator::Paths),
        (Parameters::Matrix, Estimator::Moments),
        (Parameters::Edges, Estimator::Paths),
        (Parameters::Edges, Estimator::Moments),
    ] {
        let mut settings = Training::suited_to(&problem, parameters);
        settings.estimator = estimator;
        settings.iterations = if parameters == Parameters::Matrix { 400 } else { 40 };
        settings.steps = 16;
        let [on_gpu, again, on_cpu] = [gpu(), gpu(), Backend::cpu()]
            .map(|on| train(&problem, &settings, on, &mut ()).unwrap().graph.unwrap());
        assert!((mse(&on_gpu, gpu()) / mse(&on_cpu, Backend::cpu()) - 1.0).abs() < 0.01);
        // Sparse products on CUDA may sum in any order, so only dense ones repeat to the bit.
        if parameters == Parameters::Matrix {
            assert_eq!(on_gpu, again);
        }
    }
}

#[test]
#[cfg_attr(not(gpu), ignore = "needs a GPU")]
fn lossy_links_and_probes_agree() {
    let (model, mut links) = (Model::in_rounds(0.02, 8).unwrap(), Links::default());
    (links.loss, links.link_noise) = (0.3, 0.1);
    for (source, estimator) in [
        ("karate", Estimator::Moments),
        ("karate", Estimator::Paths),
        ("ba:260,2", Estimator::Moments),
    ] {
        let problem = Problem::new(&Graph::load(source).unwrap(), Budget::Mixing, model)
            .unwrap()
            .with_links(links.clone())
            .unwrap();
        let mut settings =
            Training::suited_to(&problem, Parameters::Edges).with_estimator(estimator, &problem);
        settings.iterations = 30;
        let [on_gpu, on_cpu] = [gpu(), Backend::cpu()].map(|on| {
            links
                .mse(&[train(&problem, &settings, on, &mut ()).unwrap().graph.unwrap()], model, on)
                .unwrap()
        });
        assert!((on_gpu / on_cpu - 1.0).abs() < 0.05);
    }
    let problem = problem("ba:300,2");
    let settings = Training::suited_to(&problem, Parameters::Edges)
        .with_estimator(Estimator::Probes, &problem);
    let [on_gpu, on_cpu] = [gpu(), Backend::cpu()]
        .map(|on| mse(&train(&problem, &settings, on, &mut ()).unwrap().graph.unwrap(), on));
    assert!((on_gpu / on_cpu - 1.0).abs() < 0.01);
}

#[test]
#[cfg_attr(not(gpu), ignore = "needs a GPU")]
fn variants_train_and_are_evaluated_as_on_the_cpu() {
    let (graph, model) = (Graph::load("house").unwrap(), Model::new(0.3, 1.0).unwrap());
    for (delay, pieces) in [(0.1, 1), (0.0, 2)] {
        let mut variant = Variant::default();
        variant.link_noise = 0.2;
        variant.initial_covariance = Some(Covariance::Variances(vec![9.0, 1.0, 1.0, 1.0, 0.0]));
        variant.delay = delay;
        variant.pieces = pieces;
        variant.is_asymmetric = pieces > 1;
        let problem =
            Problem::for_variant(&graph, Budget::DegreeSum(12.0), model, &variant).unwrap();
        for parameters in [Parameters::Matrix, Parameters::Edges] {
            for estimator in [Estimator::Moments, Estimator::Paths] {
                let mut settings =
                    Training::suited_to(&problem, parameters).with_estimator(estimator, &problem);
                settings.iterations = 12;
                settings.steps = 16;
                let [on_gpu, on_cpu] = [gpu(), Backend::cpu()].map(|on| {
                    let weights = train(&problem, &settings, on, &mut ()).unwrap().weights.unwrap();
                    variant.mse(&weights, model, on, &mut ()).unwrap().mse
                });
                assert!(
                    (on_gpu / on_cpu - 1.0).abs() < 0.05,
                    "{parameters:?} {estimator:?} {delay}"
                );
            }
        }
    }
}

#[test]
#[cfg_attr(not(gpu), ignore = "needs a GPU")]
fn leaders_and_each_links_noise_are_optimized_as_on_the_cpu() {
    let (graph, model) = (Graph::load("house").unwrap(), Model::new(0.3, 1.0).unwrap());
    let mut variant = Variant::default();
    variant.leaders = vec![Leader::holding(0), Leader::with_gain(3, 2.0)];
    variant.noise_by_link = Some((0..6).map(|edge| [0.1 * f64::from(edge), 0.2]).collect());
    let problem = Problem::for_variant(&graph, Budget::DegreeSum(12.0), model, &variant).unwrap();

    let steady = problem.clone().with_objective(Objective::Steady).unwrap();
    let [on_gpu, on_cpu] = [gpu(), Backend::cpu()]
        .map(|on| solve(&steady, &Exact::new(Objective::Steady), on, &mut ()).unwrap().value);
    assert!((on_gpu / on_cpu - 1.0).abs() < 1e-5);

    for objective in [Objective::Mse, Objective::TimeAverage, Objective::WorstNode] {
        let problem = problem.clone().with_objective(objective).unwrap();
        let mut settings = Training::suited_to(&problem, Parameters::Edges);
        settings.iterations = 10;
        let [on_gpu, on_cpu] = [gpu(), Backend::cpu()]
            .map(|on| *train(&problem, &settings, on, &mut ()).unwrap().losses.last().unwrap());
        assert!((on_gpu / on_cpu - 1.0).abs() < 0.01, "{objective:?}");
    }
}
