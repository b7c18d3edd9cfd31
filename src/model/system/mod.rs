//! Variants of the paper's model in continuous time. They are one model,
//!
//! dxᵢ = −Σⱼ wᵢⱼ(t) [xᵢ(t − τ) − xⱼ(t − τ)] dt + αᵢ dbᵢ + σ Σⱼ wᵢⱼ(t) dbᵢⱼ,  x(0) ~ N(0, C),
//!
//! of which the paper's is the default. docs/variants.md explains each part.

pub(crate) mod starts;

use anyhow::Result;

use crate::base::error::refuse;
use crate::base::vector::zip_with;
use crate::base::wording::{brief, listed, quoted};
use crate::model::theory::Model;
use crate::network::graph::Graph;
pub use starts::Covariance;
pub(crate) use starts::Starts;

/// More pieces than this would leave each too few steps to matter.
pub(crate) const MOST_PIECES: usize = 1000;

/// How a model in continuous time differs from the paper's. The default is the paper's.
///
/// ```
/// use noisy_consensus::{Backend, Graph, Model, Variant};
///
/// let mut variant = Variant::default();
/// variant.link_noise = 0.14;
/// let weights = Graph::load("karate")?.into();
/// let error = variant.mse(&weights, Model::new(0.0, 2.0)?, Backend::cpu(), &mut ())?;
/// assert!((error.mse - 0.795432).abs() < 1e-6);
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Variant {
    /// σ: the intensity of the noise on each received value. The link's weight amplifies it.
    pub link_noise: f64,
    /// Each node's own αᵢ, in place of the model's α.
    pub node_noise: Option<Vec<f64>>,
    /// C, the covariance of the initial values; `None` is the identity.
    pub initial_covariance: Option<Covariance>,
    /// τ: how old the values are on which a node acts.
    pub delay: f64,
    /// For each edge: whether its second node hears its first, and whether its first hears its
    /// second. `None` makes every link two-way. Giving them implies `is_asymmetric`.
    pub directions: Option<Vec<[bool; 2]>>,
    /// Whether an optimization may give each direction of a link its own weight.
    pub is_asymmetric: bool,
    /// In how many equal spans of time an optimization may choose other weights.
    pub pieces: usize,
    /// Whether an optimization may choose negative weights.
    pub is_signed: bool,
}

impl Default for Variant {
    fn default() -> Self {
        Self {
            link_noise: 0.0,
            node_noise: None,
            initial_covariance: None,
            delay: 0.0,
            directions: None,
            is_asymmetric: false,
            pieces: 1,
            is_signed: false,
        }
    }
}

/// A network with a model and a variant that are known to fit it.
#[derive(Clone, Debug)]
pub(crate) struct System {
    pub graph: Graph,
    pub model: Model,
    pub link_noise: f64,
    /// `None` if every node has the model's α.
    node_noise: Option<Vec<f64>>,
    pub starts: Starts,
    pub delay: f64,
    /// `Some` if each direction has its own weight: for each edge, which of its two exist.
    pub directions: Option<Vec<[bool; 2]>>,
    pub pieces: usize,
    pub is_signed: bool,
}

impl System {
    pub(crate) fn new(graph: &Graph, model: Model, variant: &Variant) -> Result<Self> {
        if model.rounds().is_some() {
            refuse!("a Variant is for continuous time; for rounds use Links");
        }
        for (name, value) in [("link noise", variant.link_noise), ("delay", variant.delay)] {
            if !(0.0..=1e12).contains(&value) {
                refuse!("the {name} is {}; give a number from 0 to 1e12", brief(value));
            }
        }
        if !(1..=MOST_PIECES).contains(&variant.pieces) {
            refuse!("there are {} pieces; give from 1 to {MOST_PIECES}", variant.pieces);
        }
        if let Some(noise) = &variant.node_noise {
            graph.ensure_node_values("noise", noise)?;
        }
        if let Some(directions) = &variant.directions {
            ensure_can_agree(graph, directions)?;
        }
        let both_ways = || variant.is_asymmetric.then(|| vec![[true; 2]; graph.edge_count()]);
        Ok(Self {
            graph: graph.clone(),
            model,
            link_noise: variant.link_noise,
            node_noise: variant.node_noise.clone(),
            starts: Starts::of(variant.initial_covariance.as_ref(), graph)?,
            delay: variant.delay,
            directions: variant.directions.clone().or_else(both_ways),
            pieces: variant.pieces,
            is_signed: variant.is_signed,
        })
    }

    /// The paper's own.
    pub(crate) fn papers(graph: &Graph, model: Model) -> Result<Self> {
        Self::new(graph, model, &Variant::default())
    }

    pub(crate) fn under(&self, model: Model) -> Self {
        Self { model, ..self.clone() }
    }

    /// The same, if every path starts from these `values`.
    pub(crate) fn starting_at(&self, values: &[f64]) -> Self {
        Self { starts: Starts::Given(values.to_vec()), ..self.clone() }
    }

    /// Whether the noise, the starts and the delay are the paper's, whatever the weights are.
    pub(crate) fn has_papers_dynamics(&self) -> bool {
        let has_papers_noise = self.link_noise == 0.0 && self.node_noise.is_none();
        has_papers_noise && self.delay == 0.0 && matches!(self.starts, Starts::Unit)
    }

    /// Whether the paper's closed forms hold for all weights that an optimization may choose.
    pub(crate) fn has_closed_forms(&self) -> bool {
        self.has_papers_dynamics() && self.has_modes()
    }

    /// Whether those weights are symmetric and never change, so that each mode decays by itself.
    pub(crate) fn has_modes(&self) -> bool {
        self.directions.is_none() && self.pieces == 1
    }

    /// Whether its recursion can run in one batch with those of other systems.
    pub(crate) fn suits_batch(&self) -> bool {
        self.delay == 0.0 && self.pieces == 1 && matches!(self.starts, Starts::Unit)
    }

    pub(crate) fn has_node_noise(&self) -> bool {
        self.node_noise.is_some()
    }

    pub(crate) fn has_one_way_links(&self) -> bool {
        self.directions.iter().flatten().any(|both| both.contains(&false))
    }

    /// αᵢ² for each node.
    pub(crate) fn node_variances(&self) -> Vec<f64> {
        match &self.node_noise {
            Some(noise) => noise.iter().map(|alpha| alpha * alpha).collect(),
            None => vec![self.model.alpha().powi(2); self.graph.node_count()],
        }
    }

    /// The diagonal of Q: αᵢ² + σ² Σⱼ wᵢⱼ², for a `row` of weights.
    pub(crate) fn noise_variances(&self, row: &[f64]) -> Vec<f64> {
        let squares = self.graph.received_sums(&zip_with(row, row, |w, _| w * w));
        zip_with(&self.node_variances(), &squares, |own, heard| {
            own + self.link_noise.powi(2) * heard
        })
    }
}

/// The nodes can agree only if some node's value reaches all others.
fn ensure_can_agree(graph: &Graph, directions: &[[bool; 2]]) -> Result<()> {
    if directions.len() != graph.edge_count() {
        refuse!("the directions need an entry for each of the {} edges", graph.edge_count());
    }
    let deaf = graph.groups_that_hear_no_other(directions);
    if let [first, second, ..] = deaf.as_slice() {
        let names = |group: &[u32]| {
            listed(group.iter().map(|&node| quoted(&graph.names()[node as usize])), 4)
        };
        refuse!(
            "the nodes cannot agree on these one-way links: nothing from outside reaches {}, and \
             nothing reaches {} either. Add a link into one of them, or leave --directed out",
            names(first),
            names(second)
        );
    }
    Ok(())
}
