//! The parts of the model that a user of the library can change.

use super::starts::Covariance;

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
    /// Each link's own σᵢⱼ, in place of `link_noise`. For each edge: that on what its second node hears
    /// from its first, and that of the way back.
    pub noise_by_link: Option<Vec<[f64; 2]>>,
    /// The nodes that know the value 0, which all should take.
    pub leaders: Vec<Leader>,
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

/// A node that is pulled to the value 0 with a gain κ.
///
/// ```
/// use noisy_consensus::{Backend, Graph, Leader, Model, Variant};
///
/// let mut variant = Variant::default();
/// variant.leaders = vec![Leader::holding(0), Leader::holding(33)];
/// let weights = Graph::load("karate")?.into();
/// let error = variant.mse(&weights, Model::new(0.3, 2.0)?, Backend::cpu(), &mut ())?;
/// assert!((error.mse - 0.733343).abs() < 1e-6);
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Leader {
    /// Its place among the graph's [names](crate::Graph::names).
    pub node: usize,
    /// κ, which is infinite if it holds the value exactly.
    pub gain: f64,
}

impl Leader {
    /// A leader that holds the value exactly.
    pub fn holding(node: usize) -> Self {
        Self { node, gain: f64::INFINITY }
    }

    /// A leader that is pulled to the value with this `gain`.
    pub fn with_gain(node: usize, gain: f64) -> Self {
        Self { node, gain }
    }
}

impl Default for Variant {
    fn default() -> Self {
        Self {
            link_noise: 0.0,
            noise_by_link: None,
            leaders: Vec::new(),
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
