//! The calls that a worker answers. The first blob of each is the caller's working folder.

use std::cell::{Cell, RefCell};
use std::io::Write;
use std::os::unix::ffi::OsStringExt;
use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use serde::Deserialize;
use serde_json::json;

use super::arrays::{self, Wanted};
use super::finished::{self, Origin};
use super::request::Request;
use super::wire::{Message, path_of};
use crate::app::record::Destination;
use crate::base::error::bad_input;
use crate::base::observer::{Observer, Progress, Snapshot};
use crate::base::text::Input;
use crate::base::wording::file_stem;
use crate::files::formats::end_columns;
use crate::network::graph::names::distinct;

const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

#[derive(Deserialize)]
#[serde(tag = "call", rename_all = "snake_case")]
enum Call {
    /// The blobs stand in for the paths in `files`.
    Run { request: Request, files: Vec<String> },
    /// The same, after a blob with the weights. It is empty to ask for the network's own.
    Objective { id: String, request: Request, files: Vec<String> },
    /// The blobs are those of the origin.
    Array { origin: Origin, wanted: Wanted },
    /// One of a run's files, or no blob if it has none of that name. The blobs are those of the origin.
    File { origin: Origin, name: String },
    /// As `Run`, after a blob with the folder in which the files are to be kept.
    SweepConfig { request: Request, files: Vec<String> },
    /// The blob is the path of a run folder, or of a sweep's.
    Load,
    /// The blobs are those of the origin.
    Html { origin: Origin },
    /// A result's weights file, and the keywords that evaluate it as before. The blobs are those of the origin.
    Weights { origin: Origin, keeps_links: bool },
    /// The first blob is the path to write, or is empty for a fresh one. Those of the origin follow.
    Save { origin: Origin, name: String, force: bool },
    /// A name for each label that every reader keeps, and keeps apart from the others.
    NodeNames { labels: Vec<String> },
    /// The columns with the edges' ends, in a CSV table with a header.
    EndColumns { table: String, ends: Option<[String; 2]> },
}

/// Progress goes to `pipe` meanwhile.
pub(super) fn answer(message: Message, pipe: &mut dyn Write) -> Result<Message> {
    let call = serde_json::from_value(message.head).map_err(|error| {
        bad_input!("the call cannot be read ({error}); give text that is valid Unicode")
    })?;
    let mut blobs = message.blobs.into_iter();
    let mut next_path = || blobs.next().map(path_of).context("the call lacks a path");
    // Where the caller's folder is gone, relative paths must fail here too.
    if std::env::set_current_dir(next_path()?).is_err() {
        std::env::set_current_dir("/proc/self/fdinfo")
            .or_else(|_| std::env::set_current_dir("/"))?;
    }
    match call {
        Call::Run { request, files } => {
            let held = files.into_iter().zip(blobs).map(|(name, bytes)| Input { name, bytes });
            let mut reporter = Reporter::new(pipe);
            finished::compute(&request.job(held.collect())?, &mut reporter)
        }
        Call::Objective { id, request, files } => {
            let weights = blobs.next().context("the call lacks its weights")?;
            let held = files.into_iter().zip(blobs).map(|(name, bytes)| Input { name, bytes });
            arrays::objective(id, &request, &weights, held.collect())
        }
        Call::Array { origin, wanted } => arrays::of_run(&origin, &Vec::from_iter(blobs), wanted),
        Call::File { origin, name } => Ok(Message {
            head: json!({}),
            blobs: Vec::from_iter(origin.read(&Vec::from_iter(blobs), &name).ok()),
        }),
        Call::SweepConfig { request, files } => {
            let folder = next_path()?;
            let held = files.into_iter().zip(blobs).map(|(name, bytes)| Input { name, bytes });
            super::sweeps::config(&request, &Vec::from_iter(held), &folder)
        }
        Call::Load => finished::load(&next_path()?),
        Call::Html { origin } => Ok(Message::of(json!({ "html": origin.html(blobs.collect())? }))),
        Call::Weights { origin, keeps_links } => origin.weights(blobs.collect(), keeps_links),
        Call::Save { origin, name, force } => {
            let path = next_path()?;
            let destination = match path.as_os_str().is_empty() {
                true => Destination::Fresh(Path::new("runs").join(file_stem(&name))),
                false => Destination::Given { path, force },
            };
            let folder = origin.save(blobs.collect(), &destination)?;
            Ok(Message { head: json!({}), blobs: vec![folder.into_os_string().into_vec()] })
        }
        Call::NodeNames { labels } => Ok(Message::of(json!({ "names": distinct(&labels) }))),
        Call::EndColumns { table, ends } => {
            Ok(Message::of(json!({ "columns": end_columns(&table, ends)? })))
        }
    }
}

/// Tells the caller how far the work has come. The caller stops work by ending the process.
struct Reporter<'a> {
    pipe: RefCell<&'a mut dyn Write>,
    stage: String,
    sent: Cell<Instant>,
}

impl<'a> Reporter<'a> {
    fn new(pipe: &'a mut dyn Write) -> Self {
        Self { pipe: RefCell::new(pipe), stage: String::new(), sent: Cell::new(Instant::now()) }
    }

    fn is_due(&self) -> bool {
        self.sent.get().elapsed() >= PROGRESS_INTERVAL
    }

    fn send(&self, stage: &str, progress: Option<Progress>) -> Result<()> {
        self.sent.set(Instant::now());
        let latest = progress.map(|latest| {
            json!({
                "iteration": latest.iteration, "total": latest.total, "measure": latest.measure,
                "value": latest.value, "seconds_left": latest.seconds_left,
            })
        });
        Message::of(json!({ "stage": stage, "latest": latest })).write(*self.pipe.borrow_mut())
    }
}

impl Observer for Reporter<'_> {
    fn begin(&mut self, name: &str) {
        name.clone_into(&mut self.stage);
        // A pipe that is broken shows again with the answer.
        let _ = self.send(name, None);
    }

    fn advanced(&mut self, progress: Progress, _: Snapshot) -> Result<()> {
        if self.is_due() { self.send(&self.stage, Some(progress)) } else { Ok(()) }
    }

    fn evaluating(&self, subject: &str, done: usize, total: usize) {
        if self.is_due() {
            let percent = 100 * done / total.max(1);
            let _ = self.send(&format!("{}: evaluating {subject}, {percent}%", self.stage), None);
        }
    }
}
