//! The one evaluator of continuous time: the error of given weights in a system.
//!
//! | weights and model | method |
//! |---|---|
//! | fixed and symmetric, in the paper's model, perhaps with leaders | the closed forms of `theory` |
//! | fixed and symmetric | `by_modes`: a sum over the Laplacian's modes |
//! | any other, without a delay | `by_exponentials`: Van Loan's exponential, doubled |
//! | any other, or a network that is too large | `by_paths`: sampled paths |

mod by_exponentials;
mod by_modes;
mod by_paths;
mod cost;
mod differentiable;
mod gradient;
#[cfg(test)]
mod measure_tests;
mod of_recursion;
mod span;
mod stability;
#[cfg(test)]
mod tests;

use anyhow::{Context, Result};
use tch::Tensor;

use super::curve::Curve;
use super::monte_carlo::{MseSample, Simulation, Walk};
use super::rows::Rows;
use super::system::{Form, Measure, Starts, System};
use crate::base::backend::to_host;
use crate::base::error::refuse;
use crate::base::vector::largest;
use crate::network::graph::Graph;

use super::theory::{Analysis, Scope, Spectral, largest_eigenvalue};
use crate::base::evaluation::{Basis, Evaluation, Quantity};
use crate::base::observer::Observer;
use crate::network::route::DENSE_LIMIT;
use by_modes::ByModes;
use by_paths::Unsaved;

pub(crate) use by_paths::sampling;
pub(crate) use cost::Cost;
pub(crate) use differentiable::Differentiable;
pub(crate) use gradient::value_and_gradient;
pub(crate) use of_recursion::of_recursion;
pub(crate) use stability::DIRECTED_LIMIT;

/// A curve has about so many times after 0 up to the target.
const CURVE_TIMES: usize = 50;

/// Weights in a system, ready to be evaluated.
pub(crate) struct InTime<'a> {
    system: &'a System,
    rows: Rows<'a>,
    formula: Formula,
    scope: Scope,
}

enum Formula {
    ClosedForms(Analysis),
    Modes(Box<ByModes>),
    Exponentials,
    /// There is none, so paths are sampled.
    None,
}

/// The largest of the nodes' `errors`, which is infinite if one has overflowed.
fn worst(errors: Vec<f64>) -> f64 {
    if errors.iter().all(|error| error.is_finite()) { largest(errors) } else { f64::INFINITY }
}

impl<'a> InTime<'a> {
    pub(crate) fn new(system: &'a System, rows: Rows<'a>, scope: Scope) -> Result<Self> {
        Self::with_analysis(system, rows, scope, |graph| Analysis::of(graph, scope))
    }

    /// The same for a caller that may know the closed forms. `analyze` gets the grounded graph if they hold.
    pub(crate) fn with_analysis(
        system: &'a System,
        rows: Rows<'a>,
        scope: Scope,
        analyze: impl FnOnce(&Graph) -> Result<Analysis>,
    ) -> Result<Self> {
        let formula = match system.form_for(rows.are_fixed_and_symmetric()) {
            Form::Papers | Form::Grounded => {
                Formula::ClosedForms(analyze(&system.grounded(rows.graph))?)
            }
            form if Cost::of(system, form, rows.pieces.len(), scope).is_sampled => Formula::None,
            Form::Modal => {
                Formula::Modes(Box::new(ByModes::new(system, rows.graph, scope.backend)?))
            }
            Form::General => Formula::Exponentials,
        };
        Ok(Self { system, rows, formula, scope })
    }

    /// The paper's closed forms, if they hold.
    pub(crate) fn closed_forms(&self) -> Option<&Analysis> {
        if let Formula::ClosedForms(analysis) = &self.formula { Some(analysis) } else { None }
    }

    /// What is known of the eigenvalues; `None` unless the weights are fixed and symmetric.
    pub(crate) fn spectral(&self) -> Result<Option<Spectral>> {
        let graph = &self.system.grounded(self.rows.graph);
        Ok(match &self.formula {
            Formula::ClosedForms(analysis) => Some(analysis.spectral(graph)?),
            Formula::Modes(modes) => Some(modes.spectrum.spectral()),
            Formula::None
                if self.rows.are_fixed_and_symmetric() && graph.node_count() <= DENSE_LIMIT =>
            {
                // It is sampled for lack of time, so the eigenvalues would take too long as well.
                Some(Spectral {
                    least: None,
                    largest: largest_eigenvalue(graph)?,
                    inverse_sum: None,
                })
            }
            Formula::None if self.rows.are_fixed_and_symmetric() => {
                Some(Analysis::of(graph, self.scope)?.spectral(graph)?)
            }
            Formula::Exponentials | Formula::None => None,
        })
    }

    /// The MSE at these rising `times`; `None` if it has no formula. After the model's time, the
    /// last piece goes on.
    pub(crate) fn by_formula(
        &self,
        times: &[f64],
        observer: &dyn Observer,
    ) -> Result<Option<Vec<f64>>> {
        let Self { system, rows, scope, .. } = *self;
        Ok(Some(match &self.formula {
            Formula::ClosedForms(analysis) => {
                let initial = if let Starts::Given(values) = &system.starts {
                    Some(&values[..])
                } else {
                    None
                };
                analysis.mse_at(rows.graph, system.model, initial, times, scope.backend)?
            }
            Formula::Modes(modes) => modes.mse(times),
            Formula::Exponentials => {
                by_exponentials::mse(system, rows, times, scope.backend, observer)?
            }
            Formula::None => return Ok(None),
        }))
    }

