//! The model in continuous time, as data. docs/variants.md explains each part of
//!
//! dxᵢ = −Σⱼ wᵢⱼ(t) [xᵢ(t − τ) − xⱼ(t − τ)] dt − κᵢ xᵢ(t − τ) dt + αᵢ dbᵢ + Σⱼ σᵢⱼ wᵢⱼ(t) dbᵢⱼ,  x(0) ~ N(0, C).
//!
//! The recursions and the evaluator read a [`System`] and nothing else. It supplies four things:
//!
//! | part | in the paper | in a variant |
//! |---|---|---|
//! | the drift | L(w) | directions, pieces, a delay and leaders |
//! | the [`Noise`] | α²I | Q(w) |
//! | the [`Starts`] | I | C |
//! | the [`Target`] and the [`Measure`] | the MSE about the initial average | the leaders' value; other objectives |

mod leaders;
mod noise;
mod starts;
mod target;
mod variant;

use anyhow::Result;
use tch::Tensor;

use crate::base::backend::Backend;
use crate::base::error::refuse;
use crate::base::wording::{brief, listed, quoted};
use crate::model::theory::Model;
use crate::network::graph::{Graph, Ground};

pub(crate) use leaders::{LeadersOnDevice, drift, ensure_gain, ground_of};
pub(crate) use noise::{Noise, NoiseOnDevice};
pub use starts::Covariance;
pub(crate) use starts::{Starts, StartsOnDevice};
pub(crate) use target::{Measure, Target, soft_maximum};
pub use variant::{Leader, Variant};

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
    /// `None` without leaders.
    pub ground: Option<Ground>,
    /// What an optimization lowers.
    pub measure: Measure,
}

/// How much structure a system has. The more it has, the quicker are its methods.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Form {
    /// The paper's closed forms hold, which need only the eigenvalues.
    Papers,
    /// They hold for the grounded Laplacian: the paper's model with leaders.
    Grounded,
    /// The weights are symmetric and never change, so each mode decays by itself.
    Modal,
    /// The weights have directions or pieces.
    General,
}

impl Form {
    pub(crate) fn has_closed_forms(self) -> bool {
        matches!(self, Self::Papers | Self::Grounded)
    }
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
            ground: ground_of(&variant.leaders, graph)?,
            measure: Measure::Mse,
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

    /// The same with another `measure`, if that has a meaning and a method.
    pub(crate) fn measured_by(&self, measure: Measure) -> Result<Self> {
        if measure == Measure::Steady && self.pieces > 1 {
            refuse!(
                "weights in pieces end at the target time, so they have no steady state; leave --pieces out, or use --objective time-average"
            );
        }
        if measure == Measure::Steady && self.directions.is_some() && self.delay > 0.0 {
            refuse!(
                "there is no method for the steady state of directed weights under a delay; use --objective mse with a long --time"
            );
        }
        Ok(Self { measure, ..self.clone() })
    }

    pub(crate) fn target(&self) -> Target {
        if self.ground.is_some() { Target::Leaders } else { Target::Average }
    }

    /// `graph`, tied to the ground by the leaders.
    pub(crate) fn grounded(&self, graph: &Graph) -> Graph {
        graph.with_ground(self.ground.as_ref())
    }

    /// A bound on every |λ| of the drift, for a `row` of weights.
    pub(crate) fn bound(&self, row: &[f64]) -> f64 {
        self.graph.row_bound(row) + self.ground.as_ref().map_or(0.0, Ground::largest_finite_gain)
    }

    /// The starts, with 0 at the leaders that hold.
    pub(crate) fn starts_on_device(&self, backend: Backend) -> Result<StartsOnDevice> {
        let starts = self.starts.on_device(self.graph.node_count(), backend)?;
        match LeadersOnDevice::of(self, backend)? {
            Some(leaders) => starts.scaled(&leaders.movers),
            None => Ok(starts),
        }
    }

    /// F with n rows, for an initial error with the covariance FFᵀ.
    pub(crate) fn initial_errors(&self, backend: Backend) -> Result<Tensor> {
        let factor =
            self.starts_on_device(backend)?.factor(self.graph.node_count() as i64, backend)?;
        self.target().errors(&factor)
    }

    /// Its form for all the weights that an optimization may choose.
    pub(crate) fn form(&self) -> Form {
        self.form_for(self.directions.is_none() && self.pieces == 1)
    }

    /// Its form for some given weights.
    pub(crate) fn form_for(&self, are_fixed_and_symmetric: bool) -> Form {
        let has_papers_parts = self.noise.is_papers() && self.delay == 0.0;
        match (&self.starts, &self.ground) {
            _ if !are_fixed_and_symmetric => Form::General,
            (Starts::Unit | Starts::Given(_), None) if has_papers_parts => Form::Papers,
            (Starts::Unit, Some(_)) if has_papers_parts => Form::Grounded,
            _ => Form::Modal,
        }
    }

    /// Whether its measure is known to be convex in the weights. docs/exact-method.md has the reasons.
    pub(crate) fn is_convex(&self) -> bool {
        match self.measure {
            Measure::Mse | Measure::TimeAverage => self.form().has_closed_forms(),
            Measure::Steady => {
                self.form() != Form::General && (self.delay == 0.0 || self.noise.is_papers())
            }
            Measure::WorstNode => false,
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
             nothing reaches {} either. Add a link into one of them, or leave --directed out. If the file \
             means its links the other way round, add --transpose",
            names(first),
            names(second)
        );
    }
    Ok(())
}
