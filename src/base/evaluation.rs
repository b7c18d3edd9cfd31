//! The one result of every evaluation: which quantity it is, its value, how that was obtained, and
//! what it covers. It is printed here and serialized here, so that no qualifier is lost on the way.

use serde::{Deserialize, Serialize};

use crate::base::wording::significant;

/// What is shown in the place of a value that has overflowed.
pub(crate) const DIVERGES: &str = "diverges";

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "Fields", into = "Fields")]
pub(crate) struct Evaluation {
    pub quantity: Quantity,
    /// Not finite if it has overflowed.
    pub value: f64,
    pub basis: Basis,
    pub bound: Option<Bound>,
    /// Whether the error grows without limit.
    pub diverges: bool,
    pub coverage: Coverage,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Quantity {
    /// The mean squared error at the target time, or after the last round.
    Mse,
    /// The steady-state tracking error.
    Lag,
    /// The rounds that the tracker needs to get back to the average.
    Recovery,
    /// Σ1/λ
    InverseSum,
    /// Σ1/(1 − μ²), in rounds.
    SteadyDeviation,
    /// λ₂
    Connectivity,
    /// ‖W − 11ᵀ/n‖₂, in rounds.
    Rate,
    /// The error in the steady state, without that of the average: the network coherence.
    Steady,
    /// The mean of the MSE from time 0 to the target time.
    TimeAverage,
    /// The largest error of a node at the target time.
    WorstNode,
}

impl Quantity {
    /// As the head of a column.
    pub(crate) fn label(self) -> &'static str {
        match self {
            Self::Mse => "MSE",
            Self::Lag => "lag",
            Self::Recovery => "recovery",
            Self::InverseSum => "Σ1/λ",
            Self::SteadyDeviation => "Σ1/(1−μ²)",
            Self::Connectivity => "λ₂",
            Self::Rate => "rate",
            Self::Steady => "steady error",
            Self::TimeAverage => "time-averaged MSE",
            Self::WorstNode => "worst-node error",
        }
    }

    /// As a sentence names it. A symbol takes no article.
    pub(crate) fn phrase(self) -> String {
        let label = self.label();
        if label.is_ascii() { format!("the {label}") } else { label.into() }
    }

    pub(crate) fn is_maximized(self) -> bool {
        self == Self::Connectivity
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Basis {
    Exact,
    /// The standard error is `None` where the samples give none.
    Sampled {
        standard_error: Option<f64>,
    },
}

/// The true value is only known to lie on one side.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Bound {
    /// Above the value, which was still growing when the evaluation ended.
    Lower,
    /// Below this number, under which f64 shows only rounding.
    Below(f64),
}

/// What a value leaves out. The default leaves out nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Coverage {
    #[serde(flatten)]
    pub search: Option<Search>,
    #[serde(flatten)]
    pub absence: Option<Absence>,
}

/// The value is the worst of the cases that were `tried`, out of the `possible` ones.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Search {
    pub tried: usize,
    pub possible: usize,
}

/// For a share of a record, the value counts only some of the nodes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Absence {
    pub partial_share: f64,
    /// The fewest nodes that were counted at any moment.
    pub fewest_nodes: usize,
}

impl Basis {
    /// Exact, unless there is a standard error.
    pub(crate) fn of(standard_error: Option<f64>) -> Self {
        match standard_error {
            Some(error) => Self::Sampled { standard_error: error.is_finite().then_some(error) },
            None => Self::Exact,
        }
    }
}

impl Default for Evaluation {
    fn default() -> Self {
        Self::unknown(Quantity::Mse)
    }
}

impl Evaluation {
    pub(crate) fn new(quantity: Quantity, value: f64, basis: Basis) -> Self {
        let diverges = !value.is_finite();
        Self { quantity, value, basis, bound: None, diverges, coverage: Coverage::default() }
    }

    /// A value that was not found, or that does not exist.
    pub(crate) fn unknown(quantity: Quantity) -> Self {
        Self { diverges: false, ..Self::new(quantity, f64::NAN, Basis::Exact) }
    }

