//! Adjacency lists: each row is a node and its neighbours, as in `a b c` or `a: b, c`.

use anyhow::Result;
use foldhash::HashSet;

use super::ends::header_names_ends;
use crate::base::text::{Row, Table, is_integer, is_number, unguarded};
use crate::files::formats::{Builder, Format, ReadOptions, Reader};
use crate::network::graph::reading::Direction;

pub(crate) const FORMAT: Format =
    Format { name: "adjlist", flags: &[], reader: Reader::Table(is_it, read) };

/// The node, and then its neighbours.
fn names<'r>(row: &'r Row) -> impl Iterator<Item = &'r str> {
    let first = row.get(0);
    let (node, rest) = match first.split_once(": ") {
        Some((node, neighbour)) => (node, neighbour),
        None => (first.strip_suffix(':').unwrap_or(first), ""),
    };
    let cells = [node, rest].into_iter().chain(row.cells().skip(1));
    cells
        .map(|cell| unguarded(cell.trim().trim_end_matches(',')))
        .filter(|cell| !["", ":"].contains(cell))
}

/// What the whole table shows of lists.
struct Evidence {
    /// Every neighbour has a row of its own.
    is_closed: bool,
    /// Every link is listed at both its ends.
    is_mutual: bool,
    widths: Vec<usize>,
}

impl Evidence {
    /// `None` if a node has two rows, or a row names a node twice.
    fn of(table: &Table) -> Result<Option<Self>> {
        let mut builder = Builder::default();
        let (mut heads, mut links, mut widths) =
            (HashSet::default(), HashSet::default(), Vec::new());
        let mut repeats = false;
        table.for_each_row(0, |row| {
            if !repeats {
                let nodes =
                    names(row).map(|name| builder.node(name)).collect::<Result<Vec<_>>>()?;
                let Some((&head, others)) = nodes.split_first() else { return Ok(()) };
                repeats = !heads.insert(head)
                    || others.iter().any(|&other| other == head || !links.insert([head, other]));
                widths.push(nodes.len());
            }
            Ok(())
        })?;
        Ok((!repeats).then(|| Self {
            is_closed: heads.len() == builder.node_count(),
            is_mutual: links.iter().all(|&[u, v]| links.contains(&[v, u])),
            widths,
        }))
    }
}

fn is_it(table: &Table, options: &ReadOptions, builder: &mut Builder) -> Result<bool> {
    let sample = &table.sample;
    let has_colons = sample.iter().all(|row| row.get(0).ends_with(':') || row.get(1) == ":");
    if has_colons
        || (table.extension == "adjlist" && sample.iter().all(|row| row.attributes.is_none()))
    {
        return Ok(true);
    }
    let cells = || sample.iter().flat_map(names);
    let are_names = cells().all(is_integer) || !cells().any(is_number);
    let heads: HashSet<&str> = sample.iter().map(|row| row.get(0)).collect();
    let is_plain = |row: &Row| row.attributes.is_none() && row.cells().all(|cell| !cell.is_empty());
    if !are_names
        || heads.len() < sample.len()
        || sample.iter().all(|row| row.width() == sample[0].width() && row.width() <= 2)
        || !sample.iter().all(is_plain)
        || options.header == Some(true)
        || options.weight_column.is_some()
        || header_names_ends(table).is_some()
    {
        return Ok(false);
    }
    let Some(Evidence { is_closed, is_mutual, widths }) = Evidence::of(table)? else {
        return Ok(false);
    };
    let distinct = widths.iter().collect::<HashSet<_>>().len();
    let could_be_edges = widths.iter().all(|width| (2..=3).contains(width));
    let is_triangle =
        distinct == widths.len() && widths.windows(2).all(|pair| pair[0].abs_diff(pair[1]) == 1);
    let share_names =
        sample.iter().flat_map(|row| names(row).skip(1)).any(|name| heads.contains(name));
    if is_closed && could_be_edges && !is_mutual {
        builder.notice(
            "read as edges, though each row could be a node and its neighbours (--format adjlist)",
        );
    }
    Ok(match is_closed {
        true => is_mutual || !could_be_edges,
        false => distinct >= 3 && share_names && !is_triangle,
    })
}

fn read(table: &Table, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    if options.format.is_none() && table.extension != "adjlist" {
        builder.notice("read each row as a node and its neighbours (--format edge-list reads two names and a weight)");
    }
    builder.direction = Direction::Lists;
    table.for_each_row(usize::from(options.header == Some(true)), |row| {
        if row.attributes.is_some_and(|attributes| !attributes.is_empty()) {
            builder.pass_over("attributes in braces");
        }
        let mut names = names(row);
        let node = builder.node(names.next().unwrap_or_default())?;
        names.try_for_each(|name| {
            let neighbour = builder.node(name)?;
            builder.link([node, neighbour], None)
        })
    })
}
