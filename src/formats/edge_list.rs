//! Edge lists: two names on a line, and perhaps a weight.

use anyhow::Result;
use foldhash::HashSet;

use super::columns::{Top, end_columns};
use super::{Builder, ReadOptions, WeightChoice, positions};
use crate::error::refuse;
use crate::graph::builder::Direction;
use crate::text::{Numbers, Row, Table, is_number, unguarded};
use crate::wording::{counted, quoted};

/// Where a row keeps its weight.
enum WeightPlace {
    Nowhere,
    Column(usize),
    /// A key of NetworkX's dictionary.
    Attribute(String),
}

pub(super) fn read(table: &Table, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    let known = |row: &Row, body: &[Row]| end_columns(row, body).is_some();
    let mut top = Top::find(table, options.header, known, &mut builder.reading.notices);
    let named_ends = top.header.as_ref().and_then(|header| end_columns(header, top.body));
    if named_ends.is_none() && options.format.is_none() {
        positions::warn_of_lookalike(table, &top, &mut builder.reading.notices)?;
    }
    if top.header.is_none() && options.header.is_none() && starts_with_size_line(table, &top)? {
        builder.notice(format!("took line {} for the counts of nodes and edges", top.body[0].line));
        top = Top { skip: top.skip + 1, header: None, body: &top.body[1..] };
    }
    let first = usize::from(top.has_index() && table.usual_width() > 2);
    let ends = named_ends.unwrap_or([first, first + 1]);
    match (&top.header, top.body) {
        (Some(header), _) if named_ends.is_none() => builder.notice(format!(
            "took line {} for a header, with the ends in {} and {} (--header false reads it as an edge)",
            header.line,
            quoted(header.get(ends[0])),
            quoted(header.get(ends[1]))
        )),
        (None, [row, rest @ ..]) if options.header.is_none() && could_be_header(row, rest) => builder
            .notice(format!("read line {} as an edge (--header true makes it a header)", row.line)),
        _ => {}
    }
    let place = weight_place(table, &top, ends, named_ends.is_some(), options, builder)?;
    let prefixes = read_declarations(table, &top, builder);
    let widest = match &top.header {
        Some(header) => header.fields.len(),
        None => table.usual_width().max(3),
    };

    table.for_each_row(top.skip, |row| {
        if ends.iter().any(|&column| row.get(column).is_empty()) {
            refuse!("an edge needs two node names, parted as on the other lines");
        }
        if row.width() > widest {
            refuse!(
                "{} fields where the other rows have at most {widest}; put quotes around a name \
                 that holds the separator, and list one edge on each line",
                row.width()
            );
        }
        if top.header.as_ref().is_some_and(|header| header.fields == row.fields) {
            refuse!("the header stands here a second time; remove it");
        }
        let mut nodes = [0; 2];
        for side in 0..2 {
            let name = unguarded(row.get(ends[side]));
            nodes[side] = match prefixes {
                Some(prefixes) => builder.node(&format!("{}{name}", prefixes[side]))?,
                None => builder.node(name)?,
            };
        }
        let weight = match &place {
            WeightPlace::Nowhere => None,
            WeightPlace::Column(c) if top.header.is_none() && row.get(*c).is_empty() => None,
            WeightPlace::Column(column) => Some(table.numbers.parse(row.get(*column))?),
            WeightPlace::Attribute(key) => {
                let value = attributes(row).find(|(name, _)| name == key);
                value.map(|(_, value)| Numbers::Unknown.parse(value)).transpose()?
            }
        };
        if let (WeightPlace::Column(column), Some(_)) = (&place, weight) {
            builder.reading.weight_column.get_or_insert_with(|| format!("column {}", column + 1));
        }
        builder.link(nodes, weight)
    })
}

fn weight_place(
    table: &Table,
    top: &Top,
    ends: [usize; 2],
    ends_are_named: bool,
    options: &ReadOptions,
    builder: &mut Builder,
) -> Result<WeightPlace> {
    if options.unweighted {
        return Ok(WeightPlace::Nowhere);
    }
    let mut choice = WeightChoice::new(options);
    if top.body.iter().any(|row| row.attributes.is_some()) {
        table.for_each_row(top.skip, |row| {
            attributes(row).for_each(|(key, _)| choice.offer(key));
            Ok(())
        })?;
        choice.conclude(builder)?;
        return Ok(choice
            .chosen()
            .map_or(WeightPlace::Nowhere, |key| WeightPlace::Attribute(key.into())));
    }
    let name_of = |column: usize| top.header.as_ref().map_or("", |header| header.get(column));
    let width = top.body.iter().chain(&top.header).map(Row::width).max().unwrap_or(0);
    let others = || (0..width).filter(|c| !ends.contains(c) && (*c > 0 || !top.has_index()));
    others().map(name_of).filter(|name| !name.is_empty()).for_each(|name| choice.offer(name));

    let next = ends[1] + 1;
    let column = match (choice.chosen(), &options.weight_column) {
        (Some(name), _) => others().find(|&column| name_of(column) == name),
        (None, Some(wanted)) => {
            let number = wanted.parse::<usize>().ok();
            others().find(|column| Some(column + 1) == number)
        }
        (None, None) if ends_are_named => None,
        (None, None) => {
            // A column with any number in it is meant as numbers: a stray word is then an error.
            let cells = || top.body.iter().map(|row| row.get(next)).filter(|cell| !cell.is_empty());
            let numeric = cells().any(|cell| is_number(cell) || cell.parse::<f64>().is_ok());
            let usable = numeric || (top.header.is_none() && cells().next().is_none());
            if !usable && top.header.is_none() {
                builder.notice("every weight is 1; the third column holds no numbers");
            }
            usable.then_some(next)
        }
    };
    let Some(column) = column else {
        choice.conclude(builder)?;
        return Ok(WeightPlace::Nowhere);
    };
    builder.reading.weight_column =
        Some(name_of(column).to_owned()).filter(|name| !name.is_empty());
    let is_timestamp =
        |row: &Row| row.get(column).parse().is_ok_and(|time: u64| time > 300_000_000);
    if options.weight_column.is_none() && !top.body.is_empty() && top.body.iter().all(is_timestamp)
    {
        builder.notice("the weights look like timestamps (--unweighted ignores them)");
    }
    Ok(WeightPlace::Column(column))
}

