//! The three ways in which nodes can average. A job chooses one, once.

use crate::base::evaluation::Quantity;

/// When the nodes communicate, and when their error counts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Regime {
    /// The paper's model: the nodes listen all the time, and the MSE counts at a target time.
    Continuous,
    /// The nodes exchange messages in rounds, and the MSE counts after the last one.
    Deadline,
    /// Dynamic average consensus: the rounds never end and the readings change. What counts is the
    /// steady-state tracking error, called the lag.
    Tracking,
}

impl Regime {
    pub(crate) fn has_rounds(self) -> bool {
        self != Self::Continuous
    }

    pub(crate) fn is_tracking(self) -> bool {
        self == Self::Tracking
    }

    /// The error by which weights are compared.
    pub(crate) fn quantity(self) -> Quantity {
        match self {
            Self::Continuous | Self::Deadline => Quantity::Mse,
            Self::Tracking => Quantity::Lag,
        }
    }
}
