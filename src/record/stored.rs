//! A finished run as a whole: its result for another program, and a copy of its folder.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

use super::contents::weights_file;
use super::{CONFIG, Destination, Folder, RESULT, read_summary};
use crate::config::Settings;
use crate::dynamics::Weights;
use crate::error::{bad_input, refuse};
use crate::experiment::summary::{Summary, WeightingSummary};
use crate::graph::Graph;
use crate::text::Sheet;
use crate::wording::shell_word;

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
    let Some((name, result)) = summary.results().find(|(_, result)| result.weights_file.is_some())
    else {
        return Ok((summary, None));
    };
    // The name must not lead out of the folder.
    let path = run.join(weights_file(&name.replace(['/', '\\'], "-")));
    let weights = read_weights(run, &path, summary.graph.edges, result)
        .map_err(|error| bad_input!("cannot read {}: {error:#}; restore it", path.display()))?;
    Ok((summary, Some(weights)))
}

/// The weights file at `path`, as this program wrote it for `result`.
fn read_weights(
    run: &Path,
    path: &Path,
    edges: usize,
    result: &WeightingSummary,
) -> Result<Weights> {
    let facts = result.protocol.facts();
    let sides = if facts.is_directed { 2 } else { 1 };
    let sheet = Sheet::from_csv(&fs::read(path)?)?;
    let is_whole = edges > 0 && sheet.rows.len().is_multiple_of(sides * edges);
    let columns =
        3 + usize::from(facts.parameter.is_some()) + usize::from(facts.link_column.is_some());
    anyhow::ensure!(is_whole && sheet.header.len() >= columns, "rows or columns are missing");

    let rounds = sheet.rows.chunks(sides * edges);
    let first = rounds.clone().next().context("it has no rows")?;
    let listed = Graph::from_edges(first.iter().step_by(sides).map(|row| (&row[0], &row[1], 1.0)))?;
    anyhow::ensure!(listed.edge_count() == edges, "it repeats a link");
    let graph = in_run_order(run, &listed).unwrap_or(listed);
    let mut rows = Vec::new();
    for round in rounds {
        let by_side = (0..sides).flat_map(|side| round.iter().skip(side).step_by(sides));
        let of_links = round.iter().filter_map(|row| facts.link_column.map(|_| &row[4]));
        let cells =
            by_side.map(|row| &row[2]).chain(of_links).chain(facts.parameter.map(|_| &round[0][3]));
        rows.push(cells.map(|cell| cell.parse()).collect::<Result<_, _>>()?);
    }
    let is_schedule = result.mixing.as_ref().is_some_and(|mixing| mixing.schedule);
    Weights::new(result.protocol, &graph, rows, is_schedule)
}

/// The run's own network, if its input still gives the edges of `listed`. A weights file does not
/// keep the order of the nodes.
fn in_run_order(run: &Path, listed: &Graph) -> Option<Graph> {
    let own = crate::job::network(&Settings::from_file(&run.join(CONFIG)).ok()?.to_config().ok()?)
        .ok()?
        .graph;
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
