//! The files that a job reads, which its run folder keeps copies of.

use std::path::Path;

use anyhow::Result;

use crate::app::config::{Config, NodeValues, NumberOrFile};
use crate::base::error::refuse;
use crate::base::text::Input;
use crate::base::wording::file_stem;
use crate::files::formats::source::Source;
use crate::files::formats::{Network, Nodes, Unit, covariance, leaders, node_values};
use crate::files::link_noise;
use crate::model::system::Covariance;
use crate::network::graph::Graph;

const NODE_NOISE: &str = "dynamics.node_noise";

pub(super) struct Inputs {
    /// Files in memory that have not been read yet.
    held: Vec<Input>,
    /// A file that was opened before its turn, with the text that named it.
    peeked: Option<(String, Input)>,

    read: Vec<Input>,
    /// `Some` if a table may name nodes that the graph has left out: the names of all the file's nodes.
    whole: Option<Vec<String>>,
}

impl Inputs {
    pub(super) fn new(held: Vec<Input>, config: &Config) -> Self {
        Self {
            held,
            peeked: None,
            read: Vec::new(),
            whole: (config.graph.largest_component == Some(true)).then(Vec::new),
        }
    }

    /// Remembers the nodes of the `network`'s file, if it is only a part of that.
    pub(super) fn note_whole(&mut self, network: &Network) {
        self.whole.iter_mut().for_each(|whole| whole.clone_from(&network.reading.all_names));
    }

    fn nodes<'a>(&'a self, graph: &'a Graph) -> Nodes<'a> {
        Nodes { graph, whole: self.whole.as_deref() }
    }

    /// How many files have been read.
    pub(super) fn count(&self) -> usize {
        self.read.len()
    }

    /// Lets all but the first `count` files be read again, even if they came from a pipe.
    pub(super) fn rewind(&mut self, count: usize) {
        self.held.extend(self.read.drain(count..));
    }

    fn take_held(&mut self, name: &str) -> Option<Input> {
        let index = self.held.iter().position(|input| input.name == name)?;
        Some(self.held.swap_remove(index))
    }

    /// The source that `text` names. Hand it to [`keep`](Self::keep) once it is read.
    pub(super) fn open(&mut self, text: &str) -> Result<Source> {
        let peeked = self.peeked.take_if(|(name, _)| name == text).map(|(_, input)| input);
        match peeked.or_else(|| self.take_held(text)) {
            Some(input) => Ok(Source::File(input)),
            None => Source::open(text),
        }
    }

    /// Takes back a source that was only looked at. A pipe could not be read twice.
    pub(super) fn put_back(&mut self, name: &str, source: Source) {
        if let Source::File(input) = source {
            self.peeked = Some((name.into(), input));
        }
    }

    pub(super) fn keep(&mut self, source: Source) {
        if let Source::File(input) = source {
            self.read.push(input);
        }
    }

    /// The numbers of the config's `key`, in the order of the nodes.
    pub(super) fn node_values(
        &mut self,
        key: &str,
        values: Option<&NodeValues>,
        graph: &Graph,
        notices: &mut Vec<String>,
    ) -> Result<Option<Vec<f64>>> {
        let unit = if key == NODE_NOISE { Unit::Deviation } else { Unit::Plain };
        match values {
            None => Ok(None),
            Some(NodeValues::List(list)) => match self.nodes(graph).kept(list.clone()) {
                kept if kept.len() == graph.node_count() => Ok(Some(kept)),
                _ => refuse!(
                    "`{key}` has {} values; give {}, one for each node",
                    list.len(),
                    graph.node_count()
                ),
            },
            Some(NodeValues::File(path)) => {
                let input = self.file(path)?;
                let values = node_values(&input, self.nodes(graph), unit, notices)?;
                self.read.push(input);
                Ok(Some(values))
            }
        }
    }

    /// Each node's own α, if the config gives that.
    pub(super) fn node_noise(
        &mut self,
        config: &Config,
        graph: &Graph,
        notices: &mut Vec<String>,
    ) -> Result<Option<Vec<f64>>> {
        self.node_values(NODE_NOISE, config.dynamics.node_noise.as_ref(), graph, notices)
    }

    /// Each link's own σ, if the config gives that.
    pub(super) fn noise_by_link(
        &mut self,
        config: &Config,
        graph: &Graph,
        notices: &mut Vec<String>,
    ) -> Result<Option<Vec<[f64; 2]>>> {
        let Some(NumberOrFile::File(path)) = &config.dynamics.link_noise else { return Ok(None) };
        let source = Source::File(self.file(path)?);
        let noise = link_noise::read(&source, graph, self.whole.is_some(), notices)?;
        self.keep(source);
        Ok(Some(noise))
    }

    /// The nodes in the table of leaders at `path`, each with its gain if it states one.
    pub(super) fn leaders(
        &mut self,
        path: &str,
        graph: &Graph,
        notices: &mut Vec<String>,
    ) -> Result<Vec<(usize, Option<f64>)>> {
        let input = self.file(path)?;
        let listed = leaders(&input, graph, notices)?;
        self.read.push(input);
        Ok(listed)
    }

    pub(super) fn file(&mut self, path: &str) -> Result<Input> {
        self.take_held(path).map_or_else(|| Input::read(Path::new(path)), Ok)
    }

    /// The covariance that `dynamics.initial_covariance` gives.
    pub(super) fn covariance(
        &mut self,
        values: Option<&NodeValues>,
        graph: &Graph,
        notices: &mut Vec<String>,
    ) -> Result<Option<Covariance>> {
        let numbers = match values {
            None => return Ok(None),
            Some(NodeValues::List(list)) => self.nodes(graph).kept(list.clone()),
            Some(NodeValues::File(path)) => {
                let input = self.file(path)?;
                let numbers = covariance(&input, self.nodes(graph), notices)?;
                self.read.push(input);
                numbers
            }
        };
        let is_diagonal = numbers.len() == graph.node_count();
        Ok(Some(if is_diagonal {
            Covariance::Variances(numbers)
        } else {
            Covariance::Matrix(numbers)
        }))
    }

    /// Names a copy of each file, and points the `recorded` config at it.
    pub(super) fn into_copies(mut self, recorded: &mut Config) -> Vec<(String, Input)> {
        let mut copies = Vec::new();
        for (stem, path) in recorded.files_mut() {
            let name = Input::name_of(Path::new(path));
            let Some(input) = self.read.extract_if(.., |input| input.name == name).next() else {
                continue;
            };
            let mut extension = input.extension();
            if extension.is_empty() || extension != file_stem(&extension) {
                extension = "txt".into();
            }
            let packed = if input.is_packed() { ".gz" } else { "" };
            *path = format!("{stem}.{extension}{packed}");
            copies.push((path.clone(), input));
        }
        copies
    }
}
