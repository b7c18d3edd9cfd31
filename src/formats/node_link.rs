//! Node-link JSON, as NetworkX, D3, vis.js, Cytoscape.js and graphology write it.

use anyhow::{Context, Result};
use serde_json::Value;

use super::{Builder, Format, ReadOptions, Reader, Text, WeightChoice};
use crate::error::{bad_input, refuse};
use crate::graph::builder::Direction;
use crate::text::Numbers;
use crate::wording::{listed, quoted};

pub(super) const FORMAT: Format = Format {
    name: "json",
    flags: &["--weight-column", "--ends"],
    reader: Reader::Text(is_it, read),
};

const END_KEYS: [[&str; 2]; 3] = [["source", "target"], ["from", "to"], ["src", "dst"]];

fn is_it(text: &Text) -> bool {
    let lines = text.content().filter(|line| !line.starts_with("//") && !line.starts_with("```"));
    let mut marks = lines.flat_map(str::chars).filter(|c| !c.is_whitespace());
    matches!(
        [marks.next(), marks.next()],
        [Some('{'), Some('"' | '}')] | [Some('['), Some('{' | '[')]
    )
}

/// The entry's own fields, or those that it nests under `data` or `attributes`.
fn fields(entry: &Value) -> impl Iterator<Item = (&String, &Value)> {
    [entry, &entry["data"], &entry["attributes"]].into_iter().filter_map(Value::as_object).flatten()
}

fn field<'a>(entry: &'a Value, key: &str) -> Option<&'a Value> {
    fields(entry).find(|(name, value)| *name == key && !value.is_null()).map(|(_, value)| value)
}

/// An id as a name. NetworkX writes a tuple as a list, and D3 may put the node in the place of its id.
fn name(id: &Value) -> String {
    match id {
        Value::String(text) => text.clone(),
        Value::Array(parts) => {
            format!("({})", parts.iter().map(name).collect::<Vec<_>>().join(", "))
        }
        Value::Object(node) if node.contains_key("id") => name(&node["id"]),
        other => other.to_string(),
    }
}

fn links_of(graph: &Value) -> Option<&Vec<Value>> {
    let lists = [&graph["links"], &graph["edges"], graph].into_iter().filter_map(Value::as_array);
    lists.into_iter().find(|links| !links.is_empty())
}

fn read(text: &str, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    let document: Value = serde_json::from_str(text).map_err(|error| {
        bad_input!("the JSON is not well formed ({error}); mend it or export it again")
    })?;
    let places = [&document, &document["graph"], &document["elements"]];
    let found = places.into_iter().find_map(|graph| Some((graph, links_of(graph)?)));
    let Some((graph, links)) = found.filter(|(_, links)| links.iter().all(Value::is_object)) else {
        let keys = listed(fields(&document).map(|(key, _)| quoted(key)), 5);
        refuse!(
            "this JSON has no list of objects called `links` or `edges`{}; write it with NetworkX's \
             node_link_data",
            if keys.is_empty() { keys } else { format!(", only {keys}") }
        );
    };
    let is_directed = graph["directed"] == true;
    builder.direction = if is_directed { Direction::Directed } else { Direction::Undirected };
    let nodes = graph["nodes"].as_array().map_or(&[][..], Vec::as_slice);
    declare_nodes(nodes, builder)?;

    let has = |keys: &[&str; 2]| {
        links.iter().take(1).all(|link| keys.iter().all(|key| field(link, key).is_some()))
    };
    let given = options.ends.as_ref().map(|ends| ends.each_ref().map(String::as_str));
    let Some(keys) = given.or_else(|| END_KEYS.into_iter().find(has)) else {
        refuse!("the links have no `source` and `target`; name their two keys with --ends A,B");
    };
    let mut choice = WeightChoice::new(options);
    for (key, value) in links.iter().flat_map(fields) {
        let is_structure =
            keys.contains(&key.as_str()) || ["id", "key", "index"].contains(&key.as_str());
        if !is_structure && (value.is_number() || key == "weight") {
            choice.offer(key);
        }
    }
    choice.conclude(builder)?;

    // D3 and NetworkX 1 give a node by its place in the list.
    let ends = || links.iter().flat_map(|link| keys.map(|key| field(link, key))).flatten();
    let place = |end: &Value| end.as_u64().filter(|&place| place < nodes.len() as u64);
    let by_place =
        ends().all(|end| place(end).is_some()) && ends().any(|end| !builder.has(&name(end)));
    if by_place {
        builder.notice("the links give their ends as places in the list of nodes, from 0");
    }
    for (number, link) in (1..).zip(links) {
        let mut add = || {
            let mut end = |key| match field(link, key) {
                None => refuse!("it has no {}; add one", quoted(key)),
                Some(end) if by_place => Ok(place(end).unwrap_or_default() as u32),
                Some(end) if nodes.is_empty() || builder.has(&name(end)) => {
                    builder.node(&name(end))
                }
                Some(end) => {
                    refuse!("the node {} is not declared; add it to `nodes`", quoted(&name(end)))
                }
            };
            let ends = [end(keys[0])?, end(keys[1])?];
            let weight = choice.chosen().and_then(|key| field(link, key));
            let weight = weight.map(|value| {
                value.as_f64().map_or_else(|| Numbers::Unknown.parse(&name(value)), Ok)
            });
            builder.link(ends, weight.transpose()?)
        };
        add().with_context(|| format!("link {number}"))?;
    }
    Ok(())
}

fn declare_nodes(nodes: &[Value], builder: &mut Builder) -> Result<()> {
    for (place, entry) in nodes.iter().enumerate() {
        let id = field(entry, "id")
            .or_else(|| field(entry, "key"))
            .or((!entry.is_object()).then_some(entry));
        let label = field(entry, "label").or_else(|| field(entry, "name")).map(name);
        let own = id.map(name).or_else(|| label.clone().filter(|label| !builder.has(label)));
        let own = own.unwrap_or_else(|| place.to_string());
        if builder.node(&own)? as usize != place {
            refuse!("two nodes have the id {}; give each its own", quoted(&own));
        }
        builder.label(place as u32, &label.unwrap_or_default());
    }
    Ok(())
}
