//! The noise, whose covariance is Q = diag(αᵢ² + σ² Σⱼ wᵢⱼ²).
//!
//! The noises of a node's links are independent, so their sum is one noise of the variance Qᵢᵢ.

use anyhow::Result;
use tch::Tensor;

use super::{System, Variant, ensure_size};
use crate::base::backend::Backend;
use crate::base::vector::zip_with;
use crate::network::graph::Graph;
use crate::network::graph::arcs::Arcs;

/// Keeps the gradient of √Q finite at a node without noise.
const LEAST_VARIANCE: f64 = 1e-30;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Noise {
    /// αᵢ; `None` if every node has the model's α.
    pub at_nodes: Option<Vec<f64>>,
    /// σ
    pub on_links: f64,
}

impl Noise {
    pub(super) fn of(variant: &Variant, graph: &Graph) -> Result<Self> {
        ensure_size("link noise", variant.link_noise)?;
        if let Some(noise) = &variant.node_noise {
            graph.ensure_node_values("noise", noise)?;
        }
        Ok(Self { at_nodes: variant.node_noise.clone(), on_links: variant.link_noise })
    }

    /// Whether Q = α²I.
    pub(crate) fn is_papers(&self) -> bool {
        self.at_nodes.is_none() && !self.grows_with_weights()
    }

    pub(crate) fn grows_with_weights(&self) -> bool {
        self.on_links > 0.0
    }
}

impl System {
    /// αᵢ² for each node.
    fn node_variances(&self) -> Vec<f64> {
        match &self.noise.at_nodes {
            Some(noise) => noise.iter().map(|alpha| alpha * alpha).collect(),
            None => vec![self.model.alpha().powi(2); self.graph.node_count()],
        }
    }

    /// σ² for each of the 2m directions.
    fn link_variances(&self) -> Vec<f64> {
        vec![self.noise.on_links.powi(2); 2 * self.graph.edge_count()]
    }

    /// σ² for each entry of an n×n matrix. Algorithm 1 also has weights where there is no link.
    fn entry_variances(&self) -> Vec<f64> {
        let nodes = self.graph.node_count();
        let mut entries = vec![self.noise.on_links.powi(2); nodes * nodes];
        entries.iter_mut().step_by(nodes + 1).for_each(|diagonal| *diagonal = 0.0);
        entries
    }

    /// The diagonal of Q for a `row` of weights.
    pub(crate) fn noise_variances(&self, row: &[f64]) -> Vec<f64> {
        let by_direction = self.link_variances().into_iter().zip(row.iter().cycle());
        let amplified = Vec::from_iter(by_direction.map(|(variance, w)| variance * w * w));
        zip_with(&self.node_variances(), &self.graph.received_sums(&amplified), |a, b| a + b)
    }
}

/// Q as a function of the weights, which autograd can differentiate.
pub(crate) struct NoiseOnDevice {
    /// `[n]`, or `[R, n]` for a batch of runs: αᵢ².
    at_nodes: Tensor,
    /// σ² for each weight; `None` if it is 0 for all.
    on_links: Option<Tensor>,
    /// Who hears each weight, unless that is its row in a matrix.
    receivers: Option<Tensor>,
}

impl NoiseOnDevice {
    /// For weights that are the entries of `[…, n, n]` Laplacians. Several `systems` are a batch.
    pub(crate) fn for_matrices(systems: &[&System], backend: Backend) -> Result<Self> {
        let nodes = systems[0].graph.node_count() as i64;
        let of_each = |numbers: fn(&System) -> Vec<f64>, shape: &[i64]| {
            let all = Vec::from_iter(systems.iter().flat_map(|system| numbers(system)));
            anyhow::Ok(backend.vector(&all)?.f_view(shape)?.f_squeeze_dim(0)?)
        };
        let has_link_noise = systems.iter().any(|system| system.noise.grows_with_weights());
        let on_links =
            has_link_noise.then(|| of_each(System::entry_variances, &[-1, nodes, nodes]));
        Ok(Self {
            at_nodes: of_each(System::node_variances, &[-1, nodes])?,
            on_links: on_links.transpose()?,
            receivers: None,
        })
    }

    /// For `[…, 2m]` weights, with one for each of the `arcs`.
    pub(crate) fn for_arcs(system: &System, arcs: &Arcs) -> Result<Self> {
        Ok(Self {
            at_nodes: arcs.backend.vector(&system.node_variances())?,
            on_links: Some(arcs.backend.vector(&system.link_variances())?),
            receivers: Some(arcs.receivers.shallow_clone()),
        })
    }

    /// `[…, n]`: the diagonal of Q.
    pub(crate) fn variances(&self, weights: &Tensor) -> Result<Tensor> {
        let mut shape = weights.size();
        shape.pop();
        shape.extend(self.receivers.as_ref().map(|_| -1));
        let own = self.at_nodes.f_expand(shape, false)?;
        let Some(on_links) = &self.on_links else { return Ok(own) };
        let amplified = weights.f_square()?.f_mul(on_links)?;
        Ok(match &self.receivers {
            Some(receivers) => own.f_index_add(-1, receivers, &amplified)?,
            None => amplified.f_sum_dim_intlist(-1, false, None)?.f_add(&own)?,
        })
    }

    /// The standard deviations that go with these `variances`.
    pub(crate) fn deviations(variances: &Tensor) -> Result<Tensor> {
        Ok(variances.f_add_scalar(LEAST_VARIANCE)?.f_sqrt()?)
    }
}
