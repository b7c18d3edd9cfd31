//! The model in continuous time, as data. docs/variants.md explains each part of
//!
//! dxᵢ = −Σⱼ wᵢⱼ(t) [xᵢ(t − τ) − xⱼ(t − τ)] dt + αᵢ dbᵢ + σ Σⱼ wᵢⱼ(t) dbᵢⱼ,  x(0) ~ N(0, C).
//!
//! The recursions and the evaluator read a [`System`] and nothing else. It supplies four things:
//!
//! | part | in the paper | in a variant |
//! |---|---|---|
//! | the drift | L(w) | directions, pieces and a delay |
//! | the [`Noise`] | α²I | Q(w) |
//! | the [`Starts`] | I | C |
//! | the [`Target`] | the average of the initial values | |

mod noise;
mod starts;
mod target;
mod variant;

use anyhow::Result;

use crate::base::error::refuse;
use crate::base::wording::{brief, listed, quoted};
use crate::model::theory::Model;
use crate::network::graph::Graph;

pub(crate) use noise::{Noise, NoiseOnDevice};
pub use starts::Covariance;
pub(crate) use starts::{Starts, StartsOnDevice};
pub(crate) use target::Target;
pub use variant::Variant;

/// More pieces than this would leave each too few steps to matter.
pub(crate) const MOST_PIECES: usize = 1000;

/// A network with a model and a variant that are known to fit it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct System {
    pub graph: Graph,
    pub model: Model,
    pub delay: f64,
    /// `Some` if each direction has its own weight: for each edge, which of its two exist.
    pub directions: Option<Vec<[bool; 2]>>,
    pub pieces: usize,
    pub is_signed: bool,
    pub noise: Noise,
    pub starts: Starts,
    pub target: Target,
}

/// How much structure a system has. The more it has, the quicker are its methods.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Form {
    /// The paper's closed forms hold, which need only the eigenvalues.
    Papers,
    /// The weights are symmetric and never change, so each mode decays by itself.
    Modal,
    /// The weights have directions or pieces.
    General,
}

impl System {
    pub(crate) fn new(graph: &Graph, model: Model, variant: &Variant) -> Result<Self> {
        if model.rounds().is_some() {
            refuse!("a Variant is for continuous time; for rounds use Links");
        }
        ensure_size("delay", variant.delay)?;
        if !(1..=MOST_PIECES).contains(&variant.pieces) {
            refuse!("there are {} pieces; give from 1 to {MOST_PIECES}", variant.pieces);
        }
        if let Some(directions) = &variant.directions {
            ensure_can_agree(graph, directions)?;
        }
        let both_ways = || variant.is_asymmetric.then(|| vec![[true; 2]; graph.edge_count()]);
        Ok(Self {
            graph: graph.clone(),
            model,
            delay: variant.delay,
            directions: variant.directions.clone().or_else(both_ways),
            pieces: variant.pieces,
            is_signed: variant.is_signed,
            noise: Noise::of(variant, graph)?,
            starts: Starts::of(variant.initial_covariance.as_ref(), graph)?,
            target: Target::Average,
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

    /// Its form for all the weights that an optimization may choose.
    pub(crate) fn form(&self) -> Form {
        self.form_for(self.directions.is_none() && self.pieces == 1)
    }

    /// Its form for some given weights.
    pub(crate) fn form_for(&self, are_fixed_and_symmetric: bool) -> Form {
        let has_papers_start = matches!(self.starts, Starts::Unit | Starts::Given(_));
        let is_papers = self.noise.is_papers() && self.delay == 0.0 && has_papers_start;
        match (are_fixed_and_symmetric, is_papers) {
            (true, true) => Form::Papers,
            (true, false) => Form::Modal,
            (false, _) => Form::General,
        }
    }

    pub(crate) fn has_one_way_links(&self) -> bool {
        self.directions.iter().flatten().any(|both| both.contains(&false))
    }
}

fn ensure_size(name: &str, value: f64) -> Result<()> {
    if !(0.0..=1e12).contains(&value) {
        refuse!("the {name} is {}; give a number from 0 to 1e12", brief(value));
    }
    Ok(())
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
