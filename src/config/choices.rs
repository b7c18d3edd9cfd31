//! The values of keys that are one of several words.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Task {
    Analyze,
    Simulate,
    Optimize,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Kind {
    A,
    B,
    /// In rounds. No config names it.
    Mixing,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Method {
    Exact,
    DuEm,
}

/// A weighting that is recorded beside the optimized one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Rival {
    Uniform,
    Metropolis,
    MaxDegree,
    BestConstant,
    Optimum,
}

/// One number for each node.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum NodeValues {
    File(String),
    List(Vec<f64>),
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
    Schedule,
}

/// The word by which configs and results call `choice`.
pub(crate) fn word(choice: impl Serialize) -> String {
    let value = serde_json::to_value(choice).unwrap_or_default();
    value.as_str().unwrap_or_default().to_owned()
}