    /// The MSE at the model's time.
    pub(crate) fn error(&self, observer: &dyn Observer) -> Result<Evaluation> {
        let model = self.system.model;
        if let Some(analysis) = self.closed_forms() {
            return Ok(analysis.error(model));
        }
        match self.by_formula(&[model.time()], observer)? {
            Some(errors) => Ok(Evaluation::new(Quantity::Mse, errors[0], Basis::Exact)),
            None => self.curve(observer)?.result().context("no path was sampled"),
        }
    }

    /// The MSE from time 0 to the model's. An exact curve of fixed weights goes on for as long again.
    pub(crate) fn curve(&self, observer: &dyn Observer) -> Result<Curve> {
        let Self { system, rows, .. } = *self;
        let (target, pieces) = (system.model.time(), rows.pieces.len());
        // Fixed weights get the times of the system's pieces too, so that the curves can be compared.
        let count = CURVE_TIMES.next_multiple_of(pieces.max(system.pieces));
        let last = if pieces == 1 { 2 * count } else { count };
        let times = Vec::from_iter((0..=last).map(|index| target * (index as f64 / count as f64)));
        let mut curve = Curve::empty(Quantity::Mse, target);
        if let Some(errors) = self.by_formula(&times, observer)? {
            let sample = |(time, mse)| MseSample { time, mse, standard_error: 0.0 };
            curve.samples = times.into_iter().zip(errors).map(sample).collect();
            return Ok(curve);
        }
        let (walk, settings) = self.paths()?;
        let (samples, tail) = walk.estimate(&settings, &mut Unsaved(observer))?;
        Ok(Curve { samples, tail: Some(tail), ..curve })
    }

    fn paths(&self) -> Result<(Walk, Simulation)> {
        let Self { system, rows, scope, .. } = *self;
        let settings = sampling(system, rows, scope)?;
        Ok((
            Walk::in_system(system, rows, settings.steps, scope.backend.single_precision())?,
            settings,
        ))
    }

    /// The system's measure. A steady error that does not exist is infinite.
    pub(crate) fn measured(&self, observer: &dyn Observer) -> Result<Evaluation> {
        let Self { system, rows, scope, .. } = *self;
        let (measure, model) = (system.measure, system.model);
        let graph = system.grounded(rows.graph);
        let exact = match (measure, &self.formula) {
            (Measure::Mse, _) => return self.error(observer),
            (Measure::TimeAverage, Formula::ClosedForms(analysis)) => {
                return Ok(analysis.time_average(model));
            }
            (Measure::TimeAverage, Formula::Modes(modes)) => Some(modes.time_average(model.time())),
            (Measure::Steady, Formula::ClosedForms(analysis)) => {
                let never_settles = analysis.extremes().is_some_and(|[least, _]| least <= 0.0);
                analysis.steady(model).or(never_settles.then_some(f64::INFINITY))
            }
            (Measure::Steady, Formula::Modes(modes)) => Some(modes.steady()),
            (Measure::WorstNode, Formula::ClosedForms(Analysis::Estimated(..))) => None,
            (Measure::WorstNode, Formula::ClosedForms(_)) => {
                Some(worst(Analysis::with_node_errors(&graph, scope)?.1))
            }
            (Measure::WorstNode, Formula::Modes(modes)) => {
                Some(worst(to_host(&modes.second_moment(model.time())?.f_diag(0)?)?))
            }
            (_, Formula::Exponentials) => {
                let bound = rows.eigenvalue_bound(system);
                let function =
                    Differentiable { system, form: Form::General, bound, sharpness: f64::INFINITY };
                let laplacians = rows.graph.laplacian_of(&rows.to_tensor(scope.backend)?)?;
                Some(function.at(&laplacians)?.f_double_value(&[])?)
            }
            (_, Formula::None) => None,
        };
        if let Some(value) = exact {
            return Ok(Evaluation::new(measure.quantity(), value, Basis::Exact));
        }
        if measure == Measure::Steady {
            refuse!(
                "there is no method for the steady state of these weights: it needs dense matrices, or under the paper's model a \
             sparse factor, and with directions no delay. Use --objective mse with a long --time"
            );
        }
        let (walk, settings) = self.paths()?;
        walk.measured(measure, &settings, observer)
    }

    /// `[n, n]`: E[e eᵀ] for the error e at `time`; `None` if it has no formula.
    pub(crate) fn second_moment(&self, time: f64) -> Result<Option<Tensor>> {
        let Self { system, rows, scope, .. } = *self;
        Ok(Some(match &self.formula {
            Formula::ClosedForms(_) => {
                ByModes::new(system, rows.graph, scope.backend)?.second_moment(time)?
            }
            Formula::Modes(modes) => modes.second_moment(time)?,
            Formula::Exponentials => {
                by_exponentials::second_moment(system, rows, time, scope.backend)?
            }
            Formula::None => return Ok(None),
        }))
    }

    /// The delay from which on the weights are unstable; `None` where that is not known.
    pub(crate) fn largest_stable_delay(&self) -> Result<Option<f64>> {
        let delay = match &self.formula {
            Formula::Modes(modes) => Some(stability::of_extremes(modes.spectrum.extremes())),
            _ => stability::largest_delay(self.system, self.rows, self.scope.backend)?,
        };
        Ok(delay.filter(|delay| delay.is_finite()))
    }
}
