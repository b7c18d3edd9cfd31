//! The worker process behind the Python package: a second door to `config → job → outcome`. It
//! answers one call at a time over two pipes, and no call depends on an earlier one.

mod arrays;
mod calls;
mod finished;
mod request;
mod sweeps;
mod wire;

use std::fs::File;
use std::io::{BufReader, BufWriter};
use std::os::fd::FromRawFd;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use anyhow::{Context, Result};
use serde_json::{Value, json};

use crate::app::config::keys::KEYS;
use crate::base::backend::libtorch;
use crate::base::error::BadInput;
use crate::radio::protocols::Protocol;
use wire::Message;

/// The first argument of a worker, and that which asks for [`manifest`].
pub(crate) const SERVE: &str = "--serve-python";
pub(crate) const DESCRIBE: &str = "--describe-for-python";

/// What the package knows without a worker: the versions, and each flag with its key and whether it is a switch.
pub(crate) fn manifest() -> Value {
    let flags = KEYS.iter().filter_map(|key| {
        let shortcut = key.shortcut?;
        Some(json!([shortcut.flag, key.name, shortcut.value.is_empty()]))
    });
    json!({ "version": env!("CARGO_PKG_VERSION"), "libtorch": libtorch::VERSION, "flags": Vec::from_iter(flags), "protocols": Protocol::EVERY })
}

/// `arguments` are the descriptors of the pipes for calls and for answers, and the caller's process id.
pub(crate) fn serve(arguments: &[std::ffi::OsString]) -> Result<()> {
    let number =
        |place: usize| arguments.get(place).and_then(|text| text.to_str()?.parse::<u32>().ok());
    let pipe = |place| {
        let descriptor = number(place).context("no pipe was given")?;
        // SAFETY: the package opens the two descriptors for this process alone, and each is taken once.
        #[allow(unsafe_code)]
        anyhow::Ok(unsafe { File::from_raw_fd(descriptor as i32) })
    };
    end_with(number(2).context("no caller was given")?);
    let mut calls = BufReader::new(pipe(0)?);
    let mut answers = BufWriter::new(pipe(1)?);
    // A panic reaches the caller as an exception, and should not be printed as well.
    std::panic::set_hook(Box::new(|_| {}));
    while let Some(call) = Message::read(&mut calls)? {
        let answer = match catch_unwind(AssertUnwindSafe(|| calls::answer(call, &mut answers))) {
            Ok(Ok(answer)) => answer,
            Ok(Err(error)) => failure(&libtorch::explain(&error), error.is::<BadInput>()),
            Err(panic) => {
                let text = panic
                    .downcast_ref::<String>()
                    .map(String::as_str)
                    .or(panic.downcast_ref().copied());
                let message = text.and_then(|text| text.lines().next()).unwrap_or_default();
                failure(&format!("a bug in noisy-consensus ({message}); please report it"), false)
            }
        };
        answer.write(&mut answers)?;
    }
    Ok(())
}

fn failure(message: &str, is_bad_input: bool) -> Message {
    Message::of(json!({ "error": message, "is_bad_input": is_bad_input }))
}

/// Ends this process once `caller` has gone, even in the middle of work.
fn end_with(caller: u32) {
    std::thread::spawn(move || {
        while std::os::unix::process::parent_id() == caller {
            std::thread::sleep(Duration::from_millis(100));
        }
        // A plain exit would run libtorch's destructors while another thread computes with it.
        let _ = nix::sys::signal::raise(nix::sys::signal::Signal::SIGKILL);
    });
}
