//! One set of weights, with what the closed forms say of it.

use anyhow::Result;

use super::measures::summarize;
use super::on_links;
use super::summary::{NodeError, WeightingSummary};
use crate::config::Rival;
use crate::dynamics::{MseSample, Walk};
use crate::graph::Graph;
use crate::job::{Job, Role, Work};

use crate::optimize::rules::Rule;

use crate::theory::{Analysis, DENSE_LIMIT, Model, Modes};
use crate::vector::add_scaled;
use crate::wording::{counted, significant};

const WORST_NODES: usize = 5;

pub(crate) struct Weighting {
    pub name: String,
    pub role: Role,
    /// `None` if the training diverged.
    pub graph: Option<Graph>,
    /// The weights of each round, if they differ. `graph` then has their means.
    pub schedule: Vec<Graph>,
    /// The MSE over the rounds, where no closed form gives it.
    pub(super) curve: Vec<MseSample>,
    pub(super) analysis: Option<Analysis>,
    pub(super) summary: WeightingSummary,
    /// The loss or the gap of every iteration.
    pub(super) history: Vec<f64>,
}

impl Weighting {
    /// The user's own weights, or in rounds those of a usual rule.
    pub(super) fn given(job: &Job, role: Role, earlier: &[Self]) -> Result<Self> {
        let rule = match role {
            Role::Rival(Rival::MaxDegree) => Rule::MaxDegree,
            Role::Rival(Rival::BestConstant) => {
                let unweighted = job.graph.with_weights(Rule::Uniform.weights(&job.graph))?;
                Rule::BestConstant(job.scope().extremes(&unweighted)?)
            }
            Role::Rival(_) => Rule::Metropolis,
            _ => return Self::original(job),
        };
        Self::new(job, role, "", Some(job.graph.with_weights(rule.weights(&job.graph))?), earlier)
    }

    fn original(job: &Job) -> Result<Self> {
        let graph = &job.graph;
        if !job.schedule.is_empty() {
            return Self::of_schedule(job, Role::Original, job.schedule.clone());
        }
        if !matches!(job.work, Work::Analyze) || !job.links.are_perfect() {
            return Self::new(job, Role::Original, "", Some(graph.clone()), &[]);
        }
        let (analysis, node_errors) =
            if graph.node_count() <= DENSE_LIMIT && !job.scope().takes_factors(graph)? {
                let modes = Modes::of(graph, job.backend)?;
                (Analysis::Exact(modes.spectrum().clone()), modes.node_errors(job.model)?)
            } else {
                match Analysis::of(graph, job.scope())? {
                    Analysis::Factored(mut factored) => {
                        let errors = std::mem::take(&mut factored.node_errors);
                        (Analysis::Factored(factored), errors)
                    }
                    exact @ Analysis::Exact(_) => {
                        (exact, Modes::of(graph, job.backend)?.node_errors(job.model)?)
                    }
                    estimate => (estimate, Vec::new()),
                }
            };
        let mut summary = summarize(job, graph, &analysis)?;
        if summary.mse.is_some() {
            let mut errors: Vec<_> = graph.names().iter().zip(node_errors).collect();
            // Rounded, so that nodes that are alike keep their order.
            errors.sort_by(|a, b| (b.1 as f32).total_cmp(&(a.1 as f32)));
            let worst = errors.into_iter().take(WORST_NODES);
            summary.worst_nodes =
                worst.map(|(node, mse)| NodeError { node: node.clone(), mse }).collect();
        }
        Ok(Self {
            analysis: Some(analysis),
            ..Self::bare(Role::Original, "", Some(graph.clone()), summary)
        })
    }

    fn bare(role: Role, suffix: &str, graph: Option<Graph>, summary: WeightingSummary) -> Self {
        Self {
            name: role.name(suffix),
            role,
            graph,
            schedule: Vec::new(),
            curve: Vec::new(),
            analysis: None,
            summary,
            history: Vec::new(),
        }
    }

    pub(super) fn of_schedule(job: &Job, role: Role, schedule: Vec<Graph>) -> Result<Self> {
        let mut means = vec![0.0; job.graph.edge_count()];
        schedule
            .iter()
            .for_each(|round| add_scaled(&mut means, 1.0 / schedule.len() as f64, round.weights()));
        let bare = Self::bare(
            role,
            "",
            Some(job.graph.with_weights(means)?),
            on_links::summarize_schedule(job, &schedule)?,
        );
        Self { schedule, ..bare }.judged_on_links(job)
    }

