//! The config that a run records: what the job has settled, and only what has an effect.

use anyhow::Result;

use super::training::has_local_minima;
use super::{Job, Role, Stage, regime};
use crate::app::config::Compared;
use crate::app::config::keys::{PenaltyKeys, SimulationKeys};
use crate::app::config::{
    Config, ExactKeys, FORMAT, Kind, Protocols, RouteKeys, Settings, StartAt, Strength, Task,
    TrainingKeys,
};
use crate::base::wording::listed;
use crate::design::optimize::unfolded::{Optimizer, Parameters, Penalties, Start, Training};
use crate::model::theory::Model;

/// `given` is what the user wrote, and `models` has one for each noise intensity.
pub(super) fn config(given: &Config, job: &Job, models: &[Model]) -> Config {
    let mut config = Config {
        format: Some(FORMAT),
        name: Some(job.name.clone()),
        title: Some(job.title.clone()),
        task: Some(job.task),
        seed: Some(job.seed),
        device: Some(job.backend.name()),
        threads: job.backend.threads().try_into().ok(),
        graph: given.graph.clone(),
        dynamics: given.dynamics.clone(),
        exact: exact(given, job),
        route: RouteKeys { solver: job.route.solver, analysis: Some(job.route.analysis) },
        output: given.output.clone(),
        figure: given.figure.clone(),
        table: given.table.clone(),
        ..Config::default()
    };
    config.graph.unweighted.get_or_insert(false);
    config.graph.largest_component.get_or_insert(false);
    config.dynamics.alpha = Some(models.iter().map(|model| model.alpha()).collect());
    config.dynamics.steps = None;
    config.dynamics.time = Some(job.model.time());
    config.output.figures = Some(job.figures.clone());
    config.output.export = Some(job.exports.clone());
    config.output.checkpoint_interval = Some(job.checkpoint_interval.as_secs_f64());
    record_simulations(given, job, &mut config);
    record_problem(given, job, &mut config);

    regime::keep_own_keys(job.regime, &mut config);
    config
}

fn exact(given: &Config, job: &Job) -> ExactKeys {
    let solver = job.plan.solver().map(|(exact, _)| exact);
    let is_timed =
        |stage: &Stage| stage.training().is_some_and(|training| training.time_limit.is_some());
    let time_limit = if solver.is_some() || job.plan.stages.iter().any(is_timed) {
        Some(job.time_limit.as_secs_f64())
    } else {
        given.exact.time_limit
    };
    ExactKeys {
        gap: solver.map(|exact| exact.gap),
        iterations: solver.map(|exact| exact.iterations),
        algebra: given.exact.algebra,
        time_limit,
    }
}

fn record_simulations(given: &Config, job: &Job, config: &mut Config) {
    let Some((first_model, first)) = job.simulations.first() else { return };
    config.simulation = SimulationKeys { samples: Some(first.samples), ..given.simulation.clone() };
    let of_first = job.simulations.iter().filter(|(model, _)| model == first_model);
    config.dynamics.steps = Some(of_first.map(|(_, settings)| settings.steps).collect());
}

fn record_problem(given: &Config, job: &Job, config: &mut Config) {
    // It also says how the network's own weights are read.
    config.problem.asymmetric = given.problem.asymmetric.filter(|_| job.has_directed_weights());
    config.problem.objective = given.problem.objective;
    let Some(goal) = job.plan.goal else { return };
    if job.task == Task::Select {
        config.problem.objective = Some(goal.objective);
        config.selection = given.selection.clone();
        config.exact.time_limit = Some(job.time_limit.as_secs_f64());
        return;
    }
    config.problem = given.problem.clone();
    config.problem.kind = Some(goal.kind).filter(|&kind| kind != Kind::Mixing);
    config.problem.degree_sum = job.plan.degree_sums.clone();
    config.problem.objective = Some(goal.objective);
    config.problem.signed = goal.signed;
    let further = given.problem.compare.iter().flatten().filter(|it| it.rival().is_none()).cloned();
    let rivals = job.plan.rivals.iter().copied().map(Compared::Rival);
    config.problem.compare = Some(rivals.chain(further).collect());
    if job.protocols == Protocols::All {
        // Each protocol has its own method and defaults, which one key cannot hold.
        config.training = TrainingKeys { unattended: None, ..given.training.clone() };
        return;
    }
    config.problem.method = Some(goal.method);
    let optimized = job.plan.stages.iter().find(|stage| stage.role == Role::Optimized);
    if let Some(training) = optimized.and_then(Stage::training) {
        record_training(given, job, training, config);
    }
}

fn record_training(given: &Config, job: &Job, training: &Training, config: &mut Config) {
    let keys = &mut config.training;
    keys.estimator = Some(training.estimator);
    keys.iterations = Some(training.iterations);
    keys.learning_rate = Some(training.learning_rate);
    keys.optimizer = Some(training.optimizer);
    keys.parameters = Some(training.parameters);
    keys.batch = Some(training.batch);
    config.dynamics.steps = Some(vec![training.steps]);
    if job.regime.has_rounds() {
        return;
    }
    keys.precision = Some(training.chosen_precision());
    if training.optimizer != Optimizer::Lbfgs {
        keys.decay = Some(training.chosen_decay());
        keys.clip = training.clip;
    }
    keys.betas = (training.optimizer == Optimizer::Adam).then_some(training.betas);
    keys.momentum = (training.optimizer == Optimizer::Sgd).then_some(training.momentum);
    let has_restarts =
        job.first_training().is_some_and(|(problem, it)| has_local_minima(problem, it));
    keys.restarts = has_restarts.then_some(training.restarts);
    // Edges cannot begin at zero.
    keys.start = given.training.start.clone().filter(|start| *start != StartAt::Word(Start::Zero));
    if training.parameters == Parameters::Matrix {
        let strength = |number| {
            Some(if training.has_automatic_penalties {
                Strength::Auto
            } else {
                Strength::Number(number)
            })
        };
        let Penalties { symmetry, row_sum, budget, mask, .. } = training.penalties;
        config.problem.tolerance = Some(training.tolerance);
        keys.start.get_or_insert(StartAt::Word(training.start));
        keys.rounding = Some(training.rounding);
        keys.penalties = PenaltyKeys {
            symmetry: strength(symmetry),
            row_sum: strength(row_sum),
            budget: strength(budget),
            mask: strength(mask),
        };
    }
}

/// A notice of the `given` settings that the `recorded` ones lack, since they have no effect.
pub(super) fn ignored(given: &Settings, recorded: &Config) -> Result<Option<String>> {
    // These only say how to choose, or are limits that were not needed.
    const SILENT: [&str; 4] =
        ["training.unattended", "exact.time_limit", "route.solver", "problem.signed"];
    let (kept, task) = (Settings::from_config(recorded)?, recorded.task);
    let is_silent = |key: &str| {
        SILENT.contains(&key) && (key != "problem.signed" || task == Some(Task::Optimize))
    };
    let ignored = given.keys().filter(|key| !kept.has(key) && !is_silent(key));
    let names = listed(ignored.map(regime::with_flag), 12);
    Ok((!names.is_empty()).then(|| format!("this run does not use {names}")))
}
