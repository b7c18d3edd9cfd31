//! Why a training in continuous time failed or fell short, and the one change that mends it.

use super::summary::Advice;
use super::weighting::Weighting;
use crate::app::config::word;
use crate::base::vector::{mean, standard_error, zip_with};
use crate::base::wording::{brief, significant};
use crate::design::optimize::Termination;
use crate::design::optimize::unfolded::{Decay, Estimator, Optimizer, Parameters, Start, Training};
use crate::design::problem::Problem;
use crate::model::recursion::safe_steps;

/// A result falls short if its objective is above the best known one by this share.
const SHORT: f64 = 0.05;

/// A learning rate is too large from so many times the usual one, and too small below the inverse.
const RATE_FACTOR: f64 = 3.5;

/// A loss is still falling if its last tenth lies below the tenth before by this share.
const FALLING: f64 = 0.01;

/// A training, with what came of it.
pub(super) struct Ended<'a> {
    pub problem: &'a Problem,
    pub settings: &'a Training,
    pub trained: &'a Weighting,
    /// Its objective over that of the best weights known, less one.
    pub excess: Option<f64>,
}

#[derive(Clone, Copy, PartialEq)]
enum Cause {
    Diverged,
    StepsTooLong,
    StillMoving,
    WeakPenalties,
    StiffPenalties,
    /// It has settled, but not at the best weights.
    Stuck,
}

