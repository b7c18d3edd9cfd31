//! The weights that the network's file gives, and the protocol that they are for.

use anyhow::{Context as _, Result};

use super::Context;
use super::network::Found;
use crate::app::config::{Protocols, Task};
use crate::base::error::{BadInput, refuse};
use crate::base::vector::zip_with;
use crate::base::wording::brief;
use crate::files::formats::{Fault, Network};
use crate::model::theory::largest_eigenvalue;
use crate::network::graph::listed::Listed;
use crate::radio::Weights;
use crate::radio::links::Channel;
use crate::radio::protocols::Protocol;

/// Counts and conductances pass for a W that diverges, so this comes before all other notices.
const NO_MIXING_MATRIX: &str = "use --unweighted to see the usual rules on these links, \
    or optimize to find weights: the network's own were taken for the entries of a mixing matrix \
    W, and some are above 1";

/// `None` in continuous time, and if a network has only links, or weights that an optimization cannot use.
pub(super) fn read(
    job: Context,
    found: &Found,
    notices: &mut Vec<String>,
) -> Result<Option<Weights>> {
    let Ok(channel) = job.setting.channel() else { return Ok(None) };
    let mut remarks = Vec::new();
    let outcome = in_rounds(job, channel, &found.network, &mut remarks);
    notices.extend(remarks.iter().map(|remark| format!("{}: {remark}", found.source)));
    if let Ok(Some(weights)) = &outcome
        && job.task != Task::Optimize
        && weights.protocol().facts().is_mixing_matrix
        && weights.graph().weights().iter().any(|&weight| weight > 1.0)
    {
        notices.insert(0, NO_MIXING_MATRIX.into());
    }
    match outcome {
        Err(error) if job.task == Task::Optimize && error.is::<BadInput>() => {
            notices.push(format!("only the file's links are used, since {error:#}"));
            Ok(None)
        }
        outcome => outcome.with_context(|| found.source.clone()),
    }
}

fn in_rounds(
    job: Context,
    channel: &Channel,
    network: &Network,
    notices: &mut Vec<String>,
) -> Result<Option<Weights>> {
    let Some(listed) = &network.listed else { return Ok(None) };
    let by_columns = protocol_of(listed)?;
    if by_columns == Some(Protocol::TRACKER) && !job.regime.is_tracking() {
        refuse!(
            "its columns hold the weights of a tracker, which runs for ever; leave --rounds out"
        );
    }
    let protocol = match (by_columns, job.config.dynamics.protocol) {
        (Some(own), Some(Protocols::One(asked))) if own != asked => refuse!(
            "its columns hold weights for {}, and not for {}; leave --protocol out, or add --unweighted",
            own.name(),
            asked.name()
        ),
        (Some(protocol), _) | (None, Some(Protocols::One(protocol))) => protocol,
        (None, _) => Protocol::default(),
    };
    let is_schedule = listed.has(Listed::ROUND) && job.task != Task::Optimize;
    let has_weights = job.graph.weights().iter().any(|&weight| weight != 1.0);
    if !has_weights && !is_schedule && by_columns.is_none() {
        return Ok(None);
    }
    if is_schedule {
        protocol.ensure_takes_schedule()?;
    }

    let fault = network.mixing_fault.as_ref();
    let mut rows = if protocol.facts().is_directed {
        vec![shares(job, protocol, listed, fault, notices)?]
    } else if is_schedule {
        let schedule = listed.schedule(job.graph, channel.rounds, notices)?;
        schedule.iter().map(|round| round.weights().to_vec()).collect()
    } else {
        ensure_symmetric(job, protocol, fault)?;
        vec![job.graph.weights().to_vec()]
    };
    if let Some(column) = protocol.facts().link_column {
        let edges = job.graph.edge_count();
        if listed.has(column) {
            let both_ways = listed.by_direction(job.graph, column)?;
            rows[0].extend(zip_with(&both_ways[..edges], &both_ways[edges..], f64::max));
        } else {
            notices.push(format!("it has no column `{column}`, so that is chosen for these links"));
            rows[0].extend(&protocol.node().untuned(channel)[edges..2 * edges]);
        }
    }
    if let Some(parameter) = protocol.facts().parameter {
        let values = if listed.has(parameter.column) {
            listed.shared_values(parameter.column, rows.len())?
        } else {
            let usual = protocol.node().untuned(channel).pop().unwrap_or_default();
            notices.push(format!(
                "it has no column `{}`, so {} is {}",
                parameter.column,
                parameter.symbol,
                brief(usual)
            ));
            vec![usual; rows.len()]
        };
        rows.iter_mut().zip(values).for_each(|(row, value)| row.push(value));
    }
    let weights = Weights::new(protocol, job.graph, rows, is_schedule)?;
    weights.ensure_fit(channel)?;
    Ok(Some(weights))
}

