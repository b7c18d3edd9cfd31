//! A system's measure together with its gradient in the weights, for a user's own optimizer.

use anyhow::Result;
use tch::Tensor;

use super::Differentiable;
use crate::base::backend::{Backend, to_host};
use crate::base::error::refuse;
use crate::model::rows::Rows;
use crate::model::system::{Measure, System};
use crate::model::theory::MseFit;
use crate::network::route::{DENSE_LIMIT, Way};
use crate::network::sparse::Workers;

/// The value, and its gradient in the order of the `rows`. The MSE's closed form takes sparse factors
/// if that is the network's `way`.
pub(crate) fn value_and_gradient(
    system: &System,
    rows: Rows,
    way: Way,
    backend: Backend,
) -> Result<(f64, Vec<f64>)> {
    let (graph, model) = (rows.graph, system.model);
    // The gradient tells directions and pieces apart, even where their weights are equal.
    let form = system.form_for(!rows.are_directed() && rows.pieces.len() == 1);
    let may_factor =
        form.has_closed_forms() && system.measure == Measure::Mse && model.time() > 0.0;
    if may_factor && way == Way::Sparse && graph.negative_weights() == 0 {
        let graph = system.grounded(graph);
        let (error, gradient) = MseFit::new(model)?.error_and_gradient(
            &graph,
            graph.weights(),
            Workers::of(backend),
        )?;
        return Ok((error + model.drift_if(graph.has_free_average()), gradient));
    }
    if graph.node_count() > DENSE_LIMIT {
        refuse!(
            "past {DENSE_LIMIT} nodes, an exact gradient needs the MSE of the paper's model, weights ≥ 0 and a \
             network with a sparse factor. Keep to those, or use `optimize`, which samples it"
        );
    }

    let function = Differentiable {
        system,
        form,
        bound: rows.eigenvalue_bound(system),
        sharpness: f64::INFINITY,
    };
    let bytes = 8.0 * (function.matrices(rows.pieces.len()) * graph.node_count().pow(2)) as f64;
    backend.ensure_memory(bytes, "this gradient", "use `optimize`, which samples it")?;
    backend.tune_threads(2.0 * (graph.node_count() as f64).powi(3));
    let weights = rows.to_tensor(backend)?.f_set_requires_grad(true)?;
    let error = function.at(&graph.laplacian_of(&weights)?)?;
    let gradient = Tensor::f_run_backward(&[&error], &[&weights], false, false)?.remove(0);
    Ok((error.f_double_value(&[])?, to_host(&gradient)?))
}
