//! Adjacency and Laplacian matrices as text, with or without names.

use anyhow::Result;
use foldhash::HashSet;

use super::Builder;
use super::columns::{TITLE_ROWS, end_columns};
use crate::error::{bad_input, refuse};
use crate::graph::builder::Direction;
use crate::text::{Row, Table, is_integer, is_number, unguarded};
use crate::wording::quoted;

/// Up to this size a square block of numbers could as well be an edge list.
const DOUBTFUL_SIZE: usize = 4;

/// Where the square block of numbers stands in a table.
pub(super) struct Shape {
    titles: usize,
    has_header: bool,
    has_row_names: bool,
    size: usize,
}

impl Shape {
    /// The shape of a table that the user calls a matrix.
    pub(super) fn demanded(table: &Table) -> Result<Self> {
        Self::candidates(table).next().ok_or_else(|| not_square(table))
    }

    /// The shape, if the table is more likely a matrix than an edge list.
    pub(super) fn detected(table: &Table, notices: &mut Vec<String>) -> Result<Option<Self>> {
        let names_ends = |row: usize| end_columns(&table.sample[row], &table.sample[row + 1..]);
        let lists_edges =
            (0..table.sample.len().min(TITLE_ROWS)).any(|row| names_ends(row).is_some());
        let mut doubt = None;
        for shape in Self::candidates(table) {
            let blank_corner = table.sample[shape.titles].get(0).is_empty();
            if shape.is_named_twice(table) && (blank_corner || !lists_edges) {
                return Ok(Some(shape));
            }
            let bare = !shape.has_header && !shape.has_row_names;
            if !lists_edges && shape.is_plausible(table) {
                if shape.size <= DOUBTFUL_SIZE {
                    notices.push(format!(
                        "read this {0}×{0} block of numbers as a matrix (--format edge-list reads \
                         it as edges)",
                        shape.size
                    ));
                }
                return Ok(Some(shape));
            }
            doubt = doubt.or((bare && !lists_edges && shape.size > 2).then_some(shape.size));
        }
        let wide_numbers = |row: &Row| row.cells().filter(|cell| is_number(cell)).count() > 4;
        let body = &table.sample[table.sample.len() / 2..];
        if !lists_edges && body.iter().all(wide_numbers) && table.row_count() < 2 * body[0].width()
        {
            return Err(not_square(table));
        }
        notices.extend(doubt.map(|size| {
            format!("read this {size}×{size} block of numbers as edges (--format matrix reads it as a matrix)")
        }));
        Ok(None)
    }

    /// Every way in which the table holds a square block of numbers.
    fn candidates(table: &Table) -> impl Iterator<Item = Self> {
        let (sample, rows) = (&table.sample, table.row_count());
        // A separator may end every row, and an empty cell means zero.
        let width = sample[sample.len() / 2..].iter().map(Row::width).max().unwrap_or(0);
        let layouts = [(true, true), (false, false), (true, false), (false, true)];
        let all = (0..sample.len().min(TITLE_ROWS)).flat_map(move |titles| {
            layouts.map(|(has_header, has_row_names)| {
                let size = rows.saturating_sub(titles + usize::from(has_header));
                Self { titles, has_header, has_row_names, size }
            })
        });
        all.filter(move |shape| {
            let columns = shape.size + usize::from(shape.has_row_names);
            let body = shape.body(table);
            let is_title =
                |row: &Row| !row.cells().skip(1).any(is_number) && !is_number(row.get(0));
            let is_entry = |cell: &str| cell.is_empty() || is_number(cell);
            let fits = |row: &Row| shape.entries(row).all(is_entry) && row.fields.len() >= columns;
            shape.size >= 2
                && width <= columns
                && sample[..shape.titles]
                    .iter()
                    .all(|row| is_title(row) || row.width() < shape.size)
                && (!shape.has_header || shape.column_names(table).is_some())
                && (!shape.has_row_names
                    || shape.is_named_twice(table)
                    || shape.starts_with_names(table))
                && 2 * body.iter().filter(|row| fits(row)).count() > body.len()
        })
    }

    fn skip(&self) -> usize {
        self.titles + usize::from(self.has_header)
    }

