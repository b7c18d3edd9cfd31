//! Matrix Market, including the damaged headers that Network Repository serves.

use anyhow::Result;

use super::{Builder, Format, ReadOptions, Reader, Text, signs};
use crate::error::refuse;
use crate::graph::builder::{Direction, ensure_counts, numbered_node};
use crate::text::{Numbers, at_line, is_number};

pub(super) const FORMAT: Format =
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

fn fields(text: &str) -> impl Iterator<Item = &str> {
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
    if banner.contains("array") {
        read_array(data, symmetric, builder)?;
    } else {
        read_coordinates(data, &comments, &banner, builder)?;
    }
    let mut named = false;
    for (_, comment) in comments {
        if let Some((number, name)) =
            comment.strip_prefix("% node ").and_then(|c| c.split_once(' '))
            && let Ok(node) = numbered_node(number, builder.node_count())
            && let Ok(name) = serde_json::from_str::<String>(name)
        {
            builder.label(node, &name);
            named = true;
        }
    }
    // Names and no diagonal mark this program's own export, which is always an adjacency matrix.
    if !named || !builder.diagonal().is_empty() {
        let is_laplacian = signs::settle(builder);
        builder.reading.is_revised |= is_laplacian == Some(signs::Evidence::RowsCancel);
    }
    Ok(())
}

fn declare_square(
    (line, _): Line,
    rows: usize,
    columns: usize,
    builder: &mut Builder,
) -> Result<()> {
    at_line(line, ensure_counts(rows.max(columns), 0))?;
    if rows != columns {
        refuse!(
            "line {line}: the matrix is {rows}×{columns}, and a network's is square; check the file"
        );
    }
    builder.numbered_nodes(rows)
}

fn read_coordinates<'a>(
    mut data: impl Iterator<Item = Line<'a>> + Clone,
    comments: &[Line],
    banner: &str,
    builder: &mut Builder,
) -> Result<()> {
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
    let (size_line, expected) = match (counts(first.1).as_deref(), commented) {
        (Some(&[rows, columns, entries]), commented)
            if commented.is_none_or(|(_, _, n)| n != lines)
                && (rows == columns || !banner.is_empty()) =>
        {
            declare_square(first, rows, columns, builder)?;
            data.next();
            (first.0, Some((entries, lines - 1)))
        }
        (_, Some((line, nodes, entries))) => {
            declare_square(line, nodes, nodes, builder)?;
            builder.notice(format!("took the size from the comment on line {}", line.0));
            (line.0, Some((entries, lines)))
        }
        _ => {
            let numbers = data.clone().flat_map(|(_, text)| fields(text).take(2));
            let nodes = numbers.filter_map(|field| field.parse().ok()).max().unwrap_or(0);
            declare_square(first, nodes, nodes, builder)?;
            builder.notice(format!("there is no size line; the highest node number is {nodes}"));
            (first.0, None)
        }
    };
    if let Some((declared, found)) = expected.filter(|(declared, found)| declared != found) {
        refuse!(
            "line {size_line}: {declared} entries are declared, and {found} follow; the file may be \
             cut short. Fetch it again, or correct that number"
        );
    }
    let needs_value = banner.contains("real") || banner.contains("integer");
    let has_values = data.clone().next().is_some_and(|(_, text)| fields(text).count() > 2);
    if has_values {
        builder.reading.weight_column = Some("matrix entries".into());
    } else if needs_value {
        builder.notice("the banner promises values, and the entries have none; every weight is 1");
    }
    for (line, text) in data {
        let mut entry = || {
            let mut fields = fields(text);
            let mut node =
                || numbered_node(fields.next().unwrap_or_default(), builder.node_count());
            let ends = [node()?, node()?];
            let weight =
                has_values.then(|| Numbers::Unknown.parse(fields.next().unwrap_or_default()));
            if fields.next().is_some() && text.contains(',') {
                refuse!("a comma stands inside the value; write it with a decimal point");
            }
            builder.link(ends, weight.transpose()?)
        };
        at_line(line, entry())?;
    }
    Ok(())
}

/// Values column by column; a symmetric matrix stores each column from the diagonal down.
fn read_array<'a>(
    mut data: impl Iterator<Item = Line<'a>>,
    symmetric: bool,
    builder: &mut Builder,
) -> Result<()> {
    let first = data.next().unwrap_or((1, ""));
    let Some(&[rows, columns]) = counts(first.1).as_deref() else {
        refuse!("line {}: the size line must be `rows columns`; mend it", first.0);
    };
    declare_square(first, rows, columns, builder)?;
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
        let entry = at_line(line, Numbers::Unknown.parse(field))?;
        if entry != 0.0 {
            at_line(line, builder.link(ends, Some(entry)))?;
        }
        last = line;
    }
    if places.next().is_some() {
        refuse!(
            "line {last}: the file ends before the {rows}×{rows} matrix is full; fetch it again"
        );
    }
    Ok(())
}
