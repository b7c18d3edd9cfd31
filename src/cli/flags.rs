//! Flags that several commands share. Each is short for a config key, and is checked as that key.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;

use crate::config::Settings;
use crate::record::Destination;

/// Sets each key whose flag was given.
pub(super) fn apply<const N: usize>(
    settings: &mut Settings,
    flags: [(&str, &Option<String>); N],
) -> Result<()> {
    flags
        .into_iter()
        .try_for_each(|(key, value)| value.iter().try_for_each(|value| settings.set(key, value)))
}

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

#[derive(Args)]
#[command(next_help_heading = "Machine")]
pub(super) struct Machine {
    /// auto, cpu, cuda or cuda:N [default: auto]
    #[arg(long)]
    pub device: Option<String>,
    /// The most CPU threads [default: all cores]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    threads: Option<String>,
}

impl Machine {
    pub(super) fn apply(&self, settings: &mut Settings) -> Result<()> {
        apply(settings, [("device", &self.device), ("threads", &self.threads)])
    }
}

/// The flags of every command that makes runs.
#[derive(Args)]
pub(super) struct Common {
    /// Noise intensity α [default: 0.3, unless a config sets it]
    #[arg(long, allow_hyphen_values = true, help_heading = "Settings")]
    alpha: Option<String>,
    /// Target time t [default: 2, unless a config sets it]
    #[arg(long, allow_hyphen_values = true, help_heading = "Settings")]
    time: Option<String>,
    /// Seed of all random numbers [default: 1, unless a config sets it]
    #[arg(long, allow_hyphen_values = true, help_heading = "Settings")]
    seed: Option<String>,
    /// Set any config key, as in training.batch=100 (repeatable)
    #[arg(long, value_name = "KEY=VALUE", help_heading = "Settings")]
    set: Vec<String>,

    #[arg(long, help = format!("{} [default: from the content]", crate::formats::NAMES.join(", ")), help_heading = "Reading a network")]
    format: Option<String>,
    /// Whether the first row of a table names its columns [default: from the content]
    #[arg(long, value_name = "true|false", help_heading = "Reading a network")]
    header: Option<String>,
    /// The two columns with an edge's ends, by name or by number from 1
    #[arg(long, value_name = "A,B", help_heading = "Reading a network")]
    ends: Option<String>,
    /// The array or sheet to read, in a file that holds several
    #[arg(long, value_name = "NAME", help_heading = "Reading a network")]
    variable: Option<String>,
    /// The file gives resistances, lengths or costs: take 1/value as the weight
    #[arg(long, help_heading = "Reading a network")]
    reciprocal: bool,
    /// The column or attribute with the weights, by name or by number from 1
    #[arg(long, value_name = "COLUMN", help_heading = "Reading a network")]
    weight_column: Option<String>,
    /// Give every edge the weight 1
    #[arg(long, help_heading = "Reading a network")]
    unweighted: bool,
    /// Keep only the largest connected component
    #[arg(long, help_heading = "Reading a network")]
    largest_component: bool,
    /// Read node positions, and link the nodes within R of each other
    #[arg(long, value_name = "R", allow_hyphen_values = true, help_heading = "Reading a network")]
    radius: Option<String>,

    /// The folder to write [default: runs/NAME, then runs/NAME-2, …]
    #[arg(long, value_name = "DIR", help_heading = "Output")]
    pub out: Option<PathBuf>,
    /// Replace a run that --out holds; only files that this program wrote are touched
    #[arg(long, help_heading = "Output")]
    pub force: bool,
    /// Also write the weights as graphml, gml, mtx or laplacian-csv (several with commas)
    #[arg(long, value_name = "FORMAT", help_heading = "Output")]
    export: Vec<String>,
    #[command(flatten)]
    pub verbosity: Verbosity,
    #[command(flatten)]
    pub machine: Machine,
}

impl Common {
    pub(super) fn apply(&self, settings: &mut Settings) -> Result<()> {
        let switch = |on: bool| on.then(|| "true".to_owned());
        self.machine.apply(settings)?;
        apply(
            settings,
            [
                ("dynamics.alpha", &self.alpha),
                ("dynamics.time", &self.time),
                ("seed", &self.seed),
                ("graph.format", &self.format),
                ("graph.header", &self.header),
                ("graph.ends", &self.ends),
                ("graph.variable", &self.variable),
                ("graph.reciprocal", &switch(self.reciprocal)),
                ("graph.weight_column", &self.weight_column),
                ("graph.unweighted", &switch(self.unweighted)),
                ("graph.largest_component", &switch(self.largest_component)),
                ("graph.radius", &self.radius),
                ("output.export", &(!self.export.is_empty()).then(|| self.export.join(","))),
            ],
        )?;
        self.set.iter().try_for_each(|assignment| settings.assign(assignment))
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
    graph: String,
}

impl Network {
    /// The settings of `task` on this network.
    pub(super) fn settings(&self, task: &str) -> Result<Settings> {
        let mut settings = Settings::default();
        settings.set("task", task)?;
        settings.set("graph.source", &toml::Value::from(self.graph.as_str()).to_string())?;
        Ok(settings)
    }
}
