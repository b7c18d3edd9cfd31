//! The links of a channel as tensors: which directions work, and which nodes count.

use anyhow::Result;
use tch::Tensor;

use crate::base::backend::Backend;
use crate::network::graph::Graph;
use crate::network::graph::arcs::Arcs;
use crate::radio::links::Channel;

pub(crate) struct Wiring {
    pub graph: Graph,
    pub arcs: Arcs,
    /// `[2, m]`: 1 where a message can arrive, else 0.
    pub live: Tensor,
    /// The same as `[2, m, 1]`, or as `[2, m, S]` where the paths differ.
    pub working: Tensor,
    /// `[n, 1]` or `[n, S]`: 1 for a node whose error counts, else 0. `None` if all do.
    pub counted: Option<Tensor>,
}

/// See [`Wiring::counted`].
pub(crate) fn counted(channel: &Channel, backend: Backend) -> Result<Option<Tensor>> {
    let marks: Vec<f64> = channel.counted.iter().map(|&counts| counts.into()).collect();
    marks.contains(&0.0).then(|| backend.matrix(&marks, marks.len())).transpose()
}

impl Wiring {
    pub(crate) fn new(channel: &Channel, backend: Backend) -> Result<Self> {
        let live = backend.matrix(&channel.by_direction(|way| f64::from(way.chance > 0.0)), 2)?;
        Ok(Self {
            graph: channel.graph.clone(),
            arcs: Arcs::new(&channel.graph, backend)?,
            working: live.f_unsqueeze(2)?,
            live,
            counted: counted(channel, backend)?,
        })
    }

    /// `[S]`: the sum of the `[n, S]` values over the nodes that count.
    pub(crate) fn total(&self, values: &Tensor) -> Result<Tensor> {
        let Some(counted) = &self.counted else {
            return Ok(values.f_sum_dim_intlist(0, false, None)?);
        };
        Ok(values.f_mul(counted)?.f_sum_dim_intlist(0, false, None)?)
    }

    /// `[S]`: their mean over those nodes.
    pub(crate) fn average(&self, values: &Tensor) -> Result<Tensor> {
        let Some(counted) = &self.counted else { return Ok(values.f_mean_dim(0, false, None)?) };
        Ok(self.total(values)?.f_div(&counted.f_sum_dim_intlist(0, false, None)?)?)
    }
}
