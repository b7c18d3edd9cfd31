//! What a format must say of itself.

use anyhow::Result;

use super::ReadOptions;
use crate::base::text::Table;
use crate::network::graph::Builder;

pub(crate) struct Format {
    /// Its value of `--format`.
    pub name: &'static str,
    /// Which of `--weight-column`, `--ends`, `--variable` and `--radius` it heeds. With the first
    /// comes `--delivery-column`.
    pub flags: &'static [&'static str],
    pub reader: Reader,
}

/// What a format looks at, with the test that tells it and the function that reads it.
pub(crate) enum Reader {
    Bytes(fn(&[u8]) -> bool, fn(&[u8], &ReadOptions, &mut Builder) -> Result<()>),
    Text(fn(&Text) -> bool, fn(&str, &ReadOptions, &mut Builder) -> Result<()>),
    /// The test may note a second reading that it passed over, or refuse to choose.
    Table(
        fn(&Table, &ReadOptions, &mut Builder) -> Result<bool>,
        fn(&Table, &ReadOptions, &mut Builder) -> Result<()>,
    ),
}

impl Format {
    /// Whether it wraps tables, so that another `--format` says how to read those.
    pub(super) fn holds_tables(&self) -> bool {
        self.flags.contains(&"--radius")
    }
}

/// A text file, as its format is told.
pub(crate) struct Text<'a> {
    pub whole: &'a str,
    /// In lower case. It decides only where the content cannot.
    pub extension: &'a str,
}

impl<'a> Text<'a> {
    /// The first lines that are not blank, trimmed.
    pub(super) fn lines(&self) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        self.whole.lines().map(str::trim).filter(|line| !line.is_empty()).take(10_000)
    }

    /// Those of them that are no comment.
    pub(super) fn content(&self) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        self.lines().filter(|line| !line.starts_with(['#', '%']))
    }

    pub(super) fn first(&self) -> &'a str {
        self.content().next().unwrap_or_default()
    }

    pub(super) fn opening(&self) -> &'a str {
        &self.whole[..self.whole.floor_char_boundary(1 << 16)]
    }
}
