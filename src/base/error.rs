//! The two errors that callers tell apart from the rest, by downcasting an [`anyhow::Error`].

use std::fmt;

/// The input is at fault. The message names the cause and the remedy.
#[derive(Debug)]
pub struct BadInput(pub(crate) String);

impl fmt::Display for BadInput {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for BadInput {}

/// The [`Observer`](crate::Observer) cancelled the computation.
#[derive(Debug)]
#[non_exhaustive]
pub struct Interrupted;

impl fmt::Display for Interrupted {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("interrupted")
    }
}

impl std::error::Error for Interrupted {}

/// Makes a [`BadInput`] error from a format string.
macro_rules! bad_input {
    ($($message:tt)+) => {
        anyhow::Error::new($crate::base::error::BadInput(format!($($message)+)))
    };
}

/// Returns a [`BadInput`] error.
macro_rules! refuse {
    ($($message:tt)+) => {
        return Err($crate::base::error::bad_input!($($message)+))
    };
}

pub(crate) use {bad_input, refuse};
