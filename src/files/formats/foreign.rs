//! Formats that are known by their marks and not read, so that none passes for an edge list.

use anyhow::Result;

use super::languages::xml;
use super::tables::ends::header_names_ends;
use super::{ReadOptions, Text};
use crate::base::error::refuse;
use crate::base::text::Table;

const AS_EDGES: &str = "write its links as rows of `source,target,weight`";

/// A format's name, its mark, and a way to convert it.
type Foreign = (&'static str, fn(&Text) -> bool, &'static str);

const FOREIGN: &[Foreign] = &[
    ("Graphviz DOT", is_dot, "convert it with Graphviz's `gv2gml in.dot > out.gml`"),
    ("UCINET DL", is_ucinet, "export it from UCINET or Gephi as a Pajek .net file"),
    (
        "TSPLIB",
        is_tsplib,
        "keep only the rows under NODE_COORD_SECTION, which are `name x y`, and give them with --radius R",
    ),
    (
        "SNDlib",
        |text| starts(text, "?sndlib") || has_line(text, "LINKS ("),
        "list the two names in the brackets of each row under LINKS, one pair on a line",
    ),
    (
        "LEDA",
        |text| starts(text, "leda.graph"),
        "convert it with NetworkX's read_leda and write_gml",
    ),
    ("GUESS GDF", |text| starts(text, "nodedef>"), "export it from Gephi as GEXF or GraphML"),
    (
        "Netdraw VNA",
        |text| starts(text, "*node data") || starts(text, "*tie data"),
        "export it from Gephi as GEXF or GraphML",
    ),
    ("Tulip TLP", |text| starts(text, "(tlp"), "export it from Tulip as GML"),
    (
        "graph6 or sparse6",
        is_graph6,
        "convert it with NetworkX's read_graph6 or read_sparse6, and write_gml",
    ),
    (
        "LGL",
        |text| text.extension == "lgl" && text.whole.starts_with("# "),
        "convert it with igraph's Read_Lgl and write_gml",
    ),
    ("Mermaid", is_mermaid, AS_EDGES),
    (
        "a Python dictionary",
        |text| {
            text.first().starts_with("{'")
                || (text.first().starts_with('{')
                    && text.first().contains(": [")
                    && !text.first().contains('"'))
        },
        "write the graph with NetworkX's write_adjlist",
    ),
    (
        "SteinLib STP",
        |text| starts(text, "33d32945") || has_line(text, "SECTION Graph"),
        "keep only the lines that start with E",
    ),
    (
        "IEEE Common Data Format",
        |text| has_line(text, "BUS DATA FOLLOWS"),
        "convert it with MATPOWER's cdf2mpc",
    ),
    (
        "PSS/E RAW",
        |text| text.lines().any(|line| line.starts_with("0 /") && line.contains("DATA")),
        "convert it with MATPOWER's psse2mpc",
    ),
    ("Harwell–Boeing", is_harwell_boeing, "convert it with SciPy's hb_read and mmwrite"),
    (
        "OLSR's txtinfo with several tables",
        |text| text.lines().filter(|line| line.starts_with("Table: ")).count() > 1,
        "keep only the rows of one, such as Topology, with their header. Then \
         --delivery-column takes its two link qualities",
    ),
    (
        "a web page",
        |text| starts(text, "<!doctype html") || xml::root(text).is_some_and(|root| root == "html"),
        "download the raw file, not the page that shows it",
    ),
    (
        "a Git LFS pointer",
        |text| starts(text, "version https://git-lfs"),
        "fetch the file with `git lfs pull`",
    ),
];

pub(super) fn refuse_by_name(text: &Text) -> Result<()> {
    match FOREIGN.iter().find(|(_, is_it, _)| is_it(text)) {
        Some((name, _, remedy)) => refuse!("this is {name}, which is not read; {remedy}"),
        None => Ok(()),
    }
}

/// Refuses code that assigns a matrix, where no format has read it.
pub(super) fn refuse_script(text: &Text) -> Result<()> {
    let assigns = |statement: &str| {
        let Some((name, value)) = statement.split_once('=') else { return false };
        let is_word = |word: &str| {
            word.starts_with(char::is_alphabetic)
                && word.chars().all(|c| c.is_alphanumeric() || "_.".contains(c))
        };
        let is_call = value
            .split_once('(')
            .is_some_and(|(function, _)| is_word(function.trim()) && value.contains(')'));
        is_word(name.trim())
            && (value.trim_start().starts_with('[') || (is_call && text.extension == "m"))
    };
    if text.content().take(200).flat_map(|line| line.split(';')).any(assigns) {
        refuse!(
            "this is a script, such as MATLAB's, and no code is run; keep only the matrix, as in `L = [ … ];`, or \
             write it with writematrix(L, 'L.csv')"
        );
    }
    Ok(())
}

