//! A finished run as a whole: its result for another program, and a copy of its folder.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

use super::{CONFIG, Destination, Folder, RESULT, read_summary, weights_file};
use crate::config::Settings;
use crate::error::{bad_input, refuse};
use crate::experiment::summary::Summary;
use crate::graph::Graph;
use crate::text::Sheet;
use crate::wording::shell_word;

/// The summary, and the weights that the run was for: one graph, or one for each round.
pub(crate) fn read_result(run: &Path) -> Result<(Summary, Vec<Graph>)> {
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
        return Ok((summary, Vec::new()));
    };
    // The name must not lead out of the folder.
    let path = run.join(weights_file(&name.replace(['/', '\\'], "-"), None));
    let read = || {
        let sheet = Sheet::from_csv(&fs::read(&path)?)?;
        anyhow::ensure!(sheet.header.len() >= 3 && summary.graph.edges > 0, "it has no weights");
        let rounds = sheet.rows.chunks(summary.graph.edges);
        let first = rounds.clone().next().context("it has no rows")?;
        let listed = Graph::from_edges(first.iter().map(|row| (&row[0], &row[1], 1.0)))?;
        let graph = in_run_order(run, &listed).unwrap_or(listed);
        let weights = |rows: &[Vec<String>]| {
            rows.iter().map(|row| row[2].parse()).collect::<Result<Vec<f64>, _>>()
        };
        rounds.map(|rows| graph.with_weights(weights(rows)?)).collect::<Result<_>>()
    };
    let rounds = read().map_err(|error: anyhow::Error| {
        bad_input!("cannot read {}: {error:#}; restore it", path.display())
    })?;
    Ok((summary, rounds))
}

/// The run's own network, if its input still gives the edges of `listed`. A weights file does not
/// keep the order of the nodes.
fn in_run_order(run: &Path, listed: &Graph) -> Option<Graph> {
    let own =
        crate::job::network(Settings::from_file(&run.join(CONFIG)).ok()?.to_config().ok()?).ok()?;
    let is_same = |edge| own.end_names(edge) == listed.end_names(edge);
    (own.edge_count() == listed.edge_count() && (0..own.edge_count()).all(is_same)).then_some(own)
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
