//! From a job to its outcome, without touching the run folder.

mod advice;
pub(crate) mod arrays;
mod attempt;
pub(crate) mod chart;

mod figures;
mod findings;
mod measures;
mod regimes;
mod selection;
mod simulation;
mod stage;
mod standing;
pub(crate) mod stopwatch;

pub(crate) mod summary;

pub(crate) mod trials;
mod weighting;

use anyhow::Result;

use crate::app::config::{FORMAT, Protocols};
use crate::app::job::Job;
use crate::base::backend::libtorch;
use crate::base::observer::Observer;
use crate::base::text::Sheet;
use crate::base::wording::listed;
use crate::model::evaluate::DIRECTED_LIMIT;
use chart::Figure;
use findings::Findings;
pub(crate) use findings::SampledPaths;
use summary::{Dynamics, GraphSummary, LeaderSummary, LinksSummary, Summary, VariantSummary};
use trials::RecordSummary;
use weighting::Weighting;

/// All that a run produces.
pub(crate) struct Outcome {
    pub summary: Summary,
    pub weightings: Vec<Weighting>,
    /// The data behind each of `summary.figures`.
    pub sheets: Vec<Sheet>,
    /// Of the last simulation.
    pub paths: Option<SampledPaths>,
}

pub(crate) fn run(job: &Job, observer: &mut dyn Observer) -> Result<Outcome> {
    let mut findings = Findings::default();
    for stage in &job.plan.stages {
        stage::run(job, stage, &mut findings, observer)?;
    }
    standing::compare(job, &mut findings);
    standing::advise(job, &mut findings);
    let yardsticks = standing::yardsticks(job, &findings, observer)?;
    simulation::run(job, &mut findings, observer)?;
    for weighting in &findings.weightings {
        findings.notices.extend(weighting.warnings());
    }
    findings.notices.extend(unchecked_stability(job, &findings));

    let (figures, sheets): (Vec<Figure>, _) =
        figures::all(job, &findings, observer)?.into_iter().unzip();

    let summary = Summary {
        format: FORMAT,
        version: env!("CARGO_PKG_VERSION").into(),
        libtorch: libtorch::VERSION.into(),
        // A batch's runs are finished on the CPU, and count for the device that trained them.
        device: job.config.device.clone().unwrap_or(job.backend.name()),
        threads: job.backend.threads(),
        seed: job.seed,
        name: job.name.clone(),
        title: job.title.clone(),
        task: job.task,
        graph: GraphSummary {
            nodes: job.graph.node_count(),
            edges: job.graph.edge_count(),
            reading: job.reading.clone(),
        },
        dynamics: Dynamics {
            alpha: job.model.alpha(),
            time: job.model.time(),
            rounds: job.model.rounds(),
            links: (job.regime.has_rounds() && !job.links.are_perfect())
                .then(|| LinksSummary::of(&job.links)),
            variant: job.system().ok().and_then(VariantSummary::of),
            range: job.config.dynamics.range,
            protocol: (job.protocols != Protocols::default()).then_some(job.protocols),
        },
        leaders: LeaderSummary::all_of(job.ground(), &job.graph),
        problem: job.plan.goal,
        objective: job.config.problem.objective.filter(|_| job.plan.goal.is_none()),
        route: Some(job.route.clone()),
        selection: findings.selection,
        weightings: findings
            .weightings
            .iter()
            .map(|it| (it.name.clone(), it.recorded(job)))
            .collect(),
        yardsticks,
        record: job.links.record.as_ref().map(RecordSummary::of),
        cut_off: job.links.left_out.iter().map(|&node| job.graph.names()[node].clone()).collect(),
        simulations: findings.simulations.iter().map(|simulated| simulated.summary).collect(),
        figures,
        exported: Vec::new(),
        node_ids: Vec::new(),
        notices: [job.notices.clone(), findings.notices].concat(),
        failures: findings.failures,
    };
    Ok(Outcome { summary, weightings: findings.weightings, sheets, paths: findings.paths })
}

/// Under a delay: a notice of the weights whose stability is not known.
fn unchecked_stability(job: &Job, findings: &Findings) -> Option<String> {
    let is_delayed = job.system().is_ok_and(|system| system.delay > 0.0);
    let is_unchecked = |it: &&Weighting| {
        it.weights.as_ref().is_some_and(|weights| weights.is_directed())
            && it.summary.is_stable.is_none()
    };
    let names = listed(findings.weightings.iter().filter(is_unchecked).map(|it| &it.name), 9);
    (is_delayed && job.graph.node_count() > DIRECTED_LIMIT && !names.is_empty()).then(|| {
        format!(
            "the stability under the delay was not checked for {names}, since directed weights get their \
             eigenvalues only up to {DIRECTED_LIMIT} nodes; a longer --time shows whether the error grows"
        )
    })
}
