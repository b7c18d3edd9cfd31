//! The part that a set of weights plays in a run.

use crate::config::{Rival, word};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    Original,
    Optimized,
    Rival(Rival),
    /// The optimum for perfect links, in a run whose links are not.
    PerfectLinks,
    /// The best weights that are the same in every round, beside a schedule.
    Fixed,
}

impl Role {
    pub(crate) fn name(self, suffix: &str) -> String {
        match self {
            Self::Original => "original".into(),
            Self::Optimized => format!("optimized{suffix}"),
            Self::PerfectLinks => "perfect-links".into(),
            Self::Fixed => "fixed".into(),
            Self::Rival(rival) => word(rival) + suffix,
        }
    }
}
