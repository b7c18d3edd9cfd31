//! METIS and Chaco: `nodes edges [flags [count]]`, then a line of neighbours for each node.

use anyhow::Result;

use crate::base::error::refuse;
use crate::base::text::{Numbers, at_line};
use crate::files::formats::{Builder, Format, ReadOptions, Reader, Text};
use crate::network::graph::builder::ensure_counts;
use crate::network::graph::reading::Direction;

pub(crate) const FORMAT: Format =
    Format { name: "metis", flags: &[], reader: Reader::Text(is_it, read) };

struct Header {
    nodes: usize,
    edges: usize,
    /// The node's own size and weights, which start its line.
    leading: usize,
    /// 2 if a weight follows each neighbour, else 1.
    stride: usize,
}

impl Header {
    /// The three digits of the flags announce node sizes, node weights and edge weights.
    fn parse(line: &str) -> Option<Self> {
        let numbers: Vec<usize> =
            line.split_whitespace().take(5).map(|word| word.parse().ok()).collect::<Option<_>>()?;
        let (nodes, edges, flags, count) = match numbers[..] {
            [nodes, edges] => (nodes, edges, 0, 1),
            [nodes, edges, flags] => (nodes, edges, flags, 1),
            [nodes, edges, flags, count @ ..=1000] => (nodes, edges, flags, count.max(1)),
            _ => return None,
        };
        let digits @ [sizes, node_weights, edge_weights] =
            [flags / 100, flags / 10 % 10, flags % 10];
        digits.iter().all(|&digit| digit <= 1).then(|| Self {
            nodes,
            edges,
            leading: sizes + node_weights * count,
            stride: 1 + edge_weights,
        })
    }
}

/// The lines from the header on, with their numbers. A blank one is a node without neighbours.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    let all = (1..).zip(text.trim_end().lines().map(str::trim));
    all.filter(|(_, line)| !line.starts_with(['%', '#'])).skip_while(|(_, line)| line.is_empty())
}

/// The format has no mark, so the content must be right in full: both counts, and every link
/// listed at both its ends. A file with the usual extension may be damaged, and is told so.
fn is_it(text: &Text) -> bool {
    let mut lines = lines(text.whole).map(|(_, line)| line);
    let Some(header) = lines.next().and_then(Header::parse) else { return false };
    let width = |line: &str| line.split_whitespace().count();
    let widths: Vec<usize> = lines.clone().take(200).map(width).collect();
    let is_ragged = widths.iter().any(|&width| width > 3 && width != widths[0]);
    if ["graph", "metis", "mgraph", "chaco"].contains(&text.extension)
        && (is_ragged || widths.is_empty())
    {
        return true;
    }
    let (mut listings, mut imbalance) = (0, 0u64);
    for (node, line) in (1..).zip(lines) {
        for word in line.split_whitespace().skip(header.leading).step_by(header.stride) {
            let is_other = |other: &usize| (1..=header.nodes).contains(other) && *other != node;
            let Some(other) = word.parse().ok().filter(is_other) else { return false };
            // A hash of the pair is added at one end and taken away at the other.
            let hash = crate::base::random::scramble(
                (node.min(other) as u64) << 32 | node.max(other) as u64,
            );
            imbalance =
                imbalance.wrapping_add(if node < other { hash } else { hash.wrapping_neg() });
            listings += 1;
        }
        if node > header.nodes {
            return false;
        }
    }
    listings > 0 && imbalance == 0 && listings / 2 == header.edges
}

fn read(text: &str, _: &ReadOptions, builder: &mut Builder) -> Result<()> {
    let mut lines = lines(text);
    let (first, line) = lines.next().unwrap_or((1, ""));
    let Some(header) = Header::parse(line) else {
        refuse!("line {first}: a METIS file starts with `nodes edges [flags]`; add that line");
    };
    at_line(first, ensure_counts(header.nodes, header.edges))?;
    builder.numbered_nodes(header.nodes)?;
    builder.direction = Direction::FullMatrix;
    builder.reading.weight_column = (header.stride == 2).then(|| "edge weights".into());
    if header.leading > 0 {
        builder.notice("did not use the nodes' own sizes and weights");
    }
    let mut listings = 0;
    for (node, (number, line)) in (0..).zip(lines) {
        let mut read_line = || {
            if node as usize >= header.nodes {
                refuse!("the METIS header declares only {} nodes; correct it", header.nodes);
            }
            let mut words = line.split_whitespace().skip(header.leading);
            while let Some(word) = words.next() {
                let weight = (header.stride == 2)
                    .then(|| Numbers::Unknown.parse(words.next().unwrap_or_default()));
                builder.link([node, builder.numbered(word)?], weight.transpose()?)?;
                listings += 1;
            }
            Ok(())
        };
        at_line(number, read_line())?;
    }
    if listings != 2 * header.edges {
        refuse!(
            "line {first}: the METIS header declares {} edges, each to be listed at both ends, and \
             {listings} neighbours follow; the file may be cut short, or its weight flags wrong",
            header.edges
        );
    }
    Ok(())
}
