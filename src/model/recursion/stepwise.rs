//! The recursion as the paper writes it, one step at a time.

use anyhow::Result;
use tch::Tensor;

/// One step: A·x + w for the `[n, n]` transition A, the `[n, K]` states x of K samples, and their
/// kicks w = α√η z. A may be dense or sparse.
pub(crate) fn step(transition: &Tensor, states: &Tensor, kicks: &Tensor) -> Result<Tensor> {
    Ok(kicks.f_addmm(transition, states)?)
}

/// The states after a step for each of `kicks`. Without autograd, only one state is ever held.
pub(crate) fn run(
    transition: &Tensor,
    initial: &Tensor,
    kicks: impl IntoIterator<Item = Result<Tensor>>,
) -> Result<Tensor> {
    kicks
        .into_iter()
        .try_fold(initial.shallow_clone(), |states, kick| step(transition, &states, &kick?))
}
