//! Several descents, one after the other, that share one saved state.

use anyhow::Result;

use super::descent::Descended;
use crate::base::backend::{Backend, to_host};
use crate::base::observer::{Observer, Progress, Snapshot};
use crate::design::optimize::Termination;

const STAGE: &str = "stage";
const VARIABLES: &str = "earlier-variables";
const LOSSES: &str = "earlier-losses";

/// Runs `count` stages. `stage` gets its number and what the one before has returned.
pub(super) fn in_stages(
    count: usize,
    backend: Backend,
    observer: &mut dyn Observer,
    mut stage: impl FnMut(usize, Descended, &mut dyn Observer) -> Result<Descended>,
) -> Result<Descended> {
    let mut saved = observer.restore();
    let state = saved.clone().unwrap_or_default();
    let variables = state.series(VARIABLES).ok().map(|values| backend.vector(values));
    let mut earlier = Descended {
        variables: variables.transpose()?,
        losses: state.series(LOSSES).unwrap_or_default().to_vec(),
        termination: Termination::Finished,
    };
    for number in state.number(STAGE).unwrap_or(0.0) as usize..count {
        let mut carried =
            Snapshot::default().with(STAGE, [number as f64]).with(LOSSES, &*earlier.losses);
        if let Some(variables) = &earlier.variables {
            carried = carried.with(VARIABLES, to_host(variables)?);
        }
        earlier = stage(number, earlier, &mut InStage { observer, saved: saved.take(), carried })?;
        if earlier.termination == Termination::TimeLimit {
            break;
        }
    }
    Ok(earlier)
}

/// Saves with each state what the earlier stages have left.
struct InStage<'a> {
    observer: &'a mut dyn Observer,
    saved: Option<Snapshot>,
    carried: Snapshot,
}

impl Observer for InStage<'_> {
    fn restore(&mut self) -> Option<Snapshot> {
        self.saved.take()
    }

    fn advanced(&mut self, progress: Progress, mut state: Snapshot) -> Result<()> {
        state.arrays.extend(self.carried.arrays.clone());
        self.observer.advanced(progress, state)
    }

    fn cancelled(&self) -> bool {
        self.observer.cancelled()
    }
}
