//! Settings: from TOML files and flags, through one check, to a typed [`Config`].

pub(crate) mod catalog;
mod schema;
mod settings;
#[cfg(test)]
mod tests;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::formats::export::Export;
use crate::optimize::exact::Objective;
use crate::optimize::unfolded::{Estimator, Parameters, Rounding, Start};
pub(crate) use settings::Settings;

/// The version of configs, results and checkpoints that this program writes.
pub(crate) const FORMAT: u32 = 1;

/// Every key of docs/configuration.md. What is `None` takes its default when the job is prepared.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Config {
    pub format: Option<u32>,
    pub name: Option<String>,
    pub title: Option<String>,
    pub task: Option<Task>,
    pub seed: Option<u64>,
    pub device: Option<String>,
    pub threads: Option<std::num::NonZeroUsize>,
    pub graph: GraphKeys,
    pub dynamics: DynamicsKeys,
    pub problem: ProblemKeys,
    pub exact: ExactKeys,
    pub training: TrainingKeys,
    pub simulation: SimulationKeys,
    pub output: OutputKeys,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Task {
    Analyze,
    Simulate,
    Optimize,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct GraphKeys {
    pub source: Option<String>,
    pub seed: Option<u64>,
    pub format: Option<String>,
    pub header: Option<bool>,
    pub ends: Option<[String; 2]>,
    pub variable: Option<String>,
    pub reciprocal: Option<bool>,
    pub weight_column: Option<String>,
    pub unweighted: Option<bool>,
    pub largest_component: Option<bool>,
    pub radius: Option<f64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct DynamicsKeys {
    pub alpha: Option<Vec<f64>>,
    pub time: Option<f64>,
    pub steps: Option<Vec<usize>>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ProblemKeys {
    pub kind: Option<Kind>,
    pub objective: Option<Objective>,
    pub method: Option<Method>,
    pub degree_sum: Option<Vec<f64>>,
    pub degrees: Option<NodeValues>,
    pub tolerance: Option<f64>,
    pub compare: Option<Vec<Rival>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Kind {
    A,
    B,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Method {
    Exact,
    DuEm,
}

/// A weighting that is recorded beside the optimized one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Rival {
    Uniform,
    Metropolis,
    Optimum,
}

/// One number for each node.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum NodeValues {
    File(String),
    List(Vec<f64>),
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ExactKeys {
    pub gap: Option<f64>,
    pub iterations: Option<usize>,
    pub time_limit: Option<f64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct TrainingKeys {
    pub unattended: Option<bool>,
    pub parameters: Option<Parameters>,
    pub start: Option<Start>,
    pub batch: Option<usize>,
    pub iterations: Option<usize>,
    pub learning_rate: Option<f64>,
    pub estimator: Option<Estimator>,
    pub rounding: Option<Rounding>,
    pub penalties: PenaltyKeys,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct PenaltyKeys {
    pub symmetry: Option<f64>,
    pub row_sum: Option<f64>,
    pub budget: Option<f64>,
    pub mask: Option<f64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SimulationKeys {
    pub samples: Option<usize>,
    pub initial: Option<NodeValues>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct OutputKeys {
    pub figures: Option<Vec<FigureName>>,
    pub draw_beside: Option<Vec<String>>,
    pub export: Option<Vec<Export>>,
    pub checkpoint_interval: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum FigureName {
    Trajectory,
    MonteCarlo,
    Mse,
    Comparison,
    Loss,
    Convergence,
    Heatmap,
    Network,
    Degrees,
    Constraints,
    Laplacian,
}

impl TrainingKeys {
    /// Whether any key asks for a training. `unattended` only says how to choose one.
    pub(crate) fn has_settings(&self) -> bool {
        *self != Self { unattended: self.unattended, ..Self::default() }
    }
}

/// The word by which configs and results call `choice`.
pub(crate) fn word(choice: impl Serialize) -> String {
    let value = serde_json::to_value(choice).unwrap_or_default();
    value.as_str().unwrap_or_default().to_owned()
}

impl Config {
    pub(crate) fn to_toml(&self) -> Result<String> {
        Settings::from_config(self)?.to_toml()
    }

    /// The keys that may name a file, each with the stem of its copy in a run folder.
    pub(crate) fn files_mut(&mut self) -> Vec<(&'static str, &mut String)> {
        fn file(values: &mut Option<NodeValues>) -> Option<&mut String> {
            if let Some(NodeValues::File(path)) = values { Some(path) } else { None }
        }
        let source = self.graph.source.as_mut().filter(|s| !crate::formats::source::is_built_in(s));
        let files = [
            ("input-graph", source),
            ("input-degrees", file(&mut self.problem.degrees)),
            ("input-initial", file(&mut self.simulation.initial)),
        ];
        files.into_iter().filter_map(|(stem, path)| Some((stem, path?))).collect()
    }
}
