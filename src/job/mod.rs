//! A config with every default filled in, its files read, and everything checked that can be.

mod clock;
mod figures;
mod given;
mod links;
mod network;
mod plan;
mod preparation;
mod role;
mod simulation;
mod training;
mod work;

use std::time::Duration;

use anyhow::{Context, Result};

#[cfg(feature = "python")]
pub(crate) use network::network;
pub(crate) use plan::{Plan, ProblemSummary};
use preparation::Preparation;
pub(crate) use role::Role;
pub(crate) use work::Work;

use crate::backend::{Backend, memory};
use crate::config::{Config, ExactKeys, FORMAT, FigureName, Task, word};

use crate::dynamics::links::Links;
use crate::error::refuse;

use crate::formats::export::Export;
use crate::formats::source::{Source, is_built_in};
use crate::formats::{Listed, Network};
use crate::graph::Graph;
use crate::graph::Reading;
use crate::optimize::unfolded::Training;
use crate::problem::Problem;
use crate::sparse::{Algebra, Cost};
use crate::text::Input;
use crate::theory::{DENSE_LIMIT, Model, Scope};
use crate::wording::{file_stem, quoted};

pub(crate) struct Job {
    /// Every setting resolved, with paths that lead to the copies in `inputs`.
    pub config: Config,
    /// The files that were read, each with the name of its copy.
    pub inputs: Vec<(String, Input)>,
    pub name: String,
    pub notices: Vec<String>,
    pub exports: Vec<Export>,
    pub checkpoint_interval: Duration,
    pub seed: u64,
    pub backend: Backend,
    pub graph: Graph,
    pub reading: Reading,
    /// Perfect, unless the job is in rounds and says otherwise.
    pub links: Links,
    /// The weights of each round, if the file holds a schedule.
    pub schedule: Vec<Graph>,
    /// With several noise intensities, the last.
    pub model: Model,
    /// The weightings that need no optimization of any problem.
    pub given: Vec<Role>,
    pub work: Work,
    pub figures: Vec<FigureName>,
    pub drawn_beside: Vec<(String, Graph)>,
}

impl Job {
    pub(crate) fn prepare(config: Config) -> Result<Self> {
        Self::prepare_with(config, Vec::new())
    }

    /// The `held` files are in memory, and stand in for the paths of their names.
    pub(crate) fn prepare_with(mut config: Config, mut held: Vec<Input>) -> Result<Self> {
        config.format = Some(FORMAT);
        let seed = *config.seed.get_or_insert(1);
        let mut notices = Vec::new();
        let backend = choose_backend(&mut config, &mut notices)?;
        let only_simulates = config.simulation != Default::default()
            && (&config.problem, &config.training) == (&Default::default(), &Default::default());
        let task = *config.task.get_or_insert(if only_simulates {
            Task::Simulate
        } else {
            Task::Optimize
        });
        let models = clock::models(&mut config)?;
        if task != Task::Simulate
            && (models.len() > 1 || config.dynamics.steps.iter().flatten().count() > 1)
        {
            refuse!(
                "only a simulation takes lists for `dynamics.alpha` and `dynamics.steps`; use `sweep --vary`"
            );
        }
        let model = *models.last().context("no noise intensity")?;

        let (source, network) = network::read(&mut config, &mut held)?;
        let Network { graph, mut reading, delivery, listed, mixing_fault } = network;
        let listed = listed.filter(|listed| listed.has(Listed::ROUND));
        let schedule = match listed.zip(model.rounds()).filter(|_| task != Task::Optimize) {
            Some((listing, rounds)) => listing
                .schedule(&graph, rounds, &mut reading.notices)
                .with_context(|| source.name().to_owned())?,
            None => Vec::new(),
        };
        notices.extend(reading.notices.iter().map(|notice| format!("{}: {notice}", source.name())));
        let inputs = if let Source::File(input) = source { vec![input] } else { Vec::new() };
        let mut preparation = Preparation { config, graph, seed, backend, notices, inputs, held };
        let links = links::prepare(&mut preparation, &models, delivery)?;
        let given = given::roles(
            &mut preparation,
            task,
            mixing_fault.as_ref().map(|fault| fault.words.as_str()),
        )?;
        let work = match task {
            Task::Analyze => Work::Analyze,
            Task::Simulate => Work::Simulate(simulation::prepare(&mut preparation, &models)?),
            Task::Optimize => {
                Work::Optimize(Box::new(Plan::prepare(&mut preparation, model, &links)?))
            }
        };
        let Preparation { mut config, graph, mut notices, inputs, .. } = preparation;
        forget_unused_keys(&mut config, &work);

        let exports = config.output.export.get_or_insert_default().clone();
        let has_schedule = !schedule.is_empty() || config.problem.schedule == Some(true);
        let nodes = graph.node_count();
        check_exports(&exports, nodes, model.rounds().filter(|_| has_schedule))?;
        if config.exact.algebra == Some(Algebra::Sparse) {
            Cost::of(&graph, backend)?.ensure_memory("leave exact.algebra out")?;
        }
        let bytes = 2500 * nodes;
        memory::ensure_on_host(
            (bytes + 200 * graph.edge_count()) as f64,
            "this network",
            "use a part of it",
        )?;
        let figures = figures::choose(
            &mut config.output.figures,
            &work,
            model,
            has_schedule,
            &graph,
            &mut notices,
        );
        let drawn_beside = config.output.draw_beside.iter().flatten().map(|name| built_in(name));
        Ok(Self {
            drawn_beside: drawn_beside.collect::<Result<_>>()?,
            checkpoint_interval: Duration::from_secs_f64(
                *config.output.checkpoint_interval.get_or_insert(60.0),
            ),
            inputs: name_copies(&mut config, inputs),
            name: config.name.clone().unwrap_or_default(),
            config,
            notices,
            exports,
            seed,
            backend,
            graph,
            reading,
            links,
            schedule,
            model,
            given,
            work,
            figures,
        })
    }

