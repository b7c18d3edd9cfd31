//! In continuous time: the variant that the settings describe, and the weights that the file gives.

use anyhow::{Context as _, Result};

use super::inputs::Inputs;
use super::network::Found;
use crate::app::config::{Config, Task};
use crate::base::error::refuse;
use crate::files::formats::Network;
use crate::model::system::{Measure, System, Variant};
use crate::model::theory::Model;
use crate::network::graph::listed::{DIRECTED_WEIGHT, Listed};
use crate::radio::Weights;

/// The network's graph gets the mean weights of the file's own.
pub(super) fn prepare(
    config: &Config,
    task: Task,
    model: Model,

    found: &mut Found,
    inputs: &mut Inputs,
    notices: &mut Vec<String>,
) -> Result<(System, Weights)> {
    let own = own_weights(config, &found.network).with_context(|| found.source.clone())?;
    found.network.graph = own.graph().clone();
    if found.network.listed.as_ref().is_some_and(|listed| listed.has(DIRECTED_WEIGHT)) {
        let keys = &config.graph;
        let prefix = if keys.reciprocal == Some(true) { "1/" } else { "" };
        found.network.reading.weight_column =
            (keys.unweighted != Some(true)).then(|| format!("{prefix}{DIRECTED_WEIGHT}"));
    }
    if config.graph.transpose == Some(true) && !own.is_directed() {
        notices
            .push("--transpose has no effect, since the links are two-way; add --directed".into());
    }
    let (keys, problem) = (&config.dynamics, &config.problem);
    let optimizes = task == Task::Optimize;
    let variant = Variant {
        link_noise: config.link_noise(),
        noise_by_link: inputs.noise_by_link(config, own.graph(), notices)?,
        leaders: super::leaders::read(config, own.graph(), inputs, notices)?,
        node_noise: inputs.node_noise(config, own.graph(), notices)?,
        initial_covariance: inputs.covariance(
            keys.initial_covariance.as_ref(),
            own.graph(),
            notices,
        )?,
        delay: keys.delay.unwrap_or(0.0),
        directions: own.directions().map(<[_]>::to_vec),
        is_asymmetric: optimizes && problem.asymmetric == Some(true),
        pieces: problem.pieces.filter(|_| optimizes).unwrap_or(own.pieces()),
        is_signed: optimizes && problem.signed == Some(true),
    };
    if variant.initial_covariance.is_some()
        && task == Task::Simulate
        && config.simulation.initial.is_some()
    {
        refuse!(
            "--initial fixes the initial values, so --initial-covariance would have no effect; leave one out"
        );
    }
    let measure = config.objective().measure().unwrap_or(Measure::Mse);
    Ok((System::new(own.graph(), model, &variant)?.measured_by(measure)?, own))
}

pub(super) fn own_weights(config: &Config, network: &Network) -> Result<Weights> {
    let (graph, listed) = (&network.graph, network.listed.as_ref());
    let edges = graph.edge_count();
    let is_one_way =
        config.graph.directed == Some(true) || listed.is_some_and(|it| it.has(DIRECTED_WEIGHT));
    let Some(listed) = listed else {
        let weights = Weights::from(graph.clone());
        // A named or generated network lists each edge once, from its first node to its second.
        return if is_one_way {
            let is_reversed = config.graph.transpose == Some(true);
            weights.on_directions(&vec![[!is_reversed, is_reversed]; edges])
        } else {
            Ok(weights)
        };
    };
    ensure_has_directions(config, listed)?;
    let stated = listed.in_pieces(graph)?;
    if is_one_way {
        let exists = |place: usize| stated.iter().any(|piece| piece[place].is_some());
        let directions =
            Vec::from_iter((0..edges).map(|edge| [exists(edge), exists(edges + edge)]));
        let rows =
            stated.iter().map(|piece| piece.iter().map(|weight| weight.unwrap_or(0.0)).collect());
        return Weights::in_pieces(graph, rows.collect())?.on_directions(&directions);
    }
    // A link that is listed once has that weight both ways. One that a piece leaves out is silent in it.
    let either =
        |piece: &[Option<f64>], place: usize| piece[place].or(piece[(place + edges) % (2 * edges)]);
    let row_of = |piece: &Vec<Option<f64>>| {
        Vec::from_iter((0..2 * edges).map(|place| either(piece, place).unwrap_or(0.0)))
    };
    let directed = Weights::in_pieces(graph, stated.iter().map(row_of).collect())?;
    if config.problem.asymmetric == Some(true)
        && directed.rows().iter().any(|row| row[..edges] != row[edges..])
    {
        return Ok(directed);
    }
    Weights::in_pieces(
        graph,
        directed.graphs()?.iter().map(|piece| piece.weights().to_vec()).collect(),
    )
}

fn ensure_has_directions(config: &Config, listed: &Listed) -> Result<()> {
    if config.graph.directed == Some(true) && listed.is_undirected() {
        refuse!(
            "the file says that its links are two-way; leave --directed out, or use --asymmetric"
        );
    }
    Ok(())
}
