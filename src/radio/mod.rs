//! Consensus in rounds, on links that lose messages: protocols, their evaluation and their C code.

pub(crate) mod evaluate;
pub(crate) mod links;
pub(crate) mod moments;
pub(crate) mod nodes;
pub(crate) mod protocols;
mod regime;
pub(crate) mod rounds;
mod weights;
pub(crate) mod weights_table;
pub(crate) mod wiring;

pub(crate) use regime::Regime;
pub use weights::Weights;
