//! A process that carries out a sweep's tasks, one after the other.
//!
//! It reads each task as a line of JSON, and answers with a line: `null`, or the fault. When its input
//! ends, it saves its runs and leaves. So it cannot outlive the sweep, however that ends.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, Write};
use std::process::{Child, Stdio};
use std::sync::mpsc::Sender;

use anyhow::{Context, Result};

use super::task::{Fault, Task};

/// The hidden command of a worker.
pub(crate) const WORKER_COMMAND: &str = "sweep-worker";

/// What the worker with a certain number has said.
pub(super) struct Answer {
    pub worker: usize,
    /// `None` once it has ended.
    pub line: Option<String>,
}

pub(super) struct Worker {
    pub number: usize,
    process: Child,
    /// Its standard error. A file, because a pipe that nobody reads fills up.
    messages: File,
}

impl Worker {
    pub(super) fn start(number: usize, answers: Sender<Answer>) -> Result<Self> {
        let messages =
            tempfile::tempfile().context("cannot make a temporary file; check TMPDIR")?;
        let mut command = super::launcher::command()?;
        command
            .arg(WORKER_COMMAND)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(messages.try_clone()?);
        let mut process = command.spawn().context("cannot start a run")?;
        let output = BufReader::new(process.stdout.take().context("a worker has no output")?);
        std::thread::spawn(move || {
            let lines = output.lines().map_while(Result::ok).map(Some).chain([None]);
            lines
                .map(|line| Answer { worker: number, line })
                .try_for_each(|it| answers.send(it))
                .is_ok()
        });
        Ok(Self { number, process, messages })
    }

    pub(super) fn give(&mut self, task: &Task) -> Result<()> {
        let line =
            serde_json::to_string(task).context("the sweep's folder needs a path in UTF-8")? + "\n";
        // A worker that has ended says so in its own answer.
        let _ = self.process.stdin.as_mut().map(|input| input.write_all(line.as_bytes()));
        Ok(())
    }

    pub(super) fn ask_to_stop(&mut self) {
        self.process.stdin = None;
    }

    /// Why it has ended in the middle of a task.
    pub(super) fn last_words(mut self) -> Fault {
        let status = self.process.wait().map_or("an unknown status".into(), |it| it.to_string());
        let mut text = String::new();
        let _ = self.messages.rewind().and_then(|()| self.messages.read_to_string(&mut text));
        let message = match text.trim() {
            "" => format!("the run ended with {status}"),
            text => text.trim_start_matches("error: ").into(),
        };
        Fault { message, is_bad_input: false }
    }
}

/// Waits until it has saved its runs.
impl Drop for Worker {
    fn drop(&mut self) {
        self.ask_to_stop();
        let _ = self.process.wait();
    }
}