/// The keys and values of a Python dictionary, without the keys of those nested in it.
fn attributes<'a>(row: &Row<'a>) -> impl Iterator<Item = (&'a str, &'a str)> {
    let (mut depth, mut quote) = (0, None);
    let parts_entries = move |c: char| {
        match (quote, c) {
            (Some(open), _) => quote = quote.filter(|_| c != open),
            (None, '\'' | '"') => quote = Some(c),
            (None, '(' | '[' | '{') => depth += 1,
            (None, ')' | ']' | '}') => depth -= 1,
            _ => {}
        }
        c == ',' && depth == 0 && quote.is_none()
    };
    row.attributes.unwrap_or_default().split(parts_entries).filter_map(|entry| {
        let (key, value) = entry.split_once(':')?;
        // NumPy 2 prints its numbers as `np.float64(2.0)`.
        let value = value.trim().trim_end_matches(')').rsplit('(').next()?;
        Some((key.trim().trim_matches(['\'', '"']), value.trim_matches(['\'', '"'])))
    })
}

/// Heeds what KONECT and SNAP declare in comments. A two-mode KONECT file numbers its two sides
/// separately, and the prefixes that keep them apart are returned.
fn read_declarations(table: &Table, top: &Top, builder: &mut Builder) -> Option<[&'static str; 2]> {
    let first_line = top.body.first()?.line;
    let (mut prefixes, mut lookalikes) = (None, Vec::new());
    for (line, comment) in table.comments() {
        let words: Vec<&str> = comment.split_whitespace().take(3).collect();
        match words.as_slice() {
            ["bip", _] if line == 1 => prefixes = Some(["L", "R"]),
            ["asym", _] | ["Directed", "graph", _] if line < first_line => {
                builder.direction = Direction::Directed;
            }
            _ if line >= first_line || (top.skip > 0 && line > table.sample[0].line) => {
                let tight = comment.starts_with(char::is_alphanumeric);
                if tight && table.fields_of(comment).width() == top.body[0].width() {
                    lookalikes.push(line);
                }
            }
            _ => {}
        }
    }
    if let Some(line) = lookalikes.first() {
        builder.notice(format!(
            "skipped {} with the form of an edge, from line {line}; put quotes around a name \
             that starts with # or %",
            counted(lookalikes.len(), "comment")
        ));
    }
    if prefixes.is_some() {
        builder.notice("the file has two kinds of node, which were named L1, L2, … and R1, R2, …");
    }
    prefixes
}

/// Whether the first row is `nodes edges` or `nodes nodes edges` and agrees with the rest.
fn starts_with_size_line(table: &Table, top: &Top) -> Result<bool> {
    let counts: Option<Vec<usize>> = top.body[0].cells().map(|cell| cell.parse().ok()).collect();
    let (nodes, edges, repeated) = match counts.as_deref() {
        Some(&[nodes, edges]) => (nodes, edges, false),
        Some(&[nodes, again, edges]) if nodes == again => (nodes, edges, true),
        _ => return Ok(false),
    };
    if edges < nodes.saturating_sub(1) || edges.checked_add(top.skip + 1) != Some(table.row_count())
    {
        return Ok(false);
    }
    let mut names = HashSet::default();
    table.for_each_row(top.skip + 1, |row| {
        names.extend(row.fields.iter().take(2).cloned());
        Ok(())
    })?;
    let is_node = |count: usize| names.contains(count.to_string().as_str());
    if repeated || names.len() != nodes {
        return Ok(repeated && names.len() <= nodes);
    }
    if nodes != edges && is_node(nodes) && is_node(edges) && table.usual_width() == 2 {
        refuse!(
            "line {}: this is either an edge or the counts of nodes and edges; use --header true \
             to skip it, or --header false to keep it",
            top.body[0].line
        );
    }
    Ok(true)
}

/// Whether `row` holds words that no sampled edge repeats.
fn could_be_header(row: &Row, rest: &[Row]) -> bool {
    let recurs = |name: &str| rest.iter().any(|other| other.cells().take(2).any(|c| c == name));
    !rest.is_empty()
        && row.attributes.is_none()
        && !row.cells().any(|cell| is_number(cell) || recurs(cell))
}
