//! How to read a network file.

use anyhow::Result;

use super::Format;
use super::meaning::delivery::Measure;
use crate::base::error::refuse;
use crate::radio::links::{Absent, DeliveryAs, MissingBack, Rules};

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
    /// The file's numbers are this many times what `delivery_as` says.
    pub delivery_scale: Option<f64>,
    /// The column with the packets sent, of which the deliveries are counts.
    pub sent_column: Option<String>,
    /// What holds for a way back that is not stated.
    pub missing_back: Option<MissingBack>,
    /// The column that makes the table a record in time.
    pub time_column: Option<String>,
    /// The column with a record's channels.
    pub channel_column: Option<String>,
    /// The column that makes the table a log of the packets received, with their numbers.
    pub sequence_column: Option<String>,
    /// What it means that a record has no row for a link.
    pub absent: Option<Absent>,
    /// The first time of the part of a record that gives the deliveries.
    pub from: Option<String>,
    /// The last time of that part.
    pub until: Option<String>,
    /// The one channel of a record that is used.
    pub channel: Option<u32>,
    /// The chance of delivery for a link that states none.
    pub missing_delivery: Option<f64>,
    /// Whether each edge is a one-way link, from its source to its target.
    pub directed: bool,
    /// Reverses every link.
    pub transpose: bool,
    /// Draws a random network again until it is connected.
    pub connected: bool,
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
    /// In continuous time: whether each row's weight belongs to its direction.
    pub(crate) has_directed_weights: bool,
    /// Whether the file's weights will be evaluated as they are, so that no node is left out.
    pub(crate) is_for_evaluation: bool,
    /// Whether the file is read for its links alone, to evaluate another's weights on them.
    pub(crate) is_for_links: bool,
    /// Whether another file has the measurements.
    pub(crate) has_links_elsewhere: bool,
    /// Whether the network need not be connected, since links will be added to it.
    pub(crate) may_fall_apart: bool,
    /// Whether the format allows rows that are about no link.
    pub(crate) may_lack_ends: bool,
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

    /// The flags that name a column of measurements, each with the name that it gives.
    pub(super) fn measured_columns(
        &self,
    ) -> impl Iterator<Item = (&'static str, Measure, &String)> {
        let flags = [
            ("--delivery-column", Measure::Delivery(0), &self.delivery_column),
            ("--sent-column", Measure::Sent, &self.sent_column),
            ("--time-column", Measure::Time, &self.time_column),
            ("--channel-column", Measure::Channel, &self.channel_column),
            ("--sequence-column", Measure::Sequence, &self.sequence_column),
        ];
        flags.into_iter().filter_map(|(flag, measure, name)| Some((flag, measure, name.as_ref()?)))
    }

    /// Whether the options say that the file holds measurements of its links.
    pub(super) fn is_measured(&self) -> bool {
        let has_part = self.from.is_some() || self.until.is_some() || self.channel.is_some();
        let has_column = self.measured_columns().next().is_some();
        let has_rule = self.absent.is_some()
            || self.missing_delivery.is_some()
            || self.delivery_scale.is_some();
        self.has_delivery() || has_column || has_part || has_rule || self.is_for_links
    }

    pub(super) fn rules(&self) -> Rules {
        Rules {
            delivery_as: self.delivery_as,
            delivery_scale: self.delivery_scale,
            missing_delivery: self.missing_delivery,
            missing_back: self.missing_back,
            directed: self.directed,
            absent: self.absent,
            from: self.from.clone(),
            until: self.until.clone(),
            channel: self.channel,
        }
    }

    /// What the file's weights are, if they are deliveries.
    pub(super) fn weights_as_delivery(&self) -> Option<DeliveryAs> {
        if self.delivery_column.is_some() { None } else { self.delivery_as }
    }

    /// Whether the direction of each link counts.
    pub(super) fn wants_directions(&self) -> bool {
        self.directed || self.has_directed_weights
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
        if self.sequence_column.is_some() && self.has_delivery() {
            refuse!(
                "a log's deliveries are counted from its rows; leave --delivery-column and --delivery-as out"
            );
        }
        let takes_counts =
            matches!(self.delivery_as, None | Some(DeliveryAs::Share | DeliveryAs::Loss));
        if self.sent_column.is_some() && (!takes_counts || self.delivery_scale.is_some()) {
            refuse!(
                "--sent-column gives the counts their scale; leave --delivery-scale and --delivery-as out"
            );
        }
        if self.delivery_scale.is_some_and(|scale| !(scale > 0.0 && scale.is_finite())) {
            refuse!("--delivery-scale divides the file's numbers; give a number > 0");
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
        if let Some((flag, ..)) = self.measured_columns().next()
            && !format.flags.contains(&"--weight-column")
        {
            refuse!(
                "{flag} applies to a file with columns, and this is {}; if its weights \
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
