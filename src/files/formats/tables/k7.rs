//! k7 connectivity traces: a line of JSON, and then a CSV table with a row for each measurement.

use anyhow::Result;
use serde_json::Value;

use crate::base::text::folded;
use crate::files::formats::{Builder, Format, ReadOptions, Reader, Text, read_table};
use crate::network::graph::reading::Direction;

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
    let head: Value = serde_json::from_str(&text[start..end]).unwrap_or_default();
    let channels = head["channels"].as_array().into_iter().flatten();
    builder.listing.declared_channels =
        Some(channels.filter_map(|channel| channel.as_u64()?.try_into().ok()).collect());
    builder.direction = Direction::Directed;

    let mut options = ReadOptions { may_lack_ends: true, ..options.clone() };
    if options.is_mixing || options.is_measured() {
        let header = text[end..].trim_start().lines().next().unwrap_or_default();
        let names: Vec<String> = header.split([',', ';', '\t']).map(folded).collect();
        let column = |name: &str| names.iter().any(|own| own == name).then(|| name.to_owned());
        options.delivery_column = options.delivery_column.or(column("pdr"));
        options.time_column = options.time_column.or(column("datetime"));
        if options.time_column.is_some() {
            options.channel_column = options.channel_column.or(column("channel"));
        }
    }
    // Every line keeps its number, for the messages.
    read_table(&[&text[..start], &text[end..]].concat(), "", &options, builder)?;

    let found = builder.node_count();
    if let Some(declared) = head["node_count"].as_u64().filter(|&count| count != found as u64) {
        builder.notice(format!("the trace declares {declared} nodes, and its rows name {found}"));
    }
    Ok(())
}
