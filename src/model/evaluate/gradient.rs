//! The MSE together with its gradient in the weights, for a user's own optimizer.

use anyhow::Result;
use tch::Tensor;

use super::by_exponentials::passage;
use super::by_modes::functions;
use crate::base::backend::{Backend, to_host};
use crate::base::error::refuse;
use crate::model::recursion::{EulerMaruyama, modal, safe_steps};
use crate::model::rows::Rows;
use crate::model::system::{Form, NoiseOnDevice, System};
use crate::model::theory::MseFit;
use crate::network::route::{DENSE_LIMIT, Way};
use crate::network::sparse::Workers;

/// Under a delay, the recursion takes so many steps for each delay, within these limits.
const STEPS_A_DELAY: f64 = 16.0;
const STEPS: (f64, f64) = (256.0, 2048.0);

/// The MSE at the model's time, and its gradient in the order of the `rows`. The paper's model
/// takes sparse factors if that is the network's `way`.
///
/// Both are exact, but for directed weights or pieces under a delay. There they are extrapolated
/// from the recursion's expected error at two lengths of the step.
pub(crate) fn value_and_gradient(
    system: &System,
    rows: Rows,
    way: Way,
    backend: Backend,
) -> Result<(f64, Vec<f64>)> {
    let (graph, model) = (rows.graph, system.model);
    // The gradient tells directions and pieces apart, even where their weights are equal.
    let form = system.form_for(!rows.are_directed() && rows.pieces.len() == 1);
    if form == Form::Papers
        && way == Way::Sparse
        && graph.negative_weights() == 0
        && model.time() > 0.0
    {
        let fit = MseFit::new(model)?;
        let (error, gradient) =
            fit.error_and_gradient(graph, graph.weights(), Workers::of(backend))?;
        return Ok((error + model.drift(), gradient));
    }
    if graph.node_count() > DENSE_LIMIT {
        refuse!(
            "past {DENSE_LIMIT} nodes, an exact gradient needs the paper's model, weights ≥ 0 and a \
             network with a sparse factor. Keep to those, or use `optimize`, which samples it"
        );
    }
    backend.tune_threads(2.0 * (graph.node_count() as f64).powi(3));
    let weights = rows.to_tensor(backend)?.f_set_requires_grad(true)?;
    let error = match form {
        Form::Papers | Form::Modal => by_modes(system, &weights)?,
        Form::General => on_matrices(system, rows, &weights)?,
    };
    let gradient = Tensor::f_run_backward(&[&error], &[&weights], false, false)?.remove(0);
    Ok((error.f_double_value(&[])?, to_host(&gradient)?))
}

/// The Laplacians of `weights`, if so many n×n `matrices` fit in memory.
fn laplacians(system: &System, weights: &Tensor, matrices: usize) -> Result<Tensor> {
    let bytes = 8.0 * (matrices * system.graph.node_count().pow(2)) as f64;
    Backend::of(weights)?.ensure_memory(
        bytes,
        "this gradient",
        "use `optimize`, which samples it",
    )?;
    system.graph.laplacian_of(weights)
}

fn by_modes(system: &System, weights: &Tensor) -> Result<Tensor> {
    let backend = Backend::of(weights)?;
    let laplacian = laplacians(system, weights, 20)?.f_squeeze_dim(0)?;
    let factor = system.starts.factor(system.graph.node_count(), backend)?;
    modal::expected_error(
        &laplacian,
        &system.target.errors(&factor)?,
        &NoiseOnDevice::for_matrices(&[system], backend)?.variances(&laplacian)?,
        system.model.time(),
        |eigenvalues| functions(system, eigenvalues),
    )
}

/// For weights with directions or pieces.
fn on_matrices(system: &System, rows: Rows, weights: &Tensor) -> Result<Tensor> {
    let (time, pieces) = (system.model.time(), rows.pieces.len());
    let (backend, bound) = (Backend::of(weights)?, rows.eigenvalue_bound());
    if system.delay == 0.0 {
        let laplacians = laplacians(system, weights, 150 * pieces)?;
        let whole = passage(system, &laplacians, time / pieces as f64, bound)?.chained()?;
        let factor = system.starts.factor(system.graph.node_count(), backend)?;
        return whole.expected_error(&factor, system.target);
    }
    let wanted = (STEPS_A_DELAY * time / system.delay).clamp(STEPS.0, STEPS.1) as usize;
    let steps = safe_steps(system.model, 4.0 * bound, wanted).next_multiple_of(pieces);
    let laplacians = laplacians(system, weights, 24 * steps)?;
    let system = System { pieces, ..system.clone() };
    let after = |steps| EulerMaruyama::of(&system, steps, backend)?.expected_error(&laplacians);
    Ok(after(2 * steps)?.f_mul_scalar(2.0)?.f_sub(&after(steps)?)?)
}
