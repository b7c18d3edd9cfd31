//! The time of a stage.

use std::time::Instant;

use anyhow::Result;

use crate::base::observer::{Observer, Progress, Snapshot};

/// Times a stage across interruptions, by keeping the elapsed time in its saved state.
pub(crate) struct Stopwatch<'a> {
    observer: &'a mut dyn Observer,
    started: Instant,
    earlier: f64,
}

impl<'a> Stopwatch<'a> {
    pub(crate) fn start(observer: &'a mut dyn Observer) -> Self {
        Self { observer, started: Instant::now(), earlier: 0.0 }
    }

    pub(crate) fn seconds(&self) -> f64 {
        self.earlier + self.started.elapsed().as_secs_f64()
    }
}

impl Observer for Stopwatch<'_> {
    fn restore(&mut self) -> Option<Snapshot> {
        let state = self.observer.restore()?;
        self.earlier = state.number("elapsed").unwrap_or(0.0);
        Some(state)
    }

    fn advanced(&mut self, progress: Progress, state: Snapshot) -> Result<()> {
        self.observer.advanced(progress, state.with("elapsed", [self.seconds()]))
    }

    fn evaluating(&self, subject: &str, done: usize, total: usize) {
        self.observer.evaluating(subject, done, total);
    }

    fn cancelled(&self) -> bool {
        self.observer.cancelled()
    }
}