fn starts(text: &Text, mark: &str) -> bool {
    text.first().get(..mark.len()).is_some_and(|start| start.eq_ignore_ascii_case(mark))
}

fn has_line(text: &Text, start: &str) -> bool {
    text.lines().any(|line| line.starts_with(start))
}

fn is_dot(text: &Text) -> bool {
    let mut rest = text.opening().trim_start();
    loop {
        let end = match rest.as_bytes() {
            [b'/', b'*', ..] => "*/",
            [b'/', b'/', ..] | [b'#' | b'%', ..] => "\n",
            _ => break,
        };
        rest = rest.split_once(end).map_or("", |(_, after)| after).trim_start();
    }
    let lines = rest.lines().filter(|line| !line.trim().is_empty());
    let head: String = lines.take(2).flat_map(|line| [line, " "]).collect();
    let Some((before, _)) = head.split_once('{') else { return false };
    let keyword = before.split_whitespace().find(|word| *word != "strict").unwrap_or_default();
    ["graph", "digraph"].contains(&keyword.to_lowercase().as_str())
}

fn is_ucinet(text: &Text) -> bool {
    let first = text.first().split([' ', '\t', ',']).next().unwrap_or_default();
    first.eq_ignore_ascii_case("dl") && text.content().take(3).any(|line| line.contains(['=', ':']))
}

fn is_tsplib(text: &Text) -> bool {
    let keys = ["NAME", "TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE"];
    let is_key =
        |line: &&str| line.split_once(':').is_some_and(|(key, _)| keys.contains(&key.trim()));
    text.content().take(12).filter(is_key).count() >= 2
}

fn is_graph6(text: &Text) -> bool {
    starts(text, ">>graph6<<")
        || starts(text, ">>sparse6<<")
        || ["g6", "s6"].contains(&text.extension)
}

fn is_mermaid(text: &Text) -> bool {
    let words: Vec<&str> = text.first().trim_end_matches(';').split_whitespace().take(3).collect();
    matches!(words[..], ["graph" | "flowchart", "TD" | "TB" | "LR" | "RL" | "BT"])
}

/// Its third line starts with a type such as `RSA`, and its fourth with a Fortran format.
fn is_harwell_boeing(text: &Text) -> bool {
    let lines: Vec<&str> = text.lines().skip(2).take(2).collect();
    matches!(lines[..], [kind, formats] if formats.starts_with('(') && formats.contains(['I', 'i'])
        && kind.split_whitespace().next().is_some_and(|kind| kind.len() == 3 && kind.ends_with(['A', 'a'])))
}

/// Refuses the marks of a programming language, which would become nodes or hide rows.
pub(super) fn refuse_strange_rows(table: &Table, options: &ReadOptions) -> Result<()> {
    if options.format.is_some() {
        return Ok(());
    }
    let opens_comment = |line: &str| {
        let line = line.trim();
        line.starts_with("// ") || line.starts_with("/*") || ["%{", "#{"].contains(&line)
    };
    if table.text.contains(['/', '{'])
        && let Some(index) = table.text.lines().position(opens_comment)
    {
        refuse!(
            "line {}: a table's comments start with # or %, each on its own line; rewrite or \
             remove this one (--format edge-list reads it as it stands)",
            index + 1
        );
    }
    let has_header = table.sample[0].get(0).is_empty() || header_names_ends(table).is_some();
    if has_header || options.ends.is_some() { Ok(()) } else { refuse_brackets(table) }
}

/// Refuses rows like `[0, 1, 1],`, whose brackets would become parts of names.
fn refuse_brackets(table: &Table) -> Result<()> {
    let is_torn =
        |cell: &str| cell.matches(['(', '[', '{']).count() != cell.matches([')', ']', '}']).count();
    if table.sample.iter().filter(|row| row.cells().take(2).any(is_torn)).count() * 2
        > table.sample.len()
    {
        refuse!(
            "brackets enclose several fields of each row, as in a program's source; remove them, or \
             put quotes around the names that hold them (--format edge-list reads it as it stands)"
        );
    }
    Ok(())
}
