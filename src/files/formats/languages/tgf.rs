//! The Trivial Graph Format: `id [label]` lines, a line with `#`, and `id id [label]` lines.

use anyhow::Result;
use foldhash::HashSet;

use super::declared::Declared;
use crate::base::text::{at_line, is_number};
use crate::files::formats::{Builder, Format, ReadOptions, Reader, Text};

pub(crate) const FORMAT: Format =
    Format { name: "tgf", flags: &[], reader: Reader::Text(is_it, read) };

fn first_word(line: &str) -> (&str, &str) {
    line.split_once(char::is_whitespace)
        .map_or((line, ""), |(word, rest)| (word, rest.trim_start()))
}

/// Whether the lines below a bare `#` link ids that the lines above it declare, once each.
fn is_it(text: &Text) -> bool {
    let Some((nodes, edges)) = text.whole.split_once("\n#\n") else { return false };
    let mut ids = HashSet::default();
    let declares = |line: &str| !line.starts_with(['#', '%']);
    let mut links = edges.lines().filter(|line| !line.trim().is_empty()).take(200).peekable();
    nodes.lines().all(|line| declares(line) && ids.insert(first_word(line.trim()).0))
        && links.peek().is_some()
        && (text.extension == "tgf"
            || links.all(|line| line.split_whitespace().take(2).all(|end| ids.contains(end))))
}

fn read(text: &str, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    let mut lines = (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty());
    let mut declared = Declared::default();
    for (number, line) in lines.by_ref().take_while(|(_, line)| *line != "#") {
        let (id, label) = first_word(line);
        let node = at_line(number, declared.node(id, builder))?;
        builder.label(node, label);
    }
    let has_weights = lines.clone().any(|(_, line)| is_number(first_word(first_word(line).1).1));
    for (number, line) in lines {
        let (source, rest) = first_word(line);
        let (target, label) = first_word(rest);
        let offset = line.as_ptr().addr() - text.as_ptr().addr();
        let mut edge = at_line(number, declared.open_edge([source, target], offset, builder))?;
        match label {
            "" => {}
            _ if has_weights => edge.attributes.push(("weight".into(), label.into())),
            _ => builder.pass_over("edge labels, which are no numbers"),
        }
        declared.close_edge(edge)?;
    }
    declared.finish(text, options, builder)?;
    builder.reading.weight_column = has_weights.then(|| "edge labels".into());
    Ok(())
}
