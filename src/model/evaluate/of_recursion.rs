//! The exact MSE of the Euler–Maruyama recursion, to which a simulation converges.

use anyhow::Result;

use crate::base::backend::Backend;
use crate::model::recursion::EulerMaruyama;
use crate::model::rows::Rows;
use crate::model::system::{Form, System};

/// It is left out past so many products of numbers, which take a second or two.
const MOST_WORK: f64 = 4e10;

/// What one small operation of libtorch costs, in such products.
const OPERATION: f64 = 1e6;

/// The MSE after so many `steps`; `None` where that would take long.
pub(crate) fn of_recursion(
    system: &System,
    rows: Rows,
    steps: usize,
    backend: Backend,
) -> Result<Option<f64>> {
    let product = (rows.graph.node_count() as f64).powi(3);
    let single_steps = if system.delay > 0.0 { steps as f64 } else { 0.0 };
    let work = match system.form() {
        Form::Papers | Form::Grounded | Form::Modal => 12.0 * product + single_steps * OPERATION,
        Form::General => {
            (3.0 * (steps.ilog2() as usize * system.pieces) as f64 + single_steps)
                * (product + OPERATION)
        }
    };
    if work > MOST_WORK {
        return Ok(None);
    }
    let laplacians = rows.graph.laplacian_of(&rows.to_tensor(backend)?)?;
    let error =
        EulerMaruyama::of(system, steps, backend)?.expected_error_of_weights(&laplacians)?;
    Ok(Some(error.f_double_value(&[])?))
}
