//! The noise, whose covariance is Q = diag(αᵢ² + Σⱼ σᵢⱼ² wᵢⱼ²).
//!
//! The noises of a node's links are independent, so their sum is one noise of the variance Qᵢᵢ.

use anyhow::Result;
use tch::Tensor;

use super::{System, Variant, ensure_size};
use crate::base::backend::Backend;
use crate::base::error::refuse;
use crate::base::vector::{norm, zip_with};
use crate::base::wording::quoted;
use crate::network::graph::arcs::Arcs;
use crate::network::graph::directed::in_row_order;
use crate::network::graph::{Graph, Ground};

/// Keeps the gradient of √Q finite at a node without noise.
const LEAST_VARIANCE: f64 = 1e-30;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Noise {
    /// αᵢ; `None` if every node has the model's α.
    pub at_nodes: Option<Vec<f64>>,
    /// σ. Where each link has its own, their root mean square.
    pub on_links: f64,
    /// σᵢⱼ for each of the 2m directions; `None` if all have the same.
    pub by_direction: Option<Vec<f64>>,
}

impl Noise {
    pub(super) fn of(variant: &Variant, graph: &Graph) -> Result<Self> {
        ensure_size("link noise", variant.link_noise)?;
        if let Some(noise) = &variant.node_noise {
            graph.ensure_node_values("noise", noise)?;
        }
        let by_direction =
            variant.noise_by_link.as_ref().map(|noise| checked(noise, graph)).transpose()?;
        let on_links = by_direction
            .as_ref()
            .map_or(variant.link_noise, |all| norm(all) / (all.len() as f64).sqrt());
        Ok(Self { at_nodes: variant.node_noise.clone(), on_links, by_direction })
    }

    /// Whether Q = α²I.
    pub(crate) fn is_papers(&self) -> bool {
        self.at_nodes.is_none() && !self.grows_with_weights()
    }

    pub(crate) fn grows_with_weights(&self) -> bool {
        self.on_links > 0.0
    }
}

/// The `noise` of each edge's two directions, as a row of 2m.
fn checked(noise: &[[f64; 2]], graph: &Graph) -> Result<Vec<f64>> {
    if noise.len() != graph.edge_count() {
        refuse!("the links' noise needs an entry for each of the {} edges", graph.edge_count());
    }
    let row = Vec::from_iter(in_row_order(noise));
    for ((sender, receiver), &sigma) in graph.arcs().zip(&row) {
        if !(0.0..=1e12).contains(&sigma) {
            let [source, target] = [sender, receiver].map(|node| quoted(&graph.names()[node]));
            ensure_size(&format!("link noise from {source} to {target}"), sigma)?;
        }
    }
    Ok(row)
}

impl System {
    /// 1 for each node that noise moves, and 0 for a leader that holds.
    fn movers(&self) -> Vec<f64> {
        self.ground.as_ref().map_or(vec![1.0; self.graph.node_count()], Ground::movers)
    }

    /// αᵢ² for each node.
    pub(crate) fn node_variances(&self) -> Vec<f64> {
        let alpha =
            |node: usize| self.noise.at_nodes.as_ref().map_or(self.model.alpha(), |all| all[node]);
        self.movers()
            .into_iter()
            .enumerate()
            .map(|(node, moves)| moves * alpha(node).powi(2))
            .collect()
    }

    /// σᵢⱼ² for each of the 2m directions.
    pub(crate) fn link_variances(&self) -> Vec<f64> {
        let (noise, movers) = (&self.noise, self.movers());
        let sigma =
            |place: usize| noise.by_direction.as_ref().map_or(noise.on_links, |all| all[place]);
        let arcs = self.graph.arcs().enumerate();
        arcs.map(|(place, (_, receiver))| movers[receiver] * sigma(place).powi(2)).collect()
    }

    /// σᵢⱼ² for each entry of an n×n matrix. Algorithm 1 also has weights where there is no link.
    fn entry_variances(&self) -> Vec<f64> {
        let nodes = self.graph.node_count();
        let of_row = |moves: f64| vec![moves * self.noise.on_links.powi(2); nodes];
        let mut entries = Vec::from_iter(self.movers().into_iter().flat_map(of_row));
        for ((sender, receiver), variance) in self.graph.arcs().zip(self.link_variances()) {
            entries[receiver * nodes + sender] = variance;
        }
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
