//! The one channel between the numerics and the outside: progress, cancellation and saved state.

use anyhow::Result;
use indexmap::IndexMap;

use crate::base::error::{Interrupted, bad_input};

/// Watches a long computation. Every method has a default that does nothing, and `()` is the
/// observer that ignores everything.
pub trait Observer {
    /// The stage called `name` begins. Several stages make up a run.
    fn begin(&mut self, _name: &str) {}

    /// The state from which the current stage should continue, if it ran before.
    fn restore(&mut self) -> Option<Snapshot> {
        None
    }

    /// The stage has advanced, and could be continued from `state`.
    ///
    /// # Errors
    /// An error, such as a full disk, ends the computation.
    fn advanced(&mut self, _progress: Progress, _state: Snapshot) -> Result<()> {
        Ok(())
    }

    /// The stage's weights are being evaluated for `subject`, such as `replay`, and `done` of `total`
    /// steps are over. An evaluation saves no state.
    fn evaluating(&self, _subject: &str, _done: usize, _total: usize) {}

    /// Work that is about to begin will take long. `notice` says how long, and what is quicker.
    fn announce(&self, _notice: &str) {}

    /// Whether to stop with [`Interrupted`].
    fn cancelled(&self) -> bool {
        false
    }
}

impl Observer for () {}

/// Passes on cancellation alone, for side work that must not replace a stage's saved state.
pub(crate) struct OnlyCancels<'a>(pub &'a dyn Observer);

impl Observer for OnlyCancels<'_> {
    fn cancelled(&self) -> bool {
        self.0.cancelled()
    }
}

pub(crate) fn stop_if_cancelled(observer: &dyn Observer) -> Result<()> {
    if observer.cancelled() { Err(Interrupted.into()) } else { Ok(()) }
}

/// How far a stage has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The iterations finished.
    pub iteration: usize,
    /// The iterations planned, if that is known.
    pub total: Option<usize>,
    /// What `value` measures: `loss`, `gap` or `MSE`.
    pub measure: &'static str,
    /// The latest value of the measure.
    pub value: f64,
    /// An estimate of the time that is left, where `total` is not known.
    pub seconds_left: Option<f64>,
}

impl Progress {
    /// Of a stage whose `total` is known.
    pub(crate) fn of(iteration: usize, total: usize, measure: &'static str, value: f64) -> Self {
        Self { iteration, total: Some(total), measure, value, seconds_left: None }
    }
}

/// All that a stage needs to continue as if it had never stopped.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Snapshot {
    pub(crate) arrays: IndexMap<String, Vec<f64>>,
}

impl Snapshot {
    pub(crate) fn with(mut self, name: &str, values: impl Into<Vec<f64>>) -> Self {
        self.arrays.insert(name.into(), values.into());
        self
    }

    /// The array `name`, whatever its length.
    pub(crate) fn series(&self, name: &str) -> Result<&[f64]> {
        self.arrays.get(name).map(Vec::as_slice).ok_or_else(|| misfit(name))
    }

    pub(crate) fn array(&self, name: &str, length: usize) -> Result<&[f64]> {
        Some(self.series(name)?).filter(|values| values.len() == length).ok_or_else(|| misfit(name))
    }

    pub(crate) fn number(&self, name: &str) -> Result<f64> {
        Ok(self.array(name, 1)?[0])
    }
}

fn misfit(name: &str) -> anyhow::Error {
    bad_input!("the saved state (`{name}`) belongs to another problem; start the run afresh")
}
