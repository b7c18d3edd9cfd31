//! A config, read once into checked types: its files read, its defaults chosen, its work planned.

mod device;
mod exports;
mod figures;
mod given_weights;
mod inputs;
mod leaders;
mod links;
mod network;
mod optima;
mod own_weights;
mod plan;
mod recorded;
mod regime;
mod simulation;
mod stage;
mod training;
mod variant;
mod waits;

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context as _, Result};

use crate::app::config::keys::ProblemKeys;
use crate::app::config::{Config, FigureName, Protocols, Settings, Task, word};
use crate::base::backend::{Backend, memory};
use crate::base::error::refuse;
use crate::base::evaluation::Quantity;
use crate::base::text::Input;

use crate::design::optimize::unfolded::Training;
use crate::design::problem::{Problem, Setting};
use crate::files::export::Export;
use crate::model::monte_carlo::Simulation;
use crate::model::system::System;
use crate::model::theory::{Model, Scope, Spectrum};
use crate::network::graph::{Graph, Ground, Reading};
use crate::network::route::{Route, Router, Way};
use crate::radio::Regime;
use crate::radio::Weights;
use crate::radio::links::{Channel, Links};
pub(crate) use device::gains_from_gpu;
use inputs::Inputs;
pub(crate) use network::network;
pub(crate) use optima::SharedOptima;
pub(crate) use plan::{Plan, ProblemSummary};
pub(crate) use stage::{Recipe, Role, Stage, Start};

pub(crate) struct Job {
    /// What config.toml records: every setting that has an effect, with the paths of the copies.
    pub config: Config,
    /// The files that were read, each with the name of its copy.
    pub inputs: Vec<(String, Input)>,
    pub name: String,
    pub title: String,
    pub notices: Vec<String>,
    pub task: Task,
    pub regime: Regime,
    pub seed: u64,
    pub backend: Backend,
    pub graph: Graph,
    pub reading: Reading,
    /// As the settings give them. In continuous time they are perfect.
    pub links: Links,
    pub setting: Setting,
    pub protocols: Protocols,
    /// With several noise intensities, the last.
    pub model: Model,
    pub plan: Plan,
    pub simulations: Vec<(Model, Simulation)>,
    pub route: Route,
    /// For each solve, each timed training, each evaluation of weights, and each weighting's trials.
    pub time_limit: Duration,
    /// Each row's share of that, for its evaluation in continuous time.
    seconds_for_a_row: f64,
    pub exports: Vec<Export>,
    pub figures: Vec<FigureName>,
    pub drawn_beside: Vec<(String, Graph)>,
    pub checkpoint_interval: Duration,
    /// Those that it shares with the other runs of a batch.
    pub optima: Option<SharedOptima>,
}

/// What the steps of preparing a job read, and none of them changes.
#[derive(Clone, Copy)]
struct Context<'a> {
    config: &'a Config,
    task: Task,
    regime: Regime,
    graph: &'a Graph,
    reading: &'a Reading,
    model: Model,
    links: &'a Links,
    setting: &'a Setting,
    seed: u64,
    backend: Backend,
}

impl<'a> Context<'a> {
    fn router(self) -> Router<'a> {
        let algebra = self.config.exact.algebra.unwrap_or_default();
        Router { graph: self.graph, algebra, backend: self.backend }
    }

    fn time_limit(self) -> Duration {
        Duration::from_secs_f64(self.config.exact.time_limit.unwrap_or(3600.0))
    }
}

/// The part of a job that depends on the device.
struct Work {
    plan: Plan,
    simulations: Vec<(Model, Simulation)>,
    route: Route,
    seconds_for_a_row: f64,
    notices: Vec<String>,
}

impl Work {
    fn plan(
        job: Context,
        own: Option<Weights>,
        models: &[Model],
        inputs: &mut Inputs,
    ) -> Result<Self> {
        let mut notices = Vec::new();
        let plan = Plan::prepare(job, own, inputs, &mut notices)?;
        let simulations = simulation::prepare(job, models, &plan, inputs, &mut notices)?;
        let route = plan.route(job)?;
        if job.backend.is_gpu() && route.analysis == Way::Dense && job.setting.system().is_ok() {
            Spectrum::ensure_memory(job.graph, job.backend)?;
        }
        let seconds_for_a_row = waits::seconds_for_a_row(job, &plan, route.analysis);
        notices.extend(waits::notices(
            job,
            &plan,
            &simulations,
            route.analysis,
            seconds_for_a_row,
        )?);
        Ok(Self { plan, simulations, route, seconds_for_a_row, notices })
    }
}

impl Job {
    pub(crate) fn prepare(settings: &Settings) -> Result<Self> {
        Self::prepare_with(settings, Vec::new())
    }

