//! Links that lose messages and add noise: as they were measured, and the fates that they deal for
//! a round. Nothing here knows a protocol.

mod backbone;
mod channel;
mod fates;
mod heard;
mod measured;
mod record;
mod rules;

use serde::{Deserialize, Serialize};

pub(crate) use channel::{Channel, Direction};
pub(crate) use fates::{Dice, Fates};
pub(crate) use heard::{cut_off_nodes, heard_part, losses_in_words};
pub(crate) use measured::Measured;
pub(crate) use measured::scale::names_deliveries;
pub(crate) use record::Moment;
pub use record::Record;
pub(crate) use rules::Rules;
pub use rules::{Absent, DeliveryAs, MissingBack};

/// How the two directions of a link fail.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum LossModel {
    /// Each message is lost on its own.
    #[default]
    Message,
    /// Both fail together. Where their chances differ, the better direction works whenever the
    /// worse one does.
    Link,
}

/// What the links do to the messages of consensus in rounds. The default is perfect links.
///
/// ```
/// use noisy_consensus::{Backend, Graph, Links, Model};
///
/// let ring = Graph::load("cycle:8")?.with_weights(vec![1.0 / 3.0; 8])?;
/// let (model, mut links) = (Model::in_rounds(0.0, 10)?, Links::default());
/// let perfect = links.mse(&[ring.clone()], model, Backend::cpu())?;
/// links.loss = 0.3;
/// assert!(links.mse(&[ring], model, Backend::cpu())? > perfect);
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Links {
    /// The chance that a message is lost, on top of what `delivery` says.
    pub loss: f64,
    /// For each edge, the chances that a message arrives: from its first node to its second, and back.
    pub delivery: Option<Vec<[f64; 2]>>,
    /// How the two directions of a link fail.
    pub loss_model: LossModel,
    /// The chance that a link repeats its last round's fate, and does not draw it anew.
    pub burstiness: f64,
    /// σ: the standard deviation of the noise on each value that is received.
    pub link_noise: f64,
    /// α for each node, in place of the model's.
    pub node_noise: Option<Vec<f64>>,
    /// How the links fared over time, for [`replay`](Self::replay).
    pub record: Option<Record>,
    /// Nodes whose error does not count, such as those that are cut off. The others are evaluated
    /// against their own average.
    pub left_out: Vec<usize>,
}

impl Links {
    /// Whether the closed forms of x ← Wx + αz hold.
    pub(crate) fn are_perfect(&self) -> bool {
        let arrives = self.delivery.iter().flatten().flatten().all(|&chance| chance == 1.0);
        let has_noise = self.link_noise != 0.0 || self.node_noise.is_some();
        arrives && self.loss == 0.0 && !has_noise && self.left_out.is_empty()
    }
}
pub(crate) use record::names_outcome;
