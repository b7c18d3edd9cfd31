//! The observer of the command line: a progress bar, and cancellation by signal.

use std::cell::{Cell, RefCell};
use std::time::Duration;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::flags::Verbosity;
use super::signals;
use crate::observer::{Observer, Progress, Snapshot};
use crate::wording::{duration, significant};

impl Verbosity {
    pub(super) fn watcher(self) -> Watcher {
        Watcher {
            quiet: self.quiet,
            bar: ProgressBar::hidden(),
            is_styled: false,
            subject: RefCell::default(),
            has_announced: Cell::new(false),
        }
    }
}

/// Shows a progress bar, which indicatif hides unless standard error is a terminal, and cancels
/// when a signal has come.
pub(super) struct Watcher {
    quiet: bool,
    bar: ProgressBar,
    is_styled: bool,
    /// What the bar shows the evaluation of.
    subject: RefCell<String>,
    /// One announcement for each stage is enough.
    has_announced: Cell<bool>,
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar())
}

impl Observer for Watcher {
    fn begin(&mut self, name: &str) {
        self.bar.finish_and_clear();
        if !self.quiet {
            let bar = ProgressBar::new_spinner().with_style(style("{prefix} {spinner} {elapsed}"));
            self.bar = bar.with_prefix(name.to_owned()).with_finish(ProgressFinish::AndClear);
            self.bar.enable_steady_tick(Duration::from_millis(200));
            self.is_styled = false;
            self.subject.take();
            self.has_announced.set(false);
        }
    }

    fn advanced(&mut self, progress: Progress, _: Snapshot) -> Result<()> {
        let mut message = format!("{} {}", progress.measure, significant(progress.value, 4));
        if let Some(seconds) = progress.seconds_left {
            message += &format!(", about {} left", duration(seconds));
        }
        self.bar.set_message(message);
        self.bar.set_position(progress.iteration as u64);
        if !std::mem::replace(&mut self.is_styled, true) {
            self.bar.set_length(progress.total.unwrap_or(0) as u64);
            // A resumed stage starts part of the way, which must not count as speed.
            self.bar.reset_eta();
            self.bar.set_style(style(match progress.total {
                Some(_) => "{prefix} {wide_bar} {pos}/{len}  {msg}  {eta} left",
                None => "{prefix} {spinner} iteration {pos}  {msg}  {elapsed}",
            }));
        }
        Ok(())
    }

    fn evaluating(&self, subject: &str, done: usize, total: usize) {
        if *self.subject.borrow() != subject {
            self.subject.replace(subject.into());
            self.bar.set_style(style("{prefix} {wide_bar} {percent}%  {msg}  {elapsed}"));
            self.bar.set_message(format!("evaluating {subject}"));
        }
        self.bar.set_length(total as u64);
        self.bar.set_position(done as u64);
    }

    fn announce(&self, notice: &str) {
        if !self.quiet && !self.has_announced.replace(true) {
            self.bar.suspend(|| super::console::warn(&format!("note: {notice}")));
        }
    }

    fn cancelled(&self) -> bool {
        signals::received()
    }
}
