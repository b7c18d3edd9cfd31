//! From a job to its outcome, without touching the run folder.

mod attempt;
mod figures;
mod findings;
mod measures;
mod on_links;
mod optimization;
mod simulation;
mod standing;
mod stopwatch;
pub(crate) mod summary;
mod weighting;

use anyhow::Result;

use crate::backend::libtorch;
use crate::config::FORMAT;
use crate::job::{Job, Work};
use crate::observer::Observer;
use crate::text::Sheet;
use findings::Findings;
use summary::{Dynamics, Figure, GraphSummary, LinksSummary, Summary};
use weighting::Weighting;

/// All that a run produces.
pub(crate) struct Outcome {
    pub summary: Summary,
    pub weightings: Vec<Weighting>,
    /// The data behind each of `summary.figures`.
    pub sheets: Vec<Sheet>,
}

pub(crate) fn run(job: &Job, observer: &mut dyn Observer) -> Result<Outcome> {
    observer.begin("analysis");
    let mut findings = Findings::default();
    for &role in &job.given {
        let weighting = Weighting::given(job, role, &findings.weightings)?;
        findings.weightings.push(weighting);
    }
    match &job.work {
        Work::Analyze => {}
        Work::Simulate(runs) => simulation::run(job, runs, &mut findings, observer)?,
        Work::Optimize(plan) => optimization::run(job, plan, &mut findings, observer)?,
    }
    for weighting in &findings.weightings {
        findings.notices.extend(weighting.warning());
    }
    let (figures, sheets): (Vec<Figure>, _) =
        figures::all(job, &findings, observer)?.into_iter().unzip();

    let config = &job.config;
    let summary = Summary {
        format: FORMAT,
        version: env!("CARGO_PKG_VERSION").into(),
        libtorch: libtorch::VERSION.into(),
        device: job.backend.name(),
        threads: job.backend.threads(),
        seed: job.seed,
        name: job.name.clone(),
        title: config.title.clone().unwrap_or_default(),
        task: job.work.task(),
        graph: GraphSummary {
            nodes: job.graph.node_count(),
            edges: job.graph.edge_count(),
            reading: job.reading.clone(),
        },
        dynamics: Dynamics {
            alpha: job.model.alpha(),
            time: job.model.time(),
            rounds: job.model.rounds(),
            links: (!job.links.are_perfect()).then(|| LinksSummary::of(&job.links)),
        },
        problem: job.work.plan().map(|plan| plan.summary),
        weightings: findings
            .weightings
            .iter()
            .map(|w| (w.name.clone(), w.summary.clone()))
            .collect(),
        simulations: findings.simulations.iter().map(|simulated| simulated.summary).collect(),
        figures,
        notices: [job.notices.clone(), findings.notices].concat(),
        failures: findings.failures,
    };
    Ok(Outcome { summary, weightings: findings.weightings, sheets })
}
