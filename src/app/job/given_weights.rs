//! Weights from another file than the network's, to compare with or to start from.

use anyhow::{Context as _, Result};

use super::Context;
use super::inputs::Inputs;
use super::variant::own_weights;
use crate::base::wording::counted;
use crate::files::formats::source::Source;
use crate::files::formats::{Network, ReadOptions};
use crate::files::weights_file;
use crate::radio::Weights;

/// The weights that the file at `path` gives to the links of the job's network.
pub(super) fn read(
    path: &str,
    job: Context,
    inputs: &mut Inputs,
    notices: &mut Vec<String>,
) -> Result<Weights> {
    let input = inputs.file(path)?;
    let as_written = weights_file::with_own_columns(&input.bytes);
    let source = Source::File(input);
    let directions = job.setting.system().ok().and_then(|system| system.directions.as_deref());
    let given = match as_written {
        Some(weights) => weights,
        None => as_network(&source, job, directions.is_some(), notices)?,
    };
    let (weights, unlisted) = weights_file::on_links_of(job.graph, directions, &given)
        .with_context(|| path.to_owned())?;
    if unlisted > 0 {
        let (name, links) = (source.name(), counted(unlisted, "link"));
        notices.push(format!("{name} gives the weight 0 to {links} that it does not list"));
    }
    inputs.keep(source);
    Ok(weights)
}

/// Any file of a network will do. Its directions are read as those of the job's own network were.
fn as_network(
    source: &Source,
    job: Context,
    has_directions: bool,
    notices: &mut Vec<String>,
) -> Result<Weights> {
    let options = ReadOptions {
        may_fall_apart: true,
        has_directed_weights: has_directions,
        transpose: has_directions && job.config.graph.transpose == Some(true),
        ..ReadOptions::default()
    };
    let network = Network::of(source, &options)?;
    notices.extend(network.notices().iter().map(|notice| format!("{}: {notice}", source.name())));
    match has_directions {
        true => own_weights(job.config, &network).with_context(|| source.name().to_owned()),
        false => Ok(network.graph.into()),
    }
}
