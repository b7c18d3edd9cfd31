//! The covariance of the initial values: a table with each node's variance, or a full matrix.

use anyhow::{Context, Result};
use foldhash::{HashMap, HashSet};

use super::node_values::node_values;
use crate::error::refuse;
use crate::graph::Graph;
use crate::graph::names::tidy;
use crate::text::{Input, Table, is_number, normalized, unguarded};
use crate::wording::{counted, listed, quoted};

const ACCEPTED: &str =
    "Give each node's name and its variance, or a square matrix with a row for each node";

/// The n variances or the n² entries in `input`, in the order of the graph's nodes. `partial` is as
/// for [`node_values`].
pub(crate) fn covariance(
    input: &Input,
    graph: &Graph,
    partial: bool,
    notices: &mut Vec<String>,
) -> Result<Vec<f64>> {
    let mut own = Vec::new();
    let matrix = matrix(input, graph, &mut own).with_context(|| input.name.clone())?;
    let Some(entries) = matrix else { return node_values(input, graph, partial, notices) };
    notices.extend(own.iter().map(|notice| format!("{}: {notice}", input.name)));
    Ok(entries)
}

/// `None` for a table of variances.
fn matrix(input: &Input, graph: &Graph, notices: &mut Vec<String>) -> Result<Option<Vec<f64>>> {
    let n = graph.node_count();
    let bytes = input.unpacked()?;
    if bytes.starts_with(b"\x93NUMPY") {
        notices.extend(order_notice(graph));
        return numpy_array(&bytes, n).map(Some);
    }
    let text = input.text(notices)?;
    let table = Table::new(&text)?;
    let mut rows: Vec<Vec<String>> = Vec::new();
    table.for_each_row(0, |row| {
        rows.push(row.cells().map(|cell| tidy(unguarded(cell)).to_string()).collect());
        Ok(())
    })?;
    skip_titles(&mut rows, n, notices);
    if let Some(tidied) = named_part(&rows, graph, notices) {
        rows = tidied;
    }
    let width = rows.last().map_or(0, Vec::len);
    let has_header = rows.len() == n + 1;
    let body = &rows[usize::from(has_header).min(rows.len())..];
    let row_names = places(graph, body.iter().filter_map(|row| row.first()));
    let is_square =
        body.len() == n && (width == n + 1 || (width == n && (n > 2 || row_names.is_none())));
    // On three nodes, a table with an index column is as wide as a matrix.
    let has_words = |row: &Vec<String>| row.iter().rev().take(n).any(|cell| !is_number(cell));
    let names_columns = has_header && places(graph, rows[0].iter().rev().take(n)).is_some();
    if !is_square
        || (width <= 4
            && (body.iter().all(has_words)
                || (has_header && !names_columns && has_words(&rows[0]))))
    {
        if width > 4
            && rows.last().is_some_and(|row| row.iter().skip(1).all(|cell| is_number(cell)))
        {
            refuse!(
                "it has {} rows of {width} fields, and the network has {n} nodes. {ACCEPTED}",
                rows.len()
            );
        }
        return Ok(None);
    }

    let header = has_header.then(|| &rows[0][rows[0].len().saturating_sub(n)..]);
    let by_column = header.and_then(|names| places(graph, names.iter()));
    let by_row = row_names.filter(|_| width == n + 1);
    let counts_from_zero =
        |names: &[String]| names.iter().zip(0..).all(|(name, place)| *name == place.to_string());
    if let (Some(names), None) = (header, &by_column)
        && !counts_from_zero(names)
    {
        refuse!("its header does not name the network's nodes, which are {}", first_names(graph));
    }
    if width == n + 1
        && by_row.is_none()
        && !counts_from_zero(&Vec::from_iter(body.iter().map(|row| row[0].clone())))
    {
        refuse!(
            "its first column does not name the network's nodes, which are {}",
            first_names(graph)
        );
    }
    if by_row.is_none() && by_column.is_none() {
        notices.extend(order_notice(graph));
    }
    let by_column = by_column.or(by_row.clone()).unwrap_or((0..n).collect());
    let by_row = by_row.unwrap_or(by_column.clone());

    let mut entries = vec![0.0; n * n];
    for (cells, row) in body.iter().zip(by_row) {
        let name = quoted(&graph.names()[row]);
        if cells.len() != width {
            refuse!(
                "the row of {name} has {} fields, and the last row {width}; mend it",
                cells.len()
            );
        }
        for (cell, &column) in cells[width - n..].iter().zip(&by_column) {
            entries[row * n + column] =
                table.numbers.parse(cell).with_context(|| format!("the row of {name}"))?;
        }
    }
    Ok(Some(entries))
}

