//! The network of a job, read as its `graph` keys say.

use std::path::Path;

use anyhow::Result;

use super::inputs::Inputs;
use crate::app::config::{Config, Protocols, Task};
use crate::base::error::{bad_input, refuse};
use crate::base::text::Input;
use crate::base::wording::file_stem;
use crate::files::formats::source::Source;
use crate::files::formats::{Network, ReadOptions};
use crate::network::graph::listed::{DIRECTED_WEIGHT, Listed, PIECE};
use crate::radio::protocols::Protocol;

/// A network with the names that go with it.
pub(super) struct Found {
    pub network: Network,
    /// The path or the recipe, as messages give it.
    pub source: String,
    pub name: String,
    pub title: String,
    /// Those of the file of `--links`, each led by its name.
    link_notices: Vec<String>,
}

impl Found {
    pub(super) fn notices(&self) -> impl Iterator<Item = String> {
        let own = self.network.notices().iter().map(|notice| format!("{}: {notice}", self.source));
        own.chain(self.link_notices.iter().cloned())
    }
}

pub(super) fn read(config: &Config, task: Task, inputs: &mut Inputs) -> Result<Found> {
    let Some(text) = &config.graph.source else {
        return Err(bad_input!(
            "`graph.source` is missing; add it under [graph], as in source = \"karate\""
        ));
    };
    let source = inputs.open(text)?;
    let options = match config.graph.links {
        Some(_) => ReadOptions {
            has_links_elsewhere: true,
            ..for_weights(config, task, ReadOptions::default())
        },
        None => for_weights(config, task, for_links(config)),
    };
    let network = Network::of(&source, &options)?;

    inputs.note_whole(&network);

    let path = Path::new(source.name());
    let (file_name, stem) = match source {
        Source::BuiltIn(_) => (None, None),
        Source::File(_) => (path.file_name(), path.file_stem()),
    };
    let or_source = |part: Option<&std::ffi::OsStr>| match part {
        // Python's graphs come as files in memory, with names such as `<graph>.json`.
        Some(part) if part.to_string_lossy().starts_with("<graph>") => "graph".into(),
        Some(part) => part.to_string_lossy().into(),
        None => text.clone(),
    };
    let mut found = Found {
        network,
        source: source.name().into(),
        name: file_stem(&config.name.clone().unwrap_or_else(|| or_source(stem))),
        title: config.title.clone().unwrap_or_else(|| or_source(file_name)),
        link_notices: Vec::new(),
    };
    inputs.keep(source);
    if let Some(path) = &config.graph.links {
        if task == Task::Optimize {
            refuse!(
                "--links evaluates weights that exist, with `analyze` or `simulate`; to find new ones, \
                 give `optimize` the measurements as its network"
            );
        }
        let source = inputs.open(path)?;
        let notices = found.network.measure(&source, &for_links(config))?;
        found.link_notices = notices.iter().map(|it| format!("{}: {it}", source.name())).collect();
        inputs.keep(source);
    }
    Ok(found)
}

/// The network of `config`, without any check of the work on it.
pub(crate) fn network(config: &Config, held: Vec<Input>) -> Result<Network> {
    Ok(read(config, super::task_of(config), &mut Inputs::new(held, config))?.network)
}

/// Whether the network's file has the columns of a tracker's weights.
pub(super) fn holds_tracker(config: &Config, inputs: &mut Inputs) -> Result<bool> {
    let Some(text) = &config.graph.source else { return Ok(false) };
    let source = inputs.open(text)?;
    let facts = Protocol::TRACKER.facts();
    let columns =
        Vec::from_iter(facts.link_column.into_iter().chain(facts.parameter.map(|it| it.column)));
    let is_tracker = source.has_columns(&columns);
    inputs.put_back(text, source);
    Ok(is_tracker)
}

/// How to read the file that has the measurements.
fn for_links(config: &Config) -> ReadOptions {
    let keys = config.graph.clone();
    ReadOptions {
        format: keys.format,
        ends: keys.ends,
        variable: keys.variable,
        header: keys.header,
        delivery_column: keys.delivery_column,
        delivery_as: keys.delivery_as,
        delivery_scale: keys.delivery_scale,
        sent_column: keys.sent_column,
        missing_delivery: keys.missing_delivery,
        missing_back: keys.missing_back,
        // In continuous time no message is lost, and the directions belong to the weights.
        directed: keys.directed == Some(true) && config.regime().has_rounds(),
        transpose: keys.transpose == Some(true),
        time_column: keys.time_column,
        channel_column: keys.channel_column,
        sequence_column: keys.sequence_column,
        absent: keys.absent,
        from: keys.from,
        until: keys.until,
        channel: keys.channel,
        ..ReadOptions::default()
    }
}

/// `base`, with how to read the file that has the network and its weights.
fn for_weights(config: &Config, task: Task, base: ReadOptions) -> ReadOptions {
    let keys = &config.graph;
    ReadOptions {
        is_mixing: config.regime().has_rounds(),
        has_directed_weights: !config.regime().has_rounds()
            && (keys.directed == Some(true) || config.problem.asymmetric == Some(true)),
        is_for_evaluation: task != Task::Optimize,
        may_fall_apart: task == Task::Select && config.selection.add.is_some(),
        kept_columns: kept_columns(config, task),
        reciprocal: keys.reciprocal == Some(true),
        weight_column: keys.weight_column.clone(),
        unweighted: keys.unweighted == Some(true),
        largest_component: keys.largest_component == Some(true),
        connected: keys.connected == Some(true),
        radius: keys.radius,
        seed: keys.seed.or(config.seed),
        ..base
    }
}

/// The columns that give a file's weights a round, a piece or a direction, or say which protocol
/// they are for.
fn kept_columns(config: &Config, task: Task) -> Vec<&'static str> {
    let is_weight = |column: &str| {
        config.graph.weight_column.as_ref().is_some_and(|name| name.eq_ignore_ascii_case(column))
    };
    if !config.regime().has_rounds() {
        return [PIECE, DIRECTED_WEIGHT].into_iter().filter(|column| !is_weight(column)).collect();
    }
    let mut columns = vec![Listed::ROUND];
    let is_default = match config.dynamics.protocol {
        Some(named) => named == Protocols::default(),
        None => task == Task::Optimize,
    };
    if !is_default {
        let own = Protocol::EVERY.iter().filter_map(|protocol| protocol.own_column());
        columns.extend(own.filter(|column| !is_weight(column)));
    }
    columns
}
