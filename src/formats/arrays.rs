//! Binary arrays, whichever file they come from: which one to take, and what it means.

use std::fmt::Write;

use anyhow::{Context, Result};

use super::{Builder, ReadOptions, signs};
use crate::error::{bad_input, refuse};
use crate::graph::builder::{Direction, ensure_counts};
use crate::graph::{EDGE_LIMIT, Ends};
use crate::wording::{listed, lossless, quoted};

/// The most columns of an array that is read as a table.
const TABLE_WIDTH: usize = 64;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Float,
    Signed,
    Unsigned,
}

/// Numbers as a file stores them.
#[derive(Clone)]
pub(super) struct Values {
    bytes: Vec<u8>,
    kind: Kind,
    /// The bytes of one number.
    width: usize,
    is_big_endian: bool,
}

impl Values {
    /// `None` for a width that numbers of this kind do not have.
    pub(super) fn new(
        bytes: Vec<u8>,
        kind: Kind,
        width: usize,
        is_big_endian: bool,
    ) -> Option<Self> {
        let widths: &[usize] = if kind == Kind::Float { &[4, 8] } else { &[1, 2, 4, 8] };
        widths.contains(&width).then_some(Self { bytes, kind, width, is_big_endian })
    }

    pub(super) fn len(&self) -> usize {
        self.bytes.len() / self.width
    }

    /// NaN past the end, which no check lets through.
    pub(super) fn get(&self, index: usize) -> f64 {
        let Some(bytes) = self.bytes.chunks_exact(self.width).nth(index) else { return f64::NAN };
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = if self.is_big_endian {
            bytes.iter().fold(0, append)
        } else {
            bytes.iter().rfold(0, append)
        };
        let unused = 64 - 8 * self.width;
        match (self.kind, self.width) {
            (Kind::Float, 4) => f32::from_bits(bits as u32).into(),
            (Kind::Float, _) => f64::from_bits(bits),
            (Kind::Signed, _) => ((bits << unused) as i64 >> unused) as f64,
            (Kind::Unsigned, _) => bits as f64,
        }
    }

    /// The number at `index` as a count or an index.
    pub(super) fn whole(&self, index: usize) -> Result<usize> {
        match self.get(index) {
            value if value >= 0.0 && value.fract() == 0.0 => Ok(value as usize),
            _ => Err(damaged("an index is missing or negative")),
        }
    }
}

pub(super) fn damaged(cause: impl std::fmt::Display) -> anyhow::Error {
    let cause = crate::wording::shortened(&cause.to_string(), 200);
    bad_input!("the array is damaged ({cause}); fetch it or save it again")
}

/// A matrix of numbers.
pub(super) struct Array {
    shape: [usize; 2],
    entries: Entries,
}

enum Entries {
    /// With the steps from row to row and from column to column.
    Dense(Values, [usize; 2]),
    Sparse(Vec<(Ends, f64)>),
}

/// Refuses a shape past the limits, before its data is looked at.
pub(super) fn ensure_shape([rows, columns]: [usize; 2]) -> Result<()> {
    if rows == columns { ensure_counts(rows, 0) } else { ensure_counts(0, rows.max(columns)) }
}

impl Array {
    pub(super) fn dense(
        shape @ [rows, columns]: [usize; 2],
        values: Values,
        by_columns: bool,
    ) -> Result<Self> {
        ensure_shape(shape)?;
        if values.len() < rows * columns {
            return Err(damaged(format!("it is too short for its shape {rows}×{columns}")));
        }
        Ok(Self {
            shape,
            entries: Entries::Dense(values, if by_columns { [1, rows] } else { [columns, 1] }),
        })
    }

    /// From `count` entries, each its row and column with its value. Repeated ones add up.
    pub(super) fn sparse(
        shape: [usize; 2],
        count: usize,
        entries: impl Iterator<Item = Result<([usize; 2], f64)>>,
    ) -> Result<Self> {
        ensure_shape(shape)?;
        ensure_counts(0, count)?;
        let mut kept = Vec::new();
        for entry in entries.take(count) {
            let ([row, column], value) = entry?;
            if row >= shape[0] || column >= shape[1] {
                return Err(damaged("an entry lies outside its shape"));
            }
            kept.push(([row as u32, column as u32], value));
        }
        kept.sort_by_key(|&(place, _)| place);
        kept.dedup_by(|later, first| {
            first.1 += if later.0 == first.0 { later.1 } else { 0.0 };
            later.0 == first.0
        });
        Ok(Self { shape, entries: Entries::Sparse(kept) })
    }

    /// The rows of a dense array; none for a sparse one.
    pub(super) fn rows(&self) -> impl Iterator<Item = Vec<f64>> {
        let count = if let Entries::Dense(..) = self.entries { self.shape[0] } else { 0 };
        (0..count)
            .map(|row| (0..self.shape[1]).map(|column| self.dense_entry(row, column)).collect())
    }

    fn dense_entry(&self, row: usize, column: usize) -> f64 {
        match &self.entries {
            Entries::Dense(values, [down, across]) => values.get(row * down + column * across),
            Entries::Sparse(_) => f64::NAN,
        }
    }

    /// The array with its long side down, as a table: PyTorch Geometric keeps edges as 2×m.
    fn upright(self) -> Self {
        match (self.shape, self.entries) {
            ([rows @ 2..=3, columns], Entries::Dense(values, [down, across])) if columns > 3 => {
                Self { shape: [columns, rows], entries: Entries::Dense(values, [across, down]) }
            }
            (shape, entries) => Self { shape, entries },
        }
    }

