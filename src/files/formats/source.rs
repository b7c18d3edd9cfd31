//! What the `GRAPH` argument means: a name, a generator or a file.

use std::path::Path;

use anyhow::Result;

use super::ReadOptions;
use crate::base::error::refuse;
use crate::base::random::{Purpose, Stream};
use crate::base::text::Input;
use crate::base::wording::{nearest, quoted, significant};
use crate::network::graph::generate::{self, GENERATORS};
use crate::network::graph::{Draft, Reading, named};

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

    /// Whether it is a table that has all these `columns`. Any fault shows when it is read.
    pub(crate) fn has_columns(&self, columns: &[&'static str]) -> bool {
        const HEAD: usize = 1 << 16;
        let Self::File(input) = self else { return false };
        let Ok(bytes) = input.unpacked() else { return false };
        // A look at the head spares most files a second reading. UTF-16 has zeros between its letters.
        let head: String = bytes
            .iter()
            .take(HEAD)
            .filter(|&&byte| byte != 0)
            .map(|byte| char::from(byte.to_ascii_lowercase()))
            .collect();
        let is_workbook = input.extension().starts_with("xls");
        if !is_workbook && !columns.iter().all(|column| head.contains(column)) {
            return false;
        }
        let options = ReadOptions {
            is_mixing: true,
            kept_columns: columns.to_vec(),
            ..ReadOptions::default()
        };
        let listing = self.draft(&options).ok().and_then(|(_, reading)| reading.listing);
        listing.is_some_and(|listing| listing.kept.len() == columns.len())
    }

    /// The network before it is known to be connected.
    pub(super) fn draft(&self, options: &ReadOptions) -> Result<(Draft, Reading)> {
        let recipe = match self {
            Self::File(input) => return super::read(input, options),
            Self::BuiltIn(recipe) => recipe,
        };
        if options.radius.is_some() {
            refuse!("--radius applies to a file of positions; leave it out");
        }
        if options.is_measured() {
            refuse!(
                "--delivery-column, --delivery-as and the flags for records apply to a file; give \
                 all links one chance with --loss"
            );
        }
        if options.directed {
            refuse!("--directed applies to a file, since built-in links are two-way; leave it out");
        }
        let Some((name, usage, values)) = generator(recipe) else {
            return Ok((named::draft(recipe).unwrap_or_default(), Reading::default()));
        };
        let (draw, seed) =
            (|seed| generate::draft(name, usage, values, seed), options.seed.unwrap_or(1));
        if options.connected {
            first_connected(draw, seed)
        } else {
            Ok((draw(seed)?, Reading::default()))
        }
    }
}

/// The first draw that is connected. That of the `seed` itself comes first. The later ones are no other
/// seed's, so that the runs of a sweep stay independent.
fn first_connected(draw: impl Fn(u64) -> Result<Draft>, seed: u64) -> Result<(Draft, Reading)> {
    /// It gives up after so many draws, or sooner on a large network.
    const MOST_DRAWS: usize = 1000;
    const MOST_NODES_DRAWN: usize = 20_000_000;

    let (mut draft, mut draws, mut fewest_parts) = (draw(seed)?, 1, usize::MAX);
    let most = (MOST_NODES_DRAWN / draft.node_count().max(1)).clamp(10, MOST_DRAWS);
    while let parts @ 2.. = draft.parts() {
        fewest_parts = fewest_parts.min(parts);
        if draws == most {
            refuse!(
                "none of {draws} draws is connected, and the best has {fewest_parts} components. The links are too few: a node \
                 needs about ln n = {} of them. Raise the probability, the radius or the neighbours, or use --largest-component in the place of --connected",
                significant((draft.node_count() as f64).ln(), 2)
            );
        }
        draft = draw(Stream::new(seed, Purpose::Graph).child(draws).seed())?;
        draws += 1;
    }
    let notices = Vec::from_iter(
        (draws > 1).then(|| format!("it took {draws} draws to get a connected network")),
    );
    Ok((draft, Reading { draws: Some(draws), notices, ..Reading::default() }))
}
