//! Weights as files: the formats of `--export`.

mod graphs;
mod pose_graph;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::base::text::Input;
use crate::network::graph::Graph;
use crate::radio::Regime;
use crate::radio::Weights;
use crate::radio::nodes;
pub(crate) use graphs::{nodes_csv, npy};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Export {
    Graphml,
    Gml,
    Mtx,
    LaplacianCsv,
    MixingCsv,
    Npy,
    /// The code on the node.
    C,
    /// The rows of a pose graph, less those of the links that were dropped.
    G2o,
}

impl Export {
    pub(crate) const NAMES: &[&str] =
        &["graphml", "gml", "mtx", "laplacian-csv", "mixing-csv", "npy", "c", "g2o"];

    /// Its file in a run folder, for the weights of `weighting`.
    pub(crate) fn file_name(self, weighting: &str, regime: Regime) -> String {
        let extension = match self {
            Self::Graphml => "graphml",
            Self::Gml => "gml",
            Self::Mtx => "mtx",
            Self::LaplacianCsv => "laplacian.csv",
            Self::MixingCsv => "mixing.csv",
            Self::Npy => "npy",
            Self::G2o => "g2o",
            Self::C => return nodes::file_name(regime).into(),
        };
        format!("weights-{weighting}.{extension}")
    }

    /// Whether it holds all n² entries.
    pub(crate) fn is_full(self) -> bool {
        matches!(self, Self::LaplacianCsv | Self::MixingCsv | Self::Npy)
    }

    pub(crate) fn needs_rounds(self) -> bool {
        matches!(self, Self::MixingCsv | Self::Npy | Self::C)
    }

    pub(crate) fn takes_schedule(self) -> bool {
        matches!(self, Self::Npy | Self::C)
    }

    pub(crate) fn takes_any_protocol(self) -> bool {
        self == Self::C
    }

    /// A mixing matrix has no entry for a direction whose `delivery` is 0. The `network` is that of the `inputs`.
    pub(crate) fn render(
        self,
        weights: &Weights,
        delivery: Option<&[[f64; 2]]>,
        purpose: &nodes::Purpose,
        network: &Graph,
        inputs: &[(String, Input)],
    ) -> Result<Vec<u8>> {
        let graph = weights.graph();
        Ok(match self {
            Self::C => nodes::header(weights, purpose)?.into(),
            Self::G2o => pose_graph::rows_of(graph, network, inputs)?.into(),
            Self::Graphml => graphs::graphml(graph)?.into(),
            Self::Gml => graphs::gml(graph)?.into(),
            Self::Mtx => graphs::matrix_market(graph)?.into(),
            Self::LaplacianCsv => graphs::matrix_csv(graph, &weights.laplacian_entries(0)),
            Self::MixingCsv => graphs::matrix_csv(graph, &graph.heard_mixing_entries(delivery)),
            Self::Npy => {
                let rounds = weights.graphs()?;
                let mut shape = vec![graph.node_count(); 2];
                if weights.is_schedule() {
                    shape.insert(0, rounds.len());
                }
                graphs::npy(
                    &shape,
                    rounds.iter().flat_map(|round| round.heard_mixing_entries(delivery)),
                )?
            }
        })
    }
}
