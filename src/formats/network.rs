//! What reading gives: a connected graph, its deliveries, and an account of what was assumed.

use anyhow::{Context, Result};

use super::meaning::{delivery, mixing};
use super::source::Source;
use super::{Listed, ReadOptions};
use crate::error::refuse;
use crate::graph::{Graph, Reading};

/// A network as it was read.
///
/// ```
/// use noisy_consensus::{Network, ReadOptions};
///
/// let mut options = ReadOptions::default();
/// options.delivery_column = Some("pdr".into());
/// let network = Network::read("examples/orchard-links.csv", &options)?;
/// assert_eq!(network.delivery.as_ref().map(Vec::len), Some(network.graph.edge_count()));
/// network.notices().iter().for_each(|notice| eprintln!("{notice}"));
/// # anyhow::Ok(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Network {
    /// The nodes, the edges and their weights.
    pub graph: Graph,
    /// If the options asked for them: each edge's chances of delivery, as
    /// [`Links::delivery`](crate::Links::delivery) takes them.
    pub delivery: Option<Vec<[f64; 2]>>,
    pub(crate) reading: Reading,
    /// In rounds: the file's rows, before repeats were merged.
    pub(crate) listed: Option<Listed>,
    /// Why the file is no symmetric mixing matrix, if it was to be read as one.
    pub(crate) mixing_fault: Option<mixing::Fault>,
}

impl Network {
    /// Reads the name, the generator or the file that `source` gives, as the command line does.
    ///
    /// # Errors
    /// If the source cannot be read with these options, or the network is not connected.
    pub fn read(source: &str, options: &ReadOptions) -> Result<Self> {
        Self::of(&Source::open(source)?, options)
    }

    /// What was assumed, changed or left out, a sentence each. Show them to the user.
    pub fn notices(&self) -> &[String] {
        &self.reading.notices
    }

    pub(crate) fn of(source: &Source, options: &ReadOptions) -> Result<Self> {
        options.ensure_consistent()?;
        Self::assemble(source, options).with_context(|| source.name().to_owned())
    }

    fn assemble(source: &Source, options: &ReadOptions) -> Result<Self> {
        let (draft, mut reading) = source.draft(options)?;
        let graph = match draft.connected(options.largest_component, &mut reading) {
            Ok(graph) => graph,
            // A misreading often shows as a broken network, and the notices then explain it.
            Err(error) => {
                let notes = reading.notices.iter().map(|notice| format!("\nnote: {notice}"));
                refuse!("{error}{}", notes.collect::<String>())
            }
        };
        let listing = reading.listing.take();
        let mut network = Self { graph, delivery: None, reading, listed: None, mixing_fault: None };
        let Some(listing) = listing else { return Ok(network) };
        if options.has_delivery() || options.directed {
            delivery::attach(&listing, options, &mut network)?;
        }
        if options.is_mixing {
            network.mixing_fault = mixing::fault(&listing, &mut network.reading);
            network.listed = Some(Listed::new(listing));
        }
        Ok(network)
    }
}

impl Graph {
    /// The graph with the name (`karate`), the generator (`cycle:10`, drawn with seed 1) or the
    /// file that `source` gives, as on the command line. [`Network::read`] takes options, and
    /// tells what was assumed.
    ///
    /// # Errors
    /// If the source cannot be read, or the network is not connected.
    pub fn load(source: &str) -> Result<Self> {
        Ok(Network::read(source, &ReadOptions::default())?.graph)
    }
}
