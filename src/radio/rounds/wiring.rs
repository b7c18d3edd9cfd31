//! Moves values between the nodes and the directions of their links.
//!
//! A value on the directions is `[2, m, …]`: first from each edge's first node to its second, then
//! the way back. A value on the nodes is `[n, …]`.

use anyhow::Result;
use tch::Tensor;

use crate::base::backend::Backend;
use crate::network::graph::Graph;
use crate::radio::links::Channel;

pub(crate) struct Wiring {
    pub graph: Graph,
    pub nodes: i64,
    pub backend: Backend,
    /// `[m]`, both: the edges' first nodes, and their second ones.
    pub ends: [Tensor; 2],
    /// `[2m]`, both.
    pub senders: Tensor,
    receivers: Tensor,
    /// `[2, 1, 1]`: 1 and −1.
    pub signs: Tensor,
    /// `[2, m]`: 1 where a message can arrive, else 0.
    pub live: Tensor,
    /// The same as `[2, m, 1]`, or as `[2, m, S]` where the paths differ.
    pub working: Tensor,
    /// `[n, 1]` or `[n, S]`: 1 for a node whose error counts, else 0. `None` if all do.
    pub counted: Option<Tensor>,
}

/// `index` repeated along the trailing dimensions of `like`, without a copy.
fn spread(index: &Tensor, like: &Tensor) -> Result<Tensor> {
    let mut shape = like.size();
    let mut strides = vec![0; shape.len()];
    shape[0] = index.size1()?;
    strides[0] = 1;
    Ok(index.f_as_strided(shape, strides, None)?)
}

/// The rows of `values` that `index` names. `gather` and its gradient, `scatter_add`, are several
/// times quicker on short rows than `index_select` and `index_add`.
fn pick(values: &Tensor, index: &Tensor) -> Result<Tensor> {
    Ok(values.f_gather(0, &spread(index, values)?, false)?)
}

/// See [`Wiring::counted`].
pub(super) fn counted(channel: &Channel, backend: Backend) -> Result<Option<Tensor>> {
    let marks: Vec<f64> = channel.counted.iter().map(|&counts| counts.into()).collect();
    marks.contains(&0.0).then(|| backend.matrix(&marks, marks.len())).transpose()
}

impl Wiring {
    pub(crate) fn new(channel: &Channel, backend: Backend) -> Result<Self> {
        let live = backend.matrix(&channel.by_direction(|way| f64::from(way.chance > 0.0)), 2)?;
        Ok(Self {
            graph: channel.graph.clone(),
            nodes: channel.graph.node_count() as i64,
            backend,
            ends: channel.graph.end_tensors(backend)?,
            senders: backend.indices(&channel.by_direction(|way| way.sender))?,
            receivers: backend.indices(&channel.by_direction(|way| way.receiver))?,
            signs: backend.vector(&[1.0, -1.0])?.f_view([2, 1, 1])?,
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

    /// For each direction, its sender's value.
    pub(crate) fn at_senders(&self, values: &Tensor) -> Result<Tensor> {
        Ok(pick(values, &self.senders)?.f_unflatten(0, [2, -1])?)
    }

    pub(crate) fn at_receivers(&self, values: &Tensor) -> Result<Tensor> {
        Ok(pick(values, &self.receivers)?.f_unflatten(0, [2, -1])?)
    }

    /// `[m, …]`: the value at each edge's first node, less that at its second.
    pub(crate) fn differences(&self, values: &Tensor) -> Result<Tensor> {
        Ok(pick(values, &self.ends[0])?.f_sub(&pick(values, &self.ends[1])?)?)
    }

    /// `base`, with what each direction `carries` added at its receiver.
    pub(crate) fn add_at_receivers(&self, base: &Tensor, carries: &Tensor) -> Result<Tensor> {
        let carries = carries.f_flatten(0, 1)?;
        Ok(base.f_scatter_add(0, &spread(&self.receivers, base)?, &carries)?)
    }

    /// `[R, n]`: each node's sum of the `[R, m]` weights of its links.
    pub(crate) fn link_sums(&self, weights: &Tensor) -> Result<Tensor> {
        let sums = self.zeros_beside(weights)?.f_index_add(1, &self.ends[0], weights)?;
        Ok(sums.f_index_add(1, &self.ends[1], weights)?)
    }

    /// `[R, n]`: each node's sum of the `[R, 2m]` weights of the directions that it sends on.
    pub(crate) fn sender_sums(&self, weights: &Tensor) -> Result<Tensor> {
        Ok(self.zeros_beside(weights)?.f_index_add(1, &self.senders, weights)?)
    }

    fn zeros_beside(&self, weights: &Tensor) -> Result<Tensor> {
        let options = (weights.f_kind()?, weights.device());
        Ok(Tensor::f_zeros([weights.size2()?.0, self.nodes], options)?)
    }
}