    pub(crate) fn scope(&self) -> Scope {
        let algebra = match self.config.exact.algebra.unwrap_or_default() {
            // A factor that is good enough for the proof is good enough for the figures.
            Algebra::Auto
                if self.graph.node_count() > DENSE_LIMIT
                    && self.work.plan().is_some_and(Plan::solves_exactly) =>
            {
                Algebra::Sparse
            }
            chosen => chosen,
        };
        Scope {
            model: self.model,
            algebra,
            is_thorough: self.work.task() == Task::Analyze,
            seed: self.seed,
            backend: self.backend,
        }
    }

    /// The latest time that the figures show.
    pub(crate) fn horizon(&self) -> f64 {
        2.0 * self.model.time()
    }

    pub(crate) fn figure_names(&self) -> impl Iterator<Item = String> {
        self.figures.iter().map(word)
    }

    /// The weightings that the job will produce, each with its role and its problem.
    pub(crate) fn stages(&self) -> Vec<(String, Role, Option<&Problem>)> {
        let planned = self.work.plan().into_iter().flat_map(|plan| {
            plan.problems.iter().flat_map(|(suffix, problem)| {
                plan.roles().map(move |role| (role.name(suffix), role, Some(problem)))
            })
        });
        self.given.iter().map(|&role| (role.name(""), role, None)).chain(planned).collect()
    }

    pub(crate) fn first_training(&self) -> Option<(&Problem, &Training)> {
        let plan = self.work.plan()?;
        Some((&plan.problems.first()?.1, plan.training.as_ref()?))
    }

    /// Whether weightings of `role` are what the job is for, and so are exported.
    pub(crate) fn is_for(&self, role: Role) -> bool {
        role == if self.work.plan().is_some() { Role::Optimized } else { self.given[0] }
    }
}

fn choose_backend(config: &mut Config, notices: &mut Vec<String>) -> Result<Backend> {
    let backend = Backend::choose(config.device.as_deref().unwrap_or("auto"), notices)?;
    let backend = config.threads.map_or(backend, |threads| backend.with_threads(threads));
    config.device = Some(backend.name());
    config.threads = backend.threads().try_into().ok();
    Ok(backend)
}

/// `schedule` is the number of rounds, if each has its own weights.
fn check_exports(exports: &[Export], nodes: usize, schedule: Option<usize>) -> Result<()> {
    for export in exports {
        if nodes > DENSE_LIMIT && export.is_full() {
            refuse!("{} takes at most {DENSE_LIMIT} nodes; use --export mtx", word(export));
        }
        let Some(rounds) = schedule else { continue };
        if *export != Export::Npy {
            refuse!(
                "{} holds one matrix, and a schedule has one for each round; use --export npy",
                word(export)
            );
        }
        memory::ensure_on_host(
            16.0 * rounds as f64 * (nodes * nodes) as f64,
            "the npy array",
            "use the weights file",
        )?;
    }
    Ok(())
}

/// The recorded config holds only what had an effect.
fn forget_unused_keys(config: &mut Config, work: &Work) {
    let plan = work.plan();
    let trains = plan.is_some_and(|plan| plan.training.is_some());
    if plan.is_none() {
        config.problem = Default::default();
    }
    if !plan.is_some_and(Plan::solves_exactly) {
        let is_timed = plan.and_then(|plan| plan.training.as_ref()?.time_limit).is_some();
        config.exact = ExactKeys {
            algebra: config.exact.algebra,
            time_limit: config.exact.time_limit.filter(|_| is_timed),
            ..Default::default()
        };
    }
    if !trains {
        config.training = Default::default();
    }
    if work.task() != Task::Simulate {
        config.simulation = Default::default();
        config.dynamics.steps.take_if(|_| !trains);
    }
}

/// Points the config at copies of the `inputs`, which were read in the order of its keys.
fn name_copies(config: &mut Config, inputs: Vec<Input>) -> Vec<(String, Input)> {
    let copy = |((stem, path), input): ((&str, &mut String), Input)| {
        let extension =
            Some(input.extension()).filter(|text| !text.is_empty() && *text == file_stem(text));
        let packed = if input.is_packed() { ".gz" } else { "" };
        *path = format!("{stem}.{}{packed}", extension.as_deref().unwrap_or("txt"));
        (path.clone(), input)
    };
    config.files_mut().into_iter().zip(inputs).map(copy).collect()
}

fn built_in(name: &str) -> Result<(String, Graph)> {
    let graph = is_built_in(name).then(|| Graph::load(name)).transpose()?;
    match graph.filter(crate::graph::layout::is_drawable) {
        Some(graph) => Ok((name.into(), graph)),
        None => refuse!(
            "`output.draw_beside` has {}; it takes small named or generated graphs",
            quoted(name)
        ),
    }
}
