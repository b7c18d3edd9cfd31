//! Adjacency and Laplacian matrices as text, with or without names.

use anyhow::Result;

use super::shape::{Shape, is_count, loose_name};
use super::signs::{self, Evidence};
use super::{add_entry, number};
use crate::base::error::refuse;
use crate::base::text::Table;
use crate::base::wording::{listed, quoted};
use crate::files::formats::{Builder, Format, ReadOptions, Reader};
use crate::network::graph::reading::Direction;

pub(crate) const FORMAT: Format =
    Format { name: "matrix", flags: &[], reader: Reader::Table(is_it, read) };

fn is_it(table: &Table, options: &ReadOptions, builder: &mut Builder) -> Result<bool> {
    Ok(Shape::detected(table, options, &mut builder.reading.notices)?.is_some())
}

fn read(table: &Table, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    let detected =
        options.format.is_none().then(|| Shape::detected(table, options, &mut Vec::new()));
    let shape =
        detected.transpose()?.flatten().map_or_else(|| Shape::demanded(table, options), Ok)?;
    builder.numbered_nodes(shape.size())?;
    builder.direction = Direction::FullMatrix;
    builder.reading.weight_column = Some("matrix entries".into());
    builder.reading.is_revised |= options.format.is_none() && shape.is_revised();
    note_layout(table, &shape, options, builder);

    let names = shape.column_names().unwrap_or_default();
    (0..).zip(&names).for_each(|(node, name)| builder.label(node, name));
    let by_name = shape.is_named_twice();
    let by_loose_name = shape.loosely_named_columns().filter(|_| !by_name);
    let (mut position, mut seen, mut rows_cancel) = (0, vec![false; shape.size()], true);
    table.for_each_row(shape.skip(), |row| {
        let name = shape.row_name(row).unwrap_or_default();
        // Rows may come in another order than the columns.
        let node = match (names.get(position), &by_loose_name) {
            (Some(expected), _) if by_name && *expected != name => {
                names.iter().position(|n| *n == name)
            }
            (_, Some(columns)) => columns.get(&loose_name(name)).copied(),
            _ => Some(position),
        };
        let Some(node) = node.filter(|&node| seen.get(node) == Some(&false)) else {
            refuse!(
                "the row {} has no column of its own; name rows and columns alike",
                quoted(name)
            );
        };
        builder.reading.is_revised |= !by_name && node != position;
        (seen[node], position) = (true, position + 1);
        if !by_name {
            builder.label(node as u32, name);
        }
        if row.width() > shape.width() || row.fields.len() < shape.needed_fields() {
            refuse!(
                "{} fields where a square matrix needs {}; mend this row",
                row.width(),
                shape.width()
            );
        }
        let (mut sum, mut diagonal) = (0.0, 0.0);
        for (column, cell) in shape.entries(row).enumerate() {
            let entry = match cell {
                "" => continue,
                "0" => 0.0,
                _ => number(cell, table.numbers)?,
            };
            add_entry([node as u32, column as u32], entry, options, builder)?;
            if entry.is_finite() {
                sum += entry;
                diagonal += if column == node { entry } else { 0.0 };
            }
        }
        rows_cancel &= sum.abs() <= 1e-9 * diagonal.abs();
        Ok(())
    })?;
    // The first release turned the signs wherever the rows cancelled exactly, and only there.
    let evidence = signs::settle(builder);
    builder.reading.is_revised |=
        evidence != Some(Evidence::NothingPositive) && evidence.is_some() != rows_cancel;
    Ok(())
}

/// Says what was passed over, and what could be meant otherwise.
fn note_layout(table: &Table, shape: &Shape, options: &ReadOptions, builder: &mut Builder) {
    for title in &table.sample[..shape.titles] {
        builder.notice(format!("took line {} for a title", title.line));
    }
    if !shape.extras.is_empty() {
        builder.notice(format!(
            "did not use the text in column {}",
            listed(shape.extras.iter().map(|c| c + 1), 8)
        ));
    }
    let first_row: Vec<&str> = table.sample[shape.titles].cells().skip(1).collect();
    if options.header.is_none()
        && shape.names.is_none()
        && !shape.has_header
        && shape.size() > 3
        && is_count(&first_row)
    {
        builder.notice("read the first row as weights, though it counts like names (--header true takes it for those)");
    }
    let are_strangers = shape.has_header
        && shape.names.is_some()
        && !shape.is_named_twice()
        && shape.loosely_named_columns().is_none();
    if are_strangers && !shape.is_symmetric() {
        builder.notice(
            "the rows and the columns have different names, and row k was taken for the node of \
             column k; if they are two kinds of node, list the links as edges",
        );
    }
}
