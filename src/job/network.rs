//! The network of a job, read as its `graph` keys say.

use std::path::Path;

use anyhow::Result;

use super::inputs::Inputs;
use crate::config::{Config, Protocols, Task};
use crate::dynamics::protocols::Protocol;
use crate::error::bad_input;
use crate::formats::source::Source;
use crate::formats::{Listed, Network, ReadOptions};
use crate::wording::file_stem;

/// A network with the names that go with it.
pub(super) struct Found {
    pub network: Network,
    /// The path or the recipe, as messages give it.
    pub source: String,
    pub name: String,
    pub title: String,
}

impl Found {
    pub(super) fn notices(&self) -> impl Iterator<Item = String> {
        self.network.notices().iter().map(|notice| format!("{}: {notice}", self.source))
    }
}

pub(super) fn read(config: &Config, task: Task, inputs: &mut Inputs) -> Result<Found> {
    let Some(text) = &config.graph.source else {
        return Err(bad_input!(
            "`graph.source` is missing; add it under [graph], as in source = \"karate\""
        ));
    };
    let source = inputs.open(text)?;
    let network = Network::of(&source, &options(config, task))?;

    let path = Path::new(source.name());
    let (file_name, stem) = match source {
        Source::BuiltIn(_) => (None, None),
        Source::File(_) => (path.file_name(), path.file_stem()),
    };
    let or_source = |part: Option<&std::ffi::OsStr>| match part {
        Some(part) => part.to_string_lossy().into(),
        None => text.clone(),
    };
    let found = Found {
        network,
        source: source.name().into(),
        name: file_stem(&config.name.clone().unwrap_or_else(|| or_source(stem))),
        title: config.title.clone().unwrap_or_else(|| or_source(file_name)),
    };
    inputs.keep(source);
    Ok(found)
}

/// The network of `config`, without any check of the work on it.
pub(crate) fn network(config: &Config) -> Result<Network> {
    Ok(read(config, super::task_of(config), &mut Inputs::new(Vec::new(), config))?.network)
}

fn options(config: &Config, task: Task) -> ReadOptions {
    let keys = config.graph.clone();
    ReadOptions {
        is_mixing: config.dynamics.rounds.is_some(),
        kept_columns: kept_columns(config, task),
        format: keys.format,
        ends: keys.ends,
        variable: keys.variable,
        reciprocal: keys.reciprocal == Some(true),
        header: keys.header,
        weight_column: keys.weight_column,
        delivery_column: keys.delivery_column,
        delivery_as: keys.delivery_as,
        missing_delivery: keys.missing_delivery,
        directed: keys.directed == Some(true),
        unweighted: keys.unweighted == Some(true),
        largest_component: keys.largest_component == Some(true),
        radius: keys.radius,
        seed: keys.seed.or(config.seed),
    }
}

/// The columns that make a file a schedule, or say which protocol it is for.
fn kept_columns(config: &Config, task: Task) -> Vec<&'static str> {
    if config.dynamics.rounds.is_none() {
        return Vec::new();
    }
    let mut columns = vec![Listed::ROUND];
    let is_default = match config.dynamics.protocol {
        Some(named) => named == Protocols::default(),
        None => task == Task::Optimize,
    };
    if !is_default {
        let is_weight = |column: &str| {
            config
                .graph
                .weight_column
                .as_ref()
                .is_some_and(|name| name.eq_ignore_ascii_case(column))
        };
        let own = Protocol::ALL.iter().filter_map(|protocol| protocol.own_column());
        columns.extend(own.filter(|column| !is_weight(column)));
    }
    columns
}
