//! The network of a job, read as its `graph` keys say.

use std::path::Path;

use anyhow::Result;

use super::preparation::take_held;
use crate::config::Config;
use crate::error::bad_input;
use crate::formats::source::Source;
use crate::formats::{Listed, Network, ReadOptions};
use crate::text::Input;
use crate::wording::file_stem;

pub(super) fn read(config: &mut Config, held: &mut Vec<Input>) -> Result<(Source, Network)> {
    let seed = *config.seed.get_or_insert(1);
    let (source, options) = open_source(config, seed, held)?;
    let network = Network::of(&source, &options)?;
    Ok((source, network))
}

/// The network of `config`, without any check of the work on it.
#[cfg(feature = "python")]
pub(crate) fn network(mut config: Config) -> Result<crate::Graph> {
    Ok(read(&mut config, &mut Vec::new())?.1.graph)
}

fn open_source(
    config: &mut Config,
    seed: u64,
    held: &mut Vec<Input>,
) -> Result<(Source, ReadOptions)> {
    let is_mixing = config.dynamics.rounds.is_some();
    let keys = &mut config.graph;
    let text = keys.source.clone().ok_or_else(|| {
        bad_input!("`graph.source` is missing; add it under [graph], as in source = \"karate\"")
    })?;
    let source = match take_held(held, &text) {
        Some(input) => Source::File(input),
        None => Source::open(&text)?,
    };
    let options = ReadOptions {
        format: keys.format.clone(),
        ends: keys.ends.clone(),
        variable: keys.variable.clone(),
        reciprocal: keys.reciprocal == Some(true),
        header: keys.header,
        weight_column: keys.weight_column.clone(),
        delivery_column: keys.delivery_column.clone(),
        delivery_as: keys.delivery_as,
        missing_delivery: keys.missing_delivery,
        directed: false,
        kept_columns: if is_mixing { vec![Listed::ROUND] } else { Vec::new() },
        unweighted: *keys.unweighted.get_or_insert(false),
        largest_component: *keys.largest_component.get_or_insert(false),
        radius: keys.radius,
        is_mixing,
        seed: keys.seed.or(Some(seed)),
    };
    let path = Path::new(source.name());
    let (title, stem) = match source {
        Source::BuiltIn(_) => (None, None),
        Source::File(_) => (path.file_name(), path.file_stem()),
    };
    let or_source =
        |part: Option<&std::ffi::OsStr>| part.map_or(text.clone(), |p| p.to_string_lossy().into());
    config.title.get_or_insert(or_source(title));
    config.name = Some(file_stem(config.name.as_ref().unwrap_or(&or_source(stem))));
    Ok((source, options))
}
