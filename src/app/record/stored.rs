//! A finished run as a whole: its result for another program, and a copy of its folder.

use std::fs;
use std::path::Path;

use anyhow::Result;

use super::contents::weights_file;
use super::{CONFIG, Destination, Folder, RESULT, read_summary};
use crate::app::config::Settings;
use crate::app::experiment::summary::Summary;
use crate::base::error::{bad_input, refuse};
use crate::base::wording::shell_word;
use crate::files::weights_file::from_csv;
use crate::radio::Weights;

/// The summary, and the weights that the run was for, unless its training diverged.
pub(crate) fn read_result(run: &Path) -> Result<(Summary, Option<Weights>)> {
    match [RESULT, CONFIG].map(|name| run.join(name).exists()) {
        [true, _] => {}
        [false, true] => refuse!(
            "the run in {} has not finished; continue it with `noisy-consensus resume {}`",
            run.display(),
            shell_word(run)
        ),
        _ => refuse!(
            "{} is no run folder, as it has no {RESULT}; give one such as runs/karate",
            run.display()
        ),
    }
    let summary = read_summary(run)?;
    let Some((name, _)) = summary.results().find(|(_, result)| result.weights_file.is_some())
    else {
        return Ok((summary, None));
    };
    // The name must not lead out of the folder.
    let path = run.join(weights_file(&name.replace(['/', '\\'], "-")));
    let links = summary.selection.filter(|_| !summary.chooses_leaders());
    let edges = links.map_or(summary.graph.edges, |it| it.fixed + it.chosen);
    let weights = read_weights(run, &path, edges)
        .map_err(|error| bad_input!("cannot read {}: {error:#}; restore it", path.display()))?;
    Ok((summary, Some(weights)))
}

/// The weights file at `path`, in the order of the run's own network if its input still gives that.
fn read_weights(run: &Path, path: &Path, edges: usize) -> Result<Weights> {
    let network = || {
        crate::app::job::network(&Settings::from_file(&run.join(CONFIG))?.to_config()?, Vec::new())
    };
    let network = network().ok().map(|network| network.graph);
    let mut weights = from_csv(&fs::read(path)?, network.as_ref())?;
    if let Some(network) = network
        .filter(|it| it.edge_count() != edges && it.node_count() == weights.graph().node_count())
    {
        // A choice of links has the network's nodes, and other links.
        weights = network.with_links_of(weights.graph()).into();
    }
    anyhow::ensure!(weights.graph().edge_count() == edges, "rows are missing");
    Ok(weights)
}

/// Copies the files that this program wrote in `source`.
pub(crate) fn copy_run(source: &Path, destination: &Destination) -> Result<Folder> {
    let read = |name: String| Some((fs::read(source.join(&name)).ok()?, name));
    let (contents, names): (Vec<_>, Vec<_>) =
        Folder::manifest_at(source).into_iter().filter_map(read).unzip();
    if !names.iter().any(|name| name == RESULT) {
        refuse!("{} no longer lists its files; copy the folder yourself", source.display());
    }
    let folder = Folder::create(destination, &names)?;
    names.iter().zip(contents).try_for_each(|(name, bytes)| folder.write(name, &bytes))?;
    Ok(folder)
}
