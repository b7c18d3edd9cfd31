//! Matrix Market, including the damaged headers that Network Repository serves.

use anyhow::Result;

use super::{add_entry, number, signs};
use crate::base::error::refuse;
use crate::base::text::{Numbers, at_line, is_number};
use crate::files::formats::{Builder, Format, ReadOptions, Reader, Text};
use crate::network::graph::builder::ensure_counts;
use crate::network::graph::reading::Direction;

pub(crate) const FORMAT: Format =
    Format { name: "mtx", flags: &[], reader: Reader::Text(is_it, read) };

fn is_it(text: &Text) -> bool {
    // A banner may be lost, and the extension then tells.
    text.lines().take(5).any(is_banner)
        || (text.extension == "mtx" && text.first().split_whitespace().all(is_number))
}

fn is_banner(line: &str) -> bool {
    let start = line.trim_start_matches(['%', ' ']).get(..12);
    start.is_some_and(|word| word.eq_ignore_ascii_case("matrixmarket"))
}

/// A line's number and text.
type Line<'a> = (usize, &'a str);

fn fields(text: &str) -> impl Iterator<Item = &str> + Clone {
    text.split(|c: char| c.is_whitespace() || c == ',').filter(|field| !field.is_empty())
}

fn counts(text: &str) -> Option<Vec<usize>> {
    fields(text).map(|field| field.parse().ok()).collect()
}

fn read(text: &str, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    let lines = (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty());
    let is_comment = |(_, line): &Line| line.starts_with(['%', '#']) || is_banner(line);
    let comments: Vec<Line> = lines.clone().take_while(is_comment).collect();
    let data = lines.filter(move |line| !is_comment(line));
    let banner = comments.iter().find(|(_, line)| is_banner(line));
    let banner = banner.map(|(_, line)| line.to_lowercase()).unwrap_or_default();
    if banner.contains("skew") || (banner.contains("complex") && !options.unweighted) {
        refuse!(
            "line 1: a complex or skew-symmetric matrix gives no conductances; export real, \
             symmetric weights (--unweighted takes the pattern of a complex one)"
        );
    }
    let symmetric = banner.contains("symmetric") || banner.contains("hermitian");
    builder.direction = match (symmetric, banner.is_empty()) {
        (true, _) => Direction::Undirected,
        (false, false) => Direction::FullMatrix,
        (false, true) => Direction::Unstated,
    };
    let names: Vec<(&str, String)> = comments.iter().filter_map(|line| node_name(line.1)).collect();
    let named = !names.is_empty();
    if banner.contains("array") {
        read_array(data, symmetric, options, builder)?;
    } else {
        let skip = declare_size(data.clone(), &comments, &banner, builder)?;
        // This program's own export stores a 0 for a link that is switched off.
        let keeps_zeros = (named && symmetric) || banner.contains("complex");
        read_entries(data.skip(skip), &banner, keeps_zeros, options, builder)?;
    }
    for (number, name) in names {
        if let Ok(node) = builder.numbered(number) {
            builder.label(node, &name);
        }
    }
    // Names and no diagonal mark this program's own export, which is always an adjacency matrix.
    if !named || !builder.diagonal().is_empty() {
        let is_laplacian = signs::settle(builder);
        builder.reading.is_revised |= is_laplacian == Some(signs::Evidence::RowsCancel);
    }
    Ok(())
}

/// The number and the name in a comment such as `% node 1 "oak"`.
fn node_name(comment: &str) -> Option<(&str, String)> {
    let (number, name) = comment.strip_prefix("% node ")?.split_once(' ')?;
    Some((number, serde_json::from_str(name).ok()?))
}

fn ensure_square(line: usize, rows: usize, columns: usize) -> Result<()> {
    at_line(line, ensure_counts(rows.max(columns), 0))?;
    if rows != columns {
        refuse!(
            "line {line}: the matrix is {rows}×{columns}, and a network's is square; check the file"
        );
    }
    Ok(())
}

