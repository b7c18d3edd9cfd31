//! A binary array, whichever file it comes from, and what it means.

use anyhow::Result;

use super::incidence::Incidence;
use super::values::{Values, damaged};
use super::{add_entry, signs, stack};
use crate::base::error::refuse;
use crate::base::text::id_text;
use crate::files::formats::{Builder, ReadOptions, read_table};
use crate::network::graph::builder::ensure_counts;
use crate::network::graph::reading::Direction;
use crate::network::graph::{EDGE_LIMIT, Ends};

/// The most columns of an array that is read as a table.
const TABLE_WIDTH: usize = 64;

/// A matrix of numbers.
pub(crate) struct Array {
    pub shape: [usize; 2],
    entries: Entries,
}

enum Entries {
    /// With the steps from row to row and from column to column.
    Dense(Values, [usize; 2]),
    Sparse(Vec<(Ends, f64)>),
    /// Square matrices one after another, each row by row.
    Stack(Values),
}

/// Refuses a shape past the limits, before its data is looked at.
pub(crate) fn ensure_shape([rows, columns]: [usize; 2]) -> Result<()> {
    if rows == columns { ensure_counts(rows, 0) } else { ensure_counts(0, rows.max(columns)) }
}

impl Array {
    pub(crate) fn dense(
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
    pub(crate) fn sparse(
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

    /// The matrices of a schedule, each `nodes`×`nodes`.
    pub(crate) fn stack(nodes: usize, values: Values) -> Self {
        Self { shape: [nodes, nodes], entries: Entries::Stack(values) }
    }

    /// The rows of a dense array as text; none for another.
    pub(crate) fn rows(&self) -> impl Iterator<Item = Vec<String>> {
        let [rows, columns] = self.shape;
        (0..rows).map_while(move |row| match &self.entries {
            Entries::Dense(values, [down, across]) => {
                Some((0..columns).map(|column| values.text(row * down + column * across)).collect())
            }
            _ => None,
        })
    }

    /// As lines of comma-separated numbers; `None` if that would be too long.
    pub(crate) fn to_text(&self) -> Option<String> {
        let [rows, columns] = self.shape;
        if rows.saturating_mul(columns) > EDGE_LIMIT || matches!(self.entries, Entries::Stack(_)) {
            return None;
        }
        let mut all = vec![0.0; rows * columns];
        self.entries().for_each(|([row, column], entry)| {
            all[row as usize * columns + column as usize] = entry
        });
        let line =
            |row: &[f64]| Vec::from_iter(row.iter().map(|&entry| id_text(entry))).join(",") + "\n";
        Some(all.chunks(columns.max(1)).map(line).collect())
    }

    /// Every entry that is stored, with its row and its column.
    fn entries(&self) -> Box<dyn Iterator<Item = (Ends, f64)> + '_> {
        let [rows, columns] = self.shape;
        match &self.entries {
            Entries::Sparse(entries) => Box::new(entries.iter().copied()),
            Entries::Dense(values, [down, across]) => {
                Box::new((0..rows * columns).map(move |at| {
                    let (row, column) = (at / columns, at % columns);
                    ([row as u32, column as u32], values.get(row * down + column * across))
                }))
            }
            Entries::Stack(_) => Box::new(std::iter::empty()),
        }
    }

    /// The array with its long side down, as a table: PyTorch Geometric keeps edges as 2×m.
    fn upright(&self) -> Option<Self> {
        match (self.shape, &self.entries) {
            ([rows @ 2..=3, columns], Entries::Dense(values, [down, across])) if columns > 3 => {
                let entries = Entries::Dense(values.clone(), [*across, *down]);
                Some(Self { shape: [columns, rows], entries })
            }
            _ => None,
        }
    }

    pub(crate) fn is_square(&self) -> bool {
        self.shape[0] == self.shape[1] && self.shape[0] > 1
    }

    fn incidence(&self, options: &ReadOptions) -> Option<Incidence> {
        let insists = options.format.as_deref() == Some(super::incidence::FORMAT.name);
        let is_open = options.format.is_none() && self.shape.iter().all(|&length| length >= 3);
        if !insists && !is_open {
            return None;
        }
        let most = 2 * self.shape[0].max(self.shape[1]);
        let entries: Vec<_> =
            self.entries().filter(|entry| entry.1 != 0.0).take(most + 1).collect();
        Incidence::of(self.shape, &entries, insists)
    }

    /// Whether it could be a network, or with a radius the positions of one.
    pub(crate) fn is_plausible(&self, options: &ReadOptions) -> bool {
        if options.radius.is_none() && (self.is_square() || self.incidence(options).is_some()) {
            return true;
        }
        let upright = self.upright();
        let table = upright.as_ref().unwrap_or(self);
        let [rows, columns] = table.shape;
        let is_table =
            matches!(table.entries, Entries::Dense(..)) && rows > 1 && (2..=3).contains(&columns);
        let mut ends = table.entries().take(600).filter(|([_, column], _)| *column < 2);
        is_table && (options.radius.is_some() || ends.all(|(_, end)| end.fract() == 0.0))
    }

    pub(crate) fn read(&self, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
        let options = ReadOptions { header: Some(false), variable: None, ..options.clone() };
        let names_columns =
            options.radius.is_some() || options.ends.is_some() || options.delivery_column.is_some();
        let is_called_table = options.format.as_deref().is_some_and(|name| name != "matrix");
        if let Entries::Stack(values) = &self.entries {
            options.ensure_heeded(&super::text::FORMAT)?;
            return stack::read(self.shape[0], values, &options, builder);
        }
        if !names_columns && let Some(incidence) = self.incidence(&options) {
            return incidence.build(&options, builder);
        }
        if self.shape[0] == self.shape[1] && !names_columns && !is_called_table {
            return self.read_matrix(&options, builder);
        }
        if self.shape == [2, 3] && !names_columns && !is_called_table {
            self.ensure_rows_are_edges()?;
        }
        self.upright().as_ref().unwrap_or(self).read_rows(&options, builder)
    }

    /// Refuses a 2×3 array whose third column could be a third edge.
    fn ensure_rows_are_edges(&self) -> Result<()> {
        let (last, ends): (Vec<_>, Vec<_>) =
            self.entries().partition(|([_, column], _)| *column == 2);
        let is_node = |value: f64| ends.iter().any(|end| end.1 == value);
        let are_whole = last.iter().all(|entry| entry.1.fract() == 0.0);
        if are_whole && last[0].1 != last[1].1 && last.iter().any(|entry| is_node(entry.1)) {
            refuse!(
                "a 2×3 array is either three edges as columns or two weighted edges as rows; \
                 transpose it for the first, or use --format edge-list for the second"
            );
        }
        Ok(())
    }

    fn read_rows(&self, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
        let [rows, columns] = self.shape;
        if matches!(self.entries, Entries::Sparse(_)) || !(2..=TABLE_WIDTH).contains(&columns) {
            refuse!(
                "the array is {rows}×{columns}; give a square matrix, or a dense array with a row \
                 `source target [weight]` for each edge"
            );
        }
        let text: String = self.rows().map(|row| row.join(" ") + "\n").collect();
        read_table(&text, "", options, builder).map(drop)
    }

    fn read_matrix(&self, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
        options.ensure_heeded(&super::text::FORMAT)?;
        let size = self.shape[0];
        if size * size > EDGE_LIMIT {
            let links = self.entries().filter(|entry| entry.1 != 0.0);
            ensure_counts(size, links.take(EDGE_LIMIT + 1).count())?;
        }
        builder.numbered_nodes(size)?;
        builder.direction = Direction::FullMatrix;
        builder.reading.weight_column = Some("matrix entries".into());
        let is_sparse = matches!(self.entries, Entries::Sparse(_));
        for (ends, entry) in self.entries() {
            if is_sparse && entry == 0.0 && ends[0] != ends[1] && !options.has_delivery() {
                builder.pass_over("stored zeros, which are no links");
            }
            add_entry(ends, entry, options, builder)?;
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
