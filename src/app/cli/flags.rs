//! Flags that several commands share.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;

use super::key_flags::{MachineFlags, RunFlags};
use crate::app::config::Settings;
use crate::app::record::Destination;

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Output")]
pub(super) struct Verbosity {
    /// Print the result as JSON
    #[arg(long)]
    pub json: bool,
    /// Print only errors (and the JSON, with --json)
    #[arg(long, short)]
    pub quiet: bool,
}

/// The flags of every command that makes runs.
#[derive(Args)]
pub(super) struct Common {
    #[command(flatten)]
    keys: RunFlags,
    /// Set any config key, as in training.batch=100 (repeatable)
    #[arg(long, value_name = "KEY=VALUE", help_heading = "Settings")]
    set: Vec<String>,
    /// The folder to write [default: runs/NAME, then runs/NAME-2, …]
    #[arg(long, value_name = "DIR", help_heading = "Output")]
    pub out: Option<PathBuf>,
    /// Replace a run that --out holds; only files that this program wrote are touched
    #[arg(long, help_heading = "Output")]
    pub force: bool,
    #[command(flatten)]
    pub verbosity: Verbosity,
    #[command(flatten)]
    machine: MachineFlags,
}

impl Common {
    pub(super) fn apply(&self, settings: &mut Settings) -> Result<()> {
        self.apply_after(&[], settings)
    }

    /// The same, after a command's `own` flags.
    pub(super) fn apply_after(
        &self,
        own: &[(&'static str, String)],
        settings: &mut Settings,
    ) -> Result<()> {
        let mut by_flags = Settings::default();
        for (key, text) in own.iter().chain(&self.machine.0).chain(&self.keys.0) {
            settings.set(key, text)?;
            by_flags.set(key, text)?;
        }
        self.set.iter().try_for_each(|assignment| settings.assign(assignment))?;
        settings.note_replaced(&by_flags, ["--set", "its flag"]);
        Ok(())
    }

    /// Where the run called `name` goes.
    pub(super) fn destination(&self, name: &str) -> Destination {
        match &self.out {
            Some(path) => Destination::Given { path: path.clone(), force: self.force },
            None => Destination::Fresh(Path::new("runs").join(name)),
        }
    }
}

#[derive(Args)]
pub(super) struct Network {
    /// A file, - for standard input, a name (karate, petersen, house) or a generator (cycle:10,
    /// path:8, star:8, complete:8, grid:4,6, ba:50,5, erdos-renyi:100,0.1,
    /// watts-strogatz:100,4,0.1, geometric:1000,0.08)
    pub graph: String,
}