    pub(crate) fn exact(quantity: Quantity, value: Option<f64>) -> Self {
        value.map_or(Self::unknown(quantity), |value| Self::new(quantity, value, Basis::Exact))
    }

    pub(crate) fn is_sampled(self) -> bool {
        self.basis != Basis::Exact
    }

    /// What must be said beside the value, in a word. It is empty for an exact value.
    pub(crate) fn qualifier(self) -> &'static str {
        match self.bound {
            _ if self.diverges => DIVERGES,
            _ if self.finite().is_none() => "unknown",
            Some(Bound::Lower) => "lower-bound",
            Some(Bound::Below(_)) => "rounding",
            None if self.is_sampled() => "sampled",
            None => "",
        }
    }

    /// Marks a value below `resolution` as rounding.
    pub(crate) fn resolved_to(self, resolution: f64) -> Self {
        let rounding = (self.value < resolution).then_some(Bound::Below(resolution));
        Self { bound: self.bound.or(rounding), ..self }
    }

    pub(crate) fn lower_bound_if(self, is_growing: bool) -> Self {
        Self { bound: is_growing.then_some(Bound::Lower).or(self.bound), ..self }
    }

    pub(crate) fn worst_of(self, search: Search) -> Self {
        Self { coverage: Coverage { search: Some(search), ..self.coverage }, ..self }
    }

    /// `None` if the value has overflowed.
    pub(crate) fn finite(self) -> Option<f64> {
        self.value.is_finite().then_some(self.value)
    }

    pub(crate) fn standard_error(self) -> Option<f64> {
        match self.basis {
            Basis::Sampled { standard_error } => self.finite().and(standard_error),
            Basis::Exact => None,
        }
    }

    pub(crate) fn is_lower_bound(self) -> bool {
        self.bound == Some(Bound::Lower)
    }

    /// The bound on a value that is only rounding.
    pub(crate) fn below(self) -> Option<f64> {
        if let Some(Bound::Below(resolution)) = self.bound { Some(resolution) } else { None }
    }

    /// The value to so many significant `digits`, with its qualifiers, as in `> 4.21 ± 0.03`.
    pub(crate) fn show(self, digits: usize) -> String {
        let Some(value) = self.finite() else {
            return if self.diverges { DIVERGES } else { "–" }.into();
        };
        let error_digits = if digits > 4 { 2 } else { 1 };
        let mut text = significant(value, digits);
        if let Some(error) = self.standard_error() {
            text += &format!(" ± {}", significant(error, error_digits));
        }
        text = match self.bound {
            Some(Bound::Lower) => format!("> {text}"),
            Some(Bound::Below(resolution)) => format!("< {resolution:e}"),
            None => text,
        };
        if self.coverage.absence.is_some() {
            text += " (partial)";
        }
        if self.diverges {
            text += ", diverges";
        }
        text
    }
}

/// An evaluation as result.json holds it.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Fields {
    pub mse: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lag: Option<f64>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_lower_bound: bool,
    pub standard_error: Option<f64>,
    pub diverges: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mse_below: Option<f64>,
    #[serde(flatten)]
    pub coverage: Coverage,
}

impl From<Evaluation> for Fields {
    fn from(evaluation: Evaluation) -> Self {
        let value_as = |wanted| evaluation.finite().filter(|_| evaluation.quantity == wanted);
        Self {
            mse: value_as(Quantity::Mse),
            lag: value_as(Quantity::Lag),
            is_lower_bound: evaluation.is_lower_bound(),
            standard_error: evaluation.standard_error(),
            diverges: evaluation.diverges,
            mse_below: evaluation.below(),
            coverage: evaluation.coverage,
        }
    }
}

impl From<Fields> for Evaluation {
    fn from(fields: Fields) -> Self {
        let lower = fields.is_lower_bound.then_some(Bound::Lower);
        Self {
            quantity: if fields.lag.is_some() { Quantity::Lag } else { Quantity::Mse },
            value: fields.mse.or(fields.lag).unwrap_or(f64::NAN),
            basis: Basis::of(fields.standard_error),
            bound: lower.or(fields.mse_below.map(Bound::Below)),
            diverges: fields.diverges,
            coverage: fields.coverage,
        }
    }
}
