//! Which of a file's columns or attributes holds the weights, and what they mean.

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

    pub(super) fn is_usual(name: &str) -> bool {
        usual_rank(name).is_some()
    }

    /// Notes that the file has a column or attribute called `name`.
    pub(super) fn offer(&mut self, name: &str) {
        if self.options.unweighted
            || self.options.is_delivery(name)
            || self.offered.contains(name)
            || self.offered.len() > 1000
        {
            return;
        }
        self.offered.insert(name.into());

        let rank = match &self.options.weight_column {
            Some(wanted) if wanted == name => Some(0),
            Some(wanted) => (folded(wanted) == folded(name)).then_some(1),
            None => usual_rank(name),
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
        let offered = listed(self.offered.iter().map(|name| quoted(name)), 12);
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

impl ReadOptions {
    fn is_delivery(&self, name: &str) -> bool {
        self.delivery_column.as_ref().is_some_and(|column| folded(column) == folded(name))
    }
}

fn usual_rank(name: &str) -> Option<usize> {
    // A unit may follow, as in `Weight (S)`.
    let stem = folded(name.split(['(', '[']).next().unwrap_or(name));
    USUAL.iter().position(|usual| *usual == stem)
}

/// Whether `name` is that of a quantity that is larger for a weaker link.
fn means_resistance(name: &str) -> bool {
    const PARTS: [&str; 12] = [
        "resist",
        "reactance",
        "impedance",
        "distan",
        "length",
        "cost",
        "delay",
        "latency",
        "ohm",
        "time",
        "duration",
        "loss",
    ];
    const WORDS: [&str; 10] = ["r", "x", "z", "dist", "len", "km", "miles", "rtt", "etx", "hops"];
    let mut words = name.split(|c: char| !c.is_alphanumeric()).map(folded);
    PARTS.iter().any(|part| folded(name).contains(part))
        || words.any(|word| WORDS.contains(&word.as_str()))
}

/// Applies `--unweighted` and `--reciprocal` to what a format has read.
pub(super) fn finish(options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    match builder.reading.weight_column.clone() {
        _ if options.unweighted => builder.forget_weights(),
        Some(name) if options.is_delivery(&name) => builder.forget_weights(),
        None if options.reciprocal => {
            refuse!(
                "--reciprocal needs weights, and none were found; name their column with --weight-column"
            )
        }
        Some(name) if options.reciprocal => {
            builder.take_reciprocals()?;
            builder.reading.weight_column = Some(format!("1/{name}"));
        }
        Some(name) if means_resistance(&name) => builder.notice(format!(
            "the weights come from {}, which is larger for a weaker link, but weights are \
             conductances: --reciprocal takes 1/value, and --unweighted ignores it",
            quoted(&name)
        )),
        _ => {}
    }
    Ok(())
}
