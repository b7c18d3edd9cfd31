//! Node-link JSON, as NetworkX, D3, vis.js, Cytoscape.js, graphology and mesh maps write it.

use anyhow::{Context, Result};
use foldhash::HashSet;
use serde_json::Value;

use super::json;
use crate::base::error::refuse;
use crate::base::text::{folded, id_text};
use crate::base::wording::{listed, quoted};
use crate::files::formats::meaning::attributes::AttributedLinks;
use crate::files::formats::{Builder, Format, ReadOptions, Reader, Text};
use crate::network::graph::reading::Direction;

pub(crate) const FORMAT: Format = Format {
    name: "json",
    flags: &["--weight-column", "--ends", "--variable"],
    reader: Reader::Text(is_it, read),
};

const END_KEYS: [[&str; 2]; 3] = [["source", "target"], ["from", "to"], ["src", "dst"]];
const LIST_KEYS: [&str; 2] = ["links", "edges"];

fn is_it(text: &Text) -> bool {
    let lines = text.content().filter(|line| !line.starts_with("//") && !line.starts_with("```"));
    let mut marks = lines.flat_map(str::chars).filter(|c| !c.is_whitespace());
    matches!(
        [marks.next(), marks.next()],
        [Some('{'), Some('"' | '}')] | [Some('['), Some('{' | '[')]
    )
}

/// The entry's own fields, and those that it nests. A pair may have its fields in third place.
fn fields(entry: &Value) -> impl Iterator<Item = (&String, &Value)> {
    let holders = [entry, &entry["data"], &entry["attributes"], &entry["properties"], &entry[2]];
    holders.into_iter().filter_map(Value::as_object).flatten().filter(|(_, value)| !value.is_null())
}

fn field<'a>(entry: &'a Value, key: &str) -> Option<&'a Value> {
    fields(entry).find(|(name, _)| *name == key).map(|(_, value)| value)
}

/// A value as text. NetworkX writes a tuple as a list.
fn text_of(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(parts) => {
            format!("({})", parts.iter().map(text_of).collect::<Vec<_>>().join(", "))
        }
        Value::Number(number)
            if number.is_f64() && number.as_f64().is_some_and(|x| x.abs() >= 9e15) =>
        {
            id_text(number.as_f64().unwrap_or_default())
        }
        other => other.to_string(),
    }
}

/// The id of the node at an `end`. D3 and Zigbee2MQTT put the node itself there.
fn id_of(end: &Value, id_key: &str) -> String {
    text_of(end.get(id_key).unwrap_or(end))
}

/// A list that could hold the links.
struct List<'a> {
    /// The keys that lead to it, joined by dots.
    path: String,
    /// The object in which it stands, beside the nodes.
    graph: &'a Value,
    links: &'a [Value],
}

fn end_keys<'a>(link: &Value, options: &'a ReadOptions) -> Option<[&'a str; 2]> {
    let given = options.ends.as_ref().map(|ends| ends.each_ref().map(String::as_str));
    let mut pairs = given.into_iter().chain(END_KEYS.into_iter().filter(|_| given.is_none()));
    pairs.find(|keys| keys.iter().all(|key| field(link, key).is_some()))
}

fn collect_lists<'a>(
    value: &'a Value,
    holder: &'a Value,
    path: &str,
    options: &ReadOptions,
    found: &mut Vec<List<'a>>,
) {
    let below = |key: &str| if path.is_empty() { key.to_owned() } else { format!("{path}.{key}") };
    let key = path.rsplit('.').next().unwrap_or_default();
    match value {
        Value::Array(items) if let Some(first) = items.first() => {
            let is_named = LIST_KEYS.contains(&key) && (first.is_object() || first.is_array());
            if is_named || end_keys(first, options).is_some() {
                found.push(List { path: path.into(), graph: holder, links: items });
            } else if key != "nodes" {
                for (index, item) in items.iter().enumerate().filter(|(_, item)| item.is_object()) {
                    collect_lists(item, value, &below(&index.to_string()), options, found);
                }
            }
        }
        Value::Object(entries) if key != "nodes" => {
            for (key, entry) in entries {
                collect_lists(entry, value, &below(key), options, found);
            }
        }
        _ => {}
    }
}

