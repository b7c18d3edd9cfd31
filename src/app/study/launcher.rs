//! How another process of this program is started.

use std::ffi::OsString;
use std::io;
use std::process::Command;

/// The Python package sets this to its interpreter, which chooses the libtorch on each machine.
const INTERPRETER: &str = "NOISY_CONSENSUS_PYTHON";

/// The executable, and any arguments that come before the program's own.
pub(super) fn words() -> io::Result<Vec<OsString>> {
    match std::env::var_os(INTERPRETER) {
        Some(python) => Ok(vec![python, "-m".into(), "noisy_consensus".into()]),
        None => Ok(vec![std::env::current_exe()?.into()]),
    }
}

pub(crate) fn command() -> io::Result<Command> {
    let words = words()?;
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]);
    Ok(command)
}
