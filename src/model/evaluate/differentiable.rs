//! A system's measure as a function of its Laplacians, which autograd can differentiate.
//!
//! | weights | MSE | time average | worst node | steady |
//! |---|---|---|---|---|
//! | fixed and symmetric | modes | modes | as below | modes |
//! | any other, without a delay | spans | spans | spans | spans |
//! | any other, with a delay | recursion | none | recursion | none |

use anyhow::Result;
use tch::Tensor;

use super::by_modes::{functions, steady_functions};
use super::span::{self, Span};
use crate::base::backend::Backend;
use crate::base::error::refuse;
use crate::model::recursion::{EulerMaruyama, modal, safe_steps};
use crate::model::system::{
    Form, LeadersOnDevice, Measure, NoiseOnDevice, System, drift, soft_maximum,
};

/// Under a delay, the recursion takes so many steps for each delay, within these limits.
const STEPS_A_DELAY: f64 = 16.0;
const STEPS: (f64, f64) = (256.0, 2048.0);

#[derive(Clone, Copy)]
pub(crate) struct Differentiable<'a> {
    pub system: &'a System,
    /// That of the weights.
    pub form: Form,
    /// No eigenvalue of the drift is above it.
    pub bound: f64,
    /// Of the [maximum](soft_maximum) over the nodes.
    pub sharpness: f64,
}

impl Differentiable<'_> {
    fn has_modes(self) -> bool {
        self.form != Form::General && self.system.measure != Measure::WorstNode
    }

    pub(crate) fn ensure_exists(self) -> Result<()> {
        let is_traced_over_time =
            matches!(self.system.measure, Measure::TimeAverage | Measure::Steady);
        if !self.has_modes() && self.system.delay > 0.0 && is_traced_over_time {
            refuse!(
                "under a delay, this objective has no formula for directions or pieces; use --objective mse, or let `optimize` sample it"
            );
        }
        Ok(())
    }

    fn steps(self, pieces: usize) -> usize {
        let System { model, delay, .. } = *self.system;
        let wanted = (STEPS_A_DELAY * model.time() / delay).clamp(STEPS.0, STEPS.1) as usize;
        safe_steps(model, 4.0 * self.bound, wanted).next_multiple_of(pieces)
    }

    /// The n×n matrices that its gradient holds, for so many `pieces`.
    pub(crate) fn matrices(self, pieces: usize) -> usize {
        match (self.has_modes(), self.system.delay > 0.0) {
            (true, _) => 20,
            (false, false) => 200 * pieces,
            (false, true) => 24 * self.steps(pieces),
        }
    }

    /// For `[P, n, n]` `laplacians`. It is exact, unless the table above says "recursion". There it is
    /// extrapolated from the recursion's expected error at two lengths of the step.
    pub(crate) fn at(self, laplacians: &Tensor) -> Result<Tensor> {
        self.ensure_exists()?;
        let (system, backend) = (self.system, Backend::of(laplacians)?);
        if self.has_modes() {
            return self.by_modes(&laplacians.f_select(0, 0)?);
        }
        let whole = |has_integral| Span::whole(system, laplacians, self.bound, has_integral);
        let node_errors = || match system.delay > 0.0 {
            true => self.extrapolated(laplacians),
            false => whole(false)?.node_errors(&system.initial_errors(backend)?),
        };
        Ok(match system.measure {
            Measure::Mse => node_errors()?.f_sum(None)?,
            Measure::WorstNode => soft_maximum(&node_errors()?, self.sharpness)?,
            Measure::TimeAverage => whole(true)?
                .integral(&system.initial_errors(backend)?)?
                .f_div_scalar(system.model.time())?,
            Measure::Steady => span::steady(system, &laplacians.f_select(0, 0)?, self.bound)?,
        })
    }

    fn by_modes(self, laplacian: &Tensor) -> Result<Tensor> {
        let (system, backend) = (self.system, Backend::of(laplacian)?);
        let drift = drift(laplacian, LeadersOnDevice::of(system, backend)?.as_ref())?;
        let errors = system.initial_errors(backend)?;
        let variances = NoiseOnDevice::for_matrices(&[system], backend)?.variances(laplacian)?;
        if system.measure != Measure::Steady {
            let is_averaged = system.measure == Measure::TimeAverage;
            let functions = |eigenvalues: &Tensor| functions(system, is_averaged, eigenvalues);
            return modal::expected_error(
                &drift,
                &errors,
                &variances,
                system.model.time(),
                functions,
            );
        }

        // The modes that do not count are lifted above all others, where they can be told apart.
        let graph = system.grounded(&system.graph);
        let lifted =
            drift.f_add(&graph.uncounted_projector(backend)?.f_mul_scalar(2.0 * self.bound)?)?;
        let functions =
            |eigenvalues: &Tensor| steady_functions(system.delay, graph.uncounted(), eigenvalues);
        // The steady error has no time of its own. This one sets which eigenvalues count as equal.
        let error =
            modal::expected_error(&lifted, &errors, &variances, 1e6 / self.bound, functions)?;
        // A mode that does not settle has an infinite variance, which products turn into NaN.
        Ok(error.f_nan_to_num(f64::INFINITY, f64::INFINITY, f64::INFINITY)?)
    }

    fn extrapolated(self, laplacians: &Tensor) -> Result<Tensor> {
        let (pieces, backend) = (laplacians.size()[0] as usize, Backend::of(laplacians)?);
        let system = System { pieces, ..self.system.clone() };
        let after = |steps| EulerMaruyama::of(&system, steps, backend)?.node_errors(laplacians);
        let steps = self.steps(pieces);
        Ok(after(2 * steps)?.f_mul_scalar(2.0)?.f_sub(&after(steps)?)?)
    }
}
