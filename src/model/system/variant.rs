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
