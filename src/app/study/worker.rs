//! A process that carries out one run of a sweep, or a batch of them.

use std::fs::File;
use std::io::{Read, Seek};
use std::process::{Child, ExitStatus, Stdio};

use anyhow::{Context, Result};

use super::batch::Order;

/// The hidden command that reads the orders of a batch from its standard input.
pub(crate) const BATCH_COMMAND: &str = "train-together";

pub(super) struct Worker {
    pub orders: Vec<Order>,
    pub process: Child,
    /// Its standard error. A file, because a pipe that nobody reads fills up.
    messages: File,
}

fn scratch_file() -> Result<File> {
    tempfile::tempfile().context("cannot make a temporary file; check TMPDIR")
}

impl Worker {
    pub(super) fn start(orders: Vec<Order>, device: &str) -> Result<Self> {
        let mut command = super::launcher::command()?;
        command.stdin(Stdio::null()).stdout(Stdio::null());
        match orders.as_slice() {
            [order] if order.has_begun() => command.arg("resume").arg(&order.folder).arg("--quiet"),
            [order] => {
                command.arg("run").arg(&order.base_config).arg("--out").arg(&order.folder);
                command
                    .args(order.assignments.iter().map(|it| format!("--set={it}")))
                    .arg("--quiet")
            }
            _ => {
                let mut list = scratch_file()?;
                std::io::Write::write_all(&mut list, &serde_json::to_vec(&orders)?)?;
                list.rewind()?;
                command.arg(BATCH_COMMAND).stdin(list)
            }
        };
        let messages = scratch_file()?;
        command.args(["--device", device]).stderr(messages.try_clone()?);
        Ok(Self { orders, process: command.spawn().context("cannot start a run")?, messages })
    }

    /// On Windows the console's Ctrl-C reaches every process by itself.
    pub(super) fn ask_to_stop(&self) {
        #[cfg(unix)]
        let _ = nix::sys::signal::kill(
            nix::unistd::Pid::from_raw(self.process.id() as i32),
            nix::sys::signal::SIGTERM,
        );
    }

    /// What it said before it ended with `status`.
    pub(super) fn message(&mut self, status: ExitStatus) -> String {
        let mut text = String::new();
        let _ = self.messages.rewind().and_then(|()| self.messages.read_to_string(&mut text));
        match text.trim() {
            "" => format!("the run ended with {status}"),
            text => text.trim_start_matches("error: ").into(),
        }
    }
}
