//! One set of weights, with what the closed forms say of it.

use anyhow::Result;

use super::summary::{NodeError, Standing, WeightingSummary};
use crate::graph::Graph;
use crate::job::{Job, Role, Work};
use crate::optimize::exact::Objective;
use crate::problem::Problem;
use crate::theory::{Analysis, DENSE_LIMIT, Modes, largest_eigenvalue};
use crate::vector::{dot, mean, standard_error, zip_with};
use crate::wording::{counted, significant};

const WORST_NODES: usize = 5;

pub(crate) struct Weighting {
    pub name: String,
    pub role: Role,
    /// `None` if the training diverged.
    pub graph: Option<Graph>,
    pub(super) analysis: Option<Analysis>,
    pub(super) summary: WeightingSummary,
    /// The loss or the gap of every iteration.
    pub(super) history: Vec<f64>,
}

impl Weighting {
    pub(super) fn original(job: &Job) -> Result<Self> {
        let graph = &job.graph;
        if !matches!(job.work, Work::Analyze) || graph.node_count() > DENSE_LIMIT {
            return Self::new(job, Role::Original, "", Some(graph.clone()), &[]);
        }
        let modes = Modes::of(graph, job.backend)?;
        let analysis = Analysis::Exact(modes.spectrum().clone());
        let mut summary = summarize(job, graph, &analysis)?;
        if summary.mse.is_some() {
            let mut errors: Vec<_> =
                graph.names().iter().zip(modes.node_errors(job.model)?).collect();
            // Rounded, so that nodes that are alike keep their order.
            errors.sort_by(|a, b| (b.1 as f32).total_cmp(&(a.1 as f32)));
            let worst = errors.into_iter().take(WORST_NODES);
            summary.worst_nodes =
                worst.map(|(node, mse)| NodeError { node: node.clone(), mse }).collect();
        }
        let (role, graph, analysis) = (Role::Original, Some(graph.clone()), Some(analysis));
        Ok(Self { name: role.name(""), role, graph, analysis, summary, history: Vec::new() })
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
        if let Some(graph) = &graph {
            let is_twin = |other: &&Self| {
                other.graph.as_ref().is_some_and(|g| g.weights() == graph.weights())
            };
            let found = match earlier.iter().find(is_twin).and_then(|twin| twin.analysis.clone()) {
                Some(known) => known,
                None => Analysis::of(graph, job.horizon(), job.seed, job.backend)?,
            };
            summary = summarize(job, graph, &found)?;
            analysis = Some(found);
        }
        Ok(Self { name: role.name(suffix), role, graph, analysis, summary, history: Vec::new() })
    }

    /// How this weighting stands to the budget of `problem` and to the `original` weights.
    pub(super) fn standing(
        &self,
        original: &Self,
        problem: &Problem,
        objective: Objective,
        feasible: bool,
    ) -> Standing {
        let ratio = self.summary.objective(objective).zip(original.summary.objective(objective));
        let ratio = ratio.map(|(new, old)| new / old).filter(|ratio| ratio.is_finite());
        let gain =
            ratio.map(|r| if objective == Objective::Connectivity { r - 1.0 } else { 1.0 - r });
        // The probes are shared, so the error of the ratio comes from paired residuals.
        let paired = self.analysis.as_ref().zip(original.analysis.as_ref()).zip(ratio);
        let gain_standard_error = paired.and_then(|((new, old), ratio)| {
            let [new, old] = [new, old].map(|analysis| analysis.mse_samples(problem.model()));
            Some(standard_error(&zip_with(&new, &old, |new, old| new - ratio * old))? / mean(&old))
        });
        let weights = self.graph.as_ref().map(Graph::weights);
        let distance_from_original = weights.map(|weights| {
            let changes = zip_with(weights, problem.graph().weights(), |new, old| new - old);
            let degree_changes = problem.graph().node_sums(&changes);
            (2.0 * dot(&changes, &changes) + dot(&degree_changes, &degree_changes)).sqrt()
        });
        let constraint_violation = weights.map(|weights| problem.violation(weights));
        Standing {
            feasible,
            constraint_violation,
            gain,
            gain_standard_error,
            distance_from_original,
        }
    }

    /// What a reader must know before trusting these weights.
    pub(super) fn warning(&self) -> Option<String> {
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

fn summarize(job: &Job, graph: &Graph, analysis: &Analysis) -> Result<WeightingSummary> {
    let (model, spectrum) = (job.model, analysis.spectrum());
    let samples = analysis.mse_samples(model);
    let largest = match spectrum {
        Some(spectrum) => spectrum.largest_eigenvalue(),
        None => largest_eigenvalue(graph)?,
    };
    let inverse_eigenvalue_sum = spectrum.and_then(|spectrum| spectrum.inverse_eigenvalue_sum());
    let best_time = spectrum.and_then(|spectrum| spectrum.best_time(model.alpha()));
    Ok(WeightingSummary {
        mse: Some(mean(&samples)).filter(|mse| mse.is_finite()),
        estimated: spectrum.is_none(),
        mse_standard_error: standard_error(&samples),
        amse: spectrum.and_then(|spectrum| spectrum.amse(model)),
        inverse_eigenvalue_sum,
        kirchhoff_index: inverse_eigenvalue_sum.map(|sum| sum * graph.node_count() as f64),
        algebraic_connectivity: spectrum.map(|spectrum| spectrum.algebraic_connectivity()),
        largest_eigenvalue: Some(largest),
        largest_stable_step: (largest > 0.0).then(|| 2.0 / largest),
        best_time,
        least_mse: best_time.map(|time| analysis.mse(model.at(time))),
        positive_semidefinite: Some(
            spectrum.is_none_or(|spectrum| spectrum.is_positive_semidefinite()),
        ),
        degree_sum: Some(graph.degree_sum()),
        negative_weights: graph.negative_weights(),
        ..WeightingSummary::default()
    })
}
