//! The MSE together with its gradient in the weights, for a user's own optimizer.

use anyhow::Result;
use tch::Tensor;

use super::by_exponentials::passage;
use super::by_modes::ByModes;
use crate::base::backend::{Backend, to_host};
use crate::base::error::refuse;
use crate::model::recursion::{EulerMaruyama, safe_steps};
use crate::model::system::System;
use crate::model::theory::MseFit;
use crate::network::route::{DENSE_LIMIT, Way};
use crate::network::sparse::Workers;
use crate::radio::Weights;

/// Under a delay, the recursion takes so many steps for each delay, within these limits.
const STEPS_A_DELAY: f64 = 16.0;
const STEPS: (f64, f64) = (256.0, 2048.0);

/// The MSE at the model's time, and its gradient in the order of the weights' rows. The paper's
/// model takes sparse factors if that is the network's `way`.
///
/// Both are exact, but for directed weights or pieces under a delay. There they are extrapolated
/// from the recursion's expected error at two lengths of the step.
pub(crate) fn value_and_gradient(
    system: &System,
    weights: &Weights,
    way: Way,
    backend: Backend,
) -> Result<(f64, Vec<f64>)> {
    let (graph, model) = (weights.graph(), system.model);
    let is_plain = !weights.is_directed() && weights.pieces() == 1;
    let has_no_negative = graph.weights().iter().all(|&weight| weight >= 0.0);
    let is_papers = is_plain && has_no_negative && system.has_papers_dynamics();
    if is_papers && way == Way::Sparse && model.time() > 0.0 {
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
    if is_plain {
        let modes = ByModes::new(system, graph, backend)?;
        let gradient = modes.gradient(graph, system.link_noise, model.time())?;
        return Ok((modes.mse(&[model.time()])[0], gradient));
    }
    by_autograd(system, weights, backend)
}

/// For weights with directions or pieces.
fn by_autograd(system: &System, weights: &Weights, backend: Backend) -> Result<(f64, Vec<f64>)> {
    let (graph, time, pieces) = (weights.graph(), system.model.time(), weights.pieces());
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
