//! The part that a set of weights plays in a run.

use crate::config::{Rival, word};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    Original,
    Optimized,
    Rival(Rival),
}

impl Role {
    pub(crate) fn name(self, suffix: &str) -> String {
        match self {
            Self::Original => "original".into(),
            Self::Optimized => format!("optimized{suffix}"),
            Self::Rival(rival) => word(rival) + suffix,
        }
    }
}