/// Adds the nodes, and returns how many lines of `data` the size took.
fn declare_size<'a>(
    data: impl Iterator<Item = Line<'a>> + Clone,
    comments: &[Line],
    banner: &str,
    builder: &mut Builder,
) -> Result<usize> {
    let Some(first) = data.clone().next() else {
        refuse!("the file ends before its size line; fetch it again");
    };
    let lines = data.clone().count();
    let commented = comments.iter().rev().find_map(|&(line, text)| {
        match counts(text.trim_start_matches(['%', '#']))?[..] {
            [rows, columns, entries] if rows == columns => Some(((line, text), rows, entries)),
            [entries, rows, columns] if rows == columns => Some(((line, text), rows, entries)),
            _ => None,
        }
    });
    // A first line of three counts is an entry only if a comment gives the size and counts it in.
    let ends = |skip| data.clone().skip(skip).flat_map(|(_, text)| fields(text).take(2));
    let (size_line, nodes, declared, skip) = match (counts(first.1).as_deref(), commented) {
        (Some(&[rows, columns, entries]), commented)
            if commented.is_none_or(|(_, _, n)| n != lines)
                && (rows == columns || !banner.is_empty()) =>
        {
            ensure_square(first.0, rows, columns)?;
            (first.0, rows, entries, 1)
        }
        (_, Some((line, nodes, entries))) => {
            builder.notice(format!("took the size from the comment on line {}", line.0));
            (line.0, nodes, entries, 0)
        }
        _ => {
            let highest = ends(0).filter_map(|field| field.parse().ok()).max().unwrap_or(0);
            builder.notice(format!("there is no size line; the highest node number is {highest}"));
            (first.0, highest + usize::from(ends(0).any(|end| end == "0")), lines, 0)
        }
    };
    let found = lines - skip;
    at_line(size_line, ensure_counts(nodes, found))?;
    if declared != found {
        refuse!(
            "line {size_line}: {declared} entries are declared, and {found} follow; the file may be \
             cut short. Fetch it again, or correct that number"
        );
    }
    builder.numbered_like(nodes, ends(skip))?;
    Ok(skip)
}

fn read_entries<'a>(
    data: impl Iterator<Item = Line<'a>> + Clone,
    banner: &str,
    keeps_zeros: bool,
    options: &ReadOptions,
    builder: &mut Builder,
) -> Result<()> {
    let has_values = data.clone().any(|(_, text)| fields(text).nth(2).is_some());
    if has_values {
        builder.reading.weight_column = Some("matrix entries".into());
    } else if banner.contains("real") || banner.contains("integer") {
        builder.notice("the banner promises values, and the entries have none; every weight is 1");
    }
    for (line, text) in data {
        let mut read_line = || {
            let mut fields = fields(text);
            let row = builder.numbered(fields.next().unwrap_or_default())?;
            let column = builder.numbered(fields.next().unwrap_or_default())?;
            if !has_values {
                return builder.link([row, column], None);
            }
            let entry = number(fields.next().unwrap_or_default(), Numbers::Unknown)?;
            if fields.next().is_some() {
                if text.contains(',') {
                    refuse!("a comma stands inside the value; write it with a decimal point");
                }
                builder.pass_over("fourth fields");
            }
            if entry == 0.0 && keeps_zeros {
                return builder.link([row, column], Some(entry));
            }
            if entry == 0.0 && row != column && !options.has_delivery() {
                builder.reading.is_revised = true;
                builder.pass_over("stored zeros, which are no links");
            }
            add_entry([row, column], entry, options, builder)
        };
        at_line(line, read_line())?;
    }
    Ok(())
}

/// Values column by column; a symmetric matrix stores each column from the diagonal down.
fn read_array<'a>(
    mut data: impl Iterator<Item = Line<'a>>,
    symmetric: bool,
    options: &ReadOptions,
    builder: &mut Builder,
) -> Result<()> {
    let first = data.next().unwrap_or((1, ""));
    let Some(&[rows, columns]) = counts(first.1).as_deref() else {
        refuse!("line {}: the size line must be `rows columns`; mend it", first.0);
    };
    ensure_square(first.0, rows, columns)?;
    builder.numbered_nodes(rows)?;
    builder.reading.weight_column = Some("matrix entries".into());
    let size = rows as u32;
    let mut places =
        (0..size).flat_map(|c| (if symmetric { c } else { 0 }..size).map(move |r| [r, c]));
    let mut last = first.0;
    for (line, field) in
        data.flat_map(|(line, text)| text.split_whitespace().map(move |f| (line, f)))
    {
        let Some(ends) = places.next() else {
            refuse!("line {line}: more values than a {rows}×{rows} matrix holds; check its size");
        };
        let entry = at_line(line, number(field, Numbers::Unknown))?;
        at_line(line, add_entry(ends, entry, options, builder))?;
        last = line;
    }
    if places.next().is_some() {
        refuse!(
            "line {last}: the file ends before the {rows}×{rows} matrix is full; fetch it again"
        );
    }
    Ok(())
}
