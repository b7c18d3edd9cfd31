//! The content of result.json. docs/run-folder.md describes the fields.

mod error_fields;
mod weighting;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::chart::Figure;
use super::trials::{RecordSummary, YardsticksSummary};
use crate::app::config::{Kind, Protocols, Rival, Task};
use crate::app::job::{ProblemSummary, Role};
use crate::base::evaluation::{Basis, Evaluation, Quantity};
use crate::base::vector::mean;
use crate::design::optimize::Objective;
use crate::model::system::{Form, Starts, System};
use crate::network::graph::{Graph, Ground, Reading};
use crate::network::route::Route;
use crate::radio::Regime;
use crate::radio::links::{Links, LossModel};
pub(crate) use weighting::{
    Advice, Effort, Measured, Mixing, NodeCost, NodeError, Proof, SharedParameter, Standing,
    TailSummary, WeightingSummary,
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Summary {
    pub format: u32,
    pub version: String,
    pub libtorch: String,
    pub device: String,
    pub threads: usize,
    pub seed: u64,
    pub name: String,
    pub title: String,
    pub task: Task,
    pub graph: GraphSummary,
    pub dynamics: Dynamics,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub leaders: Vec<LeaderSummary>,
    pub problem: Option<ProblemSummary>,
    /// That of an analysis or a simulation, if one was asked for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub objective: Option<Objective>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub route: Option<Route>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub selection: Option<SelectionSummary>,
    pub weightings: IndexMap<String, WeightingSummary>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub yardsticks: Option<YardsticksSummary>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub record: Option<RecordSummary>,
    /// The nodes that the links cut off. The errors are those of the others.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub cut_off: Vec<String>,
    pub simulations: Vec<SimulationSummary>,
    pub figures: Vec<Figure>,
    /// The files of `--export`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub exported: Vec<String>,
    /// With exported C: the nodes' names, in the order of their ids.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub node_ids: Vec<String>,
    pub notices: Vec<String>,
    /// Why the run exits with status 3; empty if it succeeded.
    pub failures: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct GraphSummary {
    pub nodes: usize,
    pub edges: usize,
    #[serde(flatten)]
    pub reading: Reading,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Dynamics {
    pub alpha: f64,
    /// The target time, or the number of rounds.
    pub time: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rounds: Option<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub links: Option<LinksSummary>,
    /// `None` under the paper's model, and in rounds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub variant: Option<VariantSummary>,
    /// For the tracker: the least and the largest true reading.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub range: Option<[f64; 2]>,
    /// `None` for the default.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub protocol: Option<Protocols>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct LeaderSummary {
    pub node: String,
    /// `None` if it holds its value exactly.
    pub gain: Option<f64>,
}

impl LeaderSummary {
    pub(crate) fn all_of(ground: Option<&Ground>, graph: &Graph) -> Vec<Self> {
        let leaders = ground.into_iter().flat_map(Ground::leaders);
        leaders
            .map(|(node, gain)| Self {
                node: graph.names()[node].clone(),
                gain: gain.is_finite().then_some(gain),
            })
            .collect()
    }
}

/// The numbers of links or of leaders in a choice of them.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct SelectionSummary {
    pub fixed: usize,
    pub candidates: usize,
    /// Fewer than the candidates where only the likeliest were tried.
    pub candidates_tried: usize,
    pub chosen: usize,
}

/// How a model in continuous time differs from the paper's.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct VariantSummary {
    /// Where each link has its own, their root mean square.
    pub link_noise: f64,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub noise_by_link: bool,
    /// Whether each node has its own α.
    pub node_noise: bool,
    /// Whether the initial values have another covariance than I.
    pub initial_covariance: bool,
    pub delay: f64,
    /// Whether each direction has its own weight, and whether some links are one-way.
    pub asymmetric: bool,
    pub directed: bool,
    pub pieces: usize,
}

impl VariantSummary {
    pub(crate) fn of(system: &System) -> Option<Self> {
        (system.form() != Form::Papers).then(|| Self {
            link_noise: system.noise.on_links,
            noise_by_link: system.noise.by_direction.is_some(),
            node_noise: system.noise.at_nodes.is_some(),
            initial_covariance: !matches!(system.starts, Starts::Unit),
            delay: system.delay,
            asymmetric: system.directions.is_some(),
            directed: system.has_one_way_links(),
            pieces: system.pieces,
        })
    }
}

/// Links that are not perfect.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct LinksSummary {
    /// The mean over all directions, with the delivery column counted in.
    pub loss: f64,
    pub loss_model: LossModel,
    #[serde(default)]
    pub burstiness: f64,
    pub link_noise: f64,
    /// Whether each node has its own α.
    pub node_noise: bool,
    /// The directions that deliver nothing.
    #[serde(default)]
    pub dead_directions: usize,
}

