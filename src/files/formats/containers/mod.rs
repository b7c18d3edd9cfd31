//! Files that hold several arrays or sheets, one of which is the network.

pub(super) mod excel;
pub(super) mod matlab;
pub(super) mod numpy;
pub(super) mod octave;
mod sheet;
pub(super) mod tables;
mod variables;
mod zipped;

/// The flags of a container, whose array or sheet is read as a table.
const FLAGS: &[&str] = &["--weight-column", "--ends", "--variable", "--radius"];