    fn body<'t, 'a>(&self, table: &'t Table<'a>) -> &'t [Row<'a>] {
        &table.sample[self.skip().min(table.sample.len())..]
    }

    fn entries<'r>(&self, row: &'r Row) -> impl Iterator<Item = &'r str> {
        row.cells().skip(usize::from(self.has_row_names))
    }

    /// The header's names, without the corner cell that may stand above the row names.
    fn column_names<'t>(&self, table: &'t Table) -> Option<Vec<&'t str>> {
        let header = &table.sample[self.titles];
        let corner = header.width().checked_sub(self.size)?;
        let names: Vec<&str> = header.cells().skip(corner).map(unguarded).collect();
        let are_names = match (self.has_row_names, corner) {
            (true, 1) => !is_number(header.get(0)),
            (true, _) => true,
            (false, _) => is_count(&names) || !names.iter().any(|name| is_number(name)),
        };
        let distinct = names.iter().collect::<HashSet<_>>().len() == self.size;
        let repeats_are_words = !names.iter().all(|name| is_number(name));
        (corner <= usize::from(self.has_row_names) && are_names && (distinct || repeats_are_words))
            .then_some(names)
    }

    fn is_named_twice(&self, table: &Table) -> bool {
        let names: HashSet<&str> = self.column_names(table).into_iter().flatten().collect();
        self.has_header
            && self.has_row_names
            && self.body(table).iter().all(|row| names.contains(unguarded(row.get(0))))
    }

    /// Whether the first column has words or counts the rows.
    fn starts_with_names(&self, table: &Table) -> bool {
        let column: Vec<&str> = self.body(table).iter().map(|row| row.get(0)).collect();
        is_count(&column) || !column.iter().any(|cell| is_number(cell))
    }

    fn is_plausible(&self, table: &Table) -> bool {
        if self.size > DOUBTFUL_SIZE {
            return true;
        }
        let body = self.body(table);
        let first = usize::from(self.has_row_names);
        let entry = |i: usize, j: usize| table.numbers.parse(body[i].get(first + j)).unwrap_or(0.0);
        let all = |test: &dyn Fn(usize, usize) -> bool| {
            (0..self.size).all(|i| (0..self.size).all(|j| test(i, j)))
        };
        let symmetric = all(&|i, j| entry(i, j) == entry(j, i));
        let hollow = all(&|i, _| entry(i, i) == 0.0);
        let laplacian = all(&|i, j| (i == j) == (entry(i, j) > 0.0));
        let binary = self.size > 2 && all(&|i, j| matches!(entry(i, j), 0.0 | 1.0));
        let fractional = body.iter().any(|row| self.entries(row).take(2).any(|c| !is_integer(c)));
        let unnamed_rows = !self.has_row_names || body.iter().all(|row| !is_number(row.get(0)));
        unnamed_rows
            && ((symmetric && (hollow || laplacian || fractional))
                || binary
                || (hollow && fractional))
    }
}

/// Whether `cells` are 0, 1, 2, … or 1, 2, 3, ….
fn is_count(cells: &[&str]) -> bool {
    [0, 1]
        .into_iter()
        .any(|first| cells.iter().zip(first..).all(|(cell, n)| *cell == n.to_string()))
}

fn not_square(table: &Table) -> anyhow::Error {
    let width = table.usual_width();
    let odd = table.sample.iter().skip(1).find(|row| row.width() != width);
    bad_input!(
        "{}{} rows of {width} columns are no square matrix of numbers; give each node one row and \
         one column, or use --format edge-list",
        odd.map(|row| format!("line {}: ", row.line)).unwrap_or_default(),
        table.row_count()
    )
}

pub(super) fn read(table: &Table, shape: &Shape, builder: &mut Builder) -> Result<()> {
    builder.numbered_nodes(shape.size)?;
    builder.direction = Direction::FullMatrix;
    builder.reading.weight_column = Some("matrix entries".into());
    for title in &table.sample[..shape.titles] {
        builder.notice(format!("took line {} for a title", title.line));
    }
    let names = shape.column_names(table).filter(|_| shape.has_header).unwrap_or_default();
    (0..).zip(&names).for_each(|(node, name)| builder.label(node, name));
    let by_name = shape.is_named_twice(table);

    let (mut position, mut seen, mut rows_cancel) = (0, vec![false; shape.size], true);
    table.for_each_row(shape.skip(), |row| {
        let name = unguarded(row.get(0));
        // Rows may come in another order than the columns.
        let node = match names.get(position) {
            Some(expected) if by_name && *expected != name => names.iter().position(|n| *n == name),
            _ => Some(position),
        };
        let Some(node) = node.filter(|&node| seen.get(node) == Some(&false)) else {
            refuse!(
                "the row {} has no column of its own; name rows and columns alike",
                quoted(name)
            );
        };
        (seen[node], position) = (true, position + 1);
        if shape.has_row_names && !by_name {
            builder.label(node as u32, name);
        }
        let columns = shape.size + usize::from(shape.has_row_names);
        if row.width() > columns || row.fields.len() < columns {
            refuse!("{} fields where a square matrix needs {columns}; mend this row", row.width());
        }
        let (mut sum, mut diagonal) = (0.0, 0.0);
        for (column, cell) in
            shape.entries(row).enumerate().filter(|(_, c)| !matches!(*c, "" | "0"))
        {
            let entry = table.numbers.parse(cell)?;
            sum += entry;
            if column == node {
                diagonal = entry;
            }
            if entry != 0.0 {
                builder.link([node as u32, column as u32], Some(entry))?;
            }
        }
        rows_cancel &= sum.abs() <= 1e-9 * diagonal.abs();
        Ok(())
    })?;
    if builder.is_all_negative() {
        builder.read_as_laplacian("no entry off the diagonal is positive");
    } else if rows_cancel {
        builder.read_as_laplacian("every row sums to zero");
    }
    Ok(())
}
