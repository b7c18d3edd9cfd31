//! The program: from settings, through a job, to a run folder with its figures and its report.

pub mod bench;
pub mod cli;
pub(crate) mod config;
pub(crate) mod experiment;
pub(crate) mod job;
pub(crate) mod launch;
pub(crate) mod monitor;
pub(crate) mod plot;
#[cfg(unix)]
pub(crate) mod python;
pub(crate) mod record;
pub(crate) mod report;
pub(crate) mod study;
