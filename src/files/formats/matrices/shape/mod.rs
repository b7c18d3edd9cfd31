//! Where a table holds a square block of entries. `evidence` says whether that makes it a matrix.

mod evidence;

use anyhow::Result;
use foldhash::{HashMap, HashSet};

use crate::base::error::bad_input;
use crate::base::text::{Row, Table, folded, is_integer, is_number, unguarded};
use crate::files::formats::ReadOptions;
use crate::files::formats::tables::TITLE_ROWS;
use crate::files::formats::tables::ends::{Naming, header_counts_columns, header_names_ends};

/// Up to this size a square block of numbers could as well be an edge list.
const DOUBTFUL_SIZE: usize = 4;

pub(crate) fn truth(cell: &str) -> Option<f64> {
    ["false", "true"]
        .iter()
        .position(|word| cell.eq_ignore_ascii_case(word))
        .map(|value| value as f64)
}

/// What people put on a diagonal that has no meaning.
pub(crate) fn is_placeholder(cell: &str) -> bool {
    ["nan", "na", "n/a", "#n/a", "inf", "-inf", "infinity", "null", "-"]
        .iter()
        .any(|word| cell.eq_ignore_ascii_case(word))
}

fn is_entry(cell: &str) -> bool {
    cell.is_empty() || is_number(cell) || truth(cell).is_some() || is_placeholder(cell)
}

pub(crate) struct Shape<'t> {
    table: &'t Table<'t>,
    pub titles: usize,
    pub has_header: bool,
    /// The column with the rows' names.
    pub names: Option<usize>,
    /// The columns of the entries.
    pub columns: Vec<usize>,
    /// Columns of other text.
    pub extras: Vec<usize>,
}

impl<'t> Shape<'t> {
    /// The shape of a table that the user calls a matrix.
    pub(crate) fn demanded(table: &'t Table, options: &ReadOptions) -> Result<Self> {
        Self::candidates(table, options).into_iter().next().ok_or_else(|| not_square(table))
    }

    /// The shape, if the table is more likely a matrix than an edge list. Doubts go to `notices`.
    pub(crate) fn detected(
        table: &'t Table,
        options: &ReadOptions,
        notices: &mut Vec<String>,
    ) -> Result<Option<Self>> {
        let has_series =
            header_counts_columns(table) && table.usual_width() + 2 >= table.row_count();
        let naming =
            header_names_ends(table).filter(|&naming| naming != Naming::Likely || !has_series);
        let mut doubt = None;
        for shape in Self::candidates(table, options) {
            let (size, blank_corner) = (shape.size(), table.sample[shape.titles].get(0).is_empty());
            let overrules_names =
                naming.is_none_or(|naming| naming != Naming::Certain && shape.is_evident());
            if shape.is_named_twice()
                && (blank_corner || overrules_names || naming == Some(Naming::Trade))
            {
                return Ok(Some(shape));
            }
            if overrules_names && shape.is_plausible() {
                if size <= DOUBTFUL_SIZE
                    || !(shape.is_symmetric() || shape.is_hollow() || shape.is_stochastic())
                {
                    notices.push(format!("read this {size}×{size} block of numbers as a matrix (--format edge-list reads it as edges)"));
                }
                return Ok(Some(shape));
            }
            let is_bare = !shape.has_header && shape.names.is_none();
            doubt = doubt.or((is_bare && naming.is_none() && size > 2).then_some(size));
        }
        let wide_numbers =
            |row: &Row| row.cells().filter(|cell| !cell.is_empty() && is_entry(cell)).count() > 4;
        let body = &table.sample[table.sample.len() / 2..];
        if naming.is_none()
            && body.iter().all(wide_numbers)
            && table.row_count() < 2 * body[0].width()
        {
            return Err(not_square(table));
        }
        notices.extend(doubt.map(|size| {
            format!("read this {size}×{size} block of numbers as edges (--format matrix reads it as a matrix)")
        }));
        Ok(None)
    }