/// The protocol whose own column the file has.
fn protocol_of(listed: &Listed) -> Result<Option<Protocol>> {
    let has_column =
        |protocol: &&Protocol| protocol.own_column().is_some_and(|name| listed.has(name));
    match Vec::from_iter(Protocol::EVERY.iter().filter(has_column))[..] {
        [] => Ok(None),
        // The tracker has the column of `admm` too.
        [.., &last] if last == Protocol::TRACKER => Ok(Some(last)),
        [&protocol] => Ok(Some(protocol)),
        [first, second, ..] => {
            refuse!("it has the columns of both {} and {}; remove one", first.name(), second.name())
        }
    }
}

fn ensure_symmetric(job: Context, protocol: Protocol, fault: Option<&Fault>) -> Result<()> {
    let fault = fault.filter(|fault| fault.is_asymmetric || protocol.facts().is_mixing_matrix);
    if job.task == Task::Optimize {
        if let Some(fault) = fault {
            refuse!("it is no mixing matrix: {}", fault.words);
        }
        if protocol.facts().has_closed_forms && largest_eigenvalue(job.graph)? >= 2.0 {
            refuse!("it is no mixing matrix: its rounds do not converge");
        }
    }
    let Some(fault) = fault else { return Ok(()) };
    let other = match Protocol::for_asymmetric_weights() {
        Some(other) if fault.is_asymmetric => {
            format!("evaluate it as one-way shares with --protocol {}, ", other.name())
        }
        _ => String::new(),
    };
    refuse!(
        "the file is no mixing matrix W: {}. Nothing is rescaled, so mend it, {other}or use \
         --unweighted to see the usual rules on its links",
        fault.words
    )
}

/// A weight for each direction: the share of its source's value that is meant for its target.
fn shares(
    job: Context,
    protocol: Protocol,
    listed: &Listed,
    fault: Option<&Fault>,
    notices: &mut Vec<String>,
) -> Result<Vec<f64>> {
    let column = protocol.facts().weight_column;
    if listed.has(column) {
        return listed.by_direction(job.graph, column);
    }
    let Some(fault) = fault else {
        return match job.config.graph.directed {
            Some(true) => listed.by_direction(job.graph, column),
            _ => Ok(job.graph.weights().repeat(2)),
        };
    };
    let mut shares = listed.by_direction(job.graph, column)?;
    match fault.sums_to_one {
        [true, _] => {
            notices.push("each entry is the share that its row's node gives its column's".into())
        }
        [false, true] => {
            notices.push("its columns sum to 1, so each entry is the share that its column's node gives its row's".into());
            shares.rotate_left(job.graph.edge_count());
        }
        [false, false] => refuse!(
            "neither its rows nor its columns sum to 1, as each node's shares must; mend it"
        ),
    }
    // Without deliveries, which --directed also gives, every link is two-way.
    if job.links.delivery.is_none() && shares.contains(&0.0) {
        notices.push(
            "it uses some links one way only, but the other rows use them both ways; --directed makes them one-way".into(),
        );
    }
    Ok(shares)
}