    /// Whether it could be a network, or with a radius the positions of one.
    fn is_plausible(&self, options: &ReadOptions) -> bool {
        let [rows, columns] = self.shape;
        let is_table =
            matches!(self.entries, Entries::Dense(..)) && rows > 1 && (2..=3).contains(&columns);
        let has_whole_ends =
            || self.rows().take(200).all(|row| row[..2].iter().all(|end| end.fract() == 0.0));
        match options.radius {
            Some(_) => is_table,
            None => (rows == columns && rows > 1) || (is_table && has_whole_ends()),
        }
    }

    fn read(&self, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
        let [rows, columns] = self.shape;
        let as_table = options.radius.is_some()
            || options.ends.is_some()
            || options.format.as_deref().is_some_and(|name| name != "matrix");
        if rows == columns && !as_table {
            return self.read_matrix(options, builder);
        }
        if matches!(self.entries, Entries::Sparse(_)) || !(2..=TABLE_WIDTH).contains(&columns) {
            refuse!(
                "the array is {rows}×{columns}; give a square matrix, or a dense array with a row \
                 `source target [weight]` for each edge"
            );
        }
        let mut text = String::new();
        for row in self.rows() {
            row.iter().try_for_each(|&cell| write!(text, "{} ", lossless(cell)))?;
            text.push('\n');
        }
        let options = ReadOptions { header: Some(false), variable: None, ..options.clone() };
        super::read_table(&text, "", &options, builder).map(drop)
    }

    fn read_matrix(&self, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
        ReadOptions { variable: None, ..options.clone() }.ensure_heeded(&super::matrix::FORMAT)?;
        let size = self.shape[0];
        let entries = || -> Box<dyn Iterator<Item = (Ends, f64)>> {
            let places = (0..size).flat_map(move |row| (0..size).map(move |column| (row, column)));
            match &self.entries {
                Entries::Sparse(entries) => Box::new(entries.iter().copied()),
                Entries::Dense(..) => {
                    Box::new(places.map(|(i, j)| ([i as u32, j as u32], self.dense_entry(i, j))))
                }
            }
        };
        if size * size > EDGE_LIMIT {
            ensure_counts(
                size,
                entries().filter(|entry| entry.1 != 0.0).take(EDGE_LIMIT + 1).count(),
            )?;
        }
        builder.numbered_nodes(size)?;
        builder.direction = Direction::FullMatrix;
        builder.reading.weight_column = Some("matrix entries".into());
        for (ends @ [row, column], entry) in entries().filter(|entry| entry.1 != 0.0) {
            if entry.is_finite() {
                builder.link(ends, Some(entry))?;
            } else if row != column {
                refuse!(
                    "row {}, column {} is {entry}; write 0 where there is no link",
                    row + 1,
                    column + 1
                );
            }
        }
        if size <= 3 && options.format.is_none() && !builder.diagonal().is_empty() {
            builder.notice(format!(
                "read this {size}×{size} array as a matrix (--format edge-list reads it as edges)"
            ));
        }
        signs::settle(builder);
        Ok(())
    }
}

/// A name, with its array or with what it holds instead.
pub(super) type Variable = (String, Result<Array, String>);

/// Reads the variable that the user named, or else the only one that could be a network.
pub(super) fn read(
    variables: Vec<Variable>,
    options: &ReadOptions,
    builder: &mut Builder,
) -> Result<()> {
    let mut variables: Vec<Variable> =
        variables.into_iter().map(|(name, held)| (name, held.map(Array::upright))).collect();
    let describe = |(name, held): &Variable| match held {
        Ok(array) => format!("{} ({}×{})", quoted(name), array.shape[0], array.shape[1]),
        Err(content) => format!("{} ({content})", quoted(name)),
    };
    let all = listed(variables.iter().map(describe), 12);
    let is_alone = variables.len() == 1;
    variables.retain(|(name, held)| match &options.variable {
        Some(wanted) => name == wanted || name.rsplit('.').next() == Some(wanted),
        None => is_alone || held.as_ref().is_ok_and(|array| array.is_plausible(options)),
    });
    match (&variables[..], &options.variable) {
        ([(name, Ok(array))], _) if is_alone => {
            array.read(options, builder).with_context(|| quoted(name))
        }
        ([(name, Ok(array))], wanted) => {
            if wanted.is_none() {
                builder
                    .notice(format!("took {} of {all} (--variable takes another)", quoted(name)));
            }
            array.read(options, builder).with_context(|| quoted(name))
        }
        ([(name, Err(content))], _) => {
            refuse!("{} is {content}; save a matrix of real numbers", quoted(name))
        }
        ([], Some(wanted)) => {
            refuse!("there is no variable {}; the file has {all}", quoted(wanted))
        }
        ([], None) if all.is_empty() => refuse!("the file holds no array; save the matrix in it"),
        ([], None) => refuse!(
            "none of {all} is a square matrix or a list of edges; save one, or name a table with --variable"
        ),
        (several, _) => refuse!(
            "several arrays could be the network: {}; choose one with --variable NAME",
            listed(several.iter().map(describe), 12)
        ),
    }
}

/// The entries of a compressed matrix as (row or column, place): `starts` has each one's first place.
pub(super) fn compressed(starts: &Values) -> Result<impl Iterator<Item = (usize, usize)> + use<>> {
    let starts = (0..starts.len()).map(|index| starts.whole(index)).collect::<Result<Vec<_>>>()?;
    Ok((1..starts.len())
        .flat_map(move |next| (starts[next - 1]..starts[next]).map(move |place| (next - 1, place))))
}
