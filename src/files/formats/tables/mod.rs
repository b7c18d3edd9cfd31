//! Rows of fields: edge lists, lists of neighbours, positions, and the files that wrap such rows.

pub(super) mod adjacency;
pub(super) mod brackets;
pub(super) mod columns;
pub(super) mod edge_list;
pub(super) mod ends;
mod evidence;
pub(super) mod k7;
pub(super) mod matlab_code;
pub(super) mod positions;
mod preamble;
pub(super) mod sif;
pub(super) mod tntp;
mod values;

pub(super) use columns::TITLE_ROWS;

/// `text` with `85 %` as `85%`, since a lone `%` would begin a comment.
pub(super) fn with_percent_signs_joined(text: &str) -> String {
    let mut parts = text.split(" %");
    let mut joined = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let ends_cell = part.chars().next().is_none_or(|next| "\r\n\t,;|\"".contains(next));
        let is_sign = ends_cell && joined.ends_with(|last: char| last.is_ascii_digit());
        joined.extend([if is_sign { "%" } else { " %" }, part]);
    }
    joined
}

/// The columns with the edges' ends, in a table whose first row is its header.
pub(crate) fn end_columns(text: &str, ends: Option<[String; 2]>) -> anyhow::Result<[usize; 2]> {
    let table = crate::base::text::Table::new(text)?;
    let options = super::ReadOptions { ends, header: Some(true), ..Default::default() };
    if table.sample.len() < 2 {
        crate::base::error::refuse!("the table has no rows; give one with an edge in each row");
    }
    let top = columns::Top::find(&table, options.header, |_, _| true, &mut Vec::new());
    Ok(ends::choose(&table, &top, &options, &mut Default::default())?.columns)
}
