//! The paper's experiments: the files of configs/, embedded in the binary.

use std::path::Path;

use anyhow::Result;

use super::Settings;
use crate::base::error::bad_input;
use crate::base::wording::{nearest, quoted};

/// Each file's stem and text. build.rs lists the folder, so adding a file adds an experiment.
const EXPERIMENTS: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/experiments.rs"));

pub(crate) fn names() -> impl Iterator<Item = &'static str> {
    EXPERIMENTS.iter().map(|(name, _)| *name)
}

pub(crate) fn text(name: &str) -> Result<&'static str> {
    let found = EXPERIMENTS.iter().find(|(known, _)| *known == name);
    found.map(|(_, text)| *text).ok_or_else(|| {
        bad_input!(
            "there is no experiment {}; the nearest is `{}`. All are: {}",
            quoted(name),
            nearest(name, names()).unwrap_or_default(),
            names().collect::<Vec<_>>().join(", ")
        )
    })
}

pub(crate) fn settings(name: &str) -> Result<Settings> {
    let mut settings = Settings::from_toml(text(name)?, Path::new(""))?;
    settings.set_if_absent("name", name)?;
    Ok(settings)
}

/// The config file at `path`, or if there is none the experiment of that name.
pub(crate) fn file_or_experiment(path: &Path) -> Result<Settings> {
    match names().find(|name| !path.is_file() && path == Path::new(name)) {
        Some(name) => settings(name),
        None => Settings::from_file(path),
    }
}
