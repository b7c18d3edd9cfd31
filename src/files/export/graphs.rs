//! A graph with its weights, in the formats that other programs read.

use std::fmt::Write;

use anyhow::Result;
use npyz::WriterBuilder;
use quick_xml::escape::escape;

use crate::base::text::Sheet;
use crate::base::wording::lossless;
use crate::network::graph::Graph;

/// The order of a matrix's rows, for a format that has no names.
pub(crate) fn nodes_csv(graph: &Graph) -> Vec<u8> {
    let mut sheet = Sheet::new(&["node"], &["row"]);
    (0..).zip(graph.names()).for_each(|(row, name)| sheet.push(&[name], &[f64::from(row)]));
    sheet.to_csv()
}

pub(crate) fn npy(shape: &[usize], entries: impl IntoIterator<Item = f64>) -> Result<Vec<u8>> {
    let (mut bytes, shape) =
        (Vec::new(), Vec::from_iter(shape.iter().map(|&length| length as u64)));
    let mut writer =
        npyz::WriteOptions::new().default_dtype().shape(&shape).writer(&mut bytes).begin_nd()?;
    writer.extend(entries)?;
    writer.finish()?;
    Ok(bytes)
}

pub(super) fn matrix_csv(graph: &Graph, entries: &[f64]) -> Vec<u8> {
    let names: Vec<&str> = graph.names().iter().map(String::as_str).collect();
    let mut sheet = Sheet::new(&[""], &names);
    for (name, row) in names.iter().zip(entries.chunks(names.len())) {
        sheet.push(&[name], row);
    }
    sheet.to_csv()
}

pub(super) fn graphml(graph: &Graph) -> Result<String> {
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

pub(super) fn gml(graph: &Graph) -> Result<String> {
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
pub(super) fn matrix_market(graph: &Graph) -> Result<String> {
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
