//! The command line: arguments, progress and signals, with one file for each command.

mod analyze;
mod compare_devices;
mod console;
mod doctor;
mod flags;
mod help;
mod key_flags;
mod optimize;
mod plot;
mod reproduce;
mod resume;
mod run;
mod select;
mod signals;
mod simulate;
mod sweep;
mod worker;

use std::ffi::OsString;
use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, FromArgMatches, Parser};

use crate::app::config::catalog;
use crate::base::backend::libtorch::{self, explain};
use crate::base::error::{BadInput, Interrupted};
use console::{print, warn};

/// Average consensus over noisy links: analyse a network, simulate it, and find its best weights.
#[derive(Parser)]
#[command(
    name = "noisy-consensus",
    version,
    max_term_width = 100,
    after_help = "Examples:
  noisy-consensus reproduce karate
  noisy-consensus optimize my-network.csv

Exit status: 0 done, 1 failure outside the input, 2 bad input, 3 optimization failed or did not \
converge (everything is still written), 130 interrupted."
)]
enum Command {
    Reproduce(reproduce::Arguments),
    /// Print an experiment's TOML, to copy and edit
    #[command(after_help = "Example:\n  noisy-consensus config karate > mine.toml")]
    Config {
        #[arg(help = reproduce::names_help("The experiment"))]
        name: String,
    },
    Run(run::Arguments),
    Analyze(analyze::Arguments),
    Simulate(simulate::Arguments),
    Optimize(optimize::Arguments),
    Select(select::Arguments),
    Plot(plot::Arguments),
    Resume(resume::Arguments),
    Sweep(sweep::Arguments),
    #[command(skip)]
    Worker,
    Doctor(doctor::Arguments),
    CompareDevices(compare_devices::Arguments),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(noisy-consensus completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// How a command ended, from the best to the worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Done,
    OptimizationFailed,
    BadInput,
    Failure,
}

impl Command {
    fn execute(self) -> Result<Status> {
        match self {
            Self::Reproduce(arguments) => arguments.execute(),
            Self::Config { name } => print(catalog::text(&name)?).map(|()| Status::Done),
            Self::Run(arguments) => arguments.execute(),
            Self::Analyze(arguments) => arguments.execute(),
            Self::Simulate(arguments) => arguments.execute(),
            Self::Optimize(arguments) => arguments.execute(),
            Self::Select(arguments) => arguments.execute(),
            Self::Plot(arguments) => arguments.execute(),
            Self::Resume(arguments) => arguments.execute(),
            Self::Sweep(arguments) => arguments.execute(),
            Self::Worker => worker::execute(),
            Self::Doctor(arguments) => arguments.execute(),
            Self::CompareDevices(arguments) => arguments.execute(),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut definition(), "noisy-consensus", &mut script);
                print(&String::from_utf8_lossy(&script)).map(|()| Status::Done)
            }
        }
    }
}

/// The commands and their flags, for parsing and for the help.
fn definition() -> clap::Command {
    help::arranged(Command::command())
}

/// The whole of the binary.
pub fn main() -> ExitCode {
    let arguments: Vec<OsString> = std::env::args_os().collect();
    libtorch::restart_in_full_precision();
    libtorch::load_cuda_of_package();
    #[cfg(unix)]
    if let Some(outcome) = for_python(&arguments) {
        return match outcome {
            Ok(()) => ExitCode::SUCCESS,
            Err(error) => {
                warn(&format!("error: {}", explain(&error)));
                ExitCode::FAILURE
            }
        };
    }
    command_line(arguments).into()
}

/// `None` unless the Python package has started this process for its own use.
#[cfg(unix)]
fn for_python(arguments: &[OsString]) -> Option<Result<()>> {
    use crate::app::python;
    match arguments.get(1)?.to_str()? {
        python::SERVE => Some(python::serve(&arguments[2..])),
        python::DESCRIBE => Some(print(&format!("{}\n", python::manifest()))),
        _ => None,
    }
}

/// Returns the exit status.
fn command_line(arguments: Vec<OsString>) -> u8 {
    // A worker is parsed apart, so that neither the help nor the completions offer it.
    let parsed = if arguments.get(1).is_some_and(|word| word == crate::app::study::WORKER_COMMAND) {
        Ok(Command::Worker)
    } else {
        definition().try_get_matches_from(arguments).and_then(|it| Command::from_arg_matches(&it))
    };
    let command = match parsed {
        Ok(command) => command,
        Err(usage) => {
            let _ = usage.print();
            return usage.exit_code() as u8;
        }
    };
    std::panic::set_hook(Box::new(|panic| {
        let message =
            panic.payload_as_str().and_then(|text| text.lines().next()).unwrap_or_default();
        let place = panic.location().map(ToString::to_string).unwrap_or_default();
        warn(&format!("error: a bug in noisy-consensus ({message}, at {place}); please report it"));
    }));
    signals::install();
    let status = match std::panic::catch_unwind(|| command.execute()) {
        Ok(Ok(status)) => status,
        Ok(Err(error)) if error.is::<Interrupted>() => signals::leave(),
        Ok(Err(error)) => {
            warn(&format!("error: {}", explain(&error)));
            if error.is::<BadInput>() { Status::BadInput } else { Status::Failure }
        }
        Err(_) => Status::Failure,
    };
    match status {
        Status::Done => 0,
        Status::Failure => 1,
        Status::BadInput => 2,
        Status::OptimizationFailed => 3,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_command_shows_an_example_and_every_flag_is_documented() {
        definition().debug_assert();
        let manual = include_str!("../../../docs/commands.md");
        for command in Command::command().get_subcommands() {
            let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            assert!(
                help.contains(&format!("noisy-consensus {}", command.get_name())),
                "{}",
                command.get_name()
            );
            for flag in command.get_arguments().filter_map(clap::Arg::get_long) {
                assert!(manual.contains(&format!("`--{flag}")), "--{flag} is not documented");
            }
        }
    }
}