impl LinksSummary {
    pub(crate) fn of(links: &Links) -> Self {
        let delivered = links.delivery.as_ref().map(|chances| mean(chances.as_flattened()));
        Self {
            loss: delivered.map_or(links.loss, |share| 1.0 - share * (1.0 - links.loss)),
            loss_model: links.loss_model,
            burstiness: links.burstiness,
            link_noise: links.link_noise,
            node_noise: links.node_noise.is_some(),
            dead_directions: links
                .delivery
                .iter()
                .flatten()
                .flatten()
                .filter(|&&p| p == 0.0)
                .count(),
        }
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct SimulationSummary {
    pub alpha: f64,
    pub steps: usize,
    pub samples: usize,
    pub mse: Option<f64>,
    pub standard_error: Option<f64>,
    /// The closed form, for the same initial values.
    pub formula: Option<f64>,
    /// The recursion's own exact MSE. Its distance from the formula is the bias of the steps.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub recursion: Option<f64>,
    #[serde(flatten)]
    pub tail: Option<TailSummary>,
    /// On the same paths, where it is an error other than the MSE.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub objective: Option<Measured>,
}

impl SimulationSummary {
    pub(crate) fn error(&self) -> Evaluation {
        let basis = Basis::Sampled { standard_error: self.standard_error };
        Evaluation::new(Quantity::Mse, self.mse.unwrap_or(f64::INFINITY), basis)
    }
}

impl Summary {
    /// What the run's gains and gaps refer to.
    pub(crate) fn objective(&self) -> Quantity {
        let objective = self.problem.map(|problem| problem.objective).or(self.objective);
        objective.unwrap_or(Objective::Mse).quantity(self.dynamics.regime())
    }

    /// Each simulation's errors, by the name that tables of several runs give it.
    pub(crate) fn simulated(&self) -> impl Iterator<Item = (String, WeightingSummary)> {
        self.simulations.iter().map(|run| {
            let name = match self.simulations.len() {
                1 => "simulated".into(),
                _ => format!("simulated, α = {}, N = {}", run.alpha, run.steps),
            };
            (
                name,
                WeightingSummary {
                    error: run.error(),
                    objective: run.objective,
                    ..Default::default()
                },
            )
        })
    }

    /// The weightings that the run was for: the optimized ones, or else the first.
    pub(crate) fn results(&self) -> impl Iterator<Item = (&String, &WeightingSummary)> {
        let is_wanted = |index: usize, name: &str| match self.task {
            Task::Optimize | Task::Select => self.role_of(name) == Role::Optimized,
            _ => index == 0,
        };
        let numbered = self.weightings.iter().enumerate();
        numbered.filter(move |(index, (name, _))| is_wanted(*index, name)).map(|(_, entry)| entry)
    }

    pub(crate) fn role_of(&self, name: &str) -> Role {
        let recorded = self.weightings.get(name).and_then(|weighting| weighting.role);
        recorded.unwrap_or_else(|| Role::of_stored_name(name))
    }

    pub(crate) fn chooses_leaders(&self) -> bool {
        self.problem.is_some_and(|problem| problem.kind == Kind::Leaders)
    }

    /// The weighting against which gains are measured.
    pub(crate) fn reference(&self) -> Option<&WeightingSummary> {
        if self.chooses_leaders() && self.leaders.is_empty() {
            return self.with_role(Role::LargestDegrees);
        }
        let has_rounds = self.dynamics.regime().has_rounds();
        self.with_role(if has_rounds { Role::Rival(Rival::Metropolis) } else { Role::Original })
    }

    /// The first weighting that has `role`.
    pub(crate) fn with_role(&self, role: Role) -> Option<&WeightingSummary> {
        self.weightings.iter().find(|(name, _)| self.role_of(name) == role).map(|(_, it)| it)
    }
}

impl Dynamics {
    pub(crate) fn regime(&self) -> Regime {
        match self.rounds {
            Some(_) => self.protocol.unwrap_or_default().in_rounds(),
            None => Regime::Continuous,
        }
    }

    /// Whether each node has its own α.
    pub(crate) fn has_node_noise(&self) -> bool {
        self.variant.is_some_and(|variant| variant.node_noise)
            || self.links.is_some_and(|links| links.node_noise)
    }

    pub(crate) fn is_noiseless(&self) -> bool {
        self.alpha == 0.0 && self.links.is_none()
    }
}
