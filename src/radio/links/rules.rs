//! What the user states about a file of measured links.

use serde::{Deserialize, Serialize};

/// What a file's deliveries are given as, where p is the chance that a message arrives.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum DeliveryAs {
    /// p itself.
    Share,
    /// 100 p.
    Percent,
    /// 1 − p.
    Loss,
    /// B.A.T.M.A.N.'s transmit quality, 255 p.
    Tq,
    /// The expected number of transmissions, 1/p², which stands for both directions.
    Etx,
}

/// What it means that a record has no row for a link.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Absent {
    /// The sender was not heard.
    Lost,
    /// Nothing was measured, so the link keeps its last value.
    Unknown,
}

/// What holds for a way back that the file does not state.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum MissingBack {
    /// It equals the way there.
    Same,
}

/// Each field is the flag of the same name.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rules {
    pub delivery_as: Option<DeliveryAs>,
    pub delivery_scale: Option<f64>,
    pub missing_delivery: Option<f64>,
    pub missing_back: Option<MissingBack>,
    pub directed: bool,
    pub absent: Option<Absent>,
    pub from: Option<String>,
    pub until: Option<String>,
    pub channel: Option<u32>,
}
