//! What stands above the edges of a list: counts, and declarations in comments.

use anyhow::Result;
use foldhash::HashSet;

use super::columns::Top;
use crate::base::error::refuse;
use crate::base::text::Table;
use crate::base::wording::counted;
use crate::files::formats::Builder;
use crate::network::graph::reading::Direction;

/// Heeds what KONECT and SNAP declare in comments. A two-mode KONECT file numbers its two sides
/// separately, and the prefixes that keep them apart are returned.
pub(crate) fn read_declarations(
    table: &Table,
    top: &Top,
    builder: &mut Builder,
) -> Option<[&'static str; 2]> {
    let first_line = top.body.first()?.line;
    let (mut prefixes, mut lookalikes) = (None, Vec::new());
    for (line, comment) in table.comments() {
        let words: Vec<&str> = comment.split_whitespace().take(3).collect();
        match words.as_slice() {
            ["bip", _] if line == 1 => prefixes = Some(["L", "R"]),
            ["asym", _] | ["Directed", "graph", _] if line < first_line => {
                builder.direction = Direction::Directed;
            }
            _ if line >= first_line || (top.skip > 0 && line > table.sample[0].line) => {
                let tight = comment.starts_with(char::is_alphanumeric);
                if tight && table.fields_of(comment).width() == top.body[0].width() {
                    lookalikes.push(line);
                }
            }
            _ => {}
        }
    }
    if let Some(line) = lookalikes.first() {
        builder.notice(format!(
            "skipped {} with the form of an edge, from line {line}; put quotes around a name \
             that starts with # or %",
            counted(lookalikes.len(), "comment")
        ));
    }
    if prefixes.is_some() {
        builder.notice("the file has two kinds of node, which were named L1, L2, … and R1, R2, …");
    }
    prefixes
}

/// Whether the first row is `nodes edges` or `nodes nodes edges` and agrees with the rest.
pub(crate) fn starts_with_size_line(table: &Table, top: &Top) -> Result<bool> {
    let counts: Option<Vec<usize>> = top.body[0].cells().map(|cell| cell.parse().ok()).collect();
    let (nodes, edges, repeated) = match counts.as_deref() {
        Some(&[nodes, edges]) => (nodes, edges, false),
        Some(&[nodes, again, edges]) if nodes == again => (nodes, edges, true),
        _ => return Ok(false),
    };
    if edges < nodes.saturating_sub(1) || edges.checked_add(top.skip + 1) != Some(table.row_count())
    {
        return Ok(false);
    }
    let mut names = HashSet::default();
    table.for_each_row(top.skip + 1, |row| {
        names.extend(row.fields.iter().take(2).cloned());
        Ok(())
    })?;
    let is_node = |count: usize| names.contains(count.to_string().as_str());
    if repeated || names.len() != nodes {
        return Ok(repeated && names.len() <= nodes);
    }
    if nodes != edges && is_node(nodes) && is_node(edges) && table.usual_width() == 2 {
        refuse!(
            "line {}: this is either an edge or the counts of nodes and edges; use --header true \
             to skip it, or --header false to keep it",
            top.body[0].line
        );
    }
    Ok(true)
}

/// The numbers that stand alone on the first one or two rows, each with its line.
pub(crate) fn lone_counts(table: &Table, top: &Top) -> Vec<(usize, usize)> {
    let rows = top.body.iter().take(2.min(top.body.len().saturating_sub(1)));
    let lone = rows.take_while(|row| row.width() == 1 && table.usual_width() > 1);
    lone.map_while(|row| Some((row.line, row.get(0).parse().ok().filter(|&count| count > 0)?)))
        .collect()
}

/// Refuses a lone number that counts neither the nodes nor the `rows` of edges.
pub(crate) fn check_counts(
    counts: &[(usize, usize)],
    rows: usize,
    builder: &mut Builder,
) -> Result<()> {
    for &(line, count) in counts {
        let nodes = builder.node_count();
        if count != nodes && count != rows {
            refuse!(
                "line {line}: {count} stands alone like a count, but {} on {} follow; the file may \
                 be cut short, or have nodes without links. Remove the line to read the rest",
                counted(rows, "edge"),
                counted(nodes, "node")
            );
        }
        builder.notice(format!(
            "took line {line} for the count of {}",
            if count == nodes { "nodes" } else { "edges" }
        ));
    }
    Ok(())
}
