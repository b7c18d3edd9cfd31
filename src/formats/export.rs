//! A graph with its weights, in the formats that other programs read.

use std::fmt::Write;

use anyhow::Result;
use quick_xml::escape::escape;
use serde::{Deserialize, Serialize};

use crate::graph::Graph;
use crate::text::Sheet;
use crate::wording::lossless;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Export {
    Graphml,
    Gml,
    Mtx,
    LaplacianCsv,
}

impl Export {
    pub(crate) fn extension(self) -> &'static str {
        match self {
            Self::Graphml => "graphml",
            Self::Gml => "gml",
            Self::Mtx => "mtx",
            Self::LaplacianCsv => "laplacian.csv",
        }
    }

    pub(crate) fn render(self, graph: &Graph) -> Result<Vec<u8>> {
        Ok(match self {
            Self::Graphml => graphml(graph)?.into(),
            Self::Gml => gml(graph)?.into(),
            Self::Mtx => matrix_market(graph)?.into(),
            Self::LaplacianCsv => laplacian_sheet(graph).to_csv(),
        })
    }
}

/// The `source,target,weight` file of a weighting.
pub(crate) fn weights_csv(graph: &Graph) -> Vec<u8> {
    let mut sheet = Sheet::new(&["source", "target"], &["weight"]);
    for (edge, &weight) in graph.weights().iter().enumerate() {
        sheet.push(&graph.end_names(edge), &[weight]);
    }
    sheet.to_csv()
}

fn laplacian_sheet(graph: &Graph) -> Sheet {
    let names: Vec<&str> = graph.names().iter().map(String::as_str).collect();
    let mut sheet = Sheet::new(&[""], &names);
    let entries = graph.laplacian_entries(graph.weights(), 0.0);
    for (name, row) in names.iter().zip(entries.chunks(names.len())) {
        sheet.push(&[name], row);
    }
    sheet
}

fn graphml(graph: &Graph) -> Result<String> {
    let mut text = String::from(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
         <graphml xmlns=\"http://graphml.graphdrawing.org/xmlns\">\n  \
         <key id=\"weight\" for=\"edge\" attr.name=\"weight\" attr.type=\"double\"/>\n  \
         <graph edgedefault=\"undirected\">\n",
    );
    for name in graph.names() {
        writeln!(text, "    <node id=\"{}\"/>", escape(name))?;
    }
    for (edge, &weight) in graph.weights().iter().enumerate() {
        let [source, target] = graph.end_names(edge).map(escape);
        let data = format!("<data key=\"weight\">{}</data>", lossless(weight));
        writeln!(text, "    <edge source=\"{source}\" target=\"{target}\">{data}</edge>")?;
    }
    Ok(text + "  </graph>\n</graphml>\n")
}

fn gml(graph: &Graph) -> Result<String> {
    let mut text = String::from("graph [\n  directed 0\n");
    for (id, name) in graph.names().iter().enumerate() {
        // GML is 7-bit ASCII, with character references for the rest.
        let plain = |c: char| c.is_ascii() && !matches!(c, '"' | '&');
        let letter = |c: char| if plain(c) { c.into() } else { format!("&#{};", u32::from(c)) };
        let label: String = name.chars().map(letter).collect();
        writeln!(text, "  node [\n    id {id}\n    label \"{label}\"\n  ]")?;
    }
    for (u, v, weight) in graph.edges() {
        // A GML real must have a decimal point.
        writeln!(text, "  edge [\n    source {u}\n    target {v}\n    weight {weight:.16E}\n  ]")?;
    }
    Ok(text + "]\n")
}

/// The lower triangle of the adjacency matrix. The format has no names, so comments carry them.
fn matrix_market(graph: &Graph) -> Result<String> {
    let mut text = String::from("%%MatrixMarket matrix coordinate real symmetric\n");
    for (index, name) in (1..).zip(graph.names()) {
        writeln!(text, "% node {index} {}", serde_json::to_string(name)?)?;
    }
    writeln!(text, "{0} {0} {1}", graph.node_count(), graph.edge_count())?;
    for (u, v, weight) in graph.edges() {
        writeln!(text, "{} {} {}", u.max(v) + 1, u.min(v) + 1, lossless(weight))?;
    }
    Ok(text)
}
