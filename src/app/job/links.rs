//! What a job's links do to its messages.

use anyhow::Result;

use super::Context;
use super::inputs::Inputs;
use crate::app::config::{Config, NumberOrFile, Task};
use crate::base::error::refuse;

use crate::files::formats::Network;
use crate::network::graph::Graph;
use crate::radio::links::{Links, LossModel, cut_off_nodes};

use crate::base::wording::{brief, listed, quoted};

pub(super) fn prepare(
    config: &Config,
    network: &Network,

    inputs: &mut Inputs,
    notices: &mut Vec<String>,
) -> Result<Links> {
    if !config.regime().has_rounds() {
        return Ok(Links::default());
    }
    let (keys, graph) = (&config.dynamics, &network.graph);
    if let Some(NumberOrFile::File(_)) = keys.link_noise {
        refuse!(
            "in rounds all links have the same noise; give --link-noise a number, or leave --rounds and --protocol out"
        );
    }
    let mut measured = network.links();
    if config.regime().is_tracking() && config.task == Some(Task::Analyze) {
        leave_out_unlinked(graph, &mut measured, notices)?;
    }
    let links = Links {
        loss: keys.loss.unwrap_or(0.0),
        burstiness: keys.burstiness.unwrap_or(measured.burstiness),
        loss_model: keys.loss_model.unwrap_or_default(),
        link_noise: config.link_noise(),
        node_noise: inputs.node_noise(config, graph, notices)?,
        ..measured
    };
    Ok(links)
}

/// A tracker's nodes stay linked only by the two-way links that have a weight.
fn leave_out_unlinked(graph: &Graph, links: &mut Links, notices: &mut Vec<String>) -> Result<()> {
    let Some(delivery) = &links.delivery else { return Ok(()) };
    let linking = |([forth, back], &weight): (&[f64; 2], &f64)| {
        [forth.min(*back) * f64::from(weight > 0.0); 2]
    };
    let unlinked =
        cut_off_nodes(graph, &Vec::from_iter(delivery.iter().zip(graph.weights()).map(linking)))?;
    if unlinked != links.left_out {
        let names = listed(unlinked.iter().map(|&node| quoted(&graph.names()[node])), 12);
        notices.push(format!(
            "no two-way link in use reaches {names}, so the lag is that of the other nodes"
        ));
    }
    links.left_out = unlinked;
    Ok(())
}

/// What a user may not expect of the links that the settings make.
pub(super) fn notices(job: Context) -> Vec<String> {
    let Ok(channel) = job.setting.channel() else { return Vec::new() };
    let (config, links) = (job.config, job.links);
    let mut notices = Vec::new();
    if links.burstiness > 0.0 && config.dynamics.burstiness.is_none() {
        notices.push(format!(
            "the log's losses come in bursts, with the burstiness {} (--burstiness states another)",
            brief(links.burstiness)
        ));
    } else if links.burstiness > 0.0 && !channel.has_bursts() {
        notices.push(
            "--burstiness has no effect, since no message is lost by chance; add --loss".into(),
        );
    }
    let has_column = config.graph.delivery_column.is_some()
        || config.graph.delivery_as.is_some()
        || links.record.is_some();
    if has_column && links.loss > 0.0 {
        notices.push("--loss comes on top of the delivery column: the chances multiply".into());
    }
    if links.loss_model == LossModel::Link
        && links.delivery.iter().flatten().any(|[forth, back]| forth != back)
    {
        notices.push("links fail as a whole, but their directions differ: the better one works whenever the worse one does".into());
    }
    notices
}
