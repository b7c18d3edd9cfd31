//! `node.h`: the template beside this file, with a protocol's part and a network's tables put in.

use std::fmt::Write;

use anyhow::{Context, Result};

use super::weights_file;
use crate::dynamics::Weights;
use crate::wording::lossless;

const TEMPLATE: &str = include_str!("node.h");

/// What the head of the file says.
#[derive(Default)]
pub(crate) struct Purpose {
    /// The user's own text.
    pub title: String,
    pub rounds: usize,
    /// The program's own sentences, which stand in a comment.
    pub lines: Vec<String>,
}

/// A checksum of the weights. Messages carry it, so that nodes with other weights are ignored.
pub(crate) fn tag(weights: &Weights) -> u32 {
    crc32fast::hash(&weights_file::to_csv(weights, None))
}

/// One end of an edge.
struct Link {
    neighbour: usize,
    edge: usize,
    /// Which of the edge's two weights is on the neighbour's messages.
    incoming: usize,
}

pub(super) fn header(weights: &Weights, purpose: &Purpose) -> Result<String> {
    let graph = weights.graph();
    let mut by_node: Vec<Vec<Link>> = graph.names().iter().map(|_| Vec::new()).collect();
    for (edge, (u, v, _)) in graph.edges().enumerate() {
        by_node[u].push(Link { neighbour: v, edge, incoming: 1 });
        by_node[v].push(Link { neighbour: u, edge, incoming: 0 });
    }
    let sets = 0..weights.rows().len();

    let mut links = String::new();
    let mut rows = String::new();
    for (node, own) in by_node.iter().enumerate() {
        let mut entries = String::new();
        for link in own {
            let each =
                sets.clone().map(|set| number(weights.of_edge(link.edge, set)[link.incoming]));
            writeln!(
                entries,
                "    {{{}, {{{}}}}},",
                link.neighbour,
                each.collect::<Vec<_>>().join(", ")
            )?;
        }
        let given = own.iter().map(|link| weights.of_edge(link.edge, 0)[1 - link.incoming]).sum();
        links += &kept_for(node, &entries);
        rows += &kept_for(node, &format!("    {{{}, {}}},\n", own.len(), number(given)));
    }
    let sizes = [
        ("NC_TITLE", literal(&purpose.title)),
        ("NC_NODES", graph.node_count().to_string()),
        ("NC_ROUNDS", purpose.rounds.to_string()),
        ("NC_SCHEDULE", u8::from(weights.is_schedule()).to_string()),
        ("NC_WEIGHTS_TAG", format!("{:#010x}UL", tag(weights))),
        ("NC_LARGEST_ROW", by_node.iter().map(Vec::len).max().unwrap_or(1).to_string()),
    ];
    let entry = |value: String| format!("    {value},\n");
    let parameter = |set| entry(number(weights.parameter(set).unwrap_or_default()));
    filled(&[
        ("purpose", purpose.lines.iter().map(|line| format!(" * {line}\n")).collect()),
        ("sizes", sizes.map(|(name, value)| format!("#define {name} {value}\n")).concat()),
        ("names", graph.names().iter().map(|name| entry(literal(name))).collect()),
        ("parameters", sets.map(parameter).collect()),
        ("links", links),
        ("rows", rows),
        ("protocol", weights.protocol().facts().c_source.into()),
    ])
}

fn kept_for(node: usize, lines: &str) -> String {
    format!("#if NC_KEEPS({node})\n{lines}#endif\n")
}

fn number(value: f64) -> String {
    format!("NC_NUMBER({})", lossless(value))
}

/// `text` as a C string in ASCII. Octal escapes leave no quote, trigraph or comment mark in it.
fn literal(text: &str) -> String {
    let spelled = |byte: u8| match byte {
        _ if byte.is_ascii_alphanumeric() || b" .,:;_-+()[]".contains(&byte) => {
            char::from(byte).into()
        }
        _ => format!("\\{byte:03o}"),
    };
    format!("\"{}\"", text.bytes().map(spelled).collect::<String>())
}

/// The template, with each of its marked `parts` replaced. What is put in is never searched again.
fn filled(parts: &[(&str, String)]) -> Result<String> {
    let mut text = String::new();
    let mut lines = TEMPLATE.lines();
    while let Some(line) = lines.next() {
        match mark(line).strip_prefix("begin ") {
            Some(name) => {
                let (_, part) =
                    parts.iter().find(|part| part.0 == name).context("an unknown part")?;
                text += part;
                lines.find(|line| mark(line).strip_prefix("end ") == Some(name));
            }
            None => writeln!(text, "{line}")?,
        }
    }
    Ok(text)
}

fn mark(line: &str) -> &str {
    line.trim_matches(['/', '*', ' '])
}
