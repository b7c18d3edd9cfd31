//! The covariance of the initial values: a table with each node's variance, or a full matrix.

use anyhow::{Context, Result};
use foldhash::{HashMap, HashSet};

use super::node_values::node_values;
use crate::base::error::refuse;
use crate::base::text::{Input, Table, is_number, normalized, unguarded};
use crate::base::wording::{counted, listed, quoted};
use crate::network::graph::Graph;
use crate::network::graph::names::tidy;

/// A table of variances is taken to have no more columns than this.
const WIDEST_TABLE: usize = 4;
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
    let block = Block::of(&rows, n);
    if !block.is_matrix(graph) {
        block.ensure_may_be_table()?;
        return Ok(None);
    }

    let (row_nodes, column_nodes) = block.order(graph, notices)?;
    let mut entries = vec![0.0; n * n];
    for (cells, row) in block.body.iter().zip(row_nodes) {
        let name = quoted(&graph.names()[row]);
        if cells.len() != block.width {
            refuse!(
                "the row of {name} has {} fields, and the last row {}; mend it",
                cells.len(),
                block.width
            );
        }
        for (cell, &column) in block.entries_of(cells).iter().zip(&column_nodes) {
            entries[row * n + column] =
                table.numbers.parse(cell).with_context(|| format!("the row of {name}"))?;
        }
    }
    Ok(Some(entries))
}

/// The rows of a file that may hold a matrix.
struct Block<'a> {
    /// The first row, if there is one more than there are nodes.
    header: Option<&'a [String]>,
    body: &'a [Vec<String>],
    /// Of the last row.
    width: usize,
    nodes: usize,
}

impl<'a> Block<'a> {
    fn of(rows: &'a [Vec<String>], nodes: usize) -> Self {
        let width = rows.last().map_or(0, Vec::len);
        match rows {
            [header, body @ ..] if body.len() == nodes => {
                Self { header: Some(header), body, width, nodes }
            }
            _ => Self { header: None, body: rows, width, nodes },
        }
    }

    /// The last cells of `row`, one for each node.
    fn entries_of<'r>(&self, row: &'r [String]) -> &'r [String] {
        &row[row.len().saturating_sub(self.nodes)..]
    }

    fn first_column(&self) -> impl Iterator<Item = &String> {
        self.body.iter().filter_map(|row| row.first())
    }

    fn is_matrix(&self, graph: &Graph) -> bool {
        // On two nodes, a table of names and variances is as wide as a matrix.
        let is_pair_table = self.nodes == 2 && places(graph, self.first_column()).is_some();
        let has_width =
            self.width == self.nodes + 1 || (self.width == self.nodes && !is_pair_table);
        if self.body.len() != self.nodes || !has_width {
            return false;
        }
        if self.width > WIDEST_TABLE {
            return true;
        }
        // On a few nodes, so is a table with further columns. Its words give it away.
        let has_words = |row: &[String]| self.entries_of(row).iter().any(|cell| !is_number(cell));
        let names_nodes = |row: &[String]| places(graph, self.entries_of(row).iter()).is_some();
        let has_titles =
            self.header.is_some_and(|header| has_words(header) && !names_nodes(header));
        !has_titles && !self.body.iter().all(|row| has_words(row))
    }

    /// Refuses a wide block of numbers, which must be a matrix of the wrong size.
    fn ensure_may_be_table(&self) -> Result<()> {
        let last_row = self.body.last().map_or(&[][..], Vec::as_slice);
        if self.width > WIDEST_TABLE && last_row[1..].iter().all(|cell| is_number(cell)) {
            refuse!(
                "it has {} rows of {} fields, and the network has {} nodes. {ACCEPTED}",
                self.body.len() + usize::from(self.header.is_some()),
                self.width,
                self.nodes
            );
        }
        Ok(())
    }

    /// The node of each row, and that of each column. Names on one side serve for both.
    fn order(&self, graph: &Graph, notices: &mut Vec<String>) -> Result<(Vec<usize>, Vec<usize>)> {
        let mut of_columns = None;
        if let Some(header) = self.header {
            of_columns = named_nodes(graph, self.entries_of(header), "header")?;
        }
        let mut of_rows = None;
        if self.width > self.nodes {
            let names = Vec::from_iter(self.first_column().cloned());
            of_rows = named_nodes(graph, &names, "first column")?;
        }
        if of_rows.is_none() && of_columns.is_none() {
            notices.extend(order_notice(graph));
        }
        let of_columns = of_columns.or(of_rows.clone()).unwrap_or((0..self.nodes).collect());
        Ok((of_rows.unwrap_or(of_columns.clone()), of_columns))
    }
}

/// The node of each of the `names` in this `part` of a matrix. `None` if they only count from 0, as
/// pandas writes them.
fn named_nodes(graph: &Graph, names: &[String], part: &str) -> Result<Option<Vec<usize>>> {
    let nodes = places(graph, names.iter());
    let counts_from_zero = names.iter().zip(0..).all(|(name, place)| *name == place.to_string());
    if nodes.is_none() && !counts_from_zero {
        refuse!("its {part} does not name the network's nodes, which are {}", first_names(graph));
    }
    Ok(nodes)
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
