//! The MSE together with its gradient in the weights, for a user's own optimizer.

use anyhow::Result;
use tch::Tensor;

use super::by_exponentials::passage;
use super::by_modes::ByModes;
use crate::backend::{Backend, to_host};
use crate::dynamics::{EulerMaruyama, System, Weights, safe_steps};

/// Under a delay, the recursion takes so many steps for each delay, within these limits.
const STEPS_A_DELAY: f64 = 16.0;
const STEPS: (f64, f64) = (256.0, 2048.0);

/// The MSE at the model's time, and its gradient in the order of the weights' rows.
///
/// Both are exact, but for directed weights or pieces under a delay. There they are extrapolated
/// from the recursion's expected error at two lengths of the step.
pub(crate) fn value_and_gradient(
    system: &System,
    weights: &Weights,
    backend: Backend,
) -> Result<(f64, Vec<f64>)> {
    let (graph, time, pieces) = (weights.graph(), system.model.time(), weights.pieces());
    if !weights.is_directed() && pieces == 1 {
        let modes = ByModes::new(system, graph, backend)?;
        return Ok((modes.mse(&[time])[0], modes.gradient(graph, system.link_noise, time)?));
    }
    let (nodes, bound) = (graph.node_count(), weights.eigenvalue_bound());
    let wanted = (STEPS_A_DELAY * time / system.delay).clamp(STEPS.0, STEPS.1) as usize;
    let steps = safe_steps(system.model, 4.0 * bound, wanted).next_multiple_of(pieces);
    let matrices = if system.delay > 0.0 { 24 * steps } else { 150 * pieces };
    backend.ensure_memory(
        8.0 * (matrices * nodes * nodes) as f64,
        "this gradient",
        "use `optimize`, which samples it",
    )?;
    backend.tune_threads(2.0 * (nodes as f64).powi(3));

    let rows = weights.to_tensor(backend)?.f_set_requires_grad(true)?;
    let laplacians = graph.laplacian_of(&rows)?;
    let error = if system.delay == 0.0 {
        let whole = passage(system, &laplacians, time / pieces as f64, bound)?.chained()?;
        whole.expected_error(&system.starts.factor(nodes, backend)?)?
    } else {
        let mut system = system.clone();
        system.pieces = pieces;
        let after = |steps| EulerMaruyama::of(&system, steps, backend)?.expected_error(&laplacians);
        after(2 * steps)?.f_mul_scalar(2.0)?.f_sub(&after(steps)?)?
    };
    let gradient = Tensor::f_run_backward(&[&error], &[&rows], false, false)?.remove(0);
    Ok((error.f_double_value(&[])?, to_host(&gradient)?))
}
