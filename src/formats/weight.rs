//! Which of a file's columns or attributes holds the weights.

use anyhow::Result;
use indexmap::IndexSet;

use super::{Builder, ReadOptions};
use crate::error::refuse;
use crate::text::folded;
use crate::wording::{listed, quoted};

/// Names that mean "weight", best first.
const USUAL: [&str; 8] =
    ["weight", "weights", "edgeweight", "conductance", "value", "strength", "wt", "w"];

/// Learns the names on offer while a file is read, and keeps the best.
pub(super) struct WeightChoice<'a> {
    options: &'a ReadOptions,
    offered: IndexSet<String>,
    chosen: Option<(usize, String)>,
}

impl<'a> WeightChoice<'a> {
    pub(super) fn new(options: &'a ReadOptions) -> Self {
        Self { options, offered: IndexSet::new(), chosen: None }
    }

    /// Notes that the file has a column or attribute called `name`.
    pub(super) fn offer(&mut self, name: &str) {
        if self.options.unweighted || self.offered.contains(name) || self.offered.len() > 1000 {
            return;
        }
        self.offered.insert(name.into());
        // A unit may follow, as in `Weight (S)`.
        let stem = folded(name.split(['(', '[']).next().unwrap_or(name));
        let rank = match &self.options.weight_column {
            Some(wanted) if wanted == name => Some(0),
            Some(wanted) => (folded(wanted) == folded(name)).then_some(1),
            None => USUAL.iter().position(|usual| *usual == stem),
        };
        if let Some(rank) = rank
            && self.chosen.as_ref().is_none_or(|(best, _)| rank < *best)
        {
            self.chosen = Some((rank, name.into()));
        }
    }

    /// The best name so far.
    pub(super) fn chosen(&self) -> Option<&str> {
        self.chosen.as_ref().map(|(_, name)| name.as_str())
    }

    /// Records the choice. If there is none, a notice names what `--weight-column` could take.
    pub(super) fn conclude(&self, builder: &mut Builder) -> Result<()> {
        let offered = listed(self.offered.iter().map(|name| quoted(name)), 8);
        match (self.chosen(), &self.options.weight_column) {
            (Some(name), _) => builder.reading.weight_column = Some(name.into()),
            _ if self.options.unweighted => {}
            (None, Some(wanted)) => refuse!(
                "there is no weight column {}; the file has {}",
                quoted(wanted),
                if offered.is_empty() { "none with a name" } else { &offered }
            ),
            (None, None) if !offered.is_empty() => builder.notice(format!(
                "every weight is 1; {offered} did not look like a weight (--weight-column takes one)"
            )),
            (None, None) => {}
        }
        Ok(())
    }
}
