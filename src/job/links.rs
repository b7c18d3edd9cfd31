//! What a job's links do to its messages.

use anyhow::Result;

use super::preparation::Preparation;
use crate::dynamics::links::{Channel, Links, LossModel};
use crate::error::refuse;
use crate::theory::Model;

/// `delivery` is what the network's file gives.
pub(super) fn prepare(
    job: &mut Preparation,
    models: &[Model],
    delivery: Option<Vec<[f64; 2]>>,
) -> Result<Links> {
    let keys = job.config.dynamics.clone();
    if keys.node_noise.is_some() && models.iter().any(|model| model.alpha() > 0.0) {
        refuse!(
            "--node-noise gives each node its α, so --alpha would have no effect; leave one out"
        );
    }
    let links = Links {
        loss: keys.loss.unwrap_or(0.0),
        delivery,
        loss_model: keys.loss_model.unwrap_or_default(),
        link_noise: keys.link_noise.unwrap_or(0.0),
        node_noise: keys
            .node_noise
            .map(|values| job.node_values("dynamics.node_noise", &values))
            .transpose()?,
    };
    if links.are_perfect() {
        return Ok(links);
    }
    Channel::new(&job.graph, models[0], &links)?;
    if links.delivery.is_some() && links.loss > 0.0 {
        job.notices.push("--loss comes on top of the delivery column: the chances multiply".into());
    }
    if links.loss_model == LossModel::Link
        && links.delivery.iter().flatten().any(|[forth, back]| forth != back)
    {
        job.notices.push("links fail as a whole, but their directions differ: the better one works whenever the worse one does".into());
    }
    Ok(links)
}
