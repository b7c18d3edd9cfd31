//! Moves tensors between the nodes and the directions of their links.
//!
//! A value on the directions is `[2, m, …]`: first from each edge's first node to its second, then
//! the way back. A value on the nodes is `[n, …]`.

use anyhow::Result;
use tch::Tensor;

use super::Graph;
use crate::base::backend::Backend;

/// A graph's 2m directions, on a device.
pub(crate) struct Arcs {
    pub nodes: i64,
    pub backend: Backend,
    /// `[m]`, both: the edges' first nodes, and their second ones.
    pub ends: [Tensor; 2],
    /// `[2m]`, both.
    pub senders: Tensor,
    pub receivers: Tensor,
    /// `[2, 1, 1]`: 1 and −1.
    pub signs: Tensor,
}

impl Arcs {
    pub(crate) fn new(graph: &Graph, backend: Backend) -> Result<Self> {
        let as_indices = |(sender, receiver)| (sender as i64, receiver as i64);
        let (senders, receivers): (Vec<_>, Vec<_>) = graph.arcs().map(as_indices).unzip();
        Ok(Self {
            nodes: graph.node_count() as i64,
            backend,
            ends: graph.end_tensors(backend)?,
            senders: backend.indices(&senders)?,
            receivers: backend.indices(&receivers)?,
            signs: backend.vector(&[1.0, -1.0])?.f_view([2, 1, 1])?,
        })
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
