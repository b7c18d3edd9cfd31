//! One set of weights, with all that is known of it.

use super::summary::WeightingSummary;

use crate::app::job::{Job, Role, Stage};

use crate::model::curve::Curve;
use crate::network::graph::{Graph, Ground};
use crate::radio::Weights;
use crate::radio::evaluate::replay::Replay;

use crate::base::wording::{counted, significant};
use crate::model::theory::{Analysis, Model};

/// One dead link gets a warning if it raises the MSE so many times, and above the second number.
const FRAGILE: (f64, f64) = (10.0, 0.01);

#[derive(Clone)]
pub(crate) struct Weighting {
    pub name: String,
    pub role: Role,
    /// Whether the run is for these weights.
    pub is_result: bool,
    /// Whether it only repeats the best of the other weightings.
    pub(super) is_copy: bool,
    /// `None` if the training diverged.
    pub weights: Option<Weights>,
    /// That of the leaders under which it was evaluated.
    pub(super) ground: Option<Ground>,
    pub(super) is_feasible: bool,
    /// The closed forms, where they hold.
    pub(super) analysis: Option<Analysis>,
    /// The MSE over the rounds, where they do not.
    pub(super) curve: Option<Curve>,
    /// On the whole of the job's record.
    pub(super) replay: Option<Replay>,
    pub(super) summary: WeightingSummary,
    /// The loss or the gap of every iteration.
    pub history: Vec<f64>,
    /// The penalties' part of each loss, if it has one.
    pub penalties: Vec<f64>,
    pub is_trained: bool,
    /// Why its method failed.
    pub(super) failure: Option<String>,
    /// If earlier weights have replaced those that its method found: the cost of those.
    pub(super) replaced_cost: Option<f64>,
}

impl Weighting {
    /// The row of `stage`, before it has weights.
    pub(super) fn empty(stage: &Stage) -> Self {
        Self {
            name: stage.name.clone(),
            role: stage.role,
            is_result: stage.is_result,
            is_copy: false,
            weights: None,
            ground: None,
            is_feasible: false,
            analysis: None,
            curve: None,
            replay: None,
            summary: WeightingSummary::default(),
            history: Vec::new(),
            penalties: Vec::new(),
            is_trained: stage.training().is_some(),
            failure: None,
            replaced_cost: None,
        }
    }

    /// What result.json says of it.
    pub(super) fn recorded(&self, job: &Job) -> WeightingSummary {
        WeightingSummary {
            role: Some(self.role),
            objective_value: self.summary.value(job.objective()).finite(),
            ..self.summary.clone()
        }
    }

    pub(super) fn graph(&self) -> Option<&Graph> {
        self.weights.as_ref().map(Weights::graph)
    }

    /// ln MSE after the job's rounds, which stays finite where a closed form underflows.
    pub(super) fn log_mse(&self, model: Model) -> Option<f64> {
        match &self.analysis {
            Some(analysis) => Some(analysis.log_mse(model)),
            None => self.summary.error.finite().map(f64::ln),
        }
    }

    /// The fewest rounds that bring ln MSE down to `goal`, if that is known.
    pub(super) fn rounds_to_reach(&self, model: Model, goal: f64) -> Option<usize> {
        if let Some(analysis) = &self.analysis {
            return analysis.rounds_to_reach(model, goal);
        }
        let first = self.curve.as_ref()?.samples.iter().find(|sample| sample.mse.ln() <= goal)?;
        Some(first.time as usize)
    }

    /// What a reader must know before trusting these weights.
    pub(super) fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.curve.as_ref().is_some_and(|curve| curve.samples.is_empty()) {
            warnings
                .push("its error was not found within the time limit; raise --time-limit".into());
        }
        if let (Some(trials), false) = (&self.summary.robustness, self.is_copy) {
            warnings.extend(trials.warnings());
        }
        if self.summary.mixing.is_none() {
            warnings.extend(self.laplacian_fault());
            warnings.extend(self.instability());
        } else if !self.is_copy {
            warnings.extend(self.divergence());
        }
        if self.is_result {
            warnings.extend(self.fragility());
            warnings.extend(self.oversize());
        }
        warnings.into_iter().map(|warning| format!("{}: {warning}", self.name)).collect()
    }

    fn divergence(&self) -> Option<String> {
        let mixing = self.summary.mixing.as_ref()?;
        let too_fast = mixing.rate.filter(|&rate| rate >= 1.0).map(|rate| significant(rate, 4));
        let is_own_matrix =
            self.role == Role::Original && self.summary.protocol.facts().has_closed_forms;
        if is_own_matrix && !mixing.converges && (too_fast.is_some() || self.analysis.is_some()) {
            return Some(format!(
                "this W does not converge, since its rate ‖W − 11ᵀ/n‖ is {}; if its weights are \
                 conductances and no mixing matrix, use --unweighted",
                too_fast.unwrap_or("1 or more".into())
            ));
        }
        if !self.is_result && self.role != Role::Contender {
            return None;
        }
        let places = self.summary.places_of_divergence();
        (!places.is_empty()).then(|| {
            format!(
                "these weights diverge {}. Use them only for the links and rounds that they were \
                 found for, or take a --protocol that cannot diverge (--protocol all shows them)",
                places.join(", and ")
            )
        })
    }

    fn fragility(&self) -> Option<String> {
        let dead = self.summary.robustness.as_ref()?.one_link_dead.as_ref()?;
        let (mse, after) = (self.summary.error.finite()?, dead.error.finite()?);
        (after > FRAGILE.0 * mse && after > FRAGILE.1).then(|| {
            format!(
                "one dead link, {}, leaves an MSE of {}. Where links may die, take --protocol tracker",
                dead.link.join("–"),
                significant(after, 2)
            )
        })
    }

    fn oversize(&self) -> Option<String> {
        // A frame has 127 bytes, of which the header with short addresses and the checksum take 11.
        const PAYLOAD: usize = 116;
        let bytes = self.summary.tracking.as_ref()?.packet_bytes;
        (bytes > PAYLOAD).then(|| {
            format!(
                "the largest packet has {bytes} bytes, and an IEEE 802.15.4 frame holds {PAYLOAD} at most. For \
                 such a radio, give `optimize` --packet-bytes {PAYLOAD} or less"
            )
        })
    }

    fn instability(&self) -> Option<String> {
        let largest =
            self.summary.largest_stable_delay.filter(|_| self.summary.is_stable == Some(false))?;
        Some(format!(
            "these weights are unstable under the delay, so their error grows without bound if they \
         go on. They bear only a delay below {}",
            significant(largest, 3)
        ))
    }

    fn laplacian_fault(&self) -> Option<String> {
        let least = self.summary.algebraic_connectivity?;
        if least < 0.0 {
            return Some(format!(
                "the Laplacian is not positive semidefinite (it has the eigenvalue {}, from {}), \
                 so the error grows without bound",
                significant(least, 3),
                counted(self.summary.negative_weights, "negative weight")
            ));
        }
        (least == 0.0)
            .then(|| "λ₂ is 0, so parts of the network never agree and Σ1/λ is infinite".into())
    }
}
