//! The leaders that the settings name, with their gains.

use anyhow::{Context, Result};

use super::inputs::Inputs;
use crate::app::config::{Config, Leaders, NumberOrFile};
use crate::base::error::refuse;
use crate::base::wording::quoted;
use crate::files::formats::NodeNames;
use crate::model::system::Leader;
use crate::network::graph::Graph;

/// A leader's index, with its gain if that is stated.
type Listed = (usize, Option<f64>);

pub(super) fn read(
    config: &Config,
    graph: &Graph,
    inputs: &mut Inputs,
    notices: &mut Vec<String>,
) -> Result<Vec<Leader>> {
    let keys = &config.dynamics;
    let mut listed = match &keys.leaders {
        None => Vec::new(),
        Some(Leaders::File(path)) => inputs.leaders(path, graph, notices)?,
        Some(Leaders::Names(names)) => by_names(graph, names.iter().map(|name| (name, None)))?,
        Some(Leaders::Gains(gains)) => {
            by_names(graph, gains.iter().map(|(name, &gain)| (name, Some(gain))))?
        }
    };
    let adds_leaders = config.selection.add_leaders.is_some();
    let usual_gain = match &keys.leader_gain {
        None => f64::INFINITY,
        Some(NumberOrFile::Number(_)) if listed.is_empty() && !adds_leaders => {
            refuse!(
                "--leader-gain is the gain of leaders, and there are none; name them with --leaders"
            )
        }
        Some(NumberOrFile::Number(gain)) => *gain,
        Some(NumberOrFile::File(_)) if adds_leaders => {
            refuse!(
                "new leaders need one gain; give --leader-gain a number, and the table to --leaders"
            )
        }
        Some(NumberOrFile::File(path)) => {
            let gains = inputs.leaders(path, graph, notices)?;
            listed = with_gains(&listed, gains, graph).with_context(|| path.clone())?;
            f64::INFINITY
        }
    };
    let is_unused =
        keys.leader_gain.as_ref().and_then(NumberOrFile::number).is_some() && !adds_leaders;
    if is_unused && listed.iter().all(|(_, gain)| gain.is_some()) {
        notices.push("--leader-gain has no effect, since every leader has its own gain".into());
    }
    Ok(listed
        .into_iter()
        .map(|(node, gain)| Leader::with_gain(node, gain.unwrap_or(usual_gain)))
        .collect())
}

fn by_names<'a>(
    graph: &Graph,
    leaders: impl Iterator<Item = (&'a String, Option<f64>)>,
) -> Result<Vec<Listed>> {
    let names = NodeNames::of(graph);
    let listed = leaders.map(|(name, gain)| Ok((names.index_of(name)?, gain)));
    listed
        .collect::<Result<_>>()
        .context("--leaders takes the names of nodes, or the path of a table such as ./leaders.csv")
}

/// The table of `gains` names the leaders. If they are `named` too, both must agree.
fn with_gains(named: &[Listed], gains: Vec<Listed>, graph: &Graph) -> Result<Vec<Listed>> {
    let name = |node: usize| quoted(&graph.names()[node]);
    let has = |list: &[Listed], node: usize| list.iter().any(|other| other.0 == node);
    for &(node, own_gain) in named {
        if own_gain.is_some() {
            refuse!(
                "the leader {} has a gain in --leaders already; leave --leader-gain out",
                name(node)
            );
        }
        if !has(&gains, node) {
            refuse!("the leader {} has no gain; give it a row", name(node));
        }
    }
    match gains.iter().find(|(node, _)| !named.is_empty() && !has(named, *node)) {
        Some(&(node, _)) => {
            refuse!("{} is no leader; add it to --leaders, or remove its row", name(node))
        }
        None => Ok(gains),
    }
}
