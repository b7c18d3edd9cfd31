//! Three ways to weights: the exact solver, the paper's training, and the usual rules.

pub(crate) mod exact;
mod objective;
pub(crate) mod rules;
pub(crate) mod unfolded;

use serde::{Deserialize, Serialize};

pub use objective::Objective;

/// Why a solver or a training stopped.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Termination {
    /// The bound proves that the gap is as small as was asked.
    Converged,
    /// The solver's iterations ran out.
    IterationLimit,
    /// The time ran out.
    TimeLimit,
    /// Rounding keeps the gap from closing further.
    Stalled,
    /// A training took all its iterations, or its loss stopped falling.
    Finished,
    /// A training's loss stopped being finite.
    Overflow,
}
