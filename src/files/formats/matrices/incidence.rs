//! Incidence matrices: a row for each node and a column for each edge, or the other way round.

use anyhow::Result;

use crate::base::error::refuse;
use crate::base::text::{Row, Table, is_number, unguarded};
use crate::files::formats::{Builder, Format, ReadOptions, Reader};
use crate::network::graph::Ends;
use crate::network::graph::reading::Direction;

pub(crate) const FORMAT: Format =
    Format { name: "incidence", flags: &[], reader: Reader::Table(is_it, read) };

/// The network that an incidence matrix holds.
pub(super) struct Incidence {
    nodes: usize,
    edges: Vec<Ends>,
    /// For each edge, whether it runs from its second node to its first; empty without signs.
    is_reversed: Vec<bool>,
    /// Whether the rows are the nodes.
    is_upright: bool,
}

impl Incidence {
    /// From the `entries` that are not 0. Each edge has 1 and −1, or 1 and 1. Unless the user
    /// `insists`, a square matrix that could be an adjacency matrix or a Laplacian is none.
    pub(super) fn of(shape: [usize; 2], entries: &[(Ends, f64)], insists: bool) -> Option<Self> {
        if entries.iter().any(|entry| entry.1.abs() != 1.0) {
            return None;
        }
        let is_signed = entries.iter().any(|entry| entry.1 < 0.0);
        let trace: f64 = entries.iter().filter(|([i, j], _)| i == j).map(|entry| entry.1).sum();
        let could_be_other = shape[0] == shape[1] && (!is_signed || trace.abs() == shape[0] as f64);
        if could_be_other && !insists {
            return None;
        }
        [0, 1].into_iter().find_map(|node_axis| {
            if entries.len() != 2 * shape[1 - node_axis] {
                return None;
            }
            let mut by_edge = entries.to_vec();
            by_edge.sort_by_key(|(place, _)| place[1 - node_axis]);
            let (mut edges, mut is_reversed) = (Vec::new(), Vec::new());
            for (edge, [first, second]) in (0..).zip(by_edge.as_chunks::<2>().0) {
                let is_one_edge = [first, second].iter().all(|end| end.0[1 - node_axis] == edge);
                if !is_one_edge || (is_signed && first.1 == second.1) {
                    return None;
                }
                edges.push([first.0[node_axis], second.0[node_axis]]);
                is_reversed.extend(is_signed.then_some(first.1 > 0.0));
            }
            Some(Self { nodes: shape[node_axis], edges, is_reversed, is_upright: node_axis == 0 })
        })
    }

    pub(super) fn build(&self, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
        builder.numbered_nodes(self.nodes)?;
        builder.reading.is_revised = true;
        builder.notice(format!(
            "read as an incidence matrix, with a {} for each edge",
            if self.is_upright { "column" } else { "row" }
        ));
        let mut edges = self.edges.clone();
        if options.wants_directions() {
            // An edge runs from −1 to +1.
            edges
                .iter_mut()
                .zip(&self.is_reversed)
                .filter(|(_, is_reversed)| **is_reversed)
                .for_each(|(ends, _)| ends.reverse());
            builder.listing.is_matrix = true;
            builder.direction = if self.is_reversed.is_empty() {
                Direction::Undirected
            } else {
                Direction::Directed
            };
        }
        edges.into_iter().try_for_each(|ends| builder.link(ends, None))
    }
}

/// Whether a header stands above the numbers, and whether names stand before them.
fn margins(table: &Table) -> (usize, usize) {
    let top = &table.sample[0];
    let has_corner = top.get(0).is_empty();
    let has_header = has_corner || !top.cells().skip(1).all(is_number);
    let has_names = has_corner || table.sample.last().is_some_and(|row| !is_number(row.get(0)));
    (usize::from(has_header), usize::from(has_names))
}

fn parse(table: &Table, insists: bool) -> Result<Option<Incidence>> {
    let (top, left) = margins(table);
    let width = table.usual_width().saturating_sub(left);
    let is_unit =
        |cell: &str| cell.parse().is_ok_and(|entry: f64| [-1.0, 0.0, 1.0].contains(&entry));
    let fits = |row: &Row| row.width() == left + width && row.cells().skip(left).all(is_unit);
    if (width < 3 && !insists) || !table.sample[top..].iter().all(fits) {
        return Ok(None);
    }
    let mut entries = Vec::new();
    let mut rows = 0;
    table.for_each_row(top, |row| {
        for (column, cell) in (0..).zip(row.cells().skip(left)) {
            let entry =
                if (column as usize) < width { cell.parse().unwrap_or(f64::NAN) } else { f64::NAN };
            if entry != 0.0 {
                entries.push(([rows, column], entry));
            }
        }
        rows += 1;
        Ok(())
    })?;
    // `0 1 1` alone is an edge with its weight.
    if rows < 3 && !insists {
        return Ok(None);
    }
    Ok(Incidence::of([rows as usize, width], &entries, insists))
}

fn is_it(table: &Table, _: &ReadOptions, _: &mut Builder) -> Result<bool> {
    Ok(parse(table, false)?.is_some())
}

fn read(table: &Table, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    let Some(incidence) = parse(table, true)? else {
        refuse!("this is no incidence matrix; give each edge the entries 1 and −1, and else 0");
    };
    incidence.build(options, builder)?;
    let (top, left) = margins(table);
    if incidence.is_upright && left == 1 {
        let mut nodes = 0..;
        table.for_each_row(top, |row| {
            builder.label(nodes.next().unwrap_or_default(), unguarded(row.get(0)));
            Ok(())
        })?;
    } else if !incidence.is_upright && top == 1 {
        let header = &table.sample[0];
        let names = header.cells().skip(header.width().saturating_sub(incidence.nodes));
        (0..).zip(names).for_each(|(node, name)| builder.label(node, unguarded(name)));
    }
    Ok(())
}
