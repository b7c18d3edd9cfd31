//! The values of keys that are one of several words.

use serde::{Deserialize, Serialize};

use crate::design::optimize::unfolded::Start;
use crate::radio::Regime;
use crate::radio::protocols::Protocol;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Task {
    Analyze,
    Simulate,
    Optimize,
    Select,
}

/// How many links to choose.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum Amount {
    Count(usize),
    /// Of the candidates, as in `10%`.
    Percent(String),
}

impl Amount {
    pub(super) fn percent_in(text: &str) -> Option<f64> {
        let percent = text.trim().strip_suffix('%')?.trim().parse().ok()?;
        (0.0..=100.0).contains(&percent).then_some(percent)
    }

    /// A percentage is rounded down.
    pub(crate) fn of(&self, candidates: usize) -> usize {
        match self {
            Self::Count(count) => *count,
            // The margin keeps 29% of 100 from coming out as 28.999….
            Self::Percent(text) => {
                (Self::percent_in(text).unwrap_or(0.0) * candidates as f64 / 100.0 * (1.0 + 1e-14))
                    as usize
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Kind {
    A,
    B,
    /// No budget.
    Free,
    /// In rounds. No config names it.
    Mixing,
    /// A choice of links, with their weights as they are. No config names it either.
    Links,
    /// A choice of leaders.
    Leaders,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Method {
    Exact,
    DuEm,
    /// That of a choice of links.
    Search,
}

impl Kind {
    /// The feasible set, as a report names it.
    pub(crate) fn label(self, is_signed: bool) -> &'static str {
        match self {
            Self::A if is_signed => "Problem A, signed weights",
            Self::B if is_signed => "Problem B, signed weights",
            Self::Free if is_signed => "no budget, signed weights",
            Self::A => "Problem A",
            Self::B => "Problem B",
            Self::Free => "no budget",
            Self::Mixing if is_signed => "signed weights",
            Self::Mixing => "W ≥ 0",
            Self::Links => "a choice of links",
            Self::Leaders => "a choice of leaders",
        }
    }
}

/// One protocol, or all to compare them.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Protocols {
    All,
    #[serde(untagged)]
    One(Protocol),
}

impl Protocols {
    /// The regime of a run in rounds with these protocols.
    pub(crate) fn in_rounds(self) -> Regime {
        match self {
            Self::All => Regime::Deadline,
            Self::One(protocol) => protocol.facts().regime,
        }
    }

    pub(super) const NAMES: [&str; Protocol::EVERY.len() + 1] = {
        let mut names = ["all"; Protocol::EVERY.len() + 1];
        let mut index = 0;
        while index < Protocol::EVERY.len() {
            names[index] = Protocol::EVERY[index].name();
            index += 1;
        }
        names
    };
}

impl Default for Protocols {
    fn default() -> Self {
        Self::One(Protocol::default())
    }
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

/// How strong a penalty is.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Strength {
    /// It follows the problem, and grows during the training.
    Auto,
    /// It follows the scale of the weights, and stays the same.
    Fixed,
    #[serde(untagged)]
    Number(f64),
}

/// Where a training begins.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum StartAt {
    Word(Start),
    File(String),
}

/// One number for all, or a table with a number for each.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum NumberOrFile {
    Number(f64),
    File(String),
}

impl NumberOrFile {
    pub(crate) fn number(&self) -> Option<f64> {
        if let Self::Number(number) = self { Some(*number) } else { None }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum Leaders {
    File(String),
    Names(Vec<String>),
    Gains(indexmap::IndexMap<String, f64>),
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
    Replay,
    Selection,
}

impl FigureName {
    pub(super) const NAMES: &[&str] = &[
        "trajectory",
        "monte-carlo",
        "mse",
        "comparison",
        "loss",
        "convergence",
        "heatmap",
        "network",
        "degrees",
        "constraints",
        "laplacian",
        "schedule",
        "replay",
        "selection",
    ];
}

/// What the figures are made for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Style {
    #[default]
    Screen,
    /// One column of a paper with two.
    Column,
    Page,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum FigureFormat {
    Pdf,
    Svg,
    Png,
}

/// What a figure calls its series or panels.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum Labels {
    InOrder(Vec<String>),
    ByName(indexmap::IndexMap<String, String>),
}

/// The word by which configs and results call `choice`.
pub(crate) fn word(choice: impl Serialize) -> String {
    let value = serde_json::to_value(choice).unwrap_or_default();
    value.as_str().unwrap_or_default().to_owned()
}

impl Labels {
    /// The label of `name`, which stands at `place` from 0.
    pub(crate) fn of(&self, name: &str, place: usize) -> Option<&String> {
        match self {
            Self::InOrder(labels) => labels.get(place),
            Self::ByName(labels) => labels.get(name),
        }
    }
}