/// Removes the rows above the table that hold only a text.
fn skip_titles(rows: &mut Vec<Vec<String>>, nodes: usize, notices: &mut Vec<String>) {
    let is_title = |row: &&Vec<String>| {
        row.iter().filter(|cell| !cell.is_empty()).count() <= 1
            && !row.iter().any(|it| is_number(it))
    };
    let titles = rows.iter().take_while(is_title).count().min(rows.len().saturating_sub(nodes));
    if titles > 0 {
        notices.push(format!("skipped {} above the table", counted(titles, "row")));
        rows.drain(..titles);
    }
}

/// If the header and some column both name every node: that column, and then those of the nodes.
fn named_part(
    rows: &[Vec<String>],
    graph: &Graph,
    notices: &mut Vec<String>,
) -> Option<Vec<Vec<String>>> {
    let (header, body) = rows.split_first()?;
    if body.iter().any(|row| row.len() != header.len()) {
        return None;
    }
    let names: HashSet<_> = graph.names().iter().map(|name| normalized(name)).collect();
    let (of_nodes, mut others): (Vec<usize>, Vec<usize>) =
        (0..header.len()).partition(|&column| names.contains(&normalized(&header[column])));
    places(graph, of_nodes.iter().map(|&column| &header[column]))?;
    let names_rows = |&column: &usize| places(graph, body.iter().map(|row| &row[column])).is_some();
    let of_names = others.remove(others.iter().position(names_rows)?);
    if !others.is_empty() {
        let unused = listed(others.iter().map(|&column| quoted(&header[column])), 8);
        notices.push(format!("did not use {unused}, which the network has no node for"));
    }
    let columns = [vec![of_names], of_nodes].concat();
    let kept = |row: &Vec<String>| columns.iter().map(|&column| row[column].clone()).collect();
    Some(rows.iter().map(kept).collect())
}

/// The node of each of `names`, if they name every node once.
fn places<'a>(graph: &Graph, names: impl Iterator<Item = &'a String>) -> Option<Vec<usize>> {
    let mut nodes: HashMap<_, usize> =
        graph.names().iter().map(|name| normalized(name)).zip(0..).collect();
    let places =
        names.map(|name| nodes.remove(normalized(name).as_ref())).collect::<Option<Vec<_>>>()?;
    nodes.is_empty().then_some(places)
}

fn first_names(graph: &Graph) -> String {
    listed(graph.names().iter().map(|name| quoted(name)), 4)
}

/// Numbered nodes have the order that anyone would expect. Any other order must be said.
fn order_notice(graph: &Graph) -> Option<String> {
    let is_numbered = graph.names().iter().all(|name| name.parse::<i64>().is_ok());
    (!is_numbered)
        .then(|| format!("it names no nodes, so its rows were taken for {}", first_names(graph)))
}

fn numpy_array(bytes: &[u8], nodes: usize) -> Result<Vec<f64>> {
    let open = || npyz::NpyFile::new(bytes).ok();
    let shape = open().map(|file| file.shape().to_vec()).unwrap_or_default();
    let doubles = || open()?.into_vec::<f64>().ok();
    let singles = || Some(open()?.into_vec::<f32>().ok()?.into_iter().map(f64::from).collect());
    let integers = || Some(open()?.into_vec::<i64>().ok()?.into_iter().map(|x| x as f64).collect());
    match doubles().or_else(singles).or_else(integers) {
        Some(values) if shape == [nodes as u64] || shape == [nodes as u64; 2] => Ok(values),
        _ => refuse!(
            "the array has the shape {shape:?}; save {nodes} variances or a {nodes} × {nodes} matrix, as floats"
        ),
    }
}
