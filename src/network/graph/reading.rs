//! The account of how a graph came from its file.

use serde::{Deserialize, Serialize};

use super::Ends;
use crate::base::text::Times;

/// How a graph was read, and how it differs from its file.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Reading {
    pub format: Option<String>,
    /// The column or attribute that gave the weights.
    pub weight_column: Option<String>,
    #[serde(flatten)]
    pub changes: Changes,
    #[serde(skip)]
    pub notices: Vec<String>,
    /// Whether the first release read this file as another network, or not at all. Its run folders do
    /// not record their network, so this decides whether they may be continued.
    #[serde(skip)]
    pub is_revised: bool,
    /// Whether a table has further columns, which might hold its ends.
    #[serde(skip)]
    pub has_other_columns: bool,
    /// The names of all the file's nodes, if only its largest component was kept.
    #[serde(skip)]
    pub all_names: Vec<String>,
    /// How often a random network was drawn until it was connected, if that was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub draws: Option<usize>,
    /// The rows themselves, where merging them would lose what they say.
    #[serde(skip)]
    pub listing: Option<Listing>,
}

/// What a file says about the two directions of a link.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Direction {
    /// Each link is listed once, unless the file turns out to list some in both directions.
    #[default]
    Unstated,
    Undirected,
    Directed,
    /// Both directions are listed as a matter of course.
    FullMatrix,
    /// The same, in a matrix whose diagonal follows from its other entries.
    Laplacian,
    /// Each node lists its neighbours, and they may or may not list it in turn.
    Lists,
}

/// A file's links as they are listed.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Listing {
    pub names: Vec<String>,
    /// Each link with its weight, which is NaN if it has none.
    pub rows: Vec<(Ends, f64)>,
    /// The weights of the loops.
    pub diagonal: Vec<(u32, f64)>,
    pub direction: Direction,
    /// Whether each link stands with its receiver first, as in a Laplacian whose rows sum to zero.
    pub has_receivers_first: bool,
    /// Whether the links come from a matrix, whose sense of direction is a convention.
    pub is_matrix: bool,
    /// Each row's line, in a table.
    pub lines: Vec<usize>,
    /// The delivery from source to target, and perhaps that of the way back.
    pub deliveries: Vec<Column>,
    /// The packets of which the deliveries are counts.
    pub sent: Option<Column>,
    /// In a record: when each row was measured, and on which channel.
    pub times: Option<Times>,
    pub channels: Option<Column>,
    /// In a log: the number of each row's packet.
    pub sequence: Option<Column>,
    /// The channels that the head of a k7 trace lists; `None` for other files.
    pub declared_channels: Option<Vec<u32>>,
    /// Whether each row is about one direction, so that merging the two is no news.
    pub tells_directions: bool,
    /// Whether each row's weight belongs to one direction, so that none is merged with another.
    pub has_directed_weights: bool,
    /// The columns that the caller asked to keep, such as `round`.
    pub kept: Vec<Column>,
    /// The names of the columns that were not read, and hold numbers or may tell of an outcome.
    pub unused: Vec<String>,
}

impl Listing {
    /// `line 7: `, or nothing if the format has no lines.
    pub(crate) fn place(&self, row: usize) -> String {
        self.lines.get(row).map(|line| format!("line {line}: ")).unwrap_or_default()
    }
}

/// A number for each row of a [`Listing`]; NaN where the row has none.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Column {
    pub name: String,
    pub values: Vec<f64>,
    pub has_percent_signs: bool,
}

impl Column {
    pub(crate) fn named(name: &str) -> Self {
        Self { name: name.into(), ..Self::default() }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Changes {
    pub loops_dropped: usize,
    /// Edges that were listed in both directions.
    pub reverse_arcs_merged: usize,
    /// Repeats of an edge, beyond its first listing.
    pub parallel_edges_merged: usize,
    /// Merged edges whose listings disagreed on the weight.
    pub weights_averaged: usize,
    pub one_way_arcs: usize,
    /// Edges without a weight in a file that has weights.
    pub weights_missing: usize,
    pub labels_repeated: usize,
    pub nodes_left_out: usize,
    pub edges_left_out: usize,
}