impl Ended<'_> {
    /// How it falls short, if it does.
    pub(super) fn shortfall(&self) -> Option<String> {
        let is_cut = self.trained.graph().is_some_and(|graph| !graph.conducts());
        match self.excess {
            // The best weights for a short time may leave a node out too.
            excess if is_cut && excess.is_none_or(|excess| excess > 1e-3) => {
                Some("the trained weights leave the network disconnected".into())
            }
            Some(excess) if excess > SHORT => Some(format!(
                "the trained weights end {}% above the best that are known",
                significant(100.0 * excess, 3)
            )),
            _ => None,
        }
    }

    pub(super) fn advice(&self) -> Advice {
        let cause = match self.cause() {
            Cause::Diverged => {
                "The training diverged, since its steps are too large for this model."
            }
            Cause::StepsTooLong => "The learning rate is too large for the weights to settle.",
            Cause::StillMoving => "The training was still moving at its end.",
            Cause::WeakPenalties => "The penalties are too weak for this model.",
            Cause::StiffPenalties => {
                "The penalties are too stiff for this model, and hold the weights back."
            }
            Cause::Stuck => "The training has settled away from the best weights.",
        };
        Advice { cause: cause.into(), set: self.remedy() }
    }

    /// The settings of this kind of training that need no tuning.
    fn usual(&self) -> Training {
        let usual = Training::suited_to(self.problem, self.settings.parameters);
        match self.settings.parameters {
            Parameters::Matrix => usual.with_automatic_penalties(),
            Parameters::Edges => usual.with_estimator(self.settings.estimator, self.problem),
        }
    }

    /// The learning rate over the usual one.
    fn rate_ratio(&self) -> f64 {
        let is_absolute = self.settings.parameters == Parameters::Matrix
            && !self.settings.has_automatic_penalties;
        let unit = if is_absolute { self.problem.mean_weight() } else { 1.0 };
        self.settings.learning_rate / unit / self.usual().learning_rate
    }

    fn cause(&self) -> Cause {
        let Self { trained, settings, .. } = self;
        let has_overflowed =
            trained.weights.is_none() || trained.summary.ended == Some(Termination::Overflow);
        let has_risen = match &trained.history[..] {
            [first, .., last] => *last > 10.0 * first,
            _ => false,
        };
        let is_matrix = settings.parameters == Parameters::Matrix;
        let is_far_above = self.excess.is_none_or(|excess| excess > SHORT);
        match self.rate_ratio() {
            _ if has_overflowed => Cause::Diverged,
            ratio if ratio > RATE_FACTOR && has_risen => Cause::Diverged,
            // Small weights make a fixed rate look large, and fixed penalties then fail first.
            ratio if ratio > RATE_FACTOR && (!is_matrix || settings.has_automatic_penalties) => {
                Cause::StepsTooLong
            }
            ratio if ratio > RATE_FACTOR.powi(2) => Cause::StepsTooLong,
            _ if self.is_still_moving() => Cause::StillMoving,
            _ if !is_matrix || (settings.has_automatic_penalties && is_far_above) => Cause::Stuck,
            _ if self.has_broken_constraints() => Cause::WeakPenalties,
            _ if self.excess.is_some() && is_far_above => Cause::StiffPenalties,
            _ => Cause::WeakPenalties,
        }
    }

    /// Weak penalties let the matrix gain from breaking its constraints. The rounding then misses the
    /// budget, or takes that gain back.
    fn has_broken_constraints(&self) -> bool {
        let Self { problem, settings, trained, .. } = self;
        let violation = trained.weights.as_ref().map_or(0.0, |weights| problem.violation(weights));
        let errors = zip_with(&trained.history, &trained.penalties, |loss, penalty| loss - penalty);
        let before_rounding = errors.rchunks((errors.len() / 10).max(1)).next().map(mean);
        let has_lost = (trained.summary.error.finite().zip(before_rounding))
            .is_some_and(|(after, before)| after > (1.0 + SHORT) * before);
        violation >= settings.tolerance || has_lost
    }

    fn is_still_moving(&self) -> bool {
        // A learning rate that decays brings any training to rest, so its budget of steps must tell.
        let reach =
            self.rate_ratio() * self.settings.iterations as f64 / self.usual().iterations as f64;
        if self.settings.chosen_decay() != Decay::None {
            return reach < 1.0 - 1e-9;
        }
        let losses = &self.trained.history;
        let mut tenths = losses.rchunks((losses.len() / 10).max(1));
        let (Some(last), Some(before)) = (tenths.next(), tenths.next()) else { return true };
        let noise = 3.0 * standard_error(last).unwrap_or(0.0);
        mean(before) - mean(last) > noise.max(FALLING * mean(last))
    }

    /// The keys that bring the training back to the usual settings. Where it has those already,
    /// the links' weights are trained instead. Each key is set even if only a run's own config.toml
    /// needs that, since that file holds all defaults.
    fn remedy(&self) -> Vec<String> {
        let (own, usual) = (self.settings, self.usual());
        let is_matrix = own.parameters == Parameters::Matrix;
        let takes_auto = is_matrix && !own.has_automatic_penalties;
        // With other penalties, the learning rate has another unit.
        let ratio = own.learning_rate / usual.learning_rate;
        let has_usual_rate =
            (0.99..=RATE_FACTOR).contains(&ratio) && own.optimizer == usual.optimizer;
        let is_adam = usual.optimizer == Optimizer::Adam;
        let has_other_start = own.start_weights.is_some()
            || own.start == Start::Random
            || (is_matrix && own.start == Start::Zero);
        let largest =
            self.trained.summary.largest_eigenvalue.filter(|_| self.cause() != Cause::Diverged);
        let bound =
            self.problem.system().map_or(0.0, |system| system.bound(&self.problem.feasible_row()));
        let steps = safe_steps(
            self.problem.model(),
            largest.unwrap_or(0.0).clamp(bound, 2.0 * bound),
            usual.steps,
        );
        let changes = [
            (takes_auto, "training.penalties=auto".into()),
            (has_other_start, "training.start=original".into()),
            (
                own.optimizer != usual.optimizer,
                format!("training.optimizer={}", word(usual.optimizer)),
            ),
            (is_adam && own.chosen_decay() != Decay::Cosine, "training.decay=cosine".into()),
            (!has_usual_rate, format!("training.learning_rate={}", brief(usual.learning_rate))),
            (
                own.iterations < usual.iterations,
                format!("training.iterations={}", usual.iterations),
            ),
            (
                own.estimator == Estimator::Paths && 2 * own.batch < usual.batch,
                format!("training.batch={}", usual.batch),
            ),
            (is_adam && own.betas != usual.betas, "training.betas=0.9,0.999".into()),
            (own.clip.is_some(), "training.clip=".into()),
            (is_matrix && own.steps < steps, format!("dynamics.steps={steps}")),
        ];
        let needed = Vec::from_iter(
            changes.into_iter().filter_map(|(is_needed, key)| is_needed.then_some(key)),
        );
        match (needed.is_empty(), is_matrix) {
            (false, _) => needed,
            (true, true) => on_edges(self.problem),
            (true, false) => vec![format!("training.iterations={}", 4 * own.iterations)],
        }
    }
}

/// The keys that train one weight for each link, which needs no penalties.
fn on_edges(problem: &Problem) -> Vec<String> {
    let usual =
        Training::suited_to(problem, Parameters::Edges).with_estimator(Estimator::Moments, problem);
    vec![
        "training.parameters=edges".into(),
        "training.estimator=moments".into(),
        format!("training.optimizer={}", word(usual.optimizer)),
        "training.precision=f64".into(),
        format!("training.learning_rate={}", brief(usual.learning_rate)),
        format!("training.iterations={}", usual.iterations),
    ]
}
