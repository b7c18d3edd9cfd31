//! What reading gives: a connected graph, its deliveries, and an account of what was assumed.

use anyhow::{Context, Result};

use super::ReadOptions;
use super::meaning::mixing;
use super::source::Source;
use crate::base::error::refuse;
use crate::network::graph::listed::Listed;
use crate::network::graph::reading::{Direction, Listing};
use crate::network::graph::{Graph, Reading};
use crate::radio::links::{self, Links, Measured, Record};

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
    /// If the file is a record in time or a log of packets: all of it.
    pub record: Option<Record>,
    /// The nodes that weights are kept for, though the deliveries cut them off from the others.
    pub cut_off: Vec<usize>,
    pub(crate) reading: Reading,
    /// The file's rows before repeats were merged, where they say more than the graph does.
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

    /// `graph` with the links that `source` has measured, to evaluate weights that the nodes already
    /// have. A link that `source` lacks keeps its weight, and delivers nothing.
    ///
    /// # Errors
    /// If the source cannot be read with these options, or no two of the graph's nodes hear each other.
    pub fn measured(graph: &Graph, source: &str, options: &ReadOptions) -> Result<Self> {
        let mut network = Self::plain(graph.clone(), Reading::default());
        network.reading.notices = network.measure(&Source::open(source)?, options)?;
        Ok(network)
    }

    /// The links as the file shows them. A log of packets also gives their burstiness.
    pub fn links(&self) -> Links {
        Links {
            delivery: self.delivery.clone(),
            burstiness: self.record.as_ref().and_then(Record::burstiness).unwrap_or(0.0),
            record: self.record.clone(),
            left_out: self.cut_off.clone(),
            ..Links::default()
        }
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
        if options.may_fall_apart && !options.largest_component && draft.has_edges() {
            let listed = reading
                .listing
                .take()
                .filter(|it| it.has_directed_weights || !it.kept.is_empty())
                .map(Listed::new);
            return Ok(Self { listed, ..Self::plain(draft.in_parts(), reading) });
        }
        let graph = match draft.connected(options.largest_component, &mut reading) {
            Ok(graph) => graph,
            // A misreading often shows as a broken network, and the notices then explain it.
            Err(error) => {
                let notes = reading.notices.iter().map(|notice| format!("\nnote: {notice}"));
                refuse!("{error}{}", notes.collect::<String>())
            }
        };
        let listing = reading.listing.take();
        let mut network = Self::plain(graph, reading);
        let Some(listing) = listing else { return Ok(network) };
        if options.wants_directions() && listing.direction != Direction::Undirected {
            network.reading.notices.extend(listing.sense_of_matrix());
        }
        if listing.tells_directions {
            network.attach(&listing, options)?;
        }
        let has_weights = network.reading.weight_column.is_some() || !listing.kept.is_empty();
        if options.is_mixing && (has_weights || network.record.is_none()) {
            network.mixing_fault = mixing::fault(&listing, &mut network.reading);
            network.listed = Some(Listed::new(listing));
        } else if listing.has_directed_weights || !listing.kept.is_empty() {
            network.listed = Some(Listed::new(listing));
        }
        Ok(network)
    }

    fn plain(graph: Graph, reading: Reading) -> Self {
        let cut_off = Vec::new();
        Self {
            graph,
            delivery: None,
            record: None,
            cut_off,
            reading,
            listed: None,
            mixing_fault: None,
        }
    }

    /// Takes the deliveries from the network's own file. Weights keep their edges, whatever those do.
    fn attach(&mut self, listing: &Listing, options: &ReadOptions) -> Result<()> {
        let measured = Measured::of(listing, &options.rules(), &mut self.reading.notices)?;
        let has_weights =
            !listing.kept.is_empty() || self.graph.weights().iter().any(|&w| w != 1.0);
        if !(has_weights && options.is_for_evaluation) {
            let delivery = measured.delivery(&self.graph);
            if !options.largest_component {
                self.graph.ensure_heard(&delivery)?;
            }
            self.graph = links::heard_part(&self.graph, &delivery, has_weights, &mut self.reading)?;
        }
        let notices = self.take(measured)?;
        self.reading.notices.extend(notices);
        Ok(())
    }

    /// Takes the deliveries from another file, and returns the notices of that.
    pub(crate) fn measure(
        &mut self,
        source: &Source,
        options: &ReadOptions,
    ) -> Result<Vec<String>> {
        let options = ReadOptions {
            is_for_links: true,
            unweighted: true,
            is_mixing: true,
            ..options.clone()
        };
        options.ensure_consistent()?;
        let mut read = || {
            let (_, mut reading) = source.draft(&options)?;
            let listing = reading.listing.take().unwrap_or_default();
            let measured = Measured::of(&listing, &options.rules(), &mut reading.notices)?;
            reading.notices.extend(measured.strangers(&self.graph)?);
            Ok::<_, anyhow::Error>([reading.notices, self.take(measured)?].concat())
        };
        read().with_context(|| source.name().to_owned())
    }

    /// Returns the notices of what has gone silent.
    fn take(&mut self, measured: Measured) -> Result<Vec<String>> {
        let delivery = measured.delivery(&self.graph);
        self.cut_off = links::cut_off_nodes(&self.graph, &delivery)?;
        self.record = measured.into_record(&self.graph);
        let mut notices = Vec::from_iter(self.record.iter().flat_map(Record::warnings));
        notices.extend(links::losses_in_words(&self.graph, &delivery, &self.cut_off));
        self.delivery = Some(delivery);
        Ok(notices)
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