    fn judged_on_links(mut self, job: &Job) -> Result<Self> {
        self.curve = on_links::curve(job, self.rounds())?;
        on_links::judge(&mut self.summary, job, &self.curve);
        Ok(Self { analysis: None, ..self })
    }

    /// One graph for all rounds, or one for each.
    pub(crate) fn rounds(&self) -> &[Graph] {
        if self.schedule.is_empty() { self.graph.as_slice() } else { &self.schedule }
    }

    /// The recursion with these weights.
    pub(super) fn walk(&self, job: &Job, model: Model, steps: usize) -> Result<Walk> {
        if self.curve.is_empty() {
            Walk::new(self.graph.as_ref().unwrap_or(&job.graph), model, steps, job.backend)
        } else {
            job.links.walk(self.rounds(), model, job.backend)
        }
    }

    /// ln MSE after the job's rounds, which stays finite where a closed form underflows.
    pub(super) fn log_mse(&self, model: Model) -> Option<f64> {
        self.analysis
            .as_ref()
            .map(|analysis| analysis.log_mse(model))
            .or(self.summary.mse.map(f64::ln))
    }

    /// The fewest rounds that bring ln MSE down to `goal`, if that is known.
    pub(super) fn rounds_to_reach(&self, model: Model, goal: f64) -> Option<usize> {
        match &self.analysis {
            Some(analysis) => analysis.rounds_to_reach(model, goal),
            None => self
                .curve
                .iter()
                .find(|sample| sample.mse.ln() <= goal)
                .map(|sample| sample.time as usize),
        }
    }

    /// Analyses `graph`, unless one of the `earlier` weightings has the same weights.
    pub(super) fn new(
        job: &Job,
        role: Role,
        suffix: &str,
        graph: Option<Graph>,
        earlier: &[Self],
    ) -> Result<Self> {
        let (mut analysis, mut summary) = (None, WeightingSummary::default());
        // Past the dense limit, only sampled paths can judge a W with negative entries.
        let is_out_of_reach = |graph: &Graph| {
            job.model.rounds().is_some()
                && graph.node_count() > DENSE_LIMIT
                && graph.negative_weights() > 0
        };
        if graph.as_ref().is_some_and(is_out_of_reach) {
            return Self::bare(role, suffix, graph, summary).judged_on_links(job);
        }
        if let Some(graph) = &graph {
            let is_twin = |other: &&Self| {
                other.graph.as_ref().is_some_and(|g| g.weights() == graph.weights())
            };
            let found = match earlier.iter().find(is_twin).and_then(|twin| twin.analysis.clone()) {
                Some(known) => known,
                None => Analysis::of(graph, job.scope())?,
            };
            summary = summarize(job, graph, &found)?;
            analysis = Some(found);
        }
        let weighting = Self { analysis, ..Self::bare(role, suffix, graph, summary) };
        if job.links.are_perfect() { Ok(weighting) } else { weighting.judged_on_links(job) }
    }

    /// What a reader must know before trusting these weights.
    pub(super) fn warning(&self) -> Option<String> {
        if let Some(mixing) = &self.summary.mixing {
            let rate = mixing.rate.map_or("1 or more".into(), |rate| significant(rate, 4));
            let remedy = "; if its weights are conductances and no mixing matrix, use --unweighted";
            return (!mixing.converges && self.role == Role::Original).then(|| {
                format!(
                    "{}: this W does not converge, since its rate ‖W − 11ᵀ/n‖ is {rate}{remedy}",
                    self.name
                )
            });
        }
        let least = self.summary.algebraic_connectivity?;
        let fault = if least < 0.0 {
            format!(
                "the Laplacian is not positive semidefinite (it has the eigenvalue {}, from {}), \
                 so the error grows without bound",
                significant(least, 3),
                counted(self.summary.negative_weights, "negative weight")
            )
        } else if least == 0.0 {
            "λ₂ is 0, so parts of the network never agree and Σ1/λ is infinite".into()
        } else {
            return None;
        };
        Some(format!("{}: {fault}", self.name))
    }
}
