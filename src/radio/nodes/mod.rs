//! The code that runs on the nodes: the C templates in `c/`, and what fills them in.

mod rounds;
mod template;
#[cfg(test)]
mod tests;
mod tracker;

use anyhow::Result;

use crate::radio::Regime;
use crate::radio::Weights;
use crate::radio::protocols::Protocol;
use crate::radio::weights_table;
use template::{Template, literal};

/// What the head of the file says, and what the weights do not know.
#[derive(Default)]
pub(crate) struct Purpose {
    /// The user's own text.
    pub title: String,
    pub rounds: usize,
    /// How many a tracker averages.
    pub quantities: usize,
    /// The least and the largest true reading of a tracker.
    pub range: Option<[f64; 2]>,
    /// The program's own sentences, which stand in a comment.
    pub lines: Vec<String>,
}

/// A checksum of the weights. Messages carry it, so that nodes with other weights are ignored.
pub(crate) fn tag(weights: &Weights) -> u32 {
    crc32fast::hash(&weights_table::to_csv(weights, None))
}

pub(crate) fn file_name(regime: Regime) -> &'static str {
    match regime {
        Regime::Tracking => "tracker.h",
        _ => "node.h",
    }
}

/// One end of an edge that is in use.
struct Link {
    neighbour: usize,
    edge: usize,
    /// Which of the edge's two weights is on the neighbour's messages.
    incoming: usize,
}

/// What differs between the two headers.
struct Contents {
    template: &'static str,
    /// Macros, each with its value.
    sizes: Vec<(&'static str, String)>,
    parts: Vec<(&'static str, String)>,
}

pub(crate) fn header(weights: &Weights, purpose: &Purpose) -> Result<String> {
    let graph = weights.graph();
    let mut by_node: Vec<Vec<Link>> = graph.names().iter().map(|_| Vec::new()).collect();
    for edge in weights.used_edges() {
        let [u, v] = graph.ends()[edge].map(|end| end as usize);
        by_node[u].push(Link { neighbour: v, edge, incoming: 1 });
        by_node[v].push(Link { neighbour: u, edge, incoming: 0 });
    }
    let mut contents = match weights.protocol() {
        protocol if protocol == Protocol::TRACKER => tracker::contents(weights, &by_node, purpose),
        _ => rounds::contents(weights, &by_node, purpose)?,
    };

    let mut sizes = vec![
        ("NC_TITLE", literal(&purpose.title)),
        ("NC_NODES", graph.node_count().to_string()),
        ("NC_WEIGHTS_TAG", format!("{:#010x}UL", tag(weights))),
        ("NC_LARGEST_ROW", weights.most_neighbours().to_string()),
    ];
    sizes.extend(contents.sizes);
    contents.parts.extend([
        ("purpose", purpose.lines.iter().map(|line| format!(" * {line}\n")).collect()),
        ("sizes", sizes.iter().map(|(name, value)| format!("#define {name} {value}\n")).collect()),
        (
            "common",
            Template(include_str!("c/common.h")).filled(&[("names", names(graph.names()))])?,
        ),
    ]);
    Template(contents.template).filled(&contents.parts)
}

fn names(names: &[String]) -> String {
    let bytes = names.iter().map(String::len).max().unwrap_or(0) + 1;
    let entry = |(id, name): (usize, &String)| format!(" \\\n    /* {id} */ {},", literal(name));
    let entries: String = names.iter().enumerate().map(entry).collect();
    format!("#define NC_NAME_BYTES {bytes}\n#define NC_NAMES{entries}\n")
}

/// A table in which `entries_of` gives the entries of each node, which `NC_ONLY_NODE` can leave out.
fn table(by_node: &[Vec<Link>], entries_of: impl Fn(&[Link]) -> Vec<String>) -> String {
    let of_node = |(node, own): (usize, &Vec<Link>)| {
        let lines: String = entries_of(own).iter().map(|entry| format!("    {entry},\n")).collect();
        format!("#if NC_KEEPS({node})\n{lines}#endif\n")
    };
    by_node.iter().enumerate().map(of_node).collect()
}