    /// Every way in which the table holds a square block of entries, the likeliest first.
    fn candidates(table: &'t Table, options: &ReadOptions) -> Vec<Self> {
        let sample = &table.sample;
        // A separator may end every row, and an empty cell means zero.
        let lower = &sample[sample.len() / 2..];
        let width = lower.iter().map(Row::width).max().unwrap_or(0);
        let fields = lower.iter().map(|row| row.fields.len()).max().unwrap_or(0);
        if sample.len() > fields + TITLE_ROWS {
            return Vec::new();
        }
        let is_text = |&column: &usize| {
            let mut cells = lower
                .iter()
                .map(|row| row.get(column))
                .filter(|cell| !cell.is_empty() && !is_placeholder(cell));
            cells.clone().next().is_some() && !cells.any(is_entry)
        };
        let texts: Vec<usize> = (0..width).filter(is_text).take(8).collect();
        let elsewhere = texts.iter().copied().chain([width - 1]).filter(|&column| column > 0);
        let mut layouts: Vec<(bool, Option<usize>)> =
            elsewhere.map(|column| (true, Some(column))).collect();
        layouts.extend([(true, Some(0)), (false, None), (true, None), (false, Some(0))]);
        layouts.sort_by_key(|&(has_header, _)| options.header == Some(!has_header));

        let mut shapes = Vec::new();
        for titles in 0..sample.len().min(TITLE_ROWS) {
            for &(has_header, names) in &layouts {
                let size = table.row_count().saturating_sub(titles + usize::from(has_header));
                let extras: Vec<usize> =
                    texts.iter().copied().filter(|&column| Some(column) != names).collect();
                let is_free = |column: &usize| Some(*column) != names && !extras.contains(column);
                let columns = (0..).filter(is_free).take(size.min(fields + 1)).collect();
                let shape = Self { table, titles, has_header, names, columns, extras };
                if size >= 2
                    && shape.size() == size
                    && width <= shape.width()
                    && shape.fits(options)
                {
                    shapes.push(shape);
                }
            }
        }
        shapes
    }

    fn fits(&self, options: &ReadOptions) -> bool {
        let is_title = |row: &Row| !row.cells().any(is_number) || row.width() < self.size();
        let is_full = |row: &&Row| {
            self.entries(row).all(is_entry) && row.fields.len() >= self.needed_fields()
        };
        let body = self.body();
        if !self.table.sample[..self.titles].iter().all(is_title)
            || 2 * body.iter().filter(is_full).count() <= body.len()
        {
            return false;
        }
        let is_sure = || self.is_named_twice() || self.is_evident();
        let rows_fit = match self.names {
            None => !self.extras.contains(&0),
            Some(0) => {
                let cells: Vec<&str> = body.iter().map(|row| row.get(0)).collect();
                let has_blank_corner =
                    self.has_header && self.table.sample[self.titles].get(0).is_empty();
                let is_word =
                    |cell: &&str| !is_entry(cell) || cell.is_empty() || is_placeholder(cell);
                self.is_named_twice()
                    || is_count(&cells)
                    || cells.iter().all(is_word)
                    || ((are_ids(&cells) || has_blank_corner) && self.is_evident())
            }
            Some(column) => {
                self.size() > 2
                    && (self.is_named_twice() || self.loosely_named_columns().is_some())
                    && !is_number(self.table.sample[self.titles].get(column))
            }
        };
        rows_fit
            && (!self.has_header || self.header_fits(options))
            && (self.extras.is_empty() || is_sure())
    }

    fn header_fits(&self, options: &ReadOptions) -> bool {
        let Some(names) = self.column_names() else { return false };
        let distinct = names.iter().collect::<HashSet<_>>().len() == self.size();
        let corner = self.table.sample[self.titles].get(0);
        let are_names = match self.names {
            _ if options.header == Some(true) => true,
            Some(0) if self.header_shift() == Some(0) && !corner.is_empty() && is_entry(corner) => {
                // The first row and column count the nodes, or else they are weights.
                let first_entry = self.body().first().map_or("", |row| row.get(1));
                let is_binary =
                    self.all(|i, j| matches!(self.entry(i, j), 0.0 | 1.0)) && self.is_evident();
                let has_links = (0..self.body().len())
                    .all(|i| (0..self.size()).any(|j| self.entry(i, j) != 0.0));
                is_count(&names)
                    && !is_placeholder(first_entry)
                    && (is_placeholder(corner) || (is_binary && has_links))
            }
            Some(_) => true,
            None => {
                is_count(&names)
                    || !names.iter().any(|name| is_number(name))
                    || (are_ids(&names) && self.is_evident())
            }
        };
        are_names
            && (distinct || 2 * names.iter().filter(|name| is_entry(name)).count() < names.len())
            && !names.iter().all(|name| truth(name).is_some())
    }

    pub(crate) fn size(&self) -> usize {
        self.columns.len()
    }

    /// The fields up to the last entry.
    pub(crate) fn needed_fields(&self) -> usize {
        self.columns.last().map_or(0, |last| last + 1)
    }

    /// All the fields of a row.
    pub(crate) fn width(&self) -> usize {
        self.size() + self.extras.len() + usize::from(self.names.is_some())
    }

