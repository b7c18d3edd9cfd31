//! Training the tracker: its links are chosen first, and then trained as those of any protocol.

use anyhow::Result;

use super::{Trained, Training, rounds};
use crate::base::backend::Backend;
use crate::base::observer::Observer;
use crate::design::problem::Problem;
use crate::radio::Weights;

pub(super) fn train(
    problem: &Problem,
    settings: &Training,
    backend: Backend,
    observer: &mut dyn Observer,
) -> Result<Trained> {
    let (channel, protocol) = (problem.channel()?, problem.protocol());
    let untuned = Weights::untuned_on(protocol, problem.graph(), channel)?;
    let start = Some(problem.start()).filter(|start| start.protocol() == protocol);
    let edges = match problem.packet_limit() {
        Some(limit) => limit.kept_edges(start.as_ref().unwrap_or(&untuned), channel),
        None => untuned.used_edges(),
    };
    // The weights of another run may have been for other links, but the patience is for these.
    let start = start.map(|start| start.with_patience_of(&untuned)).transpose()?;
    let part = problem.of_edges(&edges)?;
    let start = start.map(|start| start.of_edges(&edges, part.graph())).transpose()?;
    let start = start.filter(|start| start.graph().conducts());

    let mut trained =
        rounds::train(&part.starting_from(start.as_ref()), settings, backend, observer)?;
    let Some(weights) = trained.weights.take() else { return Ok(trained) };
    let weights = weights.within(problem.graph(), &edges)?;
    Trained::of(weights, trained.losses, trained.verdict, trained.termination)
}
