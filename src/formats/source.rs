//! What the `GRAPH` argument means: a name, a generator or a file.

use std::path::Path;

use anyhow::{Context, Result};

use super::ReadOptions;
use crate::error::refuse;
use crate::graph::generate::{self, GENERATORS};
use crate::graph::{Graph, Reading, named};
use crate::text::Input;
use crate::wording::{nearest, quoted};

#[derive(Clone, Debug)]
pub(crate) enum Source {
    /// A name or a generator with its parameters.
    BuiltIn(String),
    File(Input),
}

/// Whether `source` is a name or a generator. A file of the same name is given as `./karate`.
pub(crate) fn is_built_in(source: &str) -> bool {
    named::NAMES.contains(&source) || generator(source).is_some()
}

/// The name, usage and parameters in a source such as `grid:4,6`.
fn generator(source: &str) -> Option<(&str, &str, &str)> {
    let (name, values) = source.split_once(':')?;
    let (_, usage) = GENERATORS.iter().find(|(known, _)| *known == name)?;
    Some((name, usage, values))
}

impl Source {
    pub(crate) fn open(source: &str) -> Result<Self> {
        if is_built_in(source) {
            return Ok(Self::BuiltIn(source.into()));
        }
        let path = Path::new(source);
        if source != "-" && !path.exists() && (path.extension().is_none() || source.contains(':')) {
            let word = source.rsplit('/').next().and_then(|last| last.split(':').next());
            let known = named::NAMES.into_iter().chain(GENERATORS.map(|(name, _)| name));
            let closest = nearest(word.unwrap_or(source), known).unwrap_or_default();
            let usage = GENERATORS.iter().find(|(name, _)| *name == closest);
            refuse!(
                "{} is no file, named graph or generator; the nearest is `{closest}{}`",
                quoted(source),
                usage.map(|(_, usage)| format!(":{usage}")).unwrap_or_default()
            );
        }
        Ok(Self::File(Input::read(path)?))
    }

    pub(crate) fn name(&self) -> &str {
        match self {
            Self::BuiltIn(recipe) => recipe,
            Self::File(input) => &input.name,
        }
    }

    /// The graph, with an account of how it was read.
    pub(crate) fn load(&self, options: &ReadOptions) -> Result<(Graph, Reading)> {
        let load = || {
            let (draft, mut reading) = match self {
                Self::File(input) => super::read(input, options)?,
                Self::BuiltIn(_) if options.radius.is_some() => {
                    refuse!("--radius applies to a file of positions; leave it out")
                }
                Self::BuiltIn(recipe) => {
                    let draft = match generator(recipe) {
                        Some((name, usage, values)) => {
                            generate::draft(name, usage, values, options.seed.unwrap_or(1))?
                        }
                        None => named::draft(recipe).unwrap_or_default(),
                    };
                    (draft, Reading::default())
                }
            };
            match draft.connected(options.largest_component, &mut reading) {
                Ok(graph) => Ok((graph, reading)),
                // A misreading often shows as a broken network, and the notices then explain it.
                Err(error) => {
                    let notes: String =
                        reading.notices.iter().map(|n| format!("\nnote: {n}")).collect();
                    refuse!("{error}{notes}")
                }
            }
        };
        load().with_context(|| self.name().to_owned())
    }
}

impl Graph {
    /// The graph with the name (`karate`), the generator (`cycle:10`, drawn with seed 1) or the
    /// file that `source` gives, as on the command line.
    ///
    /// # Errors
    /// If the source cannot be read, or the network is not connected.
    pub fn load(source: &str) -> Result<Self> {
        Ok(Source::open(source)?.load(&ReadOptions::default())?.0)
    }
}