/// The list that the user named, or else the one that is least deep and best named.
fn choose_list<'a>(
    document: &'a Value,
    options: &ReadOptions,
    builder: &mut Builder,
) -> Result<List<'a>> {
    let mut lists = Vec::new();
    collect_lists(document, &Value::Null, "", options, &mut lists);
    let rank = |list: &List| {
        let name = LIST_KEYS.iter().position(|key| list.path.ends_with(key));
        (name.is_none(), list.path.matches('.').count(), name)
    };
    lists.sort_by_key(rank);
    let all = listed(lists.iter().map(|list| quoted(&list.path)), 12);
    if let Some(wanted) = &options.variable {
        return match lists.into_iter().find(|list| list.path == *wanted) {
            Some(list) => Ok(list),
            None => refuse!("there is no list of links {}; the file has {all}", quoted(wanted)),
        };
    }
    match &lists[..] {
        [] => refuse!(
            "this JSON has no list of objects or pairs called `links` or `edges`, only {}; write it \
             with NetworkX's node_link_data, or name the keys of a link's ends with --ends A,B",
            listed(fields(document.get(0).unwrap_or(document)).map(|(key, _)| quoted(key)), 5)
        ),
        [_] => {}
        [first, second, ..] if rank(first) == rank(second) => {
            refuse!("several lists could be the links: {all}; choose one with --variable NAME")
        }
        [first, ..] => {
            builder.notice(format!(
                "took {} of {all} (--variable takes another)",
                quoted(&first.path)
            ));
        }
    }
    Ok(lists.swap_remove(0))
}

fn read(text: &str, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    let document = json::parse(text)?;
    let List { graph, links, .. } = choose_list(&document, options, builder)?;
    let is_directed = graph["directed"] == true;
    builder.direction = if is_directed { Direction::Directed } else { Direction::Undirected };
    let keys = end_keys(&links[0], options);
    let mut ends = Vec::new();
    for (number, link) in (1..).zip(links) {
        ends.push(ends_of(link, keys).with_context(|| format!("link {number}"))?);
    }

    let id_key = declare_nodes(&graph["nodes"], ends.as_flattened(), builder)?;
    let declared = builder.node_count();
    // D3 and NetworkX 1 give a node by its place in the list.
    let place = |end: &Value| end.as_u64().filter(|&place| place < declared as u64);
    let by_place = ends.as_flattened().iter().all(|end| place(end).is_some())
        && ends.as_flattened().iter().any(|end| !builder.has(&text_of(end)));
    if by_place {
        builder.notice("the links give their ends as places in the list of nodes, from 0");
    }
    // PyTorch Geometric Temporal keeps the weights in a list beside the pairs.
    let beside: Vec<(&String, &Vec<Value>)> = fields(graph)
        .filter_map(|(name, value)| Some((name, value.as_array()?)))
        .filter(|(name, list)| list.len() == links.len() && list[0].is_number() && *name != "nodes")
        .collect();

    let mut attributed = AttributedLinks::default();
    for (index, (link, ends)) in links.iter().zip(ends).enumerate() {
        let mut node = |end: &Value| match id_of(end, &id_key) {
            _ if by_place => Ok(place(end).unwrap_or_default() as u32),
            id if declared == 0 || builder.has(&id) => builder.node(&id),
            id => refuse!(
                "link {}: the node {} is not declared; add it to `nodes`",
                index + 1,
                quoted(&id)
            ),
        };
        let nodes = [node(ends[0])?, node(ends[1])?];
        let is_structure = |key: &str| {
            ["id", "key", "index"].contains(&key) || keys.is_some_and(|keys| keys.contains(&key))
        };
        let own = fields(link)
            .filter(|(key, _)| !is_structure(key))
            .map(|(key, value)| (key.as_str(), value));
        let third = link.get(2).filter(|value| !value.is_object()).map(|value| ("weight", value));
        let others = beside.iter().map(|(name, list)| (name.as_str(), &list[index]));
        let values = own.chain(third).chain(others).map(|(key, value)| (key, text_of(value)));
        attributed.push(nodes, index + 1, values)?;
    }
    attributed.finish(options, builder, |number| format!("link {number}"))
}