    pub(crate) fn skip(&self) -> usize {
        self.titles + usize::from(self.has_header)
    }

    fn body(&self) -> &'t [Row<'t>] {
        &self.table.sample[self.skip().min(self.table.sample.len())..]
    }

    pub(crate) fn entries<'r>(&'r self, row: &'r Row) -> impl Iterator<Item = &'r str> {
        self.columns.iter().map(|&column| row.get(column))
    }

    /// 1 if the header has no cell above the rows' names, as R writes it.
    fn header_shift(&self) -> Option<usize> {
        let shift = self.width().checked_sub(self.table.sample[self.titles].width())?;
        let has_blank_end = self.names == Some(self.width() - 1) && shift == 1;
        if has_blank_end {
            Some(0)
        } else {
            (shift <= usize::from(self.names == Some(0))).then_some(shift)
        }
    }

    pub(crate) fn column_names(&self) -> Option<Vec<&'t str>> {
        let (header, shift) =
            (&self.table.sample[self.titles], self.header_shift().filter(|_| self.has_header)?);
        Some(self.columns.iter().map(|column| unguarded(header.get(column - shift))).collect())
    }

    pub(crate) fn row_name<'r>(&self, row: &'r Row) -> Option<&'r str> {
        self.names.map(|column| unguarded(row.get(column)))
    }

    pub(crate) fn is_named_twice(&self) -> bool {
        let names: HashSet<&str> = self.column_names().into_iter().flatten().collect();
        self.body().iter().all(|row| self.row_name(row).is_some_and(|name| names.contains(name)))
    }

    /// The columns by their [`loose_name`], if the rows have the same: R turns `1` into `X1`.
    pub(crate) fn loosely_named_columns(&self) -> Option<HashMap<String, usize>> {
        let columns: HashMap<String, usize> =
            self.column_names()?.into_iter().map(loose_name).zip(0..).collect();
        let is_known = |row: &Row| {
            self.row_name(row).is_some_and(|name| columns.contains_key(&loose_name(name)))
        };
        (columns.len() == self.size() && self.body().iter().all(is_known)).then_some(columns)
    }

    /// Whether the first release took this table for something else.
    pub(crate) fn is_revised(&self) -> bool {
        let is_old_entry = |cell: &str| cell.is_empty() || is_number(cell);
        let cells: Vec<&str> = self.body().iter().map(|row| row.get(0)).collect();
        let (header, named_twice) = (&self.table.sample[self.titles], self.is_named_twice());
        let naming = header_names_ends(self.table).filter(|&naming| naming != Naming::Trade);
        !self.extras.is_empty()
            || !self.body().iter().all(|row| self.entries(row).all(is_old_entry))
            || (naming.is_some() && !(named_twice && header.get(0).is_empty()))
            || match self.names {
                None => {
                    self.column_names().is_some_and(|names| are_ids(&names) && !is_count(&names))
                }
                Some(0) if named_twice => {
                    self.header_shift() == Some(0) && is_number(header.get(0))
                }
                Some(0) => {
                    cells.iter().any(|cell| is_number(cell))
                        && (!is_count(&cells) || self.size() <= DOUBTFUL_SIZE)
                }
                Some(_) => true,
            }
    }
}

/// A name without its case, its punctuation, and letters before a number.
pub(crate) fn loose_name(name: &str) -> String {
    let name = folded(name.strip_suffix(".0").unwrap_or(name));
    Some(name.trim_start_matches(char::is_alphabetic))
        .filter(|rest| is_integer(rest))
        .unwrap_or(&name)
        .into()
}

/// Whether `cells` are 0, 1, 2, … or 1, 2, 3, ….
pub(crate) fn is_count(cells: &[&str]) -> bool {
    [0, 1]
        .into_iter()
        .any(|first| cells.iter().zip(first..).all(|(cell, n)| *cell == n.to_string()))
}

/// Whether `cells` are different whole numbers.
fn are_ids(cells: &[&str]) -> bool {
    cells.iter().all(|cell| is_integer(cell))
        && cells.iter().collect::<HashSet<_>>().len() == cells.len()
}

fn not_square(table: &Table) -> anyhow::Error {
    let width = table.usual_width();
    let odd = table.sample.iter().skip(1).find(|row| row.width() != width);
    bad_input!(
        "{}{} rows of {width} columns are no square matrix of numbers; give each node one row and \
         one column. If the rows are edges, name their ends with --ends A,B",
        odd.map(|row| format!("line {}: ", row.line)).unwrap_or_default(),
        table.row_count()
    )
}
