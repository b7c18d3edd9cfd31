//! An observer for a program's own computations: a progress bar, and perhaps a checkpoint file.

use std::cell::{Cell, RefCell};
use std::io::Write;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::Result;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::app::record::Checkpoint;
use crate::base::error::bad_input;
use crate::base::observer::{Observer, Progress, Snapshot};
use crate::base::wording::{duration, significant};

const SAVING_INTERVAL: Duration = Duration::from_secs(10);

/// An [`Observer`] that shows a progress bar if standard error is a terminal, and can keep a
/// checkpoint.
pub struct Monitor {
    quiet: bool,
    is_cancelled: fn() -> bool,
    stage: String,
    saved: Option<Saved>,
    bar: ProgressBar,
    is_styled: bool,
    /// What the bar shows the evaluation of.
    subject: RefCell<String>,
    /// One announcement for each stage is enough.
    has_announced: Cell<bool>,
}

/// The latest states, and the file that holds them.
struct Saved {
    path: PathBuf,
    checkpoint: Checkpoint,
    written: Instant,
}

impl Saved {
    /// Replaces the file at once, so that an interruption leaves the old one or the new one.
    fn write(&mut self) -> Result<()> {
        let mut draft = self.path.clone().into_os_string();
        draft.push(".part");
        self.written = Instant::now();
        std::fs::write(&draft, self.checkpoint.to_bytes()?)
            .and_then(|()| std::fs::rename(&draft, &self.path))
            .map_err(|error| {
                bad_input!("cannot write {}: {error}; choose another path", self.path.display())
            })
    }
}

impl Monitor {
    /// A progress bar that is labelled with `name`.
    pub fn new(name: &str) -> Self {
        let mut monitor = Self::for_commands(false, || false);
        monitor.begin(name);
        monitor
    }

    /// Continues from the checkpoint at `path` if there is one. The state is saved there every ten
    /// seconds, and when the monitor is dropped. Delete the file to start afresh, as you must
    /// after changing what is computed.
    ///
    /// # Errors
    /// If the file cannot be read or written, or is damaged.
    pub fn with_checkpoint(mut self, path: impl Into<PathBuf>) -> Result<Self> {
        let path = path.into();
        let mut saved =
            Saved { checkpoint: Checkpoint::read(&path, 0)?, path, written: Instant::now() };
        saved.write()?;
        self.saved = Some(saved);
        Ok(self)
    }

    pub(crate) fn for_commands(quiet: bool, is_cancelled: fn() -> bool) -> Self {
        Self {
            quiet,
            is_cancelled,
            stage: String::new(),
            saved: None,
            bar: ProgressBar::hidden(),
            is_styled: false,
            subject: RefCell::default(),
            has_announced: Cell::new(false),
        }
    }
}

impl Drop for Monitor {
    fn drop(&mut self) {
        // The file was written before, and a failure now loses only the last few seconds.
        let _ = self.saved.as_mut().map(Saved::write);
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar())
}

impl Observer for Monitor {
    fn begin(&mut self, name: &str) {
        name.clone_into(&mut self.stage);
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

    fn restore(&mut self) -> Option<Snapshot> {
        self.saved.as_ref()?.checkpoint.stages.get(&self.stage).cloned()
    }

    fn advanced(&mut self, progress: Progress, state: Snapshot) -> Result<()> {
        if let Some(saved) = &mut self.saved {
            saved.checkpoint.stages.insert(self.stage.clone(), state);
            if saved.written.elapsed() >= SAVING_INTERVAL {
                saved.write()?;
            }
        }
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
            let _ = self.bar.suspend(|| writeln!(std::io::stderr(), "note: {notice}"));
        }
    }

    fn cancelled(&self) -> bool {
        (self.is_cancelled)()
    }
}