fn ends_of<'a>(link: &'a Value, keys: Option<[&str; 2]>) -> Result<[&'a Value; 2]> {
    match (link.as_array().map(Vec::as_slice), keys) {
        (Some([source, target] | [source, target, _]), _) => Ok([source, target]),
        (Some(items), _) => refuse!(
            "it is a list of {} values; give [source, target] or [source, target, weight] for each",
            items.len()
        ),
        (None, None) => {
            refuse!("it has no `source` and `target`; name their two keys with --ends A,B")
        }
        (None, Some(keys)) => match keys.map(|key| field(link, key)) {
            [Some(source), Some(target)] => Ok([source, target]),
            [source, _] => {
                refuse!("it has no {}; add one", quoted(keys[usize::from(source.is_some())]))
            }
        },
    }
}

/// The key of the nodes whose values the `ends` are: `id`, unless another explains more of them.
fn id_key(nodes: &[Value], ends: &[&Value]) -> String {
    let are_places = ends.iter().all(|end| end.as_u64().is_some_and(|n| n < nodes.len() as u64));
    let explained = |key: &str| {
        let ids: HashSet<String> =
            nodes.iter().filter_map(|node| field(node, key)).map(text_of).collect();
        let known = ends.iter().filter(|end| ids.contains(&id_of(end, key)));
        if ids.len() == nodes.len() { known.count() } else { 0 }
    };
    let keys: Vec<&str> =
        nodes.iter().take(1).flat_map(fields).map(|(key, _)| key.as_str()).collect();
    let usual = ["id", "key"].into_iter().find(|key| keys.contains(key));
    let mut best = (usual.unwrap_or("id"), usual.map_or(0, explained));
    for key in keys {
        // Small numbers fit a count or a rank by chance, so there the name must speak for it too.
        let is_like_id = folded(key).ends_with("id") || folded(key).contains("addr");
        if best.1 < ends.len() && (!are_places || (is_like_id && usual.is_none())) {
            best = std::cmp::max_by_key((key, explained(key)), best, |candidate| candidate.1);
        }
    }
    best.0.into()
}

/// Adds the nodes, and returns the key of their ids.
fn declare_nodes(nodes: &Value, ends: &[&Value], builder: &mut Builder) -> Result<String> {
    let label = |node: &Value| field(node, "label").or_else(|| field(node, "name")).map(text_of);
    // The JSON Graph Format keeps each node under its id.
    for (id, entry) in nodes.as_object().into_iter().flatten() {
        let node = builder.node(id)?;
        builder.label(node, &label(entry).unwrap_or_default());
    }
    let nodes = nodes.as_array().map_or(&[][..], Vec::as_slice);
    let key = id_key(nodes, ends);
    if !["id", "key", "name", "label"].contains(&key.as_str()) {
        builder.notice(format!(
            "took {} for the nodes' ids, since the links name those",
            quoted(&key)
        ));
    }
    for (place, entry) in nodes.iter().enumerate() {
        let id = if entry.is_object() { field(entry, &key) } else { Some(entry) };
        let id = id.map(text_of).or_else(|| label(entry).filter(|label| !builder.has(label)));
        let id = id.unwrap_or_else(|| place.to_string());
        if builder.node(&id)? as usize != place {
            refuse!("two nodes have the id {}; give each its own", quoted(&id));
        }
        builder.label(place as u32, &label(entry).unwrap_or_default());
    }
    Ok(key)
}
