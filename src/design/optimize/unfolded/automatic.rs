//! Penalties that need no tuning. Weak ones let the weights move, and strong ones then close the
//! gap. So they grow in equal ratios, between two ends that follow from the problem.

use anyhow::Result;

use super::settings::{Penalties, Training};
use crate::base::backend::Backend;
use crate::base::vector::mean;
use crate::design::problem::{Budget, Problem};
use crate::model::theory::{Model, Spectrum};

/// The first penalties, as a multiple of those that just hold the weights' scale against the error.
const FIRST: f64 = 1.5;
/// The last penalties are this much stronger than the tolerance asks.
const MARGIN: f64 = 10.0;
/// A weight on a pair without a link is lost in the rounding, so the mask starts this much stronger.
const MASK: f64 = 100.0;
/// The penalties grow at least by this factor.
const LEAST_GROWTH: f64 = 300.0;

/// The penalties of a training: those of its first iteration, and the factor by which they grow.
#[derive(Clone, Copy)]
pub(super) struct Strengths {
    pub first: Penalties,
    pub growth: f64,
}

impl Strengths {
    pub(super) fn of(problem: &Problem, settings: &Training) -> Result<Self> {
        if !settings.has_automatic_penalties {
            return Ok(Self { first: settings.penalties, growth: 1.0 });
        }
        let (nodes, unit) = (problem.graph().node_count() as f64, problem.mean_weight());
        let Pull { on_scale, on_diagonal } = Pull::at_start(problem)?;
        let first = FIRST * on_scale / (nodes * unit * unit);

        // Each row misses by the pull over 2ρ. Problem A takes the norm of that, and B the sum.
        let fixes_sum = matches!(problem.budget(), Budget::DegreeSum(_));
        let rows = if fixes_sum { nodes } else { nodes.sqrt() };
        let last = MARGIN * rows * on_diagonal / settings.tolerance;
        let budget = if fixes_sum { first / nodes } else { first };

        Ok(Self {
            first: Penalties { symmetry: first, row_sum: first, budget, mask: MASK * first },
            growth: (last / first).max(LEAST_GROWTH),
        })
    }
}

/// How the error pulls at the matrix. It is taken from the paper's model at the same total noise,
/// where it is never 0 or negative.
struct Pull {
    /// −d MSE / d ln(the scale of all weights)
    on_scale: f64,
    /// −d MSE / d Lᵢᵢ for a node, on average. A larger diagonal also damps the average's drift.
    on_diagonal: f64,
}

impl Pull {
    fn at_start(problem: &Problem) -> Result<Self> {
        /// Below this, Adam's ε and the rounding of f32 outweigh the error's gradient.
        const LEAST: f64 = 1e-6;
        let (system, graph) = (problem.system()?, problem.graph());
        let alpha = mean(&system.noise_variances(&problem.feasible_row())).sqrt();
        let model = Model::new(alpha, system.model.time())?;
        let spectrum = Spectrum::of(
            &system.grounded(&graph.with_weights(problem.interior().to_vec())?),
            Backend::cpu(),
        )?;
        let slope = |value: f64| -model.mode_derivatives(value.max(0.0))[1];
        let eigenvalues = spectrum.eigenvalues().iter();
        let on_scale: f64 = eigenvalues.clone().map(|&value| value * slope(value)).sum();
        let on_trace = eigenvalues.map(|&value| slope(value)).sum::<f64>()
            + model.drift_if(system.ground.is_none()) * model.time();
        Ok(Self {
            on_scale: on_scale.max(LEAST),
            on_diagonal: on_trace / graph.node_count() as f64,
        })
    }
}
