//! The covariance of the initial values: a table with each node's variance, or a full matrix.

use anyhow::{Context, Result};

use super::node_names::{NodeNames, Nodes};
use super::node_values::{self, Unit};
use super::rounded::Digits;
use crate::base::error::refuse;
use crate::base::text::{Input, Table, folded, is_number, unguarded};
use crate::base::wording::{counted, listed, quoted};
use crate::files::formats::containers::tables::read_one;
use crate::network::graph::names::tidy;

/// A table of variances is taken to have no more columns than this.
const WIDEST_TABLE: usize = 4;
const ACCEPTED: &str =
    "Give each node's name and its variance, or a square matrix with a row for each node";

/// The n variances or the n² entries in `input`, in the order of the graph's nodes.
pub(crate) fn covariance(
    input: &Input,
    nodes: Nodes,
    notices: &mut Vec<String>,
) -> Result<Vec<f64>> {
    let is_meant = |name: &str| {
        folded(name).contains("cov")
            || ["c", "c0", "p0"].contains(&folded(name).as_str())
            || Unit::named_by(name) != Unit::Plain
    };
    read_one(input, is_meant, notices, |text, name, notices| {
        let table = Table::new(text)?;
        // A matrix for the whole file also serves its largest component.
        let mut of_whole = Vec::new();
        if let Some(Ok(Some(entries))) =
            nodes.of_file().map(|whole| matrix(&table, &whole, &mut of_whole))
        {
            notices.extend(of_whole);
            return Ok(nodes.kept(entries));
        }
        let mut of_matrix = Vec::new();
        let Some(entries) = matrix(&table, &NodeNames::of(nodes.graph), &mut of_matrix)? else {
            return node_values::from_text(text, name, nodes, Unit::Variance, notices);
        };
        notices.extend(of_matrix);
        Ok(entries)
    })
}

/// `None` for a table of variances.
fn matrix(table: &Table, names: &NodeNames, notices: &mut Vec<String>) -> Result<Option<Vec<f64>>> {
    let n = names.all.len();
    let mut rows: Vec<Vec<String>> = Vec::new();
    table.for_each_row(0, |row| {
        rows.push(row.cells().map(|cell| tidy(unguarded(cell)).to_string()).collect());
        Ok(())
    })?;
    skip_titles(&mut rows, n, notices);
    if let Some(tidied) = named_part(&rows, names, notices) {
        rows = tidied;
    }
    if let Some(order) =
        names.order_in_comment(table).filter(|_| rows.len() == n && rows[0].len() == n)
    {
        rows.insert(0, order.into_iter().map(|node| names.all[node].clone()).collect());
    }
    let block = Block::of(&rows, n);
    if !block.is_matrix(names) {
        block.ensure_may_be_table()?;
        return Ok(None);
    }

    let (row_nodes, column_nodes) = block.order(names, notices)?;
    let (mut entries, mut digits) = (vec![0.0; n * n], Digits::default());
    for (cells, row) in block.body.iter().zip(row_nodes) {
        let name = quoted(&names.all[row]);
        if cells.len() != block.width {
            refuse!(
                "the row of {name} has {} fields, and the last row {}; mend it",
                cells.len(),
                block.width
            );
        }
        for (cell, &column) in block.entries_of(cells).iter().zip(&column_nodes) {
            digits.see(cell);
            entries[row * n + column] =
                table.numbers.parse(cell).with_context(|| format!("the row of {name}"))?;
        }
    }
    notices.extend(digits.clip(&mut entries, n)?);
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

    fn is_matrix(&self, names: &NodeNames) -> bool {
        // On two nodes, a table of names and variances is as wide as a matrix.
        let is_pair_table = self.nodes == 2 && names.order_of(self.first_column()).is_some();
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
        let names_nodes = |row: &[String]| names.order_of(self.entries_of(row).iter()).is_some();
        let has_titles = self.header.is_some_and(|header| {
            has_words(header) && !names_nodes(header) && !only_count(self.entries_of(header))
        });
        !has_titles && !self.body.iter().all(|row| has_words(row))
    }

    /// Refuses a wide block of numbers, which must be a matrix of the wrong size.
    fn ensure_may_be_table(&self) -> Result<()> {
        let last_row = self.body.last().map_or(&[][..], Vec::as_slice);
        if self.body.len() > 1
            && self.width > WIDEST_TABLE
            && last_row[1..].iter().all(|cell| is_number(cell))
        {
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
    fn order(
        &self,
        names: &NodeNames,
        notices: &mut Vec<String>,
    ) -> Result<(Vec<usize>, Vec<usize>)> {
        let mut of_columns = None;
        if let Some(header) = self.header {
            of_columns = named_nodes(names, self.entries_of(header), "header")?;
        }
        let mut of_rows = None;
        if self.width > self.nodes {
            let cells = Vec::from_iter(self.first_column().cloned());
            of_rows = named_nodes(names, &cells, "first column")?;
        }
        if of_rows.is_none() && of_columns.is_none() {
            notices.extend(names.order_notice());
        }
        let of_columns = of_columns.or(of_rows.clone()).unwrap_or((0..self.nodes).collect());
        Ok((of_rows.unwrap_or(of_columns.clone()), of_columns))
    }
}

/// Whether these `cells` only count the rows or the columns: from 0 as in pandas, or as in R from 1 or `V1`.
fn only_count(cells: &[String]) -> bool {
    let counts = |(prefix, first): &(&str, usize)| {
        cells.iter().zip(*first..).all(|(cell, place)| *cell == format!("{prefix}{place}"))
    };
    [("", 0), ("", 1), ("V", 1), ("X", 1), ("Var", 1)].iter().any(counts)
}

/// The node of each of the `cells` in this `part` of a matrix. `None` if they only count.
fn named_nodes(names: &NodeNames, cells: &[String], part: &str) -> Result<Option<Vec<usize>>> {
    let nodes = names.order_of(cells);
    if nodes.is_none() && !only_count(cells) {
        refuse!("its {part} does not name the network's nodes, which are {}", names.first_few());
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
    names: &NodeNames,
    notices: &mut Vec<String>,
) -> Option<Vec<Vec<String>>> {
    let (header, body) = rows.split_first()?;
    if body.iter().any(|row| row.len() != header.len()) {
        return None;
    }

    let (of_nodes, mut others): (Vec<usize>, Vec<usize>) =
        (0..header.len()).partition(|&column| names.find(&header[column]).is_some());
    names.order_of(of_nodes.iter().map(|&column| &header[column]))?;
    let names_rows =
        |&column: &usize| names.order_of(body.iter().map(|row| &row[column])).is_some();
    let of_names = others.remove(others.iter().position(names_rows)?);
    if !others.is_empty() {
        let unused = listed(others.iter().map(|&column| quoted(&header[column])), 8);
        notices.push(format!("did not use {unused}, which the network has no node for"));
    }
    let columns = [vec![of_names], of_nodes].concat();
    let kept = |row: &Vec<String>| columns.iter().map(|&column| row[column].clone()).collect();
    Some(rows.iter().map(kept).collect())
}
