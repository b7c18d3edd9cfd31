//! How to read a network file.

use anyhow::Result;

use super::{DeliveryAs, Format};
use crate::error::refuse;

/// How to read a network. Each field is the command line's flag of the same name, and the default
/// lets the content decide.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The file's format, such as `edge-list` or `matrix`.
    pub format: Option<String>,
    /// Whether the first row of a table names its columns.
    pub header: Option<bool>,
    /// The columns of an edge's two ends, each by name or by number from 1.
    pub ends: Option<[String; 2]>,
    /// The column or attribute with the weights, by name or by number from 1.
    pub weight_column: Option<String>,
    /// The column with the delivery from source to target, or `A,B` for that and the way back.
    pub delivery_column: Option<String>,
    /// What the deliveries are given as. Without a column, the file's weights are meant.
    pub delivery_as: Option<DeliveryAs>,
    /// The chance of delivery for a link that states none.
    pub missing_delivery: Option<f64>,
    /// Whether each edge is a one-way link, from its source to its target.
    pub directed: bool,
    /// The array, sheet or list to read, in a file that holds several.
    pub variable: Option<String>,
    /// Whether to give every edge the weight 1.
    pub unweighted: bool,
    /// Whether the file holds resistances, whose reciprocals are the weights.
    pub reciprocal: bool,
    /// Whether to keep only the largest connected component.
    pub largest_component: bool,
    /// For a table of positions: the distance up to which two nodes are linked.
    pub radius: Option<f64>,
    /// Whether the weights are the entries of a mixing matrix.
    pub(crate) is_mixing: bool,
    /// Columns of a table that are kept row by row, and are never the weight.
    pub(crate) kept_columns: Vec<&'static str>,
    /// For the random generators.
    pub(crate) seed: Option<u64>,
}

impl ReadOptions {
    /// Whether the user named `format`; `None` if the content must tell.
    pub(super) fn demands(&self, format: &Format) -> Option<bool> {
        self.format.as_deref().map(|name| name == format.name)
    }

    /// The options for what a file of `format` holds. Another `--format` is meant for that.
    pub(super) fn inside(&self, format: &Format) -> Self {
        let mut inner = self.clone();
        if self.demands(format) == Some(true) {
            inner.format = None;
        }
        inner
    }

    pub(super) fn has_delivery(&self) -> bool {
        self.delivery_column.is_some() || self.delivery_as.is_some()
    }

    /// What the file's weights are, if they are deliveries.
    pub(super) fn weights_as_delivery(&self) -> Option<DeliveryAs> {
        if self.delivery_column.is_some() { None } else { self.delivery_as }
    }

    /// Whether the readers may leave the weights unread.
    pub(super) fn ignores_weights(&self) -> bool {
        self.unweighted && self.weights_as_delivery().is_none()
    }

    /// Refuses options that contradict each other.
    pub(super) fn ensure_consistent(&self) -> Result<()> {
        if self.weight_column.is_some() && self.weight_column == self.delivery_column {
            refuse!(
                "one column cannot be both the weight and the delivery; leave --weight-column out"
            );
        }
        if self.missing_delivery.is_some() && !self.has_delivery() {
            refuse!("--missing-delivery needs deliveries; add --delivery-column or --delivery-as");
        }
        if self.missing_delivery.is_some_and(|chance| !(0.0..=1.0).contains(&chance)) {
            refuse!("--missing-delivery is a chance; give a number from 0 to 1");
        }
        if self.reciprocal && self.weights_as_delivery().is_some() {
            refuse!("--delivery-as takes the weights for deliveries; leave --reciprocal out");
        }
        Ok(())
    }

    /// Refuses a flag that `format` would pass over in silence.
    pub(super) fn ensure_heeded(&self, format: &Format) -> Result<()> {
        if self.delivery_column.is_some() && !format.flags.contains(&"--weight-column") {
            refuse!(
                "--delivery-column applies to a file with columns, and this is {}; if its weights \
                 are the deliveries, use --delivery-as share instead",
                format.name
            );
        }
        for (flag, is_given, purpose) in [
            ("--weight-column", self.weight_column.is_some(), "a file with columns to choose from"),
            ("--ends", self.ends.is_some(), "a table of edges"),
            ("--variable", self.variable.is_some(), "a file of arrays or sheets"),
            ("--radius", self.radius.is_some(), "a table of positions"),
        ] {
            if is_given && !format.flags.contains(&flag) {
                refuse!("{flag} applies to {purpose}, and this is {}; leave it out", format.name);
            }
        }
        Ok(())
    }
}
