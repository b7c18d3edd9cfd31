//! Formats with a grammar of their own for nodes and edges.

mod declared;
pub(super) mod dimacs;
pub(crate) mod g2o;
mod g2o_rows;
pub(super) mod gexf;
pub(super) mod gml;
pub(super) mod graphml;
mod json;
pub(super) mod matpower;
pub(super) mod metis;
pub(super) mod node_link;
pub(super) mod pajek;
pub(super) mod tgf;
pub(super) mod xml;