    /// The `held` files are in memory, and stand in for the paths of their names.
    pub(crate) fn prepare_with(settings: &Settings, held: Vec<Input>) -> Result<Self> {
        let mut inputs = Inputs::new(held, &settings.to_config()?);
        let settings = &regime::with_tracker_of_file(settings, &mut inputs)?;
        let config = &settings.to_config()?;
        let mut notices = settings.notices.clone();

        let task = task_of(config);
        let regime = config.regime();
        let seed = config.seed.unwrap_or(1);
        let device = device::Wish::of(config)?;
        regime::ensure_keys_fit(settings, config, task)?;

        let mut found = network::read(config, task, &mut inputs)?;
        let graph = &found.network.graph;
        let bytes = 2500 * graph.node_count() + 200 * graph.edge_count();
        memory::ensure_on_host(bytes as f64, "this network", "use a part of it")?;
        notices.extend(found.notices());
        let may_move = matches!(device, device::Wish::Auto);
        let backend = device.grant(config, graph, &mut notices)?;
        ensure_one_noise(config)?;
        let links = links::prepare(config, &found.network, &mut inputs, &mut notices)?;
        let models = regime::models(config, graph, &links)?;
        let model = *models.last().context("no noise intensity")?;
        config.objective().ensure_fits(model)?;
        let (setting, own_in_time) = match regime {
            Regime::Continuous => {
                let (system, own) =
                    variant::prepare(config, task, model, &mut found, &mut inputs, &mut notices)?;
                (Setting::InTime(Arc::new(system)), Some(own))
            }
            Regime::Deadline | Regime::Tracking => {
                let channel = Channel::new(graph, model, &links)?;
                (Setting::InRounds(Arc::new(channel)), None)
            }
        };
        let graph = &found.network.graph;

        let context = Context {
            config,
            task,
            regime,
            graph,
            reading: &found.network.reading,
            model,
            links: &links,
            setting: &setting,
            seed,
            backend,
        };
        notices.extend(links::notices(context));
        let own = own_in_time.or(own_weights::read(context, &found, &mut notices)?);
        let files_read = inputs.count();
        let mut work_on = |backend| {
            inputs.rewind(files_read);
            Work::plan(Context { backend, ..context }, own.clone(), &models, &mut inputs)
        };
        let (backend, work) =
            device::plan_where_it_fits(backend, may_move, &mut notices, &mut work_on)?;
        let context = Context { backend, ..context };
        let Work { plan, simulations, route, seconds_for_a_row, notices: of_work } = work;
        notices.extend(of_work);
        let exports = exports::prepare(context, &plan)?;
        let figures = figures::choose(context, &plan, &mut notices);

        let mut job = Self {
            config: Config::default(),
            inputs: Vec::new(),
            name: found.name,
            title: found.title,
            notices,
            task,
            regime,
            seed,
            backend,
            protocols: plan.protocols,
            model,
            plan,
            simulations,
            route,
            time_limit: context.time_limit(),
            seconds_for_a_row,
            exports,
            figures,
            drawn_beside: figures::drawn_beside(config)?,
            checkpoint_interval: Duration::from_secs_f64(
                config.output.checkpoint_interval.unwrap_or(60.0),
            ),
            optima: None,
            graph: found.network.graph,
            reading: found.network.reading,
            links,
            setting,
        };
        job.config = recorded::config(config, &job, &models);
        job.notices.extend(recorded::ignored(settings, &job.config)?);
        job.inputs = inputs.into_copies(&mut job.config);
        exports::ensure_rows_exist(&job)?;
        Ok(job)
    }

    /// The model of a job in continuous time.
    pub(crate) fn system(&self) -> Result<&System> {
        Ok(self.setting.system()?)
    }

    /// That of the leaders which the settings name.
    pub(crate) fn ground(&self) -> Option<&Ground> {
        self.system().ok()?.ground.as_ref()
    }

    pub(crate) fn has_leaders(&self) -> bool {
        self.ground().is_some()
    }

    fn has_directed_weights(&self) -> bool {
        self.system().is_ok_and(|system| system.directions.is_some())
    }

    /// The links of a job in rounds.
    pub(crate) fn channel(&self) -> Result<&Channel> {
        Ok(self.setting.channel()?)
    }

    /// The same under one of a simulation's noise intensities.
    pub(crate) fn channel_under(&self, model: Model) -> Result<Channel> {
        let channel = self.channel()?;
        Ok(if model == self.model { channel.clone() } else { channel.with_alpha(model.alpha()) })
    }

    pub(crate) fn scope(&self) -> Scope {
        Scope {
            model: self.model,
            way: self.route.analysis,
            is_thorough: self.task == Task::Analyze,
            seed: self.seed,
            needs_eigenvalues: matches!(
                self.objective(),
                Quantity::InverseSum | Quantity::Connectivity | Quantity::Steady
            ),
            most_seconds: self.seconds_for_a_row,
            backend: self.backend,
        }
    }

    /// What the weights should be best at.
    pub(crate) fn objective(&self) -> Quantity {
        self.config.objective().quantity(self.regime)
    }

    /// The latest time that the figures show.
    pub(crate) fn horizon(&self) -> f64 {
        2.0 * self.model.time()
    }

    pub(crate) fn figure_names(&self) -> impl Iterator<Item = String> {
        self.figures.iter().map(word)
    }

    /// Each stage that trains as the config says, by its name.
    pub(crate) fn trainings(&self) -> impl Iterator<Item = (&str, &Problem, &Training)> {
        let stages = self.plan.stages.iter().filter(|stage| stage.role != Role::BestFound);
        stages.filter_map(|stage| Some((&*stage.name, stage.problem.as_ref()?, stage.training()?)))
    }

    pub(crate) fn first_training(&self) -> Option<(&Problem, &Training)> {
        self.trainings().next().map(|(_, problem, training)| (problem, training))
    }
}

fn ensure_one_noise(config: &Config) -> Result<()> {
    let keys = &config.dynamics;
    if keys.node_noise.is_some() && keys.alpha.iter().flatten().any(|&alpha| alpha > 0.0) {
        refuse!(
            "--node-noise gives each node its α, so --alpha would have no effect; leave one out"
        );
    }
    Ok(())
}

fn task_of(config: &Config) -> Task {
    if config.task.is_none() && config.selection != Default::default() {
        return Task::Select;
    }
    let only_simulates = config.simulation != Default::default()
        && ProblemKeys { objective: None, ..config.problem.clone() } == Default::default()
        && config.training == Default::default();
    config.task.unwrap_or(if only_simulates { Task::Simulate } else { Task::Optimize })
}
