//! k7 connectivity traces: a line of JSON, and then a CSV table with a row for each measurement.

use anyhow::Result;
use serde_json::Value;

use crate::formats::{Builder, Format, ReadOptions, Reader, Text, read_table};
use crate::graph::reading::Direction;

pub(crate) const FORMAT: Format =
    Format { name: "k7", flags: &["--weight-column", "--ends"], reader: Reader::Text(is_it, read) };

fn is_it(text: &Text) -> bool {
    let mut lines = text.lines();
    let is_object = lines.next().is_some_and(|line| line.starts_with('{') && line.ends_with('}'));
    is_object && lines.next().is_some_and(|line| !line.starts_with('{') && line.contains("src"))
}

fn read(text: &str, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    let start = text.len() - text.trim_start().len();
    let end = text[start..].find('\n').map_or(text.len(), |length| start + length);
    // Every line keeps its number, for the messages.
    let table = [&text[..start], &text[end..]].concat();
    builder.direction = Direction::Directed;
    read_table(&table, "", options, builder)?;

    let head: Value = serde_json::from_str(&text[start..end]).unwrap_or_default();
    let found = builder.node_count();
    if let Some(declared) = head["node_count"].as_u64().filter(|&count| count != found as u64) {
        builder.notice(format!("the trace declares {declared} nodes, and its rows name {found}"));
    }
    Ok(())
}
