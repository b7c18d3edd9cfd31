//! How another process of this program is started.

use std::ffi::OsString;
use std::io;
use std::process::Command;
use std::sync::OnceLock;

/// Set where the running executable is not the program but an interpreter.
pub(crate) static LAUNCHER: OnceLock<Vec<OsString>> = OnceLock::new();

/// The executable, and any arguments that come before the program's own.
pub(super) fn words() -> io::Result<Vec<OsString>> {
    match LAUNCHER.get().filter(|words| !words.is_empty()) {
        Some(words) => Ok(words.clone()),
        None => Ok(vec![std::env::current_exe()?.into()]),
    }
}

pub(super) fn command() -> io::Result<Command> {
    let words = words()?;
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]);
    Ok(command)
}
